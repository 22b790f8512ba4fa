"""The knots of each signal that is made of straight lines or steps: their times, and its values there."""

from typing import Any

import numpy as np

from osiris._special import log_ndtr
from osiris.equations.arrays import absent
from osiris.equations.seasons import MIDDLES, seasonal, without_seasons
from osiris.equations.summands import Summand, flattened
from osiris.equations.times import (
    SLACK,
    Floats,
    Normals,
    firings,
    line,
    pick,
    recurring,
    refuse_too_many,
    rounded,
    rows,
)
from osiris.schema.base import Model
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Points, Pulses, Ramp, Seasonal
from osiris.schema.series import Series
from osiris.schema.unfolding import layout_of


def knots(term: Summand, experiment: Experiment, normals: Normals) -> tuple[Floats, Floats]:
    signal, forcing = term.signal, experiment.forcing
    if isinstance(signal, list):
        refuse_too_many(12 * (forcing._end - forcing.start))
        years = np.arange(np.floor(forcing.start) - 1, forcing._end + 1)
        return np.add.outer(years, MIDDLES).reshape(1, -1), np.tile(rows(signal), len(years))
    if isinstance(signal, Ramp):
        first = forcing.start if signal.from_ is None else signal.from_
        last = forcing._end if signal.to is None else signal.to
        # A ramp that ends before the run starts is over; one that starts after the run ends never begins.
        first = np.minimum(first, last) if signal.from_ is None else first
        return rows([first, np.maximum(first, last)]), rows([0, signal.change])
    if isinstance(signal, Points):
        return rows(time for time, _ in signal.points), rows(value for _, value in signal.points)
    if isinstance(signal, Series):
        assert signal.samples, "series are read before the equations are built"
        time, value = np.array(signal.samples.time), np.array(signal.samples.value)
        cycled = term.field == "mean" and term.stressor in experiment.ecosystem._seasonal
        if cycled and signal.anomaly and not signal._is_yearly:
            first, last = signal.anomaly
            begins, ends = signal.samples.covers or (-np.inf, np.inf)
            ordinary = (max(first, begins) <= time) & (time < last + (last % 1 == 0)) & (time <= ends)
            value = without_seasons(time, value, ordinary) if ordinary.any() else value
        return time[np.newaxis], value[np.newaxis]
    if isinstance(signal, Pulses):
        return _pulses(term, experiment, normals)
    times = recurring(forcing.start, signal.interval, forcing._end + signal.interval * term.slopes)
    draws = autoregressive(shared_normals(experiment, normals, term.path, times.shape[1]), signal.autocorrelation)
    # `Signals` multiplies by an sd that is a signal.
    return times, rows([(1.0 if isinstance(signal.sd, Model) else signal.sd) * forcing.noise_scale]) * draws


def _streams(experiment: Experiment, path: str) -> list[tuple[str, Any]]:
    """The streams that the draws at a path come from, with their shares: that of all patches, and the patch's own."""
    layout = layout_of(experiment.ecosystem)
    common, share = layout.streams.get(path, (path, None)) if layout else (path, None)
    return [(common, 1.0)] if share is None else [(common, rows([share])), (path, 1 - rows([share]))]


def shared_normals(experiment: Experiment, normals: Normals, path: str, count: int) -> Floats:
    """√c·z + √(1 − c)·z′ is standard normal, and has the correlation c between patches that share z."""
    parts = [(normals(stream, count), share) for stream, share in _streams(experiment, path)]
    return parts[0][0] if len(parts) == 1 else np.sum([np.sqrt(share) * draws for draws, share in parts], axis=0)


def autoregressive(draws: Floats, rho: Any) -> Floats:
    """Independent standard normals, made into a stationary series with the lag-one autocorrelation rho."""
    if absent(rho):
        return draws
    series, fresh = draws.copy(), np.sqrt(1 - rho * rho)
    for step in range(1, draws.shape[1]):
        series[:, step] = rho * series[:, step - 1] + fresh * draws[:, step]
    return series


def _pulses(term: Summand, experiment: Experiment, normals: Normals) -> tuple[Floats, Floats]:
    signal, forcing, step = term.signal, experiment.forcing, experiment.ecosystem.time_step
    if signal.rate is None:
        starts = firings(signal.time, signal.every, forcing.start, forcing._end)
    else:
        starts = _arrivals(term, experiment, normals)
    duration = rows([signal.duration])
    changes: list[tuple[Floats, Any]] = [(starts, 1.0), (starts + duration, -1.0)]
    if step:
        # Like an event, a pulse waits for the next step. A step that it only partly fills gets that share of it.
        starts = forcing.start + step * np.ceil((starts - forcing.start) / step - SLACK)
        whole, share = np.divmod(duration / step, 1)
        changes = [(starts, 1.0), (starts + step * whole, share - 1), (starts + step * (whole + 1), -share)]
    members = max(len(starts), len(duration))
    times, by = (
        np.hstack([np.full((members, 1), first), *(np.broadcast_to(x, (members, starts.shape[1])) for x in parts)])
        for first, parts in zip((-np.inf, 0.0), zip(*changes, strict=True), strict=True)
    )
    order = np.argsort(times, axis=1, kind="stable")
    under_way = rounded(np.cumsum(pick(by, order), axis=1))
    under_way = np.minimum(under_way, 1) if signal.overlap == "merge" else under_way
    return rounded(pick(times, order)), rows([signal.size]) * under_way


def _row(table: Floats, member: int) -> Floats:
    return table[member % len(table), np.newaxis]


def _arrivals(term: Summand, experiment: Experiment, normals: Normals) -> Floats:
    """A Poisson process: each pulse starts when the integral of the rate has grown by another exponential draw."""
    parts = list(flattened(term.stressor, "rate", term.signal.rate, f"{term.path}.rate"))
    tracks = [(*knots(part, experiment, normals), part.slopes) for part in parts if part.is_track]
    waves = [part.signal for part in parts if isinstance(part.signal, Seasonal)]
    numbers = [sum(part.signal for part in parts if not isinstance(part.signal, Model))]
    table = rows(numbers + [number for wave in waves for number in (wave.amplitude, wave.period, wave.peak)])
    start, end = experiment.forcing.start, experiment.forcing._end

    def expected(member: int) -> tuple[Floats, Floats]:
        """The number expected since the start, at times that do not depend on when the run ends."""
        own = [(_row(times, member), _row(values, member), slopes) for times, values, slopes in tracks]
        constant, *rest = _row(table, member)[0]
        cell = min([1 / 12 if tracks else 100, *(period / 48 for period in rest[1::3])])
        edges = recurring(start, cell, end + cell)[0]
        for times, *_ in own:
            edges = np.union1d(edges, times[(start < times) & (times < edges[-1])])
        middles = (edges[np.newaxis, 1:] + edges[:-1]) / 2
        levels = [line(*track, middles, middles)[0] for track in own]
        rate = sum([*levels, *(seasonal(middles, *wave) for wave in np.reshape(rest, (-1, 3)))], constant)
        return np.append(0, np.cumsum(np.maximum(rate, 0) * np.diff(edges))), edges

    members = max([len(table), *(len(x) for track in tracks for x in track[:2])])
    arrivals: list[Floats] = []

    def drawn(count: int) -> Floats:
        """Two Poisson processes that have shares of a rate are together one of the whole rate."""
        streams = _streams(experiment, term.path)
        marks = [np.cumsum(-log_ndtr(normals(at, count)), axis=1) / np.maximum(share, 1e-200) for at, share in streams]
        return marks[0] if len(marks) == 1 else np.sort(np.hstack(marks), axis=1)[:, :count]

    marks = drawn(64)
    for member in range(max(members, len(marks))):
        if member < members:
            count, edges = expected(member)
            most = np.interp(end, edges, count)
            refuse_too_many(2 * most)
        while _row(marks, member)[0, -1] <= most:
            marks = drawn(2 * marks.shape[1])
        own = _row(marks, member)
        arrivals.append(np.interp(own[own < most], count, edges))
    starts = np.full((len(arrivals), max(map(len, arrivals))), np.inf)
    for row, times in zip(starts, arrivals, strict=True):
        row[: len(times)] = times
    return starts
