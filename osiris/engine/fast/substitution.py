"""The solution with a small matrix's factors, written out term by term, which is twice as fast as a loop over them."""

from functools import reduce

from osiris.engine.fast.sparsity import Pattern
from osiris.engine.graph.expressions import Graph

_MOST_ENTRIES = 700


def is_small(pattern: Pattern) -> bool:
    return len(pattern.column) <= _MOST_ENTRIES and not len(pattern.blocks)


def substituted(graph: Graph, pattern: Pattern, factors: list[int], given: list[int]) -> list[int]:
    """What `factors.solve` makes of the nodes `given` for each state, from those of the entries."""
    state, start, diagonal, column = (
        table.tolist() for table in (pattern.state, pattern.start, pattern.diagonal, pattern.column)
    )
    x = list(given)

    def eliminate(row: int, entries: range) -> None:
        terms = [graph.mul(factors[entry], x[state[column[entry]]]) for entry in entries]
        # The last two are only just known, so they come singly.
        x[state[row]] = reduce(graph.sub, graph.in_fours(terms[:-2]) + terms[-2:], x[state[row]])

    for row in range(len(state)):
        eliminate(row, range(start[row], diagonal[row]))
    for row in reversed(range(len(state))):
        eliminate(row, range(start[row + 1] - 1, diagonal[row], -1))
        x[state[row]] = graph.mul(x[state[row]], factors[diagonal[row]])
    return x
