"""`components`: the principal components of the final states."""

from collections.abc import Iterator
from typing import Annotated, Unpack

import pandas as pd

from osiris._tables import write_table
from osiris.analysis.outcomes.endings import Ending, heading, reading
from osiris.analysis.outcomes.ordination import Ordination
from osiris.commands import Option, Output, PathLike, _stored as stored, command, shared, table
from osiris.results import ComponentsResult
from osiris.store.reader import Run


@command()
def components(
    run: stored.StoredRun,
    *,
    node: shared.Nodes = (),
    window: stored.Window = None,
    count: Annotated[int, Option("How many components to give.")] = 3,
    units: shared.Units = "state",
    scenario: stored.Scenarios = None,
    scores: Annotated[PathLike | None, Output("Write every member's scores.", "TABLE.csv", kind="table")] = None,
    output: Annotated[PathLike | None, table("Write each node's loadings.")] = None,
    **options: Unpack[shared.Outputs],
) -> ComponentsResult:
    """Find the principal components of the final states.

    Each node is centred and scaled to unit variance, over all scenarios.
    """
    with reading(run, units, scenario) as finished:
        ending = Ending(finished.time, window)
        nodes = shared.chosen(node, finished.nodes) if shared.listed(node) else []
        ordination = Ordination(finished, nodes, ending, count, units)
        if scores is not None:
            write_table(_score_tables(finished, ordination), scores, options["force"])
        return ComponentsResult(heading(finished, units), measure=ending.describe("each node"), **ordination.to_dict())


def _score_tables(run: Run, ordination: Ordination) -> Iterator[pd.DataFrame]:
    for scenario, members, scores in ordination.scores():
        labels = {"scenario": run.scenarios[scenario]} if run.scenarios else {}
        yield pd.DataFrame(labels | {"member": members} | dict(zip(ordination.names, scores.T, strict=True)))
