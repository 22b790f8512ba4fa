"""A loop analysis in words and small tables, for the terminal and the page alike."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Result = Mapping[str, Any]

_WIDEST = 20
"""A matrix of more nodes than this is left to the figure, the table and the JSON."""
_VERDICTS = {
    "always": "It is stable whatever the magnitudes.",
    "never": "It is never stable, whatever the magnitudes.",
    "conditional": "Its signs alone do not ensure stability.",
}


@dataclass(frozen=True)
class Passage:
    title: str
    text: str
    rows: list[dict[str, Any]] = field(default_factory=list)


def account(result: Result, longest: int) -> list[Passage]:
    """`longest` is the most rows of a list that are shown."""
    topics = (_overview, _press, _responses, _conditions, _uncertain_links, _alternatives, _cycles)
    return [_shortened(passage, longest) for topic in topics for passage in topic(result)]


def _shortened(passage: Passage, longest: int) -> Passage:
    if len(passage.rows) <= longest or "node" in passage.rows[0] or "" in passage.rows[0]:
        return passage
    text = f"{passage.text} The first {longest} of {len(passage.rows):,} are shown; --json gives all."
    return Passage(passage.title, text, passage.rows[:longest])


def percent(share: float | None) -> str:
    """0% and 100% are kept for none and all."""
    if share is None:
        return ""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def _overview(result: Result) -> Iterator[Passage]:
    text = f"{len(result['nodes'])} node(s) and {len(result['links']):,} link(s). {_VERDICTS[result['stability']]}"
    if drawn := result["simulation"]:
        text += f" Of {drawn['tried']:,} random draws, {drawn['stable']:,} were stable"
        text += f" ({percent(drawn['stable'] / drawn['tried'])})"
        text += "." if drawn["damping"] == 1 else f", with self-limitation on (0, {drawn['damping']:g})."
        if drawn["agreement"] is not None:
            text += f" Of those, {drawn['kept']:,} ({percent(drawn['agreement'])}) agreed with the observations."
    yield Passage(result["name"], text)


def _press(result: Result) -> Iterator[Passage]:
    drawn = result["simulation"]
    if drawn and drawn["response"]:
        pressed = ", ".join(f"{node} {size:+g}" for node, size in drawn["press"].items())
        rows = [
            {"node": node, "rises": percent(shares["positive"]), "falls": percent(shares["negative"])}
            for node, shares in drawn["response"].items()
        ]
        yield Passage(f"Under the press ({pressed})", f"Shares of {drawn['kept']:,} draws.", rows)


def _matrix(result: Result, cells: Any) -> list[dict[str, Any]]:
    labels = [f"{number} {node}" for number, node in enumerate(result["nodes"], 1)]
    headings = labels if sum(map(len, labels)) <= 70 else [label.split()[0] for label in labels]
    return [{"": label, **dict(zip(headings, row, strict=True))} for label, row in zip(labels, cells, strict=True)]


def _responses(result: Result) -> Iterator[Passage]:
    nodes, drawn = result["nodes"], result["simulation"] or {}
    if len(nodes) > _WIDEST:
        yield Passage("Responses", "The matrices are too wide to print. Use --press NODE, -o TABLE.csv or --json.")
        return
    if result["signs"]:
        cells = [list(row) for row in result["signs"]]
        for entry in result["ambiguous"] or []:
            numbers = ",".join(map(str, entry["conditions"]))
            sign = "+" if entry["sign"] > 0 else "-"
            cells[nodes.index(entry["node"])][nodes.index(entry["press"])] = f"({sign}){numbers}"
        key = " A sign in brackets holds under the numbered conditions." if result["ambiguous"] else ""
        key += " ? depends on the magnitudes." if any("?" in row for row in cells) else ""
        yield Passage("Signs", f"The row responds to a positive press on the column.{key}", _matrix(result, cells))
        text = "The net number of terms in the adjoint, over all its terms. The ratio's size is the weight."
        if np.max(result["terms"]) < 10_000:
            ratios = np.vectorize("{}/{}".format)(result["adjoint"], result["terms"])
        else:
            ratios = np.vectorize("{:.2f}".format)(np.sign(result["adjoint"]) * result["weighted"])
        yield Passage("Weighted predictions", text, _matrix(result, ratios.tolist()))
    if drawn.get("positive"):
        cells = [
            [percent(up) if up or down else "." for up, down in zip(*rows, strict=True)]
            for rows in zip(drawn["positive"], drawn["negative"], strict=True)
        ]
        text = "The share of kept draws in which the row rises under a press on the column. A dot never moves."
        if any(link["uncertain"] for link in result["links"]):
            text += " In a draw that lacks an uncertain link, a row may neither rise nor fall."
        yield Passage("Simulated responses", text, _matrix(result, cells))


def _conditions(result: Result) -> Iterator[Passage]:
    if result["conditions"]:
        rows = [
            {
                "number": condition["number"],
                "holds in": percent(condition["share"]),
                "meaning": condition["meaning"] or "",
                "inequality": condition["inequality"],
            }
            for condition in result["conditions"]
        ]
        text = "a2_1 is the size of node 1's effect on node 2. Each condition that fails reverses a bracketed sign."
        yield Passage("Conditions", text, rows)


def _uncertain_links(result: Result) -> Iterator[Passage]:
    rows = [
        {"from": link["from"], "to": link["to"], "present in": percent(link["present"])}
        for link in result["links"]
        if link["uncertain"] and link["present"] is not None
    ]
    if rows:
        yield Passage("Uncertain links", "Each is in half of all draws, and in this share of those kept.", rows)


def _alternatives(result: Result) -> Iterator[Passage]:
    if result["alternative_states"] is None:
        return
    rows = [
        {"holds in": percent(pair["share"]), "rise together": ", ".join(pair["high"]), "fall": ", ".join(pair["low"])}
        for pair in result["alternative_states"]
    ]
    meaning = "Positive feedback moves these nodes in step, which suggests alternative states but does not prove them."
    none = "No positive cycle that was found moves its nodes in step in 2% of the draws or more."
    yield Passage("Alternative states", meaning if rows else none, rows)


def _cycles(result: Result) -> Iterator[Passage]:
    cycles = sorted((cycle for cycle in result["cycles"] if len(cycle["nodes"]) > 1), key=lambda cycle: -cycle["sign"])
    rows = [
        {"sign": "+" if cycle["sign"] > 0 else "-", "cycle": " > ".join([*cycle["nodes"], cycle["nodes"][0]])}
        for cycle in cycles
    ]
    positive = sum(cycle["sign"] > 0 for cycle in cycles)
    text = f"{positive:,} positive and {len(cycles) - positive:,} negative, not counting self-effects."
    if not result["cycles_complete"]:
        text += " There may be more: the search leaves out long cycles, and those with an unknown sign."
    yield Passage("Feedback cycles", text, rows)
