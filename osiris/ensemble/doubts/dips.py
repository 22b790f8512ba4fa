"""Where a node's carrying capacity k comes near 0.

k does not depend on the state, so this needs no saved times. Interval arithmetic clears whole stretches of a run for
a whole batch, and only what it cannot clear is searched member by member, by halving.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris.engine.graph.enclosures import Enclosure, Interval
from osiris.ensemble.doubts.traced import NUMBERS_AT_ONCE, Traced
from osiris.equations.timeline import Floats, Timeline

NEAR_ZERO = 0.05
_BRIEFEST = 2**-10
"""Years. A stretch is halved no further than this, or than a millionth of its segment."""

Stretch = np.dtype([("member", np.intp), ("segment", np.intp), ("first", float), ("last", float)])
"""Its times count from its segment's start."""
Stretches = NDArray[Any]


class _Boxes(NamedTuple):
    """The low and high ends of the values (path, member) and of the held numbers (member or 1, segment, number)."""

    values: Interval
    held: Interval
    lengths: Floats

    def bounds(self, k: Enclosure, stretches: Stretches, first: Floats, last: Floats) -> Interval:
        member, segment, count = stretches["member"], stretches["segment"], len(self.values[0])

        def end(values: Floats, held: Floats, elapsed: Floats) -> Floats:
            row, table = member if len(held) > 1 else 0, np.empty((len(k.used), len(stretches)))
            for place, at in enumerate(k.used):
                if at < count:
                    table[place] = values[at, member]
                else:
                    table[place] = held[row, segment, at - count] if at - count < held.shape[2] else elapsed
            return table

        return k(end(self.values[0], self.held[0], first), end(self.values[1], self.held[1], last))

    def whole(self, members: Any, segments: Any) -> Stretches:
        stretches = np.zeros(len(members) * len(segments), Stretch)
        stretches["member"], stretches["segment"] = np.repeat(members, len(segments)), np.tile(segments, len(members))
        stretches["last"] = self.length(stretches)
        return stretches[stretches["last"] >= 0]

    def length(self, stretches: Stretches) -> Floats:
        return self.lengths[stretches["member"] if len(self.lengths) > 1 else 0, stretches["segment"]]

    def can_halve(self, stretches: Stretches) -> Any:
        return stretches["last"] - stretches["first"] > np.maximum(_BRIEFEST, 1e-6 * self.length(stretches))


def middles(stretches: Stretches) -> Floats:
    return np.asarray((stretches["first"] + stretches["last"]) / 2)


def _halving(k: Enclosure, stretches: Stretches, unsettled: Callable[[Stretches], Stretches]) -> None:
    """Halve what is `unsettled` until nothing is. Depth first, so that few stretches wait at any time."""
    waiting, most = [stretches], max(16, NUMBERS_AT_ONCE // 4 // k.size)
    while waiting:
        if len(some := waiting.pop()) > most:
            waiting.append(some[most:])
        if len(some) and len(left := unsettled(some[:most])):
            halves = np.repeat(left, 2)
            halves["last"][::2] = halves["first"][1::2] = middles(left)
            waiting.append(halves)


class Dips:
    """`nodes` are the places of those to look at."""

    def __init__(self, traced: Traced, nodes: list[int]) -> None:
        capacities = traced.nodes(traced.system.at(traced.elapsed, traced.state, traced.held).k)
        self._nodes, self._stepped = nodes, bool(traced.system.step)
        self._all = Enclosure(traced.graph, traced.inputs, [capacities[node] for node in nodes])
        self._one = cache(lambda node: Enclosure(traced.graph, traced.inputs, [capacities[node]]))
        self._read = self._all.used[self._all.used < len(traced.nodes(traced.parameters))]
        self._known: tuple[Any, ...] = (None,)

    def _boxes(self, values: Floats, timeline: Timeline) -> _Boxes:
        """A segment that lasts no time gets the length −1. A fixed step sees only the conditions at its start."""
        lengths = np.diff(timeline.starts, axis=1, append=timeline.starts[:, -1:])
        lengths = np.where(lengths > 0, 0 if self._stepped else lengths, -1)
        return _Boxes((values, values), (timeline.held, timeline.held), lengths)

    def _doubtful(self, values: Floats, timeline: Timeline) -> dict[int, Stretches]:
        """For each node, the stretches in which some member's k may be near 0."""
        read = values[self._read]
        low, high, known = read.min(axis=1), read.max(axis=1), self._known
        if known[0] is timeline.held and (known[1] <= low).all() and (high <= known[2]).all():
            return dict(known[3])
        # A little room lets the next batches share this answer.
        ends = np.zeros((2, len(values), 1))
        ends[:, self._read, 0] = low, high = low - (high - low) / 20, high + (high - low) / 20
        held = timeline.held.min(axis=0, keepdims=True), timeline.held.max(axis=0, keepdims=True)
        hull = _Boxes((ends[0], ends[1]), held, self._boxes(values, timeline).lengths.max(axis=0, keepdims=True))
        found: dict[int, list[Stretches]] = {}

        def unsettled(some: Stretches) -> Stretches:
            unclear = ~(hull.bounds(self._all, some, some["first"], some["last"])[0] >= NEAR_ZERO)
            some, unclear = some[unclear.any(axis=0)], unclear[:, unclear.any(axis=0)]
            if not len(some):
                return some
            near = ~(hull.bounds(self._all, some, some["last"], some["last"])[0] >= NEAR_ZERO).all(axis=0)
            for row in np.flatnonzero(unclear[:, near].any(axis=1)):
                found.setdefault(self._nodes[row], []).append(some[near & unclear[row]])
            return some[~near & hull.can_halve(some)]

        _halving(self._all, hull.whole([0], np.arange(hull.lengths.shape[1])), unsettled)
        doubtful = {node: np.concatenate(found[node]) for node in sorted(found)}
        self._known = timeline.held, low, high, doubtful
        return doubtful

    def members(self, values: Floats, timeline: Timeline) -> NDArray[np.bool_]:
        """Which members have a k near 0 at some time."""
        dipping = np.zeros(values.shape[1], dtype=bool)
        for node, doubtful in self._doubtful(values, timeline).items():
            k, boxes = self._one(node), self._boxes(values, timeline)

            def unsettled(some: Stretches, k: Enclosure = k, boxes: _Boxes = boxes) -> Stretches:
                if len(some := some[~dipping[some["member"]]]):
                    some = some[~(boxes.bounds(k, some, some["first"], some["last"])[0][0] >= NEAR_ZERO)]
                if len(some):
                    dipping[some["member"][boxes.bounds(k, some, some["last"], some["last"])[0][0] < NEAR_ZERO]] = 1
                return some[boxes.can_halve(some)]

            for members in np.array_split(np.flatnonzero(~dipping), 1 + len(dipping) * len(doubtful) // 2**18):
                if len(timeline.starts) > 1:
                    stretches = boxes.whole(members, np.unique(doubtful["segment"]))
                else:
                    stretches = np.tile(doubtful, len(members))
                    stretches["member"] = np.repeat(members, len(doubtful))
                _halving(k, stretches, unsettled)
        return dipping

    def stretches(self, values: Floats, timeline: Timeline) -> Iterator[tuple[int, Stretches]]:
        """Each node with its dips, in order, cut into stretches in which k changes by less than a factor of two."""
        boxes = self._boxes(values, timeline)
        for node, doubtful in self._doubtful(values, timeline).items():
            k, found = self._one(node), [np.zeros(0, Stretch)]

            def unsettled(some: Stretches, k: Enclosure = k, found: list[Stretches] = found) -> Stretches:
                (low,), (high,) = boxes.bounds(k, some, some["first"], some["last"])
                near, even = ~(low >= NEAR_ZERO), (high < 2 * low + 1e-9) | ~boxes.can_halve(some)
                found.append(some[near & even & np.isfinite(high)])
                return some[near & ~even]

            _halving(k, boxes.whole(np.arange(values.shape[1]), np.unique(doubtful["segment"])), unsettled)
            if len(dips := np.concatenate(found)):
                yield node, dips[np.lexsort((dips["first"], dips["segment"], dips["member"]))]
