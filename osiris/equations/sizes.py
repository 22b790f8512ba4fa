"""A size-structured population, as biomass in classes of length, advanced by one fixed step."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from osiris._special import erfc
from osiris.equations.arrays import TINY, Array, absent, total, vector
from osiris.equations.formulas import evaluate
from osiris.equations.registry import equation_of
from osiris.equations.terms import Changes, Moment, Term
from osiris.equations.timeline import held_draws
from osiris.schema.events import Event
from osiris.schema.web.links import Harvest, SizePredation
from osiris.schema.web.nodes import SizeStructured


def von_bertalanffy(length: Array, growth: Any) -> tuple[Array, Array]:
    mean = np.maximum(growth.l_infinity - length, 0) * (1 - np.exp(-growth.k))
    return mean, growth.cv * mean + growth.sd


def inverse_logistic(length: Array, growth: Any) -> tuple[Array, Array]:
    share = 1 / (1 + np.exp(np.log(19) * (length - growth.l50) / (growth.l95 - growth.l50)))
    return growth.max_increment * share, growth.max_sd * share


def formula(length: Array, growth: Any) -> tuple[Array, Array]:
    mean, sd = (evaluate(text, {}, growth.parameters, lambda _: length) for text in (growth.mean, growth.sd))
    return mean + 0 * length, sd + 0 * length


_INCREMENTS = {increment.__name__: increment for increment in (von_bertalanffy, inverse_logistic, formula)}


def intake(response: Any, prey: Array) -> Array:
    """Holling's responses: the biomass that a unit of predator eats in a year."""
    if response.type == "holling_1":
        return np.minimum(response.attack * prey, response.maximum)
    met = prey * prey if response.type == "holling_3" else prey
    return response.attack * met / (1 + response.saturation * met)


def exceeds(level: Array, mean: Array, sd: Array) -> Array:
    """The chance that a normal draw is above a level."""
    return erfc((level - mean) / (np.sqrt(2) * np.maximum(sd, 1e-9))) / 2


def within(window: Any, mean: Array) -> Array:
    """The chance that a year's value lies in the window. With no sd, a value on its edge is outside."""

    def inside_by(margin: Array) -> Array:
        return np.where(window.sd, exceeds(0.0, margin, window.sd), np.where(margin > 0, 1.0, 0.0))

    too_low = 0.0 if window.above is None else 1 - inside_by(mean - window.above)
    too_high = 0.0 if window.below is None else 1 - inside_by(window.below - mean)
    return np.maximum(1 - too_low - too_high, 0)


def year_class(chance: Array, sigma: Array, normal: Array, uniform: Array, noise_scale: Array) -> Array:
    """A year's recruitment as a multiple of its rate. Without noise it is its own mean, the chance of having any."""
    sigma = sigma * noise_scale
    drawn = np.where(uniform < chance, np.exp(sigma * (normal - sigma / 2)), 0.0)
    return np.where(noise_scale, drawn, chance)


def summed(x: Array) -> Array:
    return np.sum(x, axis=0)


class Population:
    def __init__(self, node: SizeStructured, step: float) -> None:
        self.node, self._step, self.count = node, step, node.sizes.count
        self.length = node.sizes.smallest + node.sizes.width * np.arange(self.count)
        weight = np.exp(node.weight.b * np.log(self.length))

        self._to, self._from = np.tril_indices(self.count)
        moved = self._reaches(self._to) - self._reaches(self._to + 1)
        # A year's moves are spread evenly over its steps, and those who move gain their new class's weight.
        self._transition = (
            (step * moved + (1 - step) * (self._to == self._from)) * weight[self._to] / weight[self._from]
        )

        self._unfished = self._unfished_shape()
        shape = self._unfished if node.initial_sizes is None else self.share(node.initial_sizes)
        self.initial = node.initial * shape / np.maximum(summed(shape), TINY)

    def _reaches(self, target: Array) -> Array:
        """The chance that a year's growth leads from each `_from` to the class `target` or beyond.

        Nobody shrinks, and nobody leaves the last class.
        """
        mean, sd = _INCREMENTS[self.node.growth.type](self.length, self.node.growth)
        needed = (target - self._from - 0.5) * self.node.sizes.width
        chance = exceeds(needed, mean[self._from], sd[self._from])
        chance = np.where(chance < 1e-12, 0.0, chance)
        return np.where(target == self._from, 1.0, np.where(target == self.count, 0.0, chance))

    def _unfished_shape(self) -> Array:
        """The biomass that steady recruitment keeps in each class, by forward substitution."""
        kept = self._transition * np.exp(-np.maximum(self.node.mortality, 1e-6) * self._step)
        classes: list[Array] = []
        for index in range(self.count):
            row = kept[self._to == index]
            arriving = summed(row[:-1] * vector(classes)) if classes else 1.0
            classes.append(arriving / (1 - row[-1]))
        return vector(classes)

    def above(self, size: Array) -> Array:
        """The share of each class that is longer than `size`."""
        return np.minimum(np.maximum((self.length - size) / self.node.sizes.width + 0.5, 0), 1)

    def share(self, sizes: Any) -> Array:
        """The share of each class that is between `sizes.min_size` and `sizes.max_size`."""
        inside = np.ones(self.count) if sizes.min_size is None else self.above(sizes.min_size)
        return inside if sizes.max_size is None else np.maximum(inside - self.above(sizes.max_size), 0)

    def eaten(self, link: SizePredation, prey: Array, predator: "Population", predators: Array) -> Array:
        """What the link takes from each class in a year. A response to many classes is shared by their biomass."""
        limit = link.size_limit
        shortest = 0 * self.length if limit is None else limit.slope * np.log(self.length) - limit.offset
        able = np.sum(predator.above(shortest[:, np.newaxis]) * predators, axis=1)
        exposed = prey * self.share(link)
        if link.responds_to in (None, "each_class"):
            return intake(link.response, exposed) * able
        met = summed(prey if link.responds_to == "all_sizes" else exposed)
        return intake(link.response, met) * (exposed / np.maximum(summed(exposed), TINY)) * able

    def fishing(self, harvests: Sequence[Harvest], effort: Callable[[str], Array]) -> Array:
        return sum(link.rate * np.maximum(effort(link.source), 0) * self.share(link) for link in harvests)

    def advance(
        self, biomass: Array, eaten: Array, fishing: Array, gamma: Array, recruits: Array
    ) -> tuple[Array, Array]:
        """Predation, then death and fishing together, then growth, then recruitment. Also give the catch."""
        step, left = self._step, np.maximum(biomass - self._step * eaten, 0)
        mortality = self.node.mortality + fishing
        survivors = left * np.exp(-step * mortality)
        catch = 0.0 if absent(fishing) else summed((left - survivors) * (fishing / np.maximum(mortality, TINY)))
        grown = total(self._to, self._transition * survivors[self._from], self.count) * np.exp(step * gamma)
        return grown + step * recruits * (np.arange(self.count) == 0), catch

    def after(self, event: Event, biomass: Array) -> Array:
        """What an event adds or sets is spread over its sizes as an unfished stock would be."""
        share = self.share(event)
        if event.multiply is not None:
            return biomass * (1 + share * (event.multiply - 1))
        spread = share * (self._unfished + 1e-30)
        spread = spread / np.maximum(summed(spread), TINY)
        changed = biomass * (1 - share) + event.set * spread if event.add is None else biomass + event.add * spread
        return np.maximum(changed, 0)


@equation_of(SizeStructured, SizePredation, Harvest)
class Populations(Term):
    """A node's state is its total. Its further states are its classes, its catch in a year, and its catch so far."""

    def prepare(self) -> None:
        frame, self._step = self.frame, self.frame.ecosystem.time_step or 0.0
        self._each = {name: Population(node, self._step) for name, node in self.nodes.items()}
        self._classes, self._catch, self._draws = {}, {}, held_draws(frame.experiment, frame.signals.held)
        for name, population in self._each.items():
            self._classes[name] = frame.add_states(name, population.node._class_labels, population.initial)
            self._catch[name] = frame.add_states(name, ["catch", "total_catch"], 0.0)

    def _holding(self, name: str, biomass: Array) -> Changes:
        return [(self._classes[name], biomass), (self.frame.position[name], summed(biomass))]

    def update(self, now: Moment, period: float | None) -> Changes:
        for name, population in self._each.items() if period is None else ():
            at, biomass = self.frame.position[name], now.state[self._classes[name]]
            eaten = sum(
                population.eaten(link, biomass, self._each[link.predator], now.state[self._classes[link.predator]])
                for link in self.links
                if isinstance(link, SizePredation) and link.prey == name
            )
            harvests = [link for link in self.links if isinstance(link, Harvest) and link.target == name]
            fishing, recruits = population.fishing(harvests, now.value), now.k[at] * self._recruits(name, now)
            biomass, catch = population.advance(biomass, eaten, fishing, now.gamma[at], recruits)
            yield from self._holding(name, biomass)
            yield self._catch[name], vector([catch / self._step, now.state[self._catch[name][1]] + catch])

    def _recruits(self, name: str, now: Moment) -> Array:
        recruitment = self.nodes[name].recruitment
        chance = recruitment.probability
        if window := recruitment.window:
            chance = chance * within(window, now.value(window.stressor))
        rate = recruitment.rate * chance
        if (at := self._draws.recruitment.get(name)) is not None:
            noise_scale = self.frame.experiment.forcing.noise_scale
            rate = recruitment.rate * year_class(chance, recruitment.sigma, now.held[at], now.held[at + 1], noise_scale)
        if habitat := recruitment.habitat:
            cover = np.minimum(np.maximum(now.relative[self.frame.position[habitat.node]], 0), 1)
            rate = rate * (1 - (1 - habitat.without) * (1 - cover))
        return rate

    def after(self, now: Moment, event: Event) -> Changes:
        name = str(event.node)
        return self._holding(name, self._each[name].after(event, now.state[self._classes[name]]))

    def outputs(self, now: Moment) -> Mapping[str, Array]:
        return {
            f"{name}.{label}": summed(now.state[self._classes[name]] * population.share(sizes))
            for name, population in self._each.items()
            for label, sizes in population.node.ranges.items()
        }
