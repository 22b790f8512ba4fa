"""The result of `warnings`."""

from osiris.results.base import Rows, TableResult


class WarningsResult(TableResult):
    def _rows(self) -> Rows:
        names = [
            name for name in ("time", "value", "residual", *self["kendall_tau"], "ill_conditioned") if name in self
        ]
        return [dict(zip(names, row, strict=True)) for row in zip(*(self[name] for name in names), strict=True)]
