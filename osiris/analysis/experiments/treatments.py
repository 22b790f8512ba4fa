"""The same members with stressors switched on and off. One compiled model serves every treatment."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from osiris._errors import InputError, suggest, warn
from osiris.ensemble.members import Draws, Ensemble
from osiris.equations.summands import summands
from osiris.equations.timeline import Floats
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Noise
from osiris.schema.patches import in_patch, split
from osiris.schema.switched import switches, with_switches


class Treatment(NamedTuple):
    on: frozenset[str]
    exposed: str | None = None
    """The one node that feels those stressors, or None if all do."""


class Treatments:
    """Of these `stressors`, each treatment has some on and the rest off. Any others are always on.

    STRESSOR@PATCH is a stressor in one patch, with what that displaces. STRESSOR is it in all the other patches.
    """

    def __init__(
        self,
        ensemble: Ensemble,
        experiment: Experiment,
        stressors: Sequence[str],
        treatments: Sequence[Treatment],
        time: float,
    ) -> None:
        switched = with_switches(experiment, stressors, of_nodes=any(item.exposed for item in treatments))
        self._count, self._settings = len(treatments), dict[str, Floats]()
        for name, path in switches(switched, "stressor_is_on").items():
            self._settings[path] = np.array([name in item.on for item in treatments])
        for name, path in switches(switched, "node_is_exposed").items():
            self._settings[path] = np.array([item.exposed in (None, name) for item in treatments])
        # A lane that is done waits for its neighbours, so treatments that take as many steps should lie together.
        noisy = {term.stressor for term in summands(experiment) if isinstance(term.signal, Noise)}
        self._effort = np.array([len(item.on & noisy) for item in treatments])
        times = np.unique([experiment.forcing.start, time, experiment.forcing._end])
        self._moment = int(np.searchsorted(times, time))
        self._simulator = ensemble.simulator(switched, times, [*experiment.uncertain, *self._settings])
        self.outputs = self._simulator.system.outputs

    def run(self, draws: Draws) -> Iterator[Floats]:
        """For each treatment in turn, the outputs (member, output) at the time of comparison. NaN if failed."""
        count = len(draws.members)
        # They are stacked, to fill lanes. With a burn-in the first goes by itself, so that each member counts once.
        alone = int(bool(self._simulator.experiment.ecosystem.burn_in))
        edges = [*range(alone), *range(alone, self._count, max(1, self._simulator.batch_size // count)), self._count]
        table = np.reshape(list(draws.values.values()), (-1, count))
        for first, last in pairwise(edges):
            values = dict(zip(draws.values, np.tile(table, last - first), strict=True))
            members: Any = np.tile(draws.members, last - first)
            stacked = draws._replace(members=members, values=values, settled=[]) if first or not alone else draws
            order = np.argsort(self._effort[first:last], kind="stable")
            settings: Any = {path: np.repeat(on[first + order], count) for path, on in self._settings.items()}
            states = stacked.run(self._simulator, settings)[:, self._moment]
            yield from states.reshape(last - first, count, -1)[np.argsort(order)]


def moved_stressors(experiment: Experiment) -> list[str]:
    """The entries of a stressor's patches count as that one stressor."""
    patches = experiment.ecosystem.patches
    return list(dict.fromkeys(split(summand.stressor, patches)[0] for summand in summands(experiment)))


def moved_in_patches(experiment: Experiment) -> dict[str, str]:
    """Each STRESSOR@PATCH that the forcing moves, by an entry of its own or by the common one, with its stressor."""
    entries, moved = experiment.forcing.stressors, {summand.stressor for summand in summands(experiment)}
    return {
        local: name
        for name in moved_stressors(experiment)
        for local in (in_patch(name, patch) for patch in experiment.ecosystem.patches or ())
        if (local if local in entries else name) in moved
    }


def switched_stressors(experiment: Experiment, chosen: Sequence[str], apart: Sequence[str] = ()) -> list[str]:
    """Those that are `chosen`, or else all that the forcing moves. The patches' that are `apart` leave their whole."""
    driven, local, name = moved_stressors(experiment), moved_in_patches(experiment), experiment.forcing.name
    for stressor in chosen:
        if stressor not in driven and stressor not in local:
            hint = suggest(stressor, [*driven, *local])
            raise InputError(f'--stressor: the forcing "{name}" does not move "{stressor}". {hint}')
    switched = list(dict.fromkeys(chosen or driven))
    switched += [item for item in dict.fromkeys(apart) if local[item] in switched and item not in switched]
    emptied = {*local.values()} - {whole for item, whole in local.items() if item not in switched}
    return [item for item in switched if item not in emptied]


def time_of_comparison(experiment: Experiment, compare_at: float | None) -> float:
    start, end = experiment.forcing.start, experiment.forcing._end
    time = end if compare_at is None else float(compare_at)
    if not start < time <= end:
        raise InputError(
            f"--compare-at must be after the run's start, {start:g}, and by its end, {end:g}; not {time:g}."
        )
    return time


def warn_of_what_stays_on(experiment: Experiment, switched: Sequence[str]) -> None:
    local = moved_in_patches(experiment)
    parted = {local[name] for name in switched if name in local}
    others = [name for name in moved_stressors(experiment) if name not in switched and name not in parted]
    others += [name for name, whole in local.items() if whole in parted and not {name, whole} & {*switched}]
    if others:
        warn(f"These stressors are on in every treatment, the control too: {', '.join(others)}.")
    if experiment.forcing.events:
        warn("The forcing's events happen in every treatment, the control too.")
