"""From a balanced web to an ecosystem, by linearising Ecosim's foraging arena about the balance."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from osiris.readers.ecopath.detritus import DEFAULT_TURNOVER
from osiris.readers.ecopath.inputs import PEDIGREE_PARTS, Inputs
from osiris.readers.ecopath.web import Web, ratio

FISHING = "fishing"

Json = dict[str, Any]


def convert(web: Web, vulnerability: float, uncertain: bool) -> Json:
    """The stressors, nodes and links. With `uncertain`, the web's pedigree widens the numbers."""
    conversion = _Conversion(web, vulnerability, uncertain)
    return {
        "stressors": {FISHING: {"baseline": 1, "min": 0, "description": "Effort, relative to the Ecopath model's."}},
        "nodes": dict(conversion.nodes()),
        "links": [*conversion.predation(), *conversion.detritus_supply(), *conversion.fishing()],
    }


def left_out(model: Inputs) -> list[str]:
    """What this model holds and its ecosystem does not."""
    living = model.living
    accumulates = living & ((model.accumulation != 0) | (model.accumulation_rate != 0))
    migrates = living & ((model.net_emigration != 0) | (model.emigration_rate != 0))
    imports = (living & (model.diet_import > 0)) | (~living & (model.detritus_import > 0))
    counted = {
        "Growth from one life stage into the next: each stage is a node of its own": len(model.stanzas),
        "Biomass accumulation: it enters the balance, but the baseline is steady": accumulates.sum(),
        "Migration: it enters the balance, and has no link": migrates.sum(),
        "Changes in imported food and detritus: they stay constant": imports.sum(),
        "The separate fleets: one stressor, fishing, scales every catch": (model.catch > 0).sum(),
    }
    return [
        *(f"{omission} ({count} group{'s' * int(count > 1)})." for omission, count in counted.items() if count),
        "Ecosim's own settings, and the curvature of its feeding rates away from the balance.",
    ]


def _rounded(value: float) -> float:
    return float(f"{value:.8g}")


class _Conversion:
    def __init__(self, web: Web, vulnerability: float, uncertain: bool) -> None:
        self.web = web
        self.vulnerability = vulnerability
        self.per_year = web.origin.periods_per_year
        self.pedigree = web.pedigree if uncertain else None
        self.names = [f"{name} (group)" if name == FISHING else name for name in web.groups]

    def number(self, value: float, *factors: tuple[int, str]) -> float | Json:
        """A product of inputs, each of whose pedigree half-widths stands for two standard deviations."""
        if self.pedigree is not None and value > 0:
            widths = [self.pedigree[group, PEDIGREE_PARTS.index(part)] for group, part in factors]
            if sigma := round(math.hypot(*widths) / 2, 4):
                return {"lognormal": [_rounded(value), sigma]}
        return _rounded(value)

    def nodes(self) -> Iterator[tuple[str, Json]]:
        """r = (P/B)/v for a consumer, (P/B)/2 for a producer, and inflow/biomass for detritus."""
        web = self.web
        turnover, feeding, levels = web.pb * self.per_year, web.heterotrophy, web.trophic_levels()
        # A pool that nothing flows into is supplied from outside, as fast as it is eaten.
        eaten = ratio(web.used, web.biomass) * self.per_year
        for group, name in enumerate(self.names):
            node: Json
            if web.living[group]:
                r = turnover[group] * (feeding[group] / self.vulnerability + (1 - feeding[group]) / 2)
                node = {"type": "logistic", "r": self.number(r, (group, "pb"))}
            else:
                node = {"type": "abiotic", "r": _rounded(turnover[group] or eaten[group] or DEFAULT_TURNOVER)}
            node["trophic_level"] = round(float(levels[group]), 4)
            if web.biomass[group] > 0:
                node["biomass"] = _rounded(web.biomass[group])
                if web.origin.unit:
                    node["unit"] = web.origin.unit
            yield name, node

    def predation(self) -> Iterator[Json]:
        """gain = the predator's P/B × the prey's share of its diet; loss = its mortality × (v − 1)/v."""
        web = self.web
        gain = web.diet * web.pb * web.heterotrophy * self.per_year
        loss = ratio(web.eaten, web.biomass[:, None]) * (1 - 1 / self.vulnerability) * self.per_year
        for predator, prey in np.argwhere(web.eaten.T > 0):
            stocks = [] if prey == predator else [(predator, "biomass"), (prey, "biomass")]
            yield {
                "type": "predation",
                "prey": self.names[prey],
                "predator": self.names[predator],
                "gain": self.number(gain[prey, predator], (predator, "pb"), (predator, "diet")),
                "loss": self.number(loss[prey, predator], (predator, "qb"), (predator, "diet"), *stocks),
            }

    def detritus_supply(self) -> Iterator[Json]:
        """Each source's slope is the pool's r × its share of the inflow, which is its flow/biomass."""
        web = self.web
        slopes = ratio(web.waste + web.discards, web.biomass) * self.per_year
        np.fill_diagonal(slopes, 0)
        for pool, source in np.argwhere(slopes.T > 0):
            yield _influence(self.names[source], self.names[pool], slopes[source, pool])

    def fishing(self) -> Iterator[Json]:
        """Effort takes catch/biomass from a stock, and gives discards/biomass to a pool."""
        web = self.web
        slopes = ratio(web.discards.sum(axis=0) - web.catch, web.biomass) * self.per_year
        for group in np.flatnonzero(slopes).tolist():
            link = _influence(FISHING, self.names[group], slopes[group])
            strength = self.number(1, (group, "catch"), (group, "biomass"))
            yield link | {"strength": strength} if web.living[group] and strength != 1 else link


def _influence(source: str, target: str, slope: float) -> Json:
    effect = {"type": "linear", "slope": _rounded(slope)}
    return {"type": "influence", "source": source, "target": target, "effect": effect}
