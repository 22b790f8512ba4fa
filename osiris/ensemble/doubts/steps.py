"""A fixed step that is too long for a node that steps by Euler's rule, and a step that is safe."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris._errors import InputError
from osiris.engine.graph.derivatives import derivatives
from osiris.ensemble.doubts.traced import NUMBERS_AT_ONCE, Traced, noticeable, states_of
from osiris.ensemble.doubts.wording import STEP, Doubt, likewise, year
from osiris.ensemble.simulator import Simulator
from osiris.equations.system import System
from osiris.equations.timeline import Floats, Timeline, rounded

_STEPS_A_YEAR = (1, 2, 4, 12, 26, 52, 100, 200, 365, 730, 2000, 5000, 10_000)
_MOST_POINTS, _MOST_TRIALS, _LOOKS = 200_000, 4, 16
_NO_CAPACITY = 1e-3
"""Below this k no step would do, and the collapse is what is warned of."""


class Fault(NamedTuple):
    time: float
    node: int
    longest: float
    """The step that would do there."""


def euler_nodes(system: System) -> list[int]:
    count = system._frame.count if system.step else 0
    return [at for at in range(count) if not system.traits[at].stepped]


class Steps:
    def __init__(self, simulator: Simulator, traced: Traced) -> None:
        self._simulator, self._nodes = simulator, euler_nodes(simulator.system)
        moment, count = (0.0, traced.state, traced.held), len(self._nodes)
        columns = traced.system.rate(*moment), traced.state, traced.system.at(*moment).k
        rates, states, capacities = ([traced.nodes(column)[at] for at in self._nodes] for column in columns)
        self._spectra = 10**8 // count**3
        """How many matrices' eigenvalues take about a second."""
        rows = derivatives(traced.graph, rates, states)
        self._entries = tuple(np.reshape([(i, j) for i in range(count) for j in rows[i]], (-1, 2)).T.astype(int))
        self._own = traced.function(rates + [rows[i].get(i, traced.graph.zero) for i in range(count)] + capacities)
        self._slopes = traced.function([slope for row in rows for slope in row.values()] or [traced.graph.zero])

    def _terms(self, values: Floats, rows: Any, held: Floats, states: Floats) -> tuple[Floats, Floats, Any]:
        """Each node's rate and how fast it returns after a push, (point, node), and whether it counts there."""
        system = self._simulator.system
        rate, slope, k = np.split(self._own(values, rows, held, 0.0, states).T, 3, axis=1)
        counts = ((states >= noticeable(system)) | ~system.living)[:, self._nodes] & (k > _NO_CAPACITY)
        counts &= np.isfinite(rate + slope)
        return rate, np.where(counts, -slope, 0), counts

    def stiffness(self, values: Floats, timeline: Timeline, saved: Floats) -> Floats:
        """Each member's fastest return, at the first or the last saved time."""
        rows, fastest = np.arange(len(saved)), []
        for end in (0, -1):
            held = np.broadcast_to(timeline.held[:, end], (len(rows), timeline.held.shape[2]))
            states = states_of(self._simulator.system, saved[:, end])
            fastest.append(self._terms(values, rows, held, states)[1].max(axis=1))
        return np.asarray(np.max(fastest, axis=0))

    def _faults(self, simulator: Simulator, values: Floats, member: NDArray[np.intp]) -> list[Fault]:
        """One member, at every step of the `simulator`, whose step may be another than the run's."""
        step, timeline = simulator.system.step or 0, simulator._timeline(values, member)
        times = np.unique(timeline.starts)[:-1]
        if not len(times):
            return []
        saved = simulator.saving(times)(values, member).state[0]

        segments = np.searchsorted(timeline.starts[0], times, side="right") - 1

        def moments(at: Any) -> tuple[Any, Floats, Floats]:
            """A member that failed has no states, and is judged at its first."""
            states = states_of(simulator.system, saved[at])
            states = np.where(np.isfinite(states), states, simulator.system.initial)
            return np.zeros(len(at), int), timeline.held[0, segments[at]], states

        faults: dict[int, Fault] = {}
        for part in np.array_split(np.arange(len(times)), 1 + saved.size // NUMBERS_AT_ONCE):
            rows, held, states = moments(part)
            rate, speed, _ = self._terms(values, rows, held, states)
            emptied = (states[:, self._nodes] + step * rate < 0) & simulator.system.living[self._nodes]
            faulty = step * speed > np.where(emptied, 1, 2) + 1e-9
            for at in np.flatnonzero(faulty.any(axis=0)).tolist():
                first = faulty[:, at].argmax()
                faults.setdefault(at, Fault(times[part[first]], self._nodes[at], 1 / speed[first, at]))
        if faults:
            return list(faults.values())
        looks = np.unique(np.linspace(0, len(times) - 1, min(max(self._spectra, 2), _LOOKS)).astype(int))
        rows, held, states = moments(looks)
        slopes, counts = self._slopes(values, rows, held, 0.0, states), self._terms(values, rows, held, states)[2]
        return self._swings(slopes, counts, times[looks], step, step * len(times) / len(looks))

    def _swings(self, slopes: Floats, counts: Any, times: Floats, step: float, years: float) -> list[Fault]:
        """Whether the steps at least double a swing of several nodes that would not grow in continuous time."""
        growth, faults = 0.0, []
        for entries, counted, time in zip(np.nan_to_num(slopes.T), counts, times, strict=True):
            jacobian = np.zeros((len(self._nodes), len(self._nodes)))
            jacobian[self._entries] = entries[: len(self._entries[0])]
            if not counted.any():
                continue
            rates, shapes = np.linalg.eig(jacobian[np.ix_(counted, counted)])
            gain = np.where(rates.real <= 1e-9 * np.abs(rates), np.abs(1 + step * rates), 0)
            if gain[worst := gain.argmax()] > 1:
                growth += np.log(gain[worst]) * years / step
                nodes = np.array(self._nodes)[counted]
                size = np.abs(shapes[:, worst]) / np.abs(self._simulator.system.baseline[nodes])
                damping = max(-rates[worst].real, np.log(2) / (2 * years * len(times)))
                faults.append(Fault(time, int(nodes[size.round(9).argmax()]), damping / np.abs(rates[worst]) ** 2))
        return faults[:1] if growth > np.log(2) else []

    def _all_faults(self, simulator: Simulator, values: Floats, members: NDArray[np.intp]) -> dict[int, list[Fault]]:
        forcing = simulator.experiment.forcing
        steps = (forcing._end - forcing.start) / (simulator.system.step or 1)
        most = max(1, min(int(_MOST_POINTS / steps), self._spectra // _LOOKS))
        return {at: self._faults(simulator, values[:, [at]], members[[at]]) for at in range(min(most, len(members)))}

    def _safe(self, values: Floats, members: NDArray[np.intp], longest: float) -> int | None:
        """So many steps a year leave these members without a fault, when they are run so."""
        first, forcing = self._simulator, self._simulator.experiment.forcing
        settings, tried = replace(first._settings, engine="fast"), 1 / (first.system.step or 1)
        for _ in range(_MOST_TRIALS):
            count = next((count for count in _STEPS_A_YEAR if count > 1.01 * tried and count * longest >= 1), None)
            if count is None or count * (forcing._end - forcing.start) * first.system.size > 20 * NUMBERS_AT_ONCE:
                return None
            finer = first.experiment.with_parts({("ecosystem", "time_step"): 1 / count})
            try:
                simulator = Simulator(finer, first.paths, rounded([forcing.start]), settings, fallback=False)
            except InputError:
                return None
            faults = [fault for found in self._all_faults(simulator, values, members).values() for fault in found]
            if not faults:
                return count
            longest, tried = min(fault.longest for fault in faults), count
        return None

    def doubt(self, values: Floats, members: NDArray[np.intp], ensemble: bool) -> Doubt | None:
        """`members` come with the likeliest to go wrong first."""
        system, found = self._simulator.system, self._all_faults(self._simulator, values, members)
        faults = sorted(
            ((fault, int(members[at])) for at in found for fault in found[at]), key=lambda x: (x[0].time, x[0].longest)
        )
        if not faults:
            return None
        (first, member), names = faults[0], list(dict.fromkeys(system.states[fault.node] for fault, _ in faults))
        # What follows a member's first fault is no guide, since its states are wrong by then.
        count = self._safe(values, members, min(min(own).longest for own in found.values() if own))
        continuous = not any(traits.stepped for traits in system.traits)
        if count:
            remedy = f'A "time_step" of "1/{count}" was tried, and is safe. Use that'
            remedy += ", or leave the field out for continuous time." if continuous else "."
        elif continuous:
            remedy = 'No shorter step was found safe. Leave "time_step" out, for continuous time.'
        else:
            remedy = 'No shorter step was found safe. Slow the node down, or give it a "decline_max".'
        step = system.step or 0
        shown = f"1/{round(1 / step)}" if step < 1 and abs(round(1 / step) * step - 1) < 1e-9 else f"{step:g}"
        return Doubt(
            STEP,
            f'"{names[0]}" changes too fast for a time_step of {shown}{likewise(names, "do")}, '
            f"from {year(first.time)}" + f" in member {member}" * ensemble,
            f"Each step overshoots, so swings and extinctions may come from the steps alone. {remedy}",
        )
