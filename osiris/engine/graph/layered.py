"""A graph worked out at one point, with all the like operations of each depth in one NumPy call.

`Graph.function` makes a call for each node, which suits a large batch. Newton's method needs one point at a time.
"""

from collections.abc import Callable
from itertools import groupby

import numpy as np

from osiris.engine.graph.expressions import OPERATIONS, Graph
from osiris.equations.timeline import Floats


def layered(graph: Graph, inputs: list[int], results: list[int]) -> Callable[[Floats], Floats]:
    """`results` as a function of a vector of `inputs`, or of a few such columns."""
    depth: dict[int, int] = {}
    for node in graph.needed(results):
        if graph.operands[node]:
            depth[node] = 1 + max(depth.get(operand, 0) for operand in graph.operands[node])

    def layer(node: int) -> tuple[int, str]:
        return depth[node], graph.operation[node]

    steps = sorted(depth, key=layer)
    slot = {node: index for index, node in enumerate([*inputs, *graph.constants, *steps])}
    blank = np.concatenate([np.zeros(len(inputs)), list(graph.constants.values()), np.zeros(len(steps))])
    program = []
    for (_, operation), group in groupby(steps, layer):
        nodes = list(group)
        operands = np.array([[slot[operand] for operand in graph.operands[node]] for node in nodes]).T
        program.append((slice(slot[nodes[0]], slot[nodes[-1]] + 1), OPERATIONS[operation], list(operands.copy())))
    wanted = np.array([slot[node] for node in results], dtype=np.intp)

    def evaluate(arguments: Floats) -> Floats:
        values = blank.copy() if arguments.ndim == 1 else blank[:, np.newaxis].repeat(arguments.shape[1], axis=1)
        values[: len(inputs)] = arguments
        with np.errstate(all="ignore"):
            for place, operation, operands in program:
                values[place] = operation(*[values[operand] for operand in operands])
        return values[wanted]

    return evaluate
