"""Interval arithmetic: bounds on a graph's values that hold wherever in a box its inputs lie."""

from collections.abc import Callable
from itertools import groupby
from typing import Any

import numpy as np

from osiris.engine.graph.expressions import CHOICES, OPERATIONS, Graph
from osiris.equations.timeline import Floats

Interval = tuple[Floats, Floats]


def _corners(operation: Any, a: Interval, b: Interval) -> Interval:
    p, q, r, s = (operation(x, y) for x in a for y in b)
    return np.minimum(np.minimum(p, q), np.minimum(r, s)), np.maximum(np.maximum(p, q), np.maximum(r, s))


def _unless(unbounded: Any, a: Interval) -> Interval:
    return np.where(unbounded, -np.inf, a[0]), np.where(unbounded, np.inf, a[1])


def _magnitude(a: Interval) -> Interval:
    return np.maximum(np.maximum(a[0], -a[1]), 0), np.maximum(-a[0], a[1])


def _cosine(a: Interval) -> Interval:
    first, last, ends = a[0] / (2 * np.pi), a[1] / (2 * np.pi), np.cos(a)
    trough, crest = np.floor(last + 0.5) > np.floor(first + 0.5), np.floor(last) > np.floor(first)
    return np.where(trough, -1, ends.min(axis=0)), np.where(crest, 1, ends.max(axis=0))


def _choice(operation: str, same: tuple[int, ...], a: Interval, b: Interval, x: Interval, y: Interval) -> Interval:
    """An outcome that is one of the two compared, as in a minimum, is narrowed by the comparison."""
    floor, ceiling = np.maximum(a[0], b[0]), np.minimum(a[1], b[1])
    x = {0: (a[0], ceiling), 1: (floor, b[1])}.get(same[2], x)
    y = {0: (floor, a[1]), 1: (b[0], ceiling)}.get(same[3], y)
    always, never = (a[1] < b[0], a[0] >= b[1]) if operation == "choose" else (a[1] <= b[0], a[0] > b[1])
    low = np.where(always, x[0], np.where(never, y[0], np.minimum(x[0], y[0])))
    return low, np.where(always, x[1], np.where(never, y[1], np.maximum(x[1], y[1])))


_RULES: dict[str, Callable[..., Interval]] = {
    "add": lambda a, b: (a[0] + b[0], a[1] + b[1]),
    "sub": lambda a, b: (a[0] - b[1], a[1] - b[0]),
    "mul": lambda a, b: _corners(np.multiply, a, b),
    "div": lambda a, b: _unless((b[0] <= 0) & (b[1] >= 0) & (b[0] < b[1]), _corners(np.divide, a, b)),
    "pow": lambda a, b: _unless((a[0] < 0) & (a[0] < a[1]), _corners(np.power, a, b)),
    "neg": lambda a: (-a[1], -a[0]),
    "abs": _magnitude,
    "cos": _cosine,
    "sin": lambda a: _cosine((a[0] - np.pi / 2, a[1] - np.pi / 2)),
}


def _bounds(operation: str, same: tuple[int, ...], *operands: Interval) -> Interval:
    """`same` gives for each operand the place of the first that is the same node."""
    if operation in CHOICES:
        return _choice(operation, same, *operands)
    if operation == "mul" and same == (0, 0):
        low, high = _magnitude(operands[0])
        return low * low, high * high
    if operation in _RULES:
        return _RULES[operation](*operands)
    low, high = (OPERATIONS[operation](*ends) for ends in zip(*operands, strict=True))
    if operation in ("sqrt", "exp", "log", "tanh"):
        return low, high
    return _unless(np.any([start != end for start, end in operands], axis=0), (low, high))


class Enclosure:
    """Bounds on `results`. Of the `inputs` it takes only those that it reads, whose places are `used`."""

    def __init__(self, graph: Graph, inputs: list[int], results: list[int]) -> None:
        depth: dict[int, int] = {}
        for node in graph.needed(results):
            depth[node] = 1 + max((depth[operand] for operand in graph.operands[node]), default=-1)

        def layer(node: int) -> tuple[int, str, tuple[int, ...]]:
            return depth[node], graph.operation[node], tuple(map(graph.operands[node].index, graph.operands[node]))

        self.used = np.flatnonzero([node in depth for node in inputs])
        constants = [node for node in depth if node in graph.constants]
        steps = sorted((node for node in depth if depth[node]), key=layer)
        slot = {node: index for index, node in enumerate([*(inputs[at] for at in self.used), *constants, *steps])}
        self.size, self._constants = len(slot), np.reshape([graph.constants[node] for node in constants], (-1, 1))
        self._wanted, self._program = [slot[node] for node in results], []
        for (_, operation, same), group in groupby(steps, layer):
            nodes = list(group)
            operands = np.array([[slot[operand] for operand in graph.operands[node]] for node in nodes]).T
            self._program.append((slice(slot[nodes[0]], slot[nodes[-1]] + 1), operation, same, operands))

    def __call__(self, lowest: Floats, highest: Floats) -> Interval:
        """From (used input, box) to (result, box). A bound that is not known is infinite or NaN."""
        low, high = np.empty((2, self.size, lowest.shape[1]))
        for table, given in ((low, lowest), (high, highest)):
            table[: len(given)], table[len(given) : len(given) + len(self._constants)] = given, self._constants
        with np.errstate(all="ignore"):
            for place, operation, same, operands in self._program:
                low[place], high[place] = _bounds(operation, same, *((low[at], high[at]) for at in operands))
        return low[self._wanted], high[self._wanted]
