"""Which entries of the Jacobian each implicit method has in its matrix."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from osiris.engine.fast.sparsity import Pattern, plan
from osiris.engine.fast.tableaus import PARTLY_STIFF, STIFF
from osiris.engine.graph.tracing import Trace
from osiris.equations.timeline import Timeline

_FAST = 3
"""A state is fast if it relaxes by so many e-folds between two stops."""
MANY_STOPS = 8


class Matrix(NamedTuple):
    pattern: Pattern
    factorising: int
    """Its cost, in multiplications."""
    staying: Mapping[int, int] = {}
    """The states whose dispersal it leaves out, each with the node of its outflow. That goes from the diagonal too, or
    the method would not conserve biomass."""


def matrices(trace: Trace, parameters: list[float], timeline: Timeline) -> dict[str, Matrix]:
    """Where few states are fast, the W-method's has only their rows and columns, and the diagonal.

    It has no slow dispersal either, so that each patch is factorised alone. To judge by one member at its start.
    """
    system, graph = trace.system, trace.graph
    rows, patch = trace.dependencies[: system.moving], system.patch
    found = {STIFF: Matrix(*plan(rows, patch))}
    segments = len(np.unique(timeline.starts)) - 1
    smooth = segments < MANY_STOPS
    # Long steps gain too little from it, unless patches in a ring make the whole matrix dear.
    if trace.stepped or (smooth and (not patch.any() or len(found[STIFF].pattern.blocks))):
        return found

    inputs = (trace.parameters, trace.held, trace.elapsed, trace.tolerance)
    given, values = (
        [node for item in inputs for node in trace.nodes(item)],
        [*parameters, *timeline.held[0, 0], 0.0, 1e-6],
    )
    values += list(graph.function(given, trace.nodes(system.initial))(values))
    given += trace.nodes(trace.state)
    slopes = [row.get(at, graph.zero) for at, row in enumerate(trace.jacobian[: system.moving])]
    outflows = trace.nodes(system.outflows(trace.elapsed, trace.state, trace.held))
    least = _FAST * (50 if smooth else segments) / float(np.ptp(timeline.starts))
    is_fast, staying = -graph.function(given, slopes)(values) > least, {}
    if outflows:
        patches = patch.max() + 1
        hurries = np.tile((graph.function(given, outflows)(values) > least).reshape(patches, -1).any(axis=0), patches)
        is_fast[: len(hurries)] |= hurries
        staying = {at: outflows[at] for at in np.flatnonzero(~hurries).tolist()}
        rows = [
            frozenset(i for i in row if patch[i] == patch[at]) if at in staying else row for at, row in enumerate(rows)
        ]
    fast = set(np.flatnonzero(is_fast).tolist())
    if not smooth and 0 < len(fast) <= len(rows) / 2:
        rows = [row if at in fast else row & {at, *fast} for at, row in enumerate(rows)]
    elif all(outflow == graph.zero for outflow in staying.values()):
        return found
    return found | {PARTLY_STIFF: Matrix(*plan(rows, patch), staying)}
