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
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osiris._errors import InputError
from osiris.analysis.tipping.axis import Axis
from osiris.analysis.tipping.populations import Places, Populations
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

Pins = NDArray[np.int8]
"""For each coordinate: −1 if pinned at 0, 1 if at its capacity, and 0 if free, as the axis always is."""


@dataclass
class Rest:
    """An equilibrium."""

    y: Floats
    pins: Pins
    quotients: Floats
    slopes: Floats
    """Of the quotients, by y."""
    weights: Floats
    """What turns the quotients into dy/dt."""

    @cached_property
    def free(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.pins == 0)

    @cached_property
    def jacobian(self) -> Floats:
        """Of the free states' quotients, by the free states and the axis."""
        return self.slopes[self.free[:-1]][:, self.free]

    @cached_property
    def eigenvalues(self) -> NDArray[np.complex128]:
        """Of the flow of the free states, with the largest real part first."""
        spectrum = np.linalg.eigvals(self.weights[self.free[:-1], np.newaxis] * self.jacobian[:, :-1]).astype(complex)
        return spectrum[np.argsort(-spectrum.real)]

    @cached_property
    def rounding(self) -> float:
        """Real parts smaller than this are 0."""
        return 1e-13 * float(np.abs(self.eigenvalues).max(initial=10))

    @cached_property
    def unstable(self) -> int:
        return int((self.eigenvalues.real > self.rounding).sum())

    @cached_property
    def stable(self) -> bool:
        return bool((self.eigenvalues.real < -self.rounding).all())

    @property
    def escapes(self) -> Floats:
        """How fast each pinned state would leave its bound; −∞ for the free."""
        return np.where(self.pins[:-1] == 0, -np.inf, -self.pins[:-1] * self.quotients)

    def flattest(self) -> Floats:
        """The directions in which the free quotients change least: the branch's own, and then the next."""
        directions = np.zeros((len(self.free), len(self.y)))
        directions[:, self.free] = np.linalg.svd(self.jacobian)[2][::-1] if len(self.free) > 1 else 1
        return directions[:2]


class Equations:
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

    def correct(self, guess: Floats, pins: Pins, normal: Floats, radius: float = 0) -> Rest | None:
        """Newton's method, in the plane through `guess` across `normal`.

        With a `radius`, it is on the sphere on which `guess` lies and whose outward unit normal there is `normal`.
        """
        y, centre, previous = guess, guess - radius * normal, np.inf
        for _ in range(25 if radius else 10):
            rest = self.at(y, pins)
            if radius:
                normal = (y - centre) / np.linalg.norm(y - centre)
            residual = np.append(rest.quotients[rest.free[:-1]], normal @ (y - centre) - radius)
            change = solve(np.vstack([rest.jacobian, normal[rest.free]]), -residual)
            if change is None or (size := np.abs(change).max()) > 2:
                return None
            if size < 1e-12 or previous / 2 < size < 1e-10:
                return rest if np.isfinite(rest.quotients).all() else None
            moved, previous = y.copy(), size
            moved[rest.free] += change
            # No iterate may cross 0 or a capacity, beyond which the quotients mean nothing.
            moved[:-1] = np.where(self._floored, np.maximum(moved[:-1], y[:-1] / 10), moved[:-1])
            moved[:-1] = np.where(self._capped, np.minimum(moved[:-1], 1 - (1 - y[:-1]) / 10), moved[:-1])
            y = moved
        return None

    def inside(self, rest: Rest) -> bool:
        return bool(((rest.y >= self.low - 1e-11) & (rest.y <= self.high + 1e-11)).all())

    def resettle(self, y: Floats, pins: Pins) -> Rest | None:
        """As `settle`, but quick where a stable equilibrium with these pins lies close by."""
        rest = self.correct(y, pins, np.eye(len(y))[-1])
        close = rest and (np.abs(rest.y - y) <= 0.3 * np.abs(y) + 1e-3).all()
        return (
            rest if rest and close and self.inside(rest) and rest.escapes.max() <= 0 and rest.stable else self.settle(y)
        )

    def settle(self, y: Floats, flowing: bool = True) -> Rest | None:
        """An equilibrium at y's place on the axis, by implicit steps in time that lengthen into Newton's method.

        While `flowing`, the steps stay short enough to leave a saddle as the flow would. Otherwise they start long,
        and may end on one. They are taken in the logarithm of each state that cannot be negative.
        """
        y, step, across = np.clip(y, self.low, self.high), None, np.eye(len(y))[-1]
        for _ in range(400 if flowing else 40):
            rest = self.at(y, np.zeros(len(y), dtype=np.int8))
            rates = np.append(rest.quotients, 0.0)
            if not (np.isfinite(rates).all() and np.isfinite(rest.slopes).all()) or np.abs(y).max() > 40:
                return None
            pins = ((y >= self.high) & (rates > 0)).astype(np.int8) - ((y <= self.low) & (rates < 0))
            rest = Rest(y, pins, rest.quotients, rest.slopes, rest.weights)
            free = rest.free[:-1]
            pull = rest.jacobian[:, :-1] * rest.weights[free]
            step = 3 * step if step else (0.1 if flowing else 1e6) / np.abs(rates[free]).max(initial=1e-9)
            if flowing:
                growing = rest.eigenvalues.real[rest.eigenvalues.real > np.abs(rest.eigenvalues.imag)]
                step = min(step, 0.6 / growing.max(initial=1e-15))
            # A rare node may fall fast, since it no longer moves the others.
            rare = self._floored[free] & (y[free] < 1e-3)
            for _ in range(200):
                change = solve(np.eye(len(free)) / step - pull, rates[free])
                if change is not None:
                    moves = np.where(self._floored[free], change, change * rest.weights[free])
                    if (moves <= 1.2).all() and ((moves >= -1.2) | rare).all():
                        break
                step /= 3
            else:
                return None
            if np.abs(moves).max(initial=0) < 1e-5:
                corrected = self.correct(y, pins, across)
                near = corrected and np.abs(corrected.y - y).max() < 1e-3
                if corrected and near and self.inside(corrected) and corrected.escapes.max() <= 0:
                    return corrected
            y = self._moved(y, free, moves)
        return None

    def _moved(self, y: Floats, free: NDArray[np.intp], moves: Floats) -> Floats:
        z, factor = y[free], np.exp(moves)
        bounded = np.where(self._capped[free], z * factor / (1 - z + z * factor), np.arcsinh(np.sinh(z) * factor))
        moved = y.copy()
        moved[free] = np.where(self._floored[free], bounded, z + moves)
        return np.clip(moved, self.low, self.high)


def _disperses(experiment: Experiment, node: Any) -> bool:
    web = experiment.ecosystem
    settings = (patch._settings for patch in (web.patches or {}).values())
    stated = web.nodes[node].dispersal is not None or any(("nodes", node, "dispersal") in own for own in settings)
    return bool(web.routes) and stated


def solve(matrix: Floats, right: Floats) -> Floats | None:
    """None where there is no one finite solution."""
    try:
        solution = np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError:
        return None
    return np.asarray(solution, dtype=float) if np.isfinite(solution).all() else None
