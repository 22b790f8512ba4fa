"""The factors of patches that lie in a chain or a tree, for all lanes at once.

Each patch has a dense block S, and meets its parent only where a node meets itself. From the leaves to the root, S is
inverted in place, and the parent's block loses down·S⁻¹·up. That is exact, and its cost is linear in the patches.
"""

from typing import Any

from osiris.engine.fast.lanes import inline, inner, item, load, store
from osiris.engine.fast.sparsity import Pattern


@inline
def _row(matrix: int, pattern: Pattern, first: int, row: int) -> int:
    """The slot at which a row of the block that starts at `first` begins."""
    return matrix + item(pattern.diagonal, first + row) - row


@inline
def _four(table: Any, row: int) -> Any:
    return item(table, 4 * row), item(table, 4 * row + 1), item(table, 4 * row + 2), item(table, 4 * row + 3)


@inline
def _taken(work: Any, slot: int) -> Any:
    value = load(work, slot)
    store(work, slot, 0.0)
    return value


@inner
def _invert(work: Any, matrix: int, pattern: Pattern, first: int, size: int) -> None:
    """Gauss–Jordan, with four pivots in each pass over the block, whose rows stay in the nearest cache."""
    for k in range(size):
        top, pivot = k & ~3, _row(matrix, pattern, first, k)
        whole = top + 4 <= size
        scale = 1.0 / load(work, pivot + k)
        store(work, pivot + k, 1.0)
        for j in range(size):
            store(work, pivot + j, load(work, pivot + j) * scale)
        for i in range(top if whole else 0, top + 4 if whole else size):
            if i != k:
                row = _row(matrix, pattern, first, i)
                a = _taken(work, row + k)
                for j in range(size):
                    store(work, row + j, load(work, row + j) - a * load(work, pivot + j))
        if k == top + 3:
            u, v = _row(matrix, pattern, first, top), _row(matrix, pattern, first, top + 1)
            w = _row(matrix, pattern, first, top + 2)
            for i in range(size):
                if i & ~3 != top:
                    row = _row(matrix, pattern, first, i)
                    a, b = _taken(work, row + top), _taken(work, row + top + 1)
                    c, d = _taken(work, row + top + 2), _taken(work, row + top + 3)
                    for j in range(size):
                        x = load(work, row + j) - a * load(work, u + j) - b * load(work, v + j)
                        store(work, row + j, x - c * load(work, w + j) - d * load(work, pivot + j))


@inner
def factorise_blocks(work: Any, matrix: int, pattern: Pattern) -> None:
    for block in range(len(pattern.blocks) // 4):
        first, size, start, end = _four(pattern.blocks, block)
        _invert(work, matrix, pattern, first, size)
        for join in range(start, end):
            own, mate, _, down = _four(pattern.joins, join)
            source, target = matrix + item(pattern.diagonal, own) - own, matrix + item(pattern.diagonal, mate) - mate
            factor = load(work, matrix + down)
            for other in range(start, end):
                column, across, up, _ = _four(pattern.joins, other)
                lost = factor * load(work, source + column) * load(work, matrix + up)
                store(work, target + across, load(work, target + across) - lost)


@inner
def _take_product(work: Any, matrix: int, pattern: Pattern, first: int, size: int, given: int, target: int) -> None:
    """target −= S⁻¹·given, four rows at a time. Where they do not come out even, the last row is taken again."""
    for top in range(0, size, 4):
        i, j, k = min(top + 1, size - 1), min(top + 2, size - 1), min(top + 3, size - 1)
        r0, r1 = _row(matrix, pattern, first, top), _row(matrix, pattern, first, i)
        r2, r3 = _row(matrix, pattern, first, j), _row(matrix, pattern, first, k)
        a, b, c, d = load(work, target + top), load(work, target + i), load(work, target + j), load(work, target + k)
        for column in range(size):
            x = load(work, given + column)
            a, b = a - load(work, r0 + column) * x, b - load(work, r1 + column) * x
            c, d = c - load(work, r2 + column) * x, d - load(work, r3 + column) * x
        store(work, target + top, a)
        store(work, target + i, b)
        store(work, target + j, c)
        store(work, target + k, d)


@inner
def solve_blocks(work: Any, matrix: int, pattern: Pattern, x: int, spare: int) -> None:
    """In place in the rows of `x`. The slots from `spare` on are overwritten, as many as a block has rows."""
    count = len(pattern.blocks) // 4
    for block in range(count):
        first, size, start, end = _four(pattern.blocks, block)
        for i in range(size):
            store(work, spare + i, 0.0 - _taken(work, x + first + i))
        _take_product(work, matrix, pattern, first, size, spare, x + first)
        for join in range(start, end):
            own, mate, _, down = _four(pattern.joins, join)
            store(work, x + mate, load(work, x + mate) - load(work, matrix + down) * load(work, x + own))
    for block in range(count - 1, -1, -1):
        first, size, start, end = _four(pattern.blocks, block)
        if end > start:
            for i in range(size):
                store(work, spare + i, 0.0)
            for join in range(start, end):
                own, mate, up, _ = _four(pattern.joins, join)
                store(work, spare + own - first, load(work, matrix + up) * load(work, x + mate))
            _take_product(work, matrix, pattern, first, size, spare, x + first)
