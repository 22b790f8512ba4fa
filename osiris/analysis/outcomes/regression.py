"""A logistic curve through outcomes that come in blocks, and the point at which it passes a level.

The curve is ln(p/(1 − p)) = intercept + slope·x. An outcome y is 0 or 1, or a share between them. The intervals take
members as independent, and assume nothing of one member's outcomes, nor that the true curve is logistic.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit, stdtrit, xlogy

from osiris.equations.timeline import Floats

Blocks = Callable[[], Iterable[tuple[slice, Floats, Floats]]]
"""Gives, each time that it is called, some members with their x and y, both shaped (member, outcome).

An outcome whose y is NaN is left out.
"""
BINS = 20
_NEWTON_STEPS = 200
_UNKNOWN = dict.fromkeys(
    ("threshold", "low", "high", "intercept", "intercept_se", "slope", "slope_se", "explained", "note")
)


class _Survey(NamedTuple):
    members: int
    outcomes: int
    mean: float
    """Of y."""
    best: float
    """The log-likelihood of a curve through every outcome."""
    above_zero: tuple[float, float]
    """The range of x where y is above 0."""
    below_one: tuple[float, float]
    """The range of x where y is below 1."""

    @property
    def span(self) -> tuple[float, float]:
        return min(self.above_zero[0], self.below_one[0]), max(self.above_zero[1], self.below_one[1])


class _Curve(NamedTuple):
    """logit p = height + slope·(x − centre), with the log-likelihood and its derivatives there."""

    centre: float
    height: float
    slope: float
    likelihood: float
    scores: Floats
    """(member, 2)"""
    information: Floats


def fit(blocks: Blocks, members: int, level: float) -> dict[str, Any]:
    """The x at which p is `level`, with its 95% interval. What cannot be told is None, and `note` says why."""
    survey = _survey(blocks, members)
    estimates: dict[str, Any] = {"members": survey.members} | _UNKNOWN | {"bins": []}
    if not survey.outcomes:
        return estimates | {"note": "no member is left to fit"}
    first, last = survey.span
    if last - first <= 1e-12 * abs(last):
        return estimates | {"note": "it is the same in every member"}
    estimates["bins"] = _bins(blocks, first, last)
    if survey.mean in (0, 1):
        return estimates | {"note": "every member has the same outcome"}
    for lower, upper in ((survey.below_one, survey.above_zero), (survey.above_zero, survey.below_one)):
        if lower[1] <= upper[0]:
            return estimates | _gap(blocks, lower[1], upper[0])
    curve = _maximum(blocks, members, survey)
    if curve is None:
        return estimates | {"note": "the fit did not converge"}
    return estimates | _threshold(curve, survey, level)


def _outcomes(blocks: Blocks) -> Iterator[tuple[Floats, Floats]]:
    for _, x, y in blocks():
        kept = ~np.isnan(y)
        yield x[kept], y[kept]


def _survey(blocks: Blocks, members: int) -> _Survey:
    seen, count, total, best = np.zeros(members, dtype=bool), 0, 0.0, 0.0
    ranges = [(np.inf, -np.inf)] * 2
    for rows, x, y in blocks():
        kept = ~np.isnan(y)
        seen[rows] |= kept.any(axis=1)
        x, y = x[kept], y[kept]
        count, total, best = count + len(y), total + y.sum(), best - _entropy(y).sum()
        ranges = [
            (float(part.min(initial=low)), float(part.max(initial=high)))
            for (low, high), part in zip(ranges, (x[y > 0], x[y < 1]), strict=True)
        ]
    return _Survey(int(seen.sum()), count, total / max(count, 1), best, *ranges)


def _entropy(p: Any) -> Any:
    return -xlogy(p, p) - xlogy(1 - p, 1 - p)


def _bins(blocks: Blocks, first: float, last: float) -> list[dict[str, Any]]:
    """The means of x and y in equal intervals of x, against which to judge the curve."""
    sums = np.zeros((3, BINS))
    for x, y in _outcomes(blocks):
        place = np.minimum(((x - first) / (last - first) * BINS).astype(int), BINS - 1)
        sums += [np.bincount(place, weights, BINS) for weights in (None, x, y)]
    return [{"value": x / n, "share": y / n, "count": int(n)} for n, x, y in sums.T.tolist() if n]


def _gap(blocks: Blocks, low: float, high: float) -> dict[str, Any]:
    """Where x sorts the outcomes without fault, the best curve is a step, somewhere between two neighbours."""
    middle = (low + high) / 2
    if low == high:
        sides = [(x[x < middle].max(initial=-np.inf), x[x > middle].min(initial=np.inf)) for x, _ in _outcomes(blocks)]
        low, high = max(side[0] for side in sides), min(side[1] for side in sides)
    ends = {name: float(end) if np.isfinite(end) else None for name, end in (("low", low), ("high", high))}
    return ends | {"threshold": middle, "note": "the outcomes do not overlap, so the interval is the gap between them"}


def _evaluate(blocks: Blocks, members: int, centre: float, height: float, slope: float) -> _Curve:
    likelihood, scores, moments = 0.0, np.zeros((members, 2)), np.zeros(3)
    for rows, x, y in blocks():
        kept = ~np.isnan(y)
        x, y = np.where(kept, x - centre, 0), np.where(kept, y, 0)
        eta = height + slope * x
        p = expit(eta)
        residual, weight = kept * (y - p), kept * p * (1 - p)
        likelihood += float((kept * (y * eta - np.logaddexp(0, eta))).sum())
        scores[rows] += np.stack([residual.sum(axis=1), (residual * x).sum(axis=1)], axis=1)
        moments += [weight.sum(), (weight * x).sum(), (weight * x * x).sum()]
    return _Curve(centre, height, slope, likelihood, scores, moments[[[0, 1], [1, 2]]])


def _maximum(blocks: Blocks, members: int, survey: _Survey) -> _Curve | None:
    """Newton's method, with halved steps. The centre follows the steep part, so that a sharp curve loses no digits."""
    curve = _evaluate(blocks, members, sum(survey.span) / 2, logit(survey.mean), 0.0)
    stride = 1.0
    for _ in range(_NEWTON_STEPS):
        gradient = curve.scores.sum(axis=0)
        try:
            step = np.linalg.solve(curve.information, gradient)
        except np.linalg.LinAlgError:
            return None
        if abs(step @ gradient) < 1e-14 * abs(curve.likelihood):
            return curve
        height, slope = np.array([curve.height, curve.slope]) + stride * step
        shift = curve.information[0, 1] / curve.information[0, 0]
        trial = _evaluate(blocks, members, curve.centre + shift, height + slope * shift, slope)
        better = trial.likelihood >= curve.likelihood * (1 + 1e-12)
        curve, stride = (trial, 1.0) if better else (curve, stride / 2)
    return None


def _threshold(curve: _Curve, survey: _Survey, level: float) -> dict[str, Any]:
    """Fieller's interval, from the sandwich covariance: every x at which the curve cannot be told from the level."""
    null, rise = -survey.outcomes * _entropy(survey.mean), logit(level) - curve.height
    estimates: dict[str, Any] = {"intercept": curve.height - curve.slope * curve.centre, "slope": curve.slope}
    estimates["explained"] = (curve.likelihood - null) / (survey.best - null) if survey.best - null > 1e-9 else 0.0
    notes = []
    if curve.slope:
        estimates["threshold"] = curve.centre + rise / curve.slope
        if not survey.span[0] <= estimates["threshold"] <= survey.span[1]:
            notes.append("the threshold is outside the values that occurred")
    if survey.members < 3:
        notes.append("an interval needs three members or more")
    else:
        influence = curve.scores @ np.linalg.inv(curve.information)
        covariance = influence.T @ influence * survey.members / (survey.members - 1)
        to_zero = np.array([1, -curve.centre])
        estimates["intercept_se"] = np.sqrt(abs(to_zero @ covariance @ to_zero))
        estimates["slope_se"] = np.sqrt(covariance[1, 1])
        wide = stdtrit(survey.members - 1, 0.975) ** 2 * covariance
        a, b, c = curve.slope**2 - wide[1, 1], curve.slope * rise + wide[0, 1], rise**2 - wide[0, 0]
        if a > 0:
            half = np.sqrt(max(b * b - a * c, 0))
            estimates |= {"low": curve.centre + (b - half) / a, "high": curve.centre + (b + half) / a}
        else:
            estimates.pop("threshold", None)
            notes = ["the slope cannot be told from 0"]
    return {name: float(value) for name, value in estimates.items()} | {"note": "; ".join(notes) or None}
