"""Γ, the sum of the links that reach each node. Links see a node as its state over its baseline."""

import numpy as np

from osiris.equations import curves
from osiris.equations.arrays import Array, Groups, absent, column, indices, total
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.web.links import Grazing, Influence, Predation


class Feeding:
    """The predator gets gain·(s·prey − 1), and the prey −loss·(s·predator − 1)."""

    def __init__(self, ecosystem: Ecosystem) -> None:
        links = [link for link in ecosystem.links if isinstance(link, Predation)]
        position = {name: index for index, name in enumerate(ecosystem.nodes)}
        self.size = len(position)
        self.prey = indices(position[link.prey] for link in links)
        self.predator = indices(position[link.predator] for link in links)
        self.gain, self.loss = column(links, "gain"), column(links, "loss")
        self.switching = column(ecosystem.nodes.values(), "switching")
        self.switches = bool(links) and not absent(self.switching)
        self.appetite = total(self.predator, self.gain, self.size)

    def effort(self, prey: Array) -> Array:
        """s = 1 + β·(prey/m − 1), where m is the mean of the predator's prey weighted by gain; 1 if m is 0."""
        food = total(self.predator, self.gain * prey, self.size)
        beta = np.where(food > 1e-100, self.switching, 0.0)
        beta_over_m = beta * self.appetite / np.maximum(food, 1e-100)
        return (1 - beta)[self.predator] + beta_over_m[self.predator] * prey

    def __call__(self, x: Array) -> Array:
        prey, predator = x[self.prey], x[self.predator]
        if self.switches:
            s = self.effort(prey)
            prey, predator = s * prey, s * predator
        gains = total(self.predator, self.gain * (prey - 1), self.size)
        return gains - total(self.prey, self.loss * (predator - 1), self.size)


class Influences:
    """The target gets strength·(c(x) − c(x₀)), where x is a node or a stressor."""

    def __init__(self, ecosystem: Ecosystem, stressor_baselines: Array) -> None:
        links = [link for link in ecosystem.links if isinstance(link, Influence)]
        position = {name: index for index, name in enumerate([*ecosystem.nodes, *ecosystem.stressors])}
        self.size = len(ecosystem.nodes)
        baselines = np.concatenate([np.ones(self.size), stressor_baselines])
        self._forms = []
        for group in Groups(links, lambda link: curves.form(link.effect)).members:
            source = indices(position[link.source] for link in group)
            target = indices(position[link.target] for link in group)
            curve = curves.bind([link.effect for link in group], baselines[source])
            self._forms.append((source, target, column(group, "strength"), curve, curve(baselines[source])))

    def __call__(self, x: Array, stressors: Array) -> Array:
        sources, gamma = np.concatenate([x, stressors]), 0.0
        for source, target, strength, curve, normal in self._forms:
            gamma = gamma + total(target, strength * (curve(sources[source]) - normal), self.size)
        return gamma


class Grazers:
    """The resource loses rate·grazer, whatever its own size."""

    def __init__(self, ecosystem: Ecosystem) -> None:
        links = [link for link in ecosystem.links if isinstance(link, Grazing)]
        position = {name: index for index, name in enumerate(ecosystem.nodes)}
        self.size, self.rate = len(position), column(links, "rate")
        self.resource = indices(position[link.resource] for link in links)
        self.grazer = indices(position[link.grazer] for link in links)

    def __call__(self, n: Array) -> Array:
        return total(self.resource, self.rate * n[self.grazer], self.size)
