"""Coordinates for a node that moves between patches, in which it is absent only as a whole.

The first state of each set of joined patches stands for their mean. Each of the others stands for the *mix*: a third
of the logarithm of its ratio to the first. An absent population keeps the mix in which it would invade, and the
growth of its mean is then the leading eigenvalue of that invasion.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from osiris.equations.system import System
from osiris.equations.timeline import Floats

Places = NDArray[np.intp]
_POWER = 3
_TRICKLE = 1e-10
"""Per year, of the mean, into every patch. It keeps the mix finite where a patch is cut off and its own have died."""
LOST = np.sqrt(_TRICKLE)
"""The share of the mean to which the trickle holds a patch whose own growth is exactly 0."""


class Populations:
    def __init__(self, system: System) -> None:
        size, dispersal = system.size, system._dispersal
        ways = [dispersal._mixing, dispersal._currents] if dispersal else []
        source, target = (np.concatenate([[], *(way[end] for way in ways)]).astype(np.intp) for end in (0, 1))
        floored = np.isfinite(system.lowest)[source]
        routes = coo_array((np.ones(floored.sum()), (source[floored], target[floored])), shape=(size, size))
        joined, mutual = (connected_components(routes, connection=kind)[1] for kind in ("weak", "strong"))
        self._same = joined[:, np.newaxis] == joined
        self._mean = self._same / self._same.sum(axis=1, keepdims=True)
        self.lead: Places = self._same.argmax(axis=1)
        """For each state, the one that stands for its population."""
        self.is_mix = self.lead != np.arange(size)
        self.moves = self._same.sum(axis=1) > 1
        self._mixes = np.flatnonzero(self.is_mix)
        parts = (np.flatnonzero(mutual == label) for label in np.unique(mutual))
        self.parts = [part for part in parts if len(part) < self._same[part[0]].sum()]
        """The sets of patches that only currents join to the rest, and that can so be lost alone."""

    def of(self, state: int) -> Places:
        return np.flatnonzero(self._same[state])

    def mean(self, n: Floats) -> Floats:
        return np.where(self.moves, self._mean @ np.where(self.moves, n, 0), n)

    def shares(self, coordinates: Floats) -> Floats:
        """Each state over its population's mean."""
        ratios = np.exp(_POWER * np.where(self.is_mix, coordinates, 0))
        return np.asarray(ratios / (self._mean @ ratios))

    def states(self, coordinates: Floats) -> Floats:
        return coordinates[self.lead] * self.shares(coordinates) if len(self._mixes) else coordinates

    def coordinates(self, n: Floats) -> Floats:
        """An empty patch is taken for a nearly empty one."""
        mean = self.mean(n)
        logarithms = np.log(np.maximum(np.abs(n), LOST * np.abs(mean)) + 1e-300)
        return np.where(self.is_mix, (logarithms - logarithms[self.lead]) / _POWER, mean)

    def flow(self, n: Floats, rate: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """From the rates of the states and their slopes, to those of the coordinates. One more column is the axis's."""
        if not len(mixes := self._mixes):
            return rate, slopes
        leads, unit = self.lead[mixes], np.eye(len(n))
        trickle = _TRICKLE * (self._mean - unit)
        rate, slopes = rate + trickle @ n, slopes + np.pad(trickle, ((0, 0), (0, 1)))
        per_head: Any = np.where(self.moves, 1 / np.where(self.moves, n, 1), 0) / _POWER
        outward = np.where(self.is_mix[:, np.newaxis], unit * per_head, self._mean)
        outward[mixes, leads] = -per_head[leads]
        slopes, bend = outward @ slopes, _POWER * rate * per_head**2
        slopes[mixes, mixes] -= bend[mixes]
        slopes[mixes, leads] += bend[leads]
        share = np.where(self.moves, n / np.where(self.moves, self.mean(n), 1), 1)
        by_mix = _POWER * n[:, np.newaxis] * (unit - self._mean * share)
        slopes[:, :-1] = slopes[:, :-1] @ np.where(self.is_mix, by_mix, self._same * share[:, np.newaxis])
        return outward @ rate, slopes
