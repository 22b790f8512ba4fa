"""`attribute`: which stressor is to blame."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Unpack

import numpy as np

from osiris._errors import InputError, check_whole, choose, warn
from osiris.analysis.experiments import shapley
from osiris.analysis.experiments.attribution import (
    PARTS,
    Attribution,
    Subject,
    grouped,
    percent_of,
    run_attribution,
    subjects,
)
from osiris.analysis.experiments.factorial import MOST_STRESSORS
from osiris.analysis.experiments.treatments import (
    moved_in_patches,
    switched_stressors,
    time_of_comparison,
    warn_of_what_stays_on,
)
from osiris.analysis.member_statistics.left_out import with_failed
from osiris.analysis.member_statistics.probability import Z_95
from osiris.analysis.unassessed import unassessed
from osiris.commands import Option, PathLike, _spelling as spelling, command, experiment_of, names_of, shared, table
from osiris.commands._ensemble import ensemble_of, warn_of_idle_options
from osiris.commands._rows import as_rows
from osiris.ensemble.streams import stream
from osiris.equations.system import UNITS
from osiris.equations.timeline import is_noisy
from osiris.results import AttributeResult
from osiris.schema.experiment import Experiment
from osiris.schema.patches import split
from osiris.schema.paths import matching

_ORDERS, _MOST_ORDERS, _MOST_STEPS = 32, 10_000, 100_000


@command()
def attribute(
    ecosystem: shared.Ecosystem,
    forcing: shared.Forcing,
    output: Annotated[PathLike | None, table("Write a row for each node, or catch, and stressor.")] = None,
    *,
    node: shared.Nodes = (),
    stressor: Annotated[str | Sequence[str], Option("Switch only these; the rest stay on.", "NAME")] = (),
    group: Annotated[
        Mapping[str, str | Sequence[str]] | None,
        Option("Count these stressors as one; * and ? match many.", "NAME=PATTERN", parse=spelling.lists_by_name),
    ] = None,
    below: Annotated[float | None, Option("Split the risk of being below this, in place of the mean.")] = None,
    compare_at: Annotated[float | None, Option("The year in which to compare. By default, the end.", "YEAR")] = None,
    units: Annotated[
        str | None, Option("state, relative (to the baseline) or absolute. By default state, or relative for a risk.")
    ] = None,
    orders: Annotated[
        int | None, Option(f"Sample so many orders of the stressors. By default, {_ORDERS} if they are over 8.")
    ] = None,
    no_direct: Annotated[bool, Option("Leave out the direct and the web's parts, which take most runs.")] = False,
    **options: Unpack[shared.Analysis],
) -> AttributeResult:
    """Find which stressor is to blame for each change.

    The change in each node and catch is split into Shapley values, which add up to it with the interactions included.
    """
    units = choose("units", units or ("state" if below is None else "relative"), UNITS)
    if below is not None and not math.isfinite(below):
        raise InputError("--below takes a finite number, such as 0.5.")
    experiment = experiment_of(ecosystem, forcing, options)
    moment = time_of_comparison(experiment, compare_at)
    patterns = [text for given in (group or {}).values() for text in shared.listed(given) if "@" in text]
    apart = [name for text in patterns for name in matching(text, moved_in_patches(experiment))]
    if not (switched := switched_stressors(experiment, shared.listed(stressor), apart)):
        raise InputError(
            f'The forcing "{experiment.forcing.name}" moves no stressor, so there is no change to share out. '
            "Add one to it, or hold one at a new level with --set forcing.STRESSOR.mean=VALUE."
        )
    factors, known = grouped(switched, group or {}), subjects(experiment.ecosystem)
    # One threshold cannot serve both a share of the baseline and a catch.
    usual = [name for name, item in known.items() if item.usual and (below is None or item.kind != "catch")]
    chosen = {name: known[name] for name in shared.chosen(shared.listed(node) or usual, known)}
    with ensemble_of(options, output, experiment) as ensemble:
        design = _design(len(factors), orders, ensemble.settings.seed)
        warn_of_idle_options([experiment], options)
        plan = [*factors.values()], design, [*chosen.values()]
        found = run_attribution(ensemble, experiment, *plan, moment, units, below, not no_direct)

    warn_of_what_stays_on(experiment, switched)
    if below is not None and ensemble.members == 1 and (experiment.uncertain or is_noisy(experiment)):
        warn("A single member is either below the threshold or not. For a risk, add --members 200 or more.")
    lacking, tally = _unassessed(experiment, factors), ensemble.tally(found.failed)
    sound = ensemble.members - found.failed
    shares, changes = _tables(found, chosen, lacking, sound if ensemble.members > 1 else None, below is not None)
    return AttributeResult(
        names_of(experiment) | tally,
        time=moment,
        units=units,
        members=ensemble.members,
        below=None if below is None else float(below),
        orders=None if found.sampling_error is None else 2 * len(design.steps),
        runs=found.runs,
        stressors=factors,
        unassessed={name: nodes for name, nodes in lacking.items() if nodes},
        shares=with_failed(shares, tally["failed"]),
        changes=changes,
    )


def _design(count: int, orders: int | None, seed: int) -> shapley.Design:
    if orders is None and count <= MOST_STRESSORS:
        return shapley.exact(count)
    check_whole("--orders", orders := _ORDERS if orders is None else orders, 4, _MOST_ORDERS)
    if orders % 2:
        raise InputError(f"--orders must be even, since each is also run backwards. Try {orders + 1}.")
    if count * count * orders > 100 * _MOST_STEPS or count * orders > _MOST_STEPS:
        raise InputError(
            f"{orders:,} orders of {count:,} stressors are too many treatments. "
            "Join some stressors with --group, choose some with --stressor, or lower --orders."
        )
    return shapley.sampled(count, int(orders), stream(seed, "orders of the stressors"))


def _unassessed(experiment: Experiment, factors: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """A node is unassessed for a group if it is so for any of its stressors."""
    web, lacking = experiment.ecosystem, {name: {*nodes} for name, nodes in unassessed(experiment).items()}
    wholes = {factor: [split(name, web.patches)[0] for name in names] for factor, names in factors.items()}
    return {
        factor: [node for node in web.nodes if any(node in lacking.get(name, ()) for name in names)]
        for factor, names in wholes.items()
    }


def _tables(
    found: Attribution, chosen: Mapping[str, Subject], lacking: Mapping[str, list[str]], members: int | None, risk: bool
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """`members` counts those that the statistics rest on, and is None if only one was run."""
    control, forced, change, baseline = (found.wholes[name] for name in ("control", "forced", "change", "baseline"))
    size = np.ones(1) if risk else control["mean"]

    def ranged(name: str, statistics: Mapping[str, Any], error: Any = 0.0) -> dict[str, Any]:
        mean = statistics["mean"]
        if members is None:
            return {name: mean}
        se = np.hypot(statistics["sd"] / np.sqrt(members if members > 1 else np.nan), error)
        ends = {"q05": statistics["q05"], "q95": statistics["q95"]}
        if risk:
            ends = {"low": np.maximum(mean - Z_95 * se, -1), "high": np.minimum(mean + Z_95 * se, 1)}
        return {name: mean} | {f"{name}_{end}": values for end, values in (ends | {"se": se}).items()}

    effect, error = found.parts["effect"], found.sampling_error
    names = {"node": list(chosen), "kind": [item.kind for item in chosen.values()]}
    shares = {"node": names["node"], "stressor": np.c_[list(lacking)]}
    shares |= ranged("effect", effect, 0.0 if error is None else error)
    shares |= {} if error is None else {"sampling_error": error}
    shares |= {"percent": percent_of(effect["mean"], size)} | {name: found.parts[name]["mean"] for name in PARTS[1:]}
    if members and not risk:
        shares |= {f"{name}_{end}": found.parts[name][end] for name in PARTS[1:] for end in ("q05", "q95")}
    marks = [[{*item.terms.values()} <= {*nodes} for item in chosen.values()] for nodes in lacking.values()]
    shares |= {"change": change["mean"], "control": control["mean"], "kind": names["kind"], "unassessed": marks}
    changes = names | {"control": control["mean"], "forced": forced["mean"]} | ranged("change", change)
    changes |= {"percent": percent_of(change["mean"], size)}
    if members and not risk:
        changes |= {f"percent_{end}": found.wholes["percent"][end] for end in ("q05", "q95")}
    changes |= {"baseline": np.nan if risk else baseline["mean"]}
    by_node = {name: np.broadcast_to(values, effect["mean"].shape).T for name, values in shares.items()}
    return as_rows(by_node), as_rows(changes)
