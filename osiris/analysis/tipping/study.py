"""A whole study of tipping: the choice of method, the members, and the spread of each point among them."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from osiris import _limits
from osiris._errors import InputError, check_whole, choose, warn
from osiris._progress import progress_bar
from osiris.analysis.member_statistics.left_out import with_failed
from osiris.analysis.member_statistics.summaries import QUANTILES, quantile_name
from osiris.analysis.monthly import monthly_obstacle
from osiris.analysis.tipping import changes, scan
from osiris.analysis.tipping.axis import Axis, counted, filled_by_migrants, never_rests, prepare, warn_of_memory
from osiris.analysis.tipping.continuation import MOST_FOLDS
from osiris.analysis.tipping.diagram import MOST_BRANCHES, Diagram, few_starts, starts
from osiris.analysis.tipping.equilibria import Equations
from osiris.ensemble.members import Ensemble
from osiris.ensemble.settings import Settings
from osiris.ensemble.simulator import checked_system
from osiris.equations.timeline import Floats, is_noisy
from osiris.schema.experiment import Experiment
from osiris.schema.patches import split

Points = list[dict[str, Any]]
_FINE, _COARSE = 0.00987, 0.0791
"""Strides. They are not round, or steps would end exactly on the bifurcations of textbook models."""
_NOISY_MEMBERS = 40
_LONGEST = 5_000_000
"""Years of a whole scan."""


def study(
    ensemble: Ensemble,
    experiment: Experiment,
    vary: str,
    start: float,
    end: float,
    *,
    nodes: Sequence[str],
    method: str | None,
    members: int | None,
    steps: int | None,
    years: float | None,
) -> dict[str, Any]:
    experiment, axis = prepare(experiment, vary, start, end)
    restless, noisy, filled = never_rests(experiment), is_noisy(experiment), filled_by_migrants(experiment)
    unchosen = method is None
    if unchosen and noisy and not restless:
        warn("The ecosystem has noise, so it is scanned. For its equilibria without noise, add --method continuation.")
    method = choose(
        "method", method or ("scan" if restless or noisy or filled else "continuation"), ("continuation", "scan")
    )
    scanning = method == "scan"
    if obstacle := monthly_obstacle(experiment.ecosystem):
        advice = f"Continuation cannot follow {obstacle[0]}. For equilibria, {obstacle[1]}"
        if not scanning:
            raise InputError(f"{experiment.ecosystem.name}: {advice}; or use --method scan.")
        if unchosen:
            warn(f"The ecosystem is scanned. {advice}.")
    if restless and not scanning:
        raise InputError(f'"{experiment.ecosystem.name}" {restless}, so it has no equilibria. Use --method scan.')
    if filled and not scanning:
        raise InputError(f"{filled}. Use --method scan.")
    if filled and unchosen and not (restless or noisy):
        warn(f"{filled}. The ecosystem is scanned.")
    if not scanning and (excess := counted(experiment, "continuation")):
        raise InputError(f"{excess} Use --method scan, or merge those that are alike.")
    system, patches = checked_system(experiment, tallies=False), experiment.ecosystem.patches
    if experiment.ecosystem.burn_in and not (scanning and axis.stressor):
        experiment = experiment.with_parts({("ecosystem", "burn_in"): None})
        warn(
            "Only a scan along a stressor has the burn-in. Here no member is rejected, and states are shares of the "
            "balance."
        )
    settings = ensemble.settings
    if not scanning and (steps, years, settings.rtol, settings.engine) != (None, None, Settings.rtol, Settings.engine):
        raise InputError(
            "--steps, --years-per-level, --rtol and --engine belong to a scan. Leave them out, or add --method scan."
        )
    if members is None:
        members = _NOISY_MEMBERS if scanning and noisy else 1
    ensemble = Ensemble(replace(settings, members=members), ensemble.pool)
    if members > 1 and not experiment.uncertain and not (scanning and noisy):
        warn("Nothing is uncertain, so all members are the same. Try --spread 0.05.")
    known = system.outputs if scanning else [*(experiment.ecosystem.nodes if patches else ()), *system.states]
    chosen = list(dict.fromkeys(choose("node", node, known) for node in nodes))
    chosen = chosen or [name for name in known if name in experiment.ecosystem.nodes] or list(known)
    result = {
        "ecosystem": experiment.ecosystem.name,
        "vary": axis.stressor or axis.path,
        "unit": experiment.ecosystem._stressor(axis.stressor).unit if axis.stressor else None,
        "from": start,
        "to": end,
        "method": method,
        "nodes": chosen,
        "members": int(members),
    } | ({"patches": list(patches)} if patches else {})
    if scanning:
        described, each = _scanned(ensemble, experiment, axis, chosen, steps, years)
    else:
        described, each = _continued(ensemble, experiment, axis, chosen)
    tally = ensemble.tally(sum(points is None for points in each))
    if failed := tally["failed"]:
        warn(f"{failed:,} of {members:,} members failed, and are left out of the distribution.")
    spread = with_failed(distribution(each), failed) if members > 1 else []
    return result | described | tally | {"distribution": spread}


def _continued(
    ensemble: Ensemble, experiment: Experiment, axis: Axis, nodes: list[str]
) -> tuple[dict[str, Any], list[Points | None]]:
    """The diagram at the medians, and the points of each member."""
    warn_of_memory(experiment, axis)
    equations, members, progress = Equations(experiment, axis), ensemble.members, ensemble.pool.progress
    central, origins = Diagram(equations, _FINE), starts(equations)
    with np.errstate(all="ignore"), progress_bar(len(origins), "starts", progress) as bar:
        for origin in origins:
            central.explore([origin])
            bar.update()
        central.explore(list(central.saddles()))
    if not central.segments:
        raise InputError(
            f'"{experiment.ecosystem.name}" has no isolated equilibrium that could be found between {axis.start:g} '
            f"and {axis.end:g}. A node may grow without end, a total be conserved, or an initial state be "
            "far from its size at rest. Try --method scan."
        )
    broken = sorted({float(axis.value(round(place, 7))) for place in central.broken})
    if broken:
        places = ", ".join(dict.fromkeys(f"{value:.5g}" for value in broken))
        warn(f"A branch ends at {places}, where a state grows without end or a rate jumps. Points may lie beyond.")
    if central.full:
        warn(f"The search stopped at its limit of {MOST_BRANCHES} branches or {MOST_FOLDS} folds. There may be more.")
    for name in central.dwarfed():
        warn(
            f'"{name}" rests near a millionth of its baseline, where it counts as extinct, so its points may be wrong. '
            'Give it a "baseline" near its size at rest.'
        )
    described = {
        "points": central.described_points(),
        "unstable_points": central.described_points(stable=False),
        "hysteresis": central.hysteresis(),
        "unfinished": broken,
        "branches": central.described_branches(nodes),
    }
    each: list[Points | None] = []
    if members > 1:
        values = ensemble.values(experiment)
        drawn = dict(zip(experiment.uncertain, values, strict=True))
        ends = [experiment.allows(drawn | {axis.path: np.full(members, end)}) for end in (axis.start, axis.end)]
        allowed = np.broadcast_to(ends[0] & ends[1], members)
        follow = ensemble.pool.prepared(_follower, experiment, axis, central.seeds, len(central.broken))
        with progress_bar(members, "members", progress) as bar:
            for points in ensemble.pool.map(lambda at: follow(values[:, at]) if allowed[at] else None, range(members)):
                each.append(points)
                bar.update()
    return described, each


def _follower(experiment: Experiment, axis: Axis, seeds: Any, broken: int) -> Callable[[Floats], Points | None]:
    """From a member's draws to its points. It fails if it has no equilibrium, or more `broken` branches than these."""
    equations, selected = Equations(experiment, axis), threading.Lock()

    def follow(draws: Floats) -> Points | None:
        with selected, np.errstate(all="ignore"):
            equations.select(dict(zip(experiment.uncertain, draws.tolist(), strict=True)))
            diagram = Diagram(equations, _COARSE)
            diagram.explore([*seeds, *few_starts(equations)])
            if not diagram.segments or len(diagram.broken) > broken:
                return None
            kept = ("kind", "value", "node", "direction")
            return [{key: point[key] for key in kept} for point in diagram.described_points()]

    return follow


def _scanned(
    ensemble: Ensemble, experiment: Experiment, axis: Axis, nodes: list[str], steps: int | None, years: float | None
) -> tuple[dict[str, Any], list[Points | None]]:
    steps = 40 if steps is None else steps
    check_whole("--steps", steps, 15, 1000)
    if 2 * ensemble.members * (2 * steps + 1) * len(nodes) > _limits.MEMBER_VALUES:
        raise InputError("The scan is too large to hold. Lower --members or --steps, or choose nodes with --node.")
    years = scan.usual_years(experiment, steps) if years is None else years
    if not 1e-3 <= years <= (most := _LONGEST // (2 * steps + 1)):
        raise InputError(f"--years-per-level must be from 0.001 to {most:,}, not {years:g}.")
    returns = scan.can_return(experiment, axis)
    if not returns:
        warn(
            "Nodes with several states are carried from level to level only along a stressor. Each level starts "
            "afresh from the initial state, so there is no way back and no hysteresis."
        )
    means, swings = scan.simulate(ensemble, experiment, axis, nodes, steps, years)
    sound = np.isfinite(means).all(axis=(1, 2))
    if ensemble.rejections:
        ensemble.announce_failures(ensemble.rejections.rejected, "in the scan")
    if not sound.any():
        raise InputError("Every member of the scan failed. See whether `osiris run` succeeds at both of its ends.")
    known = experiment.ecosystem.nodes
    wholes = (split(name, experiment.ecosystem.patches)[0] for name in nodes)
    living = [name in known and not known[name]._traits.signed for name in wholes]
    reader = changes.Reader(axis, steps, nodes, living, means[sound], swings[sound])
    each = [reader.points(*member) if ok else None for ok, *member in zip(sound, means, swings, strict=True)]
    points = [point for row in distribution(each) if (point := reader.halfway(row, sound.tolist()))]
    points.sort(key=lambda point: point["value"])
    if any(p["direction"] == axis.direction(True) and axis.share(p["value"]) < 1 / steps for p in points):
        warn(
            "A point lies in the first step, and may only be the ecosystem leaving its initial state. "
            "Raise --years-per-level."
        )
    shares = np.linspace(0, 1, steps + 1)
    quantiles = np.quantile(means[sound], [0.05, 0.5, 0.95], axis=0)
    return {
        "years": float(years),
        "points": points,
        "hysteresis": reader.hysteresis(quantiles[1]) if returns else [],
        "legs": [
            {"direction": axis.direction(onward), "value": axis.value(shares if onward else shares[::-1]).tolist()}
            | {
                key: dict(zip(nodes, band.T.tolist(), strict=True))
                for key, band in zip(("q05", "state", "q95"), leg, strict=True)
            }
            for onward, leg in reader.legs(quantiles)
        ],
    }, each


def distribution(each: Sequence[Points | None]) -> Points:
    """Match the members' points by kind, direction and order, and those of one node also by the node."""
    matched: dict[tuple[Any, ...], dict[int, dict[str, Any]]] = {}
    for member, points in enumerate(each):
        seen: Counter[tuple[Any, ...]] = Counter()
        for point in points or []:
            node = point["node"] if point["kind"] in ("transcritical", "extinction") else None
            key = point["kind"], point["direction"], node
            seen[key] += 1
            matched.setdefault((*key, seen[key]), {})[member] = point
    rows, sound = [], sum(points is not None for points in each)
    for (kind, direction, *_), by_member in matched.items():
        values = np.array([point["value"] for point in by_member.values()])
        rows.append(
            {
                "kind": kind,
                "node": Counter(point["node"] for point in by_member.values()).most_common(1)[0][0],
                "direction": direction,
                "share": len(values) / sound,
                "mean": float(values.mean()),
                "sd": float(values.std(ddof=1)) if len(values) > 1 else None,
                **{quantile_name(share): float(np.quantile(values, share)) for share in QUANTILES},
                "values": [by_member[member]["value"] if member in by_member else None for member in range(len(each))],
            }
        )
    return sorted(rows, key=lambda row: row["q50"])
