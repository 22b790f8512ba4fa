"""`components`: the principal components of the final states."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from osiris._errors import InputError
from osiris._files import PathLike
from osiris._tables import write_table
from osiris.analysis.outcomes.endings import Ending, heading, reading
from osiris.analysis.outcomes.ordination import Ordination
from osiris.commands._results import Destinations
from osiris.store.reader import Run


def components(
    run: PathLike | Run,
    *,
    node: str | Sequence[str] = (),
    window: Sequence[float] | None = None,
    count: int = 3,
    units: str = "state",
    scores: PathLike | None = None,
    output: PathLike | None = None,
    plot: PathLike | None = None,
    report: PathLike | None = None,
    force: bool = False,
) -> dict[str, Any]:
    """The first `count` principal components of the nodes' final states, or of their means over a `window`.

    Each node is centred and scaled to unit variance, over all scenarios. `scores` names a table of every member's.
    """
    if scores is not None and output is not None and Path(scores).resolve() == Path(output).resolve():
        raise InputError(f"{scores}: the scores and the loadings cannot be one file. Give them two names.")
    with reading(run, units) as stored:
        destinations = Destinations(output, plot, report, force, [stored.path])
        Destinations(scores, None, None, force, [stored.path])
        ending = Ending(stored.time, window)
        found = Ordination(stored, [node] if isinstance(node, str) else node, ending, count, units)
        result = heading(stored, units) | {"measure": ending.describe("each node")} | found.to_dict()
        if scores is not None:
            write_table(_score_tables(stored, found), scores, force)
    if destinations.any:
        from osiris.report.analyses.shifts import component_sections, component_table, plot_components

        title = f"Principal components: {result['ecosystem']}"
        destinations.write(result, title, component_table, plot_components, component_sections)
    return result


def _score_tables(run: Run, found: Ordination) -> Iterator[pd.DataFrame]:
    for scenario, members, scores in found.scores():
        labels = {"scenario": run.scenarios[scenario]} if run.scenarios else {}
        yield pd.DataFrame(labels | {"member": members} | dict(zip(found.names, scores.T, strict=True)))
