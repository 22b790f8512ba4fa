"""`perturb`: pulse or remove each node in turn."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from osiris._errors import InputError, choose, warn
from osiris._files import PathLike
from osiris.analysis.experiments.perturbation import Responses, looks, perturb_each
from osiris.analysis.member_statistics.probability import probability
from osiris.analysis.replicates import Replicates, scratch_folder
from osiris.commands._record import command_line
from osiris.commands._results import Destinations
from osiris.commands._rows import as_rows
from osiris.commands.run import warn_of_idle_options
from osiris.ensemble.job import Job, Scenario
from osiris.readers.models import EcosystemLike, ForcingLike, load_experiment
from osiris.schema.consistency import outputs


def perturb(
    ecosystem: EcosystemLike,
    forcing: ForcingLike = None,
    output: PathLike | None = None,
    *,
    node: str | Sequence[str] = (),
    pulse: float | None = None,
    remove: bool = False,
    at: float | None = None,
    tolerance: float = 0.01,
    members: int = 1,
    spread: float = 0,
    synergy: float | None = None,
    rule: str | None = None,
    noise: float | None = None,
    seed: int = 0,
    set: Mapping[str, Any] | None = None,
    years: float | None = None,
    every: float | None = None,
    rtol: float = 1e-6,
    workers: int | None = None,
    plot: PathLike | None = None,
    report: PathLike | None = None,
    force: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Multiply each `node` in turn by `pulse` (0.5 by default), or `remove` it, at the start or `at` a later time.

    In the result, `responses` has a row for each perturbed and each responding node. Changes are from the same
    member left undisturbed, as shares of the baseline. A node has recovered once it stays within `tolerance`.
    """
    destinations = Destinations(output, plot, report, force, [ecosystem, forcing])
    if remove and pulse is not None:
        raise InputError("--pulse and --remove are two experiments. Choose one.")
    factor = None if remove else 0.5 if pulse is None else float(pulse)
    if factor is not None and (factor == 1 or not 0 <= factor < math.inf):
        raise InputError(f"--pulse multiplies a node: 0.5 halves it. Give 0 or more, other than 1; not {factor:g}.")
    if not 0 < tolerance < math.inf:
        raise InputError(f"--tolerance is a share of the baseline above 0, such as 0.01, not {tolerance}.")
    changes = {"spread": spread, "synergy": synergy, "rule": rule, "noise": noise, "set": set, "years": years}
    experiment = load_experiment(ecosystem, forcing, **changes)
    start, end, known = experiment.forcing.start, experiment.forcing._end, experiment.ecosystem.nodes
    moment = start if at is None else float(at)
    if not start <= moment < end or len(times := looks(experiment, moment, every)) < 2:
        raise InputError(f"--at must be from the run's start, {start:g}, to before its end, {end:g}; not {moment:g}.")
    named = [node] if isinstance(node, str) else list(node or ())
    targets = [choose("node", name, known) for name in dict.fromkeys(named or known)]
    warn_of_idle_options(Job((Scenario(experiment),), members, seed, every or end - start, rtol), spread)
    if tolerance < 10 * rtol:
        warn(f"With --rtol {rtol:g}, the integrator's error may pass --tolerance {tolerance:g}. Lower --rtol.")

    with Replicates(experiment, members, seed, rtol, workers, scratch_folder(output), progress) as replicates:
        found = perturb_each(replicates, targets, times, factor, tolerance)
        failed = dict(zip(targets, (members - found.succeeded).tolist(), strict=True))
        if not found.succeeded.any():
            replicates.announce_failures(members, "in every perturbation")
        for name, count in failed.items():
            replicates.announce_failures(count, f'when "{name}" was perturbed', fatal=False)

    notes = []
    returned = [name for name, row in zip(targets, found.statistics["returned"]["mean"], strict=True) if row.max() > 0]
    if remove and returned:
        notes.append(f"An event brought these back after their removal: {', '.join(returned)}.")
    idle = [name for name, row in zip(targets, found.statistics["peak"]["q50"], strict=True) if (row == 0).all()]
    if idle:
        notes.append(f"These were at 0 already, so perturbing them changed nothing: {', '.join(idle)}.")
    for note in notes:
        warn(note)
    options = {"node": named, "pulse": factor, "at": at, "tolerance": tolerance, "members": members, **changes}
    options |= {"spread": spread or None, "seed": seed, "every": every, "rtol": rtol}
    command = command_line("perturb", [ecosystem, forcing], options)
    rows = _rows(found, targets, members, end - times[0])
    result = {
        "output": None if output is None else str(output),
        "command": command + " --remove" * bool(command and remove),
        "ecosystem": experiment.ecosystem.name,
        "forcing": experiment.forcing.name,
        "pulse": factor,
        "remove": remove,
        "at": float(times[0]),
        "end": end,
        "tolerance": tolerance,
        "members": int(members),
        "failed": sum(failed.values()),
        "perturbed": targets,
        "nodes": found.nodes,
        "notes": notes,
        "overview": [_overview(name, rows, dict(outputs(experiment.ecosystem)), tolerance) for name in targets],
        "responses": rows,
    }
    if destinations.any:
        from osiris.report.analyses.perturbation import plot_perturbation, sections

        title = f"Perturbations: {result['ecosystem']}"
        destinations.write(result, title, lambda _: rows, plot_perturbation, sections)
    return result


def _rows(found: Responses, targets: list[str], members: int, span: float) -> list[dict[str, Any]]:
    def quantile(measure: str, name: str) -> Any:
        values = found.statistics[measure][name]
        return np.where(values > span + 1e-8, np.nan, values) if measure == "recovery_time" else values

    ranged = ("peak", "peak_time", "final", "recovery_time")
    columns = {"perturbed": np.c_[targets], "node": found.nodes} | {name: quantile(name, "q50") for name in ranged}
    chances = {}
    for name in ("recovered", "extinct"):
        shares = zip(found.statistics[name]["mean"], found.succeeded, strict=True)
        chances[f"p_{name}"] = [probability(np.rint(share * count), count) for share, count in shares]
    columns |= {name: [chance.p for chance in rows] for name, rows in chances.items()}
    if members > 1:
        columns |= {f"{name}_se": [chance.se for chance in rows] for name, rows in chances.items()}
        columns |= {f"{name}_{end}": quantile(name, end) for name in ranged for end in ("q05", "q95")}
        columns["members"] = np.c_[found.succeeded]
    return as_rows(columns)


def _overview(name: str, rows: list[dict[str, Any]], owners: dict[str, str | None], tolerance: float) -> dict[str, Any]:
    """The other node that a perturbation moves most, and how long the whole web takes to recover from it."""
    everyone = [row for row in rows if row["perturbed"] == name and row["peak"] is not None]
    others = [row for row in everyone if owners[row["node"]] not in (name, None)]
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
