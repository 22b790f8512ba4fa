"""Taxa on a coast, in the ocean and in a seed bank, advanced by one fixed step."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from osiris.equations.arrays import TINY, Array, column, indices, total, vector
from osiris.equations.registry import equation_of
from osiris.equations.terms import Changes, Moment, Term
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.events import Event
from osiris.schema.web.links import Interaction
from osiris.schema.web.nodes import Taxon


def growth_rate(temperature: Array, optimum: Array, niche: Array, community: Any) -> Array:
    """growth·exp(warming·T)·exp(−c·|T − optimum|³/niche), where c is 1 below the optimum and more above."""
    distance = temperature - optimum
    penalty = np.where(distance > 0, community.heat_penalty, -1.0) * distance**3 / niche
    return community.growth * np.exp(community.warming * temperature - penalty)


def alpha_from_mar(mar: Array, row_sum: Array, mean_abundance: Array) -> Array:
    """α_ij = −B_ij/(N̄_j·(1 + Σ_l B_il)), where B is the MAR matrix less the identity."""
    return -mar / (mean_abundance * (1 + row_sum))


def greatest_facilitation(competition: Array, share: Array, overyielding: Array) -> Array:
    """The a_F for which (1 − share)·a_C + share·a_F = 1/overyielding − 1."""
    return (1 / overyielding - 1 - (1 - share) * competition) / share


class Taxa:
    def __init__(self, ecosystem: Ecosystem) -> None:
        community: Any = ecosystem.community
        self.community = community
        taxa = {name: node for name, node in ecosystem.nodes.items() if isinstance(node, Taxon)}
        links = [link for link in ecosystem.links if isinstance(link, Interaction)]
        self.names, self.size = list(taxa), len(taxa)
        self.source = indices(self.names.index(link.source) for link in links)
        self.target = indices(self.names.index(link.target) for link in links)
        self._optimum, self._niche, self._sinking = (column(taxa.values(), f) for f in ("optimum", "niche", "sinking"))

        row_sum = total(self.target, vector(0.0 if link.mar is None else link.mar for link in links), self.size)
        self.alpha = vector(
            link.alpha if link.mar is None else alpha_from_mar(link.mar, row_sum[row], taxa[link.source].mean_abundance)
            for link, row in zip(links, self.target, strict=True)
        )
        # Every form is slope·N/(1 + N/half), and the linear one has no half.
        self.slope, self.per_half = self.alpha, 0.0
        if community.form == "common_half":
            self.per_half = 1 / np.where(self.alpha > 0, community.half_competition, community.half_facilitation)
        elif community.form == "common_maximum" and links:
            largest = column(taxa.values(), "max_abundance")[self.source]
            competition = np.maximum(np.sum(np.abs(self.alpha) * largest, axis=0) / self.size, TINY)
            share, overyielding = community.facilitation_share, community.overyielding
            strength = np.where(self.alpha > 0, competition, greatest_facilitation(competition, share, overyielding))
            self.slope = self.alpha / column(links, "half_factor")
            self.per_half = self.slope / strength

    def pressure(self, abundance: Array) -> Array:
        """The sum of the interactions on each taxon: positive for competition."""
        source = abundance[self.source]
        return total(self.target, self.slope * source / (1 + self.per_half * source), self.size)

    def advance(
        self, coast: Array, ocean: Array, bank: Array, temperature: Array, k: Array, gain: Array
    ) -> list[Array]:
        """Growth and loss, then exchange, sinking and germination. k scales growth, and `gain` the living cells."""
        shared = self.community
        factor = np.exp(k * growth_rate(temperature, self._optimum, self._niche, shared))

        def present(n: Array) -> Array:
            return np.where(n < shared.threshold, 0.0, n)

        def grown(n: Array, interaction: Array) -> Array:
            crowding = 1 + interaction * self.pressure(n)
            return present(gain * n * (factor / (np.maximum(crowding, 1) if shared.capped else crowding) - shared.loss))

        coast, ocean = grown(coast, 1.0), grown(ocean, shared.ocean_interaction)
        bank = present(bank * (1 - shared.cyst_mortality - shared.burial))
        staying = 1 - self._sinking - shared.exchange
        return [
            present(coast * staying + shared.germination * bank + shared.exchange * ocean),
            present(ocean * staying + shared.exchange * coast),
            present(bank * (1 - shared.germination) + self._sinking * coast),
        ]


def richness(abundance: Array) -> Array:
    return np.sum(np.where(abundance > 0, 1.0, 0.0), axis=0)


def shannon(abundance: Array) -> Array:
    share = abundance / np.maximum(np.sum(abundance, axis=0), TINY)
    return 0 - np.sum(share * np.log(np.maximum(share, TINY)), axis=0)


@equation_of(Taxon, Interaction)
class Community(Term):
    """A taxon's own state is its abundance on the coast. Its further states are those in the ocean and the bank."""

    def prepare(self) -> None:
        self._taxa = Taxa(self.frame.ecosystem)
        offshore = [self.frame.add_states(name, ["ocean", "bank"], node.initial) for name, node in self.nodes.items()]
        self._ocean, self._bank = np.transpose(offshore)

    def update(self, now: Moment, period: float | None) -> Changes:
        if period is not None:
            return ()
        places, temperature = (self.places, self._ocean, self._bank), now.value(self._taxa.community.temperature)
        coast, ocean, bank = (now.state[at] for at in places)
        gain = np.exp(self.frame.ecosystem.time_step * now.gamma[self.places])
        return zip(places, self._taxa.advance(coast, ocean, bank, temperature, now.k[self.places], gain), strict=True)

    def after(self, now: Moment, event: Event) -> Changes:
        """An event acts on the living cells, on the coast and in the ocean, and spares the cysts."""
        ocean = self._ocean[list(self.nodes).index(str(event.node))]
        return [(ocean, np.maximum(event._applied(now.state[ocean]), 0))]

    def outputs(self, now: Moment) -> Mapping[str, Array]:
        living = now.state[self.places] + now.state[self._ocean]
        coast = {f"{name}.coast": now.state[at] for name, at in zip(self.nodes, self.places, strict=True)}
        return coast | {"richness": richness(living), "diversity": shannon(living)}
