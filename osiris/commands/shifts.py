"""`shifts`: how likely a shift to another state is, and how long it takes."""

from collections.abc import Sequence
from typing import Any

from osiris._files import PathLike
from osiris.analysis.outcomes import shifts as analysis
from osiris.analysis.outcomes.endings import Boundary, Ending, heading, reading
from osiris.commands._results import Destinations
from osiris.store.reader import Run


def shifts(
    run: PathLike | Run,
    *,
    node: str,
    below: float | None = None,
    above: float | None = None,
    window: Sequence[float] | None = None,
    units: str = "state",
    output: PathLike | None = None,
    plot: PathLike | None = None,
    report: PathLike | None = None,
    force: bool = False,
) -> dict[str, Any]:
    """For each scenario, the share of members that end with `node` `below` or `above` a level, and when they get there.

    A member ends at its final state, or at its mean over a `window` of years. Those that start past the level are
    counted apart.
    """
    boundary = Boundary.given(node, below, above)
    with reading(run, units) as stored:
        destinations = Destinations(output, plot, report, force, [stored.path])
        ending = Ending(stored.time, window)
        result = heading(stored, units) | {"shift": str(boundary), "measure": ending.describe(node)}
        result |= analysis.shifts(stored, boundary, ending, units)
    if destinations.any:
        from osiris.report.analyses.shifts import plot_shifts, shift_sections, shift_table

        destinations.write(result, f"Shifts: {result['ecosystem']}", shift_table, plot_shifts, shift_sections)
    return result
