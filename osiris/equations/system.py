"""The whole system, assembled from its terms: dn/dt = min(R + n·Γ, n·r_max), its bounds, and its jumps."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from osiris.equations import community, extinction, growth, links, pools, sizes, vigilance  # noqa: F401  They register their terms.
from osiris.equations.arrays import Array, column, total, vector
from osiris.equations.capacity import remembering
from osiris.equations.ecosim import groups  # noqa: F401  It registers its term.
from osiris.equations.exposure import Exposed, as_felt
from osiris.equations.memory import Memory
from osiris.equations.registry import EQUATIONS, check_equations
from osiris.equations.signals import EVENT
from osiris.equations.switches import Switches, at_least, at_most, limit, noting
from osiris.equations.terms import Changes, Frame, Moment, Term
from osiris.equations.timeline import event_forms, held_draws
from osiris.equations.totals import Totals
from osiris.schema.consistency import outputs, whole_outputs
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.events import Event
from osiris.schema.experiment import Experiment
from osiris.schema.patch_checks import in_one_patch
from osiris.schema.patches import area_shares
from osiris.schema.problems import complain
from osiris.schema.unfolding import layout_of
from osiris.schema.web.ecosim import MONTH

check_equations()
UNITS = ("state", "relative", "absolute")


def output_scales(ecosystem: Ecosystem, absolute: bool) -> Array:
    """What turns each output into a share of its baseline, or into biomass; shaped (member or 1, output)."""
    webs = [in_one_patch(ecosystem, patch) for patch in ecosystem.patches or ()] or [ecosystem]
    if absolute:
        problem = "absolute units need this field. Add it, or choose other units."
        every = (item for web in webs for item in web.nodes.items())
        lacking = [name for name, node in every if node.biomass is None and not node._traits.is_amount]
        complain(ecosystem.name, [(("nodes", name, "biomass"), problem) for name in lacking])

    def scale(owner: str | None, among: list[Ecosystem], areas: list[Array]) -> Array:
        nodes = [] if owner is None else [(web.nodes[owner], area) for web, area in zip(among, areas, strict=True)]
        if not nodes or (absolute and any(node.biomass is None for node, _ in nodes)):
            return 1.0
        amount = sum(area * (node.biomass if absolute else 1) for node, area in nodes)
        return amount / sum(area * node._traits.baseline for node, area in nodes)

    regions = [(webs, area_shares(ecosystem.patches))] if ecosystem.patches else []
    regions += [([web], [1.0]) for web in webs]
    owners = [output.owner for output in whole_outputs(ecosystem)]
    scales = [scale(owner, *region) for region in regions for owner in owners]
    return np.atleast_2d(np.stack(np.broadcast_arrays(*scales), axis=-1))


def _terms(frame: Frame) -> list[Term]:
    """In the order of their equations, so that the order of a file's links does not move the last digits."""
    check_equations()
    served: dict[Any, tuple[dict[str, Any], list[Any]]] = {equation: ({}, []) for equation in EQUATIONS.values()}
    for name, node in frame.ecosystem.nodes.items():
        served[EQUATIONS[type(node)]][0][name] = node
    for link in frame.ecosystem.links:
        served[EQUATIONS[type(link)]][1].append(link)
    terms = [make(frame, *parts) for make, parts in served.items() if any(parts)]
    return [term if frame.exposed is None or term.heeds_exposure else Exposed(term) for term in terms]


def _each(changes: Changes) -> Iterator[tuple[int, Array]]:
    for places, values in changes:
        yield from ((at, values[i]) for i, at in enumerate(places)) if np.ndim(places) else [(places, values)]


def _held(at_bound: Array, inward: Array, among: Array) -> Array:
    """At its bound, a state moves only inward."""
    limit(np.where(at_bound, inward, 1.0), 0.0, among)
    return np.where(at_bound, np.maximum(inward, 0), inward)


class System:
    """The equations of one experiment, whose numbers may be floats or symbols.

    The first states are the nodes, as links and formulas see them. The terms' further states follow.

    Time is given as the years `elapsed` since the start of a segment, whose `held` numbers come from
    `timeline`. Counting from there keeps the digits that a fast collapse in the year 2050 needs.

    Without `tallies` it keeps no record of the past, so that it can have equilibria: no running totals, and a k under
    the cumulative rule is that of one step from the baseline.
    """

    def __init__(self, experiment: Experiment, tallies: bool = True) -> None:
        frame, written = Frame(experiment, tallies), experiment.ecosystem
        if layout := layout_of(written):
            written = layout.whole
        self.experiment = experiment = frame.experiment
        """With its patches unfolded."""
        ecosystem, self._dispersal = experiment.ecosystem, frame.dispersal
        self._frame, self._terms = frame, _terms(frame)
        self._memory = Memory(frame) if tallies and remembering(ecosystem) else None
        self._terms += [self._memory] if self._memory else []
        self._own_terms = [term for term in self._terms if term.nodes]
        self._link_terms = [term for term in self._terms if not term.nodes]
        self.at, self.longest_step = partial(Moment, frame, self._terms), partial(vigilance.longest_step, frame)
        self.signals, self.responses, self.step = frame.signals, frame.responses, ecosystem.time_step
        self.states, self.outputs = frame.states, [output.name for output in outputs(written)]
        self._totals = Totals(written, frame.dispersal) if frame.dispersal else None
        if self._totals:
            self.states = [self._totals.public(name) for name in frame.states]
        self.patch = frame.patch[frame.owners]
        """Of each state, its patch's number."""
        self._draws = held_draws(experiment, self.signals.held)
        self._events, self._periods = event_forms(experiment), ecosystem._periods
        self.cohorts, self.month = frame.cohorts, self._periods.index(MONTH) if len(frame.cohorts.runs) else None
        """With the number of the jump at which they age."""
        earlier = self.signals.held + 1 if remembering(ecosystem) else 0
        self.size, self.held = len(self.states), self._draws.end + earlier + self._events.held

        nodes, further = list(ecosystem.nodes.values()), self.size - frame.count
        self.traits = traits = frame.traits + frame.further_traits
        self.moving = 1 + max(at for at, item in enumerate(traits) if not item.still)
        """The states after these change only at jumps."""
        caps = [node._r_max for node in nodes] + [None] * further
        self._capped = np.array([cap is not None for cap in caps])
        self._r_max = vector(0.0 if cap is None else cap for cap in caps)
        brakes = [node._decline_max(ecosystem) for node in nodes] + [None] * further
        self.braked = np.array([brake is not None for brake in brakes])
        self.decline_max = vector(0.0 if brake is None else brake for brake in brakes)
        # These can be fed from outside, or drawn on, even when they are at 0.
        self.recruited = np.array([item.takes_inflow for item in traits])
        drained = frame.places(link._ends[0] for link in ecosystem.links if link._traits.drains)
        self.recruited[[at for at in drained if not traits[at].signed]] = True
        if self._dispersal:
            self.recruited = self._dispersal.reaching(self.recruited)
        self._has_ceiling = np.array([item.ceiling is not None for item in traits])
        self._floored, self._limited = self.recruited.any(), self._has_ceiling.any()
        self._any_capped, self._any_braked = self._capped.any(), self.braked.any()

        self.baseline = vector([frame.node_baseline, *(baseline for _, baseline in frame.further)])
        self.living = np.array([item.lives and not item.stepped for item in traits])
        self.lowest = np.array([-np.inf if item.signed else 0.0 for item in traits])
        self.highest = vector(
            getattr(nodes[at], item.ceiling) if item.ceiling else np.inf for at, item in enumerate(traits)
        )
        self.extinct_below = ecosystem.extinct_below * self.baseline
        # Errors count against a state's own size down to this, since a rare population can grow back.
        resolution = [item.resolution for item in traits]
        self.smallest = np.where(self.living, max(ecosystem.extinct_below, 1e-12), resolution) * np.abs(self.baseline)
        self.initial = self.bound(vector([column(nodes, "initial"), *(initial for initial, _ in frame.further)]))

    def rate(self, elapsed: Array, n: Array, held: Array) -> Array:
        return self._rate(self.at(elapsed, n, held))

    def watched_rate(self, elapsed: Array, n: Array, held: Array) -> tuple[Array, Switches]:
        """With the switches that an integrator must not step over."""
        with noting() as switches:
            rate = self._rate(now := self.at(elapsed, n, held))
            vigilance.note_feet(self._frame, now)
        return rate, switches if vigilance.limits_can_hide(self._frame, switches) else Switches()

    def forget(self) -> None:
        """From now on k follows from the responses of the moment alone, for a caller that has no states of it."""
        self._frame.remembered = None

    def reads(self, at: int) -> list[int]:
        """The other populations that a state's own formula names."""
        return self._frame.populations_in(self.traits[at].formulas.get("rate", "0"), at)

    def _flows(self, now: Moment, terms: list[Term], rate: Array) -> Array:
        for term in terms:
            for places, flow in term.flows(now):
                rate = rate + total(places, flow, self.size)
        return rate

    def own_rate(self, now: Moment) -> Array:
        """R, before `decline_max` limits it."""
        return self._flows(now, self._own_terms, np.zeros(self.size))

    def _rate(self, now: Moment) -> Array:
        n, rate = now.state, self.own_rate(now)
        if self._any_braked:
            rate = at_least(rate, -self.decline_max * n, self.braked)
        rate = self._flows(now, self._link_terms, rate)
        linked = now.n * now.gamma
        if self._frame.has_formula_links:
            # Such a curve may have no finite value once its source has died out.
            limited = extinction.with_limits(np.maximum(now.n, 0) * now.gamma, now.n)
            linked = np.where(self.living[: self._frame.count], limited, linked)
        rate = rate + total(np.arange(self._frame.count), linked, self.size)
        if self._any_capped:
            rate = at_most(rate, n * self._r_max, self._capped)
        if self._dispersal:
            # After the cap on growth, which would keep migrants out of an empty patch.
            rate = rate + total(np.arange(self._frame.count), self._dispersal.flows(now.n, now.k), self.size)
        if self._floored:
            rate = np.where(self.recruited, _held(n <= 0, rate, self.recruited), rate)
        if self._limited:
            rate = np.where(self._has_ceiling, -_held(n >= self.highest, -rate, self._has_ceiling), rate)
        return rate

    def advance(self, n: Array, held: Array) -> Array:
        """The state one fixed step later, under the conditions at its start. What no term updates steps by Euler."""
        now = self.at(0.0, n, held)
        moved = n + self.step * self._rate(now)
        increments = as_felt(now, self._increments)
        moved = self._changed(moved, [(at, moved[at] + (shaken - n[at])) for at, shaken in increments])
        return self._changed(self.bound(moved, n), self._updates(now, None))

    def bound(self, n: Array, before: Array = None) -> Array:
        """Keep states in range, and make extinct what is too rare, unless it has grown since `before`."""
        present = self.presence(n)
        rare = self.without(present < self.extinct_below, n)
        if before is not None:
            rare = np.where(self.recruited, np.where(self.presence(before) < present, n, rare), rare)
        return np.minimum(np.maximum(np.where(self.living, rare, n), self.lowest), self.highest)

    def outflows(self, elapsed: Array, n: Array, held: Array) -> Array:
        """For each node of each patch, the rate per head at which it leaves. Empty without patches."""
        return self._dispersal.outflows(self.at(elapsed, n, held).k) if self._dispersal else np.zeros(0)

    def presence(self, n: Array) -> Array:
        """What decides whether each state is too rare: itself, or with patches the population that it belongs to."""
        return self._dispersal.presence(n) if self._dispersal else n

    def without(self, dying: Array, n: Array) -> Array:
        return np.where(dying, 0.0, self._dispersal.bequeathed(dying, n) if self._dispersal else n)

    def observe(self, elapsed: Array, n: Array, held: Array) -> Array:
        """What is stored, in the order of `outputs`."""
        now, values = self.at(elapsed, n, held), {name: n[at] for at, name in enumerate(self.states)}
        for term in self._terms:
            values |= term.outputs(now)
        if self._totals:
            return self._totals(values)
        return vector(values[name] for name in self.outputs)

    def ageing(self, n: Array, held: Array) -> Array:
        """What the table of cohorts is given at a month's end. What it gives back goes to `jump`."""
        now = self.at(0.0, n, held)
        return vector(given for term in self._terms if (given := term.ageing(now)) is not None)

    def jump(self, n: Array, held: Array, aged: Array = None) -> Array:
        """The state after the update, event or Wiener increment, if any, at the start of a segment."""
        if self._memory:
            n = self._changed(n, self._memory.at_stop(self.at(0.0, n, held)))
        number, now, after = held[EVENT], self.at(0.0, n, held, aged), [n[at] for at in range(self.size)]
        count = len(self._periods) + self._events.count + (not self.step)
        for index in [int(number)] * bool(number < count) if isinstance(number, float) else range(count):
            for at, value in dict(_each(self._jump(now, index))).items():
                after[at] = np.where(np.abs(number - index) < 0.5, value, after[at])
        return self.bound(vector(after), n)

    def _jump(self, now: Moment, index: int) -> Changes:
        if (form := index - len(self._periods)) < 0:
            return self._updates(now, self._periods[index])
        if form < self._events.count:
            return as_felt(now, partial(self._event, event=self._events.event(form, now.held)))
        return as_felt(now, self._increments)

    def _changed(self, n: Array, changes: Changes) -> Array:
        source, values, count = np.arange(self.size), [n], itertools.count(self.size)
        for places, new in changes:
            source[np.atleast_1d(places)] = list(itertools.islice(count, np.size(places)))
            values.append(new)
        return vector(values)[source]

    def _updates(self, now: Moment, period: float | None) -> Changes:
        return [change for term in self._terms for change in term.update(now, period)]

    def _event(self, now: Moment, event: Event) -> Changes:
        position = self._frame.position
        for name, text in (event.formulas or {}).items():
            at = position[name]
            yield at, extinction.of_node(text, {"n": now.n[at], "t": now.t}, event.parameters, now, at)
        for node in event._nodes:
            yield position[node], event._applied(now.n[position[node]])
            here = event.model_copy(update={"node": node})
            yield from next(term for term in self._terms if node in term.nodes).after(now, here)

    def _increments(self, now: Moment) -> Changes:
        """n + g(n)·ΔW, with g taken before the increment, as Itô has it. Noise revives no extinct node."""
        for name, place in self._draws.wiener.items():
            at, node = self._frame.position[name], self.experiment.ecosystem.nodes[name]
            size = growth.formula(name, node, self.traits[at].formulas["noise"], now, at)
            moved = now.n[at] + self.experiment.forcing.noise_scale * size * now.held[place]
            yield at, np.where(now.n[at] > 0, moved, 0.0) if self.traits[at].lives else moved
