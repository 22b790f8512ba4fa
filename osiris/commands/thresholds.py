"""`thresholds`: where a shift becomes likely, from a logistic fit."""

from collections.abc import Sequence
from typing import Any

from osiris._errors import InputError
from osiris._files import PathLike
from osiris.analysis.outcomes.endings import Boundary, Ending, heading, reading
from osiris.analysis.outcomes.thresholds import of_shares, of_shifts, predictors
from osiris.commands._results import Destinations
from osiris.store.reader import Run


def thresholds(
    run: PathLike | Run,
    *,
    node: str,
    against: str | Sequence[str],
    below: float | None = None,
    above: float | None = None,
    share: bool = False,
    at: float = 0.5,
    window: Sequence[float] | None = None,
    units: str = "state",
    output: PathLike | None = None,
    plot: PathLike | None = None,
    report: PathLike | None = None,
    force: bool = False,
) -> dict[str, Any]:
    """The value of each of `against` at which a shift, as `shifts` defines it, has the probability `at`.

    `against` names nodes, uncertain numbers or axes of a sweep. With `share`, the node is itself a share from 0 to 1,
    such as a cover, and is fitted at every saved time of the run or the `window`.
    """
    if share + (below is not None) + (above is not None) != 1:
        raise InputError("Say what to fit, with one of --below, --above and --share.")
    with reading(run, units) as stored:
        destinations = Destinations(output, plot, report, force, [stored.path])
        names = predictors(stored, [against] if isinstance(against, str) else against, at)
        if share:
            ending = Ending(stored.time, (stored.time[0], stored.time[-1]) if window is None else window)
            shift, measure = None, f"{node}, years {ending.time[0]:g} to {ending.time[-1]:g}"
            fits = of_shares(stored, node, ending.saved, names, at, units)
        else:
            boundary, ending = Boundary.given(node, below, above), Ending(stored.time, window)
            shift, measure = str(boundary), ending.describe(node)
            fits = of_shifts(stored, boundary, ending, names, at, units)
        result = heading(stored, units) | {"shift": shift, "measure": measure, "at": float(at), "fits": fits}
    if destinations.any:
        from osiris.report.analyses.shifts import threshold_figure, threshold_sections, threshold_table

        title = f"Thresholds: {result['ecosystem']}"
        destinations.write(result, title, threshold_table, threshold_figure, threshold_sections)
    return result
