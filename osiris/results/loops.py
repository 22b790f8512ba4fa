"""The result of `loops`."""

from typing import Annotated, TypedDict

from osiris.results.base import Matrix, Result, Rows, Table
from osiris.results.keys import Family

_WORDS = {"+": "positive", "-": "negative", "0": "zero", "?": "ambiguous"}
_FALLS = Family({"negative": "The share in which it falls."})


class Link(TypedDict):
    from_: Annotated[str, "The node that acts.", Family({"to": "The node that is acted on."})]
    sign: Annotated[int | None, "1 or -1; none if it is unknown."]
    uncertain: Annotated[bool, "Whether the link may be absent."]
    present: Annotated[float | None, "The share of kept draws that have it."]


class Condition(TypedDict):
    number: Annotated[int, "By which ambiguous responses refer to it."]
    inequality: Annotated[str, "In the sizes of the links, without common factors."]
    meaning: Annotated[str | None, "stability, stable subsystem or strong positive feedback, if it is one of those."]
    share: Annotated[float | None, "The share of kept draws in which it holds."]


class Ambiguity(TypedDict):
    node: Annotated[str, "The node that responds.", Family({"press": "The node that is pressed."})]
    sign: Annotated[int, "The response, 1 or -1, while all the conditions hold. Each that fails reverses it."]
    conditions: Annotated[list[int], "The numbers of those conditions."]


class Cycle(TypedDict):
    nodes: Annotated[list[str], "The nodes, in order round the cycle."]
    sign: Annotated[int, "1 for positive feedback, and -1 for negative."]


class Feedback(TypedDict):
    level: Annotated[int, "How many nodes take part."]
    positive: Annotated[int, "Its positive terms.", Family({"negative": "Its negative terms."})]


class Camps(TypedDict):
    high: Annotated[list[str], "Nodes that move together.", Family({"low": "Nodes that move against those."})]
    drivers: Annotated[list[str], "The nodes on the positive cycles behind this pattern."]
    share: Annotated[float, "The share of kept draws in which a press on any driver moves them all in step."]


class Shares(TypedDict):
    positive: Annotated[float, "The share of kept draws in which the node rises.", _FALLS]


class Simulation(TypedDict):
    seed: Annotated[int, "The seed of the draws."]
    damping: Annotated[float, "The largest self-limitation that was drawn, where other links are at most 1."]
    tried: Annotated[int, "Draws that were made.", Family({"stable": "Those that were stable."})]
    kept: Annotated[int, "Those that also agreed with the observations."]
    agreement: Annotated[float | None, "With observations: the share of stable draws that agree with them."]
    positive: Annotated[Matrix | None, "For each response, the share of kept draws in which the node rises.", _FALLS]
    press: Annotated[dict[str, float] | None, "The size of the push on each pressed node."]
    response: Annotated[dict[str, Shares] | None, "Each node's response to that push."]


class LoopsResult(Table, Result):
    name: Annotated[str, "The graph's name."]
    nodes: Annotated[list[str], "In the order of each matrix, whose row responds to a press on its column."]
    links: Annotated[list[Link], "The graph's links."]
    adjoint: Annotated[list[list[int]] | None, "For each response, its positive terms less its negative ones."]
    terms: Annotated[list[list[int]] | None, "All the terms of each response; none if they could not be counted."]
    weighted: Annotated[Matrix | None, "The adjoint's size over the terms: 1 is a sure sign, and 0 a toss-up."]
    signs: Annotated[list[list[str]] | None, "+, - or 0 for each response, or ? where terms of both signs occur."]
    symbolic: Annotated[list[list[str]] | None, "A small graph's adjoint written out; a2_1 is node 1's effect on 2."]
    determinant: Annotated[str | None, "det(-A) written out, which is positive in a stable community."]
    conditions: Annotated[list[Condition] | None, "The inequalities that settle the ambiguous responses."]
    ambiguous: Annotated[list[Ambiguity] | None, "A row for each response whose sign depends on the magnitudes."]
    cycles: Annotated[list[Cycle], "The feedback cycles, shortest first."]
    cycles_complete: Annotated[bool, "Whether those are all of them."]
    stability: Annotated[str, "always or never, whatever the magnitudes, or else conditional."]
    feedback: Annotated[list[Feedback] | None, "The terms at each level of feedback."]
    correlations: Annotated[list[list[float | None]] | None, "How alike two nodes' responses are, from -1 to 1."]
    alternative_states: Annotated[list[Camps] | None, "Camps of nodes that positive feedback sets against each other."]
    simulation: Annotated[Simulation | None, "The responses with random magnitudes, if any were drawn."]
    own_response: Annotated[Matrix | None, "A stable ecosystem's responses at its own magnitudes, in baselines."]

    def _rows(self) -> Rows:
        matrices = {"sign": self["signs"] and [[_WORDS[symbol] for symbol in row] for row in self["signs"]]}
        matrices |= {key: self[key] for key in ("adjoint", "terms", "weighted")}
        matrices |= {key: (self["simulation"] or {}).get(key) for key in ("positive", "negative")}
        return [
            {"press": press, "node": node} | {key: matrix[i][j] if matrix else None for key, matrix in matrices.items()}
            for j, press in enumerate(self["nodes"])
            for i, node in enumerate(self["nodes"])
        ]
