"""How well an indicator tells members that tip from members that do not."""

import numpy as np
from scipy.stats import rankdata

from osiris.equations.timeline import Floats

FALSE_ALARMS = 0.05
FEWEST_MEMBERS = 20
"""With fewer steady members, no level is passed by only one in twenty."""


def roc_area(tipping: Floats, steady: Floats) -> float:
    """The chance that a tipping member has the higher τ, a tie counting half. A member without a τ has 0."""
    ranks = rankdata(np.nan_to_num(np.concatenate([tipping, steady])))
    return float((ranks[: len(tipping)].mean() - (len(tipping) + 1) / 2) / len(steady))


def peaks(values: Floats) -> Floats:
    """The highest of each series of (time, series), and −∞ for one without a value."""
    return np.where(np.isnan(values), -np.inf, values).max(axis=0)


def alarm_level(steady_peaks: Floats) -> float:
    """The lowest level that at most 5% of the steady members ever pass."""
    return float(np.sort(steady_peaks)[-1 - int(FALSE_ALARMS * len(steady_peaks))])


def lead_times(time: Floats, values: Floats, level: float, transitions: Floats) -> Floats:
    """From when each series of (time, series) first passes the level to its transition; NaN if it never does."""
    above = values > level
    return np.where(above.any(axis=0), transitions - time[above.argmax(axis=0)], np.nan)
