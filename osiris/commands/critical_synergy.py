"""`critical-synergy`: how strong the synergy must be before it matters."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from osiris._errors import InputError, choose, warn
from osiris._files import PathLike
from osiris.analysis.experiments.critical import CHI, RiskCurve
from osiris.analysis.experiments.synergy import IDLE, notes_on_synergy, rules_with_chi
from osiris.analysis.member_statistics.probability import probability
from osiris.analysis.member_statistics.summaries import check_statistics
from osiris.analysis.replicates import Replicates, scratch_folder
from osiris.commands._record import command_line
from osiris.commands._results import Destinations
from osiris.commands._rows import as_rows
from osiris.ensemble.job import Job, Scenario
from osiris.equations.timeline import is_noisy
from osiris.readers.models import EcosystemLike, ForcingLike, load_experiment
from osiris.schema.overrides import matching
from osiris.store.reader import UNITS

_MOST_STEPS = 1000


def critical_synergy(
    ecosystem: EcosystemLike,
    forcing: ForcingLike,
    output: PathLike | None = None,
    *,
    node: str | Sequence[str] = (),
    below: float = 0.5,
    risk: float = 0.05,
    from_: float = 0,
    to: float = 1,
    steps: int = 10,
    final: bool = False,
    units: str = "relative",
    members: int = 1000,
    spread: float = 0,
    rule: str | None = None,
    noise: float | None = None,
    seed: int = 0,
    set: Mapping[str, Any] | None = None,
    years: float | None = None,
    every: float = 1,
    rtol: float = 1e-6,
    workers: int | None = None,
    plot: PathLike | None = None,
    report: PathLike | None = None,
    force: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Find the smallest χ at which the probability that a node falls `below` a threshold passes `risk`.

    One χ stands for every pair at every node. It is scanned in `steps` from `from_` to `to`, and each first crossing
    is then refined. In the result, `critical` has a row for each `node`, by default all, and `curve` has the
    probabilities at every χ tried. With `final`, only the end of the run counts.
    """
    destinations = Destinations(output, plot, report, force, [ecosystem, forcing])
    _check(below, risk, from_, to, steps, units, set or {})
    changes = {"spread": spread, "rule": rule, "noise": noise, "set": set, "years": years}
    experiment = load_experiment(ecosystem, forcing, synergy=from_, **changes)
    if not rules_with_chi(experiment.ecosystem):
        raise InputError(f"{experiment.ecosystem.name}: {IDLE} Add responses, or pass --rule pairwise.")
    job = Job((Scenario(experiment),), members, seed, every, rtol)
    named = [node] if isinstance(node, str) else list(node or ())
    chosen = [job.outputs.index(choose("node", name, job.outputs)) for name in dict.fromkeys(named or job.outputs)]
    notes = notes_on_synergy([experiment.ecosystem])
    if members > 1 and not experiment.uncertain and not is_noisy(experiment):
        members = 1
        notes.append(
            "Nothing is uncertain and there is no noise, so this is the χ at which a single run falls below the "
            "threshold, whatever the risk. For a probability, try --spread 0.05."
        )

    scan = [float(f"{chi:.14g}") for chi in np.linspace(from_, to, steps + 1)]
    with Replicates(experiment, members, seed, rtol, workers, scratch_folder(output), progress) as replicates:
        curve = RiskCurve(replicates, job.times, below, risk, final, units)
        for chi in scan:
            curve.at(chi)
        rows = [_critical_row(curve, index, scan, members) for index in chosen]
        worst = min(curve.points, key=lambda chi: curve.points[chi].members)
        failed = members - curve.points[worst].members
        replicates.announce_failures(failed, f"at χ = {worst:g} (the most at any χ)")

    if members > 1 and probability(0, members - failed).high > risk:
        notes.append(f"{members - failed:,} members are too few to rule out a risk of {risk:g}. Raise --members.")
    ended = [row["node"] for row in rows if row["chi"] is not None and row["p_to"] <= risk]
    if ended:
        notes.append(f"The risk falls back again by χ = {to:g} for: {', '.join(ended)}.")
    for note in notes:
        warn(note)
    options = {"node": named, "below": below, "risk": risk, "from": from_, "to": to, "steps": steps, "units": units}
    options |= {"members": members, **changes, "spread": spread or None, "seed": seed, "every": every, "rtol": rtol}
    command = command_line("critical-synergy", [ecosystem, forcing], options)
    result = {
        "output": None if output is None else str(output),
        "command": command + " --final" * bool(command and final),
        "ecosystem": experiment.ecosystem.name,
        "forcing": experiment.forcing.name,
        "below": float(below),
        "risk": float(risk),
        "from": scan[0],
        "to": scan[-1],
        "final": final,
        "units": units,
        "members": int(members),
        "failed": int(failed),
        "notes": notes,
        "critical": rows,
        "curve": [row for chi in sorted(curve.points) for row in _curve_rows(curve, chi, chosen)],
    }
    if destinations.any:
        from osiris.report.analyses.interactions import critical_sections, plot_critical_synergy

        title = f"Critical synergy: {result['ecosystem']}"
        destinations.write(result, title, lambda _: rows, plot_critical_synergy, critical_sections)
    return result


def _check(below: float, risk: float, start: float, end: float, steps: int, units: str, set: Mapping[str, Any]) -> None:
    check_statistics((), [below])
    choose("units", units, UNITS)
    if not 0 < risk < 1:
        raise InputError(f"--risk is a probability between 0 and 1, such as 0.05, not {risk:g}.")
    if not -math.inf < start < end < math.inf:
        raise InputError(f"--from must be below --to, and both finite; not {start:g} and {end:g}.")
    if not isinstance(steps, int | np.integer) or not 1 <= steps <= _MOST_STEPS:
        raise InputError(f"--steps must be a whole number from 1 to {_MOST_STEPS:,}, not {steps}.")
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
