"""A table of monthly cohorts. It changes only once a month, so it lies outside the state that is integrated.

Each row is an age, with its numbers and its weight. A *run* is a stretch of rows that fare alike, and that are
counted together once each has moved up a row.
"""

from typing import NamedTuple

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
        runs, rows, (*fared, recruits) = self._cohorts.runs, self._rows, given.reshape(-1, len(GIVEN)).T
        self._numbers[runs[runs[:, 2] > 0, 0]] = recruits[runs[:, 2] > 0]
        before = self._numbers[rows], self._weight[rows], self._cohorts.gain[rows]
        weight, *sums = a_month_older(*before, *(part[self._run] for part in fared))
        self._numbers[rows + 1], self._weight[rows + 1] = sums[0], weight
        return np.array([np.bincount(self._run, part, len(runs)) for part in sums], dtype=float).T.ravel()
