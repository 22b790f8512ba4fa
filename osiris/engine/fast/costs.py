"""What a step of each method costs. It is counted, not timed, so that a choice is the same on every run and machine."""

from collections.abc import Mapping
from typing import NamedTuple

from osiris.engine.fast.matrices import Matrix
from osiris.engine.fast.program import cost
from osiris.engine.fast.tableaus import EXPLICIT, METHODS, STIFF
from osiris.engine.graph.expressions import Level
from osiris.engine.graph.tracing import Trace


class Costs(NamedTuple):
    """In multiplications."""

    steps: dict[str, int]
    entering: int
    """A segment, ahead of other lanes: they will have to fit the clock again, and to wait in their turn."""


def counted(trace: Trace, plans: Mapping[str, Matrix]) -> Costs:
    """They are rough, and do not credit the explicit method with all its economies, as its errors are the largest."""
    graph, size, margins = trace.graph, trace.system.moving, trace.switches.margins
    rate = cost(graph, graph.needed(trace.rate, above=Level.SEGMENT))
    clock, stage = rate - cost(graph, graph.needed(trace.rate, above=Level.TIME)), rate + 15 * size + 60
    watch = 8 * cost(graph, graph.needed(margins, above=Level.SEGMENT)) + 100 * len(margins)
    steps = {EXPLICIT: 7 * stage + watch}
    for method, (pattern, factorising, _) in plans.items():
        stages = 11 * stage if method == STIFF else 14 * stage + 3 * clock + 360 * size
        steps[method] = stages + watch + factorising + 5 * len(METHODS[method].c) * len(pattern.column) // 2
    return Costs(steps, 60 * clock + stage)
