"""The result of `tipping`."""

from osiris.results.base import Rows, TableResult, without


class TippingResult(TableResult):
    _COLUMNS = ("kind", "value", "node", "direction")

    def _rows(self) -> Rows:
        if self["distribution"]:
            return without(self["distribution"], "values")
        keys = [*self._COLUMNS, *["period"] * any(point.get("period") for point in self["points"])]
        return [{key: point[key] for key in keys} for point in self["points"]]
