"""`interactions`: which stressors interact, and for whom."""

from collections.abc import Sequence
from typing import Annotated, Any, Unpack

import numpy as np

from osiris._errors import InputError, choose, warn
from osiris.analysis.experiments.attribution import percent_of
from osiris.analysis.experiments.factorial import Factorial, factors, run_factorial
from osiris.analysis.experiments.nulls import CLASSES, DIRECTIONS, NULLS
from osiris.analysis.experiments.synergy import amplifying, rules_given_chi
from osiris.analysis.experiments.treatments import time_of_comparison, warn_of_what_stays_on
from osiris.analysis.member_statistics.left_out import with_failed
from osiris.analysis.member_statistics.probability import probability
from osiris.commands import Former, Option, PathLike, command, experiment_of, names_of, shared, table
from osiris.commands._ensemble import check_tolerance, ensemble_of, warn_of_idle_options
from osiris.commands._rows import as_rows
from osiris.commands._scenario import judged
from osiris.ensemble.simulator import checked_system
from osiris.equations.system import UNITS
from osiris.results import InteractionsResult
from osiris.schema.patches import split


@command(rtol=1e-8)
def interactions(
    ecosystem: shared.Ecosystem,
    forcing: shared.Forcing,
    output: Annotated[PathLike | None, table("Write a row for each node and pair.")] = None,
    *,
    node: shared.Nodes = (),
    null: Annotated[str, Option("additive, multiplicative or dominance.")] = "additive",
    tolerance: Annotated[float, Option("An interaction within this share of the baseline is additive.")] = 1e-4,
    stressor: Annotated[str | Sequence[str], Option("Switch only these; the rest stay on.", "NAME")] = (),
    compare_at: Annotated[float | None, Option("The year in which to compare. By default, the end.", "YEAR")] = None,
    time: Annotated[float | None, Former("compare_at")] = None,
    units: shared.Units = "state",
    higher_order: Annotated[
        PathLike | None, table("Write a row for each node and set of three or more.", "higher_order")
    ] = None,
    **options: Unpack[shared.Analysis],
) -> InteractionsResult:
    """Find which stressors interact, and for whom.

    The forcing's stressors are run in every combination of on and off, and each is compared with the null.
    """
    choose("null", null, NULLS)
    choose("units", units, UNITS)
    check_tolerance(tolerance, options["rtol"])
    experiment = experiment_of(ecosystem, forcing, options)
    moment = time_of_comparison(experiment, compare_at)
    switched = factors(experiment, shared.listed(stressor))
    nodes = judged(node, checked_system(experiment).outputs, experiment.ecosystem)
    if higher_order is not None and len(switched) < 3:
        raise InputError("--higher-order needs three or more stressors, and there are two. Leave it out.")
    with ensemble_of(options, output, experiment) as ensemble:
        warn_of_idle_options([experiment], options)
        factorial = run_factorial(ensemble, experiment, switched, nodes, moment, null, tolerance, units)

    for note in amplifying(rules_given_chi(experiment.ecosystem)):
        warn(note)
    warn_of_what_stays_on(experiment, switched)
    if undefined := [name for name, n in zip(nodes, factorial.classes[-1].sum(axis=0), strict=True) if n]:
        warn(
            "The multiplicative null has no meaning where the control is 0 or a state is negative. Such members are "
            f"classed as undefined, and left out of the interaction, for: {', '.join(undefined)}."
        )
    # A catch has no baseline, and a start that only stands in for one may be far from the node's usual size.
    based = {name for name, item in experiment.ecosystem.nodes.items() if not item._traits.baseline_is_start}
    is_based = [split(name, experiment.ecosystem.patches)[0] in based for name in nodes]
    baseline = np.where(is_based, factorial.baseline, factorial.statistics["state"]["mean"][0])
    return InteractionsResult(
        names_of(experiment) | (tally := ensemble.tally(factorial.failed)),
        null=null,
        tolerance=tolerance,
        time=moment,
        units=units,
        members=ensemble.members,
        stressors=switched,
        nodes=nodes,
        pairs=with_failed(_pairs(factorial, switched, ensemble.members, null, baseline), tally["failed"]),
        higher_order=_larger_sets(factorial, switched, ensemble.members),
    )


def _pairs(factorial: Factorial, stressors: list[str], members: int, null: str, baseline: Any) -> list[dict[str, Any]]:
    both = [index for index, cell in enumerate(factorial.cells) if len(cell) == 2]
    first, second = np.transpose([factorial.cells[index] for index in both])
    control, a, b = [0], first + 1, second + 1

    def of(quantity: str, cells: Any, statistic: str = "mean") -> Any:
        return factorial.statistics[quantity][statistic][cells]

    ranged = {"interaction": ("interaction", both), "effect_a": ("effect", a), "effect_b": ("effect", b)}
    ranged |= {"effect_both": ("effect", both), "from_web": ("from_web", both), "from_chi": ("from_chi", both)}
    columns = {
        "node": factorial.nodes,
        "stressor_a": np.array(stressors)[first, np.newaxis],
        "stressor_b": np.array(stressors)[second, np.newaxis],
        "control": of("state", control),
        "a": of("state", a),
        "b": of("state", b),
        "both": of("state", both),
        "interaction": of("interaction", both),
        "class": np.array(CLASSES)[factorial.classes.argmax(axis=0)],
        "direction": np.array(DIRECTIONS)[factorial.directions.argmax(axis=0)],
        "null": null,
        "expected": of("expected", both),
        **{name: of(*source) for name, source in ranged.items()},
    }
    if members > 1:
        columns |= {f"{name}_{end}": of(*source, end) for name, source in ranged.items() for end in ("q05", "q95")}
        counts = dict(zip(CLASSES[:-1], factorial.classes, strict=False))
        counts |= dict(zip(DIRECTIONS[1:-1], factorial.directions[1:], strict=False))
        for name, count in counts.items():
            chance, column = probability(count, members - factorial.failed), f"p_{name.replace(' ', '_')}"
            columns |= {column: chance.p, f"{column}_se": chance.se}
    columns["percent"] = percent_of(of("interaction", both), baseline)
    return _by_node(columns, len(both), len(factorial.nodes))


def _larger_sets(factorial: Factorial, stressors: list[str], members: int) -> list[dict[str, Any]]:
    sets = [index for index, cell in enumerate(factorial.cells) if len(cell) > 2]
    if not sets:
        return []
    statistics = factorial.statistics
    columns = {
        "node": factorial.nodes,
        "stressors": np.c_[[" + ".join(stressors[i] for i in factorial.cells[index]) for index in sets]],
        "order": np.c_[[len(factorial.cells[index]) for index in sets]],
        "control": statistics["state"]["mean"][0],
        "together": statistics["state"]["mean"][sets],
    }
    ranged = ("interaction", "from_web", "from_chi", "from_pairs", "remainder")
    columns |= {name: statistics[name]["mean"][sets] for name in ("expected", *ranged)}
    if members > 1:
        columns |= {f"{name}_{end}": statistics[name][end][sets] for name in ranged for end in ("q05", "q95")}
    return _by_node(columns, len(sets), len(factorial.nodes))


def _by_node(columns: dict[str, Any], cells: int, nodes: int) -> list[dict[str, Any]]:
    return as_rows({name: np.broadcast_to(values, (cells, nodes)).T.ravel() for name, values in columns.items()})
