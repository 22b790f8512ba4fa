"""Life stages between patches. Their biomass flows like any group's, and at each month's end their cohorts follow.

Each pair of patches exchanges for half a month, by the exact solution for those two alone. The pairs take their turns,
and then again in reverse. That loses nothing and leaves nothing negative, however fast they move.
"""

from collections.abc import Sequence

import numpy as np

from osiris.equations.arrays import Array, indices, total, vector
from osiris.equations.cohorts import exchanged
from osiris.equations.dispersal import Dispersal
from osiris.equations.terms import Frame, Moment
from osiris.schema.web.ecosim import MONTH


class Migration:
    """The stages are the `nodes`, of which these are the `oldest`. `ages` gives the stage of each species' rows."""

    def __init__(self, dispersal: Dispersal, count: int, nodes: Array, oldest: Array, ages: Sequence[Array]) -> None:
        self._dispersal, stage = dispersal, {node: at for at, node in enumerate(nodes.tolist())}
        source, target, *_ = dispersal.ways(np.ones(count))
        self._ways = np.flatnonzero(np.isin(source, nodes))
        ends = [(stage[a], stage[b]) for a, b in zip(source[self._ways], target[self._ways], strict=True)]
        pairs = {pair: at for at, pair in enumerate(sorted({(min(pair), max(pair)) for pair in ends}))}
        self._pairs, self._species = list(pairs), {stage: at for at, stage in enumerate(oldest.tolist())}
        self._slots = indices(2 * pairs[min(a, b), max(a, b)] + (a > b) for a, b in ends)
        self._turns = [*range(len(pairs)), *reversed(range(len(pairs)))]
        lengths = np.concatenate([np.bincount(stages) for stages in ages])
        first = np.cumsum(lengths) - lengths
        moves = ((first[a], first[b], lengths[a], at) for at in self._turns for a, b in [self._pairs[at]])
        self.moves = np.array(list(moves), dtype=np.intp).reshape(-1, 4)

    @classmethod
    def if_any(cls, frame: Frame, nodes: Array, oldest: Array, ages: Sequence[Array]) -> "Migration | None":
        found = frame.dispersal and cls(frame.dispersal, frame.count, nodes, oldest, ages)
        return found if found and len(found.moves) else None

    def shares(self, now: Moment) -> Array:
        """The four of each pair in turn. Under the rates α and β, a share α·(1 − exp(−(α + β)·t))/(α + β) leaves."""
        ways, count = self._dispersal.ways(now.k), len(self._pairs)
        leaving, arriving = (total(self._slots, rates[self._ways], 2 * count) for rates in ways[2:])
        both = np.maximum(leaving[::2] + leaving[1::2], 1e-6)
        time = (1 - np.exp(-both * MONTH / 2)) / both
        parts = [1 - leaving[::2] * time, arriving[1::2] * time, arriving[::2] * time, 1 - leaving[1::2] * time]
        return vector(parts)[np.arange(4 * count).reshape(4, -1).T.ravel()]

    def moved(self, now: Moment, of_stages: Sequence[Array], of_last_ages: Sequence[Array]) -> list[list[Array]]:
        """Amounts that each stage has, and that each species' last age has, after the exchanges."""
        shares = self.shares(now)
        stages, last = ([[part[i] for i in range(len(part))] for part in parts] for parts in (of_stages, of_last_ages))
        for at in self._turns:
            (a, b), share = self._pairs[at], [shares[4 * at + i] for i in range(4)]
            moving = [(amounts, a, b) for amounts in stages]
            moving += [(amounts, self._species[a], self._species[b]) for amounts in last if a in self._species]
            for amounts, here, there in moving:
                amounts[here], amounts[there] = exchanged(amounts[here], amounts[there], share)
        return [[vector(amounts) for amounts in parts] for parts in (stages, last)]
