"""Arrays of symbols. NumPy code that is run on them records itself in a graph."""

from collections.abc import Callable
from functools import partial, reduce
from itertools import groupby
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from osiris.engine.graph.derivatives import derivatives
from osiris.engine.graph.expressions import Graph, Level

_ELEMENTWISE: dict[str, Callable[..., int]] = {
    "add": Graph.add,
    "subtract": Graph.sub,
    "multiply": Graph.mul,
    "divide": Graph.div,
    "power": Graph.pow,
    "negative": Graph.neg,
    "absolute": lambda g, a: g.apply("abs", a),
    "minimum": lambda g, a, b: g.extreme(a, b, lowest=True),
    "maximum": lambda g, a, b: g.extreme(a, b, lowest=False),
    "less": lambda g, a, b: g.choose(a, b, g.one, g.zero),
    "greater": lambda g, a, b: g.choose(b, a, g.one, g.zero),
    "less_equal": lambda g, a, b: g.choose(a, b, g.one, g.zero, "choose_or_equal"),
    "greater_equal": lambda g, a, b: g.choose(b, a, g.one, g.zero, "choose_or_equal"),
    "where": Graph.where,
}
_REDUCTIONS = {"sum": "add", "prod": "multiply", "min": "minimum", "max": "maximum"}


def nodes_of(graph: Graph, item: Any) -> Any:
    """The graph's nodes for symbols or numbers, in an array of the same shape."""
    if isinstance(item, Symbols):
        return item.nodes
    if isinstance(item, float):
        return np.intp(graph.constant(item))
    numbers = np.asarray(item, dtype=float)
    return np.array([graph.constant(x) for x in numbers.ravel().tolist()], dtype=np.intp).reshape(numbers.shape)


class Symbols(NDArrayOperatorsMixin):
    def __init__(self, graph: Graph, nodes: Any) -> None:
        self.graph, self.nodes = graph, np.asarray(nodes, dtype=np.intp)

    @classmethod
    def inputs(cls, graph: Graph, count: int, level: Level) -> "Symbols":
        return cls(graph, [graph.input(level) for _ in range(count)])

    def __getitem__(self, index: Any) -> "Symbols":
        return Symbols(self.graph, self.nodes[index])

    def __len__(self) -> int:
        return len(self.nodes)

    def __bool__(self) -> bool:
        raise TypeError("an equation cannot branch on a symbol; use np.where")

    def _elementwise(self, name: str, *arguments: Any) -> "Symbols":
        graph = self.graph
        record = partial(_ELEMENTWISE[name], graph) if name in _ELEMENTWISE else partial(graph.apply, name)
        operands = np.broadcast_arrays(*(nodes_of(graph, item) for item in arguments))
        nodes = list(map(record, *(operand.ravel().tolist() for operand in operands)))
        return Symbols(graph, np.reshape(nodes, operands[0].shape))

    def unsimplified(self, ufunc: Any, a: Any, b: Any) -> "Symbols":
        """A product or a quotient, just as NumPy would work it out."""
        return self._elementwise({np.multiply: "mul", np.divide: "div"}[ufunc], a, b)

    def slope(self, by: "Symbols") -> "Symbols":
        """The exact derivative of each by one input."""
        rows = derivatives(self.graph, self.nodes.tolist(), [int(by.nodes)])
        return Symbols(self.graph, [row.get(0, self.graph.zero) for row in rows])

    def __array_ufunc__(self, ufunc: Any, method: str, *arguments: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            return NotImplemented
        return self._elementwise(ufunc.__name__, *arguments)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        name, graph = function.__name__, self.graph
        if name == "where":
            return self._elementwise(name, *arguments)
        if name in ("concatenate", "hstack", "stack"):
            parts = [nodes_of(graph, item) for item in arguments[0]]
            is_list = name == "hstack" and not any(part.ndim for part in parts)
            return Symbols(graph, parts if is_list else function(parts, **options))
        if name in _REDUCTIONS:
            rows = np.moveaxis(self.nodes, options["axis"], 0)
            return reduce(partial(self._elementwise, _REDUCTIONS[name]), (Symbols(graph, row) for row in rows))
        if name == "bincount":
            owners, terms, size = arguments
            sums, owned = [graph.zero] * size, sorted(zip(owners, terms.nodes.tolist(), strict=True), key=self._turn)
            # Slow terms first, so that their partial sum is worked out less often.
            for (_, owner), entries in groupby(owned, self._turn):
                sums[owner] = reduce(graph.add, graph.in_fours([term for _, term in entries]), sums[owner])
            return Symbols(graph, sums)
        return NotImplemented

    def _turn(self, entry: tuple[int, int]) -> tuple[int, int]:
        return self.graph.level[entry[1]], entry[0]
