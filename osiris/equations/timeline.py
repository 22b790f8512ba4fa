"""Cutting a run into segments at every event, jump and kink, and the numbers that are held in each.

Here an uncertain number is an array with one draw for each member, and arrays are laid out as `times` says.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris import _limits
from osiris._errors import InputError
from osiris._special import ndtr
from osiris.equations.capacity import remembering
from osiris.equations.event_forms import EventForms
from osiris.equations.signals import EVENT, START
from osiris.equations.summands import cycles, random_pulses, summands, switched_off
from osiris.equations.times import (
    SLACK,
    Floats,
    Normals,
    firings,
    line,
    no_draws,
    pick,
    recurring,
    refuse_too_many,
    rounded,
)
from osiris.equations.tracks import knots, shared_normals
from osiris.schema.events import Event
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Forcing, Noise
from osiris.schema.unfolding import unfolded

NO_EVENT = -1
MERE_STOP = 2**30
"""In place of no event, where k is a state that must catch up with the stressors at every stop."""


class Timeline(NamedTuple):
    starts: Floats
    """(member, segment). A segment ends where the next starts, and the last has no length."""
    held: Floats
    """(member, segment, number), laid out as `signals` says, then Wiener increments, recruitment, what `memory` needs
    of the segment before, and the event's."""

    def until(self, time: float) -> "Timeline":
        """Without the segments that every member begins after that time."""
        count = int((self.starts <= time).sum(axis=1).max()) + 1
        return self if count >= self.starts.shape[1] else Timeline(self.starts[:, :count], self.held[:, :count])


def events(experiment: Experiment) -> list[Event]:
    """Jumps are numbered in the order in which they act: the terms' periodic updates, these, the Wiener increments."""
    return [*experiment.ecosystem.events, *experiment.forcing.events]


def event_forms(experiment: Experiment) -> EventForms:
    return EventForms(events(experiment), len(experiment.ecosystem._periods))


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
    """Whether members differ by chance: through noise, or the times of pulses."""
    noise = any(isinstance(term.signal, Noise) for term in summands(experiment))
    return noise or held_draws(experiment).end > 0 or bool(random_pulses(experiment))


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


def timeline(experiment: Experiment, normals: Normals) -> Timeline:
    experiment = unfolded(experiment, links=False)
    forcing = experiment.forcing
    parts = summands(experiment) + cycles(experiment.ecosystem)
    tracks = [(term, *knots(term, experiment, normals)) for term in parts if term.is_track]
    jumps, updates = _firings(experiment), len(experiment.ecosystem._periods)
    (noisy, recruiting, _), step = held_draws(experiment), experiment.ecosystem.time_step
    if step is None:
        if noisy:
            # Each increment falls in the middle of the step that it stands for, which makes the splitting symmetric.
            jumps.append(recurring(forcing.start + forcing.noise_step / 2, forcing.noise_step, forcing._end))
        starts, event = _stops([times for _, times, _ in tracks], jumps, forcing.start, forcing._end, updates)
        inside = (starts + np.append(starts[:, 1:], starts[:, -1:] + 1e-9, axis=1)) / 2
        # A periodic update sums up the period that has ended, under its conditions. At a kink it has a stop of its own.
        inside = np.where((event >= 0) & (event < updates) & (inside <= starts), starts - 1e-8, inside)
        turn = np.maximum(np.cumsum(event == len(jumps) - 1, axis=1) - 1, 0)
    else:
        grid = recurring(forcing.start, step, forcing._end + SLACK * step)
        jumps = [_next_on_grid(times, grid[0], step) for times in jumps]
        starts, event = _stops([grid], jumps, forcing.start, grid[0, -1])
        inside = starts + SLACK * step
        turn = ((inside - forcing.start) / step).astype(int)

    def drawn(path: str, turns: NDArray[np.intp]) -> Floats:
        return pick(shared_normals(experiment, normals, path, int(turns.max()) + 1), turns)

    lines = [line(times, values, term.slopes, starts, inside) for term, times, values in tracks]
    event, *amounts = event_forms(experiment).tables(event)
    held = [starts, event, *(level for level, _ in lines), *(slope for _, slope in lines if slope is not None)]
    earlier = []
    if remembering(experiment.ecosystem):
        held[EVENT] = np.where(event == NO_EVENT, MERE_STOP, event)
        earlier = _earlier(held, stepped=step is not None)
    held += [np.sqrt(step or forcing.noise_step) * drawn(f"nodes.{name}.noise", turn) for name in noisy]
    year = (inside - forcing.start).astype(int)
    for name in recruiting:
        chance = ndtr(normals(f"nodes.{name}.recruitment.probability", int(year.max()) + 1))
        held += [drawn(f"nodes.{name}.recruitment.sigma", year), pick(chance, year)]
    return Timeline(starts, np.stack(np.broadcast_arrays(*held, *earlier, *amounts), axis=-1))


def _earlier(held: list[Floats], stepped: bool) -> list[Floats]:
    """For each segment, the numbers of the one before, and for how long they were followed: −1 if there was none."""
    lasted = np.diff(held[START], axis=1, prepend=0.0) * (not stepped)
    lasted[:, 0] = -1
    return [*(np.hstack([numbers[:, :1], numbers[:, :-1]]) for numbers in held), lasted]


def _next_on_grid(times: Floats, grid: Floats, step: float) -> Floats:
    """An event waits for the next whole step."""
    later = np.searchsorted(grid, times - SLACK * step)
    return np.where((times < grid[0] - SLACK * step) | (later == len(grid)), np.inf, grid.take(later, mode="clip"))


def quiet_timeline(experiment: Experiment) -> Timeline:
    """The timeline at the medians, with every random draw at 0. Random pulses have stops, but no size."""
    if pulses := random_pulses(experiment):
        experiment = experiment.with_parts({(*place, "size"): 0.0 for place in pulses})
    return timeline(experiment, no_draws)


def _firings(experiment: Experiment) -> list[Floats]:
    """Of each periodic update and each event."""
    start, end = experiment.forcing.start, experiment.forcing._end
    found, count = [recurring(start + period, period, end) for period in experiment.ecosystem._periods], 0
    for event in events(experiment):
        last = end if event.until is None else np.minimum(event.until, end)
        found.append(firings(event.time, event.every, start, last))
        refuse_too_many(count := count + found[-1].shape[1], "at least ")
    return found


def _stops(
    kinks: list[Floats], jumps: list[Floats], first: float, last: float, updates: int = 0
) -> tuple[Floats, Floats]:
    """The start of each segment, and the number of the event that happens there."""
    start, end = rounded([first, last])
    kinks, jumps = [rounded(times) for times in kinks], [rounded(times) for times in jumps]
    common = np.concatenate([[start, end], *(times[0] for times in kinks if len(times) == 1)])
    taken = np.concatenate([[], *(times[0] for times in jumps[updates:] if len(times) == 1)])
    kinks = [np.setdiff1d(common, taken)[np.newaxis], *(times for times in kinks if len(times) > 1)]

    numbered = [*enumerate(jumps), *((NO_EVENT, times) for times in kinks)]
    refuse_too_many(sum(times.shape[1] for _, times in numbered))
    members = max(len(times) for _, times in numbered)
    times = np.hstack([np.broadcast_to(times, (members, times.shape[1])) for _, times in numbered])
    number = np.concatenate([np.full(block.shape[1], float(index)) for index, block in numbered])
    inside = (start <= times) & (times <= end)
    times = np.where(inside, times, np.inf)
    order = np.argsort(times, axis=1, kind="stable")[:, : inside.sum(axis=1).max()]
    starts = np.take_along_axis(times, order, axis=1)
    return np.minimum(starts, end), np.where(np.isfinite(starts), number[order], NO_EVENT)
