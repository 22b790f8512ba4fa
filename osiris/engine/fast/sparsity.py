"""The plan of a sparse LU factorisation, made once from the Jacobian's pattern."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.uint32]
Mask = NDArray[np.bool_]
TILE = 4
_SMALL = 250
"""Up to so many states, patches may be factorised faster as one matrix."""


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
    """From this row and column on, the matrix is a dense block of whole tiles, or else the `blocks`."""
    blocks: Indices
    """In fours, for each patch from the leaves to the root: its first row, its size, and the range of its `joins`."""
    joins: Indices
    """In fours: a row, that of the same node in the parent patch, and their entries in the first and in the second."""


class _Tree(NamedTuple):
    blocks: list[NDArray[np.intp]]
    """The states of each patch that meet another patch's, from the leaves to the root."""
    joins: list[list[tuple[int, int]]]
    """For each block, the pairs of its states and its parent's that meet."""


def _tree(filled: Mask, patch: NDArray[np.intp]) -> _Tree | None:
    """None unless the patches are joined without a ring, and each state meets at most one in any other patch."""
    crossing = (filled | filled.T) & (patch[:, np.newaxis] != patch)
    pairs: dict[int, dict[int, list[tuple[int, int]]]] = {}
    for own, mate in np.argwhere(crossing).tolist():
        pairs.setdefault(int(patch[own]), {}).setdefault(int(patch[mate]), []).append((own, mate))
    if not pairs or any(len(dict(found)) < len(found) for others in pairs.values() for found in others.values()):
        return None
    tree = _Tree([], [])
    while pairs:
        leaf = min(pairs, key=lambda at: len(pairs[at]))
        if len(others := pairs.pop(leaf)) > 1:
            return None
        tree.blocks.append(np.flatnonzero((patch == leaf) & crossing.any(axis=1)))
        tree.joins.append([pair for found in others.values() for pair in found])
        for parent in others:
            del pairs[parent][leaf]
    return tree


def plan(rows: Sequence[Collection[int]], patch: NDArray[np.intp] | None = None) -> tuple[Pattern, int]:
    """Order the states by Markowitz's rule, which keeps fill small. Also give its cost, in multiplications.

    Pivots stay on the diagonal. A poor one spoils only its step, which is then tried again shorter, and a
    shorter step makes the diagonal dominant. `patch` gives each state's.
    """
    size = len(rows)
    given = np.zeros((size, size), dtype=bool)
    for index, columns in enumerate(rows):
        given[index, [column for column in columns if column < size]] = True
    tree = _tree(given, patch[:size]) if patch is not None and patch.any() else None
    trees = [None] if tree is None else [tree] if size > _SMALL else [None, tree]
    return min((_plan(given, way) for way in trees), key=lambda made: made[1] + 20 * len(made[0].column))


def _plan(given: Mask, tree: _Tree | None) -> tuple[Pattern, int]:
    size = len(given)
    filled, last = given | np.eye(size, dtype=bool), np.concatenate(tree.blocks) if tree else np.zeros(0, dtype=np.intp)
    waiting, order, work = np.ones(size, dtype=bool), [], 0
    across, down, free = filled.sum(axis=1), filled.sum(axis=0), ~np.isin(np.arange(size), last)
    for left in range(size, len(last), -1):
        if not tree and left % TILE == 0 and left > TILE and across[waiting].sum() > 0.6 * left * left:
            filled[np.ix_(waiting, waiting)], last = True, np.flatnonzero(waiting)
            work += left**3 // 2
            break
        pivot = int(np.argmin(np.where(waiting & free, (across - 1) * (down - 1), np.inf)))
        order.append(pivot)
        waiting[pivot] = False
        below, beside = np.flatnonzero(filled[:, pivot] & waiting), filled[pivot] & waiting
        work += 3 * len(below) * int(beside.sum())
        fill = beside & ~filled[below]
        filled[below] |= fill
        across[below] += np.count_nonzero(fill, axis=1) - 1
        down += np.count_nonzero(fill, axis=0) - beside
    own, mate = np.array([pair for pairs in (tree.joins if tree else ()) for pair in pairs], np.intp).reshape(-1, 2).T
    filled[own, mate] = filled[mate, own] = True
    for block in tree.blocks if tree else ():
        filled[np.ix_(block, block)] = True
        work += len(block) ** 3

    state = np.array([*order, *last])
    row, column = np.nonzero(filled[np.ix_(state, state)])
    entries, row_of = row * size + column, np.argsort(state)
    start, diagonal = np.searchsorted(row, np.arange(size + 1)), np.flatnonzero(row == column)
    tail = np.searchsorted(entries, np.arange(size) * size + len(order))
    tables = state, start, diagonal, tail, column, np.flatnonzero(~given[state[row], state[column]])
    sizes, counts = (np.array(list(map(len, part)), dtype=np.intp) for part in tree or ([], []))
    blocks = len(order) + sizes.cumsum() - sizes, sizes, counts.cumsum() - counts, counts.cumsum()
    own, mate = row_of[own], row_of[mate]
    joins = own, mate, np.searchsorted(entries, own * size + mate), np.searchsorted(entries, mate * size + own)
    *first, blocks_table, joins_table = (
        np.ascontiguousarray(table, dtype=np.uint32).ravel()
        for table in (*tables, np.transpose(blocks), np.transpose(joins))
    )
    return Pattern._make([*first, len(order), blocks_table, joins_table]), work
