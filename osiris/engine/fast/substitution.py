"""The solution with a small matrix's factors, written out term by term, which is twice as fast as a loop over them."""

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

    def reduce(row: int, entries: range) -> None:
        for entry in entries:
            x[state[row]] = graph.sub(x[state[row]], graph.mul(factors[entry], x[state[column[entry]]]))

    for row in range(len(state)):
        reduce(row, range(start[row], diagonal[row]))
    for row in reversed(range(len(state))):
        reduce(row, range(start[row + 1] - 1, diagonal[row], -1))
        x[state[row]] = graph.mul(x[state[row]], factors[diagonal[row]])
    return x
