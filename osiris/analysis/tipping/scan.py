"""Up the axis and down again by simulation, for ecosystems with noise, seasons, events or fixed steps."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from osiris._errors import InputError
from osiris._progress import progress_bar
from osiris.analysis.restarts import with_starts
from osiris.analysis.tipping.axis import Axis, with_mean
from osiris.ensemble.doubts.by_patch import path_of
from osiris.ensemble.members import Ensemble
from osiris.ensemble.simulator import checked_system
from osiris.equations.timeline import Floats, quiet_timeline
from osiris.schema.experiment import Experiment
from osiris.schema.overrides import override
from osiris.schema.unfolding import unfolded
from osiris.schema.values import Value

_LOOKS = (1 + (np.arange(37) + 0.5) / 37) / 2
"""Through the second half of a level. Their number is prime, so that they fall at all phases of a season."""
_USUAL_STOPS = 200_000
Walk = Iterator[tuple[Any, Floats]]
"""Some of the members and levels, as an index, and the looks at them."""


def usual_years(experiment: Experiment, steps: int) -> float:
    """50 years at each level, or fewer where the steps or the noise are so fine that the scan would be slow."""
    stops = quiet_timeline(override(experiment, years=10)).starts.shape[1] / 10
    return float(np.clip(_USUAL_STOPS // (stops * (2 * steps + 1)), 2, 50))


def can_return(experiment: Experiment, axis: Axis) -> bool:
    """Whether a level can start where the last ended. A run cannot be started from size classes or compartments."""
    system = checked_system(experiment, tallies=False)
    nodes = system.experiment.ecosystem.nodes
    return bool(axis.stressor) or (list(system.states) == list(nodes) and {*nodes} <= {*system.outputs})


def simulate(
    ensemble: Ensemble, experiment: Experiment, axis: Axis, nodes: list[str], steps: int, years: float
) -> Floats:
    """Each node's mean and swing in the second half of each level, shaped (2, member, level, node). Failures are NaN.

    The levels go out and, if they can, back. The farthest is visited once.
    """
    if experiment.ecosystem._seasonal and years % 1:
        raise InputError(f"--years-per-level must be whole where a stressor has seasons, not {years:g}.")
    levels = axis.value(1 - np.abs(np.arange(-steps, steps + 1)) / steps)
    walk = _in_one_run if axis.stressor else _level_by_level
    if not can_return(experiment, axis):
        walk, levels = _each_afresh, levels[: steps + 1]
    outputs = checked_system(experiment).outputs
    settled = np.empty((2, ensemble.members, len(levels), len(nodes)))
    with progress_bar(ensemble.members * len(levels), "levels", ensemble.pool.progress) as bar:
        for place, looks in walk(ensemble, experiment, axis, levels, years):
            looks = looks[..., [outputs.index(node) for node in nodes]]
            settled[0][place], settled[1][place] = looks.mean(axis=-2), swing(looks)
            bar.update(looks[..., 0, 0].size)
    return settled


def swing(looks: Floats) -> Floats:
    """The lesser of the greatest rise and the greatest fall within (..., time, node), which is 0 for a mere drift."""
    rise, fall = looks - np.minimum.accumulate(looks, axis=-2), np.maximum.accumulate(looks, axis=-2) - looks
    return np.asarray(np.minimum(rise.max(axis=-2), fall.max(axis=-2)))


def _in_one_run(ensemble: Ensemble, experiment: Experiment, axis: Axis, levels: Floats, years: float) -> Walk:
    """A stressor's levels are a staircase in the forcing."""
    starts = experiment.forcing.start + years * np.arange(len(levels))
    staircase = {"type": "points", "interpolation": "step", "points": np.c_[starts, levels].tolist()}
    experiment = with_mean(experiment, str(axis.stressor), staircase, years * len(levels))
    times = (starts[:, np.newaxis] + years * _LOOKS).ravel()
    for part, batch in ensemble.stream(ensemble.simulator(experiment, times), ensemble.values(experiment)):
        yield part, batch.state.reshape(len(batch.state), len(levels), len(_LOOKS), -1)


def _each_afresh(ensemble: Ensemble, experiment: Experiment, axis: Axis, levels: Floats, years: float) -> Walk:
    """A member has the same noise at every level, so that what differs between them is the number's doing."""
    experiment = override(experiment, years=years)
    times = experiment.forcing.start + years * _LOOKS
    simulator = ensemble.simulator(experiment, times, [*experiment.uncertain, axis.path])
    values = ensemble.values(experiment)
    for index, level in enumerate(levels):
        for part, batch in ensemble.stream(simulator, np.vstack([values, np.full(ensemble.members, level)])):
            yield (part, index), batch.state


def _level_by_level(ensemble: Ensemble, experiment: Experiment, axis: Axis, levels: Floats, years: float) -> Walk:
    """Any other number is constant within a run, so each level is a run that starts where the last one ended."""
    experiment, system = override(experiment, years=years), checked_system(experiment)
    web, nodes = experiment.ecosystem, system.experiment.ecosystem.nodes
    if axis.path in (path_of(web, name, "initial") for name in nodes):
        raise InputError("--vary: a scan starts each level where the last ended, so it cannot vary an initial state.")
    values = dict(zip(experiment.uncertain, ensemble.values(experiment), strict=True))
    drawn = unfolded(experiment.with_values(values), links=False).ecosystem.nodes
    experiment, starts = with_starts(experiment)
    # A baseline that defaults to the initial state must not move with it. In a patch it never does.
    floating = [name for name, node in nodes.items() if node._traits.baseline_is_start and not web.patches]
    values |= {f"nodes.{name}.baseline": drawn[name]._traits.baseline for name in floating}
    values |= {starts[name]: node.initial for name, node in drawn.items()} | {axis.path: levels[0]}
    experiment = experiment.with_parts(
        {("ecosystem", "nodes", name, "baseline"): Value(nodes[name]._traits.baseline) for name in floating}
    )
    times = experiment.forcing.start + years * np.append(_LOOKS, 1)
    simulator = ensemble.simulator(experiment, times, list(values))
    table = np.array([np.broadcast_to(value, ensemble.members) for value in values.values()], dtype=float)
    row = {path: index for index, path in enumerate(values)}
    carried, ended = [row[starts[name]] for name in nodes], [system.outputs.index(name) for name in nodes]
    for index, level in enumerate(levels):
        table[row[axis.path]] = level
        for name in (name for name in nodes if axis.path == path_of(web, name, str(nodes[name]._traits.ceiling))):
            table[row[starts[name]]] = np.minimum(table[row[starts[name]]], level)
        for part, batch in ensemble.stream(simulator, table, index * ensemble.members):
            # A member that failed is left out of the results, but must still have numbers to run.
            last = batch.state[:, -1, ended].T
            table[carried, part] = np.where(np.isnan(last), table[carried, part], last)
            yield (part, index), batch.state[:, :-1]
