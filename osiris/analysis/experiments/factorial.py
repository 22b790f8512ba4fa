"""The full factorial of a forcing's stressors, on and off, and the interactions that it shows."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from osiris._errors import InputError
from osiris.analysis.experiments.nulls import CLASSES, DIRECTIONS, NULLS, crain, piggott
from osiris.analysis.experiments.synergy import rules_given_chi
from osiris.analysis.experiments.treatments import (
    Treatment,
    Treatments,
    moved_in_patches,
    moved_stressors,
    switched_stressors,
)
from osiris.analysis.member_statistics.summaries import summarise
from osiris.ensemble.members import Draws, Ensemble
from osiris.equations.timeline import Floats
from osiris.schema.experiment import Experiment
from osiris.schema.overrides import override

MOST_STRESSORS = 8
Cell = tuple[int, ...]
"""The stressors that are on."""

QUANTITIES = ("state", "effect", "expected", "interaction", "from_web", "from_chi", "from_pairs", "remainder")
_NIL = 1e-6
"""A share of the baseline that is too small to have a sign, since it may be the integrator's error."""


class Factorial(NamedTuple):
    nodes: list[str]
    cells: list[Cell]
    statistics: dict[str, dict[str, Floats]]
    """For each of QUANTITIES, its mean, sd, q05 and q95, shaped (cell, node)."""
    classes: Any
    """How many members are in each of CLASSES, shaped (class, pair, node)."""
    directions: Any
    baseline: Floats
    """Each node's, in the same units."""
    failed: int


def factors(experiment: Experiment, chosen: Sequence[str]) -> list[str]:
    """The stressors to switch, if they are enough for an interaction and few enough for a factorial."""
    switched, driven = switched_stressors(experiment, chosen), moved_stressors(experiment)
    name = experiment.forcing.name
    if len(switched) < 2:
        if len(driven) > 1:
            raise InputError("--stressor: an interaction needs two stressors. Name another.")
        moved = f'only "{driven[0]}"' if driven else "none"
        raise InputError(
            f'An interaction needs two stressors, and the forcing "{name}" moves {moved}. '
            "Add one to it, or hold one at a new level with --set forcing.STRESSOR.mean=VALUE."
            + " Or name it in two patches, with --stressor STRESSOR@PATCH."
            * (len(moved_in_patches(experiment)) > 1)
        )
    if len(switched) > MOST_STRESSORS:
        raise InputError(
            f"A factorial of {len(switched)} stressors has {2 ** len(switched):,} treatments. "
            f"Choose at most {MOST_STRESSORS} with --stressor."
        )
    return switched


def has_chi(experiment: Experiment) -> bool:
    """Whether χ can be other than 0 for any pair at any node."""
    return bool(rules_given_chi(experiment.ecosystem))


def _without_chi(experiment: Experiment) -> Experiment:
    sets = {place: None for place in experiment.parts if place[-2:] == ("synergy", "sets")}
    return override(experiment.with_parts(sets), synergy=0)


def run_factorial(
    ensemble: Ensemble,
    experiment: Experiment,
    stressors: Sequence[str],
    nodes: list[str],
    time: float,
    null: str,
    tolerance: float,
    units: str,
) -> Factorial:
    """Each member goes through every cell, with χ as given and with χ = 0. `tolerance` is a share of the baseline."""
    count = len(stressors)
    cells = [cell for size in range(count + 1) for cell in combinations(range(count), size)]
    variants = [experiment, _without_chi(experiment)] if has_chi(experiment) else [experiment]
    treatments = [Treatment(frozenset(stressors[index] for index in cell)) for cell in cells]
    models = [Treatments(ensemble, variant, stressors, treatments, time) for variant in variants]
    columns = [models[0].outputs.index(node) for node in nodes]
    first, second = np.transpose(list(combinations(range(count), 2))) + 1
    pairs = slice(count + 1, count + 1 + len(first))

    def treat(draws: Draws) -> Floats:
        """(member, quantity, cell, node), and as one quantity more each node's baseline."""
        states = np.array([state[:, columns] for model in models for state in model.run(draws)])
        scales, relative = draws.scales(units)[:, columns], draws.scales("relative")[:, columns]
        states = states * scales
        quantities = _quantities(states[: len(cells)], states[-len(cells) :], cells, null)
        quantities = np.concatenate([quantities, np.broadcast_to(scales / relative, quantities[:1].shape)])
        quantities[:, :, np.isnan(states).any(axis=(0, 2))] = np.nan
        return np.moveaxis(quantities, 2, 0)

    classes, directions = (np.zeros((len(names), len(first), len(nodes)), int) for names in (CLASSES, DIRECTIONS))
    shape = (ensemble.members, len(QUANTITIES) + 1, len(cells), len(nodes))

    def classified() -> Iterator[Floats]:
        for block in ensemble.measure(experiment, treat, int(np.prod(shape[1:])), len(cells) * len(models)):
            sound = block[~np.isnan(block[:, 0, 0, 0])]
            effect, interaction = (sound[:, QUANTITIES.index(name)] for name in ("effect", "interaction"))
            a, b, baseline = effect[:, first], effect[:, second], np.abs(sound[:, -1, :1])
            margins = interaction[:, pairs], tolerance * baseline, min(tolerance, _NIL) * baseline
            verdicts = crain(a, b, *margins), piggott(a, b, effect[:, pairs], *margins)
            for counts, verdict in zip((classes, directions), verdicts, strict=True):
                counts += [(verdict == index).sum(axis=0) for index in range(len(counts))]
            yield sound

    summary = summarise(classified(), shape, (0.05, 0.95), folder=ensemble.pool.folder)
    failed = ensemble.members - int(classes[:, 0, 0].sum())
    ensemble.announce_failures(failed, "in the factorial")
    statistics = {name: {key: values[at] for key, values in summary.items()} for at, name in enumerate(QUANTITIES)}
    return Factorial(nodes, cells, statistics, classes, directions, summary["mean"][-1, 0], failed)


def _quantities(states: Floats, without_chi: Floats, cells: list[Cell], null: str) -> Floats:
    """QUANTITIES, from states shaped (cell, member, node)."""

    def expectation(table: Floats) -> Floats:
        return np.array([NULLS[null](table[0], table[[1 + i for i in cell]]) if cell else table[0] for cell in cells])

    expected = expectation(states)
    interaction, from_web = states - expected, without_chi - expectation(without_chi)
    place = {cell: index for index, cell in enumerate(cells)}
    from_pairs = np.array([interaction[[place[pair] for pair in combinations(cell, 2)]].sum(axis=0) for cell in cells])
    effect, from_chi, remainder = states - states[0], interaction - from_web, interaction - from_pairs
    return np.array([states, effect, expected, interaction, from_web, from_chi, from_pairs, remainder])
