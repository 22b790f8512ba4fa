"""A table of monthly cohorts. It changes only once a month, so it lies outside the state that is integrated.

Each row is an age, with its numbers and its weight. A *run* is a stretch of rows that fare alike, and that are
counted together once each has moved up a row.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris.equations.arrays import TINY, Array

Floats = NDArray[np.float64]
GIVEN = ("survival", "ration", "kept", "exponent", "maturity", "recruits")
"""What a term gives for each run. The recruits fill its first row, if that is a first age."""
SUMS = ("numbers", "biomass", "appetite", "eggs")
"""What it gets back."""


class Cohorts(NamedTuple):
    runs: NDArray[np.intp]
    """(run, 3): its first row, the row after its last, and whether it starts at a first age. Older runs come first."""
    numbers: Floats
    """For each row at the start, like the weights."""
    weight: Floats
    gain: Floats
    """The weight that a month's ration at the balance adds."""
    moves: NDArray[np.intp] = np.zeros((0, 4), dtype=np.intp)
    """(move, 4): a stage's first row in one patch and in another, its number of rows, and which exchange they follow.
    The four shares of each exchange are given after the runs."""

    @property
    def given(self) -> int:
        return len(GIVEN) * len(self.runs) + 4 * (int(self.moves[:, 3].max(initial=-1)) + 1)


NO_COHORTS = Cohorts(np.zeros((0, 3), dtype=np.intp), np.zeros(0), np.zeros(0), np.zeros(0))


def a_month_older(
    numbers: Array,
    weight: Array,
    gain: Array,
    survival: Array,
    ration: Array,
    kept: Array,
    exponent: Array,
    maturity: Array,
) -> tuple[Array, ...]:
    """N ← N·survival and w ← κ·w + gain·ration. Give w, and then the `SUMS`: N, N·w, N·w^d and N·(w − w_m)₊."""
    numbers, weight = numbers * survival, kept * weight + gain * ration
    return (
        weight,
        numbers,
        numbers * weight,
        appetite(numbers, weight, exponent),
        numbers * np.maximum(weight - maturity, 0),
    )


def appetite(numbers: Array, weight: Array, exponent: Array) -> Array:
    return numbers * np.exp(exponent * np.log(np.maximum(weight, TINY)))


def exchanged(a: Array, b: Array, shares: Any) -> tuple[Array, Array]:
    """Two patches' amounts after an exchange, with the shares a to a, b to a, a to b and b to b."""
    return shares[0] * a + shares[1] * b, shares[2] * a + shares[3] * b


class Table:
    """One member's cohorts, in NumPy."""

    def __init__(self, cohorts: Cohorts) -> None:
        self._cohorts, self._numbers, self._weight = cohorts, cohorts.numbers.copy(), cohorts.weight.copy()
        self._rows = np.concatenate([np.arange(first, end) for first, end, _ in cohorts.runs])
        self._run = np.repeat(np.arange(len(cohorts.runs)), cohorts.runs[:, 1] - cohorts.runs[:, 0])

    @property
    def rows(self) -> Floats:
        """Each age's numbers and weight in turn."""
        return np.column_stack([self._numbers, self._weight]).ravel()

    @rows.setter
    def rows(self, rows: Floats) -> None:
        self._numbers, self._weight = rows[::2].copy(), rows[1::2].copy()

    def age(self, given: Floats) -> Floats:
        """From the `GIVEN` of each run in turn, the `SUMS` of each in turn."""
        runs, rows = self._cohorts.runs, self._rows
        given, shares = np.split(given, [len(GIVEN) * len(runs)])
        *fared, recruits = given.reshape(-1, len(GIVEN)).T
        self._numbers[runs[runs[:, 2] > 0, 0]] = recruits[runs[:, 2] > 0]
        before = self._numbers[rows], self._weight[rows], self._cohorts.gain[rows]
        weight, *sums = a_month_older(*before, *(part[self._run] for part in fared))
        self._numbers[rows + 1], self._weight[rows + 1] = sums[0], weight
        for first, other, count, exchange in self._cohorts.moves.tolist():
            both, share = [slice(at, at + count) for at in (first, other)], shares[4 * exchange :]
            a, b = (self._numbers[at] for at in both)
            numbers, biomass = (
                exchanged(a, b, share),
                exchanged(a * self._weight[both[0]], b * self._weight[both[1]], share),
            )
            for at, n, mass in zip(both, numbers, biomass, strict=True):
                self._numbers[at], self._weight[at] = n, mass / (n + TINY)
        return np.array([np.bincount(self._run, part, len(runs)) for part in sums], dtype=float).T.ravel()
