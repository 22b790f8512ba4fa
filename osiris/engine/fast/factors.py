"""LU factors of the Jacobian's matrix, and solutions with them, for all lanes at once.

Elimination soon fills in what is left of a food web's matrix. So the first pivots are taken entry by entry, and
the dense block that remains in tiles that stay in the processor's registers.
"""

from typing import Any

from osiris.engine.fast.blocks import factorise_blocks, solve_blocks
from osiris.engine.fast.lanes import inline, inner, item, load, store
from osiris.engine.fast.slots import Slots
from osiris.engine.fast.sparsity import TILE, Pattern


@inner
def factorise(work: Any, at: Slots, pattern: Pattern, shift: Any) -> None:
    """Replace J by the factors of J − shift·I. The diagonal keeps the pivots' reciprocals."""
    matrix, scratch = at.matrix, at.scratch
    for row in range(len(pattern.state)):
        first, middle, last = item(pattern.start, row), item(pattern.diagonal, row), item(pattern.start, row + 1)
        store(work, matrix + middle, load(work, matrix + middle) - shift)
        # A sparse row is spread out in the scratch, by column. The part of a row in the dense block needs no spreading.
        dense = row >= pattern.dense_from
        lower = item(pattern.tail, row) if dense else middle
        spread, target = (lower, matrix + middle - row) if dense else (last, scratch)
        if lower > first:
            for entry in range(first, spread):
                store(work, scratch + item(pattern.column, entry), load(work, matrix + entry))
            for entry in range(first, lower):
                above = item(pattern.column, entry)
                pivot, tail = item(pattern.diagonal, above), item(pattern.tail, above)
                factor = load(work, scratch + above) * load(work, matrix + pivot)
                store(work, matrix + entry, factor)
                _eliminate(work, matrix, pattern, scratch, factor, pivot + 1, tail)
                _eliminate(work, matrix, pattern, target, factor, tail, item(pattern.start, above + 1))
            for entry in range(lower, spread):
                store(work, matrix + entry, load(work, scratch + item(pattern.column, entry)))
        if not dense:
            store(work, matrix + middle, 1.0 / load(work, matrix + middle))
    if len(pattern.blocks):
        factorise_blocks(work, matrix, pattern)
    else:
        _factorise_dense(work, matrix, pattern)


@inline
def _eliminate(work: Any, matrix: int, pattern: Pattern, row: int, factor: Any, first: int, last: int) -> None:
    for entry in range(first, last):
        slot = row + item(pattern.column, entry)
        store(work, slot, load(work, slot) - factor * load(work, matrix + entry))


@inline
def _dense_row(matrix: int, pattern: Pattern, row: int) -> int:
    """The slot of the first entry in a row of the dense block."""
    return matrix + item(pattern.diagonal, pattern.dense_from + row) - row


@inline
def _tile_rows(matrix: int, pattern: Pattern, top: int) -> Any:
    return (
        _dense_row(matrix, pattern, top),
        _dense_row(matrix, pattern, top + 1),
        _dense_row(matrix, pattern, top + 2),
        _dense_row(matrix, pattern, top + 3),
    )


@inline
def _four(work: Any, slot: int) -> Any:
    return load(work, slot), load(work, slot + 1), load(work, slot + 2), load(work, slot + 3)


@inline
def _less(x: Any, factor: Any, y: Any) -> Any:
    return x[0] - factor * y[0], x[1] - factor * y[1], x[2] - factor * y[2], x[3] - factor * y[3]


@inline
def _put(work: Any, slot: int, x: Any) -> None:
    store(work, slot, x[0])
    store(work, slot + 1, x[1])
    store(work, slot + 2, x[2])
    store(work, slot + 3, x[3])


@inner
def _factorise_dense(work: Any, matrix: int, pattern: Pattern) -> None:
    size = len(pattern.state) - pattern.dense_from
    for top in range(0, size, TILE):
        r0, r1, r2, r3 = _tile_rows(matrix, pattern, top)
        for left in range(0, size, TILE):
            a, b, c, d = _four(work, r0 + left), _four(work, r1 + left), _four(work, r2 + left), _four(work, r3 + left)
            for k in range(min(top, left)):
                u = _four(work, _dense_row(matrix, pattern, k) + left)
                a, b = _less(a, load(work, r0 + k), u), _less(b, load(work, r1 + k), u)
                c, d = _less(c, load(work, r2 + k), u), _less(d, load(work, r3 + k), u)
            if left > top:
                b = _less(b, load(work, r1 + top), a)
                c = _less(_less(c, load(work, r2 + top), a), load(work, r2 + top + 1), b)
                d = _less(_less(d, load(work, r3 + top), a), load(work, r3 + top + 1), b)
                d = _less(d, load(work, r3 + top + 2), c)
            elif left < top:
                above = _tile_rows(matrix, pattern, left)
                upper = _four(work, above[0] + left), _four(work, above[1] + left), _four(work, above[2] + left)
                last = load(work, above[3] + left + 3)
                a, b = _over(a, upper, last), _over(b, upper, last)
                c, d = _over(c, upper, last), _over(d, upper, last)
            else:
                a, b, c, d = _factorise_tile(a, b, c, d)
            _put(work, r0 + left, a)
            _put(work, r1 + left, b)
            _put(work, r2 + left, c)
            _put(work, r3 + left, d)


@inline
def _over(x: Any, upper: Any, last: Any) -> Any:
    """The row x times the inverse of a tile of U, which is given as three rows and its last entry."""
    u, v, w = upper
    x0 = x[0] * u[0]
    x1 = (x[1] - x0 * u[1]) * v[1]
    x2 = (x[2] - x0 * u[2] - x1 * v[2]) * w[2]
    return x0, x1, x2, (x[3] - x0 * u[3] - x1 * v[3] - x2 * w[3]) * last


@inline
def _factorise_tile(a: Any, b: Any, c: Any, d: Any) -> Any:
    p0 = 1.0 / a[0]
    b0, c0, d0 = b[0] * p0, c[0] * p0, d[0] * p0
    b, c, d = _less(b, b0, a), _less(c, c0, a), _less(d, d0, a)
    p1 = 1.0 / b[1]
    c1, d1 = c[1] * p1, d[1] * p1
    c, d = _less(c, c1, b), _less(d, d1, b)
    p2 = 1.0 / c[2]
    d2 = d[2] * p2
    return (p0, a[1], a[2], a[3]), (b0, p1, b[2], b[3]), (c0, c1, p2, c[3]), (d0, d1, d2, 1.0 / (d[3] - d2 * c[3]))


@inline
def _term(work: Any, at: Slots, pattern: Pattern, entry: int) -> Any:
    return load(work, at.matrix + entry) * load(work, at.scratch + item(pattern.column, entry))


@inline
def _reduced(work: Any, at: Slots, pattern: Pattern, x: Any, entry: int, count: int, stride: int) -> Any:
    """x less `count` terms. They go in fours, so that each does not wait for the last."""
    for _ in range(count & 3):
        x, entry = x - _term(work, at, pattern, entry), entry + stride
    for _ in range(count >> 2):
        early = _term(work, at, pattern, entry) + _term(work, at, pattern, entry + stride)
        x = x - (early + _term(work, at, pattern, entry + 2 * stride)) - _term(work, at, pattern, entry + 3 * stride)
        entry += 4 * stride
    return x


@inline
def _down(work: Any, rows: Any, column: int) -> Any:
    return (
        load(work, rows[0] + column),
        load(work, rows[1] + column),
        load(work, rows[2] + column),
        load(work, rows[3] + column),
    )


@inline
def _solve_dense(work: Any, matrix: int, pattern: Pattern, x: int) -> None:
    size = len(pattern.state) - pattern.dense_from
    for top in range(0, size, TILE):
        rows, sums = _tile_rows(matrix, pattern, top), _four(work, x + top)
        for k in range(top):
            sums = _less(sums, load(work, x + k), _down(work, rows, k))
        a, b, c, d = sums
        b = b - load(work, rows[1] + top) * a
        c = c - load(work, rows[2] + top) * a - load(work, rows[2] + top + 1) * b
        d = d - load(work, rows[3] + top) * a - load(work, rows[3] + top + 1) * b - load(work, rows[3] + top + 2) * c
        _put(work, x + top, (a, b, c, d))
    for top in range(size - TILE, -1, -TILE):
        rows, sums = _tile_rows(matrix, pattern, top), _four(work, x + top)
        for k in range(size - 1, top + TILE - 1, -1):
            sums = _less(sums, load(work, x + k), _down(work, rows, k))
        u, v, w = _four(work, rows[0] + top), _four(work, rows[1] + top), _four(work, rows[2] + top)
        d = sums[3] * load(work, rows[3] + top + 3)
        c = (sums[2] - w[3] * d) * w[2]
        b = (sums[1] - v[3] * d - v[2] * c) * v[1]
        _put(work, x + top, ((sums[0] - u[3] * d - u[2] * c - u[1] * b) * u[0], b, c, d))


@inner
def solve(work: Any, at: Slots, pattern: Pattern) -> None:
    """Solve with the factors, in place in the rate."""
    size = len(pattern.state)
    for row in range(size):
        first, x = item(pattern.start, row), load(work, at.rate + item(pattern.state, row))
        count = min(item(pattern.diagonal, row), item(pattern.tail, row)) - first
        store(work, at.scratch + row, _reduced(work, at, pattern, x, first, count, 1))
    if len(pattern.blocks):
        solve_blocks(work, at.matrix, pattern, at.scratch, at.rate)
    else:
        _solve_dense(work, at.matrix, pattern, at.scratch + pattern.dense_from)
    for row in range(pattern.dense_from - 1, -1, -1):
        middle, last = item(pattern.diagonal, row), item(pattern.start, row + 1) - 1
        x = _reduced(work, at, pattern, load(work, at.scratch + row), last, last - middle, -1)
        store(work, at.scratch + row, x * load(work, at.matrix + middle))
    for row in range(size):
        store(work, at.rate + item(pattern.state, row), load(work, at.scratch + row))
