"""Doubts that the files raise before anything is run: seasons, units, and events at the start."""

import json
import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from osiris.ensemble.doubts.by_patch import path_of
from osiris.ensemble.doubts.wording import DRIFT, SEASONS, START, UNITS, Doubt, quoted, year
from osiris.equations import curves
from osiris.equations.capacity import chi_of, joints_of, remembering
from osiris.equations.signals import EVENT, Signals
from osiris.equations.summands import Summand, summands
from osiris.equations.timeline import Floats, events, quiet_timeline
from osiris.readers.series.temperatures import KELVIN, mistaken_scale
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Noise, Points, Seasonal
from osiris.schema.patches import in_patch, split
from osiris.schema.paths import matching
from osiris.schema.series import Series
from osiris.schema.values import is_uncertain

_LOOKS_A_YEAR = 48
_SHARE, _WIDEST_SHARE = "share of", 0.15
_TEMPERATURE = re.compile(r"temp|therm|heat|warm|kelvin|celsius|fahrenheit|°|^(sst|t|k|c|f|deg.*)$", re.IGNORECASE)


def seasons(experiment: Experiment) -> Iterator[Doubt]:
    ecosystem, cycles = experiment.ecosystem, dict[str, tuple[complex, bool]]()
    for term in summands(experiment):
        if term.field == "mean" and term.stressor not in ecosystem._seasonal and (wave := _wave(term, experiment)):
            before, adds = cycles.get(term.stressor, (0j, False))
            cycles[term.stressor] = before + wave, adds or not term.holds_seasons
    for name, (wave, adds) in cycles.items():
        if moved := _moved_by(ecosystem, name, abs(wave)):
            peak = round(np.angle(wave) / (2 * np.pi), 2) % 1
            field = json.dumps({"seasons": {"amplitude": float(f"{abs(wave):.3g}"), "peak": round(peak, 2)}})[1:-1]
            yield Doubt(
                SEASONS,
                f'the forcing gives "{name}" a yearly cycle that its baseline lacks, so from '
                f"{year(experiment.forcing.start)} every ordinary summer and winter disturbs {quoted(moved)}",
                f"If the ecosystem is used to these seasons, give the stressor {field}"
                + (", and take the cycle out of the forcing, which adds to it." if adds else "."),
                name,
            )


def _wave(term: Summand, experiment: Experiment) -> complex:
    """amplitude·exp(2πi·peak) of a signal's yearly cycle, or 0 if a cosine explains under 60% of what it does."""
    signal, forcing = term.signal, experiment.forcing
    if isinstance(signal, Seasonal):
        return complex(signal.amplitude * np.exp(2j * np.pi * signal.peak)) if abs(signal.period - 1) < 0.01 else 0j
    if isinstance(signal, Points):
        knots, values = np.transpose(np.array(signal.points, dtype=float))
    elif isinstance(signal, Series) and signal.samples:
        knots, values = np.array(signal.samples.time), np.array(signal.samples.value)
    else:
        return 0j
    first, last = max(forcing.start, knots[0]), min(forcing._end, knots[-1])
    years, inside = min(round(last - first), 1000), ((first <= knots) & (knots <= last)).sum()
    # One warm spell is no cycle, unless it is drawn month by month.
    if years < 1 or inside < max(2 * years - 1, 4 if years > 1 else 10):
        return 0j
    time = first + (np.arange(years * _LOOKS_A_YEAR) + 0.5) / _LOOKS_A_YEAR
    held = values[np.searchsorted(knots, time, side="right") - 1]
    by_year = (np.interp(time, knots, values) if term.slopes else held).reshape(years, -1)
    # Each year's own mean and the trend through them are no part of the cycle.
    trend = np.polyfit(np.arange(years), by_year.mean(axis=1), 1)[0] if years > 1 else 0
    swing = by_year - trend * np.arange(_LOOKS_A_YEAR) / _LOOKS_A_YEAR
    swing = (swing - swing.mean(axis=1, keepdims=True)).ravel()
    wave = complex(2 * np.mean(swing * np.exp(2j * np.pi * time)))
    return wave if abs(wave) ** 2 / 2 > 0.6 * swing.var() and _in_most_years(knots, first, years) else 0j


def _in_most_years(knots: Floats, first: float, years: int) -> bool:
    return bool(np.mean(np.histogram(knots, first - 1e-6 + np.arange(years + 1))[0] >= 2) > 0.5)


def _moved_by(ecosystem: Ecosystem, name: str, amplitude: float) -> list[str]:
    """The nodes whose response a cycle about the baseline moves by 1%, or whose influence by 1% a year."""
    stressor = ecosystem.stressors[name]
    low, high = (-np.inf if stressor.min is None else stressor.min), (np.inf if stressor.max is None else stressor.max)
    levels = np.clip(stressor.baseline + amplitude * np.linspace(-1, 1, 41), low, high)

    def departure(curve: Any) -> tuple[float, float]:
        with np.errstate(all="ignore"):
            values = curves.bind([curve], levels[[20]])(levels[:, np.newaxis])
        return np.abs(values - values[20]).max(), values[20, 0]

    moved = []
    for node, responses in ((node, item.responses) for node, item in ecosystem.nodes.items()):
        if name in responses and responses[name].weight != 0:
            change, normal = departure(responses[name])
            moved += [(-change / normal, node)]
    for link in ecosystem.links:
        if link._ends[0] == name and link._traits.curve:
            moved += [(-departure(link._traits.curve)[0] * abs(getattr(link, "strength", 1)), link._ends[1])]
    return [node for change, node in sorted(moved, key=lambda item: item[0]) if change < -0.01]


def units(experiment: Experiment) -> Iterator[Doubt]:
    """A series is judged as it is read."""
    for term in summands(experiment):
        if term.field != "mean" or term.is_departure or not isinstance(term.signal, float | Points):
            continue
        signal, stressor = term.signal, experiment.ecosystem.stressors[term.stressor]
        middle = float(np.median([value for _, value in signal.points]) if isinstance(signal, Points) else signal)
        baseline, known = float(stressor.baseline), bool(_TEMPERATURE.search(stressor.unit or term.stressor))
        if stressor.unit and not known:
            continue
        scales = mistaken_scale(middle, baseline)
        if scales and (known or abs(abs(middle - baseline) - KELVIN) < 5):
            remedy = f"add {KELVIN} to its values" if scales[2] > 0 else f"subtract {KELVIN} from its values"
        elif known and middle > baseline + 25 and abs((middle - 32) / 1.8 - baseline) < 5:
            scales, remedy = ("Fahrenheit", "Celsius", 0), "subtract 32 from its values and divide them by 1.8"
        else:
            continue
        yield Doubt(
            UNITS,
            f'the values that the forcing gives "{term.stressor}" from {year(experiment.forcing.start)}, about '
            f"{middle:.4g}, look like {scales[0]}, and the baseline, {baseline:g}, like {scales[1]}",
            f'If so, {remedy}, or give departures from the baseline as points with "relative": true.',
            term.stressor,
        )


def shares(experiment: Experiment) -> Iterator[Doubt]:
    """Values in ordinary units for a stressor that is a share of its baseline, or the reverse."""
    for at, (name, stressor) in enumerate(experiment.ecosystem.stressors.items()):
        if not (driver := experiment.forcing.stressors.get(name)) or not stressor.unit:
            continue
        start, is_share = year(experiment.forcing.start), stressor.unit.startswith(_SHARE)
        if driver.unit and driver.unit.startswith(_SHARE) != is_share:
            gist = f'from {start} the forcing gives "{name}" in the unit "{driver.unit}"'
        elif is_share and "kelvin" in stressor.unit and (moved := _farthest(experiment, at)) > _WIDEST_SHARE:
            gist = f'after {start} the forcing moves "{name}" by {moved:.2g}, which is some {288 * moved:.0f} degrees'
        else:
            continue
        remedy = "Choose a forcing that was made for this ecosystem, or convert its values."
        yield Doubt(UNITS, f'{gist}, and the ecosystem has it in the unit "{stressor.unit}"', remedy, name)


def _farthest(experiment: Experiment, at: int) -> float:
    """How far a stressor's mean gets from its baseline, at the stops."""
    signals, held = Signals(experiment), quiet_timeline(experiment).held[0]
    means = [signals(0.0, numbers).mean[at] for numbers in (*held[:: 1 + len(held) // 200], held[-1])]
    return float(np.abs(np.array(means) - signals.baseline.mean[at]).max())


def drift(experiment: Experiment) -> Iterator[Doubt]:
    ecosystem = experiment.ecosystem
    held = {term.stressor for term in summands(experiment) if isinstance(term.signal, Noise) and not term.slopes}
    shaken = {
        name: stressor
        for name in (remembering(ecosystem) if held else ())
        for between in joints_of(ecosystem, name)
        for stressor in sorted(held.intersection(between))
        if (chi := chi_of(ecosystem, name, *between)) != 0 or is_uncertain(chi)
    }
    if shaken:
        yield Doubt(
            DRIFT,
            f"under the cumulative rule, each jump in the noise of {quoted(shaken.values())} leaves a lasting mark on "
            f"the carrying capacity of {quoted(shaken)}, from {year(experiment.forcing.start)} on",
            'Give the noise "interpolation": "linear", as the authors of that rule do, or choose another rule.',
        )


def fired(experiment: Experiment) -> dict[int, Floats]:
    """The times at which each event fires at the medians, by its place among `events`."""
    (starts,), (held,) = quiet_timeline(experiment)
    number = held[:, EVENT] - len(experiment.ecosystem._periods)
    order = np.argsort(number, kind="stable")
    numbers, firsts = np.unique(number[order], return_index=True)
    count = len(events(experiment))
    return {
        int(at): times
        for at, times in zip(numbers, np.split(starts[order], firsts[1:]), strict=True)
        if 0 <= at < count
    }


def starting_events(experiment: Experiment, settings: Collection[str]) -> Iterator[Doubt]:
    """An event that is written for the start is meant, unless something says that this run continues another."""
    every, start, names = events(experiment), experiment.forcing.start, list[str]()
    web = experiment.ecosystem

    def is_carried(name: str) -> bool:
        everywhere = [] if split(name, web.patches)[1] else [in_patch(name, patch) for patch in web.patches or ()]
        paths = {path_of(web, node, "initial"): None for node in everywhere or [name]}
        return any(matching(pattern, paths) for pattern in settings)

    for at, times in fired(experiment).items() if every else ():
        event = every[at]
        if abs(times[0] - start) > 1e-8 or event.set is not None or event.multiply == 1 or event.add == 0:
            continue
        nodes = [event.node] if event.node else list(event.formulas or ())
        began_earlier = event.time is not None and event.time < start - 1e-8
        shared = at < len(experiment.ecosystem.events)
        if began_earlier or (start != 0 and (shared or any(map(is_carried, nodes)))):
            names += nodes
    if names:
        yield Doubt(
            START,
            f"an event changes {quoted(names)} in {year(start)}, before the first state is saved",
            'A run that ended then has had it too, so if "initial" comes from such a run, it acts twice. In that case '
            'move the event\'s "time" to its next turn, or give the state from before the event.',
        )
