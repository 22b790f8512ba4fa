"""`yields`: catch against effort, in the ecosystem and as a single species."""

from collections.abc import Sequence
from typing import Any

from osiris._errors import warn
from osiris._files import PathLike
from osiris.analysis.outcomes.endings import heading, reading
from osiris.analysis.outcomes.yields import Fishery, curves
from osiris.commands._results import Destinations
from osiris.store.reader import Run


def yields(
    run: PathLike | Run,
    *,
    node: str,
    stressor: str | None = None,
    window: Sequence[float] | None = None,
    units: str = "state",
    workers: int | None = None,
    output: PathLike | None = None,
    plot: PathLike | None = None,
    report: PathLike | None = None,
    force: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """The mean yearly catch of `node` over a `window`, by default the run's last fifth, at each effort.

    The run must sweep or draw `forcing.STRESSOR.mean`. The top of its curve is the ecologically sustainable yield.
    The node is then run on its own with the same draws, and the top of that curve is the single-species maximum.
    """
    with reading(run, units) as stored:
        destinations = Destinations(output, plot, report, force, [stored.path])
        fishery = Fishery(stored, node, stressor, window, units)
        found = curves(fishery, workers, progress)
        result = heading(stored, units) | {"node": node, "stressor": fishery.stressor}
        result |= {"window": fishery.ending.window, "curves": found}
    tops = [curve[model] for curve in found for model in ("ecosystem", "single_species") if curve[model]]
    if edges := sum(top["at_edge"] for top in tops):
        warn(f"{edges} of {len(tops)} curves are highest at the first or last effort. Their true top may lie beyond.")
    if destinations.any:
        from osiris.report.analyses.yields import plot_yield, sections, table

        destinations.write(result, f"Yield of {node}: {result['ecosystem']}", table, plot_yield, sections)
    return result
