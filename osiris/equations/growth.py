"""R, the rate at which each kind of node changes by itself."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from osiris.equations.arrays import TINY, Array, Groups, column, vector
from osiris.equations.extinction import of_node
from osiris.equations.registry import equation_of
from osiris.equations.switches import limit
from osiris.equations.terms import Changes, Moment, Term, growth_of
from osiris.schema.web.nodes import Allee, EnergySigmoid, Formula, Logistic, Stock

SMALLEST_CAPACITY = 1e-9


@growth_of(Logistic)
def logistic(n: Array, r: Array, k: Array) -> Array:
    """Relax towards the carrying capacity: r n (1 − n/k)."""
    return r * n * (1 - n / np.maximum(k, SMALLEST_CAPACITY))


@growth_of(Allee)
def allee(n: Array, r: Array, k: Array, threshold: Array) -> Array:
    """Logistic growth that turns negative below the threshold a: r n (1 − n/k)(n/a − 1).

    That form would make a stable once k falls below it. There the node slides to zero instead, by a form
    that meets the first at k = a.
    """
    a, excess = threshold, n / threshold - 1
    sliding = -r * n * (excess * excess + a / np.maximum(k, SMALLEST_CAPACITY) - 1)
    limit(k, a)
    return np.where(k < a, sliding, logistic(n, r, k) * excess)


def energy_sigmoid(n: Array, r: Array, energy: Array, compensation: Array, room: Array, penalty: Array) -> Array:
    """r n f_c ((E − Ec)/Ec − f_N), with the room to grow f_c and the penalty for numbers f_N."""
    return r * n * room * ((energy - compensation) / compensation - penalty)


def crowding(form: str, cover: Array, exponent: Array) -> Array:
    """f_c at the cover n/K."""
    if form == "gompertz":
        return -np.log(np.maximum(cover, TINY))
    return 1 - (cover**exponent if form == "richards" else cover)


def self_shading(cover: Array) -> Array:
    """The geometric model's f_N = −ln(1 − cover)/cover − 1, by its series where that would lose digits."""
    exact = -np.log(np.maximum(1 - cover, TINY)) / np.maximum(cover, 1e-4) - 1
    return np.where(cover < 1e-3, cover * (1 / 2 + cover * (1 / 3 + cover * (1 / 4 + cover / 5))), exact)


@equation_of(Stock)
class Stocks(Term):
    """Logistic growth in absolute units, and recruitment from outside."""

    def prepare(self) -> None:
        self.r, self.full, self.recruits = (
            column(self.nodes.values(), f) for f in ("r", "carrying_capacity", "recruitment")
        )

    def flows(self, now: Moment) -> Changes:
        at = self.places
        return [(at, self.recruits + self.full * logistic(now.n[at] / self.full, self.r, now.k[at]))]

    def outputs(self, now: Moment) -> Mapping[str, Array]:
        return {f"{name}.cover": now.relative[at] for name, at in zip(self.nodes, self.places, strict=True)}


@equation_of(EnergySigmoid)
class EnergySigmoids(Term):
    def prepare(self) -> None:
        groups = Groups(list(self.nodes.values()), lambda node: (node.model, node.crowding))
        self._forms = [
            (self.places[at], _energy_sigmoids(nodes, self.places[at]))
            for at, nodes in zip(groups.positions, groups.members, strict=True)
        ]

    def flows(self, now: Moment) -> Changes:
        return [(at, growth(now.n[at], now.k[at], now)) for at, growth in self._forms]


def _energy_sigmoids(nodes: Sequence[Any], places: Array) -> Callable[[Array, Array, Moment], Array]:
    model, form = nodes[0].model, nodes[0].crowding
    r, compensation, capacity = (column(nodes, field) for field in ("r", "compensation", "capacity"))
    exponent = column(nodes, "exponent") if form == "richards" else None
    steepness = column(nodes, "saturation") / compensation - 1 if model == "linear" else 0.0

    def growth(n: Array, k: Array, now: Moment) -> Array:
        cover = np.minimum(np.maximum(n / capacity, 0), 1)
        penalty = self_shading(cover) if model == "geometric" else steepness * cover
        energy = k * vector(now.value(node.energy, at) for node, at in zip(nodes, places, strict=True))
        return energy_sigmoid(n, r, energy, compensation, crowding(form, cover, exponent), penalty)

    return growth


def formula(name: str, node: Any, expression: str, now: Moment, at: int) -> Array:
    built_in = {"n": now.value(name), "t": now.t} | ({"k": now.k[at]} if node.responses else {})
    return of_node(expression, built_in, node.parameters, now, at)


@equation_of(Formula)
class Formulas(Term):
    def flows(self, now: Moment) -> Changes:
        nodes = zip(self.nodes.items(), self.places, strict=True)
        return [(self.places, vector(formula(name, node, node.rate, now, at) for (name, node), at in nodes))]
