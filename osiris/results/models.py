"""The results of the commands that describe a model or its data."""

from osiris.results.base import Declared, Result, Rows, TableResult


class ListResult(Declared):
    """It has no envelope, since programs go through its keys as the kinds of file."""


class CheckResult(Result): ...


class ParametersResult(Result): ...


class SeriesResult(Result): ...


class MarResult(Result): ...


class ImportResult(TableResult):
    def _rows(self) -> Rows:
        return self["balance"]
