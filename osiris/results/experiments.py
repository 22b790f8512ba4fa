"""The results of the experiments on an ensemble."""

from osiris.results.base import Rows, TableResult, without


class InteractionsResult(TableResult):
    def _rows(self) -> Rows:
        return self["pairs"]


class CriticalSynergyResult(TableResult):
    def _rows(self) -> Rows:
        return self["critical"]


class PerturbResult(TableResult):
    def _rows(self) -> Rows:
        return self["responses"]


class SensitivityResult(TableResult):
    def _rows(self) -> Rows:
        factors = self["parameters"] | ({"(noise)": self["noise"]} if self["noise"] else {})
        rows = [{"parameter": name} | row for name, row in factors.items()]
        return without(rows, "first", "total") if self["method"] == "morris" else rows
