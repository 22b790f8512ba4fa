"""Members that do not tip: the same model, with nothing that drives it anywhere."""

from dataclasses import replace

from osiris.ensemble.job import Job, Scenario
from osiris.equations.signals import TRACKS, summands
from osiris.equations.timeline import quiet_timeline
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Noise, Points


def held_steady(experiment: Experiment) -> Experiment:
    """Ramps, tables and series stay at their first value, and the forcing's single events never happen.

    Noise, seasons and recurring events go on.
    """
    tracks = [summand for summand in summands(experiment) if summand.is_track]
    levels = quiet_timeline(experiment).held[0, 0, TRACKS:]
    place_of = {id(part): place for place, part in experiment.parts.items()}
    start = experiment.forcing.start
    held = experiment.with_parts(
        {
            place_of[id(track.signal)]: Points(type="points", points=[(start, level)], relative=track.is_departure)
            for track, level in zip(tracks, levels.tolist(), strict=False)
            if not isinstance(track.signal, Noise)
        }
        | {("forcing", "events"): [event for event in experiment.forcing.events if event.every is not None]}
    )
    return Experiment.from_dict(held.to_dict(), "the steady run")


def steady_job(job: Job, scenario: int) -> Job:
    """As many members, with draws and noise of their own."""
    steady = Scenario(held_steady(job.scenarios[scenario].experiment))
    return Job((steady,), replace(job.settings, seed=job.settings.seed + 1), job.every)
