"""Members that do not tip: the same model, with nothing that drives it anywhere."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from osiris.ensemble.job import Job, Scenario
from osiris.equations.signals import Signals
from osiris.equations.summands import Summand, flattened, summands
from osiris.equations.times import line, no_draws
from osiris.equations.tracks import knots
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Points, Pulses
from osiris.schema.unfolding import unfolded


def held_steady(experiment: Experiment) -> Experiment:
    """Ramps, tables and series stay at their first value, and the forcing's single events and pulses never happen.

    Noise, seasons, and recurring events and pulses go on.
    """
    place_of = {id(part): place for place, part in experiment.parts.items()}
    held = experiment.with_parts(
        {place_of[id(trend.signal)]: _held(trend, experiment) for trend in _trends(summands(experiment))}
        | {("forcing", "events"): [event for event in experiment.forcing.events if event.every is not None]}
    )
    return Experiment.from_dict(held.to_dict(), "the steady run")


def _trends(parts: Iterable[Summand]) -> Iterator[Summand]:
    for part in parts:
        if isinstance(part.signal, Pulses) and part.signal.rate is not None:
            yield from _trends(flattened(part.stressor, "rate", part.signal.rate, part.path))
        elif part.is_trend:
            yield part


def _held(trend: Summand, experiment: Experiment) -> Points:
    start, level = experiment.forcing.start, 0.0
    if not isinstance(trend.signal, Pulses):
        at = np.array([[start]])
        level = line(*knots(trend, experiment, no_draws), trend.slopes, at, at + 5e-10)[0].item()
    web = unfolded(experiment, links=False).ecosystem
    if trend.holds_seasons and trend.stressor in web._seasonal:
        # A constant gets the ordinary cycle added, so it must not keep the season of the start.
        signals, column = Signals(experiment), list(web.stressors).index(trend.stressor)
        level -= (signals.usual(np.array([start]))[0] - signals.baseline.mean)[column]
    return Points(type="points", points=[(start, level)], relative=trend.is_departure)


def steady_job(job: Job, scenario: int) -> Job:
    """As many members, with draws and noise of their own."""
    steady = Scenario(held_steady(job.scenarios[scenario].experiment))
    return Job((steady,), replace(job.settings, seed=job.settings.seed + 1), job.every)
