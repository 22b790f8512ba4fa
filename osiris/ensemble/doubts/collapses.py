"""A node that k near 0 lowers far faster than its own rates allow.

The members whose k dips are run again and looked at within their dips, so the verdict rests on their true states.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris.ensemble.doubts.by_patch import folded, has_area
from osiris.ensemble.doubts.dips import NEAR_ZERO, Dips, Stretches, middles
from osiris.ensemble.doubts.traced import NUMBERS_AT_ONCE, Traced, noticeable, states_of
from osiris.ensemble.doubts.wording import COLLAPSE, Doubt, likewise, year
from osiris.ensemble.simulator import Simulator
from osiris.equations.system import System
from osiris.equations.timeline import Floats, Timeline, quiet_timeline, rounded

_FAR_FASTER = 20
_LOSS = 0.2
_LOOSE = 1000
"""A decline_max of so many times a node's own pace holds nothing back."""
_GROUP, _MOST_STRETCHES = 128, 10**6
_DEAR = 200_000
"""Members × stops × nodes and links. Past this a second look is a wait, and ends once it has a fair sample."""
_SAMPLE = 24
"""So many that all fall are a fair sample, and so are twice as many of which a quarter do."""


class Fall(NamedTuple):
    time: float
    member: int
    k: float
    before: float
    after: float


def _own(system: System, elapsed: Any, state: Any, held: Any, k: float | None = None) -> Any:
    """R, as it is or as it would be if every node had this `k`."""
    now = system.at(elapsed, state, held)
    if k is not None:
        now.k = np.full(len(now.n), k)
    return system._flows(now, system._own_terms, np.zeros(system.size))


def _pace(system: System, elapsed: Any, held: Any) -> Any:
    """A node's own rate per head at baseline: what it loses if k is halved, or else its growth. A logistic one's r."""
    usual, halved = (_own(system, elapsed, system.baseline, held, k) / system.baseline for k in (1.0, 0.5))
    return np.maximum(np.abs(usual), np.abs(usual - halved))


def exposed(simulator: Simulator) -> list[int]:
    """The places of the populations that have a k, and no decline_max that holds them."""
    system, counts = simulator.system, has_area(simulator)
    ecosystem, places = system.experiment.ecosystem, []
    with np.errstate(all="ignore"):
        pace = _pace(system, 0.0, quiet_timeline(simulator.experiment).held[0, 0])
    for at, node in enumerate(ecosystem.nodes.values()):
        brake = node._decline_max(ecosystem)
        unheld = not node._traits.starves and (brake is None or brake > _LOOSE * pace[at])
        if system.living[at] and node.responses and unheld and counts[at]:
            places.append(at)
    return places


class Collapses:
    def __init__(self, simulator: Simulator, traced: Traced, dips: Dips) -> None:
        self._simulator, self._dips = simulator, dips
        system, moment = traced.system, (traced.elapsed, traced.state, traced.held)
        lost = (_own(system, *moment, 1.0) - _own(system, *moment)) / traced.state
        columns = system.at(*moment).k, lost, _pace(system, traced.elapsed, traced.held), system.baseline
        table = [traced.nodes(column) for column in columns]
        self._terms = cache(lambda node: traced.function([column[node] for column in table]))
        self.examined = self.fallen = 0
        self._counts: dict[int, int] = {}
        self._first: dict[int, Fall] = {}

    def examine(self, values: Floats, members: NDArray[np.intp]) -> None:
        """Look at as many of these members, in order, as a fixed amount of work allows."""
        # Noise is drawn for every member between a group's first and last.
        blocks = np.split(np.arange(len(members)), np.flatnonzero(np.diff(members // 4096)) + 1)
        experiment, system = self._simulator.experiment, self._simulator.system
        terms = system.size * (1 + len(experiment.ecosystem.links) / len(experiment.ecosystem.nodes))
        each = terms * quiet_timeline(experiment).starts.shape[1]
        work, size = 0, min(_GROUP if _GROUP * each < _DEAR else _SAMPLE, max(8, self._simulator.batch_size))
        for group in (block[first : first + size] for block in blocks for first in range(0, len(block), size)):
            timeline = self._simulator._timeline(values[:, group], members[group])
            dips = dict(self._dips.stretches(values[:, group], timeline))
            falls = list(self._falls(values[:, group], members[group], timeline, dips))
            for node, _, fall in falls:
                self._counts[node] = self._counts.get(node, 0) + 1
                self._first[node] = min(self._first.get(node, fall), fall)
            self.examined += len(group)
            self.fallen += len({row for _, row, _ in falls})
            sampled = self.examined * each > _DEAR and self.examined * self.fallen >= _SAMPLE**2
            if (work := work + sum(map(len, dips.values()))) > _MOST_STRETCHES or sampled:
                return

    def _span(self, timeline: Timeline, dips: Stretches) -> Floats:
        """When each stretch begins and ends. It ends just before any event there."""
        starts = timeline.starts[dips["member"] if len(timeline.starts) > 1 else 0, dips["segment"]]
        if self._simulator.system.step:
            ends = timeline.starts[dips["member"] if len(timeline.starts) > 1 else 0, dips["segment"] + 1]
            return rounded([starts, ends])
        return rounded([starts + dips["first"], starts + np.maximum(dips["last"] - 2e-9, dips["first"])])

    def _falls(
        self, values: Floats, members: NDArray[np.intp], timeline: Timeline, dips: dict[int, Stretches]
    ) -> Iterator[tuple[int, int, Fall]]:
        """The first fall of each node in each member, with the member's row."""
        spans = {node: self._span(timeline, found) for node, found in dips.items() if len(found)}
        if not spans:
            return
        times = np.unique(np.hstack(list(spans.values())))
        rows = np.unique(np.concatenate([found["member"] for found in dips.values()]))
        if len(rows) > 1 and len(rows) * len(times) * len(self._simulator.system.outputs) > 4 * NUMBERS_AT_ONCE:
            for half in np.array_split(rows, 2):
                some = {node: found[np.isin(found["member"], half)] for node, found in dips.items()}
                yield from self._falls(values, members, timeline, some)
            return
        saved = self._simulator.glancing(times)(values[:, rows], members[rows]).state
        for node, span in spans.items():
            found, (begins, ends) = dips[node], np.searchsorted(times, span)
            row, column = np.searchsorted(rows, found["member"]), self._simulator.system.outputs.index(self._name(node))
            before, after = saved[row, begins, column], saved[row, ends, column]
            apart = (np.diff(row, prepend=-1) != 0) | (span[0] > np.roll(span[1], 1) + 1e-8)
            falling = np.flatnonzero((after < before) & (before >= noticeable(self._simulator.system)[node]))
            if not len(falling):
                continue
            found, dip, before, after = found[falling], np.cumsum(apart)[falling], before[falling], after[falling]
            held = timeline.held[found["member"] if len(timeline.held) > 1 else 0, found["segment"]]
            states = states_of(self._simulator.system, saved[row[falling], begins[falling]])
            k, rate, pace, baseline = self._terms(node)(values, found["member"], held, middles(found), states)
            blamed = _blamed(before, after, rate, pace, np.diff(span[:, falling], axis=0)[0]) * (k < NEAR_ZERO)
            guilty = np.flatnonzero((blamed > 0) & (np.bincount(dip, blamed)[dip] > -np.log(1 - _LOSS)))
            for first in guilty[np.unique(found["member"][guilty], return_index=True)[1]]:
                own, at = np.flatnonzero(np.cumsum(apart) == dip[first]), int(found["member"][first])
                lowest = saved[row[own], ends[own], column].min() / baseline[first]
                facts = k[dip == dip[first]].min(), before[first] / baseline[first], lowest
                yield node, at, Fall(span[0, falling[first]], int(members[at]), *facts)

    def _name(self, node: int) -> str:
        return self._simulator.system.states[node]

    def doubt(self, share: str, ensemble: bool) -> Doubt:
        """It tells of the node that falls in most members, where that falls first."""
        order = sorted(self._counts, key=lambda node: (-self._counts[node], round(self._first[node].time, 2), node))
        names, fall = folded(map(self._name, order), self._simulator.experiment.ecosystem), self._first[order[0]]
        web = self._simulator.system.experiment.ecosystem
        brake = web.nodes[self._name(order[0])]._decline_max(web)
        where = f' in "{self._name(order[0])}"' * (names[0] != self._name(order[0]))
        end = f"to {fall.after:.2g}" if fall.after else "to extinction"
        remedy = 'Give it a "decline_max"' if brake is None else f'Lower its "decline_max" from {brake:g}'
        shared = " One on the ecosystem serves all its nodes." * (len(names) > 1)
        return Doubt(
            COLLAPSE,
            f'"{names[0]}" falls far faster than its own rates allow{likewise(names, "do")}, '
            f"first in {year(fall.time)}{share}",
            f"{f'In member {fall.member} its' if ensemble else 'Its'} carrying capacity k{where} drops to "
            f"{round(fall.k, 4):.2g} then, and it goes from {fall.before:.2g} of its baseline {end}. "
            f"{remedy}, the fastest rate per year at which it can die off, or keep its responses away from 0.{shared}",
        )


def _blamed(before: Floats, after: Floats, rate: Floats, pace: Floats, duration: Floats) -> Floats:
    """The part of ln(before/after) that k caused at a far faster rate than the node's pace.

    The `rate` per head that k costs falls in step with the node, as a logistic node's does.
    """
    with np.errstate(all="ignore"):
        limits = np.log(before / after), np.log1p(rate * duration), np.log(rate / (_FAR_FASTER * pace))
        return np.asarray(np.nan_to_num(np.clip(np.min(limits, axis=0), 0, 100)))
