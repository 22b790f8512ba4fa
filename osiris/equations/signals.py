"""The mean, sd and shape of each stressor within a segment: a stretch of time with no event, jump or kink.

Within a segment every ramp, table and noise is one straight line. Its level and slope are *held* numbers,
which `timeline` works out for each segment, so the equations need no search and are smooth in time.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from osiris.equations.arrays import Array, absent, column, indices, total, vector
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Noise, Points, Ramp, Seasonal, Sum
from osiris.schema.series import Series
from osiris.schema.values import Value

FIELDS = ("mean", "sd", "shape")
START, EVENT, TRACKS = 0, 1, 2
"""Where the held numbers lie: the segment's start, the event there, and then the levels and slopes."""


class Conditions(NamedTuple):
    mean: Array
    sd: Array
    shape: Array


class Summand(NamedTuple):
    """One summand of a stressor's mean, sd or shape."""

    stressor: str
    field: str
    signal: Any

    @property
    def is_track(self) -> bool:
        return isinstance(self.signal, Ramp | Points | Series | Noise)

    @property
    def slopes(self) -> bool:
        if isinstance(self.signal, Points | Series):
            return self.signal.interpolation == "linear"
        return isinstance(self.signal, Ramp)

    @property
    def is_departure(self) -> bool:
        """Whether it is added to the baseline, rather than standing in for it."""
        if isinstance(self.signal, Points):
            return self.signal.relative
        if isinstance(self.signal, Series):
            return self.signal.anomaly is not None
        return isinstance(self.signal, Ramp | Seasonal | Noise)


def switched_off(number: Any) -> bool:
    """Whether the file gives a certain 0. A draw of 0 is none, since all members share one layout of held numbers."""
    return isinstance(number, Value) and number == 0 and not number.distribution


def summands(experiment: Experiment) -> list[Summand]:
    def flattened(signal: Any) -> Iterator[Any]:
        if isinstance(signal, Sum):
            for term in signal.terms:
                yield from flattened(term)
        elif signal is not None:
            yield signal

    forcing, parts = experiment.forcing, []
    for name, driver in forcing.stressors.items():
        parts += [Summand(name, field, signal) for field in FIELDS for signal in flattened(getattr(driver, field))]
        if driver.noise and not switched_off(driver.noise.sd) and not switched_off(forcing.noise_scale):
            parts.append(Summand(name, "mean", driver.noise))
    return parts


def seasonal(t: Array, amplitude: Array, period: Array, peak: Array) -> Array:
    return amplitude * np.cos(2 * np.pi / period * (t - peak))


class Signals:
    def __init__(self, experiment: Experiment) -> None:
        stressors, parts = experiment.ecosystem.stressors, summands(experiment)
        self.baseline = Conditions(*(column(stressors.values(), field) for field in ("baseline", "sd", "shape")))
        self._size = len(stressors)
        place = {key: index for index, key in enumerate((name, field) for field in FIELDS for name in stressors)}

        def owners(group: list[Summand]) -> Array:
            return indices(place[term[:2]] for term in group)

        tracks = [term for term in parts if term.is_track]
        seasons = [term for term in parts if isinstance(term.signal, Seasonal)]
        constants = [term for term in parts if not term.is_track and not isinstance(term.signal, Seasonal)]
        self._level_owners = owners(tracks)
        self._slope_owners = owners([term for term in tracks if term.slopes])
        self._season_owners = owners(seasons)
        self._seasons = [column((term.signal for term in seasons), f) for f in ("amplitude", "period", "peak")]
        self.periods = [term.signal.period for term in seasons]
        self.held = TRACKS + len(self._level_owners) + len(self._slope_owners)

        stand_ins = np.bincount(owners([term for term in parts if not term.is_departure]), minlength=len(place))
        self._constant = np.concatenate(self.baseline) * (1.0 - stand_ins) + total(
            owners(constants), vector(term.signal for term in constants), len(place)
        )
        self._low = vector(-np.inf if item.min is None else item.min for item in stressors.values())
        self._high = vector(np.inf if item.max is None else item.max for item in stressors.values())

        forced = {term[:2] for term in parts}
        self.spreads = {}
        for name, stressor in stressors.items():
            wide, skew = ((name, f) in forced or not absent(getattr(stressor, f)) for f in ("sd", "shape"))
            self.spreads[name] = "none" if not wide else "skewed" if skew else "normal"

    def __call__(self, elapsed: Array, held: Array) -> Conditions:
        """The conditions `elapsed` years into a segment."""
        size, split = self._size, TRACKS + len(self._level_owners)
        value = self._constant + total(self._level_owners, held[TRACKS:split], 3 * size)
        value = value + total(self._slope_owners, held[split : self.held], 3 * size) * elapsed
        if self.periods:
            value = value + total(self._season_owners, seasonal(held[START] + elapsed, *self._seasons), 3 * size)
        mean = np.minimum(np.maximum(value[:size], self._low), self._high)
        return Conditions(mean, np.maximum(value[size : 2 * size], 0), value[2 * size :])

    def speeds(self, held: Array) -> Array:
        """The most that each stressor's mean can change in a year, within a segment."""
        amplitude, period, _ = self._seasons
        slopes = total(self._slope_owners, held[TRACKS + len(self._level_owners) : self.held], 3 * self._size)
        swings = total(self._season_owners, 2 * np.pi * np.abs(amplitude) / period, 3 * self._size)
        return (np.abs(slopes) + swings)[: self._size]
