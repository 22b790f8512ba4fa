"""What a sensitivity analysis takes from each run: a final state, a mean over a window, or a time to a threshold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from osiris._errors import InputError
from osiris.equations.timeline import Floats, rounded
from osiris.schema.experiment import Experiment

_INTERVALS = 500


@dataclass(frozen=True)
class Measure:
    """A trajectory's summary. With neither a window nor a threshold, it is the final state."""

    window: Sequence[float] | None = None
    below: float | None = None
    above: float | None = None

    @property
    def level(self) -> float | None:
        return self.above if self.below is None else self.below

    def times(self, experiment: Experiment, every: float | None) -> Floats:
        """When the runs must be looked at."""
        start, end = experiment.forcing.start, experiment.forcing._end
        self._check(start, end, every)
        if self.window is None and self.level is None:
            return np.array([end], dtype=float)
        first, last = self.window or (start, end)
        if every is None:
            # An interval that divides a year would see a season or a yearly event always at the same phase.
            every = (last - first) / (_INTERVALS - 1)
            step = experiment.ecosystem.time_step
            every = step * math.ceil(every / step / 4) if step else every
        times = first + every * np.arange((last - first) / every)
        return np.unique(rounded(np.append(times, last)))

    def _check(self, start: float, end: float, every: float | None) -> None:
        if sum(option is not None for option in (self.window, self.below, self.above)) > 1:
            raise InputError("Give only one of --window, --below and --above.")
        if self.level is not None and not math.isfinite(self.level):
            raise InputError(f"The threshold must be a finite number, not {self.level}.")
        if self.window is not None and not (
            len(self.window) == 2 and start <= self.window[0] < self.window[1] - 1e-6 and self.window[1] <= end
        ):
            raise InputError(f"--window takes two rising times within the run, which is from {start:g} to {end:g}.")
        if every is not None and self.window is None and self.level is None:
            raise InputError("--every belongs to --window, --below or --above. Leave it out for a final state.")
        if every is not None and not (end - start) / 1e6 <= every < math.inf:
            raise InputError(f"--every must be at least a millionth of the run's length, not {every}.")

    def __call__(self, state: Floats, times: Floats) -> Floats:
        """From (member, time, node) to (member, node). A threshold that is never passed takes infinitely long."""
        if self.window is not None:
            means = (state[:, 1:] + state[:, :-1]) / 2
            return np.einsum("mtn,t->mn", means, np.diff(times) / (times[-1] - times[0]))
        if self.below is not None:
            return first_passage(state - self.below, times)
        return state[:, -1] if self.above is None else first_passage(self.above - state, times)

    def describe(self, subject: str, end: float) -> str:
        if self.window is not None:
            return f"mean of {subject}, years {self.window[0]:g} to {self.window[1]:g}"
        if self.level is None:
            return f"{subject} in year {end:g}"
        return f"years until {subject} is {'above' if self.below is None else 'below'} {self.level:g}"


def first_passage(margin: Floats, times: Floats) -> Floats:
    """The years until `margin` (member, time, node) first falls below 0, on a straight line between saved times."""
    passed = margin < 0
    after = passed.argmax(axis=1)
    before = np.maximum(after - 1, 0)
    high, low = (np.take_along_axis(margin, at[:, np.newaxis], axis=1)[:, 0] for at in (before, after))
    share = high / np.where(after > 0, high - low, np.inf)
    years = times[before] + share * (times[after] - times[before]) - times[0]
    return np.where(np.isnan(margin).any(axis=1), np.nan, np.where(passed.any(axis=1), years, np.inf))
