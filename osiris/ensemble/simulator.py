"""Members of one experiment, from their parameter values to their trajectories."""

import copy
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import IntEnum
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris.engine import reference
from osiris.engine.lookout import Lookout, Watch
from osiris.ensemble.burn_in import BurnIn, Rejections, Settled, out_of_bounds
from osiris.ensemble.settings import Settings
from osiris.ensemble.streams import normals
from osiris.equations.ecosim.checks import check_multipliers
from osiris.equations.system import System
from osiris.equations.timeline import Floats, Timeline, is_noisy, quiet_timeline, rounded, timeline
from osiris.schema.experiment import Experiment

Flags = NDArray[np.bool_]
_BATCH_BYTES = 8 * 2**20
_ONE_AT_A_TIME = threading.Lock()
"""The reference engine changes Python's filters of warnings, which all threads share."""
_CHECKED: deque[tuple[Experiment, bool, System]] = deque(maxlen=3)


class Status(IntEnum):
    PENDING = -1
    SUCCESS = 0
    FAILED = 1
    FORBIDDEN_DRAW = 2
    REJECTED = 3


class Solver(IntEnum):
    NONE = 0
    DORMAND_PRINCE = 1
    RODAS5P = 2
    SOLVE_IVP = 3
    FIXED_STEPS = 4
    W_METHOD = 5


class Batch(NamedTuple):
    state: Floats
    """(member, time, output); NaN where the status is not SUCCESS."""
    status: NDArray[np.int8]
    solver: NDArray[np.int8]
    reason: str = ""
    """Why the first member that failed did so."""
    marks: Any = None
    """What the simulator's `screen` made of the members."""
    settled: Floats | None = None
    """(member, output): after a burn-in, the shares of the balance by which `state` has been divided."""


class Simulator:
    """`paths` name the numbers that differ between members, and `times` rise within the forcing's span.

    With `fallback`, a member that the fast engine cannot finish is run again under `solve_ivp`. With `elsewhere`,
    that function runs the members, and nothing is compiled here. `Ensemble.simulator` makes these, and one that
    is `unsettled` runs the legs of another's burn-in.
    """

    screen: Callable[[Floats, Timeline, Floats], Floats] | None = None
    """It marks members, from their values, timeline and states, where they are run."""
    watch: Callable[[Floats, Any, Batch], None] | None = None
    """It is shown each batch, with its values and members."""
    rejections: Rejections | None = None
    """It is shown how each batch fared in a burn-in."""
    _until = np.inf

    def __init__(
        self,
        experiment: Experiment,
        paths: Sequence[str],
        times: Floats,
        settings: Settings,
        fallback: bool,
        elsewhere: Callable[[Floats, Any], Batch] | None = None,
        unsettled: bool = False,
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

        self._burn_in = (
            BurnIn(experiment, paths, self.system) if experiment.ecosystem.burn_in and not unsettled else None
        )
        if self._burn_in and not elsewhere:
            # No step is longer than the span that was compiled for.
            leg, years = max(self._burn_in.legs, key=lambda leg: len(leg[1]))
            own = [paths[row] for row in self._burn_in.rows]
            unforced = Simulator(leg, own, years, settings, fallback, unsettled=True)
            self._legs = [unforced.moved(*leg)._race() for leg in self._burn_in.legs]

        held = len(times) * len(self.system.outputs) + (self._burn_in.numbers if self._burn_in else 0)
        self.batch_size = batch_size(experiment, len(paths), held, settings.engine)
        if self._burn_in and settings.engine == "fast":
            # Few may be kept, and they should still fill the lanes.
            self.batch_size = min(3 * self.batch_size, 2048)
        self._compiled, self._stepped = None, experiment.ecosystem.time_step is not None
        if settings.engine == "fast" and not elsewhere:
            from osiris.engine.fast.compiled import Compiled

            self._compiled = Compiled(experiment, paths)
            self._race()

    def _race(self) -> "Simulator":
        if self._compiled:
            central = self._timeline(self.medians, np.array([0]))
            self._attempts = self._compiled.methods(self.medians, central, self.times, self._settings.rtol)
        return self

    def moved(self, experiment: Experiment, times: Floats) -> "Simulator":
        """For the same experiment over another span that is no longer. The compiled code is shared."""
        other = copy.copy(self)
        other.experiment, other.times = experiment, rounded(times)
        other._common = self._common and quiet_timeline(experiment)
        return other

    def saving(self, times: Floats) -> "Simulator":
        """For a second look at some members, here and unwatched, at other times."""
        other = copy.copy(self._here if self._elsewhere else self)
        other.times, other.screen, other.watch, other.rejections = rounded(times), None, None, None
        return other

    def glancing(self, times: Floats) -> "Simulator":
        """Like `saving`, for a look that needs few digits, and that need not know how the members end."""
        other = self.saving(times)
        other._settings, other._until = replace(self._settings, rtol=max(self._settings.rtol, Settings.rtol)), times[-1]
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
        if self.rejections and batch.settled is not None:
            self.rejections.see(members, batch.settled)
        return batch

    def _run(self, values: Floats, members: range | NDArray[np.intp]) -> Batch:
        count, given = len(members), values
        allowed = np.broadcast_to(self.experiment.allows({path: values[row] for row, path in self._ordered}), count)
        if not allowed.all():
            values = np.where(allowed, values, self.medians)
        if count > 1 and count > (most := self._room_for(values)):
            parts = [self._run(given[:, at : at + most], members[at : at + most]) for at in range(0, count, most)]
            *tables, reasons, marks, shares = zip(*parts, strict=True)
            state, status, solver = map(np.concatenate, tables)
            reason = next(filter(None, reasons), "")
            marked = np.hstack(marks) if self.screen else None
            return Batch(state, status, solver, reason, marked, np.vstack(shares) if self._burn_in else None)
        indices = np.arange(members.start, members.stop) if isinstance(members, range) else members
        segments, shares = self._timeline(values, indices).until(self._until), None
        rejected: Any = False
        if self._burn_in:
            shares, carried, kept, unsettled = self._settle(self._burn_in, values, indices, allowed)
            state, solver, reason = self._advance(values, indices, segments, kept, carried)
            state /= shares[:, np.newaxis]
            reason, rejected = unsettled or reason, out_of_bounds(shares).any(axis=1)
        else:
            state, solver, reason = self._advance(values, indices, segments, allowed)
        fates = [~allowed, rejected, solver == Solver.NONE], [Status.FORBIDDEN_DRAW, Status.REJECTED, Status.FAILED]
        marks = self.screen(values, segments, state) if self.screen else None
        return Batch(state, np.select(*fates).astype(np.int8), solver, reason, marks, shares)

    def _settle(self, burn_in: BurnIn, values: Floats, members: NDArray[np.intp], allowed: Flags) -> Settled:
        def advance(leg: int, left: NDArray[np.intp], carried: Floats) -> tuple[Floats, str]:
            simulator, own = self._legs[leg], values[:, left][burn_in.rows]
            segments, every = simulator._timeline(own, members[left]), np.ones(len(left), dtype=bool)
            state, _, reason = simulator._advance(own, members[left], segments, every, carried)
            return state, reason and f"{reason} That was in the burn-in."

        # A member that is here several times, under forcings that differ, settles once.
        _, first, again = np.unique(members, return_index=True, return_inverse=True)
        own, each, twin = values[burn_in.rows], np.arange(len(members)), first[again]
        twin = np.where((own == own[:, twin]).all(axis=0) & (allowed == allowed[twin]), twin, each)
        shares, carried, kept, reason = burn_in(advance, allowed & (twin == each))
        return Settled(shares[twin], carried[twin], kept[twin], reason)

    def _advance(
        self, values: Floats, members: NDArray[np.intp], line: Timeline, wanted: Flags, carried: Floats | None = None
    ) -> tuple[Floats, NDArray[np.int8], str]:
        """The states, the solvers and the first failure of the members that are `wanted`, from and into `carried`."""
        count, (starts, held) = len(members), line

        def rows(table: Floats, chosen: NDArray[np.intp]) -> Floats:
            return table if len(table) == 1 or len(chosen) == count else table[chosen]

        solver = np.full(count, Solver.NONE, dtype=np.int8)
        state = np.empty((count, len(self.times), len(self.system.outputs)))
        left = np.flatnonzero(wanted)
        for method, budget in self._attempts if self._compiled else ():
            if self._compiled and len(left):
                segments = Timeline(rows(starts, left), rows(held, left))
                whole = state if len(left) == count else None
                ends = None if carried is None else carried[left]
                finished, steps = self._compiled.integrate(
                    method, rows(values.T, left).T, segments, self.times, self._settings.rtol, budget, whole, ends
                )
                if carried is not None and ends is not None:
                    carried[left[steps >= 0]] = ends[steps >= 0]
                if whole is None:
                    state[left] = finished
                solver[left[steps >= 0]] = Solver[method.upper().replace("-", "_")]
                left = left[steps < 0]

        reason = ""
        for member in left if self._fallback or not self._compiled else ():
            row, end = np.array([member]), None if carried is None else carried[member]
            try:
                state[member] = self._reference(values[:, member], rows(starts, row)[0], rows(held, row)[0], end)
                solver[member] = Solver.FIXED_STEPS if self._stepped else Solver.SOLVE_IVP
            except reference.Unfinished as error:
                reason = reason or f"In member {members[member]}, {error}."
        state[solver == Solver.NONE] = np.nan
        return state, solver, reason

    def _reference(self, values: Floats, starts: Floats, held: Floats, carried: Floats | None = None) -> Floats:
        with _ONE_AT_A_TIME, np.errstate(all="ignore"):
            system = System(self.experiment.with_values(dict(zip(self.paths, values.tolist(), strict=True))))
            return self._integrate(system, values, starts, held, carried)

    def _integrate(
        self, system: System, values: Floats, starts: Floats, held: Floats, carried: Floats | None = None
    ) -> Floats:
        rtol, lookout = self._settings.rtol, self._lookout
        watch = partial(Watch, lookout, rtol, values) if lookout else None
        return reference.integrate(system, starts, held, self.times, rtol, self._settings.method, watch, carried)

    @cached_property
    def _lookout(self) -> Lookout | None:
        return Lookout.if_needed(self.experiment, self.paths, self.system)


def batch_size(experiment: Experiment, parameters: int, values: int, engine: str) -> int:
    """The most members to run at once, when each has so many parameters and saves so many values."""
    size = 8 * (values + 3 * parameters + 3 * quiet_timeline(experiment).held.size)
    most = max(1, min(2048, _BATCH_BYTES // size // 8 * 8) or min(8, 16 * _BATCH_BYTES // size))
    return most if engine == "fast" else 1


def checked_system(experiment: Experiment, tallies: bool = True) -> System:
    """The equations at the medians, once it is known that every response and multiplier can be normalised.

    A command asks for them many times, so the last few are kept.
    """
    for known, its_tallies, system in list(_CHECKED):
        if known is experiment and its_tallies == tallies:
            return system
    with np.errstate(all="ignore"):
        system = System(experiment, tallies)
        system.responses.check(experiment.ecosystem.name, system.signals.ordinary_year())
        check_multipliers(experiment.ecosystem, system)
    _CHECKED.append((experiment, tallies, system))
    return system
