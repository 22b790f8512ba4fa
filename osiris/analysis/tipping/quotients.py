"""The equations of equilibrium, in coordinates in which extinction is an ordinary edge.

A point y holds each state and, last, the place on the axis. A state is asinh(n/baseline), which is linear near 0
and logarithmic far from it, or n/K where a capacity K bounds it.

A state that cannot be negative has its rate divided by n, and one with a capacity also by 1 − n/K. That takes out
the roots at 0 and K. Each state is then either *free*, with a quotient of 0, or *pinned* just inside a bound, with
a quotient that presses it outwards: an absent node that cannot invade, or a full one that cannot retreat.

A node that moves between patches has the coordinates of `populations` in place of its states.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from osiris._errors import InputError
from osiris.analysis.tipping.axis import Axis
from osiris.analysis.tipping.populations import Places, Populations
from osiris.analysis.tipping.rest import Pins, Rest
from osiris.engine.graph.derivatives import derivatives
from osiris.engine.graph.layered import layered
from osiris.engine.graph.tracing import Trace
from osiris.ensemble.doubts.by_patch import folded, path_of
from osiris.equations.system import System
from osiris.equations.timeline import Floats, quiet_timeline
from osiris.schema.experiment import Experiment
from osiris.schema.patches import in_patch, split

EDGE = 1e-6
"""How far inside a bound a state is pinned. It is well above the floor of 1e-9 that k has where it divides."""


class Quotients:
    """Built once for an experiment. `select` then chooses the member."""

    def __init__(self, experiment: Experiment, axis: Axis) -> None:
        self.axis, self._experiment = axis, experiment
        # A cap on growth moves no equilibrium and changes no stability, but hides the slope from Newton's method.
        # Where a node moves it does both, since a patch at rest grows by as much as leaves it.
        web = experiment.ecosystem
        caps = [
            path
            for path, place in experiment.places.items()
            if all(
                at[1::2] == ("nodes", "r_max") and not _disperses(experiment, at[2])
                for at in experiment._reached(place)
            )
        ]
        for path in caps:
            if path == axis.path or experiment.numbers[path] == 0:
                raise InputError(f"{path}: a cap on growth makes no isolated equilibrium. Use --method scan.")
        self._paths = [path for path in experiment.uncertain if path not in caps]
        self._caps = [path for path in experiment.uncertain if path in caps]
        trace, inputs = self._traced(experiment.with_values(dict.fromkeys(caps, None)), [])
        self.names: list[str] = trace.system.states
        self.size = len(self.names)
        rows = derivatives(trace.graph, trace.rate, inputs[: self.size + 1])
        self._entries = np.array([r * (self.size + 1) + c for r, row in enumerate(rows) for c in row], dtype=np.intp)
        self._evaluate = layered(trace.graph, inputs, trace.rate + [node for row in rows for node in row.values()])
        self._timeline = quiet_timeline(experiment)
        self._rates: dict[int, Callable[[Floats], Floats]] = {}
        self._holding: int | None = None
        self._pressing: tuple[Places, Floats, float] | None = None
        self.populations = Populations(trace.system)
        self.totals = {
            name: np.array([self.names.index(in_patch(name, patch)) for patch in web.patches or ()])
            for name in (web.nodes if web.patches else ())
        }
        """With patches, the places of each node's states."""
        if dispersal := trace.system._dispersal:
            self._weights = layered(trace.graph, inputs, trace.nodes(dispersal.weights))
        traits = dict(zip(self.names, trace.system.traits, strict=True))
        self._stretched = np.array([axis.path == path_of(web, name, str(own.ceiling)) for name, own in traits.items()])
        self.never_full = np.array([own.never_full for own in traits.values()])
        self.any_size = np.array([own.any_size for own in traits.values()]) & ~self.populations.is_mix
        self.select({})

    def _traced(self, experiment: Experiment, more: list[str]) -> tuple[Trace, list[int]]:
        """With its inputs: the states, what `_conditions` gives, and the numbers at `more` paths."""
        varied = [self.axis.path] if self.axis.path else []
        trace = Trace(experiment, [*varied, *self._paths, *more], tallies=False)
        numbers, elapsed = trace.nodes(trace.parameters), trace.nodes(trace.elapsed)
        numbers, last = (numbers, elapsed) if varied else (elapsed + numbers, [])
        count = 1 + len(self._paths)
        return trace, trace.nodes(trace.state) + numbers[:count] + trace.nodes(trace.held) + last + numbers[count:]

    def _conditions(self, place: float) -> Floats:
        value, starts, held = self.axis.value(place), self._timeline.starts[0], self._timeline.held[0]
        if self.axis.path:
            return np.concatenate([[value], self._values, held[0], [0.0]])
        segment = max(np.searchsorted(starts, value + 1e-9, side="right") - 1, 0)
        return np.concatenate([[value - starts[segment]], self._values, held[segment]])

    def select(self, draws: dict[str, float]) -> None:
        """Take these values for the uncertain numbers, and the medians for any that are not given."""
        with np.errstate(all="ignore"):
            system = System(self._experiment.with_values(draws), tallies=False)
        self._values, self._cap_values = (
            np.array([draws.get(path, self._experiment.numbers[path]) for path in paths], dtype=float)
            for paths in (self._paths, self._caps)
        )
        if not self.axis.path:
            self._timeline = quiet_timeline(self._experiment.with_values(draws))
        is_mix = self.populations.is_mix
        self._capped, self._floored = np.isfinite(system.highest), np.isfinite(system.lowest) & ~is_mix
        self._stretched &= self._capped
        self._linear = self._capped | is_mix
        self._usual = np.asarray(np.where(self._capped, system.highest, np.abs(system.baseline)), dtype=float)
        self._scale = np.where(is_mix, 1.0, self.populations.mean(self._usual))
        self.low = np.append(np.where(self._floored, EDGE, -np.inf), 0.0)
        self.high = np.append(np.where(self._capped, 1 - EDGE, np.inf), 1.0)
        self.initial = self._point(system.initial, self._scale)

    def _point(self, n: Floats, scale: Floats) -> Floats:
        relative = self.populations.coordinates(n) / scale
        return np.clip(np.where(self._linear, relative, np.arcsinh(relative)), self.low[:-1], self.high[:-1])

    def _scales(self, y: Floats) -> Floats:
        return np.where(self._stretched, self.axis.value(y[-1]), self._scale)

    def state(self, y: Floats, pins: Pins) -> Floats:
        """In the nodes' own units, with pinned states exactly at their bounds, and 0 in an emptied patch."""
        relative = np.where(self._linear, y[:-1], np.sinh(y[:-1]))
        n = self.populations.states(self._scales(y) * np.where(pins[:-1] == 0, relative, pins[:-1] > 0))
        return np.where(self.populations.shares(y[:-1]) < EDGE, 0.0, n)

    def places(self, name: str) -> Places:
        """Of one state, or of all those that a total is made of."""
        return self.totals[name] if name in self.totals else np.array([self.names.index(name)])

    def weights(self, y: Floats, places: Places) -> Floats:
        """Of those states in their total."""
        if len(places) == 1:
            return np.ones(1)
        return self._weights(np.concatenate([np.zeros(self.size), self._conditions(y[-1])]))[places]

    def named(self, y: Floats, pins: Pins) -> dict[str, float]:
        """Any totals, and every state."""
        state, totals = self.state(y, pins), {}
        if self.totals:
            parts = self._weights(np.concatenate([state, self._conditions(y[-1])]))
            totals = {name: float(parts[places] @ state[places]) for name, places in self.totals.items()}
        return totals | dict(zip(self.names, state.tolist(), strict=True))

    def label(self, places: Iterable[int]) -> str:
        """Of some states of one node: its own name if they are all that it has, and otherwise the first's."""
        return folded((self.names[at] for at in places), self._experiment.ecosystem)[0]

    def most_moved(self, rest: Rest, change: Floats) -> int:
        """The coordinate that a change moves most. A mix counts only by the size of its population."""
        size = np.minimum(rest.y[self.populations.lead], 1)
        return int(np.abs(change[: self.size] * np.where(self.populations.is_mix, size, 1)).argmax())

    def leader(self, node: int, here: Rest, there: Rest | None) -> str:
        """What to call a coordinate: its population, or the patch in which that jumps where the others do not."""
        places = self.populations.of(node)
        if there and self.totals:
            name = split(self.names[node], self._experiment.ecosystem.patches)[0]
            places = self.totals.get(name, places)
            jumps = (np.abs(self.state(there.y, there.pins) - self.state(here.y, here.pins)) / self._usual)[places]
            order = np.argsort(-jumps, kind="stable")
            places = places[order[jumps[order] >= jumps.max() / 4]]
        return self.label(places)

    def flow(self, n: Floats, place: float) -> tuple[Floats, Floats]:
        """The rates of the states, and their slopes by the states and by the axis's value."""
        evaluated = self._evaluate(np.concatenate([n, self._conditions(place)]))
        slopes = np.zeros((self.size, self.size + 1))
        slopes.flat[self._entries] = evaluated[self.size :]
        return evaluated[: self.size], slopes

    def at(self, y: Floats, pins: Pins) -> Rest:
        z, scale, length = y[:-1], self._scales(y), self.axis.end - self.axis.start
        x, dx = np.where(self._linear, z, np.sinh(z)), np.where(self._linear, 1.0, np.cosh(z))
        n = self.populations.states(scale * x)
        rate, slopes = self.populations.flow(n, *self._pressed(n, *self.flow(n, y[-1])))
        slopes[:, -1] = length * (slopes[:, -1] + slopes[:, :-1] @ (self._stretched * x))
        slopes[:, :-1] *= scale * dx
        divisor = np.where(self._capped, x * (1 - x), np.where(self._floored, x, 1.0))
        quotients = rate / (scale * divisor)
        slopes /= (scale * divisor)[:, np.newaxis]
        slopes.flat[:: self.size + 2] -= quotients * np.where(self._capped, 1 - 2 * x, self._floored * dx) / divisor
        if (held := self._holding) is not None:
            quotients[held], slopes[held], slopes[:, held], slopes[held, held] = 0, 0, 0, -dx[held] / divisor[held]
        return Rest(y, pins, quotients, slopes, divisor / dx)

    def _pressed(self, n: Floats, rate: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """With the loss that draws a total to where it is held. That is the same per head in all of its patches."""
        if self._pressing:
            places, weights, wanted = self._pressing
            per_head = self._floored[self.populations.lead[places[0]]]
            spread = n[places] if per_head else np.ones(len(places))
            loss = (weights @ (rate[places] + n[places]) - wanted) / (weights @ spread)
            gradient = weights @ slopes[places]
            gradient[places] += weights * (1 - per_head * loss)
            rate[places] -= loss * spread
            slopes[places] -= np.outer(spread / (weights @ spread), gradient)
            slopes[places, places] -= per_head * loss
        return rate, slopes

    def is_plain(self, places: Places) -> bool:
        """Whether they are one state, which is its own coordinate."""
        return len(places) == 1 and not self.populations.moves[places[0]]

    def spread(self, state: Floats, places: Places, weights: Floats) -> Floats:
        """How much each of these states changes with their total: all in proportion, if they can."""
        total = weights @ state[places]
        in_proportion = self._floored[self.populations.lead[places[0]]] and total > 0
        return state[places] / total if in_proportion else np.ones(len(places))

    def put(self, state: Floats, places: Places, weights: Floats, n: float) -> Floats:
        """With the total of those places at n."""
        moved, spread = state.copy(), self.spread(state, places, weights)
        signed = not self._floored[self.populations.lead[places[0]]]
        moved[places] = n * spread + signed * (state[places] - weights @ state[places])
        return moved

    def extent(self, rest: Rest, places: Places) -> tuple[float, float, float]:
        """The bounds and the usual size of a state or a total, in its own units."""
        weights, first = self.weights(rest.y, places), self.populations.lead[places[0]]
        sizes = np.where(self._stretched, self._scales(rest.y), self._usual)[places]
        spread = self.spread(self.state(rest.y, rest.pins), places, weights)
        highest = (sizes / spread).min() if self._capped[first] else np.inf
        return 0.0 if self._floored[first] else -np.inf, float(highest), float(weights @ sizes)

    @contextmanager
    def holding(self, places: Places, n: float, start: Rest) -> Iterator[tuple[Floats, Pins]]:
        """Meanwhile this state or total stays where it is put, and the others settle. It gives `start` with it at n."""
        y, pins, weights = start.y.copy(), start.pins.copy(), self.weights(start.y, places)
        if self.is_plain(places):
            self._holding = places[0]
        else:
            lowest, _, size = self.extent(start, places)
            n = max(n, lowest + 10 * EDGE * size)
            self._pressing = places, weights, n
        own = np.flatnonzero(np.isin(self.populations.lead, self.populations.lead[places]))
        y[own], pins[own] = self._point(self.put(self.state(y, pins), places, weights, n), self._scales(y))[own], 0
        try:
            yield np.clip(y, self.low, self.high), pins
        finally:
            self._holding = self._pressing = None

    @cached_property
    def _with_caps(self) -> tuple[Trace, list[int]]:
        return self._traced(self._experiment, self._caps)

    def rate(self, node: int, states: Floats, place: float) -> Floats:
        """dn/dt of one state, with its cap on growth, at each column of `states` in their own units."""
        if node not in self._rates:
            trace, inputs = self._with_caps
            self._rates[node] = layered(trace.graph, inputs, [trace.rate[node]])
        numbers = np.concatenate([self._conditions(place), self._cap_values])[:, np.newaxis]
        return np.asarray(self._rates[node](np.vstack([states, numbers.repeat(states.shape[1], axis=1)]))[0])


def _disperses(experiment: Experiment, node: Any) -> bool:
    web = experiment.ecosystem
    settings = (patch._settings for patch in (web.patches or {}).values())
    stated = web.nodes[node].dispersal is not None or any(("nodes", node, "dispersal") in own for own in settings)
    return bool(web.routes) and stated
