"""From a balanced web to an ecosystem that follows Ecosim's equations."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from osiris.readers.ecopath.convert import FISHING, Json, rounded
from osiris.readers.ecopath.inputs import PRODUCER, Array
from osiris.readers.ecopath.web import Web, ratio

PRODUCTION = "production"


def _given(**fields: Any) -> Json:
    """Those that are not 0 or empty."""
    return {name: rounded(value, 12) if isinstance(value, float) else value for name, value in fields.items() if value}


class EcosimConversion:
    def __init__(self, web: Web, vulnerability: float, drift: bool, stages: bool) -> None:
        self.web, self.vulnerability, self.drift, self.stages = web, vulnerability, drift, stages
        self.per_year = web.origin.periods_per_year
        self.names = [f"{name} (group)" if name in (FISHING, PRODUCTION) else name for name in web.groups]
        # Only Rpath lets a mixotroph make food of its own.
        mixed = (web.type > 0) & (web.type < PRODUCER) & (web.origin.format == "rpath")
        self.autotrophy = np.where(mixed, web.type, 0.0)

    def ecosystem(self) -> Json:
        descriptions = {FISHING: "The effort of all fleets", PRODUCTION: "Primary production"}
        descriptions |= {f"effort.{fleet}": f"The effort of {fleet}" for fleet in self.web.fleets.names}
        stressors = {
            name: {"baseline": 1, "min": 0, "description": f"{text}, relative to the Ecopath model's."}
            for name, text in descriptions.items()
        }
        settings = _given(drift=self.drift, life_stages=self.stages and dict(self.species()))
        links = [*self.feeding(), *self.catches(), *self.production()]
        return {"stressors": stressors, **settings, "nodes": dict(self.nodes()), "links": links}

    def fate(self, shares: Array) -> Json:
        return {self.names[pool]: rounded(shares[pool], 12) for pool in np.flatnonzero(shares)}

    def nodes(self) -> Iterator[tuple[str, Json]]:
        web, levels = self.web, self.web.trophic_levels()
        for group, name in enumerate(self.names):
            kind = "detritus" if not web.living[group] else "producer" if web.type[group] == PRODUCER else "consumer"
            node = {"type": kind, "biomass": rounded(web.biomass[group] or 1.0, 12)}
            node |= self.living(group) if web.living[group] else _given(inflow=web.imported[group] * self.per_year)
            node |= _given(fate=self.fate(web.fate[group]), unit=web.origin.unit)
            yield name, node | {"trophic_level": round(float(levels[group]), 4)}

    def living(self, group: int) -> Json:
        web, per_year = self.web, self.per_year
        node: Json = {"pb": rounded(web.pb[group] * per_year, 12)}
        if web.type[group] < PRODUCER:
            eats = web.eaten[:, group].sum() + web.eaten_outside[group]
            total = ratio(eats, web.consumption[group] * (1 - self.autotrophy[group]))
            node |= {"qb": rounded(web.consumption[group] / web.biomass[group] * per_year, 12)}
            node |= {"unassimilated": rounded(web.unassimilated[group] / web.consumption[group], 12)}
            node |= _given(autotrophy=self.autotrophy[group], diet_total=abs(total - 1) > 1e-11 and float(total))
            if web.eaten_outside[group]:
                node["imported"] = {"share": self.share(web.eaten_outside[group], group), **self.arena()}
        return node | _given(
            ee_max=web.ee[group] > 1 and float(np.ceil(web.ee[group] * 1e6 + 0.01) / 1e6),
            accumulation=web.accumulation[group] * per_year,
            emigration=max(web.emigration[group], 0) * per_year,
            immigration=max(-web.emigration[group], 0) * per_year,
        )

    def share(self, flow: float, predator: int) -> float:
        return rounded(flow / self.web.consumption[predator] / (1 - self.autotrophy[predator]), 12)

    def arena(self) -> Json:
        return {"vulnerability": self.vulnerability}

    def feeding(self) -> Iterator[Json]:
        for predator, prey in np.argwhere(self.web.eaten.T > 0):
            ends = {"prey": self.names[prey], "predator": self.names[predator]}
            yield {
                "type": "feeding",
                **ends,
                "share": self.share(self.web.eaten[prey, predator], predator),
                **self.arena(),
            }

    def catches(self) -> Iterator[Json]:
        fleets = self.web.fleets
        for fleet, group in np.argwhere((fleets.landings + fleets.discards).T > 0):
            landings, discards = (flows[group, fleet] * self.per_year for flows in (fleets.landings, fleets.discards))
            ends = {"source": f"effort.{fleets.names[fleet]}", "target": self.names[group], "effort": FISHING}
            fate = self.fate(fleets.fate[fleet]) if discards else None
            yield {"type": "catch", **ends, **_given(landings=landings, discards=discards, fate=fate)}

    def production(self) -> Iterator[Json]:
        for group in np.flatnonzero((self.web.type == PRODUCER) | (self.autotrophy > 0)):
            yield {"type": "multiplier", "source": PRODUCTION, "target": self.names[group], "process": "production"}

    def species(self) -> Iterator[tuple[str, Json]]:
        for species in self.web.species:
            stages = [
                {
                    "node": self.names[s.group],
                    "first_month": round(s.first_month),
                    "mortality": float(s.mortality * self.per_year),
                }
                for s in sorted(species.stages, key=lambda stage: stage.first_month)
            ]
            fields = ("growth", "exponent", "maturity", "accumulation_rate", "recruitment_power")
            yield (
                species.name or stages[-1]["node"],
                {"stages": stages} | {f: float(getattr(species, f)) for f in fields},
            )
