"""What a report's changes are measured from, and whether the web would stay there if it were left alone."""

from typing import NamedTuple

import numpy as np

from osiris.analysis.unassessed import forced_stressors
from osiris.equations.system import output_scales
from osiris.equations.timeline import Floats
from osiris.report import words
from osiris.report.run import reading
from osiris.report.run.digest import title_of
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Forcing
from osiris.store.patches import mean_shares
from osiris.store.reader import Run

_TRIED = 4
"""How many members are run again without the forcing."""
_STILL, _ADRIFT = 0.01, 0.05
"""Shares of a baseline. A smaller move than the first counts as none, and a larger than the second needs a caution."""


class StatusQuo(NamedTuple):
    said: list[str]
    cautions: list[tuple[str, str]]
    drift: Floats | None
    """(node): the median share of the baseline at which those members end; None if no such median moves."""


def is_forced(experiment: Experiment) -> bool:
    return bool(forced_stressors(experiment) or experiment.forcing.events)


def status_quo(run: Run, scenario: int, reference: int | None, fished: bool) -> StatusQuo:
    experiment = run._job.scenarios[scenario].experiment
    if not reading.has_baseline(run).any():
        return StatusQuo([], [], None)
    said = [_definition(experiment, fished)]
    if is_forced(experiment):
        ends = _unforced_ends(run, scenario)
        found = _left_alone(run, ends[:, reading.columns(run)])
        found = found._replace(cautions=found.cautions + _patches_adrift(run, scenario, ends))
    else:
        found = StatusQuo(["Nothing is forced here, so any change is the web's own."], [], None)
    said += found.said
    if reference is not None and reference != scenario:
        forced = is_forced(run._job.scenarios[reference].experiment)
        kind = "is forced too, so it is not the status quo" if forced else "is the web without any forcing"
        said.append(f"The reference, “{title_of(run, reference)}”, {kind}.")
    return found._replace(said=said)


def _definition(experiment: Experiment, fished: bool) -> str:
    level = "each node at its baseline, the level that the model takes for normal"
    if years := experiment.ecosystem.burn_in:
        level = f"each group's baseline, where it stood in that member after {words.counted(int(years), 'year')}"
        level += " of burn-in without forcing"
    return f"Changes are from the status quo: {level}{', and the catch from it at the usual effort' * fished}."


def _unforced_ends(run: Run, scenario: int) -> Floats:
    """(member, output): where some members end with no forcing or noise, over their baselines; NaN if failed."""
    experiment = run._job.scenarios[scenario].experiment
    span = {"start": experiment.forcing.start, "end": experiment.forcing._end, "noise_scale": 0}
    calm = Experiment(experiment.ecosystem, Forcing.model_validate(span))
    members = np.flatnonzero(run._succeeded(scenario))[: _TRIED if calm.uncertain else 1].tolist()
    each = [run._draws(scenario, slice(member, member + 1)) for member in members]
    draws = {path: np.concatenate([own[path] for own in each]) for path in calm.uncertain}
    values = np.reshape(list(draws.values()), (len(draws), len(members)))
    # A burn-in is an unforced run too.
    ends = reading.run_again(run, calm, run.time[-1:], list(draws), values, bool(calm.ecosystem.burn_in)).state[:, -1]
    return ends * output_scales(calm.with_values(draws).ecosystem, False)


def _patches_adrift(run: Run, scenario: int, ends: Floats) -> list[tuple[str, str]]:
    """Currents and a patch's own numbers can move a node from one patch to another, and leave its total as it was."""
    if not run.patches:
        return []
    regions = np.median(ends, axis=0).reshape(1 + len(run.patches), -1)[:, reading.columns(run)]
    whole, local = regions[0], regions[1:]
    counted = np.outer(mean_shares(run, scenario) > 0, reading.has_baseline(run)) & np.isfinite(local)
    moves = np.where(counted, np.minimum(np.abs(local - 1), np.abs(local - whole)), 0)
    patch, node = np.unravel_index(moves.argmax(), moves.shape)
    text = (
        f"Without the forcing, {run.nodes[node]} in {run.patches[patch]} changes by "
        f"{words.change(local[patch, node])}. The changes in the patches include such drift."
    )
    return [("The patches do not rest at their baselines.", text)] * bool(moves.max() > _ADRIFT)


def _left_alone(run: Run, ends: Floats) -> StatusQuo:
    based = reading.has_baseline(run)
    remedy = (
        "To see the forcing's part alone, sweep it beside a forcing that has only the same start and end, and name "
        "that one with --reference."
    )
    if not np.isfinite(ends[:, based]).all():
        text = f"Without the forcing, the model could not be run to the end. {remedy}"
        return StatusQuo([], [("The status quo may not hold.", text)], None)
    moves, year, count = np.where(based, np.abs(ends - 1), 0), words.number(run.time[-1]), len(ends)
    without = f"In {count} members that were run again without the forcing" if count > 1 else "Without the forcing"
    if not (moved := int((moves.max(axis=0) > _STILL).sum())):
        return StatusQuo([f"{without}, every node ends within {words.percent(_STILL)} of that."], [], None)
    furthest = ends[moves.argmax(axis=0), np.arange(len(based))]
    order = np.argsort(-moves.max(axis=0), kind="stable")[: min(moved, 3)]
    named = words.listed([f"{run.nodes[node]} {words.change(furthest[node])}" for node in order])
    said = (
        f"{without}, {words.counted(moved, 'node')} end{'s' * (moved == 1)} more than {words.percent(_STILL)} from "
        f"that in year {year}{', at the furthest' if count > 1 or moved > 3 else ':'} {named}. "
        "The changes here include such drift."
    )
    text = (
        f"Without it, {run.nodes[order[0]]} changes by {'as much as ' * (count > 1)}{words.change(furthest[order[0]])}."
    )
    middle = np.median(ends, axis=0)
    return StatusQuo(
        [said],
        [("Not all of the change is due to the forcing.", f"{text} {remedy}")] * bool(moves.max() > _ADRIFT),
        middle if (np.abs(middle - 1)[based] > _STILL).any() else None,
    )
