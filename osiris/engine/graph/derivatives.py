"""Exact, sparse derivatives of a graph."""

from osiris.engine.graph.expressions import CHOICES, Graph


def derivatives(graph: Graph, results: list[int], variables: list[int]) -> list[dict[int, int]]:
    """For each result, its derivative by each variable that it depends on, keyed by the variable's place."""
    gradients: dict[int, dict[int, int]] = {node: {place: graph.one} for place, node in enumerate(variables)}
    for node in graph.needed(results, given=set(variables)):
        operands = [gradients.get(operand, {}) for operand in graph.operands[node]]
        if any(operands):
            gradients[node] = _chain(graph, node, operands)
    return [{place: d for place, d in gradients.get(node, {}).items() if d != graph.zero} for node in results]


def _chain(graph: Graph, node: int, operands: list[dict[int, int]]) -> dict[int, int]:
    operation, zero = graph.operation[node], graph.zero
    if operation in CHOICES:
        (a, b, _, _), (_, _, x, y) = graph.operands[node], operands
        return {place: graph.choose(a, b, x.get(place, zero), y.get(place, zero), operation) for place in x | y}
    if operation in ("add", "sub"):
        combine, gradient = getattr(graph, operation), dict(operands[0])
        for place, d in operands[1].items():
            gradient[place] = combine(gradient.get(place, zero), d)
        return gradient
    gradient = {}
    for side, inner in enumerate(operands):
        if inner:
            slope = partial_derivative(graph, node, side)
            for place, d in inner.items():
                gradient[place] = graph.add(gradient.get(place, zero), graph.mul(slope, d))
    return gradient


def partial_derivative(g: Graph, node: int, side: int) -> int:
    """The derivative of a node by its first or second operand."""
    a, b = g.operands[node][0], g.operands[node][-1]
    match g.operation[node], side:
        case "mul", _:
            return a if side else b
        case "div", _:
            reciprocal = g.div(g.one, b)
            return g.neg(g.mul(node, reciprocal)) if side else reciprocal
        case "neg", _:
            return g.neg(g.one)
        case "abs", _:
            return g.choose(a, g.zero, g.neg(g.one), g.one)
        case "exp", _:
            return node
        case "log", _:
            return g.div(g.one, a)
        case "sin", _:
            return g.apply("cos", a)
        case "cos", _:
            return g.neg(g.apply("sin", a))
        case "tan", _:
            return g.add(g.one, g.mul(node, node))
        case "tanh", _:
            return g.sub(g.one, g.mul(node, node))
        # A root's slope at 0 is infinite. It is taken as 0, or an extinct node would spoil the whole Jacobian.
        case "sqrt", _:
            return g.where(a, g.div(g.constant(0.5), node), g.zero)
        case "pow", 0:
            return g.where(a, g.div(g.mul(b, node), a), g.where(g.sub(b, g.one), g.zero, g.one))
        case "pow", 1:
            return g.where(a, g.mul(node, g.apply("log", a)), g.zero)
    raise ValueError(f"no derivative is known for {g.operation[node]}")
