"""`loops`: qualitative analysis of a signed graph."""

import math
import os
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from osiris import _limits
from osiris._errors import InputError, choose, warn
from osiris._files import PathLike, check_output
from osiris._tables import write_table
from osiris.analysis.loops.counts import Floats
from osiris.analysis.loops.findings import analyse, own_responses, response_rows
from osiris.analysis.loops.simulation import Observation
from osiris.readers.models import EcosystemLike, load_experiment
from osiris.readers.signed_graph import find_graph, parse_graph, parse_sign, read_graph, read_observations
from osiris.schema.signed_graph import SignedGraph

_MOST_NODES = 500


def loops(
    graph: EcosystemLike | Sequence[str],
    output: PathLike | None = None,
    *,
    press: str | Sequence[str] | Mapping[str, float | str] = (),
    observed: Mapping[str, int | str] | None = None,
    observations: PathLike | None = None,
    draws: int | None = None,
    damping: float | None = None,
    self_limit: bool = False,
    seed: int = 0,
    set: Mapping[str, Any] | None = None,
    plot: PathLike | None = None,
    report: PathLike | None = None,
    force: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Predict each node's response to a lasting push on each other, from the signs of the links alone.

    `graph` is a table `from,to,sign`, a file or a list of lines in QPress's format, an ecosystem, or a shipped
    name. `press` names the nodes that are pushed together, or maps them to sizes, and `observed` maps nodes to
    the signs seen under that press. In each matrix the row responds and the column is pressed.
    """
    _check_outputs(output, plot, report, force, [graph, observations])
    signed, jacobian, notes = _load(graph, set)
    signed = signed.self_limited() if self_limit else signed
    size = len(signed.nodes)
    draws = (10_000 if size <= 15 else 1_000 if size <= 60 else 200) if draws is None else draws
    _check_simulation(size, draws, seed, damping)
    push = _press(press, signed.nodes)
    seen = _observations(signed.nodes, push, observed or {}, observations)
    if not draws and (push.any() or seen):
        raise InputError("A press and observations are followed by simulation, so they cannot go with --draws 0.")

    result = analyse(signed, draws=draws, seed=seed, damping=damping, press=push, observations=seen, progress=progress)
    result["own_response"] = None if jacobian is None else own_responses(jacobian)
    result["notes"] = notes + result["notes"]
    for note in result["notes"]:
        warn(note)
    if output is not None:
        write_table(pd.DataFrame(response_rows(result)), output, force)
    if plot is not None or report is not None:
        _draw(result, plot, report, force)
    return result


def _check_outputs(
    output: PathLike | None, plot: PathLike | None, report: PathLike | None, force: bool, inputs: Sequence[object]
) -> None:
    if output is not None:
        choose("kind of table", check_output(output, force, inputs).suffix.lower(), (".csv", ".tsv", ".parquet"))
    if plot is not None:
        from osiris.report.style import check_figure

        check_figure(plot, force)
    if report is not None:
        from osiris.report.page import check_page

        check_page(report, force, inputs)


def _draw(result: Mapping[str, Any], plot: PathLike | None, report: PathLike | None, force: bool) -> None:
    from osiris.report.analyses.loops import plot_loops, sections
    from osiris.report.page import write_page
    from osiris.report.style import save_figure

    if plot is not None:
        save_figure(plot_loops(result), plot, force)
    if report is not None:
        write_page(f"Loop analysis of {result['name']}", sections(result), report, force)


def _load(source: Any, changes: Mapping[str, Any] | None) -> tuple[SignedGraph, Floats | None, list[str]]:
    """The graph and, for an ecosystem, its Jacobian and what should be said of it."""
    path = find_graph(source) if isinstance(source, str | os.PathLike) else None
    if path or isinstance(source, list | tuple):
        if changes:
            raise InputError("--set changes the numbers of an ecosystem, and a signed graph has none. Leave it out.")
        return read_graph(path) if path else parse_graph(map(str, source)), None, []
    from osiris.analysis.loops.jacobian import ecosystem_graph

    return ecosystem_graph(load_experiment(source, set=changes, noise=0))


def _check_simulation(size: int, draws: int, seed: int, damping: float | None) -> None:
    if size > _MOST_NODES:
        raise InputError(f"This graph has {size:,} nodes, and the limit is {_MOST_NODES}. Merge nodes that are alike.")
    if not isinstance(draws, Integral) or not 0 <= draws <= _limits.MEMBERS:
        raise InputError(f"--draws {draws}: give a whole number from 0 to {_limits.MEMBERS:,}.")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"--seed {seed}: give a whole number, 0 or more.")
    if damping is not None and not (isinstance(damping, Real) and 1e-6 <= damping <= 1e6):
        raise InputError(f"--damping {damping}: give a number from 1e-6 to 1e6.")


def _press(press: str | Sequence[str] | Mapping[str, float | str], nodes: Sequence[str]) -> Floats:
    sizes = press if isinstance(press, Mapping) else dict.fromkeys([press] if isinstance(press, str) else press, 1)
    push = np.zeros(len(nodes))
    for name, given in sizes.items():
        at = nodes.index(choose("node", name, nodes))
        try:
            push[at] = float(given)
        except (TypeError, ValueError):
            push[at] = parse_sign(given) if given in ("+", "-") else 0
        if not push[at] or not math.isfinite(push[at]):
            raise InputError(f"--press {name}={given}: give +, - or a size other than 0, such as -1.")
    return push


def _observations(
    nodes: Sequence[str], push: Floats, observed: Mapping[str, int | str], table: PathLike | None
) -> list[Observation]:
    if observed and not push.any():
        raise InputError("--observed gives responses to a press. Name the pressed node with --press.")
    found = []
    for name, given in observed.items():
        if (sign := parse_sign(given)) is None:
            raise InputError(f"--observed {name}={given}: give + for a rise, - for a fall, or 0 for no change.")
        found.append(Observation(push, nodes.index(choose("node", name, nodes)), sign))
    for pressed, node, sign in [] if table is None else read_observations(table, nodes):
        found.append(Observation(np.eye(1, len(nodes), pressed)[0], node, sign))
    return found
