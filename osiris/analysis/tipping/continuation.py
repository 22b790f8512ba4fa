"""One branch of equilibria, followed by pseudo-arclength continuation through its folds, bounds and corners.

Where a free state reaches a bound it is pinned, and where a pinned one could escape it is freed. Either way the
branch goes on in exactly one direction, so a web of any size has no choice of boundary branches to make.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from osiris.analysis.tipping.equilibria import Equations, solve
from osiris.analysis.tipping.quotients import EDGE
from osiris.analysis.tipping.rest import Rest
from osiris.equations.timeline import Floats

MOST_FOLDS = 30
_MOST_STEPS = 5_000
_SHORTEST, _SHARPEST, _FLAT = 1e-9, np.cos(0.2), 1e-9
_LARGEST = np.arcsinh(1e14)


class Segment(NamedTuple):
    start: Floats
    end: Floats
    pins: bytes
    stable: bool


class Point(NamedTuple):
    kind: str
    rest: Rest
    place: float
    """On the axis."""
    node: int
    onward: bool
    """Whether the equilibrium, its stability or the node is lost in moving towards the axis's end."""
    stable: bool
    """Whether a stable equilibrium meets it."""
    beyond: int = 0
    """Where the branch turns back: the side, 1 or −1, on which it is gone."""
    name: str | None = None
    """Where only some patches lose a population."""


@dataclass
class Branch:
    segments: list[Segment] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    offshoots: list[Rest] = field(default_factory=list)
    """Equilibria on branches that cross this one."""
    broken: Rest | None = None
    """Where it could be followed no further, short of the axis's ends."""
    closed: bool = False


def tangent(rest: Rest, near: Floats) -> Floats | None:
    """The branch's unit tangent, on the side of `near`."""
    direction = solve(np.vstack([rest.jacobian, near[rest.free]]), np.eye(len(rest.free))[-1])
    if direction is None:
        return None
    whole = np.zeros(len(near))
    whole[rest.free] = direction / np.linalg.norm(direction)
    return whole


def lies_on(equations: Equations, rest: Rest, segments: list[Segment]) -> bool:
    alike = [segment[:2] for segment in segments if segment.pins == rest.pins.tobytes()]
    if not alike:
        return False
    starts, ends = np.swapaxes(alike, 0, 1)
    chords = ends - starts
    lengths = np.maximum(np.linalg.norm(chords, axis=1), 1e-100)
    nearest = starts + np.clip(((rest.y - starts) * chords).sum(axis=1) / lengths**2, 0, 1)[:, np.newaxis] * chords
    gaps = np.linalg.norm(nearest - rest.y, axis=1)
    close = np.flatnonzero(gaps < 0.05 * lengths)
    corrected = (equations.correct(nearest[at], rest.pins, chords[at] / lengths[at]) for at in close)
    return gaps.min() < 1e-7 or any(other and np.abs(other.y - rest.y).max() < 1e-7 for other in corrected)


class Follower:
    """`stride` is the longest step along the axis, as a share of it. States may move five times as far."""

    def __init__(self, equations: Equations, stride: float) -> None:
        self.equations, self._stride = equations, stride

    def follow(self, seed: Rest, heading: Floats) -> Branch:
        branch, here, length = Branch(), seed, self._stride
        for _ in range(_MOST_STEPS):
            if np.abs(here.y).max() > _LARGEST or sum(point.kind == "fold" for point in branch.points) >= MOST_FOLDS:
                break
            length = min(length, 5 * self._stride, self._stride / max(abs(heading[-1]), _FLAT))
            room, bound = self._room(here, heading)
            if room < 1e-11:
                if bound == self.equations.size:
                    return branch
                here, heading = self._switch(branch, here, heading, bound)
                continue
            # A state nears its bound in stages, or a fold among small numbers could be stepped over.
            if bound < self.equations.size and room * abs(heading[bound]) > 1e-3:
                length = min(length, 0.7 * room)
            step = self._step(here, heading, min(length, room), bound if room <= length else None)
            if step is None:
                length = min(length, room) / 3
                if length > _SHORTEST:
                    continue
                step, length = self._round_corner(here, heading), 1e-5
                if step is None:
                    break
            there, onward = step
            count = len(branch.segments)
            self._record(branch, here, heading, there, onward)
            if count > 3 and lies_on(self.equations, seed, branch.segments[count:]):
                branch.closed = True
                return branch
            length *= 2 if onward @ heading > 0.995 else 1.1
            here, heading = there, onward
            if here.escapes.max() >= 0:
                here, heading = self._switch(branch, here, heading, int(here.escapes.argmax()))
        branch.broken = here
        return branch

    def _room(self, rest: Rest, heading: Floats) -> tuple[float, int]:
        """How far the tangent runs before a coordinate meets a bound, and which one does."""
        gaps = np.where(heading > 0, self.equations.high - rest.y, rest.y - self.equations.low)
        room = np.where(np.abs(heading) > 1e-14, np.maximum(gaps, 0) / np.maximum(np.abs(heading), 1e-14), np.inf)
        return float(room.min()), int(room.argmin())

    def _step(self, here: Rest, heading: Floats, length: float, bound: int | None) -> tuple[Rest, Floats] | None:
        """The next equilibrium and its tangent, cut short where a pinned state escapes. None asks for less."""
        guess = here.y + length * heading
        there = self.equations.correct(guess, here.pins, heading if bound is None else np.eye(len(guess))[bound])
        if there is None or not self.equations.inside(there) or np.linalg.norm(there.y - guess) > 0.2 * length + 1e-11:
            return None
        if there.escapes.max() > 0:
            # A state that has just been pinned starts at 0 but for rounding, so the escape lies further on.
            if here.escapes[there.escapes > 0].max() > -1e-12 and length > 1e-7:
                return None
            escaping = there.escapes > 0
            there = self._locate(here, there, lambda rest: rest.escapes[escaping].max(), past=True)
        onward = tangent(there, heading)
        if onward is None or onward @ heading < _SHARPEST:
            return None
        crossed = abs(there.unstable - here.unstable)
        pair = crossed == 2 and heading[-1] * onward[-1] > 0 and _crossing(here, there, there).imag != 0
        return None if crossed > 1 and not pair and length > 1e-6 else (there, onward)

    def _locate(self, here: Rest, there: Rest, test: Callable[[Rest], float], past: bool = False) -> Rest:
        """Where `test` changes sign between two equilibria. With `past`, the result is on the far side of that."""
        chord = there.y - here.y
        seen = {0.0: (test(here), here), 1.0: (test(there), there)}

        def value(share: float) -> float:
            if share not in seen:
                rest = self.equations.correct(here.y + share * chord, here.pins, chord / np.linalg.norm(chord))
                if rest is None:
                    raise ValueError("Newton's method is singular where two branches cross")
                seen[share] = test(rest), rest
            return seen[share][0]

        with suppress(ValueError):
            brentq(value, 0, 1, xtol=1e-10, disp=False)
        beyond = min(share for share, (residual, _) in seen.items() if residual * seen[1][0] >= 0)
        before = max((share for share in seen if share < beyond), default=beyond)
        return seen[beyond if past else min(before, beyond, key=lambda share: abs(seen[share][0]))][1]

    def _record(self, branch: Branch, here: Rest, heading: Floats, there: Rest, onward: Floats) -> None:
        point = self._bifurcation(here, heading, there, onward)
        pins = here.pins.tobytes()
        if point is None:
            branch.segments.append(Segment(here.y, there.y, pins, here.stable or there.stable))
            return
        branch.points.append(point)
        branch.segments += [
            Segment(here.y, point.rest.y, pins, here.stable),
            Segment(point.rest.y, there.y, pins, there.stable),
        ]
        if point.kind == "transcritical":
            branch.offshoots += self._around(point.rest, 1e-3, _circle(*point.rest.flattest()))

    def _bifurcation(self, here: Rest, heading: Floats, there: Rest, onward: Floats) -> Point | None:
        crossed, turned = there.unstable - here.unstable, _turns(heading, onward)
        if not crossed and not turned:
            return None
        corner = heading @ onward < _SHARPEST
        if corner:
            rest = here
        elif crossed:
            rest = self._locate(here, there, lambda rest: _crossing(here, there, rest).real - rest.rounding)
        else:
            rest = self._locate(here, there, lambda rest: t[-1] if (t := tangent(rest, heading)) is not None else 0)
        signs = [
            np.linalg.slogdet(np.vstack([r.jacobian, t[r.free]]))[0] for r, t in ((here, heading), (there, onward))
        ]
        # This determinant changes sign where another branch crosses, and keeps it round a fold.
        # It changes too where two parts that are alike, such as patches, fold at once.
        if turned if corner or abs(crossed) > 1 else signs[0] == signs[1] and (turned or crossed % 2):
            node, side = self.equations.most_moved(rest, heading + onward), int(np.sign(heading[-1] - onward[-1]))
            return Point("fold", rest, rest.y[-1], node, side > 0, here.stable or there.stable, side)
        lost = (crossed > 0) == (heading[-1] > 0)
        values, vectors = np.linalg.eig(rest.weights[rest.free[:-1], np.newaxis] * rest.jacobian[:, :-1])
        mode = np.abs(values - _crossing(here, there, rest)).argmin() if crossed else np.abs(values).argmin()
        change = np.zeros(len(rest.y))
        change[rest.free[:-1]] = np.abs(vectors[:, mode])
        node = self.equations.most_moved(rest, change)
        kind = "hopf" if crossed and crossed % 2 == 0 and values[mode].imag else "transcritical"
        return Point(kind, rest, rest.y[-1], node, bool(lost), here.stable or there.stable)

    def _switch(self, branch: Branch, here: Rest, heading: Floats, node: int) -> tuple[Rest, Floats]:
        """Pin a state that has reached its bound, or free one that is about to leave it."""
        pinning = here.pins[node] == 0
        side = int(np.sign(heading[node]) if pinning else here.pins[node])
        y, pins = here.y.copy(), here.pins.copy()
        y[node], pins[node] = (self.equations.high if side > 0 else self.equations.low)[node], side * pinning
        there = self.equations.at(y, pins)
        # Exactly 0, so that rounding does not undo the switch at once.
        there.quotients[node] = 0
        onward = there.flattest()[0]
        onward *= np.copysign(1, side * there.slopes[node] @ onward if pinning else -side * onward[node])
        if side < 0 or not self.equations.never_full[node]:
            (present, absent), pinned = ((heading, onward), there) if pinning else ((onward, -heading), here)
            # The bound itself lies a little further along, unless the state only tends to it.
            rest_of_way = side * EDGE * present[-1] / present[node] if present[node] else np.inf
            place = y[-1] + (rest_of_way if abs(rest_of_way) < 1e-3 else 0)
            beyond = int(np.sign(heading[-1])) if _turns(heading, onward) else 0
            stable = here.stable or there.stable
            branch.points.append(Point("transcritical", pinned, place, node, absent[-1] > 0, stable, beyond))
        return there, onward

    def _round_corner(self, here: Rest, heading: Floats) -> tuple[Rest, Floats] | None:
        """At a kink, the branch goes on from wherever else it pierces a small sphere about the last point."""
        for radius in (1e-7, 1e-5):
            ahead = self.equations.at(here.y + radius * heading, here.pins)
            trials = _circle(*here.flattest()) if len(here.free) > 1 else []
            if np.isfinite(ahead.slopes).all():
                trials = [ahead.flattest()[0], -ahead.flattest()[0], *trials]
            for there in self._around(here, radius, trials):
                chord = (there.y - here.y) / radius
                onward = tangent(there, chord)
                if onward is not None and onward @ heading > -1 + 1e-7:
                    return there, onward
        return None

    def _around(self, rest: Rest, radius: float, directions: list[Floats]) -> Iterator[Rest]:
        for direction in directions:
            neighbour = self.equations.correct(rest.y + radius * direction, rest.pins, direction, radius)
            if neighbour and self.equations.inside(neighbour):
                yield neighbour


def _circle(first: Floats, second: Floats) -> list[Floats]:
    return [np.cos(angle) * first + np.sin(angle) * second for angle in np.pi / 6 * (np.arange(12) + 0.5)]


def _turns(heading: Floats, onward: Floats) -> bool:
    return bool(heading[-1] * onward[-1] < 0 and min(abs(heading[-1]), abs(onward[-1])) > _FLAT)


def _crossing(here: Rest, there: Rest, rest: Rest) -> complex:
    """The eigenvalue at `rest` whose real part changes sign between two equilibria."""
    return complex(rest.eigenvalues[min(here.unstable, there.unstable)])
