"""`critical-synergy`: how strong the synergy must be before it matters."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Unpack

import numpy as np

from osiris._errors import InputError, check_whole, choose, warn
from osiris.analysis.evidence.measured import read_measured
from osiris.analysis.experiments.critical import CHI, RiskCurve
from osiris.analysis.experiments.synergy import IDLE, notes_on_synergy, rules_with_chi
from osiris.analysis.member_statistics.left_out import with_failed
from osiris.analysis.member_statistics.probability import probability
from osiris.analysis.member_statistics.summaries import check_statistics
from osiris.commands import Option, PathLike, Source, command, experiment_of, names_of, shared, table
from osiris.commands._ensemble import ensemble_of, settings_of
from osiris.commands._rows import as_rows
from osiris.commands._scenario import judged
from osiris.ensemble.job import Job, Scenario
from osiris.equations.system import UNITS
from osiris.equations.timeline import is_noisy
from osiris.readers.frames import TableLike, as_table
from osiris.results import CriticalSynergyResult
from osiris.schema.paths import matching

_MOST_STEPS = 1000


class _Options(shared.Model, shared.Noise, shared.Years, shared.Members, shared.Encoding, shared.Outputs): ...


@command(members=1000)
def critical_synergy(
    ecosystem: shared.Ecosystem,
    forcing: shared.Forcing,
    output: Annotated[PathLike | None, table("Write a row for each node.")] = None,
    *,
    node: shared.Nodes = (),
    below: Annotated[float, Option("The threshold; by default a share of the baseline.")] = 0.5,
    risk: Annotated[float, Option("The probability of falling below it that is too much.")] = 0.05,
    from_: Annotated[float, Option("The lowest χ to try.")] = 0,
    to: Annotated[float, Option("The highest χ to try.")] = 1,
    steps: Annotated[int, Option("Steps of the scan that comes before the refinement.")] = 10,
    final: Annotated[bool, Option("Count only the end of the run, not every saved time.")] = False,
    units: shared.Units = "relative",
    every: shared.Every = 1,
    measured: Annotated[
        TableLike | None,
        Source("Factorial experiments, or their table from factorial: how often is χ so large?", "TABLE"),
    ] = None,
    **options: Unpack[_Options],
) -> CriticalSynergyResult:
    """Find the smallest χ at which a node's risk is too high.

    One χ stands for every pair at every node. Its range is scanned, and each first crossing is then refined.
    """
    _check(below, risk, from_, to, steps, units, options["set"] or {})
    experiment = experiment_of(ecosystem, forcing, {**options, "synergy": from_}, varies_chi=True)
    if not rules_with_chi(experiment.ecosystem):
        raise InputError(f"{experiment.ecosystem.name}: {IDLE} Add responses, or pass --rule pairwise.")
    if measured is not None and (others := sorted(rules_with_chi(experiment.ecosystem) - {"pairwise"})):
        raise InputError(
            f"--measured: experiments give the χ of the pairwise rule, and {experiment.ecosystem.name} has the "
            f"{others[0]} rule, whose χ is another quantity. Pass --rule pairwise."
        )
    found = None if measured is None else read_measured(as_table(measured, "measured"))
    job = Job((Scenario(experiment),), settings_of(options), every)
    chosen = [job.outputs.index(name) for name in judged(node, job.outputs, experiment.ecosystem)]
    for note in notes_on_synergy([experiment.ecosystem]):
        warn(note)
    if options["members"] > 1 and not experiment.uncertain and not is_noisy(experiment):
        options["members"] = 1
        warn(
            "Nothing is uncertain and there is no noise, so this is the χ at which a single run falls below the "
            "threshold, whatever the risk. For a probability, try --spread 0.05."
        )

    scan = [float(f"{chi:.14g}") for chi in np.linspace(from_, to, steps + 1)]
    with ensemble_of(options, output, experiment.with_values({CHI: to}), varies_chi=True) as ensemble:
        curve, members = RiskCurve(ensemble, experiment, job.times, below, risk, final, units), ensemble.members
        for chi in scan:
            curve.at(chi)
        rows = [_critical_row(curve, index, scan, members) for index in chosen]
        worst = min(curve.points, key=lambda chi: curve.points[chi].members)
        failed = members - curve.points[worst].members
        ensemble.announce_failures(failed, f"at χ = {worst:g} (the most at any χ)")
        tally = ensemble.tally(int(failed))
        kept = members - tally.get("rejected", 0)
        if tally["failed"]:
            places = ({"failed_from": scan[0], "failed_to": scan[-1], "failed": row["chi"]} for row in rows)
            for row, chis in zip(rows, places, strict=True):
                row |= {key: None if chi is None else kept - curve.at(chi).members for key, chi in chis.items()}
    for row in rows:
        row |= found.reaching(row["chi"] if row["outcome"] == "found" else None) if found else {}
    points = [row for chi in sorted(curve.points) for row in _curve_rows(curve, chi, chosen)]

    if members > 1 and probability(0, members - failed).high > risk:
        warn(f"{members - failed:,} members are too few to rule out a risk of {risk:g}. Raise --members.")
    if ended := [row["node"] for row in rows if row["chi"] is not None and row["p_to"] <= risk]:
        warn(f"The risk falls back again by χ = {to:g} for: {', '.join(ended)}.")
    return CriticalSynergyResult(
        names_of(experiment) | {"below": float(below), "risk": float(risk), "from": scan[0], "to": scan[-1]},
        final=final,
        units=units,
        members=members,
        **tally,
        critical=rows,
        **({"measured": found.summary(scan[-1])} if found else {}),
        curve=with_failed(points, [kept - row["members"] for row in points]),
    )


def _check(below: float, risk: float, start: float, end: float, steps: int, units: str, set: Mapping[str, Any]) -> None:
    check_statistics((), [below])
    choose("units", units, UNITS)
    if not 0 < risk < 1:
        raise InputError(f"--risk is a probability between 0 and 1, such as 0.05, not {risk:g}.")
    if not -math.inf < start < end < math.inf:
        raise InputError(f"--from must be below --to, and both finite; not {start:g} and {end:g}.")
    check_whole("--steps", steps, 1, _MOST_STEPS)
    for pattern in set:
        if matching(pattern, {CHI: None}):
            raise InputError(
                f"--set {pattern}: {CHI} is what this command varies. Give its range with --from and --to."
            )


def _curve_rows(curve: RiskCurve, chi: float, chosen: list[int]) -> list[dict[str, Any]]:
    point = curve.at(chi)
    chance = probability(point.fallen[chosen], point.members)
    columns = {"node": [curve.nodes[index] for index in chosen], "chi": chi, "members": point.members}
    return as_rows(columns | {"p": chance.p, "p_se": chance.se, "p_low": chance.low, "p_high": chance.high})


def _critical_row(curve: RiskCurve, node: int, scan: list[float], members: int) -> dict[str, Any]:
    low, chi, high = curve.critical(node, scan)
    first, last = curve.at(scan[0]), curve.at(scan[-1])
    return {
        "node": curve.nodes[node],
        "outcome": "not within this range" if chi is None else "already passed" if chi == scan[0] else "found",
        "chi": chi,
        "chi_low": low if members > 1 else None,
        "chi_high": high if members > 1 else None,
        "p_from": int(first.fallen[node]) / first.members,
        "p_to": int(last.fallen[node]) / last.members,
    }
