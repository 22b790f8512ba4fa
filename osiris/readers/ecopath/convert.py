"""From a balanced web to an ecosystem, by linearising Ecosim's foraging arena about the balance."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from osiris.readers.ecopath.detritus import DEFAULT_TURNOVER
from osiris.readers.ecopath.inputs import PEDIGREE_PARTS, Inputs
from osiris.readers.ecopath.web import Web, ratio

FISHING = "fishing"

Json = dict[str, Any]


def convert(web: Web, vulnerability: float, uncertain: bool, decline: float | None = None) -> Json:
    """The stressors, nodes and links. With `uncertain`, the web's pedigree widens the numbers.

    With `decline`, each living node's `decline_max` is that multiple of its total mortality.
    """
    conversion = _Conversion(web, vulnerability, uncertain)
    return {
        "stressors": {FISHING: {"baseline": 1, "min": 0, "description": "Effort, relative to the Ecopath model's."}},
        "nodes": dict(conversion.nodes(decline)),
        "links": [*conversion.predation(), *conversion.detritus_supply(), *conversion.fishing()],
    }


def left_out(model: Inputs) -> list[str]:
    """What this model holds and its ecosystem does not."""
    living = model.living
    accumulates = living & ((model.accumulation != 0) | (model.accumulation_rate != 0))
    migrates = living & ((model.net_emigration != 0) | (model.emigration_rate != 0))
    imports = (living & (model.diet_import > 0)) | (~living & (model.detritus_import > 0))
    omissions = {
        "Growth from one life stage into the next: each stage is a node of its own": len(model.stanzas),
        "Biomass accumulation: it enters the balance, but the baseline is steady": accumulates.sum(),
        "Migration: it enters the balance, and has no link": migrates.sum(),
        "Changes in imported food and detritus: they stay constant": imports.sum(),
        "The separate fleets: one stressor, fishing, scales every catch": (model.catch > 0).sum(),
    }
    return [*counted(omissions), "Ecosim's own settings, and the curvature of its feeding rates away from the balance."]


def counted(omissions: Mapping[str, Any]) -> list[str]:
    """Those that some groups have, each with how many."""
    return [f"{omission} ({count} group{'s' * int(count > 1)})." for omission, count in omissions.items() if count]


def rounded(value: float, digits: int = 8) -> float:
    return float(f"{value:.{digits}g}")


class _Conversion:
    def __init__(self, web: Web, vulnerability: float, uncertain: bool) -> None:
        self.web = web
        self.vulnerability = vulnerability
        self.per_year = web.origin.periods_per_year
        self.pedigree = web.pedigree if uncertain else None
        self.names = [f"{name} (group)" if name == FISHING else name for name in web.groups]
        # [source, pool]. An unbalanced group's negative waste is no flow, and a pool does not feed itself.
        others = 1 - np.eye(len(web.groups))
        self.waste, self.discards = np.maximum(web.waste, 0) * others, np.maximum(web.discards, 0) * others
        # Where more is taken from a pool than flows in, the rest comes from outside. Otherwise what it is spared when
        # its eaters fail could exceed its whole outflow, and it would grow without bound.
        sources = (self.waste + self.discards).sum(axis=0)
        self.inflow = np.max([web.production, sources, web.used + web.catch], axis=0)

    def number(self, value: float, *factors: tuple[int, str]) -> float | Json:
        """A product of inputs, each of whose pedigree half-widths stands for two standard deviations."""
        if self.pedigree is not None and value > 0:
            widths = [self.pedigree[group, PEDIGREE_PARTS.index(part)] for group, part in factors]
            if sigma := round(math.hypot(*widths) / 2, 4):
                return {"lognormal": [rounded(value), sigma]}
        return rounded(value)

    def nodes(self, decline: float | None) -> Iterator[tuple[str, Json]]:
        """r = (P/B)/v for a consumer, (P/B)/2 for a producer, and inflow/biomass for detritus."""
        web = self.web
        turnover, feeding, levels = web.pb * self.per_year, web.heterotrophy, web.trophic_levels()
        renewal = ratio(self.inflow, web.biomass) * self.per_year
        # A stock that the model runs down dies faster than its P/B. Under a limit below its losses, it would go on
        # growing once it was spared them.
        mortality = np.maximum(turnover, ratio(web.eaten.sum(axis=1) + web.catch, web.biomass) * self.per_year)
        for group, name in enumerate(self.names):
            node: Json
            if web.living[group]:
                r = turnover[group] * (feeding[group] / self.vulnerability + (1 - feeding[group]) / 2)
                node = {"type": "logistic", "r": self.number(r, (group, "pb"))}
                if decline is not None:
                    node["decline_max"] = self.number(decline * mortality[group], (group, "pb"))
            else:
                node = {"type": "abiotic", "r": rounded(renewal[group] or DEFAULT_TURNOVER)}
            node["trophic_level"] = round(float(levels[group]), 4)
            if web.biomass[group] > 0:
                node["biomass"] = rounded(web.biomass[group])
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
        """Each source's share of a pool's inflow. Its discards follow the effort as well as its biomass."""
        for flows, effort in ((self.waste, {}), (self.discards, {"effort": FISHING})):
            shares = ratio(flows, self.inflow)
            for pool, source in np.argwhere(shares.T > 0):
                ends = {"source": self.names[source], "target": self.names[pool]}
                yield {"type": "inflow", **ends, "share": rounded(shares[source, pool], 12), **effort}

    def fishing(self) -> Iterator[Json]:
        """Effort takes catch/biomass from a stock."""
        web = self.web
        slopes = -ratio(web.catch, web.biomass) * self.per_year
        for group in np.flatnonzero(slopes).tolist():
            effect = {"type": "linear", "slope": rounded(slopes[group])}
            link = {"type": "influence", "source": FISHING, "target": self.names[group], "effect": effect}
            strength = self.number(1, (group, "catch"), (group, "biomass"))
            yield link | {"strength": strength} if web.living[group] and strength != 1 else link
