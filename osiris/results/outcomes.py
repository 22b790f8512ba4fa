"""The results of questions about a stored run."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NotRequired, TypedDict

from osiris.results.base import Failed, InUnits, Matrix, OfEcosystem, Rows, Table, without
from osiris.results.keys import Family

_HIGH = Family({"high": "The high end of that interval."})
_ERROR = Family({"{}_se": "The standard error of `{}`."})
_YEARS = Family({f"years_q{q:02}": f"The {q}% quantile of those years." for q in (5, 50, 95)})


class _Measured(Table, InUnits, OfEcosystem):
    measure: Annotated[str, "What was taken from each member, in words."]


class _Scenario(TypedDict):
    scenario: Annotated[str, "The label of the scenario, or of those taken together; empty if there is no other."]


class Shift(_Scenario):
    settings: Annotated[dict[str, Any], "The scenario's place on each axis of the sweep."]
    failed: Annotated[int, "Members that failed."]
    started: Annotated[int, "Members that were past the level from the start, and are left out."]
    members: Annotated[int, "The rest, which could shift."]
    shifted: Annotated[int, "Those of them that end past the level."]
    returned: Annotated[int, "Those that were past it at some saved time, but do not end there."]
    probability: Annotated[float | None, "The share of the members that shifted."]
    low: Annotated[float | None, "The low end of Wilson's 95% interval for it.", _HIGH]
    years_mean: Annotated[float | None, "The mean years until those that shifted first passed the level.", _YEARS]
    years_se: Annotated[float | None, "The standard error of that mean."]
    share: Annotated[list[float], "The share that is past the level at each of the result's times."]


class ShiftsResult(_Measured):
    shift: Annotated[str, "What counts as a shift, in words."]
    time: Annotated[list[float], "Up to 200 of the saved times, in years."]
    scenarios: Annotated[list[Shift], "A row for each scenario."]

    def _rows(self) -> Rows:
        unswept = () if self["scenarios"][0]["scenario"] else ("scenario",)
        return without(self["scenarios"], "settings", "share", *unswept)


class Bin(TypedDict):
    value: Annotated[float, "The mean of x in the bin.", Family({"share": "The mean outcome there, from 0 to 1."})]
    count: Annotated[int, "How many outcomes it holds."]


class Fit(_Scenario):
    against: Annotated[str, "The node, uncertain number or axis of the sweep that is x."]
    members: Annotated[int, "Members in the fit."]
    threshold: Annotated[float | None, "The x at which the probability, or the share, is the one asked for."]
    low: Annotated[float | None, "The low end of Fieller's 95% interval for it.", _HIGH]
    intercept: Annotated[float | None, "The log odds at x = 0.", _ERROR]
    slope: Annotated[float | None, "The rise in the log odds for each unit of x.", _ERROR]
    explained: Annotated[float | None, "The share of the deviance that the curve removes."]
    note: Annotated[str | None, "Why something is missing or doubtful."]
    bins: Annotated[list[Bin], "The outcomes in up to 20 equal intervals of x, by which to judge the curve."]
    failed: NotRequired[Annotated[int, "If any member failed: how many the fit leaves out, over all its scenarios."]]


class ThresholdsResult(_Measured):
    shift: Annotated[str | None, "What counts as a shift, in words; none if a share was fitted."]
    at: Annotated[float, "The probability, or the share, whose threshold was sought."]
    fits: Annotated[list[Fit], "A logistic fit for each x and scenario."]

    def _rows(self) -> Rows:
        unswept = () if any(fit["scenario"] for fit in self["fits"]) else ("scenario",)
        return without(self["fits"], "bins", *unswept)


class Loadings(TypedDict):
    mean: Annotated[float, "The node's mean, in the result's units.", Family({"sd": "Its standard deviation."})]
    loadings: Annotated[list[float], "Its weight in each component."]


class Scores(_Scenario):
    members: Annotated[int, "Members that succeeded."]
    mean: Annotated[list[float] | None, "Their mean score on each component."]
    sample: Annotated[Matrix, "The scores of some of them: at most 3,000 over all scenarios."]


class ComponentsResult(_Measured):
    explained: Annotated[list[float], "Each component's share of the variance."]
    nodes: Annotated[dict[str, Loadings], "How each node enters the components."]
    scenarios: Annotated[list[Scores], "Where each scenario's members lie."]

    def _rows(self) -> Rows:
        return [
            {"node": node, "mean": row["mean"], "sd": row["sd"]}
            | {f"PC{index + 1}": loading for index, loading in enumerate(row["loadings"])}
            for node, row in self["nodes"].items()
        ]


class Catch(TypedDict):
    effort: Annotated[float, "The stressor's level, or its mean in a bin of drawn efforts."]
    members: Annotated[int, "Members that succeeded at this effort."]
    catch: Annotated[float, "Their mean catch in a year, in the result's units; of an Ecosim group, in biomass."]
    se: Annotated[float | None, "The standard error of that mean."]
    stock: Annotated[float, "The node's mean state, in the result's units."]
    failed: NotRequired[Failed]


class Curve(TypedDict):
    yield_: Annotated[float, "The highest mean catch in a year.", Family({"effort": "The effort that gives it."})]
    se: Annotated[float | None, "The standard error of that catch."]
    effort_95: Annotated[float | None, "The least effort that gives 95% of it; none if the lowest already does."]
    at_edge: Annotated[bool, "Whether the top is at the first or last effort, so that the true one may lie beyond."]
    points: Annotated[list[Catch], "The curve, by rising effort."]


class Curves(_Scenario):
    ecosystem: Annotated[Curve | None, "The node in its food web. The top is the ecologically sustainable yield."]
    single_species: Annotated[Curve | None, "The node on its own. The top is the maximum sustainable yield."]


class YieldsResult(Table, InUnits, OfEcosystem):
    node: Annotated[str, "The node that is fished.", Family({"stressor": "The stressor that gives the effort."})]
    window: Annotated[list[float], "The first and last year over which the catch is averaged."]
    curves: Annotated[list[Curves], "The curves for each combination of the sweep's other axes."]

    def _curves(self) -> Iterator[tuple[dict[str, str], Mapping[str, Any]]]:
        """Each curve, with the columns that tell it from the others."""
        for curve in self["curves"]:
            for model in filter(curve.get, ("ecosystem", "single_species")):
                yield ({"scenario": curve["scenario"]} if curve["scenario"] else {}) | {"model": model}, curve[model]

    def _rows(self) -> Rows:
        return [names | point for names, curve in self._curves() for point in curve["points"]]
