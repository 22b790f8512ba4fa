"""The catch of Ecosim's fleets and groups, which a report shows apart from the populations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from osiris.ensemble.doubts.traced import Traced
from osiris.ensemble.simulator import checked_system
from osiris.equations.timeline import Floats, quiet_timeline
from osiris.report import words
from osiris.report.run import reading
from osiris.report.run.reading import HIGH, LOW, MEDIAN
from osiris.schema.catches import catch_outputs, without_catches
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Forcing
from osiris.schema.web.ecosim import Catch
from osiris.store.reader import Run

_PAGE_VALUES, _FEWEST_TIMES, _MOST_TIMES = 200_000, 12, 600
_NOTABLE = 0.005


class Populations(Run):
    """A run without its catches, for reading in blocks."""

    def __init__(self, whole: Run) -> None:
        vars(self).update(vars(whole), _job=whole._job)
        self.nodes = without_catches(whole._job.scenarios[0].experiment.ecosystem, whole.nodes)
        self._whole, self._shape = whole, (*whole._shape[:-1], len(self.nodes))

    def _blocks(self, scenario: int = 0, units: str = "state") -> Iterator[tuple[slice, Floats]]:
        columns = reading.columns(self)
        return ((members, state[..., columns]) for members, state in self._whole._blocks(scenario, units))


@dataclass(frozen=True)
class Catches:
    """The items are the whole catch, then the fleets, then the groups. Arrays are (share, item), over the members."""

    names: list[str]
    fleets: int
    time: Floats
    bands: Floats
    """(share, time, item)"""
    usual: Floats
    """Without any forcing."""
    landed: Floats
    mean: Floats
    """A year, over the whole run."""
    change: Floats
    """At the end, over the same member's usual catch; NaN where that is 0."""
    versus: Floats
    """Likewise over its catch in the reference scenario."""


def _unforced(run: Run, scenario: int) -> Callable[[slice], Floats]:
    """Some members' outputs at the baseline, from their own catch links and from where a burn-in left them."""
    experiment = run._job.scenarios[scenario].experiment
    calm, links = Experiment(experiment.ecosystem, Forcing.model_validate({})), experiment.ecosystem.links
    places = {path: calm.places[path] for path in calm.uncertain}
    paths = [path for path, at in places.items() if at[1] == "links" and isinstance(links[int(at[2])], Catch)]
    traced, held = Traced(calm, paths), quiet_timeline(calm).held[0, 0]
    observe = traced.function(traced.nodes(traced.system.observe(0.0, traced.state, traced.held)))
    baseline = checked_system(calm).baseline
    nodes = [name for name in experiment.ecosystem.nodes if name in run.nodes]
    states, columns = [traced.system.states.index(name) for name in nodes], [run.nodes.index(name) for name in nodes]

    def outputs(members: slice) -> Floats:
        count, draws = members.stop - members.start, run._draws(scenario, members)
        state = np.tile(baseline, (count, 1))
        if run._settles:
            state[:, states] *= run._read("settled", scenario, members)[:, columns]
        values = np.reshape([draws[path] for path in paths], (len(paths), count))
        with np.errstate(all="ignore"):
            return observe(values, np.arange(count), np.tile(held, (count, 1)), 0.0, state).T

    return outputs


def catches(run: Run, scenario: int, reference: int | None, folder: Path) -> Catches | None:
    """None if nothing is fished, or no member succeeded."""
    ecosystem, sound = run._job.scenarios[scenario].experiment.ecosystem, run._succeeded(scenario)
    caught = catch_outputs(ecosystem)
    groups = [name for name in ecosystem.nodes if f"{name}.total_catch" in caught]
    if not groups or not sound.any():
        return None
    fleets = list(dict.fromkeys(link._fleet for link in ecosystem.links if isinstance(link, Catch)))
    owners, count = [*(f"fleet.{name}" for name in fleets), *groups], 1 + len(fleets) + len(groups)

    def items(outputs: Floats, part: str = "catch") -> Floats:
        each = outputs[..., [run.nodes.index(f"{owner}.{part}") for owner in owners]]
        return np.concatenate([each[..., len(fleets) :].sum(axis=-1, keepdims=True), each], axis=-1)

    def over(catch: Floats, other: Floats) -> Floats:
        return catch / np.where(other > 0, other, np.nan)

    def measures() -> Iterator[Floats]:
        """(member, row, item): the saved times, and then the five measures."""
        unforced, totals = _unforced(run, scenario), [run.nodes.index(f"{name}.total_catch") for name in groups]
        others = None if reference is None or reference == scenario else run._blocks(reference)
        for members, state in run._blocks(scenario):
            course, usual = items(state), items(unforced(members))
            other = items(next(others)[1][:, -1]) if others else usual * np.nan
            total = state[:, -1, totals] / (run.time[-1] - run.time[0])
            mean = np.hstack([total.sum(axis=1, keepdims=True), np.full((len(total), len(fleets)), np.nan), total])
            ends = usual, items(state[:, -1], "landings"), mean, over(course[:, -1], usual), over(course[:, -1], other)
            if sound[members].any():
                yield np.hstack([course, np.stack(ends, axis=1)])[sound[members]]

    table = reading.quantiles(measures(), (run.members, len(run.time) + 5, count), folder=folder)
    most = int(np.clip(_PAGE_VALUES // (5 * count * len(run._job.scenarios)), _FEWEST_TIMES, _MOST_TIMES))
    time, bands = reading.thin(run.time, table[:, :-5], most, reading.SIDES[:-1])
    return Catches(["the whole catch", *fleets, *groups], len(fleets), time, bands, *table[:, -5:].swapaxes(0, 1))


def _amount(value: float) -> str:
    if np.isnan(value):
        return "–"
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 1000 else words.number(value, 3)


def _change(share: float) -> str:
    return "–" if np.isnan(share) else words.change(share)


def _range(bands: Floats, say: Callable[[float], str]) -> str:
    low, high = say(bands[LOW]), say(bands[HIGH])
    return "–" if low == high else f"{low} to {high}"


def _said(change: Floats) -> str:
    within = _range(change, _change)
    return _change(change[MEDIAN]) + ("" if within == "–" else f" ({within})")


def tables(found: Catches, many: bool) -> dict[str, list[tuple[int, dict[str, str]]]]:
    """For fleets and for groups, each row with its item. The largest catch comes first."""
    year, end = words.number(found.time[-1]), found.bands[:, -1]
    order = np.argsort(-np.maximum(found.usual[MEDIAN], end[MEDIAN])[1:], kind="stable") + 1

    def row(kind: str, at: int) -> dict[str, str]:
        cells = {kind: found.names[at], "unforced": _amount(found.usual[MEDIAN, at])}
        cells[f"year {year}"] = _amount(end[MEDIAN, at])
        cells |= {"90% of members": _range(end[:, at], _amount)} if many else {}
        cells |= {"landed": _amount(found.landed[MEDIAN, at])}
        cells |= {"mean of the run": _amount(found.mean[MEDIAN, at])} if kind == "group" else {}
        cells |= {"change": _change(found.change[MEDIAN, at])}
        cells |= {"90% of changes": _range(found.change[:, at], _change)} if many else {}
        return cells | ({} if np.isnan(found.versus).all() else {"from reference": _said(found.versus[:, at])})

    return {
        "fleet": [(at, row("fleet", at)) for at in [0, *order.tolist()] if at <= found.fleets],
        "group": [(at, row("group", at)) for at in order.tolist() if at > found.fleets],
    }


def subtitles(found: Catches) -> list[str]:
    return [
        f"ends at {_amount(end)}" + ("" if np.isnan(change[MEDIAN]) else f" · {_said(change)}")
        for end, change in zip(found.bands[MEDIAN, -1], found.change.T, strict=True)
    ]


def sentences(found: Catches | None, many: bool) -> list[str]:
    """The whole catch, and the fleets whose catch changes most."""
    if not found:
        return []
    change, key = found.change, " (median, and the range of 90% of members)" * many
    said = f"The whole catch in year {words.number(found.time[-1])} is {_amount(found.bands[MEDIAN, -1, 0])} a year"
    lines = [said + ("." if np.isnan(change[MEDIAN, 0]) else f". Its change{key} is {_said(change[:, 0])}.")]
    fleets = sorted(range(1, 1 + found.fleets), key=lambda at: np.nan_to_num(change[MEDIAN, at], nan=1))
    losing = [at for at in fleets if change[MEDIAN, at] < 1 - _NOTABLE]
    gaining = [at for at in reversed(fleets) if change[MEDIAN, at] > 1 + _NOTABLE]
    for some, side in ((losing, "less"), (gaining, "more")):
        if some and len(fleets) > 1:
            named = words.listed([f"{found.names[at]} {_said(change[:, at])}" for at in some[:3]])
            tally = f"{len(some)} of {len(fleets)} fleets catch{'es' * (len(some) == 1)} {side}"
            lines.append(f"{tally}{', most of all' * (len(some) > 3)}: {named}.")
    return lines
