"""Times counted from an origin, such as "days since 1850-01-01", in any calendar of the CF conventions."""

import math
import re
import warnings

import numpy as np

from osiris._errors import InputError
from osiris.readers.series import dates
from osiris.readers.series.dates import Array, Times

SINCE = re.compile(r"([a-z_]+)[ _]since[ _]+(-?\d+)([^)\]]*)", re.IGNORECASE)


def from_count(counts: Array, unit: str, calendar: str, place: str) -> Times:
    import cftime

    since = SINCE.search(unit)
    assert since
    step, rest = since[1].lower(), since[3].strip()
    month = re.match(r"-(\d+)", rest)
    if step.startswith(("month", "year", "yr", "common_year")):
        # These have no fixed length in days; their users mean calendar months and years.
        size = dates.MONTH if step.startswith("month") else dates.YEAR
        begin = int(since[2]) + ((int(month[1]) if month else 1) - 1) / 12
        whole = not np.any(counts[np.isfinite(counts)] % 1) and (size == dates.MONTH or begin % 1 == 0)
        return dates.from_years(begin + counts * size, size if whole else dates.INSTANT)
    origin = since[2] + (rest if re.match(r"-\d+-\d", rest) else f"{rest}-01" if month else "-01-01")
    time, months, known = np.full(counts.shape, math.nan), np.full(counts.shape, math.nan), np.isfinite(counts)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cftime.CFWarning)
            moments = cftime.num2date(counts[known], f"{step} since {origin}", calendar.lower())
            starts = {}
            for moment in moments:
                if moment.year not in starts:
                    start = moment.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
                    starts[moment.year] = start, start.replace(year=moment.year + 1) - start
            time[known] = [m.year + (m - starts[m.year][0]) / starts[m.year][1] for m in moments]
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f'{place}: times in "{unit}" and the calendar "{calendar}" cannot be read ({error}).'
            ' Give them a unit such as "days since 1850-01-01".'
        ) from None
    months[known] = [12 * moment.year + moment.month - 1 for moment in moments]
    return Times(time, months, dates.INSTANT)


def from_numbers(values: Array) -> tuple[Times, str] | None:
    """Times that are one number each, if they are calendar years or packed dates such as 19900731."""
    known = values[np.isfinite(values)]
    if not known.size:
        return None
    middle, whole = np.median(known), not np.any(known % 1)
    if 1000 <= middle < 3000:
        hundredths = np.round(known % 1 * 100, 6)
        if np.all(np.isin(hundredths, range(1, 13))) and len(set(hundredths)) > 3:
            return dates.from_months(np.floor(values), np.round(values % 1 * 100)), "year.month"
        return (dates.from_years(values, dates.YEAR), "years") if whole else (dates.from_years(values), "decimal years")
    for digits in (6, 8, 10, 12, 14):
        if 1500 <= middle / 10 ** (digits - 4) < 2500:
            cells = [f"{value:.0f}" for value in np.floor(values)]
            times = dates.from_text(cells, "", None, np.nan_to_num(values % 1) * dates.DAY_SECONDS)
            if np.isfinite(times.time).sum() >= 0.9 * known.size:
                return times, "YYYYMMDDhhmmss"[:digits]
    return None
