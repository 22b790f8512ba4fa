"""The ordinary yearly cycle of a series."""

from calendar import month_name
from collections.abc import Sequence

import numpy as np

from osiris._errors import InputError
from osiris.readers.series.averaging import merge_repeats
from osiris.readers.series.dates import MONTH, Array
from osiris.readers.series.measurements import Observed
from osiris.readers.series.samples import in_years, read_series
from osiris.schema.seasons import Climatology


def read_departures(seasons: Climatology) -> list[float]:
    options = {name: value for name, value in seasons if name not in ("description", "source", "type", "file", "years")}
    means = monthly_means(read_series(seasons.file, **options), seasons.years)
    return list(means - means.mean())


def monthly_means(series: Observed, years: Sequence[float] | None) -> Array:
    """The mean of each calendar month, January first, over the `years`. Each year counts alike."""
    if series.times.period > MONTH:
        raise InputError(f"{series.place}: its values stand for more than a month each. Seasons need finer data.")
    series = merge_repeats(series)
    inside = in_years(series, years[0], years[1], "years") if years is not None else slice(None)
    months, group = np.unique(series.times.month[inside].astype(int), return_inverse=True)
    means = np.bincount(group, series.value[inside]) / np.bincount(group)
    count = np.bincount(months % 12, minlength=12)
    if not count.all():
        lacking = ", ".join(month_name[month + 1] for month in range(12) if not count[month])
        raise InputError(
            f"{series.place}: seasons need a value in every month, and there is none in {lacking}. "
            "Take more years, or give the twelve departures yourself."
        )
    return np.asarray(np.bincount(months % 12, means) / count)
