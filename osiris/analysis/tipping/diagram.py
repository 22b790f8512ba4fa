"""All the branches that can be found along an axis, and the points on them."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from osiris.analysis.tipping.axis import Axis
from osiris.analysis.tipping.continuation import MOST_FOLDS, Follower, Point, Segment, lies_on
from osiris.analysis.tipping.equilibria import Equations
from osiris.analysis.tipping.populations import LOST
from osiris.analysis.tipping.quotients import EDGE
from osiris.analysis.tipping.rest import Rest
from osiris.equations.timeline import Floats

MOST_BRANCHES = 40
_NUDGE = 1e-3
_SMALL = 8
"""A model with up to so many nodes is searched more widely."""


def _abundant(equations: Equations) -> Floats:
    return np.where(equations.populations.is_mix, 0, np.minimum(equations.initial + 3, equations.high[:-1] - 1e-3))


def starts(equations: Equations) -> list[Floats]:
    """Where the search for equilibria begins: the initial state, and rare and abundant ones, at five places."""
    initial, floored = equations.initial, equations.low[:-1] > -np.inf
    rare, is_mix = np.where(floored, 1e-3, -3.0), equations.populations.is_mix
    states = [initial, np.where(is_mix, 0, rare), _abundant(equations)]
    # In a small model each node also starts rare alone, which finds the states in which a rival excludes it.
    if 1 < equations.size <= _SMALL:
        states += [np.where(np.arange(equations.size) == node, rare, initial) for node in range(equations.size)]
        # The first patch is rare where all the others are common beside it.
        leads = equations.populations.lead
        states += [np.where(is_mix & (leads == lead), 3.0, initial) for lead in np.unique(leads[is_mix])]
    # Bifurcations often lie at round shares of the axis, and a start on one would not know its branch.
    usual = equations.axis.share(equations.axis.usual)
    places = [usual] * (0 < usual < 1) + [0, 1, 0.2617, 0.5093, 0.7561]
    origins = [np.append(state, place) for state in states for place in places]
    # A stock counted in tonnes that starts at 1 would otherwise never be lifted over its Allee threshold.
    lifts = (8, 14, 22) if equations.any_size.any() else ()
    return origins + [np.append(initial + lift * equations.any_size, end) for lift in lifts for end in (0, 1)]


def few_starts(equations: Equations) -> list[Floats]:
    """Where a member's search begins, beside the branches of the medians."""
    states = [equations.initial, *([_abundant(equations)] if equations.size <= _SMALL else [])]
    return [np.append(state, end) for state in states for end in (0, 1)]


class Diagram:
    def __init__(self, equations: Equations, stride: float) -> None:
        self.equations, self._follower = equations, Follower(equations, stride)
        self.segments: list[Segment] = []
        self.points: list[tuple[Point, Rest | None]] = []
        """Each with the stable equilibrium found beyond it, where the branch turns back."""
        self.seeds: list[Floats] = []
        self.broken: list[float] = []
        self._bounds: dict[float, float] = {}
        """From the place at which a state was pinned, to that at which it truly meets its bound."""

    @property
    def full(self) -> bool:
        return len(self.seeds) >= MOST_BRANCHES or sum(point.kind == "fold" for point, _ in self.points) >= MOST_FOLDS

    def explore(self, origins: Iterable[Floats]) -> None:
        """Follow every branch that settling from `origins` leads to."""
        for origin in origins:
            settled = [self.equations.settle(origin, flowing) for flowing in (True, False)]
            waiting = deque(rest for rest in settled if rest)
            while waiting and not self.full:
                seed = waiting.popleft()
                if seed.escapes.max() <= 0 and not lies_on(self.equations, seed, self.segments):
                    waiting += self._add(seed)
        self.points.sort(key=lambda pair: pair[0].place)

    def saddles(self) -> Iterator[Floats]:
        """Origins between the states that are stable at one place. The branch that parts them may join neither."""
        for low, high in self.hysteresis():
            place = self.equations.axis.share(0.5093 * low + 0.4907 * high)
            states = [s.start for s in self.segments if s.stable and (s.start[-1] < place) != (s.end[-1] < place)]
            for first, second in pairwise(states):
                for share in np.arange(1, 8) / 8:
                    yield np.append((first + share * (second - first))[:-1], place)

    def _add(self, seed: Rest) -> list[Rest]:
        """Follow a branch both ways, and give the equilibria on others that it leads to."""
        self.seeds.append(seed.y)
        leads: list[Rest | None] = []
        heading, first = seed.flattest()[0], len(self.segments)
        for sign in (1, -1):
            branch = self._follower.follow(seed, sign * heading)
            backwards = [Segment(s.end, s.start, *s[2:]) for s in reversed(branch.segments)]
            self.segments[first:first] = branch.segments if sign > 0 else backwards
            leads += branch.offshoots
            for point in [*branch.points, *self._losses(branch.segments)]:
                self._bounds[round(point.rest.y[-1], 9)] = float(np.clip(point.place, 0, 1))
                known = any(_same(point, other) for other, _ in self.points)
                if not known and not _trivial(point, self.equations.axis):
                    landing = self._beyond(point.rest, point.beyond) if point.beyond and point.stable else None
                    self.points.append((point, landing if landing and landing.stable else None))
                    leads.append(landing)
            if branch.broken:
                # One that runs off to infinity at an end of the axis has hidden nothing.
                if _inner(place := float(branch.broken.y[-1])) or abs(place - seed.y[-1]) < 1e-5:
                    self.broken.append(place)
                leads += [self._beyond(branch.broken, side) for side in (1, -1)]
            if branch.closed:
                break
        return [rest for rest in leads if rest]

    def _losses(self, segments: list[Segment]) -> Iterator[Point]:
        """Where patches that no migrants reach lose their part of a population, which lives on in the others."""
        equations, populations = self.equations, self.equations.populations
        for start, end, own, stable in segments if populations.parts else ():
            pins, shares = np.frombuffer(own, np.int8), [populations.shares(y[:-1]) for y in (start, end)]
            for part in (part for part in populations.parts if not pins[populations.lead[part[0]]]):
                before, after = (np.log(each[part].max() / LOST) for each in shares)
                y = start + (end - start) * before / (before - after)
                # Where a rate of dispersal or a share is 0, at an end of the axis, a patch is only cut off.
                if before * after < 0 and 1e-3 < y[-1] < 1 - 1e-3:
                    onward, rest = (after < before) == (end[-1] > start[-1]), equations.at(y, pins)
                    yield Point("transcritical", rest, y[-1], part[0], bool(onward), stable, name=equations.label(part))

    def _beyond(self, rest: Rest, side: int) -> Rest | None:
        return self.equations.settle(np.append(rest.y[:-1], rest.y[-1] + side * _NUDGE))

    def described_points(self, stable: bool = True) -> list[dict[str, Any]]:
        """Those that a stable equilibrium meets, or else the others."""
        equations, axis = self.equations, self.equations.axis

        points = [
            {
                "kind": point.kind,
                "value": float(axis.value(point.place)),
                "node": point.name or equations.leader(point.node, point.rest, landing),
                "direction": axis.direction(point.onward),
                "period": _period(point.rest) if point.kind == "hopf" else None,
                "state": equations.named(point.rest.y, point.rest.pins),
                "after": equations.named(landing.y, landing.pins) if landing else None,
            }
            for point, landing in self.points
            if point.stable == stable
        ]
        return _once_for_all_patches(points, equations) if equations.totals else points

    def described_branches(self, nodes: list[str]) -> list[dict[str, Any]]:
        """Unbroken curves, each stable or unstable throughout."""
        curves: list[list[Segment]] = []
        for segment in self.segments:
            last = curves[-1][-1] if curves else None
            if last and last.stable == segment.stable and np.abs(last.end - segment.start).max() < 1e-8:
                curves[-1].append(segment)
            else:
                curves.append([segment])
        described = []
        for curve in curves:
            corners = [(curve[0].start, curve[0].pins), *((segment.end, segment.pins) for segment in curve)]
            states = [self.equations.named(y, np.frombuffer(pins, np.int8)) for y, pins in corners]
            described.append(
                {
                    "stable": curve[0].stable,
                    "value": [float(self.equations.axis.value(y[-1])) for y, _ in corners],
                    "state": {node: [state[node] for state in states] for node in nodes},
                }
            )
        return described

    def hysteresis(self) -> list[list[float]]:
        """The stretches of the axis on which two or more equilibria are stable."""
        spans = np.sort([[s.start[-1], s.end[-1]] for s in self.segments if s.stable] or np.empty((0, 2)), axis=1)
        edges = np.unique(spans.round(9))
        middles = (edges[1:] + edges[:-1]) / 2
        counts = np.searchsorted(np.sort(spans[:, 0]), middles) - np.searchsorted(np.sort(spans[:, 1]), middles)
        shares = [[self._bounds.get(edge, edge) for edge in (edges[a], edges[b + 1])] for a, b in stretches(counts > 1)]
        return sorted(sorted(map(float, self.equations.axis.value(np.array(s)))) for s in shares if s[1] - s[0] > 1e-5)

    def dwarfed(self) -> list[str]:
        """Formula nodes whose equilibria all lie so far below their baseline that they border on extinction."""
        equations = self.equations
        largest = np.max([np.maximum(segment.start, segment.end)[:-1] for segment in self.segments], axis=0)
        present = (largest > 1.001 * EDGE) | np.isin(range(equations.size), [point.node for point, _ in self.points])
        small = equations.any_size & (equations.low[:-1] > 0) & present & (largest < 100 * EDGE)
        return [equations.label(equations.populations.of(at)) for at in np.flatnonzero(small).tolist()]


def _once_for_all_patches(points: list[dict[str, Any]], equations: Equations) -> list[dict[str, Any]]:
    """Patches that are alike tip together, and at the same value whichever of the others have tipped before."""
    whole = {equations.names[at]: name for name, places in equations.totals.items() for at in places}

    def together(*both: dict[str, Any]) -> bool:
        near = np.ptp([equations.axis.share(point["value"]) for point in both]) < 1e-5
        return near and len({whole.get(point["node"], point["node"]) for point in both}) == 1

    folds, alike = [point for point in points if point["kind"] == "fold"], list[list[dict[str, Any]]]()
    for point in points:
        # Branches cross where two patches fold at once.
        if point["kind"] == "transcritical" and any(together(point, fold) for fold in folds):
            continue
        for group in alike:
            if together(point, group[0]) and all(point[key] == group[0][key] for key in ("kind", "direction")):
                group.append(point)
                break
        else:
            alike.append([point])
    once = []
    for group in alike:
        name = whole.get(group[0]["node"], group[0]["node"])
        group.sort(key=lambda point: -point["state"].get(name, 0))
        own = {point["node"]: point for point in reversed(group)}
        everywhere = name in own or len(own) == len(equations.totals.get(name, ()))
        once += [group[0] | {"node": name}] if everywhere else [own[node] for node in sorted(own)]
    return once


def stretches(flags: Iterable[Any]) -> list[tuple[int, int]]:
    """The first and last index of each unbroken run of true flags."""
    runs = [[index for index, _ in run] for flag, run in groupby(enumerate(flags), lambda pair: pair[1]) if flag]
    return [(run[0], run[-1]) for run in runs]


def _inner(place: float) -> bool:
    return 1e-5 < place < 1 - 1e-5


def _trivial(point: Point, axis: Axis) -> bool:
    """At the very end of the axis, a branch that turns or is unstable tells nothing, and nor does a rate of 0."""
    if _inner(point.place) or point.kind == "fold":
        return False
    return point.beyond != 0 or not point.stable or abs(axis.value(point.place)) < 1e-9 * abs(axis.end - axis.start)


def _same(point: Point, other: Point) -> bool:
    pinned = point.rest.pins[point.node] or other.rest.pins[other.node]
    alike = point.kind == other.kind and (point.node == other.node or not pinned)
    return alike and bool(np.abs(point.rest.y - other.rest.y).max() < 1e-5)


def _period(rest: Rest) -> float:
    cycling = rest.eigenvalues[rest.eigenvalues.imag > 0]
    return float(2 * np.pi / cycling[np.abs(cycling.real).argmin()].imag)
