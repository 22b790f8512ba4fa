"""Tables of times and values, with members on the first axis, which has length 1 where they are all alike."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osiris import _limits
from osiris._errors import InputError

Floats = NDArray[np.float64]
Normals = Callable[[str, int], Floats]
"""So many standard normal draws for each member, from the stream of a path."""

SLACK = 1e-3
"""A time within this share of a fixed step from its start counts as at the start."""
_DECIMALS = 9
"""Times are rounded, so that an event every 0.1 years and a state saved every 0.3 meet exactly."""


def no_draws(path: str, count: int) -> Floats:
    return np.zeros((1, count))


def rounded(times: Any) -> Floats:
    return np.round(np.asarray(times, dtype=float), _DECIMALS)


def rows(items: Iterable[Any]) -> Floats:
    """Numbers, any of which may be an array of draws, side by side."""
    items = list(items)
    if not any(isinstance(item, np.ndarray) for item in items):
        return np.array([items], dtype=float)
    return np.stack(np.broadcast_arrays(*items), axis=-1).astype(float)


def pick(table: Floats, places: NDArray[np.intp]) -> Floats:
    return table[:, places[0]] if len(places) == 1 else np.take_along_axis(table, places, axis=1)


def refuse_too_many(stops: float, bound: str = "") -> None:
    if stops > _limits.STOPS:
        raise InputError(
            f"The run would stop {bound}{stops:.3g} times for events, noise and signals, and the limit is "
            f"{_limits.STOPS:,}. Lengthen their intervals or shorten the run."
        )


def recurring(first: Any, interval: Any, last: Any) -> Floats:
    """Members with fewer turns than others are filled out with infinity."""
    first, interval, last = (rows([item]) for item in (first, interval, last))
    count = max(np.max((last - first) / interval), 0) + 2
    refuse_too_many(count)
    times = rounded(first + interval * np.arange(int(count)))
    times = np.where(times <= rounded(last), times, np.inf)
    return times[:, np.isfinite(times).any(axis=0)]


def firings(time: Any, every: Any, start: float, last: Any) -> Floats:
    """Of what happens at `time`, or `every` so many years from then. By default that is one interval after `start`."""
    return rows([time]) if every is None else recurring(start + every if time is None else time, every, last)


def line(times: Floats, values: Floats, slopes: bool, starts: Floats, inside: Floats) -> tuple[Floats, Floats | None]:
    """A track's level at the start of each segment, and its slope there."""
    members = max(len(times), len(starts))
    rows = zip(*(np.broadcast_to(x, (members, x.shape[1])) for x in (times, inside)), strict=True)
    following = np.array([np.searchsorted(knots, at, side="right") for knots, at in rows])
    before, after = np.maximum(following - 1, 0), np.minimum(following, times.shape[1] - 1)

    level = pick(values, before)
    if not slopes:
        return level, None
    width = pick(times, after) - pick(times, before)
    slope = (pick(values, after) - level) / np.where(width > 0, width, np.inf)
    return level + slope * (starts - pick(times, before)), slope
