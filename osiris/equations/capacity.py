"""From stressors to each node's carrying capacity k: the responses α, and the rules that combine them."""

from calendar import month_name
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from osiris.equations import curves
from osiris.equations.arrays import TINY, Array, Groups, absent, indices, total, vector
from osiris.equations.signals import Conditions
from osiris.equations.switches import at_least, kink
from osiris.schema.base import Place
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.problems import complain


class Response(NamedTuple):
    node: str
    stressor: str
    curve: Any


class Responses:
    """α = max(0, E[c(F)]/E₀[c(F)]) for every response, where E₀ is the mean at baseline, at this time of year."""

    def __init__(self, ecosystem: Ecosystem, baseline: Conditions, spreads: dict[str, str]) -> None:
        self.all = [
            Response(name, stressor, curve)
            for name, node in ecosystem.nodes.items()
            for stressor, curve in node.responses.items()
        ]
        position = {name: index for index, name in enumerate(ecosystem.stressors)}
        self._baseline, self._seasonal = baseline, ecosystem._seasonal
        self._groups = Groups(
            self.all, lambda item: (curves.form(item.curve), spreads[item.stressor], item.stressor in self._seasonal)
        )
        self._forms = []
        for group in self._groups.members:
            at, name = indices(position[item.stressor] for item in group), group[0].stressor
            form = _Form([item.curve for item in group], at, spreads[name], name in self._seasonal)
            self._forms.append((form, *form.measured_from(baseline)))

    def _measures(self, usual: Array) -> Iterator[tuple["_Form", curves.Function, Array]]:
        """Each form with its curve and E₀, when x₀ is `usual`."""
        for form, curve, normal in self._forms:
            if form.seasonal and usual is not None:
                curve, normal = form.measured_from(self._baseline._replace(mean=usual))
            yield form, curve, normal

    def check(self, origin: str, year: Mapping[float, Array]) -> None:
        """`year` gives x₀ by the time of year, if there are seasons."""
        rule = "a response is measured against its value at the stressor's baseline, which must be above 0"
        problems: dict[Place, str] = {}
        for time, usual in year.items() or [(0.0, None)]:
            normals = self._groups.join([normal for *_, normal in self._measures(usual)])
            for at in np.flatnonzero(~((normals > TINY) & (normals < np.inf))):
                item, problem = self.all[at], f"{rule}, not {normals[at]:g}. Check the units."
                if item.stressor in self._seasonal:
                    problem = (
                        f"{rule} in every season, and it is {normals[at]:g} in {month_name[int(12 * time) % 12 + 1]}. "
                        'Keep the curve above 0 over the whole range of "seasons", or check the units.'
                    )
                problems.setdefault(("nodes", item.node, "responses", item.stressor), problem)
        complain(origin, list(problems.items()))

    def __call__(self, now: Conditions) -> Array:
        ratios = [form.expected(curve, now) / normal for form, curve, normal in self._measures(now.usual)]
        return at_least(self._groups.join(ratios), 0)


class _Form(NamedTuple):
    """Responses that are worked out in one array operation."""

    members: list[Any]
    stressor: Array
    spread: str
    seasonal: bool

    def expected(self, curve: curves.Function, now: Conditions) -> Array:
        at = self.stressor
        return curves.expectation(curve, self.members[0].type, self.spread, now.mean[at], now.sd[at], now.shape[at])

    def measured_from(self, ordinary: Conditions) -> tuple[curves.Function, Array]:
        curve = curves.bind(self.members, ordinary.mean[self.stressor])
        return curve, self.expected(curve, ordinary)


class Terms(NamedTuple):
    """The responses of the nodes that follow one rule."""

    size: int
    node: Array
    """For each response, its node."""
    weight: Array
    first: Array
    """For each pair, its two responses and its χ."""
    second: Array
    chi: Array
    one_chi: bool
    """Whether each node has the same χ for all its pairs."""


def additive(alpha: Array, terms: Terms) -> Array:
    """1 + Σ w·(α − 1)"""
    return 1 + total(terms.node, terms.weight * (alpha - 1), terms.size)


def osiris(terms: Terms) -> Callable[[Array], Array]:
    """1 + Σ w·(α − 1) + Σ_pairs χ·ln(α·α′), and 0 if any α is 0.

    The logarithm splits, so each response has one term, whose factor is the sum of χ over its pairs. Where a
    node's factors are all the same, one logarithm of the product of its responses serves.
    """
    gain = total(terms.first, terms.chi, len(terms.node)) + total(terms.second, terms.chi, len(terms.node))
    leading = _by_node(terms)[0]
    product, synergistic = _product(terms), not absent(gain)

    def k(alpha: Array) -> Array:
        value, together = additive(alpha, terms), product(alpha)
        if synergistic and terms.one_chi:
            value = value + gain[leading] * np.log(np.maximum(together, TINY))
        elif synergistic:
            value = value + total(terms.node, gain * np.log(np.maximum(alpha, TINY)), terms.size)
        return np.where(together <= 0, 0.0, value)

    return k


def pairwise(terms: Terms) -> Callable[[Array], Array]:
    """1 + Σ w·(α − 1) − Σ_pairs χ·(1 − α)·(1 − α′)"""
    owner = terms.node[terms.first]

    def k(alpha: Array) -> Array:
        joint = terms.chi * (1 - alpha[terms.first]) * (1 - alpha[terms.second])
        return additive(alpha, terms) - total(owner, joint, terms.size)

    return k


def multiplicative(terms: Terms) -> Callable[[Array], Array]:
    """Π α^w"""
    product = _product(terms)
    return lambda alpha: product(alpha**terms.weight)


def dominance(terms: Terms) -> Callable[[Array], Array]:
    """min α"""
    table = _by_node(terms)

    def k(alpha: Array) -> Array:
        kink(alpha[terms.first], alpha[terms.second])
        return np.min(alpha[table], axis=0)

    return k


def _unstressed(terms: Terms) -> Callable[[Array], Array]:
    return lambda alpha: np.ones(terms.size)


def _product(terms: Terms) -> Callable[[Array], Array]:
    table = _by_node(terms)
    repeated = np.diff(table, axis=0, prepend=-1) == 0
    return lambda factors: np.prod(np.where(repeated, 1.0, factors[table]), axis=0)


def _by_node(terms: Terms) -> Array:
    """A column of responses for each node, filled out by repeating its last."""
    count = np.bincount(terms.node)
    return np.cumsum(count) - count + np.minimum(np.arange(count.max())[:, np.newaxis], count - 1)


_RULES = {rule.__name__: rule for rule in (osiris, pairwise, multiplicative, dominance, _unstressed)}


def rule_of(ecosystem: Ecosystem, node: str) -> str:
    return ecosystem.nodes[node].synergy.rule or ecosystem.synergy.rule or "osiris"


def chi_of(ecosystem: Ecosystem, node: str, first: str, second: str) -> Array:
    choices = (synergy._chi(first, second) for synergy in (ecosystem.nodes[node].synergy, ecosystem.synergy))
    return next((chi for chi in choices if chi is not None), 0.0)


class Capacity:
    """k for every node."""

    def __init__(self, ecosystem: Ecosystem, responses: Responses) -> None:
        def rule(name: str) -> str:
            return rule_of(ecosystem, name) if ecosystem.nodes[name].responses else "_unstressed"

        self._groups = Groups(list(ecosystem.nodes), rule)
        position = {item[:2]: index for index, item in enumerate(responses.all)}
        self._rules = []
        for names in self._groups.members:
            keys = [(name, stressor) for name in names for stressor in ecosystem.nodes[name].responses]
            combine = _RULES[rule(names[0])](_terms(ecosystem, names, keys))
            self._rules.append((indices(position[key] for key in keys), combine))

    def __call__(self, alpha: Array) -> Array:
        return at_least(self._groups.join([combine(alpha[at]) for at, combine in self._rules]), 0)


def _terms(ecosystem: Ecosystem, names: Sequence[str], keys: Sequence[tuple[str, str]]) -> Terms:
    node = {name: index for index, name in enumerate(names)}
    response = {key: index for index, key in enumerate(keys)}
    weights = (ecosystem.nodes[name].responses[stressor].weight for name, stressor in keys)
    pairs = [(name, *pair) for name in names for pair in combinations(ecosystem.nodes[name].responses, 2)]
    return Terms(
        size=len(names),
        node=indices(node[name] for name, _ in keys),
        weight=vector(1.0 if weight is None else weight for weight in weights),
        first=indices(response[name, first] for name, first, _ in pairs),
        second=indices(response[name, second] for name, _, second in pairs),
        chi=vector(chi_of(ecosystem, *pair) for pair in pairs),
        one_chi=not ecosystem.synergy.pairs and not any(ecosystem.nodes[name].synergy.pairs for name in names),
    )
