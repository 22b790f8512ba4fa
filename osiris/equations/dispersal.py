"""Movement between patches, which makes and loses nothing.

A route between a and b takes D·rate·H·n from each end, where H is the harmonic mean of their sizes w. A current
takes D·rate·w·n from its source. A state changes by what arrives and leaves, over its patch's w. The size is the area,
times the node's biomass there where its state is a share of that.
"""

from collections.abc import Iterator, Sequence
from functools import cache, reduce
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from osiris.equations.arrays import Array, absent, indices, total, vector
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.patches import area_shares

_SLIVER = 1e-12
"""A patch with no area is this share of the whole where its size divides."""


class Ways(NamedTuple):
    """Each is one node on one route, in one direction."""

    source: Array
    target: Array
    leaving: Array
    """The source's loss, per head and year."""
    arriving: Array
    """The target's gain, in its own state, per unit of the source's and year."""


class _Population(NamedTuple):
    """Patches that all reach each other."""

    patches: tuple[int, ...]
    upstream: tuple[int, ...]
    """The populations that send to it, which come before it."""
    heir: int | None
    """A patch at the end of the currents that leave it."""


@cache
def _populations(count: int, ways: frozenset[tuple[int, int]]) -> list[_Population]:
    reach = np.eye(count, dtype=bool)
    for way in ways:
        reach[way] = True
    for via in range(count):
        reach |= reach[:, [via]] & reach[via]
    home = [tuple(np.flatnonzero(row).tolist()) for row in reach & reach.T]
    senders = {own: {home[a] for a, b in ways if b in own and a not in own} for own in home}
    order = list(TopologicalSorter({own: sorted(found) for own, found in senders.items()}).static_order())
    ends = [next(other for other in reversed(order) if reach[own[0], other[0]]) for own in order]
    return [
        _Population(own, tuple(sorted(map(order.index, senders[own]))), None if end == own else end[0])
        for own, end in zip(order, ends, strict=True)
    ]


class Dispersal:
    """For an ecosystem that is `unfolded`, and the `whole` as it was written."""

    def __init__(self, unfolded: Ecosystem, whole: Ecosystem) -> None:
        patches, nodes = list(whole.patches or ()), list(unfolded.nodes.values())
        self._count, self._each = len(nodes), len(whole.nodes)
        self._places = np.arange(len(nodes)).reshape(len(patches), -1).T
        self.areas = vector(area_shares(whole.patches or {}))
        worth = vector(node.biomass if node._traits.is_share and node.biomass is not None else 1.0 for node in nodes)
        self._sizes = self.areas[np.arange(len(nodes)) // self._each] * worth
        self._kind = np.arange(len(nodes)) % self._each
        self.weights = self._sizes / total(self._kind, self._sizes, self._each)[self._kind]
        """Of each node of each patch, in that node's mean."""

        def field(name: str) -> list[Any]:
            return [0.0 if getattr(node, name) is None else getattr(node, name) for node in nodes]

        moving = np.array([not absent(pace) for pace in field("dispersal")])
        self._pace, self._seeking = vector(field("dispersal")), vector(field("habitat_seeking"))
        self._seeks = np.array([not absent(strength) for strength in field("habitat_seeking")])
        routes = [route for route in whole.routes or () if not absent(route.rate)]
        ends = [([patches.index(name) for name in route._ends], route) for route in routes]
        mixing = [(*way, route.rate) for both, route in ends if route.between for way in (both, both[::-1])]
        self._mixing = self._ways(mixing, moving, harmonic=True)
        self._currents = self._ways([(*way, route.rate) for way, route in ends if not route.between], moving)
        self._outflows = [total(ways.source, ways.leaving, len(nodes)) for ways in (self._mixing, self._currents)]
        self._join([node._traits for node in nodes])

    def _ways(self, routes: Sequence[tuple[Any, ...]], moving: Array, harmonic: bool = False) -> Ways:
        route, kind = np.divmod(np.arange(len(routes) * self._each), self._each)
        source, target = (self._places[kind, indices(item[end] for item in routes)[route]] for end in (0, 1))
        route, source, target = (part[moving[source]] for part in (route, source, target))
        pace, here, there = (
            self._pace[source] * vector(rate for *_, rate in routes)[route],
            self.weights[source],
            self.weights[target],
        )
        if not harmonic:
            return Ways(source, target, pace, pace * here / np.maximum(there, _SLIVER))
        pace = 2 * pace / np.maximum(here + there, _SLIVER)
        return Ways(source, target, pace * there, pace * here)

    def _mobility(self, k: Array) -> Array:
        """exp(s·(1 − k)), the factor on how fast a node leaves by its own means."""
        return np.where(self._seeks, np.exp(self._seeking * (1 - k)), 1.0) if self._seeks.any() else np.ones(len(k))

    def flows(self, n: Array, k: Array) -> Array:
        rate = np.zeros(self._count)
        both = zip((self._mixing, self._currents), self._outflows, (self._mobility(k) * n, n), strict=True)
        for ways, outflow, amount in both:
            if len(ways.source):
                rate = rate + total(ways.target, ways.arriving * amount[ways.source], self._count) - outflow * amount
        return rate

    def outflows(self, k: Array) -> Array:
        """What leaves each node's patch, per head and year."""
        return self._outflows[0] * self._mobility(k) + self._outflows[1]

    def ways(self, k: Array) -> Ways:
        """All of them, at one moment."""
        source, target, *rates = self._mixing
        mixing = source, target, *(rate * self._mobility(k)[source] for rate in rates)
        return Ways(*(np.concatenate(parts) for parts in zip(mixing, self._currents, strict=True)))

    def _linked(self) -> Iterator[tuple[Array, list[_Population]]]:
        """For each node that moves, its places and its populations."""
        ways: dict[int, set[tuple[int, int]]] = {}
        for source, target, *_ in (self._mixing, self._currents):
            for a, b in zip(source.tolist(), target.tolist(), strict=True):
                ways.setdefault(a % self._each, set()).add((a // self._each, b // self._each))
        for kind, own in sorted(ways.items()):
            yield self._places[kind], _populations(self._places.shape[1], frozenset(own))

    def _join(self, traits: Sequence[Any]) -> None:
        """Number the populations of the living nodes that move."""
        population, upstream, heirs = np.full(self._count, -1), list[set[int]](), []
        for places, populations in (item for item in self._linked() if traits[item[0][0]].lives):
            first = len(upstream)
            for own in populations:
                population[places[list(own.patches)]] = len(upstream)
                upstream.append({len(upstream)}.union(*(upstream[first + at] for at in own.upstream)))
                heirs += [(places[at], places[own.heir]) for at in own.patches if own.heir is not None]
        self._members = np.flatnonzero(population >= 0)
        self._population, self._dying, self._heirs = (
            population[self._members],
            *np.array(heirs, np.intp).reshape(-1, 2).T,
        )
        depth = max(map(len, upstream), default=0)
        self._upstream = np.array([sorted(own) + [max(own)] * (depth - len(own)) for own in upstream], np.intp).T
        self._baseline = vector(item.baseline for item in traits)[self._members]
        weights = np.maximum(self.weights[self._members], _SLIVER**2)
        self._in_population = weights / total(self._population, weights, len(upstream))[self._population]
        self._moves = (total(self._kind, self._pace, self._each) > 0)[self._kind]

    def reaching(self, flags: Array) -> Array:
        """Flags of states, which hold for a node that moves in every patch if they do in any."""
        flags = flags.copy()
        for places, _ in self._linked():
            flags[places] = flags[places].any()
        return flags

    def presence(self, n: Array) -> Array:
        """A node that moves is as rare as the commonest population from which it can reach its patch.

        Judged patch by patch, the first migrants would be too few to live.
        """
        if not len(at := self._members):
            return n
        means = total(self._population, self._in_population / self._baseline * n[at], self._upstream.shape[1])
        most = reduce(np.maximum, (means[row] for row in self._upstream))[self._population] * self._baseline
        source = np.arange(len(n))
        source[at] = len(n) + np.arange(len(at))
        return vector([n, np.where(self._moves[at], most, n[at])])[source]

    def bequeathed(self, dying: Array, n: Array) -> Array:
        """The last of a population that a current has drained goes where the rest went."""
        if not len(at := self._dying):
            return n
        share = np.where(self._moves[at], self.weights[at] / np.maximum(self.weights[self._heirs], _SLIVER), 0.0)
        return n + total(self._heirs, np.where(dying[at], share * n[at], 0.0), len(n))
