"""The summaries of a run, its export and its report."""

from typing import Annotated

from osiris.results.base import OfMembers


class RunResult(OfMembers):
    fallback: Annotated[int, "Members that the fast engine could not finish, and handed to solve_ivp."]
    engine: Annotated[str, "What ran the members: fast or scipy."]
    start: Annotated[float, "The first saved time, in years."]
    end: Annotated[float, "The last saved time, in years."]
    times: Annotated[int, "How many times were saved."]
    nodes: Annotated[list[str], "The nodes, and other outputs such as catches, whose states were saved."]
    parameters: Annotated[int, "How many numbers are uncertain."]
    scenarios: Annotated[list[str], "The labels of a sweep's scenarios; empty for a plain run."]


class ExportResult(OfMembers):
    rows: Annotated[int, "Rows of the table, or values of each netCDF variable."]


class ReportResult(OfMembers):
    bytes: Annotated[int, "The size of the page."]
    scenario: Annotated[str | None, "The scenario of a sweep with which the page opens."]
    findings: Annotated[list[str], "What the run found, in sentences, the headline first."]
    cautions: Annotated[list[str], "What to bear in mind before quoting the findings."]
