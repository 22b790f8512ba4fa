"""The summaries of a run, its export and its report."""

from typing import Annotated, TypedDict

from osiris.results.base import OfMembers
from osiris.results.keys import SOMETIMES


class Cause(TypedDict):
    node: Annotated[str, "A group that left its bounds in the burn-in."]
    died_out: Annotated[int, "Members that were rejected with it below 1/1000 of its balance."]
    exploded: Annotated[int, "Members that were rejected with it above 1000 times its balance."]


class RunResult(OfMembers):
    fallback: Annotated[int, "Members that the fast engine could not finish, and handed to solve_ivp."]
    engine: Annotated[str, "What ran the members: fast or scipy."]
    start: Annotated[float, "The first saved time, in years."]
    end: Annotated[float, "The last saved time, in years."]
    times: Annotated[int, "How many times were saved."]
    nodes: Annotated[list[str], "The nodes, and other outputs such as catches, whose states were saved."]
    parameters: Annotated[int, "How many numbers are uncertain."]
    scenarios: Annotated[list[str], "The labels of a sweep's scenarios; empty for a plain run."]
    kept: Annotated[int, "After a burn-in: members that passed it and ran to the end, over all scenarios.", SOMETIMES]
    rejected_by: Annotated[list[Cause], "The groups that caused the rejections, the commonest first.", SOMETIMES]


class ExportResult(OfMembers):
    rows: Annotated[int, "Rows of the table, or values of each netCDF variable."]


class ReportResult(OfMembers):
    bytes: Annotated[int, "The size of the page."]
    scenario: Annotated[str | None, "The scenario of a sweep with which the page opens."]
    findings: Annotated[list[str], "What the run found, in sentences, the headline first."]
    cautions: Annotated[list[str], "What to bear in mind before quoting the findings."]
