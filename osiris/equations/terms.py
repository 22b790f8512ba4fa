"""A term of the system: what it may give, what it sees, and which types of node and link it serves."""

import copy
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from osiris._errors import InputError
from osiris.equations.arrays import Array, column, indices, total, vector
from osiris.equations.capacity import Capacity
from osiris.equations.cohorts import NO_COHORTS
from osiris.equations.dispersal import Dispersal
from osiris.equations.registry import EQUATIONS, T
from osiris.equations.responses import Responses
from osiris.equations.signals import START, Conditions, Signals
from osiris.schema.events import Event
from osiris.schema.experiment import Experiment
from osiris.schema.formula_syntax import names
from osiris.schema.patches import in_patch
from osiris.schema.switched import Switched
from osiris.schema.unfolding import layout_of, unfolded
from osiris.schema.web.traits import NodeTraits

Changes = Iterable[tuple[Any, Array]]
"""Places in the state, each an index or an array of them, with their values."""


def replaced(values: Array, places: Array, new: Array) -> Array:
    if not len(places):
        return values
    source = np.arange(size := len(values))
    source[places] = size + np.arange(len(places))
    return vector([values, new])[source]


class Frame:
    """What terms share: the nodes, the stressors, and the list of states, to which each may add its own."""

    def __init__(self, experiment: Experiment, tallies: bool = True) -> None:
        experiment = unfolded(experiment)
        self.experiment, self.ecosystem, self._tallies = experiment, experiment.ecosystem, tallies
        nodes, layout = self.ecosystem.nodes, layout_of(self.ecosystem)
        self.patches = list(layout.whole.patches or ()) if layout else []
        self.patch = np.arange(len(nodes)) * len(self.patches) // len(nodes)
        """Of each node, its patch's number; 0 where there are none."""
        self.dispersal = Dispersal(self.ecosystem, layout.whole) if layout else None
        self.count, self.states = len(nodes), list(nodes)
        self.position = {name: index for index, name in enumerate([*nodes, *self.ecosystem.stressors])}
        """Of each node among the states, and after them of each stressor among the sources of links."""
        self.traits = [node._traits for node in nodes.values()]
        self.node_baseline = vector(traits.baseline for traits in self.traits)
        self.signals = Signals(experiment)
        self.responses = Responses(self.ecosystem, self.signals.baseline, self.signals.spreads)
        self.capacity = Capacity(self.ecosystem, self.responses)
        curves = (link._traits.curve for link in self.ecosystem.links if link._ends[0] in nodes)
        self.has_formula_links = any(curve and curve._widths is None for curve in curves)
        self.further: list[tuple[Array, Array]] = []
        self.further_traits: list[NodeTraits] = []
        self.cohorts = NO_COHORTS
        self.remembered: tuple[Array, Array] | None = None
        """The places of the nodes whose k is a state, and of those states."""
        self.owners = list(range(self.count))
        """The node that each state belongs to."""
        exposed = experiment.forcing.node_is_exposed if isinstance(experiment.forcing, Switched) else {}
        self.exposed = vector(exposed.values()) if exposed else None
        """Whether each node feels the stressors that have a switch. None if all do."""
        self._responding = self.places(item.node for item in self.responses.all)

    def alpha(self, stressors: Conditions, elapsed: Array, held: Array) -> Array:
        """Each response, as its node feels the `stressors` of that time."""
        alpha = self.responses(stressors)
        if self.exposed is None:
            return alpha
        return np.where(self.exposed[self._responding], alpha, self.responses(self.signals(elapsed, held, spared=True)))

    def places(self, named: Iterable[str]) -> Array:
        return indices(self.position[name] for name in named)

    def seen_from(self, at: int, name: str) -> str:
        """What a name means in a formula of the node `at`: the node or stressor of its own patch."""
        if self.patches and (local := in_patch(name, self.patches[self.patch[self.owners[at]]])) in self.position:
            return local
        return name

    def populations_in(self, expression: str, but: int) -> list[int]:
        """The places of the living nodes that a formula names."""
        places = (self.position.get(self.seen_from(but, name.text), self.count) for name in names(expression))
        return [at for at in places if at < self.count and at != but and self.traits[at].lives]

    def add_states(
        self, owner: str, labels: Sequence[str], initial: Array, baseline: Array = None, still: bool = False
    ) -> Array:
        """Further states, called OWNER.LABEL, which cannot be negative. Give their places.

        Their `baseline` is their size at rest, above 0; by default their owner's.
        """
        usual, ones = self.node_baseline[self.position[owner]] if baseline is None else baseline, np.ones(len(labels))
        self.further.append((initial * ones, usual * ones))
        self.further_traits += [NodeTraits(lives=False, still=still)] * len(labels)
        self.states += [f"{owner}.{label}" for label in labels]
        self.owners += [self.position[owner]] * len(labels)
        return np.arange(len(self.states) - len(labels), len(self.states))

    def add_tally(self, owner: str, label: str, yearly: Array) -> Array:
        """A running total, which nothing reads. It never comes to rest, so a search for equilibria has none."""
        return self.add_states(owner, [label], 0.0, yearly) if self._tallies else indices([])


class Moment:
    """The state and the conditions, `elapsed` years into a segment. Each part is worked out when it is first used."""

    def __init__(
        self, frame: Frame, terms: Sequence["Term"], elapsed: Array, state: Array, held: Array, aged: Array = None
    ) -> None:
        self.frame, self._terms, self.elapsed, self.state, self.held = frame, terms, elapsed, state, held
        self.n, self.t = state[: frame.count], held[START] + elapsed
        self.aged = aged
        """At a month's end, the sums over the table of cohorts."""
        self.kept: dict[Term, Any] = {}
        """Where a term may keep what several of its parts need."""

    @cached_property
    def stressors(self) -> Conditions:
        return self.frame.signals(self.elapsed, self.held)

    @cached_property
    def alpha(self) -> Array:
        """Each response."""
        return self.frame.alpha(self.stressors, self.elapsed, self.held)

    @cached_property
    def spared(self) -> "Moment":
        """The same, for a node that is not exposed."""
        other = copy.copy(self)
        other.stressors, other.kept = self.frame.signals(self.elapsed, self.held, spared=True), {}
        other.spared = other
        return other

    def felt(self, nodes: Any, values: Array, otherwise: Callable[["Moment"], Array]) -> Array:
        """The `values`, one for each of these nodes. One that is not exposed has what the `spared` moment gives."""
        if self.frame.exposed is None or self.spared is self:
            return values
        return np.where(self.frame.exposed[nodes], values, otherwise(self.spared))

    @cached_property
    def k(self) -> Array:
        """Each node's carrying capacity."""
        k = self.frame.capacity(self.alpha)
        if self.frame.remembered is None:
            return k
        nodes, states = self.frame.remembered
        return replaced(k, nodes, np.maximum(self.state[states], 0))

    @cached_property
    def relative(self) -> Array:
        """Each node over its baseline, as links see it."""
        n, frame = self.n, self.frame
        if frame.has_formula_links:
            # A trial state can lie just below 0, where a formula may have no value.
            n = np.where([traits.signed for traits in frame.traits], n, np.maximum(n, 0))
        return n / frame.node_baseline

    @cached_property
    def gamma(self) -> Array:
        """Γ, the sum of each node's rates per head."""
        rates = [rate for term in self._terms if (rate := term.per_head(self)) is not None]
        return sum(rates[1:], rates[0]) if rates else np.zeros(self.frame.count)

    def value(self, name: str, seen_from: int | None = None) -> Array:
        """The state of a node, or the mean of a stressor. With patches, as the node `seen_from` has it."""
        frame = self.frame
        if seen_from is not None:
            name = frame.seen_from(seen_from, name)
        elif any(in_patch(name, patch) in frame.position for patch in frame.patches):
            raise InputError(
                f'{frame.ecosystem.name}: an equation asks for "{name}", which differs between patches, and does not '
                "say where. Call now.value(name, at), with the place of the node that asks."
            )
        at = frame.position[name]
        if at >= frame.count:
            return self.stressors.mean[at - frame.count]
        return self.n[at] if frame.traits[at].signed else np.maximum(self.n[at], 0)


class Term:
    """It is made once for all the `nodes` and `links` that it serves, and gives any of the parts below."""

    heeds_exposure = False
    """Whether it sees for itself, with `Moment.felt`, to which nodes are exposed. If not, `Exposed` does so for it."""

    def __init__(self, frame: Frame, nodes: Mapping[str, Any], links: Sequence[Any]) -> None:
        self.frame, self.nodes, self.links = frame, nodes, links
        self.places = frame.places(nodes)
        self.prepare()

    def prepare(self) -> None:
        """Gather its numbers, and add its states to the frame."""

    def per_head(self, now: Moment) -> Array:
        """Its part of Γ, for every node."""

    def flows(self, now: Moment) -> Changes:
        """What it adds to states in a year: to those of nodes, or to its own."""
        return ()

    def outputs(self, now: Moment) -> Mapping[str, Array]:
        """Those of its nodes' outputs that are no states."""
        return {}

    def update(self, now: Moment, period: float | None) -> Changes:
        """New states for its nodes that have this `period`. None stands for the fixed step, which starts `now`."""
        return ()

    def ageing(self, now: Moment) -> Array:
        """If the frame's table of cohorts is its own, what that is `GIVEN` at a month's end."""

    def after(self, now: Moment, event: Event) -> Changes:
        """New states after an event on one of its nodes, if more changes than that node's one state."""
        return ()


class _Plain(Term):
    """A term that is one function. Its arguments name what it needs: the `variables`, or else fields."""

    def __init__(self, function: Callable[..., Any], variables: Sequence[str], *parts: Any) -> None:
        super().__init__(*parts)
        wanted, served = inspect.signature(function).parameters, [*self.nodes.values(), *self.links]
        self.variables = [name for name in wanted if name in variables]
        self.function = partial(function, **{name: column(served, name) for name in wanted if name not in variables})


class _Growth(_Plain):
    def flows(self, now: Moment) -> Changes:
        given = {name: now.t if name == "t" else getattr(now, name)[self.places] for name in self.variables}
        return [(self.places, self.function(**given))]


class _Effect(_Plain):
    def prepare(self) -> None:
        ends = zip(*(link._ends for link in self.links), strict=True)
        self.ends = dict(zip(self.links[0]._END_FIELDS, map(self.frame.places, ends), strict=True))

    def effects(self, nodes: Array, now: Moment) -> Changes:
        sources = np.concatenate([nodes, now.stressors.mean])
        rates = self.function(**{name: sources[self.ends[name]] for name in self.variables})
        return [(self.ends[end], rate) for end, rate in rates.items()]


class _PerHead(_Effect):
    def per_head(self, now: Moment) -> Array:
        return sum(total(end, rate, self.frame.count) for end, rate in self.effects(now.relative, now))


class _Absolute(_Effect):
    def flows(self, now: Moment) -> Changes:
        return self.effects(now.n, now)


def _plain(kind: type, term: type[_Plain], variables: Sequence[str]) -> Callable[[T], T]:
    def register(function: T) -> T:
        EQUATIONS[kind] = partial(term, function, variables)
        return function

    return register


def growth_of(kind: type) -> Callable[[T], T]:
    """For a function that gives R. Its arguments are any of n, k, t and the node's fields."""
    return _plain(kind, _Growth, ("n", "k", "t"))


def effect_of(kind: Any, absolute: bool = False) -> Callable[[T], T]:
    """For a function that gives a link's rate per head for each end that it acts on, by that end's field.

    Its arguments are any of the link's fields, where an end is that node over its baseline, or that stressor's mean.
    If `absolute`, the ends are in their own units, and the rates are flows.
    """
    return _plain(kind, _Absolute if absolute else _PerHead, kind._END_FIELDS)
