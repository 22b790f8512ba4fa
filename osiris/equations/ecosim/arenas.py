"""Feeding in foraging arenas. With the food's availability x and the eater's search y, both 1 at the balance,

    Q = Q⁰ · x^h·D/(D − 1 + X^h) · y·v/(v − 1 + Y)

X is x, or with shared handling partly the mean over the eater's foods. Y is y, or with a shared arena partly the mean
over the food's eaters. Links with the same settings share each factor, so a link costs two multiplications.
"""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from osiris.equations.arrays import TINY, Array, absent, column, indices, total, vector
from osiris.equations.ecosim.balance import Balance
from osiris.equations.ecosim.multipliers import Multipliers, Product
from osiris.schema.web.ecosim import LivingGroup

_NEARLY = 1e-30
"""Keeps 0/0 away where v or D is 1."""


def _same(number: Any) -> Hashable:
    return number if isinstance(number, float) else ("symbol", id(number))


def _scaled(vulnerability: Array, factor: Array) -> Array:
    return vulnerability if factor is None else 1 + (vulnerability - 1) * factor


def _classes(keys: Sequence[Hashable]) -> tuple[Array, Array]:
    """One link of each distinct key, and for each link its key's place among those."""
    first: dict[Hashable, int] = {}
    for at, key in enumerate(keys):
        first.setdefault(key, at)
    place = {key: index for index, key in enumerate(first)}
    return indices(first.values()), indices(place[key] for key in keys)


class Fed(NamedTuple):
    gained: Array
    """G: all that each node eats or makes, in biomass a year."""
    taken: Array
    """What its eaters take of each node, per head and year."""


class Arenas:
    def __init__(self, balance: Balance, multipliers: Multipliers, position: dict[str, int]) -> None:
        self._balance, arenas, size = balance, balance.arenas, balance.size
        eater, food, made = balance.eater.tolist(), balance.food.tolist(), balance.is_made.tolist()
        handling, arena = (balance.field(LivingGroup, f) for f in ("shared_handling", "shared_arena"))
        nodes = list(balance.nodes.values())
        handles, competes = (
            [not absent(getattr(nodes[j], f)) for j in eater] for f in ("shared_handling", "shared_arena")
        )
        mediated = [
            ((position[link.prey], position[link.target]), at)
            for at, link in enumerate(multipliers.links)
            if link.prey is not None
        ]
        special = {ends for ends, _ in mediated}

        # The factor of the eater, and then that of the food.
        scales = [
            getattr(nodes[j], "vulnerability_factor", None) if i < size else None
            for i, j in zip(food, eater, strict=True)
        ]
        exposed = [
            *(getattr(node, "prey_vulnerability_factor", None) for node in nodes),
            *[None] * (balance.foods - size),
        ]
        special |= {(i, j) for i, j in zip(food, eater, strict=True) if exposed[i] is not None}
        first, self._search_of = _classes(
            [
                (j, _same(link.vulnerability), scale is None, making, i if shares or (i, j) in special else None)
                for link, scale, i, j, making, shares in zip(arenas, scales, food, eater, made, competes, strict=True)
            ]
        )
        self._eater, self._arena_food, self._made = balance.eater[first], balance.food[first], balance.is_made[first]
        self._v = vector(_scaled(_scaled(arenas[at].vulnerability, scales[at]), exposed[food[at]]) for at in first)
        self._b = arena[self._eater]
        ends = {(food[at], eater[at]): index for index, at in enumerate(first.tolist())}
        self._mediation = Product([(ends[pair], at) for pair, at in mediated], len(first))
        first, self._supply_of = _classes(
            [
                (i, _same(link.handling), _same(link.exponent), j if shares else None)
                for link, i, j, shares in zip(arenas, food, eater, handles, strict=True)
            ]
        )
        self._food, self._handler = balance.food[first], balance.eater[first]
        self._d, self._a = column((arenas[at] for at in first), "handling"), handling[self._handler]
        exponents = [arenas[at].exponent for at in first]
        self._h = None if all(_same(h) == 1 for h in exponents) else vector(exponents)

        flow = balance.flow
        self._handles, self._competes = any(handles), any(competes)
        if self._handles:
            self._diet = flow / np.maximum(balance.gained, TINY)[balance.eater]
        if self._competes:
            self._predation = flow / np.maximum(total(balance.food, flow, balance.foods), TINY)[balance.food]

    def __call__(self, x: Array, exposure: Array, y: Array, making: Array, made: Array, factors: Array) -> Fed:
        """x is `exposure` times the state, and has the outsides last. Production has the search `making`, and is then
        multiplied by `made`."""
        balance, size, flow = self._balance, self._balance.size, self._balance.flow
        y = crowd = np.where(self._made, making[self._eater], y[self._eater] * self._mediation(factors))
        if self._competes:
            mean = total(balance.food, self._predation * y[self._search_of], balance.foods)
            crowd = (1 - self._b) * y + self._b * mean[self._arena_food]
        search = y * self._v / (self._v - 1 + _NEARLY + crowd)

        own = plenty = x[self._food]
        if self._handles:
            mean = total(balance.eater, self._diet * x[balance.food], size)
            plenty = (1 - self._a) * own + self._a * mean[self._handler]
        per_unit = self._d
        if self._h is not None:
            plenty, per_unit = np.maximum(plenty, 0) ** self._h, self._d * np.maximum(own, 1e-30) ** (self._h - 1)
        per_unit = per_unit / (self._d - 1 + _NEARLY + plenty)

        found = total(self._search_of, flow * (per_unit * own)[self._supply_of], len(self._eater))
        gained = total(self._eater, search * found * np.where(self._made, made[self._eater], 1.0), size)
        sought = total(self._supply_of, flow * search[self._search_of], len(self._food))
        return Fed(gained, total(self._food, per_unit * sought, balance.foods)[:size] * (exposure / balance.biomass))
