"""Abiotic nodes, and what flows into them."""

import numpy as np

from osiris.equations.arrays import Array, column, indices, total
from osiris.equations.registry import equation_of
from osiris.equations.terms import Changes, Moment, Term
from osiris.schema.web.links import Inflow
from osiris.schema.web.nodes import Abiotic


@equation_of(Abiotic, Inflow)
class Pools(Term):
    """R = r·(k·S − n), with the supply S = 1 + Σ share·(source·effort − 1), which is 1 at baseline.

    The supply is part of the pool's own term, so that `decline_max` slows the pool on its way to k·S and cannot
    hold back the outflow while the inflow goes on.
    """

    def prepare(self) -> None:
        links, frame = self.links, self.frame
        self.r = column(self.nodes.values(), "r")
        pools = {name: index for index, name in enumerate(self.nodes)}
        self.pool = indices(pools[link.target] for link in links)
        self.source = frame.places(link.source for link in links)
        named = list(dict.fromkeys(link.effort for link in links if link.effort))
        self.stressor = frame.places(named) - frame.count
        self.effort = indices(named.index(link.effort) + 1 if link.effort else 0 for link in links)
        # Drawn shares may add up to more than the whole, and would leave a negative supply when their sources fail.
        shares = column(links, "share")
        self.share = shares / np.maximum(total(self.pool, shares, len(pools)), 1)[self.pool]

    def supply(self, now: Moment) -> Array:
        sources = now.relative[self.source]
        if len(self.stressor):
            baseline, stressors = self.frame.signals.baseline.mean, now.stressors
            # Measured from the seasons, as an influence is, so that discards keep in step with the catch.
            excess = stressors.mean - (baseline if stressors.usual is None else stressors.usual)
            efforts = 1 + excess[self.stressor] / baseline[self.stressor]
            sources = sources * np.concatenate([np.ones(1), np.maximum(efforts, 0)])[self.effort]
        return 1 + total(self.pool, self.share * (sources - 1), len(self.nodes))

    def flows(self, now: Moment) -> Changes:
        level = now.k[self.places] * self.supply(now) if self.links else now.k[self.places]
        return [(self.places, self.r * (level - now.n[self.places]))]
