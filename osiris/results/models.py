"""The results of the commands that describe a model or its data."""

from typing import Annotated, Any, TypedDict

from osiris.results.base import Matrix, OfEcosystem, Result, Rows, Table, by_row
from osiris.results.keys import SOMETIMES


class ListResult(Table):
    """It has no envelope, since programs go through its keys as the kinds of file."""

    ecosystems: Annotated[dict[str, str], "The description of each shipped ecosystem, by name."]
    forcings: Annotated[dict[str, str], "The description of each shipped forcing, by name."]
    graphs: Annotated[dict[str, str], "The description of each signed graph for `loops`, by name."]
    structures: Annotated[dict[str, str], "The description of each structure for `warnings`, by name."]

    def _rows(self) -> Rows:
        return [
            {"kind": kind[:-1], "name": name, "description": self[kind][name]} for kind in self for name in self[kind]
        ]


class CheckResult(OfEcosystem):
    forcing: Annotated[str | None, "The forcing's name, if one was given."]
    nodes: Annotated[int, "How many nodes there are."]
    links: Annotated[int, "How many links there are."]
    stressors: Annotated[int, "How many stressors there are."]
    uncertain: Annotated[int, "How many numbers are uncertain."]
    equilibrium: Annotated[
        bool | None, "Whether the unforced baseline is at rest; none with fixed steps or seasonal rates."
    ]
    stable: Annotated[bool | None, "Whether small disturbances die away; none unless at rest, or with monthly ages."]
    slowest_rate: Annotated[float | None, "The slowest rate at which a disturbance fades or grows, per year."]
    fastest_rate: Annotated[float | None, "The fastest rate of response (the largest eigenvalue's size), per year."]
    outlive_their_prey: Annotated[list[str], "The consumers that could still grow with all their prey gone."]
    patches: Annotated[dict[str, float], "With patches: the share of the area that each has.", SOMETIMES]
    routes: Annotated[int, "With patches: how many routes there are.", SOMETIMES]
    dispersing: Annotated[list[str], "With patches: the nodes that disperse.", SOMETIMES]
    restless_patches: Annotated[list[str], "Those that set numbers, and are not at rest at the baseline.", SOMETIMES]
    carried: Annotated[list[str], "The nodes that the routes move away from their baseline.", SOMETIMES]


class Number(TypedDict):
    value: Annotated[float, "The number, or the median of an uncertain one, in the file's units."]
    distribution: Annotated[dict[str, Any] | None, "Its distribution as a file writes it, if it is uncertain."]


class ParametersResult(Table, Result):
    _MAIN = "parameters"
    parameters: Annotated[dict[str, Number], "Each number of the model, by its path."]


class SeriesResult(Table, Result):
    file: Annotated[str, "The file that was read."]
    column: Annotated[str, "The column or variable that was read."]
    unit: Annotated[str | None, "The values' unit, if the file gives one and they were not scaled or offset."]
    where: Annotated[dict[str, str | float], "The rows or the grid cell that were kept."]
    time_from: Annotated[str, "Where in the file the times came from."]
    period: Annotated[str | None, "year, quarter or month, if each value stands for one."]
    interval: Annotated[float, "The usual spacing of the values, in years."]
    missing: Annotated[int, "Values that were missing, and are left out."]
    repeated: Annotated[int, "Values whose time repeats an earlier one. They are kept."]
    gaps: Annotated[Matrix, "The times on either side of each gap, in decimal years."]
    time: Annotated[list[float], "The times in order, or the middle of each averaged period, in decimal years."]
    value: Annotated[list[float], "The value at each time, or each period's mean."]
    count: Annotated[list[int], "With an average: the values in each period.", SOMETIMES]
    sd: Annotated[list[float | None], "With an average: their standard deviation, if there are enough.", SOMETIMES]
    shape: Annotated[list[float | None], "With an average: their skew; above 0, the long tail is low.", SOMETIMES]
    yearly_mean: Annotated[float, "With seasons: the mean of the twelve months' means.", SOMETIMES]
    seasons: Annotated[list[float], "With seasons: each month's departure from that, January first.", SOMETIMES]

    def _rows(self) -> Rows:
        return by_row(self, "time", "value", "count", "sd", "shape")


class MarResult(Table, Result):
    taxa: Annotated[list[str], "The taxa, in the order of each matrix, whose row responds to its column."]
    form: Annotated[str, "How interactions saturate: linear, common_half or common_maximum."]
    alpha: Annotated[Matrix, "Competition (above 0) or facilitation (below 0), per unit of abundance."]
    half: Annotated[
        list[list[float | None]], "The abundance at which each interaction is half saturated, if it can be."
    ]
    mar: Annotated[Matrix, "The effect of one log abundance on another a step later, less the identity."]

    def _rows(self) -> Rows:
        return [
            {"target": target, "source": source} | {key: self[key][i][j] for key in ("alpha", "half", "mar")}
            for i, target in enumerate(self["taxa"])
            for j, source in enumerate(self["taxa"])
        ]


class ConvertResult(Result):
    ecosystem: Annotated[dict[str, Any], "The ecosystem, as its JSON file holds it. Any command takes it."]


class Group(TypedDict):
    group: Annotated[str, "The group's name."]
    trophic_level: Annotated[float, "1 for producers and detritus, and otherwise 1 more than the mean of its diet."]
    biomass: Annotated[float, "In the model's units, usually t/km²."]
    pb: Annotated[float, "Production over biomass, per year."]
    qb: Annotated[float, "Consumption over biomass, per year."]
    ee: Annotated[float, "Ecotrophic efficiency: the share of its production that the model accounts for."]


class ImportResult(Table, Result):
    _MAIN = "balance"
    format: Annotated[str, "The kind of Ecopath files that were read, or tables for a web in a spreadsheet."]
    files: Annotated[dict[str, str | None], "What each file was taken for; none if it was not used."]
    balance: Annotated[list[Group], "The balanced model: Ecopath's basic estimates."]
    unbalanced: Annotated[list[str], "The groups whose ecotrophic efficiency is outside 0 to 1."]
    left_out: Annotated[list[str], "What the Ecopath model holds and the ecosystem does not."]
    ecosystem: Annotated[dict[str, Any], "The ecosystem, as its file holds it. Any command takes it."]
