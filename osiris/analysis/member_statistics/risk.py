"""Crossing a threshold, and extinction: how likely and how soon, from one pass over the members."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from osiris.analysis.member_statistics.probability import Probability, probability
from osiris.equations.timeline import Floats
from osiris.schema.consistency import outputs
from osiris.schema.ecosystem import Ecosystem


@dataclass(frozen=True)
class Risk:
    """Counts of members. The thresholds are those `below`, then those `above`. Only saved times are seen."""

    time: Floats
    members: int
    """Those that succeeded."""
    first: NDArray[np.int64]
    """(threshold, time, node): past the threshold for the first time."""
    last: NDArray[np.int64]
    """(threshold, node): past the threshold at the end."""
    zero: NDArray[np.int64]
    """(node): exactly 0 at the end."""

    @property
    def ever(self) -> Probability:
        """Of being past the threshold at any time, shaped (threshold, node)."""
        return probability(self.first.sum(axis=1), self.members)

    @property
    def final(self) -> Probability:
        """Of being past the threshold at the end, shaped (threshold, node)."""
        return probability(self.last, self.members)

    @property
    def extinct(self) -> Probability:
        """Of ending at 0, shaped (node). It means extinction only for the nodes that `can_go_extinct`."""
        return probability(self.zero, self.members)

    @property
    def mean_crossing_time(self) -> Floats:
        """Among the members that cross, shaped (threshold, node); NaN where none does."""
        crossed = self.first.sum(axis=1)
        return (self.first * self.time[:, np.newaxis]).sum(axis=1) / np.where(crossed, crossed, np.nan)

    def crossing_time(self, share: float = 0.5) -> Floats:
        """A quantile among the members that cross, shaped (threshold, node); NaN where none does."""
        so_far = self.first.cumsum(axis=1)
        rank = share * (so_far[:, -1] - 1)
        low, high = (self.time[(so_far > end(rank)[:, np.newaxis]).argmax(axis=1)] for end in (np.floor, np.ceil))
        return np.where(so_far[:, -1] > 0, low + (rank - np.floor(rank)) * (high - low), np.nan)


def assess(
    blocks: Iterable[Floats], time: Floats, nodes: int, below: Sequence[float] = (), above: Sequence[float] = ()
) -> Risk:
    """From `blocks` of states (member, time, node). Members that hold NaN are left out."""
    tests = [(np.less, level) for level in below] + [(np.greater, level) for level in above]
    first = np.zeros((len(tests), len(time), nodes), dtype=np.int64)
    last, zero, members = np.zeros((len(tests), nodes), dtype=np.int64), np.zeros(nodes, dtype=np.int64), 0
    for block in blocks:
        sound = ~np.isnan(block).any(axis=(1, 2))
        state = block if sound.all() else block[sound]
        members += len(state)
        zero += (state[:, -1] == 0).sum(axis=0)
        for index, (is_past, level) in enumerate(tests):
            past = is_past(state, level)
            last[index] += past[:, -1].sum(axis=0)
            cell = (past.argmax(axis=1) * nodes + np.arange(nodes))[past.any(axis=1)]
            first[index] += np.bincount(cell, minlength=first[index].size).reshape(len(time), nodes)
    return Risk(time, members, first, last, zero)


def can_go_extinct(ecosystem: Ecosystem, names: Sequence[str]) -> NDArray[np.bool_]:
    """Which outputs are populations: living nodes, and each compartment of a taxon; not a catch or an index."""
    living = {output.name for output in outputs(ecosystem) if output.population}
    return np.array([name in living for name in names])
