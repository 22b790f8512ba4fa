"""One node's potential, U(n) = −∫ f dn, about an equilibrium of its web.

A web has no potential, since its flow is no gradient. A single rate f has one, once it is said what the other nodes do
as this one moves: they are `held` at the equilibrium, or have `settled` to where its new state puts them.
The total of a node in patches moves with all of them in proportion.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from osiris.analysis.tipping.equilibria import Equations
from osiris.analysis.tipping.populations import Places
from osiris.analysis.tipping.rest import Rest
from osiris.equations.timeline import Floats

_GAUSS = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2
"""The two points of an interval whose mean is exact for a cubic, as the Allee rate is."""
_NEAREST, _FURTHEST = 1e-4, 100
"""Where a barrier is sought, as multiples of the node's size."""


class Well(NamedTuple):
    status: str
    position: float | None = None
    barrier: float | None = None
    width: float | None = None
    depth: float | None = None
    return_rate: float | None = None


class Potential:
    def __init__(self, equations: Equations, rest: Rest, places: Places, settled: bool) -> None:
        self._equations, self._rest, self._places = equations, rest, places
        self._settled = settled and equations.size > 1
        self._state, self._weights = equations.state(rest.y, rest.pins), equations.weights(rest.y, places)
        self._position = float(self._weights @ self._state[places])
        self._known = {self._position: rest}
        self.lowest, self.highest, self.scale = equations.extent(rest, places)
        self._points = 24 if self._settled else 200
        """To a side. With the others settling, each is an equilibrium to find."""

    def rate(self, n: Floats) -> Floats:
        """f at each of these states. It is NaN where the others should settle, and do not."""
        states = np.repeat(self._state[:, np.newaxis], len(n), axis=1)
        for at in np.argsort(np.abs(n - self._position)) if self._settled else ():
            states[:, at] = self._others(float(n[at]))
        lost, places = np.isnan(states[self._places[0]]), self._places
        if len(places) == 1:
            states[places[0]] = n
        else:
            states = np.transpose(
                [self._equations.put(x, places, self._weights, to) for x, to in zip(states.T, n, strict=True)]
            )
        rates = [self._equations.rate(at, states, self._rest.y[-1]) for at in places]
        return np.where(lost, np.nan, self._weights @ np.array(rates))

    def _others(self, n: float) -> Floats | float:
        # From the well's side only, since the others may have tipped further out.
        inward = (known for known in self._known if (known - self._position) * (n - known) >= 0)
        start = self._known[min(inward, key=lambda known: abs(known - n))]
        with self._equations.holding(self._places, n, start) as (y, pins):
            rest = self._equations.resettle(y, pins)
            if rest is None or not rest.stable:
                return np.nan
        self._known[n] = rest
        return self._equations.state(rest.y, rest.pins)

    def _rises(self, edges: Floats) -> Floats:
        """The change of U from each state to the next."""
        lengths = np.diff(edges)
        inner = edges[:-1, np.newaxis] + lengths[:, np.newaxis] * _GAUSS
        return np.asarray(-lengths * self.rate(inner.ravel()).reshape(inner.shape).mean(axis=1))

    def curve(self, states: Floats) -> Floats:
        """U at these states. It is 0 at the one nearest to 0, among those that can be reached from the equilibrium."""
        rises, at = self._rises(states), min(int(np.searchsorted(states, self._position)), len(states) - 1)
        heights = np.concatenate([-np.cumsum(rises[:at][::-1])[::-1], [0], np.cumsum(rises[at:])])
        return np.asarray(heights - heights[np.where(np.isfinite(heights), np.abs(states), np.inf).argmin()])

    def well(self) -> Well:
        position = self._position
        if self._position == self.lowest:
            return Well("absent")
        if (return_rate := self._return_rate()) is None:
            return Well("no well")
        below, above = self._barrier(-1), self._barrier(1)
        rims = [rim for rim in (below, above) if rim is not None and np.isfinite(rim)]
        if below is not None and np.isnan(below):
            return Well("unsettled", position, return_rate=return_rate)
        # In a patch it is held just above 0, from where it keeps a few alive in the others.
        echo = _NEAREST * self.scale * return_rate * (self._settled and not self._equations.is_plain(self._places))
        if not rims and self.lowest == 0 and not self.rate(np.zeros(1))[0] > echo:
            rims = [0.0]
        if not rims:
            return Well("well", position, return_rate=return_rate)
        depth, rim = min((float(self._rises(np.linspace(position, rim, self._points)).sum()), rim) for rim in rims)
        if not np.isfinite(depth):
            return Well("unsettled", position, return_rate=return_rate)
        return Well("well", position, rim, abs(rim - position), max(depth, 0.0), return_rate)

    def _return_rate(self) -> float | None:
        """−df/dn, if the node is drawn back. Where the others settle it is the Jacobian's Schur complement."""
        rest, node = self._rest, self._places[0]
        if rest.pins[self._places].all():
            return float((self._weights * (rest.pins[self._places] > 0)) @ rest.quotients[self._places])
        if not self._equations.is_plain(self._places):
            return self._return_rate_in_patches()
        flow = rest.weights[:, np.newaxis] * rest.slopes[:, :-1]
        slope, others = flow[node, node], rest.free[:-1][rest.free[:-1] != node]
        if self._settled and len(others):
            among = flow[np.ix_(others, others)]
            if np.linalg.eigvals(among).real.max() >= -rest.rounding:
                return None
            slope -= flow[node, others] @ np.linalg.solve(among, flow[others, node])
        return float(-slope) if slope < -1e3 * rest.rounding else None

    def _return_rate_in_patches(self) -> float | None:
        """For a total c·n that moves the states by d: −c·J·d, or −1/(c·J⁻¹·d) where the others settle."""
        equations, rest = self._equations, self._rest
        present = np.flatnonzero(rest.pins[equations.populations.lead] == 0)
        flow = equations.flow(self._state, rest.y[-1])[1][np.ix_(present, present)]
        both = np.zeros((2, equations.size))
        both[:, self._places] = self._weights, equations.spread(self._state, self._places, self._weights)
        c, d = both[:, present]
        d = d / (c @ d)
        slope = c @ flow @ d
        if self._settled:
            if np.linalg.eigvals(flow - np.outer(d, c @ flow + c)).real.max() >= -rest.rounding:
                return None
            slope = 1 / (c @ np.linalg.solve(flow, d))
        return float(-slope) if slope < -1e3 * rest.rounding else None

    def _barrier(self, side: int) -> float | None:
        """The nearest state on one side past which the node moves away. NaN if the others fail to settle before it."""
        position, bound = self._position, self.highest if side > 0 else self.lowest
        if position == bound:
            return None
        if np.isfinite(bound):
            # The points crowd towards the well and towards the bound, since a barrier may lie close to either.
            near = np.geomspace(_NEAREST, 0.05, self._points // 4, endpoint=False)
            shares = np.concatenate([near, np.linspace(0.05, 0.95, self._points // 2), 1 - near[::-1]])
            states = position + (bound - position) * shares
        else:
            size = abs(position) if self.lowest == 0 else max(abs(position), self.scale)
            states = position + side * np.geomspace(_NEAREST * size, _FURTHEST * max(size, self.scale), self._points)
        # Settling is dear, so it goes no further than it must.
        step = 1 if self._settled else len(states)
        for first in range(0, len(states), step):
            outward = side * self.rate(states[first : first + step])
            for at in np.flatnonzero(~(outward <= 0)).tolist():
                return (
                    np.nan if np.isnan(outward[at]) else self._root(states[max(first + at - 1, 0)], states[first + at])
                )
        return None

    def _root(self, inner: float, outer: float) -> float:
        try:
            return float(brentq(lambda n: self.rate(np.array([n]))[0], inner, outer, rtol=1e-9))
        except ValueError:
            return float(outer)
