"""The fast engine: an experiment compiled, with the method that suits it."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris import _limits
from osiris._cache import digest
from osiris._progress import doing
from osiris.engine.fast import integrator
from osiris.engine.fast.costs import Costs, counted
from osiris.engine.fast.matrices import MANY_STOPS, Matrix, matrices
from osiris.engine.fast.memo import Memo
from osiris.engine.fast.program import Program
from osiris.engine.fast.slots import LANES, Calls, Lane, Slots
from osiris.engine.fast.sparsity import plan
from osiris.engine.fast.tableaus import EXPLICIT, FIXED, METHODS, PARTLY_STIFF, STIFF
from osiris.engine.graph.expressions import Level
from osiris.engine.graph.tracing import Trace
from osiris.equations.cohorts import NO_COHORTS, Cohorts
from osiris.equations.timeline import Floats, Timeline, quiet_timeline
from osiris.schema.experiment import Experiment


class _Outline(NamedTuple):
    """What a run must know of the system, beside its program."""

    outputs: int
    stepped: bool
    monthly: bool
    cohorts: Cohorts
    has_thresholds: bool
    """Whether a switch reads a state. It then sees that state's error at once, and none can be forgiven."""


def prepare() -> None:
    """Unless the engine is kept, start to compile it while other work goes on. Only the types matter here."""
    row, table, block = (np.zeros((0,) * axes) for axes in (1, 2, 3))
    slots, calls = (kind._make([0] * len(kind._fields)) for kind in (Slots, Calls))
    model = table, row, slots, calls, plan([[]])[0], NO_COHORTS
    inputs, results = (table, table, block, row), (block, row.astype(np.int64), table)
    integrator.prepare(*model, METHODS[STIFF], 0.0, 0, 0, *inputs, np.zeros(LANES, Lane), *results)


class Compiled:
    """`paths` name the numbers that differ between members. All that needs the `trace` goes through the memo."""

    def __init__(self, experiment: Experiment, paths: Sequence[str]) -> None:
        prepare()
        self._experiment, self._paths, self._memo = experiment, paths, Memo(experiment, paths)
        self._outline = self._memo("outline", self._outlined)

    @cached_property
    def trace(self) -> Trace:
        with doing("Tracing the model's equations"):
            return Trace(self._experiment, self._paths, watched=True)

    def _outlined(self) -> _Outline:
        trace, system = self.trace, self.trace.system
        thresholds = any(trace.graph.level[margin] == Level.STATE for margin in trace.switches.margins)
        return _Outline(len(system.outputs), trace.stepped, system.month is not None, system.cohorts, thresholds)

    @cached_property
    def _plans(self) -> dict[str, Matrix]:
        medians = [self._experiment.numbers[path] for path in self._paths]
        return matrices(self.trace, list(medians), quiet_timeline(self._experiment))

    @property
    def _costs(self) -> Costs:
        return self._memo("costs", lambda: counted(self.trace, self._plans))

    def program(self, method: str) -> Program:
        """The explicit method shares that of the method which it races first, unless its Jacobian is very dear."""
        if method == EXPLICIT:
            costs = self._costs.steps
            rival = PARTLY_STIFF if PARTLY_STIFF in costs else STIFF
            method = rival if costs[rival] < 30 * costs[EXPLICIT] else method

        def written() -> Program:
            with doing("Writing the model's code"):
                return Program(self.trace, self._plans[method] if METHODS[method].gamma else None)

        return self._memo(f"program {method}", written)

    def _patience(self, method: str, alike: bool) -> int:
        """Lanes enter a segment once their waiting has cost as much as that does. Cohorts age in all lanes at once.

        As measured, the W-method does best never to wait, and short steps always to, if all members stop `alike`.
        """
        if method == FIXED or self._outline.monthly:
            return LANES * _limits.STEPS
        steps = self._costs.entering / self._costs.steps[method]
        return 0 if method == PARTLY_STIFF else LANES * _limits.STEPS if alike and steps > 4 else int(LANES * steps)

    def integrate(
        self,
        method: str,
        parameters: Floats,
        timeline: Timeline,
        times: Floats,
        rtol: float,
        budget: int = _limits.STEPS,
        out: Floats | None = None,
        carried: Floats | None = None,
    ) -> tuple[Floats, NDArray[np.int64]]:
        """From `parameters` (parameter, member), the outputs (member, time, output) and each member's steps.

        The steps are −1 for a member that could not finish. Each starts from its row of `carried`, and leaves its
        end there, as in `reference.integrate`.
        """
        program, members = self.program(method), parameters.shape[1]
        if out is None:
            out = np.empty((members, len(times), self._outline.outputs))
        # Between monthly stops the explicit method runs at the edge of its stability. A web at rest then wavers by the
        # whole tolerance, and a closer one costs hardly a step.
        rtol = rtol / 4 if method == EXPLICIT and self._outline.monthly else rtol
        steps = np.empty(members, dtype=np.int64)
        model = (
            program.work(),
            program.constants,
            program.slots,
            program.calls,
            program.pattern,
            self._outline.cohorts,
        )
        inputs = (np.require(item, float, "C") for item in (parameters[program.order], *timeline, times))
        results = out, steps, np.empty((0, 0)) if carried is None else carried
        tableau = METHODS[method]._replace(forgiving=0.0) if self._outline.has_thresholds else METHODS[method]
        stepping = tableau, float(rtol), int(budget), self._patience(method, len(timeline.starts) == 1)
        integrator.integrate(*model, *stepping, *inputs, np.zeros(LANES, Lane), *results)
        return out, steps

    def methods(self, parameters: Floats, timeline: Timeline, times: Floats, rtol: float) -> list[tuple[str, int]]:
        """What `choose_methods` gives, from the memo if it has run this very race."""
        tables = [np.asarray(table, float) for table in (parameters, *timeline, times)]
        race = digest(rtol, *(part for table in tables for part in (table.shape, table.tobytes())))
        with doing("Choosing a method"):
            return self._memo(f"race {race}", lambda: self.choose_methods(parameters, timeline, times, rtol))

    def choose_methods(
        self, parameters: Floats, timeline: Timeline, times: Floats, rtol: float
    ) -> list[tuple[str, int]]:
        """Race the methods on one member. Give those to try on every member, in order, each with its most steps."""
        if self._outline.stepped:
            return [(FIXED, 0)]
        costs, segments = self._costs.steps, timeline.starts.shape[1]

        def steps(method: str, budget: float) -> int:
            return int(self.integrate(method, parameters, timeline, times, rtol, int(min(budget, _limits.STEPS)))[1][0])

        def first(method: str, count: int, margin: int) -> list[tuple[str, int]]:
            return [(method, min(margin * count + 10_000, _limits.STEPS)), (STIFF, _limits.STEPS)]

        least = (segments + 10) * min(cost for method, cost in costs.items() if method != EXPLICIT)
        if (explicit := steps(EXPLICIT, least / costs[EXPLICIT])) >= 0:
            return first(EXPLICIT, explicit, 30)
        best, spent = [(STIFF, _limits.STEPS)], costs[STIFF] * _limits.STEPS
        transients = (segments + 10) * rtol**-0.2
        partly = steps(PARTLY_STIFF, 3 * transients) if PARTLY_STIFF in costs else -1
        if partly >= 0:
            best, spent = first(PARTLY_STIFF, partly, 10), partly * costs[PARTLY_STIFF]
        # The whole Jacobian is slow to compile, so it races only if it may win. Where the steps are about those that
        # the transients call for, it would save none.
        if segments < MANY_STOPS:
            fewest: float = 20
        else:
            fewest = segments if partly < transients / 4 else partly if partly < transients else transients / 4
        may_win = partly < 0 or costs[STIFF] < costs[PARTLY_STIFF] or spent > fewest * costs[STIFF]
        if may_win and (stiff := steps(STIFF, spent / costs[STIFF])) >= 0:
            best, spent = [(STIFF, _limits.STEPS)], stiff * costs[STIFF]
        explicit = steps(EXPLICIT, spent / costs[EXPLICIT])
        if explicit >= 0 and partly >= 0 and self._experiment.ecosystem.patches:
            # Where k falls to 0 in a patch that migrants refill, a member stays stiff. It is handed on once that pays.
            most = max(1.25 * explicit, partly * costs[PARTLY_STIFF] / costs[EXPLICIT])
            return [(EXPLICIT, int(most)), *first(PARTLY_STIFF, partly, 10)]
        return best if explicit < 0 else first(EXPLICIT, explicit, 30)
