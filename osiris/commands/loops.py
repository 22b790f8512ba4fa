"""`loops`: qualitative analysis of a signed graph."""

import math
import os
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Annotated, Any, Unpack

import numpy as np

from osiris import _limits
from osiris._errors import InputError, check_whole, choose, warn
from osiris.analysis.loops.counts import Floats
from osiris.analysis.loops.findings import analyse
from osiris.analysis.loops.simulation import Observation
from osiris.commands import Argument, Option, PathLike, Source, command, experiment_of, shared, spelling, table
from osiris.readers.frames import DataFrameLike, TableLike, as_table
from osiris.readers.models import EcosystemLike
from osiris.readers.signed_graph import find_graph, parse_graph, parse_sign, read_graph, read_observations
from osiris.results import LoopsResult
from osiris.schema.patches import and_by_patch, in_patch, split
from osiris.schema.signed_graph import SignedGraph


class _Options(shared.Numbers, shared.Encoding, shared.Outputs): ...


def _presses(items: list[str], flag: str) -> dict[str, str]:
    return spelling.pairs([item if "=" in item else f"{item}=1" for item in items], flag)


@command()
def loops(
    graph: Annotated[
        EcosystemLike | DataFrameLike | Sequence[str],
        Argument("A table from,to,sign, QPress's text or .dia file, an ecosystem, or a shipped name."),
    ],
    output: Annotated[PathLike | None, table("Write a row for each press and node.")] = None,
    *,
    press: Annotated[
        str | Sequence[str] | Mapping[str, float | str],
        Option("Push this node; a size of -1 harms it. Several are pushed together.", "NODE[=SIZE]", parse=_presses),
    ] = (),
    observed: Annotated[
        Mapping[str, int | str] | None, Option("Keep draws in which the press moves it so: +, - or 0.", "NODE=SIGN")
    ] = None,
    observations: Annotated[TableLike | None, Source("Keep draws that agree with press,node,sign.", "TABLE")] = None,
    draws: Annotated[
        int | None, Option("Random draws to keep; 0 for none. By default 10,000, and fewer above 15 nodes.")
    ] = None,
    damping: Annotated[
        float | None, Option("Draw self-limitation up to this. By default 1, or more if few draws are stable.")
    ] = None,
    self_limit: Annotated[bool, Option("Give a negative self-effect to each node that has no self-effect.")] = False,
    seed: shared.Seed = 0,
    progress: shared.Progress = False,
    **options: Unpack[_Options],
) -> LoopsResult:
    """Predict responses to a lasting push from the signs of the links alone.

    In each matrix the row responds and the column is pressed. In Python, the graph may also be a list of lines in
    QPress's format. With patches it is that of the nodes' totals, unless a press or an observation names a patch.
    """
    sizes = press if isinstance(press, Mapping) else dict.fromkeys(shared.listed(press), 1)
    table = None if observations is None else as_table(observations, "observations")
    signed, own, patches = _load(graph, draws, options, [*sizes, *(observed or ())], table)
    signed = signed.self_limited() if self_limit else signed
    size = len(signed.nodes)
    draws = (10_000 if size <= 15 else 1_000 if size <= 60 else 200) if draws is None else draws
    _check_size(size, draws)
    _check_simulation(draws, seed, damping)
    push = _press(sizes, signed.nodes, patches)
    seen = _observations(signed.nodes, push, observed or {}, table, patches)
    if not draws and (push.any() or seen):
        raise InputError("A press and observations are followed by simulation, so they cannot go with --draws 0.")

    result = analyse(signed, draws=draws, seed=seed, damping=damping, press=push, observations=seen, progress=progress)
    return LoopsResult(result, own_response=own)


def _load(
    source: Any, draws: int | None, options: Mapping[str, Any], named: list[str], observations: Any
) -> tuple[SignedGraph, list[list[float]] | None, list[str]]:
    """The graph; for an ecosystem, its own responses; and the patches, if the graph has a node for each."""
    frame = as_table(source, "graph") if isinstance(source, DataFrameLike) else None
    path = find_graph(source) if isinstance(source, str | os.PathLike) else frame
    if path or isinstance(source, list | tuple):
        for name in filter(options.get, shared.Numbers.__annotations__):
            raise InputError(
                f"--{name} changes the numbers of an ecosystem, and a signed graph has none. Leave it out."
            )
        return read_graph(path) if path else parse_graph(map(str, source)), None, []
    from osiris.analysis.loops.jacobian import ecosystem_graph

    experiment = experiment_of(source, None, {**options, "noise": 0})
    nodes, patches = list(experiment.ecosystem.nodes), list(experiment.ecosystem.patches or ())
    if patches and observations is not None:
        known = and_by_patch(nodes, patches)
        named = named + [known[at] for *both, _ in read_observations(observations, known) for at in both]
    patches = patches if any(split(name, patches)[1] for name in named) else []
    _check_size(
        len(nodes) * max(len(patches), 1), draws, f" ({len(patches):,} patches × {len(nodes):,})" * bool(patches)
    )
    graph, own, notes = ecosystem_graph(experiment, by_patch=bool(patches))
    for note in notes:
        warn(note)
    return graph, own, patches


def _check_size(size: int, draws: int | None, product: str = "") -> None:
    """Every draw needs all the eigenvalues of its matrix, whose cost grows with the cube of the nodes."""
    if size > _limits.LOOP_NODES:
        raise InputError(
            f"This graph has {size:,} nodes{product}, and the limit is {_limits.LOOP_NODES}, or "
            f"{_limits.LOOP_SIMULATION_NODES} with random draws. Merge nodes that are alike."
        )
    if size > _limits.LOOP_SIMULATION_NODES and draws != 0:
        raise InputError(
            f"This graph has {size:,} nodes{product}, and the limit for random draws is "
            f"{_limits.LOOP_SIMULATION_NODES}. Merge nodes that are alike, or "
            + ("name no patch." if product else "pass --draws 0 for its cycles and an ecosystem's own responses.")
        )


def _check_simulation(draws: int, seed: int, damping: float | None) -> None:
    check_whole("--draws", draws, 0, _limits.MEMBERS)
    check_whole("--seed", seed, 0)
    if damping is not None and not (isinstance(damping, Real) and 1e-6 <= damping <= 1e6):
        raise InputError(f"--damping {damping}: give a number from 1e-6 to 1e6.")


def _press(sizes: Mapping[str, float | str], nodes: Sequence[str], patches: Sequence[str]) -> Floats:
    """A node that is named without a patch is pushed in each of the `patches`."""
    push = np.zeros(len(nodes))
    for name, given in sorted(sizes.items(), key=lambda item: split(item[0], patches)[1] is not None):
        everywhere = [at for at, node in enumerate(nodes) if split(node, patches)[0] == name]
        at = everywhere or [nodes.index(choose("node", name, nodes))]
        try:
            push[at] = float(given)
        except (TypeError, ValueError):
            push[at] = parse_sign(given) if given in ("+", "-") else 0
        if not push[at[0]] or not math.isfinite(push[at[0]]):
            raise InputError(f"--press {name}={given}: give +, - or a size other than 0, such as -1.")
    return push


def _observations(
    nodes: Sequence[str], push: Floats, observed: Mapping[str, int | str], table: Any, patches: Sequence[str]
) -> list[Observation]:
    if observed and not push.any():
        raise InputError("--observed gives responses to a press. Name the pressed node with --press.")
    seen = []
    for name, given in observed.items():
        if (sign := parse_sign(given)) is None:
            raise InputError(f"--observed {name}={given}: give + for a rise, - for a fall, or 0 for no change.")
        if patches and in_patch(name, patches[0]) in nodes:
            raise InputError(
                f"--observed {name}: a patch is named, so the graph has a node for each patch and none for a total. "
                f"Name a patch here too, as in {in_patch(name, patches[0])}, or else nowhere."
            )
        seen.append(Observation(push, nodes.index(choose("node", name, nodes)), sign))
    for pressed, node, sign in [] if table is None else read_observations(table, nodes):
        seen.append(Observation(np.eye(1, len(nodes), pressed)[0], node, sign))
    return seen
