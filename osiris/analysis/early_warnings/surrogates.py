"""How often a series with no change in its dynamics shows as strong a trend."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

from osiris._errors import check_whole, choose
from osiris._progress import progress_bar
from osiris.analysis.early_warnings.indicators import INDICATORS, Rolling, trend
from osiris.ensemble.streams import stream
from osiris.equations.timeline import Floats

MOST = 100_000
_BLOCK_VALUES = 500_000


def autoregressive(residuals: Floats, count: int, generator: np.random.Generator) -> Floats:
    """Stationary Gaussian series (series, time) with the residuals' variance and lag-one autocorrelation."""
    centred = residuals - residuals.mean()
    rho = centred[1:] @ centred[:-1] / (centred @ centred)
    shocks = generator.standard_normal((count, len(residuals)))
    shocks[:, 1:] *= np.sqrt(1 - rho**2)
    return centred.std() * lfilter([1], [1, -rho], shocks)


def phase_randomised(residuals: Floats, count: int, generator: np.random.Generator) -> Floats:
    """Series (series, time) with the residuals' whole spectrum, and so their cycles too."""
    waves = np.fft.rfft(residuals - residuals.mean())
    turns = np.exp(2j * np.pi * generator.random((count, len(waves))))
    if len(residuals) % 2 == 0:
        turns[:, -1] = np.sign(turns[:, -1].real)
    return np.fft.irfft(waves * turns, len(residuals))


NULLS: dict[str, Callable[[Floats, int, np.random.Generator], Floats]] = {
    "ar1": autoregressive,
    "phase": phase_randomised,
}


def check_surrogates(count: int, null: str) -> None:
    choose("null model", null, NULLS)
    check_whole("--surrogates", count, 0, MOST)


def p_values(
    residuals: Floats, taus: dict[str, float], rolling: Rolling, count: int, null: str, seed: int, progress: bool
) -> dict[str, float]:
    """The share of surrogates, the record among them, whose τ is as high. Skewness may go either way."""
    known = residuals[np.isfinite(residuals)]
    if not count or np.ptp(known) == 0:
        return dict.fromkeys(INDICATORS, np.nan)
    generator, block = stream(seed, "surrogates"), max(1, min(100, _BLOCK_VALUES // len(known)))
    reached = dict.fromkeys(INDICATORS, 1)
    with progress_bar(count, "surrogates", progress and count > 2 * block) as bar:
        for first in range(0, count, block):
            surrogates = NULLS[null](known, min(block, count - first), generator)
            for name, values in rolling.indicators(surrogates.T).items():
                side = np.abs if name == "skewness" else np.positive
                reached[name] += int(np.sum(side(trend(values)) >= side(taus[name])))
            bar.update(len(surrogates))
    return {name: np.nan if np.isnan(taus[name]) else reached[name] / (count + 1) for name in INDICATORS}
