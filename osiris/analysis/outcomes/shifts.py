"""Shifts between two states of an ecosystem: how likely they are, and how long they take."""

from typing import Any, NamedTuple

import numpy as np

from osiris._errors import InputError, warn
from osiris.analysis.member_statistics.probability import probability
from osiris.analysis.outcomes.endings import Boundary, Ending, column
from osiris.analysis.sensitivity.measures import first_passage
from osiris.equations.timeline import Floats
from osiris.store.reader import Run

_CURVE_POINTS = 200


class Fates(NamedTuple):
    shifted: Floats
    """For each member, 1 if it ends in the other state and 0 if not; NaN if it failed, or started there."""
    years: Floats
    """For each member, until it is first in the other state; infinite if it never is."""
    started: int
    """The members that were in the other state from the start, and so could not shift."""
    beyond: Floats
    """At each saved time, how many of the rest are in the other state."""


def fates(run: Run, scenario: int, boundary: Boundary, ending: Ending, units: str) -> Fates:
    at = [column(run, boundary.node)]
    shifted, years, started, beyond = np.empty(run.members), np.empty(run.members), 0, np.zeros(len(run.time))
    for members, state in run._blocks(scenario, units):
        margin = boundary.margin(state[:, :, at])
        able = margin[:, 0, 0] >= 0
        started += int((margin[:, 0, 0] < 0).sum())
        shifted[members] = np.where(able, ending(margin)[:, 0] < 0, np.nan)
        years[members] = first_passage(margin, run.time)[:, 0]
        beyond += (margin[able, :, 0] < 0).sum(axis=0)
    return Fates(shifted, years, started, beyond)


def account_for_starters(run: Run, boundary: Boundary, started: int) -> None:
    succeeded = int((run.status == 0).sum())
    if started == succeeded:
        raise InputError(
            f"Every member starts with {boundary}, so none can shift there. Swap --below and --above, or change the "
            "level or its --units."
        )
    if started:
        warn(f"{started:,} of {succeeded:,} members start with {boundary}. They cannot shift there, and are left out.")


def shifts(run: Run, boundary: Boundary, ending: Ending, units: str) -> dict[str, Any]:
    shown = np.unique(np.linspace(0, len(run.time) - 1, _CURVE_POINTS).round().astype(int))
    rows: list[dict[str, Any]] = [
        {"scenario": scenario.label, "settings": scenario.settings, "failed": run._failed_in(index)}
        | _summary(fates(run, index, boundary, ending, units), shown)
        for index, scenario in enumerate(run._job.scenarios)
    ]
    account_for_starters(run, boundary, sum(row["started"] for row in rows))
    return {"time": run.time[shown].tolist(), "scenarios": rows}


def _summary(fate: Fates, shown: Any) -> dict[str, Any]:
    able = ~np.isnan(fate.shifted)
    count, years = int(able.sum()), fate.years[fate.shifted == 1]
    p, _, low, high = (float(value) if np.isfinite(value) else None for value in probability(len(years), count))
    quantiles = np.quantile(years, [0.05, 0.5, 0.95]).tolist() if len(years) else [None] * 3
    return {
        "started": fate.started,
        "members": count,
        "shifted": len(years),
        "returned": int(np.isfinite(fate.years[fate.shifted == 0]).sum()),
        "probability": p,
        "low": low,
        "high": high,
        "years_mean": float(years.mean()) if len(years) else None,
        "years_se": float(years.std(ddof=1) / np.sqrt(len(years))) if len(years) > 1 else None,
        **dict(zip(("years_q05", "years_q50", "years_q95"), quantiles, strict=True)),
        "share": (fate.beyond[shown] / count).tolist() if count else [],
    }
