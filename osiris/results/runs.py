"""The summaries of a run, its export and its report."""

from osiris.results.base import Result


class RunResult(Result): ...


class ExportResult(Result): ...


class ReportResult(Result): ...
