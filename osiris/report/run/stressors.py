"""The course of the stressors in a run, as the equations saw it."""

import json
from collections.abc import Iterator
from functools import partial
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from osiris._special import ndtri
from osiris.ensemble.job import Job, Scenario
from osiris.ensemble.streams import normals
from osiris.equations.signals import Signals
from osiris.equations.summands import random_pulses, summands, without_chance
from osiris.equations.timeline import Floats, Timeline, quiet_timeline, timeline
from osiris.report import words
from osiris.report.run.reading import thin
from osiris.schema.base import Place
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Noise
from osiris.schema.patches import area_shares, in_patch
from osiris.schema.unfolding import unfolded

_MOST_SAMPLES = 40_000
_MOST_POINTS = 2000
_MOST_OPTIONS, _SHARES = 12, np.linspace(0, 1, 1001)


class Course(NamedTuple):
    """Arrays are (time, stressor), with uncertain numbers at their medians."""

    name: str
    time: Floats
    mean: Floats
    sd: Floats
    usual: Floats
    """The baseline, with its seasons."""
    noise: Floats | None
    """The 5% and 95% points of the noise about the mean, and the first member's draw."""
    noise_scale: float | None
    """None if no stressor has noise."""
    pulsed: set[str | int]
    """The stressors that have pulses at random times. Only the first member's draw shows them."""
    stressors: list[str]
    """With patches, one that differs between them is there as STRESSOR@PATCH too."""

    def place(self, stressor: str, patch: str | None) -> int:
        return _place(self.stressors, stressor, patch)


def _place(names: list[str], stressor: str, patch: str | None) -> int:
    return names.index(in_patch(stressor, patch) if patch and in_patch(stressor, patch) in names else stressor)


def last_levels(experiment: Experiment) -> dict[str, Floats]:
    """Each stressor's mean over the last year in each patch, without noise or random pulses."""
    quiet, forcing = unfolded(without_chance(experiment), links=False), experiment.forcing
    time = forcing._end - min(1, forcing._end - forcing.start) * (np.arange(12) + 0.5) / 12
    means, names = _sample(quiet, quiet_timeline(quiet), time)[0].mean(axis=0), list(quiet.ecosystem.stressors)
    web = experiment.ecosystem
    return {name: means[[_place(names, name, patch) for patch in web.patches or ()]] for name in web.stressors}


def courses(job: Job) -> list[Course]:
    """One for each distinct forcing and option of it, at the strongest noise that any scenario gives it."""
    distinct: dict[str, Scenario] = {}
    for scenario in job.scenarios:
        whole = scenario.experiment.to_dict()
        parts = [whole["forcing"] | {"noise_scale": 0}, whole["ecosystem"].get("stressors")]
        key = json.dumps([*parts, _bearing_of_patches(scenario.experiment)], sort_keys=True)
        strongest = distinct.setdefault(key, scenario)
        if scenario.experiment.forcing.noise_scale > strongest.experiment.forcing.noise_scale:
            distinct[key] = scenario
    kept = list(distinct.values())
    return [
        _course(variant, ", ".join([_name(scenario, kept)] * (len(kept) > 1 or not labels) + labels), job.settings.seed)
        for scenario in kept
        for labels, variant in _each_option(scenario.experiment)
    ]


def _bearing_of_patches(experiment: Experiment) -> list[Any]:
    """What they set of the stressors, and their areas where effort is displaced."""
    patches = experiment.ecosystem.patches or {}
    own = [
        (name, *at, x) for name, patch in patches.items() for at, x in patch._settings.items() if at[0] == "stressors"
    ]
    displaced = any(driver.displaced for driver in experiment.forcing.stressors.values())
    return own + (area_shares(patches) if displaced else [])


def _each_option(experiment: Experiment) -> Iterator[tuple[list[str], Experiment]]:
    """With each uncertain choice fixed in every way, unless there are too many to draw."""
    forcing = experiment.forcing
    drawn = {
        name: law for name in forcing.choices or () if (law := experiment.uncertain.get(f"forcing.choices.{name}"))
    }
    ways = list(islice(product(*(np.unique(law.quantile(_SHARES)) for law in drawn.values())), _MOST_OPTIONS + 1))
    for way in ways if len(ways) <= _MOST_OPTIONS else [()]:
        picks = dict(zip(drawn, way, strict=False))
        labels = [forcing._options[name][int(pick) - 1] for name, pick in picks.items()]
        yield labels, experiment.with_parts({("forcing", "choices", name): pick for name, pick in picks.items()})


def _name(scenario: Scenario, others: list[Scenario]) -> str:
    """By what sets its stressors apart."""
    apart = [
        words.setting(axis, value)
        for axis, value in scenario.settings.items()
        if axis.partition(".")[0] in ("forcing", "stressors", "patches")
        and any(other.settings.get(axis) != value for other in others)
    ]
    return ", ".join(apart) or scenario.experiment.forcing.name


def _course(experiment: Experiment, name: str, seed: int) -> Course:
    quiet, parts = without_chance(experiment), summands(experiment)
    noisy = any(isinstance(part.signal, Noise) for part in parts)
    flat = unfolded(experiment, links=False)
    pulsed = {place[2] for place in random_pulses(flat)}
    central, signals = quiet_timeline(quiet), Signals(quiet)
    drawn = timeline(experiment, partial(normals, seed, np.array([0]))) if noisy or pulsed else central
    time = _times(drawn.starts[0], signals.periods)
    mean, sd = _sample(quiet, central, time)
    rows = [mean, sd, signals.usual(time)]
    if noisy or pulsed:
        rows += [_at_quantile(experiment, share, time) if noisy else mean for share in (0.05, 0.95)]
        rows.append(_sample(experiment, drawn, time)[0])
    time, thinned = thin(time, np.array(rows), _MOST_POINTS, (0, 1, 0, -1, 1, 0)[: len(rows)])
    return Course(
        name,
        time,
        thinned[0],
        thinned[1],
        thinned[2],
        thinned[3:] if noisy or pulsed else None,
        experiment.forcing.noise_scale if noisy else None,
        pulsed,
        list(flat.ecosystem.stressors),
    )


def _at_quantile(experiment: Experiment, share: float, time: Floats) -> Floats:
    """The means if every draw of the noise were at one quantile, without random pulses."""
    noises = [place for place, part in experiment.parts.items() if isinstance(part, Noise)]
    changes: dict[Place, Any] = {(*place, "autocorrelation"): 0.0 for place in noises}
    sharing = (
        place for place, part in experiment.parts.items() if place[-1:] == ("shared_noise",) and part is not None
    )
    changes |= dict.fromkeys(sharing, 1.0)
    steady = without_chance(experiment).with_parts(
        changes | {("forcing", "noise_scale"): experiment.forcing.noise_scale}
    )
    return _sample(steady, timeline(steady, lambda path, count: np.full((1, count), ndtri(share))), time)[0]


def _times(starts: Floats, periods: list[float]) -> Floats:
    """Both sides of every stop, so that a jump is drawn upright, and enough between for the seasons."""
    cycles = (starts[-1] - starts[0]) / min(periods, default=np.inf)
    between = np.linspace(starts[0], starts[-1], int(min(201 + 24 * cycles, _MOST_SAMPLES)))
    if len(starts) > _MOST_SAMPLES:
        return np.union1d(between, starts[:: len(starts) // _MOST_SAMPLES + 1])[:-1]
    before = starts[1:] - 1e-6 * np.diff(starts) if len(starts) < _MOST_POINTS else starts[-1:] - 1e-9
    times = np.union1d(between, np.append(starts, before))
    return times[times < starts[-1]]


def _sample(experiment: Experiment, segments: Timeline, time: Floats) -> tuple[Floats, Floats]:
    """The means and the sds (time, stressor)."""
    signals, starts, held = Signals(experiment), segments.starts[0], segments.held[0]
    within = np.searchsorted(starts, time, side="right") - 1
    levels = [signals(moment - starts[at], held[at]) for moment, at in zip(time, within, strict=True)]
    return np.array([now.mean for now in levels]), np.array([now.sd for now in levels])
