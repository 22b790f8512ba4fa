"""Members of one experiment, from their parameter values to their trajectories."""

import copy
import threading
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris.engine import reference
from osiris.engine.lookout import Lookout, Watch
from osiris.ensemble.settings import Settings
from osiris.ensemble.streams import normals
from osiris.equations.system import System
from osiris.equations.timeline import Floats, Timeline, is_noisy, quiet_timeline, rounded, timeline
from osiris.schema.experiment import Experiment

_BATCH_BYTES = 8 * 2**20
_ONE_AT_A_TIME = threading.Lock()
"""The reference engine changes Python's filters of warnings, which all threads share."""


class Status(IntEnum):
    PENDING = -1
    SUCCESS = 0
    FAILED = 1
    FORBIDDEN_DRAW = 2


class Solver(IntEnum):
    NONE = 0
    DORMAND_PRINCE = 1
    RODAS5P = 2
    SOLVE_IVP = 3
    FIXED_STEPS = 4


class Batch(NamedTuple):
    state: Floats
    """(member, time, output); NaN where the status is not SUCCESS."""
    status: NDArray[np.int8]
    solver: NDArray[np.int8]
    reason: str = ""
    """Why the first member that failed did so."""
    marks: Any = None
    """What the simulator's `screen` made of the members."""


class Simulator:
    """`paths` name the numbers that differ between members, and `times` rise within the forcing's span.

    With `fallback`, a member that the fast engine cannot finish is run again under `solve_ivp`. With `elsewhere`,
    that function runs the members, and nothing is compiled here. `Ensemble.simulator` makes these.
    """

    screen: Callable[[Floats, Timeline, Floats], Floats] | None = None
    """It marks members, from their values, timeline and states, where they are run."""
    watch: Callable[[Floats, Any, Batch], None] | None = None
    """It is shown each batch, with its values and members."""

    def __init__(
        self,
        experiment: Experiment,
        paths: Sequence[str],
        times: Floats,
        settings: Settings,
        fallback: bool,
        elsewhere: Callable[[Floats, Any], Batch] | None = None,
    ) -> None:
        self.experiment, self.paths, self.times = experiment, list(paths), rounded(times)
        self._settings, self._fallback, self._elsewhere = settings, fallback, elsewhere
        self.system = checked_system(experiment)
        self.medians = np.array([experiment.numbers[path] for path in paths], dtype=float).reshape(-1, 1)
        self._timed = [(row, path) for row, path in enumerate(paths) if experiment.is_timed(path)]
        self._paces = [
            (row, path, np.min if keys[-1] == "every" else np.max)
            for row, path in self._timed
            if (keys := experiment.places[path])[-1] == "every" or "rate" in keys[3:]
        ]
        self._ordered = [(row, path) for row, path in enumerate(paths) if path in experiment.ordered_paths]
        self._common = None if self._timed or is_noisy(experiment) else quiet_timeline(experiment)

        self.batch_size = batch_size(experiment, len(paths), len(times) * len(self.system.outputs), settings.engine)
        self._compiled, self._stepped = None, experiment.ecosystem.time_step is not None
        if settings.engine == "fast" and not elsewhere:
            from osiris.engine.fast.compiled import Compiled

            self._compiled = Compiled(experiment, paths)
            central = self._timeline(self.medians, np.array([0]))
            self._attempts = self._compiled.choose_methods(self.medians, central, self.times, settings.rtol)

    def moved(self, experiment: Experiment, times: Floats) -> "Simulator":
        """For the same experiment over another span of the same length. The compiled code is shared."""
        other = copy.copy(self)
        other.experiment, other.times = experiment, rounded(times)
        other._common = self._common and quiet_timeline(experiment)
        return other

    def saving(self, times: Floats) -> "Simulator":
        """For a second look at some members, here and unwatched, at other times."""
        other = copy.copy(self._here if self._elsewhere else self)
        other.times, other.screen, other.watch = rounded(times), None, None
        return other

    @cached_property
    def _here(self) -> "Simulator":
        return Simulator(self.experiment, self.paths, self.times, self._settings, self._fallback)

    def _timeline(self, values: Floats, members: NDArray[np.intp]) -> Timeline:
        if self._common:
            return self._common
        drawn = self.experiment.with_values({path: values[row] for row, path in self._timed})
        return timeline(drawn, partial(normals, self._settings.seed, members))

    def _room_for(self, values: Floats) -> int:
        """The most of these members to run at once. Those that draw short intervals or high rates have more stops."""
        busiest = {path: pick(values[row]) for row, path, pick in self._paces}
        if not busiest:
            return values.shape[1]
        return batch_size(self.experiment.with_values(busiest), 0, 0, "fast")

    def __call__(self, values: Floats, members: range | NDArray[np.intp]) -> Batch:
        """`values` are shaped (path, member). The members' indices choose their noise."""
        batch = (self._elsewhere or self._run)(values, members)
        if self.watch:
            self.watch(values, members, batch)
        return batch

    def _run(self, values: Floats, members: range | NDArray[np.intp]) -> Batch:
        count, given = len(members), values
        allowed = np.broadcast_to(self.experiment.allows({path: values[row] for row, path in self._ordered}), count)
        if not allowed.all():
            values = np.where(allowed, values, self.medians)
        if count > 1 and count > (most := self._room_for(values)):
            parts = [self._run(given[:, at : at + most], members[at : at + most]) for at in range(0, count, most)]
            *tables, reasons, marks = zip(*parts, strict=True)
            state, status, solver = map(np.concatenate, tables)
            reason = next(filter(None, reasons), "")
            return Batch(state, status, solver, reason, np.hstack(marks) if self.screen else None)
        indices = np.arange(members.start, members.stop) if isinstance(members, range) else members
        starts, held = self._timeline(values, indices)

        def rows(table: Floats, chosen: NDArray[np.intp]) -> Floats:
            return table if len(table) == 1 or len(chosen) == count else table[chosen]

        solver = np.full(count, Solver.NONE, dtype=np.int8)
        state = np.empty((count, len(self.times), len(self.system.outputs)))
        left = np.flatnonzero(allowed)
        for method, budget in self._attempts if self._compiled else ():
            if self._compiled and len(left):
                segments = Timeline(rows(starts, left), rows(held, left))
                whole = state if len(left) == count else None
                finished, steps = self._compiled.integrate(
                    method, rows(values.T, left).T, segments, self.times, self._settings.rtol, budget, out=whole
                )
                if whole is None:
                    state[left] = finished
                solver[left[steps >= 0]] = Solver[method.upper().replace("-", "_")]
                left = left[steps < 0]

        reason = ""
        for member in left if self._fallback or not self._compiled else ():
            row = np.array([member])
            try:
                state[member] = self._reference(values[:, member], rows(starts, row)[0], rows(held, row)[0])
                solver[member] = Solver.FIXED_STEPS if self._stepped else Solver.SOLVE_IVP
            except reference.Unfinished as error:
                reason = reason or f"In member {members[member]}, {error}."
        state[solver == Solver.NONE] = np.nan
        status = np.select([~allowed, solver == Solver.NONE], [Status.FORBIDDEN_DRAW, Status.FAILED])
        marks = self.screen(values, Timeline(starts, held), state) if self.screen else None
        return Batch(state, status.astype(np.int8), solver, reason, marks)

    def _reference(self, values: Floats, starts: Floats, held: Floats) -> Floats:
        with _ONE_AT_A_TIME, np.errstate(all="ignore"):
            system = System(self.experiment.with_values(dict(zip(self.paths, values.tolist(), strict=True))))
            return self._integrate(system, values, starts, held)

    def _integrate(self, system: System, values: Floats, starts: Floats, held: Floats) -> Floats:
        rtol, lookout = self._settings.rtol, self._lookout
        watch = partial(Watch, lookout, rtol, values) if lookout else None
        return reference.integrate(system, starts, held, self.times, rtol, self._settings.method, watch)

    @cached_property
    def _lookout(self) -> Lookout | None:
        return Lookout.if_needed(self.experiment, self.paths, self.system)


def batch_size(experiment: Experiment, parameters: int, values: int, engine: str) -> int:
    """The most members to run at once, when each has so many parameters and saves so many values."""
    size = 8 * (values + 3 * parameters + 3 * quiet_timeline(experiment).held.size)
    most = max(1, min(2048, _BATCH_BYTES // size // 8 * 8) or min(8, 16 * _BATCH_BYTES // size))
    return most if engine == "fast" else 1


def checked_system(experiment: Experiment) -> System:
    """The equations at the medians, once it is known that every response can be normalised."""
    with np.errstate(all="ignore"):
        system = System(experiment)
        system.responses.check(experiment.ecosystem.name, system.signals.ordinary_year())
    return system
