"""What an integrator needs of a rate's switches: their margins, and a rate that can slide along them.

Where a comparison acts on the very states that it compares, as when a fishery closes below a limit, the state can be
driven into the switch from both sides. No step can follow that. So within a thin layer on one side the rate passes
linearly from one form to the other, and the state comes to rest at the mixture that holds it on the switch, which is
Filippov's solution. The layer is a few times as wide as the tolerance, so that the error control can resolve it.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from osiris.engine.graph.derivatives import partial_derivative
from osiris.engine.graph.expressions import CHOICES, Graph, Level
from osiris.engine.graph.symbols import nodes_of
from osiris.equations.arrays import Array
from osiris.equations.switches import Switches

Pair = tuple[int, int]
_ROUNDING = 1e-15
_LAYER = 3
"""A layer's width, over the doubt in its margin."""


class Margins:
    """`errors` give the node of each state, in order, with the error that is allowed in it."""

    def __init__(self, graph: Graph, rate: list[int], errors: Mapping[int, int], switches: Switches) -> None:
        self._graph, self._errors = graph, dict(errors)
        rounding = {state: graph.mul(graph.constant(_ROUNDING), graph.apply("abs", state)) for state in errors}
        comparisons = self._pairs(switches.comparisons)
        self._sliding = self._fed_back(rate, list(errors), comparisons)
        self._softened: dict[int, int] = {}
        self.layers: list[Pair] = []
        """Of each, how deep the state is in it, and its width."""

        pairs = comparisons + self._pairs(switches.kinks + switches.limits)
        phases = [phase for phase, _ in self._pairs((phase, 0.0) for phase in switches.phases)]
        used = [*rate, *phases, *(side for pair in pairs for side in pair)] if self._sliding else []
        for node in graph.needed(used, above=Level.TIME):
            self._soften(node)
        self.rate = [self._soft(node) for node in rate]
        self.phases = [self._soft(node) for node in phases] if pairs else []

        self.layers = list(dict.fromkeys(self.layers))
        edges = {graph.sub(self._soft(b), self._soft(a)): self._errors for a, b in pairs if (a, b) not in self._sliding}
        # A layer's stiffness damps an implicit step that leaves it, so there the slightest crossing counts.
        edges |= {edge: rounding for depth, width in self.layers for edge in (depth, graph.sub(width, depth))}
        self.margins = [self._finite(edge) for edge in edges]
        """Each changes its sign at a switch."""
        self.doubts = [self._doubt(edge, known) for edge, known in edges.items()]
        """How far each may be off. Crossing by less than that is no crossing."""

    def _pairs(self, sides: Iterable[tuple[Array, Array]]) -> list[Pair]:
        """Those that can switch within a segment."""
        graph = self._graph
        pairs: list[Pair] = []
        for pair in sides:
            low, high = np.broadcast_arrays(*(nodes_of(graph, side) for side in pair))
            pairs += zip(low.ravel().tolist(), high.ravel().tolist(), strict=True)
        return [
            (a, b)
            for a, b in dict.fromkeys(pairs)
            if a != b
            and max(graph.level[a], graph.level[b]) >= Level.TIME
            and all(math.isfinite(graph.constants.get(side, 0)) for side in (a, b))
        ]

    def _fed_back(self, rate: list[int], states: list[int], comparisons: Sequence[Pair]) -> set[Pair]:
        """The comparisons that act, by any chain of states, on what they compare."""
        graph = self._graph
        candidates = {pair for pair in comparisons if max(graph.level[side] for side in pair) == Level.STATE}
        if not candidates:
            return set()
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        nodes = graph.needed(rate, above=Level.TIME)
        choices = [
            node for node in nodes if graph.operation[node] in CHOICES and graph.operands[node][:2] in candidates
        ]
        reads = [(node, operand) for node in nodes for operand in graph.operands[node]]
        reads += zip(states, rate, strict=True)
        links = coo_array((np.ones(len(reads)), tuple(np.transpose(reads))), shape=(len(graph.level),) * 2)
        loop = connected_components(links, connection="strong")[1]
        return {(a, b) for node in choices for a, b in [graph.operands[node][:2]] if loop[node] in (loop[a], loop[b])}

    def _soft(self, node: int) -> int:
        return self._softened.get(node, node)

    def _soften(self, node: int) -> None:
        g, given = self._graph, self._graph.operands[node]
        operation, operands = g.operation[node], tuple(map(self._soft, given))
        if operation in CHOICES and given[:2] in self._sliding:
            a, b, x, y = operands
            # The layer lies on the side that leaves the outcome for equal sides as it is written.
            depth, near, far = (g.sub(b, a), y, x) if operation == "choose" else (g.sub(a, b), x, y)
            width = g.mul(g.constant(_LAYER), self._doubt(depth, self._errors))
            self.layers.append((depth, width))
            mixed = self._mixed(depth, width, near, far)
            self._softened[node] = g.apply(operation, a, b, *((mixed, y) if operation == "choose" else (x, mixed)))
        elif operation == "choose_or_equal" and given[1] == g.zero and self._counts(given[0]):
            # A condition that is made of comparisons is as true as they are.
            count, _, never, always = operands
            self._softened[node] = g.apply(operation, count, g.zero, never, self._mixed(count, g.one, never, always))
        elif operands != given:
            self._softened[node] = g.apply(operation, *operands)

    def _counts(self, node: int) -> bool:
        """Whether it is a whole number but for the layers."""
        g = self._graph
        if node not in self._softened or g.operation[node] != "abs":
            return False
        pending, seen = [node], set()
        while pending:
            seen.add(part := pending.pop())
            if g.operation[part] in (*CHOICES, "add", "sub", "mul", "neg", "abs"):
                pending += set(g.operands[part][2 if g.operation[part] in CHOICES else 0 :]) - seen
            elif not g.constants.get(part, math.nan).is_integer():
                return False
        return True

    def _mixed(self, depth: int, width: int, near: int, far: int) -> int:
        """From `near` at depth 0 to `far` at the width. A form that is undefined beyond its own side has no part."""
        g = self._graph
        mixture = g.add(near, g.mul(g.div(depth, width), g.sub(far, near)))
        return g.choose(depth, width, g.choose(g.apply("abs", mixture), g.constant(math.inf), mixture, far), far)

    def _finite(self, margin: int) -> int:
        """Any comparison with NaN is false, so that counts as below 0."""
        g = self._graph
        low, high, missing = g.constant(-1e100), g.constant(1e100), g.constant(-1)
        return g.choose(low, margin, g.choose(margin, high, margin, high), g.choose(margin, g.zero, low, missing))

    def _doubt(self, result: int, errors: dict[int, int]) -> int:
        """The `errors` of the states and those of rounding, carried through to first order and added to `errors`."""
        g = self._graph
        for node in g.needed([result], given=errors):
            operands, error = g.operands[node], g.mul(g.constant(_ROUNDING), g.apply("abs", node))
            if g.operation[node] in CHOICES:
                error = g.choose(operands[0], operands[1], errors[operands[2]], errors[operands[3]], g.operation[node])
            elif g.level[node] >= Level.TIME:
                for side, operand in enumerate(operands):
                    slope = g.one if g.operation[node] in ("add", "sub") else partial_derivative(g, node, side)
                    term = g.mul(g.apply("abs", slope), errors[operand])
                    error = g.add(error, g.choose(term, g.constant(math.inf), term, g.zero))
            errors[node] = error
        return g.choose(errors[result], g.constant(math.inf), errors[result], g.zero)
