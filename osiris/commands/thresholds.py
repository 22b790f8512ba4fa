"""`thresholds`: where a shift becomes likely, from a logistic fit."""

from collections.abc import Sequence
from typing import Annotated, Unpack

from osiris._errors import InputError
from osiris.analysis.outcomes.endings import Boundary, Ending, heading, reading
from osiris.analysis.outcomes.thresholds import of_shares, of_shifts, predictors
from osiris.commands import Former, Option, PathLike, _stored as stored, command, shared, table
from osiris.results import ThresholdsResult


@command()
def thresholds(
    run: stored.StoredRun,
    *,
    node: stored.ShiftingNode,
    against: Annotated[str | Sequence[str], Option("A node, an uncertain number, or an axis of the sweep.", "NAME")],
    below: stored.Below = None,
    above: stored.Above = None,
    share: Annotated[bool, Option("Fit the node itself, a share such as a cover, at every saved time.")] = False,
    probability: Annotated[float, Option("The probability, or the share, whose threshold is wanted.")] = 0.5,
    at: Annotated[float, Former("probability")] = 0.5,
    window: stored.Window = None,
    units: shared.Units = "state",
    scenario: stored.Scenarios = None,
    output: Annotated[PathLike | None, table("Write a row for each fit.")] = None,
    **options: Unpack[shared.Outputs],
) -> ThresholdsResult:
    """Find where a shift becomes likely, from a logistic fit."""
    if share + (below is not None) + (above is not None) != 1:
        raise InputError("Say what to fit, with one of --below, --above and --share.")
    with reading(run, units, scenario) as finished:
        names, time = predictors(finished, shared.listed(against), probability), finished.time
        if share:
            ending = Ending(time, (time[0], time[-1]) if window is None else window)
            shift, measure = None, f"{node}, years {ending.time[0]:g} to {ending.time[-1]:g}"
            fits = of_shares(finished, node, ending.saved, names, probability, units)
        else:
            boundary, ending = Boundary.given(node, below, above), Ending(time, window)
            shift, measure = str(boundary), ending.describe(node)
            fits = of_shifts(finished, boundary, ending, names, probability, units)
        return ThresholdsResult(
            heading(finished, units), shift=shift, measure=measure, at=float(probability), fits=fits
        )
