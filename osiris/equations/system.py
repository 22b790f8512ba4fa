"""The whole system: dn/dt = min(R + n·Γ, n·r_max), its bounds, and its events."""

from functools import reduce
from typing import Any

import numpy as np

from osiris.equations import curves, growth
from osiris.equations.arrays import Array, Groups, column, vector
from osiris.equations.capacity import Capacity, Responses
from osiris.equations.formulas import evaluate
from osiris.equations.links import Feeding, Grazers, Influences
from osiris.equations.signals import EVENT, START, Conditions, Signals
from osiris.equations.timeline import events, noisy_nodes
from osiris.schema.consistency import outputs
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.events import Event
from osiris.schema.experiment import Experiment
from osiris.schema.formula_syntax import names
from osiris.schema.problems import complain

_ABSOLUTE = ("stock", "size_structured", "taxon")
"""The kinds of node whose state is an amount already."""


def baseline_of(node: Any) -> Array:
    """The state that links, thresholds and extinction take for normal."""
    if not hasattr(node, "baseline"):
        return getattr(node, "carrying_capacity", 1.0)
    return np.where(node.initial, node.initial, 1.0) if node.baseline is None else node.baseline


def output_scales(ecosystem: Ecosystem, absolute: bool) -> Array:
    """What turns each output into a share of its baseline, or into biomass; shaped (member or 1, output)."""
    nodes = ecosystem.nodes
    if absolute:
        problem = "absolute units need this field. Add it, or choose other units."
        lacking = [name for name, node in nodes.items() if node.biomass is None and node.type not in _ABSOLUTE]
        complain(ecosystem.name, [(("nodes", name, "biomass"), problem) for name in lacking])

    def scale(node: Any) -> Array:
        return 1.0 if absolute and node.biomass is None else (node.biomass if absolute else 1) / baseline_of(node)

    scales = [1.0 if owner is None else scale(nodes[owner]) for _, owner in outputs(ecosystem)]
    return np.atleast_2d(np.stack(np.broadcast_arrays(*scales), axis=-1))


def is_living(node: Any) -> bool:
    return getattr(node, "living", node.type not in ("abiotic", "size_structured", "taxon"))


def changed_by(event: Event, state: Array) -> Array:
    if event.multiply is not None:
        return state * event.multiply
    return event.set if event.add is None else state + event.add


class System:
    """The equations of one experiment, whose numbers may be floats or symbols.

    Time is given as the years `elapsed` since the start of a segment, whose `held` numbers come from
    `timeline`. Counting from there keeps the digits that a fast collapse in the year 2050 needs.
    """

    def __init__(self, experiment: Experiment) -> None:
        ecosystem = experiment.ecosystem
        self._experiment = experiment
        self._nodes = nodes = list(ecosystem.nodes.values())
        self._position = {name: index for index, name in enumerate([*ecosystem.nodes, *ecosystem.stressors])}
        self._noisy = noisy_nodes(experiment)
        self.size = len(nodes)
        self.states, self.outputs = list(ecosystem.nodes), [name for name, _ in outputs(ecosystem)]

        self.signals = Signals(experiment)
        self.held = self.signals.held + len(self._noisy)
        self.responses = Responses(ecosystem, self.signals.baseline, self.signals.spreads)
        self._capacity = Capacity(ecosystem, self.responses)
        self._feeding = Feeding(ecosystem)
        self._influences = Influences(ecosystem, self.signals.baseline.mean)
        self._grazers = Grazers(ecosystem)
        self._groups = Groups(nodes, growth.form)
        self._growth = [growth.bind(group) for group in self._groups.members]

        caps = [getattr(node, "r_max", None) for node in nodes]
        self._capped = np.array([cap is not None for cap in caps])
        self._r_max = vector(0.0 if cap is None else cap for cap in caps)
        # These can be fed from outside, or drawn on, even when they are at 0.
        self.recruited = np.array([getattr(node, "living", node.type == "stock") for node in nodes])
        self.recruited[[at for at in self._grazers.resource if getattr(nodes[at], "living", True)]] = True
        self._has_ceiling = np.array([hasattr(node, "capacity") for node in nodes])
        self._floored, self._limited = self.recruited.any(), self._has_ceiling.any()
        self._any_capped = self._capped.any()

        self.baseline = vector(baseline_of(node) for node in nodes)
        self.living = np.array([is_living(node) for node in nodes])
        self.lowest = np.array([0.0 if getattr(node, "living", True) else -np.inf for node in nodes])
        self.highest = vector(getattr(node, "capacity", np.inf) for node in nodes)
        self.extinct_below = ecosystem.extinct_below * self.baseline
        # Errors count against a state's own size down to this, since a rare population can grow back.
        self.smallest = np.where(self.living, max(ecosystem.extinct_below, 1e-12), 1e-3) * np.abs(self.baseline)
        self.initial = self.bound(column(nodes, "initial"))

    def longest_step(self, held: Array) -> Array:
        """What no stop announces could be stepped over from a state of rest, so steps are kept short of it."""
        forcing, ecosystem = self._experiment.forcing, self._experiment.ecosystem
        duration, speeds = forcing._end - forcing.start, self.signals.speeds(held)
        paces = [1 / duration, *(4 / period for period in self.signals.periods)]
        driven = [item[1:] for item in self.responses.all]
        driven += [(link.source, link.effect) for link in ecosystem.links if link.type == "influence"]
        for source, curve in driven:
            if source in ecosystem.stressors and curve.type == "formula":
                paces.append(200 / duration)
            elif source in ecosystem.stressors:
                paces += [speeds[self._position[source] - self.size] / width for width in curves.widths(curve)]
        for node in self._nodes:
            if node.type == "formula":
                paces.append(10 if ("t", False) in names(node.rate) else 20 / duration)
        return 1 / reduce(np.maximum, paces)

    def capacity(self, now: Conditions) -> Array:
        return self._capacity(self.responses(now))

    def surroundings(self, elapsed: Array, n: Array, now: Conditions, held: Array) -> growth.Surroundings:
        def value(name: str) -> Array:
            at = self._position[name]
            return np.maximum(n[at], self.lowest[at]) if at < self.size else now.mean[at - self.size]

        return growth.Surroundings(held[START] + elapsed, value)

    def gamma(self, n: Array, now: Conditions) -> Array:
        x = n / self.baseline
        return self._feeding(x) + self._influences(x, now.mean)

    def rate(self, elapsed: Array, n: Array, held: Array) -> Array:
        now = self.signals(elapsed, held)
        k, around = self.capacity(now), self.surroundings(elapsed, n, now, held)
        groups = zip(self._growth, self._groups.positions, strict=True)
        own = self._groups.join([grow(n[at], k[at], around) for grow, at in groups])
        rate = own + n * self.gamma(n, now)
        if len(self._grazers.resource):
            rate = rate - self._grazers(n)
        if self._any_capped:
            rate = np.where(self._capped, np.minimum(rate, n * self._r_max), rate)
        if self._floored:
            rate = np.where(self.recruited, np.where(n <= 0, np.maximum(rate, 0), rate), rate)
        if self._limited:
            rate = np.where(self._has_ceiling, np.where(n >= self.highest, np.minimum(rate, 0), rate), rate)
        return rate

    def bound(self, n: Array, before: Array = None) -> Array:
        """Keep states in range, and make extinct what is too rare, unless it has grown since `before`."""
        rare = np.where(n < self.extinct_below, 0.0, n)
        if before is not None:
            rare = np.where(self.recruited, np.where(before < n, n, rare), rare)
        return np.minimum(np.maximum(np.where(self.living, rare, n), self.lowest), self.highest)

    def observe(self, n: Array) -> Array:
        """What is stored, in the order of `outputs`."""
        values = self.observed(n)
        return vector(values[name] for name in self.outputs)

    def observed(self, n: Array) -> dict[str, Array]:
        values = {name: n[at] for at, name in enumerate(self.states)}
        stocks = [(at, name) for at, name in enumerate(self.states) if self._nodes[at].type == "stock"]
        return values | {f"{name}.cover": n[at] / self.baseline[at] for at, name in stocks}

    def jump(self, n: Array, held: Array, increments: bool = True) -> Array:
        """The state after the event, if any, at the start of a segment."""
        number, listed = held[EVENT], events(self._experiment)
        now = self.signals(0.0, held)
        around = self.surroundings(0.0, n, now, held)
        after = [n[index] for index in range(self.size)]
        known = isinstance(number, float)
        for index, event in enumerate([*listed, None] if increments else listed):
            if known and index != number:
                continue
            changes = self._changes(event, n, around) if event else self.increments(n, now, around, held)
            for name, value in changes.items():
                at = self._position[name]
                after[at] = np.where(np.abs(number - index) < 0.5, value, after[at])
        return self.bound(vector(after), n)

    def _changes(self, event: Event, n: Array, around: growth.Surroundings) -> dict[str, Array]:
        if event.node is None:
            return {
                name: evaluate(text, {"n": n[self._position[name]], "t": around.t}, event.parameters, around.value)
                for name, text in (event.formulas or {}).items()
            }
        return {event.node: changed_by(event, n[self._position[event.node]])}

    def increments(self, n: Array, now: Conditions, around: growth.Surroundings, held: Array) -> dict[str, Array]:
        """n + g(n)·ΔW, with g taken before the increment, as Itô has it. Noise revives no extinct node."""
        k, changes = self.capacity(now), {}
        for index, name in enumerate(self._noisy):
            at = self._position[name]
            node: Any = self._nodes[at]
            size = self._experiment.forcing.noise_scale * growth.formula(node, node.noise, n[at], k[at], around)
            moved = n[at] + size * held[self.signals.held + index]
            changes[name] = np.where(n[at] > 0, moved, 0.0) if node.living else moved
        return changes
