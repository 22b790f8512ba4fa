"""The result of `calibrate`."""

from osiris.results.base import Rows, TableResult


class CalibrateResult(TableResult):
    def _rows(self) -> Rows:
        return [
            {"node": node} | {name: column[row] for name, column in (self["bands"]["at"] | band).items()}
            for node, band in self["bands"]["nodes"].items()
            for row in range(len(band["q50"]))
        ]
