"""`interactions`: which stressors interact, and for whom."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from osiris._errors import InputError, choose, warn
from osiris._files import PathLike
from osiris._tables import write_table
from osiris.analysis.experiments.factorial import Factorial, factors, has_chi, moved_stressors, run_factorial
from osiris.analysis.experiments.nulls import CLASSES, DIRECTIONS, NULLS
from osiris.analysis.experiments.synergy import AMPLIFIES, rules_with_chi
from osiris.analysis.member_statistics.probability import probability
from osiris.analysis.replicates import Replicates, scratch_folder
from osiris.commands._record import command_line
from osiris.commands._results import Destinations
from osiris.commands._rows import as_rows
from osiris.commands.run import warn_of_idle_options
from osiris.ensemble.job import Job, Scenario
from osiris.readers.models import EcosystemLike, ForcingLike, load_experiment
from osiris.store.reader import UNITS


def interactions(
    ecosystem: EcosystemLike,
    forcing: ForcingLike,
    output: PathLike | None = None,
    *,
    null: str = "additive",
    tolerance: float = 1e-4,
    stressor: str | Sequence[str] = (),
    time: float | None = None,
    units: str = "state",
    higher_order: PathLike | None = None,
    members: int = 1,
    spread: float = 0,
    synergy: float | None = None,
    rule: str | None = None,
    noise: float | None = None,
    seed: int = 0,
    set: Mapping[str, Any] | None = None,
    years: float | None = None,
    rtol: float = 1e-8,
    workers: int | None = None,
    plot: PathLike | None = None,
    report: PathLike | None = None,
    force: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Run the forcing's stressors in every combination of on and off, and compare each with the `null`.

    In the result, `pairs` has a row for each node and pair, and `higher_order` one for each larger set. They are
    written to `output` and `higher_order`. An interaction within `tolerance` of 0, as a share of the node's
    baseline, is classed as additive.
    """
    destinations = Destinations(output, plot, report, force, [ecosystem, forcing])
    Destinations(higher_order, None, None, force, [ecosystem, forcing])
    if output is not None and higher_order is not None and Path(output).resolve() == Path(higher_order).resolve():
        raise InputError(f"{output}: the two tables cannot be one file. Give --higher-order another name.")
    choose("null", null, NULLS)
    choose("units", units, UNITS)
    if not 0 < tolerance < math.inf:
        raise InputError(f"--tolerance is a share of the baseline above 0, such as 0.01, not {tolerance}.")
    changes = {"spread": spread, "synergy": synergy, "rule": rule, "noise": noise, "set": set, "years": years}
    experiment = load_experiment(ecosystem, forcing, **changes)
    start, end = experiment.forcing.start, experiment.forcing._end
    moment = end if time is None else float(time)
    if not start < moment <= end:
        raise InputError(f"--time must be after the run's start, {start:g}, and by its end, {end:g}; not {moment:g}.")
    named = [stressor] if isinstance(stressor, str) else list(stressor or ())
    switched = factors(experiment, named)
    if higher_order is not None and len(switched) < 3:
        raise InputError("--higher-order needs three or more stressors, and there are two. Leave it out.")
    warn_of_idle_options(Job((Scenario(experiment),), members, seed, end - start, rtol), spread)
    if tolerance < 10 * rtol:
        warn(f"With --rtol {rtol:g}, the integrator's error may pass --tolerance {tolerance:g}. Lower --rtol.")

    with Replicates(experiment, members, seed, rtol, workers, scratch_folder(output), progress) as replicates:
        found = run_factorial(replicates, switched, moment, null, tolerance, units)

    notes = [AMPLIFIES] if has_chi(experiment) and "osiris" in rules_with_chi(experiment.ecosystem) else []
    if others := [name for name in moved_stressors(experiment) if name not in switched]:
        notes.append(f"These stressors are on in every treatment, the control too: {', '.join(others)}.")
    if experiment.forcing.events:
        notes.append("The forcing's events happen in every treatment, the control too.")
    if undefined := [node for node, n in zip(found.nodes, found.classes[-1].sum(axis=0), strict=True) if n]:
        notes.append(
            "The multiplicative null has no meaning where the control is 0 or a state is negative. Such members are "
            f"classed as undefined, and left out of the interaction, for: {', '.join(undefined)}."
        )
    for note in notes:
        warn(note)
    options = {"null": null, "tolerance": tolerance, "stressor": named, "time": time, "units": units}
    options |= {"members": members, **changes, "spread": spread or None, "seed": seed, "rtol": rtol}
    result = {
        "output": None if output is None else str(output),
        "command": command_line("interactions", [ecosystem, forcing], options),
        "ecosystem": experiment.ecosystem.name,
        "forcing": experiment.forcing.name,
        "null": null,
        "tolerance": tolerance,
        "time": moment,
        "units": units,
        "members": int(members),
        "failed": found.failed,
        "stressors": switched,
        "nodes": found.nodes,
        "notes": notes,
        "pairs": _pairs(found, switched, members, null),
        "higher_order": _larger_sets(found, switched, members),
    }
    if higher_order is not None:
        write_table(pd.DataFrame(result["higher_order"]), higher_order, force)
    if destinations.any:
        from osiris.report.analyses.interactions import plot_interactions, sections

        title = f"Interactions: {result['ecosystem']}"
        destinations.write(result, title, lambda found: found["pairs"], plot_interactions, sections)
    return result


def _pairs(found: Factorial, stressors: list[str], members: int, null: str) -> list[dict[str, Any]]:
    both = [index for index, cell in enumerate(found.cells) if len(cell) == 2]
    first, second = np.transpose([found.cells[index] for index in both])
    control, a, b = [0], first + 1, second + 1

    def of(quantity: str, cells: Any, statistic: str = "mean") -> Any:
        return found.statistics[quantity][statistic][cells]

    ranged = {"interaction": ("interaction", both), "effect_a": ("effect", a), "effect_b": ("effect", b)}
    ranged |= {"effect_both": ("effect", both), "from_web": ("from_web", both), "from_chi": ("from_chi", both)}
    columns = {
        "node": found.nodes,
        "stressor_a": np.array(stressors)[first, np.newaxis],
        "stressor_b": np.array(stressors)[second, np.newaxis],
        "control": of("state", control),
        "a": of("state", a),
        "b": of("state", b),
        "both": of("state", both),
        "interaction": of("interaction", both),
        "class": np.array(CLASSES)[found.classes.argmax(axis=0)],
        "direction": np.array(DIRECTIONS)[found.directions.argmax(axis=0)],
        "null": null,
        "expected": of("expected", both),
        **{name: of(*source) for name, source in ranged.items()},
    }
    if members > 1:
        columns |= {f"{name}_{end}": of(*source, end) for name, source in ranged.items() for end in ("q05", "q95")}
        counts = dict(zip(CLASSES[:-1], found.classes, strict=False))
        counts |= dict(zip(DIRECTIONS[1:-1], found.directions[1:], strict=False))
        for name, count in counts.items():
            chance, column = probability(count, members - found.failed), f"p_{name.replace(' ', '_')}"
            columns |= {column: chance.p, f"{column}_se": chance.se}
    return _by_node(columns, len(both), len(found.nodes))


def _larger_sets(found: Factorial, stressors: list[str], members: int) -> list[dict[str, Any]]:
    sets = [index for index, cell in enumerate(found.cells) if len(cell) > 2]
    if not sets:
        return []
    statistics = found.statistics
    columns = {
        "node": found.nodes,
        "stressors": np.c_[[" + ".join(stressors[i] for i in found.cells[index]) for index in sets]],
        "order": np.c_[[len(found.cells[index]) for index in sets]],
        "control": statistics["state"]["mean"][0],
        "together": statistics["state"]["mean"][sets],
    }
    ranged = ("interaction", "from_web", "from_chi", "from_pairs", "remainder")
    columns |= {name: statistics[name]["mean"][sets] for name in ("expected", *ranged)}
    if members > 1:
        columns |= {f"{name}_{end}": statistics[name][end][sets] for name in ranged for end in ("q05", "q95")}
    return _by_node(columns, len(sets), len(found.nodes))


def _by_node(columns: dict[str, Any], cells: int, nodes: int) -> list[dict[str, Any]]:
    return as_rows({name: np.broadcast_to(values, (cells, nodes)).T.ravel() for name, values in columns.items()})
