"""The whole analysis of a graph, as plain data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from osiris._errors import warn
from osiris.analysis.loops import symbolic
from osiris.analysis.loops.alternatives import Camps, patterns
from osiris.analysis.loops.counts import Counts, Floats, count
from osiris.analysis.loops.simulation import TRIES_FOR_EACH, Observation, Simulation, simulate, workable_damping
from osiris.analysis.loops.topology import Cycle, can_respond, cycles, sign_stable
from osiris.schema.signed_graph import SignedGraph

_SYMBOLS = {1: "+", -1: "-", 0: "0"}


def analyse(
    graph: SignedGraph,
    *,
    draws: int,
    seed: int,
    damping: float | None,
    press: Floats,
    observations: Sequence[Observation],
    progress: bool,
) -> dict[str, Any]:
    """Whatever limits the conclusions is a warning."""
    counts = None if graph.has_unknown_signs else count(graph.signs)
    feedback, complete = cycles(graph.signs)
    verdict = _verdict(graph, counts)
    _warn_of_limits(graph, counts, verdict)
    tally = None
    if draws and verdict != "never":
        is_given, damping = damping is not None, float(damping or workable_damping(graph, seed))
        if not is_given and damping != 1:
            warn(
                f"Under 1% of draws are stable with all magnitudes on (0, 1), so self-limitation was drawn on"
                f" (0, {damping:g}). That favours direct effects over indirect ones. --damping sets it."
            )
        tally = simulate(graph, draws, seed, damping, press, observations, progress)
        if tally.kept < draws:
            _warn_of_shortfall(tally, draws)
    kept = tally if tally and tally.kept else None
    return {
        "name": graph.name,
        "nodes": list(graph.nodes),
        "links": _links(graph, kept),
        **_matrices(counts),
        **_algebra(graph, counts, feedback, kept),
        "cycles": [{"nodes": [graph.nodes[node] for node in cycle.nodes], "sign": cycle.sign} for cycle in feedback],
        "cycles_complete": complete and not graph.has_unknown_signs,
        "stability": verdict,
        "feedback": _levels(counts),
        "correlations": _listed(kept.correlations) if kept else None,
        "alternative_states": _alternatives(graph, feedback, kept) if kept else None,
        "simulation": tally and {"seed": seed, "damping": damping, **_shares(graph, tally, press, observations)},
    }


def _listed(matrix: Floats) -> list[list[float | None]]:
    return [[None if np.isnan(value) else value for value in row] for row in matrix.tolist()]


def _verdict(graph: SignedGraph, counts: Counts | None) -> str:
    """Stability needs negative feedback at every level, which a level without a negative term cannot give."""
    if graph.has_unknown_signs:
        return "conditional"
    if can_respond(graph.signs != 0) is None or any(not level["negative"] for level in _levels(counts) or []):
        return "never"
    return "always" if not graph.has_doubts and sign_stable(graph.signs) else "conditional"


def _warn_of_limits(graph: SignedGraph, counts: Counts | None, verdict: str) -> None:
    if graph.has_unknown_signs:
        warn("A link of unknown sign rules out exact counts, so responses come from simulation alone.")
    elif counts is None:
        warn(
            f"With {len(graph.nodes)} nodes and {len(graph.edges):,} links, this graph is too large for exact counts,"
            " so responses come from simulation alone."
        )
    elif graph.has_doubts:
        warn("The exact counts include every uncertain link. The simulation draws each with an even chance.")
    if verdict == "never":
        warn(
            "No magnitudes make this graph stable, so the adjoint predicts nothing and nothing was simulated."
            " Check the self-effects; --self-limit gives one to each node that has none."
        )


def _warn_of_shortfall(tally: Simulation, draws: int) -> None:
    if tally.kept == tally.stable:
        cause = f"{tally.stable:,} of {tally.tried:,} draws were stable. Try --self-limit, or a larger --damping"
    else:
        cause = (
            f"{tally.kept:,} of {tally.stable:,} stable draws agreed with the observations."
            " Check the observations, and the links that should explain them"
        )
    warn(f"The simulation stopped short of {draws:,} draws, as it kept under 1 in {TRIES_FOR_EACH}: {cause}.")


def _links(graph: SignedGraph, kept: Simulation | None) -> list[dict[str, Any]]:
    return [
        {
            "from": graph.nodes[edge.source],
            "to": graph.nodes[edge.target],
            "sign": edge.sign or None,
            "uncertain": edge.doubt is not None,
            "present": int(kept.present[index]) / kept.kept if kept else None,
        }
        for index, edge in enumerate(graph.edges)
    ]


def _matrices(counts: Counts | None) -> dict[str, Any]:
    if counts is None:
        return dict.fromkeys(("adjoint", "terms", "weighted", "signs"))
    symbols = np.vectorize(_SYMBOLS.get)(np.sign(counts.adjoint))
    return {
        "adjoint": counts.adjoint.tolist(),
        "terms": counts.terms.tolist(),
        "weighted": counts.weighted.tolist(),
        "signs": np.where(counts.ambiguous, "?", symbols).tolist(),
    }


def _levels(counts: Counts | None) -> list[dict[str, int]] | None:
    if counts is None or counts.feedback is None:
        return None
    return [
        {"level": level, "positive": positive, "negative": negative}
        for level, (positive, negative) in enumerate(counts.feedback, 1)
    ]


def _algebra(
    graph: SignedGraph, counts: Counts | None, feedback: Sequence[Cycle], kept: Simulation | None
) -> dict[str, Any]:
    if counts is None or not symbolic.is_small(counts):
        return dict.fromkeys(("symbolic", "determinant", "conditions", "ambiguous"))
    entries = symbolic.adjoint(graph.signs, counts)
    settled = symbolic.conditions(entries, graph.signs, feedback)
    distinct = dict.fromkeys(condition for _, needed in settled.values() for condition in needed)
    numbers = {condition: number for number, condition in enumerate(distinct, 1)}
    return {
        "symbolic": [[symbolic.text(entry) for entry in row] for row in entries],
        "determinant": symbolic.text(symbolic.determinant(graph.signs, range(len(graph.nodes)))),
        "conditions": [
            {
                "number": number,
                "inequality": condition.text,
                "meaning": condition.meaning,
                "share": float(condition.holds(kept.matrices).mean()) if kept else None,
            }
            for condition, number in numbers.items()
        ],
        "ambiguous": [
            {
                "node": graph.nodes[row],
                "press": graph.nodes[column],
                "sign": sign,
                "conditions": sorted(numbers[condition] for condition in needed),
            }
            for (row, column), (sign, needed) in settled.items()
        ],
    }


def _alternatives(graph: SignedGraph, feedback: Sequence[Cycle], kept: Simulation) -> list[dict[str, Any]]:
    def camp(camps: Camps, side: int) -> list[str]:
        return [graph.nodes[node] for node in sorted(camps) if camps[node] == side]

    return [
        {
            "high": camp(pattern.camps, 1),
            "low": camp(pattern.camps, -1),
            "drivers": [graph.nodes[node] for node in pattern.members],
            "share": pattern.share,
        }
        for pattern in patterns(feedback, kept.signs)
    ]


def _shares(
    graph: SignedGraph, tally: Simulation, press: Floats, observations: Sequence[Observation]
) -> dict[str, Any]:
    shares: dict[str, Any] = {"tried": tally.tried, "stable": tally.stable, "kept": tally.kept}
    shares["agreement"] = tally.kept / tally.stable if observations and tally.stable else None
    shares |= dict.fromkeys(("positive", "negative", "press", "response"))
    if tally.kept:
        shares["positive"], shares["negative"] = (tally.responses / tally.kept).tolist()
    if tally.kept and press.any():
        shares["press"] = {graph.nodes[node]: float(press[node]) for node in np.flatnonzero(press)}
        shares["response"] = {
            node: {"positive": up / tally.kept, "negative": down / tally.kept}
            for node, (up, down) in zip(graph.nodes, tally.pressed.T.tolist(), strict=True)
        }
    return shares
