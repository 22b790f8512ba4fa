"""What a step of each method costs. It is counted, not timed, so that a choice is the same on every run and machine."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from osiris.engine.fast.program import cost
from osiris.engine.fast.sparsity import Pattern
from osiris.engine.fast.tableaus import EXPLICIT, METHODS, STIFF
from osiris.engine.graph.expressions import Level
from osiris.engine.graph.tracing import Trace
from osiris.equations.timeline import Floats, Timeline

_FAST = 3
"""A state is fast if it relaxes by so many e-folds between two stops."""
_MANY_STOPS = 8


class Costs(NamedTuple):
    """In multiplications."""

    steps: dict[str, int]
    entering: int
    """A segment."""


def between_stops(timeline: Timeline) -> float:
    """The mean time, or 0 in a run that is smooth but for a few."""
    count = len(np.unique(timeline.starts)) - 1
    return float(np.ptp(timeline.starts)) / count if count >= _MANY_STOPS else 0.0


def fast_states(trace: Trace, parameters: list[float], held: Floats, interval: float) -> set[int]:
    """To judge by one member at its start."""
    graph, inputs = trace.graph, (trace.parameters, trace.held, trace.elapsed, trace.tolerance)
    given, values = [node for item in inputs for node in trace.nodes(item)], [*parameters, *held, 0.0, 1e-6]
    initial = graph.function(given, trace.nodes(trace.system.initial))(values)
    slopes = [row.get(at, graph.zero) for at, row in enumerate(trace.jacobian[: trace.system.moving])]
    diagonal = graph.function(given + trace.nodes(trace.state), slopes)([*values, *initial])
    return set(np.flatnonzero(-diagonal * interval > _FAST).tolist())


def counted(trace: Trace, plans: Mapping[str, tuple[Pattern, int]]) -> Costs:
    """They are rough, and do not credit the explicit method with all its economies, as its errors are the largest."""
    graph, size, margins = trace.graph, trace.system.moving, trace.switches.margins
    rate = cost(graph, graph.needed(trace.rate, above=Level.SEGMENT))
    clock, stage = rate - cost(graph, graph.needed(trace.rate, above=Level.TIME)), rate + 15 * size + 60
    watch = 8 * cost(graph, graph.needed(margins, above=Level.SEGMENT)) + 100 * len(margins)
    steps = {EXPLICIT: 7 * stage + watch}
    for method, (pattern, factorising) in plans.items():
        stages = 11 * stage if method == STIFF else 14 * stage + 3 * clock + 360 * size
        steps[method] = stages + watch + factorising + 5 * len(METHODS[method].c) * len(pattern.column) // 2
    return Costs(steps, 10 * clock + stage)
