"""The flows of the balance, from each member's own biomass, P/B, Q/B and diets.

Every array has a place for each node of the web, which is 0 for those that are no Ecosim groups.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from osiris.equations.arrays import TINY, Array, column, indices, total, vector
from osiris.equations.terms import Frame
from osiris.schema.web.ecosim import Catch, Consumer, Detritus, Feeding, LivingGroup, Producer


class Shares(NamedTuple):
    """A sparse table of fates."""

    owner: Array
    pool: Array
    share: Array

    def routed(self, flows: Array, size: int) -> Array:
        return total(self.pool, self.share * flows[self.owner], size)

    @classmethod
    def of(cls, frame: Frame, fates: Mapping[int, Mapping[str, Any]]) -> "Shares":
        entries = [
            (owner, frame.position[pool], share) for owner, fate in fates.items() for pool, share in fate.items()
        ]
        return cls(indices(e[0] for e in entries), indices(e[1] for e in entries), vector(e[2] for e in entries))


class Balance:
    """The links of food are the feeding links, then imported foods, then production.

    The outside of each patch is a prey too, after the nodes. With those, there are so many `foods`.
    """

    def __init__(self, frame: Frame, groups: Mapping[str, Any], links: Sequence[Any]) -> None:
        self.nodes, self.size, self.drift = frame.ecosystem.nodes, frame.count, bool(frame.ecosystem.drift)
        self._patch, self.foods = frame.patch, frame.count + max(len(frame.patches), 1)
        self.is_group = np.array([name in groups for name in self.nodes])
        self.is_pool, self.is_consumer = self._are(Detritus), self._are(Consumer)
        self.biomass = vector(
            node._traits.baseline if node.biomass is None else node.biomass for node in self.nodes.values()
        )
        self.fates = Shares.of(frame, {frame.position[name]: node.fate for name, node in groups.items()})
        self._feed(frame, groups, [link for link in links if isinstance(link, Feeding)])
        self._fish(frame, [link for link in links if isinstance(link, Catch)])
        self._live()
        self._rot()

    def _are(self, kind: type) -> Array:
        return np.array([isinstance(node, kind) for node in self.nodes.values()])

    def field(self, kind: type, name: str, blank: float = 0.0) -> Array:
        values = (getattr(node, name) if isinstance(node, kind) else None for node in self.nodes.values())
        return vector(blank if value is None else value for value in values)

    def _feed(self, frame: Frame, groups: Mapping[str, Any], links: Sequence[Feeding]) -> None:
        """Q⁰ = B·Q/B·share for food, B·P/B for a producer's production and B·Q/B·autotrophy for a mixotroph's."""
        importing = [name for name, node in groups.items() if isinstance(node, Consumer) and node.imported]
        making = [name for name, node in groups.items() if node._does("production")]
        foods = [*links, *(groups[name].imported for name in importing)]
        self.arenas = [*foods, *(groups[name].production for name in making)]
        self.eater = frame.places([*(link.predator for link in links), *importing, *making])
        self.food = indices(
            [*frame.places(link.prey for link in links), *self.size + self._patch[self.eater[len(links) :]]]
        )
        self.is_made = np.arange(len(self.arenas)) >= len(foods)

        self.pb, self.qb = self.field(LivingGroup, "pb"), self.field(Consumer, "qb", 1.0)
        if any(getattr(node, "pq_max", None) is not None for node in groups.values()):
            self.qb = np.maximum(self.qb, self.pb / self.field(Consumer, "pq_max", 1e100))
        shares, eater, autotrophy = column(foods, "share"), self.eater[: len(foods)], self.field(Consumer, "autotrophy")
        eats = self.biomass * self.qb * (1 - autotrophy) * self.field(Consumer, "diet_total")
        makes = self.biomass * np.where(self._are(Producer), self.pb, self.qb * autotrophy)
        each = eats / np.maximum(total(eater, shares, self.size), TINY)
        self.flow = vector([shares * each[eater], makes[self.eater[len(foods) :]]])
        self.gained = total(self.eater, self.flow, self.size)
        self.eaten = total(self.food, self.flow, self.foods)[: self.size]

    def _fish(self, frame: Frame, links: Sequence[Catch]) -> None:
        self.catches, self.stock = links, frame.places(link.target for link in links)
        self.landings, self.discards = column(links, "landings"), column(links, "discards")
        self.discard_fates = Shares.of(frame, dict(enumerate(link.fate for link in links)))
        self.caught = total(self.stock, self.landings + self.discards, self.size)
        # In Rpath, discards that reach no pool count in the balance, and kill nothing.
        routed = total(self.discard_fates.owner, self.discard_fates.share, len(links)) if self.drift else 1.0
        self.killed = self.landings + self.discards * routed

    def _live(self) -> None:
        """Other mortality is m = P/B·(1 − EE), and `upkeep` is the loss per head that keeps the balance steady."""
        self.unassimilated = self.field(Consumer, "unassimilated")
        self.efficiency = np.where(self.is_consumer, self.pb / self.qb, 1.0 * self._are(Producer))
        self.respired = np.where(self.is_consumer, 1 - self.efficiency - self.unassimilated, 0.0)
        self.emigration, self.immigration = (
            self.field(LivingGroup, "emigration"),
            self.field(LivingGroup, "immigration"),
        )
        accumulation, living = self.field(LivingGroup, "accumulation"), self._are(LivingGroup)
        used = self.eaten + self.caught + accumulation + self.emigration - self.immigration
        self.asked = np.where(living, used / self.biomass, 0.0)
        """P/B·EE, before `ee_max` limits it."""
        self.usable = self.pb * self.field(LivingGroup, "ee_max")
        self._dying = self.pb - np.minimum(self.asked, self.usable)
        unexplained = accumulation + self.efficiency * self.gained - self.pb * self.biomass
        self.upkeep = np.zeros(self.size) if self.drift else np.where(living, unexplained / self.biomass, 0.0)

    def _rot(self) -> None:
        """A pool's turnover m carries off what is not eaten. What is eaten beyond its inflow is `supply`."""
        size, inflow = self.size, self.field(Detritus, "inflow")
        # An unbalanced group's negative mortality is no flow to a pool, but in Rpath.
        self.rotting = self._dying if self.drift else np.maximum(self._dying, 0)
        food = self.qb * self.biomass if self.drift else self.gained
        waste = self.fates.routed(self.rotting * self.biomass + self.unassimilated * food, size)
        spare = waste + self.discard_fates.routed(self.discards, size) + inflow - self.eaten
        if self.drift:
            passed, self.supply = np.where(self.is_pool, spare, 0.0), np.zeros(size)
        else:
            spare, passed = np.where(self.is_pool, spare - self.caught, 0.0), np.zeros(size)
            for _ in range(self._longest_chain() + 1):
                passed = np.maximum(spare + self.fates.routed(passed, size), 0)
            # Pools that feed each other in a ring are left with a little more, which is exported.
            left = spare + self.fates.routed(passed, size) - passed
            self.supply = inflow + np.maximum(-left, 0)
            self.upkeep = self.upkeep + np.maximum(left, 0) / self.biomass
        self.mortality, self.rotting = self._dying + passed / self.biomass, self.rotting + passed / self.biomass

    def _longest_chain(self) -> int:
        """At least as many steps as any flow takes from pool to pool."""
        owners = self.fates.owner.tolist()
        return len({owner for owner in owners if self.is_pool[owner] and not self._patch[owner]})
