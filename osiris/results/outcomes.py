"""The results of questions about a stored run."""

from collections.abc import Iterator, Mapping
from typing import Any

from osiris.results.base import Rows, TableResult, without


class ShiftsResult(TableResult):
    def _rows(self) -> Rows:
        unswept = () if self["scenarios"][0]["scenario"] else ("scenario",)
        return without(self["scenarios"], "settings", "share", *unswept)


class ThresholdsResult(TableResult):
    def _rows(self) -> Rows:
        unswept = () if any(fit["scenario"] for fit in self["fits"]) else ("scenario",)
        return without(self["fits"], "bins", *unswept)


class ComponentsResult(TableResult):
    def _rows(self) -> Rows:
        return [
            {"node": node, "mean": row["mean"], "sd": row["sd"]}
            | {f"PC{index + 1}": loading for index, loading in enumerate(row["loadings"])}
            for node, row in self["nodes"].items()
        ]


class YieldsResult(TableResult):
    def _curves(self) -> Iterator[tuple[dict[str, str], Mapping[str, Any]]]:
        """Each curve, with the columns that tell it from the others."""
        for curve in self["curves"]:
            for model in filter(curve.get, ("ecosystem", "single_species")):
                yield ({"scenario": curve["scenario"]} if curve["scenario"] else {}) | {"model": model}, curve[model]

    def _rows(self) -> Rows:
        return [names | point for names, curve in self._curves() for point in curve["points"]]
