"""The adjoint written out term by term, and the inequalities that settle its ambiguous signs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from osiris.analysis.loops.counts import Counts, Floats, Integers
from osiris.analysis.loops.topology import Cycle, subsystems

Product = tuple[tuple[int, int], ...]
"""The row and column of each magnitude in a product, by row."""
Polynomial = dict[Product, int]
"""Each product with its sign."""

_MOST_NODES = 12
_MOST_TERMS = 5_000


def is_small(counts: Counts) -> bool:
    return len(counts.terms) <= _MOST_NODES and counts.terms.sum() <= _MOST_TERMS


def _expand(
    matrix: list[list[int]], rows: Sequence[int], columns: Sequence[int], sign: int
) -> Iterator[tuple[Product, int]]:
    """The terms of a minor, by Laplace's expansion along its first row."""
    if not rows:
        yield (), sign
    elif all(any(matrix[row][column] for row in rows) for column in columns):
        for place, column in enumerate(columns):
            if entry := matrix[rows[0]][column]:
                others = [*columns[:place], *columns[place + 1 :]]
                for product, total in _expand(matrix, rows[1:], others, sign * entry * (-1) ** place):
                    yield ((rows[0], column), *product), total


def determinant(signs: Integers, nodes: Sequence[int]) -> Polynomial:
    """det(−A) among some nodes."""
    return dict(_expand((-signs).tolist(), nodes, nodes, 1))


def adjoint(signs: Integers, counts: Counts) -> list[list[Polynomial]]:
    matrix, nodes = (-signs).tolist(), list(range(len(signs)))
    without = [nodes[:node] + nodes[node + 1 :] for node in nodes]
    return [
        [dict(_expand(matrix, without[j], without[i], (-1) ** (i + j))) if counts.terms[i, j] else {} for j in nodes]
        for i in nodes
    ]


def _product_text(product: Product) -> str:
    return "*".join(f"a{row + 1}_{column + 1}" for row, column in product) or "1"


def text(polynomial: Polynomial) -> str:
    """With `a2_1` for the magnitude of the first node's effect on the second."""
    ordered = sorted(polynomial.items(), key=lambda term: -term[1])
    joined = "".join(f" {'+' if sign > 0 else '-'} {_product_text(product)}" for product, sign in ordered)
    return "0" if not ordered else joined[3:] if ordered[0][1] > 0 else "-" + joined[3:]


def _factors(minor: Polynomial) -> Iterator[Polynomial]:
    """A minor's irreducible factors, each signed so that its part of the minor's first term is positive.

    Rows that compete for no column, however indirectly, choose independently, and so lie in different factors.
    """
    first, first_sign = next(iter(minor.items()))
    blocks: list[set[tuple[int, int]]] = []
    for entry in sorted({entry for product in minor for entry in product}):
        met = [block for block in blocks if any(entry[0] == row or entry[1] == column for row, column in block)]
        blocks = [block for block in blocks if block not in met] + [{entry}.union(*met)]
    for block in sorted(blocks, key=min):
        rest = set(first) - block
        yield {
            tuple(entry for entry in product if entry in block): sign * first_sign
            for product, sign in minor.items()
            if rest <= set(product)
        }


@dataclass(frozen=True)
class Condition:
    """That one sum of products exceeds another."""

    greater: tuple[Product, ...]
    lesser: tuple[Product, ...]
    meaning: str | None

    @property
    def text(self) -> str:
        return " > ".join(" + ".join(map(_product_text, side)) for side in (self.greater, self.lesser))

    def holds(self, matrices: Floats) -> Any:
        """For each of a stack of community matrices."""

        def total(side: Sequence[Product]) -> Any:
            return sum(np.abs(matrices[:, *np.transpose(product)].prod(axis=1)) for product in side)

        return total(self.greater) > total(self.lesser)


def _condition(factor: Polynomial, signs: Integers, feedback: Sequence[Cycle]) -> tuple[Condition, int]:
    """A factor as an inequality, and the factor's sign when that holds.

    It is put the way round that stability asks for; or else that strong positive feedback does; or else that
    has the more terms on its greater side.
    """
    sides = {sign: tuple(sorted(product for product in factor if factor[product] == sign)) for sign in (1, -1)}
    first = next(iter(factor))
    rows, columns = [row for row, _ in first], sorted(column for _, column in first)
    positive = [set(cycle.entries) for cycle in feedback if cycle.sign > 0]
    favoured = [sign for sign in sides if any(set(term) <= cycle for term in sides[sign] for cycle in positive)]
    meaning: str | None = None
    if rows == columns:
        sign, labels = factor[first] * determinant(signs, rows)[first], subsystems(signs != 0)
        is_whole = np.flatnonzero(labels == labels[rows[0]]).tolist() == rows
        meaning = "stability" if is_whole else "stable subsystem"
    elif len(favoured) == 1:
        sign, meaning = favoured[0], "strong positive feedback"
    else:
        sign = max(sides, key=lambda sign: (len(sides[sign]), sides[sign]))
    return Condition(sides[sign], sides[-sign], meaning), sign


def conditions(
    entries: list[list[Polynomial]], signs: Integers, feedback: Sequence[Cycle]
) -> dict[tuple[int, int], tuple[int, list[Condition]]]:
    """For each ambiguous row and column, its sign while all its conditions hold. Each that fails reverses it."""
    ambiguous = {}
    for row, column in np.ndindex(signs.shape):
        minor = entries[row][column]
        if len(set(minor.values())) == 2:
            mixed = [_condition(factor, signs, feedback) for factor in _factors(minor) if -1 in factor.values()]
            sign = next(iter(minor.values())) * int(np.prod([sign for _, sign in mixed]))
            ambiguous[row, column] = sign, [condition for condition, _ in mixed]
    return ambiguous
