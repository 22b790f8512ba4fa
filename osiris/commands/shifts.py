"""`shifts`: how likely a shift to another state is, and how long it takes."""

from typing import Annotated, Unpack

from osiris.analysis.outcomes import shifts as analysis
from osiris.analysis.outcomes.endings import Boundary, Ending, heading, reading
from osiris.commands import PathLike, _stored as stored, command, shared, table
from osiris.results import ShiftsResult


@command()
def shifts(
    run: stored.StoredRun,
    *,
    node: stored.ShiftingNode,
    below: stored.Below = None,
    above: stored.Above = None,
    window: stored.Window = None,
    units: shared.Units = "state",
    scenario: stored.Scenarios = None,
    output: Annotated[PathLike | None, table("Write a row for each scenario.")] = None,
    **options: Unpack[shared.Outputs],
) -> ShiftsResult:
    """Find how likely a shift to another state is, and how long it takes.

    Members that start past the level cannot shift, and are counted apart.
    """
    boundary = Boundary.given(node, below, above)
    with reading(run, units, scenario) as finished:
        ending = Ending(finished.time, window)
        question = heading(finished, units) | {"shift": str(boundary), "measure": ending.describe(node)}
        return ShiftsResult(question | analysis.shifts(finished, boundary, ending, units))
