"""The usual indicators: variance, lag-one autocorrelation and skewness in a rolling window, and their trends."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.signal import detrend, fftconvolve, windows
from scipy.stats import kendalltau

from osiris._errors import InputError, choose
from osiris.analysis.early_warnings.local_fits import trailing_fit
from osiris.equations.timeline import Floats

INDICATORS = ("variance", "autocorrelation", "skewness")
DETRENDS = ("gaussian", "trailing", "linear", "difference", "none")
SMALLEST_WINDOW = 4
FEWEST = 5
"""The values that a trend needs."""
_KERNEL = 0.25 / 0.675
"""The sd of a Gaussian whose quartiles lie at ± a quarter of the bandwidth, as in ewstools and R's ksmooth."""
_WIDE = 2_000


@dataclass(frozen=True)
class Rolling:
    """`window` and `bandwidth` are shares of a record up to 1, and numbers of values above that."""

    window: float
    detrend: str
    bandwidth: float

    def __post_init__(self) -> None:
        choose("way to detrend", self.detrend, DETRENDS)
        for option, value in {"window": self.window, "bandwidth": self.bandwidth}.items():
            if not 0 < value < math.inf or (value > 1 and value % 1):
                raise InputError(
                    f"--{option} is a share of the record, such as 0.5, or a whole number of values, not {value:g}."
                )

    @property
    def looks_ahead(self) -> bool:
        return self.detrend in ("gaussian", "linear")

    @property
    def shortest(self) -> int:
        """The fewest values in which a window of so many values gives a trend."""
        return int(self.window) + FEWEST - 1 + {"trailing": 3, "difference": 1}.get(self.detrend, 0)

    def counted(self, length: int, origin: str) -> "Rolling":
        """The same in numbers of values, for a record of `length`."""
        window = int(self.window * length if self.window <= 1 else self.window)
        bandwidth = self.bandwidth * length if self.bandwidth <= 1 else self.bandwidth
        counted = _Counted(window, self.detrend, bandwidth)
        if window < SMALLEST_WINDOW or length < counted.shortest:
            raise InputError(
                f"{origin}: a window of {window} values in a record of {length} gives no trend. A window needs "
                f"{SMALLEST_WINDOW} values, and {FEWEST} places to stand. Change --rolling-window, or give more values."
            )
        if self.detrend in ("gaussian", "trailing") and not 2 <= bandwidth <= 10 * length:
            raise InputError(
                f"{origin}: a bandwidth of {bandwidth:.3g} values does not suit a record of {length}. "
                "Give a --bandwidth from 2 values to the record's length."
            )
        return counted

    def residuals(self, values: Floats) -> Floats:
        """`values` (time, series) less their trend. What is within rounding of no residual is none."""
        if self.detrend == "none":
            return values
        if self.detrend == "gaussian":
            residuals = values - _smoothed(values, _KERNEL * self.bandwidth)
        elif self.detrend == "trailing":
            residuals = trailing_fit(np.arange(float(len(values))), values, _KERNEL * self.bandwidth).residual
        elif self.detrend == "linear":
            residuals = detrend(values, axis=0)
        else:
            residuals = np.diff(values, axis=0, prepend=np.nan)
        return np.where(np.abs(residuals) <= 1e-13 * np.abs(values), 0.0, residuals)

    def indicators(self, residuals: Floats) -> dict[str, Floats]:
        """Each over the window that ends at each time, shaped (time, series)."""
        window = int(self.window)
        # pandas takes a small variance for none, and loses digits to a large mean. The first window sets both scales.
        frame = pd.DataFrame(residuals)
        frame -= frame.bfill().iloc[0]
        scale = frame.iloc[: self.shortest - FEWEST + 1].abs().max().replace(0, 1)
        frame /= scale
        variance = frame.rolling(window).var()
        varies = frame.rolling(window).max() > frame.rolling(window).min()
        correlation = frame.rolling(window - 1).corr(frame.shift())
        tables = (
            variance * scale**2,
            correlation.where(varies & np.isfinite(correlation)).clip(-1, 1),
            frame.rolling(window).skew().where(varies),
        )
        return {name: table.to_numpy() for name, table in zip(INDICATORS, tables, strict=True)}


def _smoothed(values: Floats, sd: float) -> Floats:
    """By a Gaussian that is cut at four sd, with the record mirrored at its ends."""
    reach = int(4 * sd + 0.5)
    if reach < _WIDE or not np.isfinite(values).all():
        return np.asarray(gaussian_filter1d(values, sd, axis=0, mode="reflect"))
    # The kernel is a share of the record, so a direct sum would grow with the square of its length.
    kernel = windows.gaussian(2 * reach + 1, sd)[:, np.newaxis]
    mirrored = np.pad(values - values[0], ((reach, reach), (0, 0)), "symmetric")
    return np.asarray(values[0] + fftconvolve(mirrored, kernel / kernel.sum(), "valid", axes=0))


class _Counted(Rolling):
    def __post_init__(self) -> None:
        """A share of a record need not be a whole number of values."""


def trend(values: Floats) -> Floats:
    """Kendall's τ-b of each series of (time, series) against time; NaN if it has too few values, or all are equal."""
    taus = np.full(values.shape[1], np.nan)
    for index, series in enumerate(values.T):
        known = series[np.isfinite(series)]
        if len(known) >= FEWEST and np.ptp(known) > 0:
            taus[index] = kendalltau(np.arange(len(known)), known, method="asymptotic").statistic
    return taus
