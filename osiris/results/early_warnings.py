"""The result of `warnings`."""

from typing import Annotated, TypedDict

from osiris.results.base import Rejected, Result, Rows, Table, by_row
from osiris.results.keys import SOMETIMES

Series = list[float | None]


class Score(TypedDict):
    roc_area: Annotated[float, "The chance that a tipping member has a higher τ than a steady one; 0.5 is a guess."]
    warned: Annotated[float | None, "The share of tipping members that pass a level which 5% of steady ones pass."]
    lead_time: Annotated[float | None, "The median years from that alarm to the transition."]


class WarningsResult(Table, Result):
    source: Annotated[str | None, "The file of the table or the run."]
    column: Annotated[str, "The column or node that was watched."]
    structure: Annotated[str | None, "The name of the structure, if one was given."]
    window: Annotated[int, "Values in the rolling window."]
    detrend: Annotated[str, "How the trend was removed."]
    transition: Annotated[float | None, "The time at which the record ends; in a run, the members' median."]
    kendall_tau: Annotated[dict[str, float | None], "Each indicator's trend: 1 if it only rises, -1 if it only falls."]
    critical: Annotated[dict[str, float], "Where each eigenvalue loses stability: 0 for a rate, and 1 for a map."]
    time: Annotated[list[float], "The times of the series, in the table's units or in years."]
    value: Annotated[Series, "What was watched. In a run, this and every other series is the members' median."]
    variance: Annotated[Series, "Of the detrended values in the window that ends at each time."]
    autocorrelation: Annotated[Series, "Their correlation with the value before."]
    skewness: Annotated[Series, "Their skewness."]
    ages: Annotated[bool, "Table: whether the times count backwards.", SOMETIMES]
    residual: Annotated[Series, "Table: the values less their trend.", SOMETIMES]
    p_value: Annotated[dict[str, float | None], "Table: the share of surrogates with as strong a trend.", SOMETIMES]
    surrogates: Annotated[int, "Table: how many unchanging series were made for the p-values.", SOMETIMES]
    null: Annotated[str, "Table: their kind, ar1 or phase.", SOMETIMES]
    estimated_eigenvalue: Annotated[Series, "With a structure: the leading one, per unit of time or step.", SOMETIMES]
    ill_conditioned: Annotated[list[str | None], "With a structure: why an estimate is not to be trusted.", SOMETIMES]
    populations: Annotated[list[str], "Table with a structure: the order of the Jacobian.", SOMETIMES]
    jacobian: Annotated[list[list[Series]], "Table with a structure: the community matrix at each time.", SOMETIMES]
    eigenvalues: Annotated[list[list[Series]], "Table with a structure: all, each as [real, imaginary].", SOMETIMES]
    members: Annotated[int, "Run: its members.", SOMETIMES]
    failed: Annotated[int, "Run: members that failed, and are left out.", SOMETIMES]
    rejected: Rejected
    tipped: Annotated[int, "Run: members that tip.", SOMETIMES]
    steady: Annotated[int, "Run: members that do not tip, against which those were scored.", SOMETIMES]
    scores: Annotated[dict[str, Score], "Run: how well each indicator tells the two apart.", SOMETIMES]
    true_eigenvalue: Annotated[Series, "Run: the model's own leading eigenvalue, per year or period.", SOMETIMES]
    eigenvalue_error: Annotated[float | None, "Run: the estimate's median distance from the true one.", SOMETIMES]

    def _rows(self) -> Rows:
        return by_row(self, "time", "value", "residual", *self["kendall_tau"], "ill_conditioned")
