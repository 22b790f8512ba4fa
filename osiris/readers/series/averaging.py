"""Reducing a series to one value for each time, month or year."""

import math
from dataclasses import replace

import numpy as np

from osiris._errors import InputError, warn
from osiris.readers.series import dates
from osiris.readers.series.dates import Array
from osiris.readers.series.measurements import Observed

FEWEST = {"mean": 1, "sd": 2, "shape": 3}
"""The values that a period needs for each statistic."""


def merge_repeats(series: Observed) -> Observed:
    """The mean of the values that share a time."""
    _, first, group = np.unique(series.time, return_index=True, return_inverse=True)
    return replace(series, times=series.times.take(first), value=np.bincount(group, series.value) / np.bincount(group))


def shape_from_skewness(skewness: Array) -> Array:
    """The κ for which (1 − exp(−κy))/κ, with y normal, has this skewness.

    That is a lognormal, mirrored for κ > 0, whose skewness is −sign(κ)(u³ + 3u) with u² = exp(κ²) − 1.
    """
    u = 2 * np.sinh(np.arcsinh(skewness / 2) / 3)
    return np.asarray(-np.sign(u) * np.sqrt(np.log1p(u**2)))


def summarise(series: Observed, average: str) -> tuple[Observed, dict[str, Array]]:
    """The mean of each calendar year or month; and its count, mean, sd and shape, NaN for too few values."""
    months = 12 if average == "year" else 1
    if series.times.period > months / 12:
        raise InputError(f"{series.place}: its values stand for more than a month each. Average them by year.")
    series = merge_repeats(series)
    periods, group = np.unique(series.times.month // months, return_inverse=True)
    count = np.bincount(group).astype(float)
    mean = np.bincount(group, series.value) / count
    departure = series.value - mean[group]
    with np.errstate(all="ignore"):
        sd = np.sqrt(np.bincount(group, departure**2) / (count - 1))
        # The sample's skewness, with the usual correction for its size.
        skewness = count / ((count - 1) * (count - 2)) * np.bincount(group, departure**3) / sd**3
        shape = shape_from_skewness(np.where(sd > 1e-12 * np.abs(mean), skewness, 0))
    moments = {"mean": mean, "sd": sd, "shape": shape}
    statistics = {name: np.where(count >= FEWEST[name], values, math.nan) for name, values in moments.items()}
    times = dates.from_years(periods * months / 12, months / 12)
    _warn_of_part_periods(series, group, times.time, average)
    return replace(series, times=times, value=mean), {"count": count, **statistics}


def _warn_of_part_periods(series: Observed, group: np.ndarray, middles: Array, average: str) -> None:
    """A year that lacks a season has a biased mean, however many values it has."""
    if series.interval > (0.4 if average == "year" else 0.02) or not series.interval:
        return
    slots = series.times.month if average == "year" else np.floor(series.time * 365)
    filled = np.bincount(group[np.unique(slots, return_index=True)[1]], minlength=len(middles))
    whole = min(12, 1 / series.interval) if average == "year" else min(28, 1 / (12 * series.interval))
    partial = middles[filled < 0.8 * whole]
    if partial.size:
        names = [f"{t // 1:.0f}" + (f"-{t % 1 * 12 // 1 + 1:02.0f}" if average == "month" else "") for t in partial]
        more = f" and {len(names) - 6} more" if len(names) > 6 else ""
        warn(
            f"{series.place}: the values cover only part of the {average} in {', '.join(names[:6])}{more},"
            " so the average there may be biased."
        )
