"""Sums over blocks of the work array, of which a step is mostly made."""

from typing import Any

from osiris.engine.fast.lanes import choose, inline, inner, load, store


@inner
def copy(work: Any, source: int, target: int, size: int) -> None:
    for i in range(size):
        store(work, target + i, load(work, source + i))


@inner
def weigh(work: Any, size: int, blocks: int, count: int, weights: Any, scale: Any, base: int, target: int) -> None:
    """target = base + scale·Σ weight·block, over `count` blocks that follow each other."""
    zero = choose(0.0, 0.0, 0.0, 0.0)
    # Four sums at once, so that none waits for its last term.
    for i in range(0, size - 3, 4):
        a = b = c = d = zero
        for j in range(count):
            weight, k = weights[j], blocks + j * size + i
            a, b = a + weight * load(work, k), b + weight * load(work, k + 1)
            c, d = c + weight * load(work, k + 2), d + weight * load(work, k + 3)
        store(work, target + i, load(work, base + i) + scale * a)
        store(work, target + i + 1, load(work, base + i + 1) + scale * b)
        store(work, target + i + 2, load(work, base + i + 2) + scale * c)
        store(work, target + i + 3, load(work, base + i + 3) + scale * d)
    for i in range(size & ~3, size):
        a = zero
        for j in range(count):
            a = a + weights[j] * load(work, blocks + j * size + i)
        store(work, target + i, load(work, base + i) + scale * a)


@inner
def weigh_twice(
    work: Any,
    size: int,
    blocks: int,
    count: int,
    first: Any,
    second: Any,
    scale: Any,
    base: int,
    target: int,
    bare: int,
) -> None:
    """Like `weigh` with the `first` weights. It reads the blocks once, and also leaves Σ second·block in `bare`."""
    zero = choose(0.0, 0.0, 0.0, 0.0)
    for pair in range(0, size, 2):
        i, other = pair, min(pair + 1, size - 1)
        a = b = c = d = zero
        for j in range(count):
            x, y = load(work, blocks + j * size + i), load(work, blocks + j * size + other)
            a, b, c, d = a + first[j] * x, b + first[j] * y, c + second[j] * x, d + second[j] * y
        a, b = load(work, base + i) + scale * a, load(work, base + other) + scale * b
        store(work, target + i, a)
        store(work, target + other, b)
        store(work, bare + i, c)
        store(work, bare + other, d)


@inline
def _polynomial(work: Any, size: int, base: int, terms: int, x: Any) -> Any:
    value = load(work, terms + 3 * size) * x + load(work, terms + 2 * size)
    return ((value * x + load(work, terms + size)) * x + load(work, terms)) * x + load(work, base)


@inner
def quartic(work: Any, size: int, base: int, terms: int, x: Any, wanted: Any, otherwise: int, target: int) -> None:
    """target = base + Σ term·x^power, from a block for each power, in the lanes that are `wanted`.

    With no block to take `otherwise`, −1, it is so in all.
    """
    if otherwise < 0:
        for i in range(size):
            store(work, target + i, _polynomial(work, size, base + i, terms + i, x))
        return
    for i in range(size):
        value = _polynomial(work, size, base + i, terms + i, x)
        store(work, target + i, choose(0.0, wanted, value, load(work, otherwise + i)))
