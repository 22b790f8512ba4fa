"""The mean, sd and shape of each stressor within a segment: a stretch of time with no event, jump or kink.

Within a segment every ramp, table, pulse and noise is one straight line. Its level and slope are *held* numbers,
which `timeline` works out for each segment, so the equations need no search and are smooth in time.
"""

from typing import NamedTuple

import numpy as np

from osiris.equations.arrays import Array, absent, column, indices, total, vector
from osiris.equations.displacement import Displacement
from osiris.equations.seasons import MIDDLES, seasonal
from osiris.equations.summands import FIELDS, Summand, counted, cycles, summands
from osiris.equations.switches import at_least, at_most
from osiris.schema.base import Model
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Noise, Seasonal
from osiris.schema.switched import Switched
from osiris.schema.unfolding import unfolded

START, EVENT, TRACKS = 0, 1, 2
"""Where the held numbers lie: the segment's start, the event there, and then the levels and slopes."""


class Conditions(NamedTuple):
    mean: Array
    sd: Array
    shape: Array
    usual: Array = None
    """x₀: each stressor's mean at this time of an ordinary year. None where no stressor has seasons."""


class Signals:
    """Summands are totalled in slots: every stressor's mean, then every sd, then every shape, and then the cycles.

    A noise whose sd is a signal has two more slots, for its draws and for that sd, and their product joins its field.
    """

    def __init__(self, experiment: Experiment) -> None:
        experiment = unfolded(experiment, links=False)
        self._displacement = Displacement.if_any(experiment)
        stressors, self._cycles = experiment.ecosystem.stressors, cycles(experiment.ecosystem)
        parts = summands(experiment) + self._cycles
        self.baseline = Conditions(*(column(stressors.values(), field) for field in ("baseline", "sd", "shape")))
        self._size = len(stressors)
        slots = [(name, field) for field in FIELDS for name in stressors] + [term[:2] for term in self._cycles]
        scaled = [term for term in parts if isinstance(term.signal, Noise) and isinstance(term.signal.sd, Model)]
        draws = {term.path: (term.stressor, term.path.rpartition(".")[2]) for term in scaled}
        sizes = [(name, f"{key}.sd") for name, key in draws.values()]
        slots += [*draws.values(), *sizes]
        place, self._slots = {key: index for index, key in enumerate(slots)}, len(slots)
        self._draws, self._sizes, self._shaken = (
            indices(place[key] for key in keys) for keys in (draws.values(), sizes, (term[:2] for term in scaled))
        )
        self._intervals = column((term.signal for term in scaled), "interval")

        def owners(group: list[Summand]) -> Array:
            return indices(place[draws.get(term.path, term[:2])] for term in group)

        def counts(group: list[Summand]) -> Array:
            return counted(group, experiment.forcing)

        tracks = [term for term in parts if term.is_track]
        seasons = [term for term in parts if isinstance(term.signal, Seasonal)]
        constants = [term for term in parts if not term.is_track and not isinstance(term.signal, Seasonal)]
        self._level_owners = owners(tracks)
        self._slope_owners = owners([term for term in tracks if term.slopes])
        self._counts = counts(tracks + [term for term in tracks if term.slopes]) if experiment.forcing.choices else None
        self._season_owners = owners(seasons)
        self._seasons = [column((term.signal for term in seasons), f) for f in ("amplitude", "period", "peak")]
        self._seasons[0] = self._seasons[0] * counts(seasons)
        self.periods = [term.signal.period for term in seasons] + [1.0 for term in self._cycles if term.is_track]
        self.levels = len(self._level_owners)
        self.held = TRACKS + self.levels + len(self._slope_owners)

        absolute = [term for term in parts if not term.is_departure]
        stand_ins = total(owners(absolute), counts(absolute), len(place))
        baselines = np.concatenate([*self.baseline[:3], np.zeros(len(slots) - 3 * self._size)])
        self._constant = baselines * (1.0 - stand_ins) + total(
            owners(constants), vector(term.signal for term in constants) * counts(constants), len(place)
        )
        self._low = vector(-np.inf if item.min is None else item.min for item in stressors.values())
        self._high = vector(np.inf if item.max is None else item.max for item in stressors.values())

        self._cycle_slots, self._cycled = owners(self._cycles), indices(place[c.stressor, "mean"] for c in self._cycles)
        own = [term for term in parts if (term.stressor, "seasons") in place and term.holds_seasons]
        self._cycles_added = 1.0 - total(owners(own), counts(own), self._size)

        given = experiment.forcing.stressor_is_on if isinstance(experiment.forcing, Switched) else {}
        self._on = vector(given.get(name, 1.0) for name in stressors) if given else None
        self._always_on = vector(float(name not in given) for name in stressors)

        forced = {term[:2] for term in parts}
        self.spreads = {}
        for name, stressor in stressors.items():
            wide, skew = ((name, f) in forced or not absent(getattr(stressor, f)) for f in ("sd", "shape"))
            self.spreads[name] = "none" if not wide else "skewed" if skew else "normal"

    def _lines(self, held: Array) -> tuple[Array, Array]:
        """Each slot's level at the start of a segment, and its slope."""
        lines = held[TRACKS : self.held] if self._counts is None else held[TRACKS : self.held] * self._counts
        levels, slopes = lines[: self.levels], lines[self.levels :]
        return total(self._level_owners, levels, self._slots), total(self._slope_owners, slopes, self._slots)

    def __call__(self, elapsed: Array, held: Array, spared: bool = False) -> Conditions:
        """The conditions `elapsed` years into a segment. If `spared`, every stressor that has a switch is off."""
        size, (levels, slopes) = self._size, self._lines(held)
        value = self._constant + levels + slopes * elapsed
        if len(self._season_owners):
            value = value + total(self._season_owners, seasonal(held[START] + elapsed, *self._seasons), self._slots)
        if len(self._draws):
            value = value + total(self._shaken, at_least(value[self._sizes], 0) * value[self._draws], self._slots)
        fields, added, usual = [value[at * size : (at + 1) * size] for at in range(3)], self._cycles_added, None
        on = self._always_on if spared and self._on is not None else self._on
        if on is not None:
            fields = [np.where(on, *either) for either in zip(fields, self.baseline[:3], strict=True)]
            added = np.where(on, added, 1.0)
        mean, sd, shape = fields
        if self._cycles:
            cycle = total(self._cycled, value[self._cycle_slots], size)
            mean, usual = mean + added * cycle, self._clipped(self.baseline.mean + cycle)
        if self._displacement:
            mean = self._displacement(self._clipped(mean), on=on)
        return Conditions(self._clipped(mean), at_least(sd, 0), shape, usual)

    def _clipped(self, mean: Array) -> Array:
        return at_most(at_least(mean, self._low), self._high)

    def speeds(self, held: Array) -> Array:
        """The most that each stressor's mean, or its x₀, can change in a year, within a segment."""
        amplitude, period, _ = self._seasons
        levels, slopes = self._lines(held)
        slopes = np.abs(slopes)
        speed = slopes + total(self._season_owners, 2 * np.pi * np.abs(amplitude) / period, self._slots)
        if len(self._draws):
            # By the product rule, with each factor at its greatest before the next draw.
            level = np.abs(self._constant + levels)
            level = level + total(self._season_owners, np.abs(amplitude), self._slots)
            draw, size = (level[at] + slopes[at] * self._intervals for at in (self._draws, self._sizes))
            speed = speed + total(self._shaken, speed[self._draws] * size + speed[self._sizes] * draw, self._slots)
        cycling = total(self._cycled, speed[self._cycle_slots], self._size)
        speed = speed[: self._size] + np.maximum(np.abs(self._cycles_added), 1) * cycling
        return self._displacement(speed, sign=1) if self._displacement else speed

    def usual(self, time: Array) -> Array:
        """x₀ at some times, shaped (time, stressor). The experiment's numbers must be plain."""
        usual = np.tile(self.baseline.mean, (len(time), 1))
        for at, cycle in zip(self._cycled, (term.signal for term in self._cycles), strict=True):
            if isinstance(cycle, list):
                usual[:, at] += np.interp(time, MIDDLES, cycle, period=1)
            else:
                usual[:, at] += seasonal(time, cycle.amplitude, 1, cycle.peak)
        return self._clipped(usual)

    def ordinary_year(self) -> dict[float, Array]:
        """x₀ through the year, with each cycle's highest and lowest among the times. Empty without seasons."""
        peaks = [term.signal.peak + half for term in self._cycles if not term.is_track for half in (0, 0.5)]
        time = np.union1d(np.arange(120 if self._cycles else 0) / 120, np.mod(peaks, 1))
        return dict(zip(time.tolist(), self.usual(time), strict=True))
