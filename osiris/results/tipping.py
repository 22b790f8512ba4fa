"""The result of `tipping`."""

from typing import Annotated, NotRequired, TypedDict

from osiris.results.base import Failed, Matrix, OfEcosystem, OfMembers, Rows, Table, without
from osiris.results.keys import SOMETIMES, Family

_QUANTILES = Family({f"q{q:02}": f"Its {q}% quantile among them." for q in (5, 25, 50, 75, 95)})
_RANGE = Family({f"q{q:02}": f"The members' {q}% quantile of it." for q in (5, 95)})


class Point(TypedDict):
    kind: Annotated[str, "fold, hopf or transcritical; in a scan, shift, oscillation or extinction."]
    value: Annotated[float, "Where it lies, in the units of what was varied."]
    node: Annotated[str, "The node that is lost, or that moves most against its baseline."]
    direction: Annotated[str, "rising or falling: the way in which the value moves when the ecosystem tips."]
    period: NotRequired[Annotated[float | None, "Continuation: the years in a cycle that starts at a Hopf point."]]
    state: NotRequired[Annotated[dict[str, float], "Continuation: each node's state there, in its own units."]]
    after: NotRequired[Annotated[dict[str, float] | None, "Continuation: a stable state just beyond the jump."]]


class Spread(TypedDict):
    kind: Annotated[str, "As for a point.", Family({"node": "The commonest node.", "direction": "As for a point."})]
    share: Annotated[float, "The share of members that have the point within the range."]
    mean: Annotated[float, "Its mean value among those members alone.", _QUANTILES]
    sd: Annotated[float | None, "Its standard deviation among them."]
    values: Annotated[list[float | None], "Its value in each member; none where the member lacks it."]
    failed: NotRequired[Failed]


class Branch(TypedDict):
    stable: Annotated[bool, "Whether its equilibria are stable."]
    value: Annotated[list[float], "The values along it."]
    state: Annotated[dict[str, list[float]], "Each node's equilibrium at those values, in its own units."]


class Leg(TypedDict):
    direction: Annotated[str, "rising or falling."]
    value: Annotated[list[float], "The levels, in the order of their running."]
    state: Annotated[dict[str, list[float]], "Each node's median state at those levels, in its own units.", _RANGE]


class TippingResult(Table, OfMembers, OfEcosystem):
    _MAIN = "points"
    vary: Annotated[str, "The stressor, or the path of the number, that was varied."]
    unit: Annotated[str | None, "The stressor's unit, if the ecosystem gives one."]
    from_: Annotated[float, "Its first value.", Family({"to": "Its last value."})]
    method: Annotated[str, "continuation or scan."]
    nodes: Annotated[list[str], "The nodes that are shown."]
    patches: Annotated[list[str], "The ecosystem's patches, if it has any.", SOMETIMES]
    points: Annotated[list[Point], "The tipping points: at the medians, or in a scan where half the members tip."]
    hysteresis: Annotated[Matrix, "Ranges [low, high] in which the state depends on where it came from."]
    distribution: Annotated[list[Spread], "With members: how each point varies among them."]
    branches: Annotated[list[Branch], "Continuation: the curves of equilibria.", SOMETIMES]
    unstable_points: Annotated[list[Point], "Continuation: points that no stable equilibrium meets.", SOMETIMES]
    unfinished: Annotated[list[float], "Continuation: values past which a branch could not be followed.", SOMETIMES]
    legs: Annotated[list[Leg], "Scan: the way out, and any way back.", SOMETIMES]
    years: Annotated[float, "Scan: the years at each level.", SOMETIMES]

    def _rows(self) -> Rows:
        if self["distribution"]:
            return without(self["distribution"], "values")
        cycles = any(point.get("period") for point in self["points"])
        return without(self["points"], "state", "after", *["period"] * (not cycles))
