"""What a user's formula means where an extinction leaves it without a finite value."""

from collections.abc import Mapping
from functools import partial, reduce

import numpy as np

from osiris.equations.arrays import Array
from osiris.equations.formulas import doubtful_summands, evaluate
from osiris.equations.terms import Moment

_AT_ONCE = 1e9
"""The rate per head that stands for an infinite decline."""


def _none_of_nothing(change: Array, n: Array) -> Array:
    """0·log 0 and 0/0 change an extinct node by 0."""
    return np.where(n <= 0, np.where(np.abs(change) >= 0, change, 0.0), change)


def _finite_decline(change: Array, n: Array) -> Array:
    return np.where(change <= -np.inf, -_AT_ONCE * n, change)


def with_limits(change: Array, n: Array) -> Array:
    return _finite_decline(_none_of_nothing(change, n), n)


def of_node(
    expression: str, built_in: Mapping[str, Array], parameters: Mapping[str, Array], now: Moment, at: int
) -> Array:
    """A formula for the node `at`. Each summand is mended alone, so that recruits still reach an extinct node.

    A node also dies with one whose loss makes its decline infinite, as that of the prey does in n·(1 − n/prey).
    """
    frame, n, outside = now.frame, now.n[at], partial(now.value, seen_from=at)
    if not frame.traits[at].lives or not doubtful_summands(expression):
        return evaluate(expression, built_in, parameters, outside)
    change = evaluate(expression, built_in, parameters, outside, partial(_none_of_nothing, n=n))
    rarest = reduce(np.minimum, (now.n[other] for other in frame.populations_in(expression, at)), n)
    return np.where(rarest <= 0, with_limits(change, n), change)
