"""Cutting a run into segments at every event, jump and kink, and the numbers that are held in each.

Here an uncertain number is an array with one draw for each member. Every array that is made has members
on its first axis, of length 1 where they are all alike.
"""

import itertools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from osiris import _limits
from osiris._errors import InputError
from osiris.equations.arrays import absent
from osiris.equations.seasons import MIDDLES, without_seasons
from osiris.equations.signals import Summand, cycles, summands, switched_off
from osiris.schema.events import Event
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Forcing, Noise, Points, Ramp
from osiris.schema.series import Series

Floats = NDArray[np.float64]
Normals = Callable[[str, int], Floats]
"""So many standard normal draws for each member, from the stream of a path."""

NO_EVENT = -1
_SLACK = 1e-3
"""A time within this share of a fixed step from its start counts as at the start."""
_DECIMALS = 9
"""Times are rounded, so that an event every 0.1 years and a state saved every 0.3 meet exactly."""


class Timeline(NamedTuple):
    starts: Floats
    """(member, segment). A segment ends where the next starts, and the last has no length."""
    held: Floats
    """(member, segment, number), laid out as `signals` says, then the Wiener increments, then recruitment."""


def events(experiment: Experiment) -> list[Event]:
    """Jumps are numbered in the order in which they act: the terms' periodic updates, these, the Wiener increments."""
    return [*experiment.ecosystem.events, *experiment.forcing.events]


class HeldDraws(NamedTuple):
    """Where each node's random draws lie among the held numbers."""

    wiener: dict[str, int]
    recruitment: dict[str, int]
    """A normal draw for the year's size, and after it a uniform one for whether it has any."""
    end: int


def held_draws(experiment: Experiment, first: int = 0) -> HeldDraws:
    nodes = {} if switched_off(experiment.forcing.noise_scale) else experiment.ecosystem.nodes
    wiener = dict(
        zip((name for name, node in nodes.items() if "noise" in node._traits.formulas), itertools.count(first))
    )
    recruiting = (name for name, node in nodes.items() if node._traits.draws_recruits)
    recruitment = dict(zip(recruiting, itertools.count(first + len(wiener), 2)))
    return HeldDraws(wiener, recruitment, first + len(wiener) + 2 * len(recruitment))


def is_noisy(experiment: Experiment) -> bool:
    return held_draws(experiment).end > 0 or any(isinstance(term.signal, Noise) for term in summands(experiment))


def saved_times(forcing: Forcing, every: float, time_step: float | None = None) -> Floats:
    if not 1e-8 <= every < np.inf:
        raise InputError(f"--every must be above 0, not {every}.")
    # An interval that is a whole number of steps but for its last digits would drift across them.
    if time_step and abs(every / time_step - round(every / time_step)) < min(0.01, 0.001 * every / time_step):
        every = time_step * round(every / time_step)
    if (forcing._end - forcing.start) / every > _limits.SAVED_TIMES:
        raise InputError(f"--every {every:g} passes the limit of {_limits.SAVED_TIMES:,} saved times. Raise it.")
    times = forcing.start + every * np.arange((forcing._end - forcing.start) / every)
    return rounded(np.append(times[times < forcing._end - 1e-8], forcing._end))


def rounded(times: Any) -> Floats:
    return np.round(np.asarray(times, dtype=float), _DECIMALS)


def timeline(experiment: Experiment, normals: Normals) -> Timeline:
    forcing = experiment.forcing
    parts = summands(experiment) + cycles(experiment.ecosystem)
    tracks = [(term, *_knots(term, experiment, normals)) for term in parts if term.is_track]
    firings = [_recurring(forcing.start + period, period, forcing._end) for period in experiment.ecosystem._periods]
    firings += [_firings(event, forcing) for event in events(experiment)]
    (noisy, recruiting, _), step = held_draws(experiment), experiment.ecosystem.time_step
    if step is None:
        if noisy:
            # Each increment falls in the middle of the step that it stands for, which makes the splitting symmetric.
            firings.append(_recurring(forcing.start + forcing.noise_step / 2, forcing.noise_step, forcing._end))
        starts, event = _stops([times for _, times, _ in tracks], firings, forcing.start, forcing._end)
        inside = (starts + np.append(starts[:, 1:], starts[:, -1:] + 1e-9, axis=1)) / 2
        turn = np.maximum(np.cumsum(event == len(firings) - 1, axis=1) - 1, 0)
    else:
        grid = _recurring(forcing.start, step, forcing._end + _SLACK * step)
        firings = [_next_on_grid(times, grid[0], step) for times in firings]
        starts, event = _stops([grid], firings, forcing.start, grid[0, -1])
        inside = starts + _SLACK * step
        turn = ((inside - forcing.start) / step).astype(int)

    def drawn(path: str, turns: NDArray[np.intp]) -> Floats:
        return _pick(normals(path, int(turns.max()) + 1), turns)

    lines = [_line(times, values, term.slopes, starts, inside) for term, times, values in tracks]
    held = [starts, event, *(level for level, _ in lines), *(slope for _, slope in lines if slope is not None)]
    held += [np.sqrt(step or forcing.noise_step) * drawn(f"nodes.{name}.noise", turn) for name in noisy]
    year = (inside - forcing.start).astype(int)
    for name in recruiting:
        chance = ndtr(normals(f"nodes.{name}.recruitment.probability", int(year.max()) + 1))
        held += [drawn(f"nodes.{name}.recruitment.sigma", year), _pick(chance, year)]
    return Timeline(starts, np.stack(np.broadcast_arrays(*held), axis=-1))


def _next_on_grid(times: Floats, grid: Floats, step: float) -> Floats:
    """An event waits for the next whole step."""
    later = np.append(grid, np.inf)[np.searchsorted(grid, times - _SLACK * step)]
    return np.where(times < grid[0] - _SLACK * step, np.inf, later)


def _pick(table: Floats, places: NDArray[np.intp]) -> Floats:
    return table[:, places[0]] if len(places) == 1 else np.take_along_axis(table, places, axis=1)


def quiet_timeline(experiment: Experiment) -> Timeline:
    """The timeline at the medians, with every random draw at 0."""
    return timeline(experiment, lambda path, count: np.zeros((1, count)))


def _rows(items: Iterable[Any]) -> Floats:
    """Numbers, any of which may be an array of draws, side by side."""
    items = list(items)
    if not any(isinstance(item, np.ndarray) for item in items):
        return np.array([items], dtype=float)
    return np.stack(np.broadcast_arrays(*items), axis=-1).astype(float)


def _knots(term: Summand, experiment: Experiment, normals: Normals) -> tuple[Floats, Floats]:
    signal, forcing = term.signal, experiment.forcing
    if isinstance(signal, list):
        _refuse_too_many(12 * (forcing._end - forcing.start))
        years = np.arange(np.floor(forcing.start) - 1, forcing._end + 1)
        return np.add.outer(years, MIDDLES).reshape(1, -1), np.tile(_rows(signal), len(years))
    if isinstance(signal, Ramp):
        first = forcing.start if signal.from_ is None else signal.from_
        last = forcing._end if signal.to is None else signal.to
        # A ramp that ends before the run starts is over; one that starts after the run ends never begins.
        first = np.minimum(first, last) if signal.from_ is None else first
        return _rows([first, np.maximum(first, last)]), _rows([0, signal.change])
    if isinstance(signal, Points):
        return _rows(time for time, _ in signal.points), _rows(value for _, value in signal.points)
    if isinstance(signal, Series):
        assert signal.samples, "series are read before the equations are built"
        time, value = np.array(signal.samples.time), np.array(signal.samples.value)
        seasonal = term.field == "mean" and term.stressor in experiment.ecosystem._seasonal
        if seasonal and signal.anomaly and not signal._is_yearly:
            first, last = signal.anomaly
            begins, ends = signal.samples.covers or (-np.inf, np.inf)
            ordinary = (max(first, begins) <= time) & (time < last + (last % 1 == 0)) & (time <= ends)
            value = without_seasons(time, value, ordinary) if ordinary.any() else value
        return time[np.newaxis], value[np.newaxis]
    times = _recurring(forcing.start, signal.interval, forcing._end)
    draws = autoregressive(normals(f"forcing.{term.stressor}.noise", times.shape[1]), signal.autocorrelation)
    return times, _rows([signal.sd * forcing.noise_scale]) * draws


def autoregressive(draws: Floats, rho: Any) -> Floats:
    """Independent standard normals, made into a stationary series with the lag-one autocorrelation rho."""
    if absent(rho):
        return draws
    series, fresh = draws.copy(), np.sqrt(1 - rho * rho)
    for step in range(1, draws.shape[1]):
        series[:, step] = rho * series[:, step - 1] + fresh * draws[:, step]
    return series


def _refuse_too_many(stops: float) -> None:
    if stops > _limits.STOPS:
        raise InputError(
            f"The run would stop {stops:.3g} times for events, noise and signals, and the limit is "
            f"{_limits.STOPS:,}. Lengthen their intervals or shorten the run."
        )


def _recurring(first: Any, interval: Any, last: Any) -> Floats:
    """Members with fewer turns than others are filled out with infinity."""
    first, interval, last = (_rows([item]) for item in (first, interval, last))
    count = max(np.max((last - first) / interval), 0) + 2
    _refuse_too_many(count)
    times = rounded(first + interval * np.arange(int(count)))
    times = np.where(times <= rounded(last), times, np.inf)
    return times[:, np.isfinite(times).any(axis=0)]


def _firings(event: Event, forcing: Forcing) -> Floats:
    if event.every is None:
        return _rows([event.time])
    first = forcing.start + event.every if event.time is None else event.time
    last = forcing._end if event.until is None else np.minimum(event.until, forcing._end)
    return _recurring(first, event.every, last)


def _stops(kinks: list[Floats], firings: list[Floats], first: float, last: float) -> tuple[Floats, Floats]:
    """The start of each segment, and the number of the event that happens there."""
    start, end = rounded([first, last])
    kinks, firings = [rounded(times) for times in kinks], [rounded(times) for times in firings]
    common = np.concatenate([[start, end], *(times[0] for times in kinks if len(times) == 1)])
    taken = np.concatenate([[], *(times[0] for times in firings if len(times) == 1)])
    kinks = [np.setdiff1d(common, taken)[np.newaxis], *(times for times in kinks if len(times) > 1)]

    numbered = [*enumerate(firings), *((NO_EVENT, times) for times in kinks)]
    _refuse_too_many(sum(times.shape[1] for _, times in numbered))
    members = max(len(times) for _, times in numbered)
    times = np.hstack([np.broadcast_to(times, (members, times.shape[1])) for _, times in numbered])
    number = np.concatenate([np.full(block.shape[1], float(index)) for index, block in numbered])
    inside = (start <= times) & (times <= end)
    times = np.where(inside, times, np.inf)
    order = np.argsort(times, axis=1, kind="stable")[:, : inside.sum(axis=1).max()]
    starts = np.take_along_axis(times, order, axis=1)
    return np.minimum(starts, end), np.where(np.isfinite(starts), number[order], NO_EVENT)


def _line(times: Floats, values: Floats, slopes: bool, starts: Floats, inside: Floats) -> tuple[Floats, Floats | None]:
    """A track's level at the start of each segment, and its slope there."""
    members = max(len(times), len(starts))
    rows = zip(*(np.broadcast_to(x, (members, x.shape[1])) for x in (times, inside)), strict=True)
    following = np.array([np.searchsorted(knots, at, side="right") for knots, at in rows])
    before, after = np.maximum(following - 1, 0), np.minimum(following, times.shape[1] - 1)

    level = _pick(values, before)
    if not slopes:
        return level, None
    width = _pick(times, after) - _pick(times, before)
    slope = (_pick(values, after) - level) / np.where(width > 0, width, np.inf)
    return level + slope * (starts - _pick(times, before)), slope
