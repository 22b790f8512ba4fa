"""Dates as people write them, turned to decimal years."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris._errors import InputError, warn
from osiris.readers.tables.vocabulary import month_number

Array = NDArray[np.float64]
YEAR, QUARTER, MONTH, INSTANT = 1.0, 0.25, 1 / 12, 0.0
DAY_SECONDS = 86400
_LAST_SHORT_YEAR = 39

_CLOCK = re.compile(
    r"t?(?<!\d)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?(?:z|[a-z]{2,3}t|utc)?"
    r" ?(?:([-+])(\d\d?):?(\d\d)?)?(?![\w:])"
)
_DAY_AND_CLOCK = re.compile(r"[\d./-]{10}[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+]\d\d:\d\d)?")
_SEASON = re.compile(r"(\d{4})[-/–](\d\d|\d{4})")
_COMPACT = re.compile(r"(\d{4})(\d\d)(?:(\d\d)(?:[t_ ]?(\d\d)(\d\d)?(\d\d)?)?)?z?(?:\.0*)?")
_FILLER = re.compile(
    r"(?<=\d)(st|nd|rd|th|t|z|m)(?![a-z])|\b(de|of|utc|(mon|tue|wed|thu|fri|sat|sun)[a-z]*)\b|[年月日]"
)


@dataclass(frozen=True)
class Times:
    """Decimal years, NaN where there is none. A label such as 1990 or 1990-07 lies at its period's middle."""

    time: Array
    month: Array
    """12 × year + month − 1, in the file's own calendar."""
    period: float
    """The years that each label stands for; 0 for an instant."""

    def take(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> "Times":
        return Times(self.time[rows], self.month[rows], self.period)


def from_years(years: Array, period: float = INSTANT) -> Times:
    time = years + period / 2
    steps = np.diff(np.unique(time[np.isfinite(time)]))
    # Among monthly values, 1990.08 is the first of February, rounded down.
    rounding = 0.07 if steps.size and steps.min() > 0.07 else 1e-6
    return Times(time, np.floor(time * 12 + rounding), period)


def from_months(year: Array, month: Array, period: float = MONTH) -> Times:
    valid = (month >= 1) & (month <= 12) & (month % 1 == 0) & (year % 1 == 0)
    return from_years(np.where(valid, year + (month - 1) / 12, math.nan), period)


def from_seconds(seconds: Array) -> Times:
    """From seconds since 1970 began, in the Gregorian calendar."""
    valid = np.abs(seconds) < 1e13
    moment = np.floor(np.where(valid, seconds, 0)).astype("int64").astype("datetime64[s]")
    year = moment.astype("datetime64[Y]")
    begin, end = (edge.astype("datetime64[s]").astype(float) for edge in (year, year + np.timedelta64(1, "Y")))
    time = 1970 + year.astype(float) + (seconds - begin) / (end - begin)
    month = 1970 * 12 + moment.astype("datetime64[M]").astype(float)
    return Times(np.where(valid, time, math.nan), np.where(valid, month, math.nan), INSTANT)


def month_start(months: Array) -> Array:
    """Seconds since 1970 at the start of each month, counted as 12 × year + month − 1."""
    valid = np.abs(months) < 1e6
    start = np.where(valid, months - 1970 * 12, 0).astype("int64").astype("datetime64[M]")
    return np.where(valid, start.astype("datetime64[s]").astype(float), math.nan)


def from_days(year: Array, month: Array, day: Array, seconds: Array | float = 0.0) -> Times:
    months = from_months(year, month).month
    if np.any((month == 2) & (day == 30)) and not np.any(day > 30) and np.sum(day == 30) > 2:
        # Climate models write tables in their calendar of twelve 30-day months.
        return from_years(np.where(day >= 1, months / 12 + (day - 1 + seconds / DAY_SECONDS) / 360, math.nan))
    start = month_start(months) + (day - 1) * DAY_SECONDS
    return from_seconds(np.where((day >= 1) & (start < month_start(months + 1)), start + seconds, math.nan))


def full_years(years: Array, place: str) -> Array:
    """Give two-digit years their century, and say so."""
    short = years < 100
    if not short.any():
        return years
    full = np.where(short, years + np.where(years <= _LAST_SHORT_YEAR, 2000, 1900), years)
    if _LAST_SHORT_YEAR in years and _LAST_SHORT_YEAR + 1 in years:
        raise InputError(f"{place}: the years have two digits, and their century is unclear. Write them in full.")
    span = " to ".join(dict.fromkeys(f"{year:.0f}" for year in (np.nanmin(full), np.nanmax(full))))
    warn(f"{place}: the years have two digits, and were read as {span}.")
    return full


def split_clock(text: str) -> tuple[str, float]:
    """The text without its time of day, and that time in seconds, turned to UTC if it has an offset."""
    clock = _CLOCK.search(text) if ":" in text else None
    if not clock:
        return text, 0.0
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hour > 24 or minute > 59 or second >= 61:
        return text, math.nan
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] == "p")
    offset = int(f"{clock[5]}1") * (60 * int(clock[6]) + int(clock[7] or 0)) if clock[5] else 0
    return f"{text[: clock.start()]} {text[clock.end() :]}", 60 * (60 * hour + minute - offset) + second


def each_distinct(read: Callable[[str], Any], cells: Sequence[str]) -> Array:
    """What `read` gives for each cell, though it is called just once for those that are alike."""
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    index = np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))
    return np.array([read(cell) for cell in places], dtype=float)[index]


def clock_seconds(cells: Sequence[str]) -> Array:
    return each_distinct(lambda cell: split_clock(cell.lower())[1], cells)


class _Date(NamedTuple):
    year: float = math.nan
    month: float = 1
    day: float = 1
    seconds: float = 0
    period: float = INSTANT
    unordered: bool = False
    """Whether the day and the month may be the other way round."""
    short: bool = False


def _parse(cell: str) -> _Date:
    text, seconds = split_clock(cell[:80].lower())
    date = _parse_date(text.strip())
    return date._replace(seconds=date.seconds + seconds) if seconds else date


@lru_cache(maxsize=64)
def _parse_date(text: str) -> _Date:
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in compact.groups())
        seconds = 3600 * hour + 60 * minute + second if hour <= 24 and minute < 60 else math.nan
        return _Date(year, month, day, seconds) if compact[3] else _Date(year, month, period=MONTH)
    if quarter := re.fullmatch(r"(\d{4})[- ]?q([1-4])", text):
        return _Date(int(quarter[1]), 3 * int(quarter[2]) - 2, period=QUARTER)
    tokens = re.findall(r"\d+|[^\W\d_]+|:", _FILLER.sub(" ", text))
    digits = [token for token in tokens if token.isdecimal()]
    months = [month_number(token) for token in tokens if not token.isdecimal()]
    n = [int(token) for token in digits]
    shape = "".join({1: "n", 2: "n", 4: "Y"}.get(len(token), "?") for token in digits)
    if len(months) == 1 and months[0]:
        if shape == "Y" or (shape == "n" and not tokens[0].isdecimal()):
            return _Date(n[0], months[0], period=MONTH, short=shape == "n")
        if shape in ("Yn", "nY", "nn"):
            year, day = n if shape == "Yn" else n[::-1]
            return _Date(year, months[0], day, short=shape == "nn")
    if months:
        return _Date()
    if shape in ("Ynn", "Ynnn"):
        return _Date(n[0], n[1], n[2], 3600 * sum(n[3:]))
    if shape in ("nnY", "nnn"):
        return _Date(n[2], n[1], n[0], unordered=True, short=shape == "nnn")
    if shape in ("Yn", "nY"):
        return _Date(max(n), min(n), period=MONTH)
    return _Date(n[0], period=YEAR) if shape == "Y" else _Date()


def from_text(cells: Sequence[str], place: str, day_first: bool | None, clocks: Array | float = 0.0) -> Times:
    """Read a column of dates. The order of day and month is one choice for the whole column."""
    seasons = list(filter(None, map(_SEASON.fullmatch, cells)))
    if len(seasons) > 1 and all((int(s[1]) + 1) % 100 == int(s[2]) % 100 for s in seasons):
        warn(f"{place}: a season such as {seasons[0][0]} was read as the year in which it begins.")
        cells = [cell[:4] for cell in cells]
    # A logger's moments are all different, but share few days and few times of day.
    days = [cell[:10] if _DAY_AND_CLOCK.fullmatch(cell) else cell for cell in cells]
    year, month, day, seconds, period, unordered, short = each_distinct(_parse, days).T
    seconds = seconds + clock_seconds([cell[len(head) :] for cell, head in zip(cells, days, strict=True)]) + clocks
    loose = unordered > 0
    if loose.any():
        if short[loose].all() and day_first is None and _year_comes_first(year[loose], month[loose], day[loose]):
            warn(
                f'{place}: "{cells[int(loose.argmax())]}" was read as year, month, day,'
                " since only so are the rows in order."
            )
            year, day = np.where(loose, day, year), np.where(loose, year, day)
        elif not _day_comes_first(list(compress(cells, loose)), day[loose], month[loose], place, day_first):
            day, month = np.where(loose, month, day), np.where(loose, day, month)
    year[short > 0] = full_years(year[short > 0], place)
    instants, labels = from_days(year, month, day, seconds), from_months(year, month, 0).time + period / 2
    time = np.where(period > 0, labels, instants.time)
    # A stray label among instants, such as a year in a footer, is no part of the series.
    periods, counts = np.unique(period[np.isfinite(time)], return_counts=True)
    usual = float(periods[counts.argmax()]) if periods.size else INSTANT
    time[period != usual] = math.nan
    return from_years(time - usual / 2, usual) if usual else Times(time, instants.month, INSTANT)


def _year_comes_first(last: Array, middle: Array, first: Array) -> bool:
    def in_order(year: Array, month: Array, day: Array) -> bool:
        steps = np.diff((year + 100 * (year <= _LAST_SHORT_YEAR)) * 10_000 + month * 100 + day)
        return bool(np.all(steps >= 0) or np.all(steps <= 0))

    if middle.max() > 12 or last.max() > 31 or last.min() < 1 or not in_order(first, middle, last):
        return False
    return bool(first.max() > 31) or not (in_order(last, middle, first) or in_order(last, first, middle))


def _day_comes_first(cells: Sequence[str], first: Array, second: Array, place: str, given: bool | None) -> bool:
    as_day, as_month = first > 12, second > 12
    if as_day.any() and as_month.any():
        raise InputError(
            f"{place}: {cells[int(as_day.argmax())]} has the day first, and {cells[int(as_month.argmax())]}"
            " the month. Write all the dates in one order."
        )
    if as_day.any() or as_month.any():
        if given is not None and given != as_day.any():
            part = "day" if given else "month"
            raise InputError(
                f"{place}: {cells[int((as_day | as_month).argmax())]} cannot have the {part} first."
                f" Leave out --{part}-first."
            )
        return bool(as_day.any())
    if given is not None:
        return given
    # No country puts the month first between points.
    if np.all(first == second) or re.match(r"\d+\.\d+\.", cells[0]):
        return True
    row = int((first != second).argmax())
    raise InputError(
        f"{place}: {cells[row]} could be day {first[row]:.0f} of month {second[row]:.0f}, or day"
        f" {second[row]:.0f} of month {first[row]:.0f}, and no row settles it."
        " Pass --day-first or --month-first."
    )
