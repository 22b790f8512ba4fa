"""The true leading eigenvalue at each saved state of a member, from the model's own equations without noise.

For a flow it is the Jacobian's. Recurring events, seasons or a fixed step make the model a map, and then it is
that of the map over one period from that state.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from osiris._errors import InputError
from osiris.analysis.early_warnings.spectra import size, spectrum
from osiris.analysis.monthly import monthly_obstacle
from osiris.analysis.restarts import with_starts
from osiris.engine.dynamics import Dynamics
from osiris.ensemble.members import Ensemble
from osiris.ensemble.pool import Pool
from osiris.ensemble.settings import Settings
from osiris.ensemble.simulator import checked_system
from osiris.equations.signals import Signals
from osiris.equations.summands import summands, without_chance
from osiris.equations.timeline import Floats, events
from osiris.schema.base import Place
from osiris.schema.events import Event
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Pulses, Ramp
from osiris.schema.values import Value, is_uncertain

Draws = Mapping[str, Floats]
"""Each uncertain number of some members, by its path."""

_NUDGE, _RTOL = 1e-5, 1e-7
_CYCLES = 5
"""A season that comes fewer times than this in a run is a slow change."""
_ENTRIES = 200_000
_GONE = -1e30


def period_of(experiment: Experiment) -> float | None:
    """The time after which all recurring events, pulses and seasons repeat together; None for a flow."""
    span = experiment.forcing._end - experiment.forcing.start
    certain = without_chance(experiment)
    seasons, pulses = Signals(certain).periods, [part.signal for part in summands(certain)]
    recurring: list[Event | Pulses] = [
        *events(experiment),
        *(signal for signal in pulses if isinstance(signal, Pulses)),
    ]
    intervals = [item.every for item in recurring if item.every is not None]
    intervals += experiment.ecosystem._periods + [period for period in seasons if _CYCLES * period <= span]
    if any(is_uncertain(interval) for interval in intervals):
        raise InputError("an event or a season recurs at an uncertain interval, so the members share no period.")
    if step := experiment.ecosystem.time_step:
        intervals.append(step)
    if not intervals:
        return None
    longest = max(intervals)
    turns = math.lcm(*(Fraction(longest / interval).limit_denominator(1000).denominator for interval in intervals))
    whole = all(abs(math.remainder(turns * longest / interval, 1)) < 1e-6 for interval in intervals)
    if not whole or turns * longest > span:
        raise InputError("the events, seasons and steps share no period within the run.")
    return float(turns * longest)


class Truth:
    """Raises InputError, with the reason, for a model whose eigenvalue cannot be had from its stored outputs."""

    def __init__(self, experiment: Experiment, time: Floats, pool: Pool) -> None:
        self._system = system = checked_system(experiment, tallies=False)
        if obstacle := monthly_obstacle(experiment.ecosystem):
            raise InputError("the model has {}. For one, {}.".format(*obstacle))
        if not set(system.states) <= set(system.outputs):
            raise InputError("the run does not store every state of the model.")
        self._columns = [system.outputs.index(name) for name in system.states]
        self._time, self._ensemble = time, Ensemble(Settings(rtol=_RTOL), pool)
        self.period = period_of(experiment)
        self._experiment = without_chance(experiment)
        self._drawn = list(self._experiment.uncertain)
        if self.period is None:
            self._dynamics = Dynamics(self._experiment, self._drawn)
        else:
            self._prepare_map(self.period)

    def passed(self, leading: Floats) -> Any:
        """Whether it is beyond the critical value by more than its own error."""
        return leading > (1e-9 if self.period is None else 1 + 1e-4)

    def leading(self, outputs: Floats, draws: Draws) -> Floats:
        """From (member, time, output), shaped (time, member). Extinct nodes play no part."""
        state = outputs[..., self._columns].transpose(2, 1, 0)
        if self.period is not None:
            return np.array([self._of_map(t, state[:, at], draws, self.period) for at, t in enumerate(self._time)])
        values = np.reshape([draws[path] for path in self._drawn], (-1, len(outputs)))
        if not any(self._experiment.is_timed(path) for path in self._drawn):
            return self._of_flow(self._dynamics, state, values)
        # Dynamics takes ramps and tables at their medians, so each member needs its own.
        members = (self._experiment.with_values(dict(zip(self._drawn, row, strict=True))) for row in values.T.tolist())
        return np.hstack(
            [self._of_flow(Dynamics(own), state[..., [i]], values[:0, [i]]) for i, own in enumerate(members)]
        )

    def _of_flow(self, dynamics: Dynamics, state: Floats, values: Floats) -> Floats:
        count, times, members = state.shape
        state, leading = state.reshape(count, -1), np.empty(times * members)
        step = max(1, _ENTRIES // (count * (count + len(values))))
        for points in np.split(np.arange(len(leading)), range(step, len(leading), step)):
            states = state[:, points]
            jacobian = dynamics.jacobian(states, values[:, points % members], self._time[points // members])[
                ..., :count
            ]
            gone = self._system.living & (states.T == 0)
            jacobian = np.where(gone[:, np.newaxis] | gone[..., np.newaxis], _GONE * np.eye(count), jacobian)
            leading[points] = size(spectrum(jacobian, None)[:, 0], None)
        return np.where(leading > _GONE / 2, leading, np.nan).reshape(times, members)

    def _prepare_map(self, period: float) -> None:
        if self._system.states != list(self._system.experiment.ecosystem.nodes):
            raise InputError("a period's map needs a start for each state, and a node of many states has none.")
        pinned, starts = with_starts(self._experiment.with_parts(_defaults(self._experiment)))
        initial = list(starts.values())
        # A baseline that was left out is the member's own first state, and stays so when the map starts elsewhere.
        self._sources = {path: path for path in self._drawn if path not in initial} | {
            path: path.removesuffix("baseline") + "initial" for path in pinned.uncertain if path not in self._drawn
        }
        first = _during(pinned, pinned.forcing.start, period)
        self._simulator = self._ensemble.simulator(first, np.array([first.forcing._end]), [*initial, *self._sources])

    def _of_map(self, start: float, state: Floats, draws: Draws, period: float) -> Floats:
        """By differences: each state of (state, member) is nudged down in turn, since some have a ceiling."""
        count, members = state.shape
        if start + period > self._experiment.forcing._end + 1e-8:
            return np.full(members, np.nan)
        least = np.where(self._system.living, 0, np.abs(self._system.baseline))[:, np.newaxis]
        nudge = _NUDGE * np.maximum(np.abs(state), least)
        starts = state[:, np.newaxis] - np.eye(count, count + 1, 1)[..., np.newaxis] * nudge[:, np.newaxis]
        values = [*starts.reshape(count, -1), *(np.tile(draws[path], count + 1) for path in self._sources.values())]
        now = _during(self._simulator.experiment, start, period)
        simulator = self._simulator.moved(now, np.array([now.forcing._end]))
        ends = self._ensemble.run(simulator, np.array(values), np.s_[:, 0, self._columns]).reshape(-1, members, count)
        jacobian = (ends[0] - ends[1:]) / np.where(nudge > 0, nudge, np.inf)[..., np.newaxis]
        leading = size(spectrum(jacobian.transpose(1, 2, 0), period)[:, 0], period)
        return np.where(nudge.any(axis=0), leading, np.nan)


def _defaults(experiment: Experiment) -> dict[Place, Any]:
    """What the files leave to follow from the run's span or the first state, written out."""
    forcing = experiment.forcing
    parts: dict[Place, Any] = {}
    for place, part in experiment.parts.items():
        if isinstance(part, Ramp):
            ends = {"from": (part.from_, forcing.start), "to": (part.to, forcing._end)}
            parts |= {(*place, key): Value(usual) for key, (given, usual) in ends.items() if given is None}
            if part.from_ is None and part.to is not None and part.to < forcing.start:
                parts[*place, "from"] = Value(part.to)
        elif isinstance(part, Event | Pulses) and part.every is not None and part.time is None:
            parts[*place, "time"] = Value(forcing.start + part.every)
    for name, node in experiment.ecosystem.nodes.items():
        if node._traits.baseline_is_start and not experiment.ecosystem.patches:
            parts["ecosystem", "nodes", name, "baseline"] = node.initial or Value(1)
    return parts


def _during(experiment: Experiment, start: float, period: float) -> Experiment:
    """A saved state is that after the events of its time, so the period starts just too late for them."""
    start += max(1e-8, 2e-3 * (experiment.ecosystem.time_step or 0))
    return experiment.with_parts({("forcing", "start"): start, ("forcing", "end"): start + period})
