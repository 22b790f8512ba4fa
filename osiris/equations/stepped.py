"""An ecosystem that advances by fixed steps, in which a node may have many states."""

from typing import Any

import numpy as np

from osiris.equations.arrays import Array, indices, vector
from osiris.equations.community import Taxa, richness, shannon
from osiris.equations.signals import EVENT
from osiris.equations.sizes import Population, summed, year_class
from osiris.equations.system import System, changed_by
from osiris.equations.timeline import events, recruiting_nodes
from osiris.schema.experiment import Experiment
from osiris.schema.web.links import Harvest, SizePredation
from osiris.schema.web.nodes import SizeStructured

Parts = dict[tuple[str, str], Array]
"""Blocks of states, each by its node and its part."""


class Stepped:
    """It offers what `System` does, with `advance` in place of `rate`.

    The first states are the nodes as links and formulas see them: a population's total, or a taxon's abundance
    on the coast. Nodes with one state take Euler steps. The further states of the others follow.
    """

    def __init__(self, experiment: Experiment) -> None:
        ecosystem = experiment.ecosystem
        assert ecosystem.time_step is not None
        self._experiment, self._step, self._flow = experiment, ecosystem.time_step, System(experiment)
        self._position = {name: index for index, name in enumerate(ecosystem.nodes)}
        self._recruiting = recruiting_nodes(experiment)
        self._populations = {
            name: Population(node, self._step)
            for name, node in ecosystem.nodes.items()
            if isinstance(node, SizeStructured)
        }
        self._taxa = Taxa(ecosystem) if ecosystem.community else None

        flow = self._flow
        self.states, further = list(flow.states), []
        self._places: dict[tuple[str, str], slice] = {}

        def add(name: str, part: str, labels: list[str], initial: Array) -> None:
            self._places[name, part] = slice(len(self.states), len(self.states) + len(labels))
            self.states += [f"{name}.{label}" for label in labels]
            further.append(initial)

        for name, population in self._populations.items():
            add(name, "classes", population.node._class_labels, population.initial)
            add(name, "catch", ["catch", "total_catch"], np.zeros(2))
        for name in self._taxa.names if self._taxa else ():
            add(name, "offshore", ["ocean", "bank"], ecosystem.nodes[name].initial * np.ones(2))

        self.size, self.held = len(self.states), flow.held + 2 * len(self._recruiting)
        self.outputs, self.signals, self.responses = flow.outputs, flow.signals, flow.responses
        self.initial = vector([flow.initial, *further])
        owners = [self._position[name] for (name, _), at in self._places.items() for _ in range(at.start, at.stop)]
        self.baseline = flow.baseline[indices([*range(flow.size), *owners])]

    def _split(self, n: Array) -> tuple[list[Array], Parts]:
        return [n[index] for index in range(self._flow.size)], {key: n[at] for key, at in self._places.items()}

    def _join(self, nodes: list[Array], parts: Parts) -> Array:
        for name in self._populations:
            nodes[self._position[name]] = summed(parts[name, "classes"])
        return vector([*nodes, *(parts[key] for key in self._places)])

    def advance(self, n: Array, held: Array) -> Array:
        """The state one step later. Conditions are those at the start of the step."""
        flow, ecosystem, step = self._flow, self._experiment.ecosystem, self._step
        amount, (_, before) = n[: flow.size], self._split(n)
        now = flow.signals(0.0, held)
        k, gamma, around = flow.capacity(now), flow.gamma(amount, now), flow.surroundings(0.0, amount, now, held)
        moved = amount + step * flow.rate(0.0, amount, held)
        shaken = flow.increments(amount, now, around, held)
        moved = vector(
            moved[at] + (shaken[name] - amount[at] if name in shaken else 0) for name, at in self._position.items()
        )
        bounded = flow.bound(moved, amount)
        nodes, parts = [bounded[at] for at in range(flow.size)], dict(before)

        for name, population in self._populations.items():
            at, biomass = self._position[name], before[name, "classes"]
            eaten = sum(
                population.eaten(link, biomass, self._populations[link.predator], before[link.predator, "classes"])
                for link in ecosystem.links
                if isinstance(link, SizePredation) and link.prey == name
            )
            harvests = [link for link in ecosystem.links if isinstance(link, Harvest) and link.target == name]
            fishing, recruits = population.fishing(harvests, around.value), k[at] * self._recruits(name, amount, held)
            parts[name, "classes"], catch = population.advance(biomass, eaten, fishing, gamma[at], recruits)
            parts[name, "catch"] = vector([catch / step, before[name, "catch"][1] + catch])

        if taxa := self._taxa:
            rows = indices(self._position[name] for name in taxa.names)
            ocean, bank = (vector(before[name, "offshore"][side] for name in taxa.names) for side in (0, 1))
            temperature = around.value(taxa.community.temperature)
            coast, ocean, bank = taxa.advance(
                amount[rows], ocean, bank, temperature, k[rows], np.exp(step * gamma[rows])
            )
            for index, name in enumerate(taxa.names):
                nodes[rows[index]], parts[name, "offshore"] = coast[index], vector([ocean[index], bank[index]])
        return self._join(nodes, parts)

    def _recruits(self, name: str, amount: Array, held: Array) -> Array:
        recruitment = self._populations[name].node.recruitment
        rate = recruitment.rate * recruitment.probability
        if name in self._recruiting:
            at = self._flow.held + 2 * self._recruiting.index(name)
            rate = recruitment.rate * year_class(
                recruitment, held[at], held[at + 1], self._experiment.forcing.noise_scale
            )
        if habitat := recruitment.habitat:
            at = self._position[habitat.node]
            cover = np.minimum(np.maximum(amount[at] / self._flow.baseline[at], 0), 1)
            rate = rate * (1 - (1 - habitat.without) * (1 - cover))
        return rate

    def jump(self, n: Array, held: Array) -> Array:
        """An event on a taxon acts on its living cells, on the coast and in the ocean, and spares its cysts."""
        after = self._flow.jump(n[: self._flow.size], held, increments=False)
        (_, before), (_, parts) = self._split(n), self._split(n)
        for number, event in enumerate(events(self._experiment)):
            name = event.node or ""
            if name in self._populations:
                key, changed = (name, "classes"), self._populations[name].after(event, before[name, "classes"])
            elif (key := (name, "offshore")) in before:
                changed = vector([np.maximum(changed_by(event, before[key][0]), 0), before[key][1]])
            else:
                continue
            parts[key] = np.where(np.abs(held[EVENT] - number) < 0.5, changed, parts[key])
        return self._join([after[at] for at in range(self._flow.size)], parts)

    def observe(self, n: Array) -> Array:
        values: dict[str, Any] = self._flow.observed(n[: self._flow.size])
        values |= {self.states[at]: n[at] for at in range(self._flow.size, self.size)}
        for name, population in self._populations.items():
            for label, sizes in population.node.ranges.items():
                values[f"{name}.{label}"] = summed(n[self._places[name, "classes"]] * population.share(sizes))
        if self._taxa:
            values |= {f"{name}.coast": values[name] for name in self._taxa.names}
            living = vector(values[name] + values[f"{name}.ocean"] for name in self._taxa.names)
            values |= {"richness": richness(living), "diversity": shannon(living)}
        return vector(values[name] for name in self.outputs)


def system_of(experiment: Experiment) -> Any:
    """A `Stepped` if the ecosystem has a time step, and else a `System`."""
    return System(experiment) if experiment.ecosystem.time_step is None else Stepped(experiment)
