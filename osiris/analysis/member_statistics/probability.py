"""The Monte Carlo error of a probability that was found by counting members."""

from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

Z_95 = NormalDist().inv_cdf(0.975)


class Probability(NamedTuple):
    p: Any
    se: Any
    low: Any
    """The ends of Wilson's 95% interval, which keeps its width when no member, or every one, is counted."""
    high: Any


def probability(count: Any, members: int) -> Probability:
    """As for independent members. A Latin hypercube's variance is at most members/(members − 1) times theirs.

    One member says nothing of its own error, which is then NaN.
    """
    p = np.asarray(count) / (members or np.nan)
    n = members if members > 1 else np.nan
    variance, pull = p * (1 - p) / n, Z_95**2 / n
    middle, half = (p + pull / 2) / (1 + pull), Z_95 * np.sqrt(variance + pull / (4 * n)) / (1 + pull)
    return Probability(p, np.sqrt(variance), np.clip(middle - half, 0, p), np.clip(middle + half, p, 1))
