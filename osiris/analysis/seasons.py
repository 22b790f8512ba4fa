"""Analyses of one moment, in an ecosystem whose stressors have seasons."""

import numpy as np

from osiris.equations.signals import START
from osiris.equations.system import System
from osiris.equations.timeline import quiet_timeline
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Forcing
from osiris.schema.unfolding import unfolded


def follows_seasons(experiment: Experiment) -> bool:
    """Whether the rates change through an ordinary year, as those do that read a stressor's own value."""
    if not unfolded(experiment, links=False).ecosystem._seasonal:
        return False
    year = Experiment(
        experiment.ecosystem, Forcing.model_validate({"end": max(1, experiment.ecosystem.time_step or 0)})
    )
    system, (starts, held) = System(year), quiet_timeline(year)
    times = np.arange(24) / 24
    segments = held[0, np.searchsorted(starts[0], times, side="right") - 1]
    # Off the baseline, since a rate that is 0 there can still have a slope that follows the seasons.
    state = system.baseline * np.linspace(0.8, 0.9, system.size)
    with np.errstate(all="ignore"):
        rates = np.array(
            [
                system.advance(state, row) if system.step else system.rate(time - row[START], state, row)
                for time, row in zip(times, segments, strict=True)
            ]
        )
    return not np.allclose(rates, rates[0], rtol=1e-8, atol=1e-12 * np.abs(system.baseline), equal_nan=True)


def at_yearly_means(experiment: Experiment) -> Experiment:
    return experiment.with_parts(
        {("ecosystem", "stressors", name, "seasons"): None for name in experiment.ecosystem._seasonal}
    )
