"""Seasons and pulses that are valid, but will not act in this run as they seem to."""

from collections.abc import Iterator

from osiris.schema.base import walk
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Points, Pulses
from osiris.schema.patches import split
from osiris.schema.series import Series

_LONG = 0.25
"""Years without seasons that are worth a warning."""


def doubts(experiment: Experiment) -> Iterator[str]:
    ecosystem, forcing = experiment.ecosystem, experiment.forcing
    for name, stressor in ecosystem.stressors.items():
        if isinstance(months := stressor.seasons, list) and (min(months) > 0 or max(months) < 0):
            yield (
                f'The seasons of "{name}" all lie on one side of 0, but they are departures from its baseline, '
                f"{stressor.baseline:g}. If they are the monthly values themselves, subtract the baseline from each."
            )
    for place, signal in walk(forcing.stressors, ("forcing", "stressors")):
        if isinstance(signal, Pulses) and (step := ecosystem.time_step) and signal.duration < 0.99 * step:
            yield (
                f"{experiment.path(place)}: a pulse lasts {signal.duration:.3g} years and a fixed step {step:.3g}, so "
                f"it acts for a whole step at {100 * signal.duration / step:.2g}% of its size. For its full size, "
                "lengthen its duration or shorten the time_step."
            )
        if isinstance(signal, Points | Series) and split(str(place[2]), ecosystem.patches)[0] in ecosystem._seasonal:
            in_mean = place[3] == "mean" and "rate" not in place[4:]
            if in_mean and (bare := _without_seasons(signal, forcing.start, forcing._end)):
                remedy = '"relative": true and departures' if isinstance(signal, Points) else 'an "anomaly"'
                yield (
                    f"{experiment.path(place)}: values less than a year apart hold their own seasons, but there are "
                    f'none from {bare[0]:.6g} to {bare[1]:.6g}. So "{place[2]}" has no seasons then, and departs from '
                    f"its ordinary cycle. Fill that time, or give the signal {remedy}."
                )


def _without_seasons(signal: Points | Series, start: float, end: float) -> tuple[float, float] | None:
    """The first long stretch of the run in which fine absolute values are lacking."""
    if signal._is_yearly or (signal.relative if isinstance(signal, Points) else signal.anomaly):
        return None
    if isinstance(signal, Points):
        times = [time for time, _ in signal.points]
    else:
        times = signal.samples.time if signal.samples else []
    for first, last in zip([-float("inf"), *times], [*times, float("inf")], strict=True):
        if last - first >= 1 and min(last, end) - max(first, start) > _LONG:
            return max(first, start), min(last, end)
    return None
