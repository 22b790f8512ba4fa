"""`yields`: catch against effort, in the ecosystem and as a single species."""

from collections.abc import Sequence
from typing import Annotated, Unpack

from osiris._errors import warn
from osiris.analysis.outcomes.endings import heading, reading
from osiris.analysis.outcomes.yields import Fishery, curves
from osiris.commands import Option, PathLike, _stored as stored, command, shared, table
from osiris.commands._ensemble import pool_of
from osiris.results import YieldsResult


class _Options(shared.Workers, shared.Outputs): ...


@command()
def yields(
    run: stored.StoredRun,
    *,
    node: Annotated[str, Option("The node that is fished.", "NAME")],
    stressor: Annotated[str | None, Option("The stressor that gives the effort, if several might.", "NAME")] = None,
    window: Annotated[
        Sequence[float] | None,
        Option("Average the catch over these years. By default, the run's last fifth.", "FROM TO"),
    ] = None,
    units: shared.Units = "state",
    scenario: stored.Scenarios = None,
    output: Annotated[PathLike | None, table("Write the points of the curves.")] = None,
    **options: Unpack[_Options],
) -> YieldsResult:
    """Draw catch against effort, in the ecosystem and as a single species.

    The run must sweep forcing.STRESSOR.mean, or draw it from a distribution. The top of its curve is the ecologically
    sustainable yield. The node is then run on its own with the same draws, for the single-species maximum.
    """
    with reading(run, units, scenario) as finished, pool_of(options, output) as pool:
        fishery = Fishery(finished, node, stressor, window, units)
        result = YieldsResult(heading(finished, units), node=node, stressor=fishery.stressor)
        result.update(window=fishery.ending.window, curves=curves(fishery, pool))
    tops = [curve[model] for curve in result["curves"] for model in ("ecosystem", "single_species") if curve[model]]
    if edges := sum(top["at_edge"] for top in tops):
        warn(f"{edges} of {len(tops)} curves are highest at the first or last effort. Their true top may lie beyond.")
    return result
