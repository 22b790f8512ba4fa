"""A series as it stands in its file: times and values, and how they were found."""

from dataclasses import dataclass, field

import numpy as np

from osiris._errors import warn
from osiris.readers.series.dates import Array, Times

_GAP = 2.5
"""Among irregular times, a gap is a wait of more than this many usual intervals."""


@dataclass(frozen=True)
class Observed:
    """Missing values are left out. Rows that share a time are all kept."""

    place: str
    """The file and the column, for messages."""
    column: str
    times: Times
    value: Array
    time_from: str
    unit: str | None = None
    where: dict[str, str] = field(default_factory=dict)
    missing: int = 0

    @property
    def time(self) -> Array:
        """Decimal years."""
        return self.times.time

    @property
    def interval(self) -> float:
        """The usual time between values, in years."""
        steps = np.diff(np.unique(self.time))
        return float(np.quantile(steps, 0.5, method="lower")) if steps.size else self.times.period

    @property
    def covers(self) -> tuple[float, float]:
        return float(self.time[0] - self.times.period / 2), float(self.time[-1] + self.times.period / 2)

    @property
    def repeated(self) -> int:
        """How many values have the time of an earlier one."""
        return len(self.time) - len(np.unique(self.time))

    @property
    def gaps(self) -> list[tuple[float, float]]:
        """The times on either side of each gap."""
        steps = np.diff(self.time)
        regular = steps.size and np.mean(np.abs(steps - self.interval) <= 0.12 * self.interval) > 0.6
        longest = (1.5 if regular or self.times.period else _GAP) * self.interval
        return [(float(self.time[i]), float(self.time[i + 1])) for i in np.flatnonzero(steps > longest)]

    def warn_of_gaps(self) -> None:
        if gaps := self.gaps:
            before, after = max(gaps, key=lambda gap: gap[1] - gap[0])
            warn(
                f"{self.place}: {len(gaps)} {'gap' if len(gaps) == 1 else 'gaps'} in values that are usually"
                f" {duration(self.interval)} apart. The longest is {duration(after - before)}, from"
                f" {round(before, 5)} to {round(after, 5)}. A run interpolates across gaps."
            )


def duration(years: float) -> str:
    """A length of time in its most natural unit."""
    sizes = {"year": 1, "month": 1 / 12, "day": 1 / 365.25, "hour": 1 / 8766, "minute": 1 / 525_960}
    unit, size = next(
        ((u, s) for u, s in sizes.items() if years >= (0.9 if u == "month" else 0.97) * s), ("second", 1 / 31_557_600)
    )
    count = round(years / size, 1 if 1.1 * size < years < 10 * size else 0)
    return f"{count:g} {unit}{'' if count == 1 else 's'}"
