"""Watching the members of a simulator as they are run, in any order, with a bounded memory of them."""

import threading
from functools import cached_property
from itertools import chain, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osiris._progress import doing
from osiris.ensemble.doubts.ceilings import Ceilings, Overflows
from osiris.ensemble.doubts.collapses import Collapses, exposed
from osiris.ensemble.doubts.crowding import Crowding
from osiris.ensemble.doubts.dips import Dips
from osiris.ensemble.doubts.runaways import WHOLLY_SEEN, Runaways
from osiris.ensemble.doubts.shortfalls import Shortfalls
from osiris.ensemble.doubts.steps import Steps, euler_nodes
from osiris.ensemble.doubts.traced import NUMBERS_AT_ONCE, Traced
from osiris.ensemble.doubts.wording import Doubt
from osiris.ensemble.simulator import Batch, Simulator, Solver, Status
from osiris.equations.timeline import Floats, Timeline

_MOST_DIPPING, _MOST_STEPPED, _MOST_RISEN = 2000, 8, 16


class _Screen:
    """It marks the members that deserve a closer look."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator, experiment = simulator, simulator.experiment
        nodes = exposed(simulator) if experiment.forcing.stressors else []
        self.dips = Dips(self.traced, nodes) if nodes else None
        self.steps = Steps(simulator, self.traced) if euler_nodes(simulator.system) else None

    @cached_property
    def traced(self) -> Traced:
        return Traced(self._simulator.experiment, self._simulator.paths)

    def __call__(self, values: Floats, timeline: Timeline, state: Floats) -> Floats:
        """Whether each member's k comes near 0, and how stiff it is for a fixed step."""
        marks = np.zeros((2, len(state)))
        if self.dips:
            marks[0] = self.dips.members(values, timeline)
        if self.steps:
            marks[1] = self.steps.stiffness(values, timeline, state)
        return marks


def screened(*recipe: Any) -> Simulator:
    """A simulator for a cluster's worker, so that members are marked where they run."""
    simulator = Simulator(*recipe)
    simulator.screen = _Screen(simulator)
    return simulator


class _Kept:
    """The runs of lowest rank, and then of lowest index. Which those are does not depend on the order of arrival."""

    def __init__(self, most: int, paths: int) -> None:
        self._most, self.seen, self._table = most, 0, np.empty((3 + paths, 0))

    def add(self, values: Floats, members: Any, chosen: Any, rank: Any = 0) -> None:
        if not chosen.any():
            return
        self.seen += int(chosen.sum())
        # An analysis runs one member many times, with other values.
        keys = np.array(np.broadcast_arrays(rank, members, values.sum(axis=0)), dtype=float)
        if self._table.shape[1] == self._most:
            chosen = chosen & ((keys[0] < self._table[0, -1]) | (keys[1] <= self._table[1, -1]))
        if chosen.any():
            table = np.hstack([self._table, np.vstack([keys[:, chosen], values[:, chosen]])])
            self._table = table[:, np.lexsort(table[2::-1])[: self._most]]

    @property
    def runs(self) -> tuple[Floats, NDArray[np.intp]]:
        return self._table[3:], self._table[1].astype(np.intp)


class Watch:
    """From now on it sees every member that the `simulator` runs."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator, self._lock, self.seen = simulator, threading.Lock(), 0
        self._screen, self._runaways = _Screen(simulator), Runaways(simulator)
        simulator.screen, simulator.watch = self._screen, self._see
        system, paths = simulator.system, len(simulator.paths)
        self._dipping = _Kept(min(_MOST_DIPPING, 2 * NUMBERS_AT_ONCE // (paths + 1) + 1), paths)
        self._failed = _Kept(1, paths)
        self._risen = [
            (kind(simulator), _Kept(_MOST_RISEN, paths)) for kind in (Ceilings, Overflows, Crowding, Shortfalls)
        ]
        self._stepped = [_Kept(_MOST_STEPPED, paths) for _ in ("stiffest", "ruined", "first")]
        mortal = [system.states[at] for at in euler_nodes(system) if system.living[at] and system.initial[at] > 0]
        self._mortal = [system.outputs.index(name) for name in mortal]

    def recall(self, values: Floats, members: range, state: Floats, status: NDArray[np.int8]) -> None:
        """See members that an earlier attempt at this run has stored."""
        values = np.where(status == Status.FORBIDDEN_DRAW, self._simulator.medians, values)
        marks = self._screen(values, self._simulator._timeline(values, np.array(members)), state)
        self._see(values, members, Batch(state, status, np.full_like(status, Solver.NONE), marks=marks))

    def _see(self, values: Floats, members: Any, batch: Batch) -> None:
        succeeded, ran = batch.status == Status.SUCCESS, batch.status <= Status.FAILED
        dipping, stiffness = batch.marks
        with self._lock:
            self.seen += len(members)
            self._runaways.see(values, members, batch.state)
            self._dipping.add(values, members, succeeded & (dipping > 0))
            self._failed.add(values, members, ran & ~succeeded)
            for risen, kept in self._risen:
                kept.add(values, members, succeeded & risen.members(values, batch.state))
            if self._screen.steps:
                stiffest, ruined, first = self._stepped
                stiffest.add(values, members, ran, -stiffness)
                ruined.add(values, members, ran & ~(batch.state[:, -1, self._mortal] > 0).all(axis=1))
                first.add(values, members, ran)

    @doing("Looking for what to warn of")
    def doubts(self, noun: str = "members", whole: bool = True) -> list[Doubt]:
        """Look closely at the runs that were kept. They are counted as `noun`, and may not be the `whole` of them."""
        screen, doubts, numbered = self._screen, [], self.seen > 1 and noun == "members"

        def share(count: int, qualifier: str) -> str:
            if not whole:
                return f", in {count:,} or more of the {noun}"
            return f", in {qualifier}{count:,} of {self.seen:,} {noun}" if self.seen > 1 else ""

        if screen.steps and any(kept.seen for kept in self._stepped):
            in_turn = chain(*zip_longest(*(np.vstack(kept.runs).T for kept in self._stepped)))
            table = np.transpose(list({run.tobytes(): run for run in in_turn if run is not None}.values()))
            # Any collapse or runaway may then be the steps' doing.
            if doubt := screen.steps.doubt(table[:-1], table[-1].astype(np.intp), numbered):
                return [doubt]
        if screen.dips and (dipping := self._dipping.seen):
            collapses = Collapses(self._simulator, screen.traced, screen.dips)
            collapses.examine(*self._dipping.runs)
            if collapses.fallen:
                count = round(collapses.fallen * dipping / collapses.examined)
                doubts.append(collapses.doubt(share(count, "about " * (collapses.examined < dipping)), numbered))
        looked = (risen.doubt(screen.traced, *kept.runs, numbered) for risen, kept in self._risen if kept.seen)
        doubts += filter(None, looked)
        failed_so = bool(self._failed.seen) and self._runaways.follow(*self._failed.runs)
        if self._runaways.first:
            count = self._runaways.count + failed_so
            doubts.append(
                self._runaways.doubt(
                    share(count, "at least " * (self._failed.seen > 1 or self.seen > WHOLLY_SEEN)), numbered
                )
            )
        return doubts


def median_step_doubts(simulator: Simulator) -> list[Doubt]:
    """What a single run would be told of its fixed step."""
    if not euler_nodes(simulator.system):
        return []
    steps = Steps(simulator, Traced(simulator.experiment, simulator.paths))
    return [doubt] if (doubt := steps.doubt(simulator.medians, np.array([0]), ensemble=False)) else []
