"""The plan of a sparse LU factorisation, made once from the Jacobian's pattern."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.uint32]
TILE = 4


class Pattern(NamedTuple):
    """The entries of L and U together, row by row in the order of elimination."""

    state: Indices
    """The state of each row."""
    start: Indices
    """Where each row's entries begin, and where the last row's end."""
    diagonal: Indices
    tail: Indices
    """Where each row's entries in the columns of the dense block begin."""
    column: Indices
    """Of each entry, in the same order as the rows."""
    fill: Indices
    """The entries that the Jacobian does not have."""
    dense_from: int
    """From this row and column on, the matrix is a dense block of whole tiles."""


def plan(rows: Sequence[Collection[int]]) -> tuple[Pattern, int]:
    """Order the states by Markowitz's rule, which keeps fill small. Also give its cost, in multiplications.

    Pivots stay on the diagonal. A poor one spoils only its step, which is then tried again shorter, and a
    shorter step makes the diagonal dominant.
    """
    size = len(rows)
    filled = np.eye(size, dtype=bool)
    for index, columns in enumerate(rows):
        filled[index, [column for column in columns if column < size]] = True
    waiting, order, work = np.ones(size, dtype=bool), [], 0
    across, down = filled.sum(axis=1), filled.sum(axis=0)
    given = filled & ~np.diag([index not in columns for index, columns in enumerate(rows)])
    for left in range(size, 0, -1):
        if left % TILE == 0 and left > TILE and across[waiting].sum() > 0.6 * left * left:
            filled[np.ix_(waiting, waiting)] = True
            break
        pivot = int(np.argmin(np.where(waiting, (across - 1) * (down - 1), np.inf)))
        order.append(pivot)
        waiting[pivot] = False
        below, beside = np.flatnonzero(filled[:, pivot] & waiting), filled[pivot] & waiting
        work += 3 * len(below) * int(beside.sum())
        fill = beside & ~filled[below]
        filled[below] |= fill
        across[below] += np.count_nonzero(fill, axis=1) - 1
        down += np.count_nonzero(fill, axis=0) - beside
    state = np.array([*order, *np.flatnonzero(waiting)])
    row, column = np.nonzero(filled[np.ix_(state, state)])
    start, diagonal = np.searchsorted(row, np.arange(size + 1)), np.flatnonzero(row == column)
    tail = np.searchsorted(row * size + column, np.arange(size) * size + len(order))
    tables = state, start, diagonal, tail, column, np.flatnonzero(~given[state[row], state[column]])
    pattern = Pattern._make([*(np.ascontiguousarray(table, dtype=np.uint32) for table in tables), len(order)])
    return pattern, work + (size - len(order)) ** 3 // 2
