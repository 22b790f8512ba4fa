"""`manage`: the change that would hold a risk."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Unpack

from osiris import _limits
from osiris._errors import InputError, check_whole, choose, suggest, warn
from osiris._progress import progress_bar
from osiris.analysis.management.levers import Levers
from osiris.analysis.management.remedy import find_remedy
from osiris.analysis.management.trials import Model, Target
from osiris.analysis.member_statistics.summaries import check_statistics
from osiris.analysis.unassessed import forced_stressors
from osiris.commands import Option, PathLike, command, experiment_of, names_of, shared, spelling, table
from osiris.commands._ensemble import ensemble_of, settings_of, warn_of_idle_options
from osiris.commands._scenario import judged
from osiris.ensemble.job import Job, Scenario
from osiris.equations.system import UNITS
from osiris.equations.timeline import is_noisy
from osiris.report.remedy import answer
from osiris.results import ManageResult
from osiris.schema.catches import catch_outputs
from osiris.schema.patches import split

_MOST_STEPS = 1000


@command(members=200)
def manage(
    ecosystem: shared.Ecosystem,
    forcing: shared.Forcing = None,
    output: Annotated[PathLike | None, table("Write the trade-off between risk and catch.")] = None,
    *,
    lever: Annotated[
        Mapping[str, Any],
        Option(
            "A number that may move, and its range; * and ? move many as one.", "PATH=LOW,HIGH", parse=spelling.axes
        ),
    ],
    node: shared.Nodes = (),
    below: Annotated[float | None, Option("The threshold; by default 0.5, as a share of the baseline.")] = None,
    risk: Annotated[float, Option("The probability of ending below it that will do, at most.")] = 0.05,
    offset_stressor: Annotated[
        str | Sequence[str], Option("In place of --below: do as well as with this stressor at its baseline.", "NAME")
    ] = (),
    any_node: Annotated[bool, Option("Hold the risk that any of the nodes is below, not that of each.")] = False,
    ever: Annotated[bool, Option("Count every saved time, not only the end of the run.")] = False,
    aim: Annotated[str, Option("change, for the least weighted change, or catch, for the largest catch.")] = "change",
    weight: Annotated[
        Mapping[str, float] | None, Option("The cost of moving a lever over its whole range; by default 1.", "PATH=W")
    ] = None,
    steps: Annotated[int, Option("Steps of the scan that comes before the refinement.")] = 8,
    units: shared.Units = "relative",
    every: shared.Every = 1,
    effects: Annotated[PathLike | None, table("Write who gains and who loses.", "effects")] = None,
    **options: Unpack[shared.Analysis],
) -> ManageResult:
    """Find the least change of some levers that holds the risk to some nodes.

    The ranges are scanned with the same members at every value, and the answer is confirmed on fresh ones. It comes
    with the trade-off between risk and catch, and with who loses by it.
    """
    offset = list(dict.fromkeys(shared.listed(offset_stressor)))
    if offset and below is not None:
        raise InputError("--below and --offset-stressor each give the threshold. Give only one.")
    below = None if offset else 0.5 if below is None else float(below)
    check_statistics((), [below or 0])
    choose("units", units, UNITS)
    choose("aim", aim, ("change", "catch"))
    if not 0 < risk < 1:
        raise InputError(f"--risk is a probability between 0 and 1, such as 0.05, not {risk:g}.")
    check_whole("--steps", steps, 1, _MOST_STEPS)
    if weight and (aim == "catch" or len(lever) == 1):
        warn("--weight shares a change among several levers under --aim change, so here it does not move the answer.")

    levers = Levers(experiment_of(ecosystem, forcing, options), lever, weight or {})
    present = levers.present
    forced = forced_stressors(present)
    for name in (name for name in offset if split(name, present.ecosystem.patches)[0] not in forced):
        moves = f'the forcing "{present.forcing.name}" does not move "{name}"'
        raise InputError(f"--offset-stressor: {moves}. {suggest(name, forced)}")
    job = Job((Scenario(present),), settings_of(options), every)
    nodes = judged(node, job.outputs, present.ecosystem)
    if below is not None and units == "relative" and (caught := catch_outputs(present.ecosystem).keys() & {*nodes}):
        warn(f'"{min(caught)}" is a catch, which has no baseline. For it --below {below:g} is an amount of biomass.')
    if options["members"] == 1:
        warn_of_idle_options([present], options)
    elif not present.uncertain and not is_noisy(levers.ranged):
        options["members"] = 1
        warn(
            "Nothing is uncertain and there is no noise, so this is the answer for a single run, whatever the risk. "
            "For a probability, try --spread 0.05."
        )
    if options["members"] * (len(present.uncertain) + len(job.outputs) + steps * len(nodes)) > _limits.SEARCH_VALUES:
        raise InputError(f"The search would pass the limit of {_limits.SEARCH_VALUES:,} values. Lower --members.")

    target = Target(nodes, below, offset, float(risk), any_node and len(nodes) > 1, ever, units)
    with (
        ensemble_of(options, output, levers.ranged) as ensemble,
        progress_bar(None, "runs", ensemble.pool.progress) as bar,
    ):
        found = find_remedy(Model(ensemble, levers, target, job.times, bar.update), aim == "catch", steps)
    asked = {"nodes": nodes, "below": below, "offset_stressors": offset, "risk": target.risk, "units": units}
    asked |= {"any_node": target.any_node, "ever": ever, "aim": aim, "members": ensemble.members}
    result = ManageResult(names_of(present) | found | asked)
    result["answer"] = answer(result)
    if result["confirmed"] is False:
        warn("Fresh members disagree with the search about whether the target is met. Raise --members.")
    return result
