"""`perturb`: pulse or remove each node in turn."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Unpack

import numpy as np

from osiris._errors import InputError, warn
from osiris.analysis.experiments.perturbation import Responses, looks, perturb_each
from osiris.analysis.member_statistics.left_out import with_failed
from osiris.analysis.member_statistics.probability import probability
from osiris.commands import Option, PathLike, command, experiment_of, names_of, shared, table
from osiris.commands._ensemble import check_tolerance, ensemble_of, warn_of_idle_options
from osiris.commands._rows import as_rows
from osiris.results import PerturbResult
from osiris.schema.consistency import outputs
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.experiment import Experiment
from osiris.schema.patches import and_by_patch, in_patch, split
from osiris.schema.unfolding import unfolded
from osiris.schema.web.ecosim import Detritus


@command()
def perturb(
    ecosystem: shared.Ecosystem,
    forcing: shared.Forcing = None,
    output: Annotated[PathLike | None, table("Write every node's response to each.")] = None,
    *,
    node: Annotated[str | Sequence[str], Option("Perturb only this node; by default, each.", "NAME")] = (),
    pulse: Annotated[float | None, Option("Multiply the node by this, once. By default 0.5.")] = None,
    remove: Annotated[bool, Option("Remove the node for good, in place of a pulse.")] = False,
    at: Annotated[float | None, Option("When. By default, at the start.", "YEAR")] = None,
    tolerance: Annotated[float, Option("A node has recovered within this share of its baseline.")] = 0.01,
    every: Annotated[float | None, Option("Most years between looks. By default, 1/500 of the run.")] = None,
    **options: Unpack[shared.Analysis],
) -> PerturbResult:
    """Pulse or remove each node in turn, and follow the rest.

    Changes are from the same member left undisturbed, as shares of the baseline.
    """
    if remove and pulse is not None:
        raise InputError("--pulse and --remove are two experiments. Choose one.")
    factor = None if remove else 0.5 if pulse is None else float(pulse)
    if factor is not None and (factor == 1 or not 0 <= factor < math.inf):
        raise InputError(f"--pulse multiplies a node: 0.5 halves it. Give 0 or more, other than 1; not {factor:g}.")
    check_tolerance(tolerance, options["rtol"])
    experiment = experiment_of(ecosystem, forcing, options)
    start, end = experiment.forcing.start, experiment.forcing._end
    moment = start if at is None else float(at)
    if not start <= moment < end or len(times := looks(experiment, moment, every)) < 2:
        raise InputError(f"--at must be from the run's start, {start:g}, to before its end, {end:g}; not {moment:g}.")
    web = experiment.ecosystem
    targets = shared.chosen(shared.listed(node) or list(web.nodes), and_by_patch(web.nodes, web.patches))
    owners = {output.name: output.owner for output in outputs(web)}
    with ensemble_of(options, output, experiment) as ensemble:
        warn_of_idle_options([experiment], options)
        responses, members = perturb_each(ensemble, experiment, targets, times, factor, tolerance), ensemble.members
        failed = dict(zip(targets, (members - responses.succeeded).tolist(), strict=True))
        if not responses.succeeded.any():
            ensemble.announce_failures(members, "in every perturbation")
        for name, count in failed.items():
            ensemble.announce_failures(count, f'when "{name}" was perturbed', fatal=False)
        failed = {name: ensemble.tally(count)["failed"] for name, count in failed.items()}

    returned = [
        name for name, row in zip(targets, responses.statistics["returned"]["mean"], strict=True) if row.max() > 0
    ]
    if remove:
        _warn_of_returns(experiment, returned)
    idle = [name for name, row in zip(targets, responses.statistics["peak"]["q50"], strict=True) if (row == 0).all()]
    if idle:
        warn(f"These were at 0 already, so perturbing them changed nothing: {', '.join(idle)}.")
    rows, width = _rows(responses, targets, members, end - times[0]), len(responses.nodes)
    overview = [
        _overview(name, rows[i * width : (i + 1) * width], owners, web, tolerance) for i, name in enumerate(targets)
    ]
    return PerturbResult(
        names_of(experiment) | ensemble.tally(0) | {"failed": sum(failed.values())},
        pulse=factor,
        remove=remove,
        at=float(times[0]),
        end=end,
        tolerance=tolerance,
        members=members,
        perturbed=targets,
        nodes=responses.nodes,
        overview=with_failed(overview, list(failed.values())),
        responses=with_failed(rows, [failed[row["perturbed"]] for row in rows]),
    )


def _warn_of_returns(experiment: Experiment, returned: list[str]) -> None:
    ecosystem, each = experiment.ecosystem, unfolded(experiment, links=False).ecosystem
    stages = {name for species in (ecosystem.life_stages or {}).values() for name in species._nodes}
    causes: dict[str, list[str]] = {}
    for target in returned:
        name, patch = split(target, ecosystem.patches)
        waste = isinstance(ecosystem.nodes[name], Detritus)
        cause = "Their other life stages" if name in stages else "The waste of the web" if waste else "An event"
        if patch and any(each.nodes[in_patch(name, other)].dispersal for other in ecosystem.patches or ()):
            cause = "Migrants" if ecosystem.routes else cause
        causes.setdefault("The forcing" if f"biomass.{name}" in ecosystem.stressors else cause, []).append(target)
    for cause, names in causes.items():
        warn(f"{cause} brought these back after their removal: {', '.join(names)}.")


def _rows(responses: Responses, targets: list[str], members: int, span: float) -> list[dict[str, Any]]:
    def quantile(measure: str, name: str) -> Any:
        values = responses.statistics[measure][name]
        return np.where(values > span + 1e-8, np.nan, values) if measure == "recovery_time" else values

    ranged = ("peak", "peak_time", "final", "recovery_time")
    columns = {"perturbed": np.c_[targets], "node": responses.nodes} | {name: quantile(name, "q50") for name in ranged}
    chances = {}
    for name in ("recovered", "extinct"):
        shares = zip(responses.statistics[name]["mean"], responses.succeeded, strict=True)
        chances[f"p_{name}"] = [probability(np.rint(share * count), count) for share, count in shares]
    columns |= {name: [chance.p for chance in rows] for name, rows in chances.items()}
    if members > 1:
        columns |= {f"{name}_se": [chance.se for chance in rows] for name, rows in chances.items()}
        columns |= {f"{name}_{end}": quantile(name, end) for name in ranged for end in ("q05", "q95")}
        columns["members"] = np.c_[responses.succeeded]
    return as_rows(columns)


def _overview(
    name: str, rows: list[dict[str, Any]], owners: dict[str, str | None], web: Ecosystem, tolerance: float
) -> dict[str, Any]:
    """The other node that a perturbation moves most, and how long the whole web takes to recover from it.

    With patches it is of the totals, or else of the one patch in which the node was perturbed.
    """
    whole, patch = split(name, web.patches)
    everyone = [row for row in rows if row["peak"] is not None and split(row["node"], web.patches)[1] == patch]
    others = [row for row in everyone if owners[row["node"]] not in (whole, None)]
    most = max(others, key=lambda row: abs(row["peak"]), default={})
    times = [row["recovery_time"] for row in everyone]
    return {
        "perturbed": name,
        "others_moved": sum(abs(row["peak"]) > tolerance for row in others),
        "most_moved": most["node"] if most.get("peak") else None,
        "its_peak": most.get("peak"),
        "not_recovered": times.count(None),
        "last_recovery": None if None in times else max(times, default=None),
        "others_extinct": sum((row["p_extinct"] or 0) > 0.5 for row in others),
    }
