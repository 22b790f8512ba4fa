"""Exponentially weighted quadratic fits, made anew as each observation arrives."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import comb

from osiris.equations.timeline import Floats

_POWERS = np.arange(5)
_BINOMIALS = comb(_POWERS[:, np.newaxis], _POWERS)
_LAGS = np.maximum(_POWERS[:, np.newaxis] - _POWERS, 0)
_HANKEL = np.add.outer(_POWERS[:3], _POWERS[:3])


class Fit(NamedTuple):
    """The newest fit at each time, shaped (time, series). It is NaN until four values have arrived."""

    level: Floats
    slope: Floats
    curvature: Floats
    """The second derivative."""
    level_error: Floats
    slope_error: Floats
    """Standard errors, were the residuals independent."""
    residual: Floats
    """Of the newest value, scaled so that white noise keeps its variance however young the record is."""

    def moved(self, by: Floats | float) -> "Fit":
        """The same parabolas, read `by` later."""
        level = self.level + by * self.slope + by**2 / 2 * self.curvature
        return self._replace(level=level, slope=self.slope + by * self.curvature)

    def take(self, rows: NDArray[np.intp]) -> "Fit":
        return Fit(*(part[rows] for part in self))


def trailing_fit(time: Floats, values: Floats, memory: float) -> Fit:
    """At each tᵢ, fit p₀ + p₁u + p₂u² to the values so far, with weights eᵘ, where u = (tⱼ − tᵢ)/memory.

    `values` are shaped (time, series). A time at which all are NaN is skipped.
    """
    seen = np.asarray(~np.isnan(values).all(axis=1))
    origin = values[seen.argmax()]
    y = np.where(seen[:, np.newaxis], values - origin, 0.0)
    weights, squared_weights, sums, squares = _running_sums(np.diff(time, prepend=time[0]) / memory, y, seen)

    normal = weights[:, _HANKEL]
    with np.errstate(all="ignore"):
        scale = 1 / np.sqrt(np.einsum("tii->ti", normal))
        scales = scale[:, :, np.newaxis] * scale[:, np.newaxis]
        sound = (np.cumsum(seen) > 3) & (np.linalg.det(np.nan_to_num(normal * scales)) > 1e-10)
        inverse = np.full_like(normal, np.nan)
        inverse[sound] = np.linalg.inv(normal[sound] * scales[sound]) * scales[sound]
        p = inverse @ sums
        leverage = inverse @ squared_weights[:, _HANKEL]
        spread = np.einsum("tij,tji->ti", leverage, inverse)
        freedom = weights[:, 0] - np.einsum("tii->t", leverage)
        sd = np.sqrt(np.maximum(squares - (p * sums).sum(axis=1), 0) / freedom[:, np.newaxis])
        shrinkage = np.sqrt(1 - 2 * inverse[:, 0, :1] + spread[:, :1])
        return Fit(
            p[:, 0] + origin,
            p[:, 1] / memory,
            2 * p[:, 2] / memory**2,
            sd * np.sqrt(spread[:, :1]),
            sd * np.sqrt(spread[:, 1:2]) / memory,
            (values - origin - p[:, 0]) / shrinkage,
        )


def _running_sums(steps: Floats, y: Floats, seen: NDArray[np.bool_]) -> tuple[Floats, Floats, Floats, Floats]:
    """Σwuᵏ, Σw²uᵏ, Σwuᵏy and Σwy² at each time, each from those before it, so that no later value can enter."""
    count, width = y.shape
    weights, squared_weights = np.zeros((2, count, 5))
    sums, squares = np.zeros((count, 3, width)), np.zeros((count, width))
    for now, step in enumerate(steps):
        if now:
            decay = np.exp(-step)
            # The binomial theorem moves the origin of u to the new time.
            shift = decay * _BINOMIALS * (-step) ** _LAGS
            weights[now], squared_weights[now] = shift @ weights[now - 1], decay * shift @ squared_weights[now - 1]
            sums[now], squares[now] = shift[:3, :3] @ sums[now - 1], decay * squares[now - 1]
        weights[now, 0] += seen[now]
        squared_weights[now, 0] += seen[now]
        sums[now, 0] += y[now]
        squares[now] += y[now] ** 2
    return weights, squared_weights, sums, squares
