"""The result of `manage`."""

from typing import Annotated, NotRequired, TypedDict

from osiris.results.base import InUnits, OfExperiment, Rows, Table, without
from osiris.results.keys import Family


class LeverChange(TypedDict):
    lever: Annotated[str, "The lever, as it was given."]
    low: Annotated[float, "The low end of its range.", Family({"high": "The high end."})]
    present: Annotated[float | None, "Its present value; none if a pattern's paths differ."]
    value: Annotated[float | None, "Its value in the answer."]
    value_low: Annotated[float | None, "The low end of its 95% Monte Carlo interval, if there is one within reach."]
    value_high: Annotated[float | None, "The high end, likewise."]


class NodeRisk(TypedDict):
    node: Annotated[str | None, "The node at risk; none in the row for any of them."]
    p_present: Annotated[float, "The probability that it is below its threshold, as things stand."]
    p: Annotated[float, "That probability in the answer, among the members of the search."]
    p_fresh: Annotated[float | None, "The same among fresh members."]
    p_fresh_low: Annotated[
        float | None, "The low end of its Wilson's 95% interval.", Family({"p_fresh_high": "The high end."})
    ]


class TradeOff(TypedDict):
    levers: Annotated[dict[str, float], "The levers' values. In the table each has a column."]
    change: Annotated[float, "The weighted change: the sum of weight × move ÷ range."]
    p: Annotated[float | None, "The risk: that of the node most at risk, or with `any_node` that of any."]
    p_low: Annotated[float | None, "The low end of Wilson's 95% interval.", Family({"p_high": "Its high end."})]
    most_at_risk: Annotated[str, "The target's node with the highest risk."]
    catch: Annotated[float | None, "The mean whole catch in a year, if anything is caught."]
    meets: Annotated[bool, "Whether the target is met."]
    chosen: Annotated[bool, "Whether this is the answer."]
    failed: NotRequired[Annotated[int, "If any member failed: how many have no result here."]]


class Effect(TypedDict):
    kind: Annotated[str, "node for a final state; whole catch, stock, fleet or patch for a catch in a year."]
    name: Annotated[str, "The node, stock, fleet or patch. A patch's whole catch is per unit of its own area."]
    present: Annotated[float, "Its mean as things stand."]
    managed: Annotated[float, "Its mean in the answer, over the same members."]
    change: Annotated[float | None, "The difference, as a share of `present`."]
    change_q05: Annotated[
        float | None,
        "The 5% quantile of the members' own differences, as a share of `present`.",
        Family({"change_q95": "The 95% quantile."}),
    ]


class ManageResult(Table, InUnits, OfExperiment):
    _MAIN = "trade_off"
    failed: Annotated[int, "Members that failed both as things stand and in the answer. No statistic includes them."]
    levers: Annotated[dict[str, float], "Each lever's value in the answer, or the safest if the target cannot be met."]
    feasible: Annotated[bool, "Whether those values meet the target."]
    already_met: Annotated[bool, "Whether it is met as things stand."]
    confirmed: Annotated[bool | None, "Whether fresh members agree with `feasible`, within their Monte Carlo error."]
    answer: Annotated[list[str], "The answer in words."]
    nodes: Annotated[list[str], "The target's nodes."]
    below: Annotated[float | None, "The threshold, in the result's units; none for an offset."]
    offset_stressors: Annotated[list[str], "The stressors without which each member's own threshold was found."]
    risk: Annotated[float, "The highest probability of being below it that will do."]
    any_node: Annotated[bool, "Whether that is for any of the nodes, rather than for each."]
    ever: Annotated[bool, "Whether every saved time counted, rather than the end."]
    aim: Annotated[str, "change or catch."]
    window: Annotated[list[float], "The first and last year over which catches are averaged."]
    pieces: Annotated[int, "In how many separate stretches of the scan the target is met."]
    changes: Annotated[list[LeverChange], "A row for each lever."]
    risks: Annotated[list[NodeRisk], "A row for each of the target's nodes."]
    trade_off: Annotated[list[TradeOff], "A row for each value at which all members were run."]
    effects: Annotated[list[Effect], "Who gains and who loses: a row for each node and each catch."]

    def _rows(self) -> Rows:
        rows = self["trade_off"]
        return [{**row["levers"], **rest} for row, rest in zip(rows, without(rows, "levers"), strict=True)]
