"""The steady state that a model reaches from its initial state, for many draws at once.

A flow is followed by the stiff method, whose steps grow as the motion dies away, so that ten million years cost little
more than a hundred. A draw has settled if nothing moves in the second half of that time and no disturbance of its
end would grow. One that has not is followed again, more closely and then for longer.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris._errors import InputError
from osiris.engine.dynamics import Dynamics
from osiris.engine.fast.compiled import STIFF, Compiled
from osiris.ensemble.members import Ensemble
from osiris.ensemble.simulator import Simulator, checked_system
from osiris.equations.timeline import Floats, quiet_timeline
from osiris.schema.experiment import Experiment
from osiris.schema.formula_syntax import names
from osiris.schema.patches import split
from osiris.schema.unfolding import unfolded
from osiris.schema.values import is_uncertain

Settle = Callable[[Floats], Floats]
_STILL = 1e-7
"""The largest movement, as a share of a state, that counts as none."""
_NUDGE = 2e-5
_BLOCK_VALUES = 2**20
_BLOCK_MEMBERS = 4096


class _Attempt(NamedTuple):
    years: float
    looseness: float
    """Times the relative tolerance. A state of rest is exact at any tolerance; only the way there is not."""
    steps: int


_QUICK = _Attempt(1e7, 100, 400)
_CLOSE = tuple(_Attempt(years, 1, 20_000) for years in (1e7, 1e11, 1e15))
_BRIEF = _Attempt(1e3, 1, 20_000)
"""For a draw whose steps never grow. It may be in a cycle, or at rest within rounding error of a singularity."""
_CYCLES = (128, 2048, 32_768)
"""For a model that advances by steps or by recurring events, how many of them to follow."""


def _until(experiment: Experiment, end: float) -> Experiment:
    return experiment.with_parts({("forcing", "end"): end})


def tallies(experiment: Experiment) -> list[str]:
    """The states that only count, and so never rest."""
    moving = checked_system(experiment, tallies=False).states
    counting = [name for name in checked_system(experiment).states if name not in moving]
    return list(dict.fromkeys([*counting, *(split(name, experiment.ecosystem.patches)[0] for name in counting)]))


def _is_still(states: Floats, sizes: Floats) -> NDArray[np.bool_]:
    """`states` are (member, time, output). `sizes` are those below which an output counts as nothing."""
    last = states[:, -1:]
    return np.all(np.abs(states - last) <= _STILL * (np.abs(last) + sizes), axis=(1, 2))


class _Flow:
    def __init__(self, experiment: Experiment, paths: Sequence[str], rtol: float) -> None:
        self._rtol = rtol
        self._timelines = {years: quiet_timeline(_until(experiment, years)) for years, _, _ in (*_CLOSE, _BRIEF)}
        self._compiled = Compiled(_until(experiment, _CLOSE[-1].years), paths)
        self._dynamics = Dynamics(experiment, paths)
        self._system = system = checked_system(experiment, tallies=False)
        self._states = [system.outputs.index(name) for name in system.states]

    def __call__(self, values: Floats) -> Floats:
        result = np.full((values.shape[1], len(self._system.outputs)), np.nan)

        def follow(members: NDArray[np.intp], attempt: _Attempt) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
            """Note those that settle. Give those that end unsettled, and those that could not be followed."""
            if not len(members):
                return members, members
            rtol = max(self._rtol, min(attempt.looseness * self._rtol, 1e-3))
            timeline, times = self._timelines[attempt.years], attempt.years * np.array([0.5, 1])
            outputs, steps = self._compiled.integrate(STIFF, values[:, members], timeline, times, rtol, attempt.steps)
            states = outputs[..., self._states]
            with np.errstate(all="ignore"):
                settled = (steps >= 0) & _is_still(states, self._system.smallest)
                settled[settled] = self._is_stable(states[settled, -1], values[:, members[settled]])
            result[members[settled]] = outputs[settled, -1]
            return members[~settled & (steps >= 0)], members[steps < 0]

        moving, lost = follow(np.concatenate(follow(np.arange(values.shape[1]), _QUICK)), _CLOSE[0])
        follow(lost, _BRIEF)
        for attempt in _CLOSE[1:]:
            moving, _ = follow(moving, attempt)
        return result

    def _is_stable(self, states: Floats, values: Floats) -> NDArray[np.bool_]:
        """Long implicit steps can come to rest on a point that the true flow would leave."""
        size = self._system.size
        jacobian = np.nan_to_num(self._dynamics.jacobian(states.T, values)[..., :size], posinf=0, neginf=0)
        # An extinct node stays so, however well it would now grow.
        present = (states != 0) | ~self._system.living
        jacobian *= present[:, :, np.newaxis] & present[:, np.newaxis, :]
        # At a bound the derivative can mislead: a state may rest at its capacity, and be drawn to a hair below it.
        member, state = np.nonzero(present & (np.diagonal(jacobian, axis1=1, axis2=2) >= 0))
        if len(member):
            own, secant = jacobian[member, state, state], self._secant(states[member], values[:, member], state)
            jacobian[member, state, state] = np.where((secant <= 0) | (own == 0), secant, own)
        growth = jacobian[:, 0, 0] if size == 1 else np.linalg.eigvals(jacobian).real.max(axis=1)
        return growth <= 1e-10 * np.abs(jacobian).max(axis=(1, 2)) + 1e-14

    def _secant(self, states: Floats, values: Floats, moved: NDArray[np.intp]) -> Floats:
        """How fast a nudge to one state of each member would grow, on the worse side."""
        at, sides = (moved, np.arange(len(moved))), []
        for sign in (-1, 1):
            nudged, nudge = states.T.copy(), sign * _NUDGE * (np.abs(states.T[at]) + self._system.smallest[moved])
            nudged[at] += nudge
            sides.append(np.nan_to_num(self._dynamics.rate(nudged, values)[at] / nudge))
        return np.maximum(*sides)


def _flows(ensemble: Ensemble, experiment: Experiment, paths: Sequence[str]) -> Settle:
    if ensemble.settings.engine != "fast":
        raise InputError("Steady states are followed for ages, which only the fast engine can do. Leave out --engine.")
    settle = ensemble.pool.prepared(_Flow, experiment, paths, ensemble.settings.rtol)
    size = checked_system(experiment).size
    block = max(8, min(_BLOCK_MEMBERS, _BLOCK_VALUES // (size * (size + len(paths)))))

    def in_blocks(values: Floats) -> Floats:
        blocks = (values[:, first : first + block] for first in range(0, values.shape[1], block))
        return np.concatenate(list(ensemble.pool.map(settle, blocks)))

    return in_blocks


class _Cycles:
    """The state after whole cycles, each `period` years long."""

    def __init__(self, ensemble: Ensemble, experiment: Experiment, paths: Sequence[str], period: float) -> None:
        self._experiment, self._paths, self._period = experiment, paths, period
        closely = replace(ensemble.settings, rtol=min(ensemble.settings.rtol, _STILL / 100))
        self._ensemble = Ensemble(closely, ensemble.pool)
        self._simulators: dict[int, Simulator] = {}
        self._outputs = checked_system(experiment).outputs
        self._resting = ~np.isin(self._outputs, tallies(experiment))

    def _simulator(self, cycles: int) -> Simulator:
        if cycles not in self._simulators:
            times = self._period * np.array([cycles // 2, cycles - 1, cycles], dtype=float)
            experiment = _until(self._experiment, float(times[-1]))
            self._simulators[cycles] = self._ensemble.simulator(experiment, times, self._paths, fallback=False)
        return self._simulators[cycles]

    def __call__(self, values: Floats) -> Floats:
        result = np.full((values.shape[1], len(self._outputs)), np.nan)
        left = np.arange(values.shape[1])
        for cycles in _CYCLES:
            states = self._ensemble.run(self._simulator(cycles), values[:, left])
            settled = _is_still(states[..., self._resting], np.array(1e-12))
            result[left[settled]] = states[settled, -1]
            left = left[~settled & np.isfinite(states).all(axis=(1, 2))]
            if not len(left):
                break
        return result


def steady_states(ensemble: Ensemble, experiment: Experiment, paths: Sequence[str]) -> Settle:
    """A function from values (path, member) to steady outputs (member, output), with NaN for the unsettled.

    The forcing must be constant, and start at 0.
    """
    ecosystem = experiment.ecosystem
    remedy = 'so it has no steady state. Calibrate it to a time series, with a column "time".'
    formulas = [text for event in ecosystem.events for text in (event.formulas or {}).values()]
    if ecosystem._reads_time or any(("t", False) in names(text) for text in formulas):
        raise InputError(f"{ecosystem.name}: a formula depends on the time t, {remedy}")
    if seasonal := unfolded(experiment, links=False).ecosystem._seasonal:
        raise InputError(f'{ecosystem.name}: "{seasonal[0]}" has seasons, {remedy}')
    periods = [event.every for event in ecosystem.events]
    if any(event.every is None or is_uncertain(event.every) or event.until is not None for event in ecosystem.events):
        raise InputError(f"{ecosystem.name}: an event does not recur at a fixed interval for ever, {remedy}")
    known = [float(period) for period in (*periods, *ecosystem._periods, ecosystem.time_step) if period]
    return _Cycles(ensemble, experiment, paths, max(known)) if known else _flows(ensemble, experiment, paths)
