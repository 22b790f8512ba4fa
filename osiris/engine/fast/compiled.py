"""The fast engine: an experiment compiled, with the method that suits it."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris import _limits
from osiris._progress import doing
from osiris.engine.fast import integrator
from osiris.engine.fast.cache import digest
from osiris.engine.fast.memo import Memo
from osiris.engine.fast.program import Program, cost
from osiris.engine.fast.slots import LANES, Calls, Lane, Slots
from osiris.engine.fast.sparsity import Pattern, plan
from osiris.engine.fast.tableaus import METHODS
from osiris.engine.graph.expressions import Level
from osiris.engine.graph.tracing import Trace
from osiris.equations.cohorts import NO_COHORTS, Cohorts
from osiris.equations.timeline import Floats, Timeline
from osiris.schema.experiment import Experiment

EXPLICIT, STIFF, FIXED = METHODS


class _Outline(NamedTuple):
    """What a run must know of the system, beside its program."""

    outputs: int
    stepped: bool
    monthly: bool
    cohorts: Cohorts


def prepare() -> None:
    """Unless the engine is kept, start to compile it while other work goes on. Only the types matter here."""
    row, table, block = (np.zeros((0,) * axes) for axes in (1, 2, 3))
    slots, calls = (kind._make([0] * len(kind._fields)) for kind in (Slots, Calls))
    model = table, row, slots, calls, plan([[]])[0], NO_COHORTS
    inputs, results = (table, table, block, row), (block, row.astype(np.int64), table)
    integrator.prepare(*model, METHODS[STIFF], 0.0, 0, *inputs, np.zeros(LANES, Lane), *results)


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
        system = self.trace.system
        return _Outline(len(system.outputs), self.trace.stepped, system.month is not None, system.cohorts)

    @cached_property
    def _plan(self) -> tuple[Pattern, int]:
        return plan(self.trace.dependencies[: self.trace.system.moving], self.trace.system.patch)

    @property
    def _step_costs(self) -> dict[str, int]:
        return self._memo("costs", self._counted_costs)

    def _counted_costs(self) -> dict[str, int]:
        """Counted, not timed, so that the choice of method is the same on every run and every machine."""
        graph, (pattern, factorising) = self.trace.graph, self._plan
        stage = cost(graph, graph.needed(self.trace.rate, above=Level.SEGMENT)) + 15 * self.trace.system.moving + 60
        margins = self.trace.switches.margins
        watch = 8 * cost(graph, graph.needed(margins, above=Level.SEGMENT)) + 100 * len(margins)
        return {EXPLICIT: 7 * stage + watch, STIFF: 11 * stage + watch + factorising + 20 * len(pattern.column)}

    @property
    def _jacobian_is_cheap(self) -> bool:
        return self._step_costs[STIFF] < 30 * self._step_costs[EXPLICIT]

    def program(self, method: str) -> Program:
        with_jacobian = method == STIFF or (method == EXPLICIT and self._jacobian_is_cheap)

        def written() -> Program:
            with doing("Writing the model's code"):
                return Program(self.trace, self._plan[0] if with_jacobian else None)

        return self._memo(f"program {with_jacobian}", written)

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
        inputs = (np.require(item, float, "C") for item in (parameters, *timeline, times))
        results = out, steps, np.empty((0, 0)) if carried is None else carried
        stepping = METHODS[method], float(rtol), int(budget)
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
        costs = self._step_costs

        def steps(method: str, budget: float) -> int:
            return int(self.integrate(method, parameters, timeline, times, rtol, int(budget))[1][0])

        def break_even(stiff_steps: int) -> float:
            return min(stiff_steps * costs[STIFF] / costs[EXPLICIT], _limits.STEPS)

        segments = timeline.starts.shape[1]
        explicit = steps(EXPLICIT, break_even(segments + 10))
        if explicit < 0:
            stiff = steps(STIFF, _limits.STEPS)
            explicit = steps(EXPLICIT, break_even(stiff if stiff >= 0 else _limits.STEPS))
            if explicit < 0:
                return [(STIFF, _limits.STEPS)]
        return [(EXPLICIT, min(30 * explicit + 10_000, _limits.STEPS)), (STIFF, _limits.STEPS)]
