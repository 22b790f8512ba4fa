"""From a balanced web to an ecosystem that follows Ecosim's equations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from osiris._errors import InputError, warn
from osiris.readers.ecopath.convert import FISHING, Json, counted, rounded
from osiris.readers.ecopath.detritus import DEFAULT_TURNOVER
from osiris.readers.ecopath.inputs import PRODUCER, Array, Inputs, distinct, listed
from osiris.readers.ecopath.settings import USUAL_VULNERABILITY, Settings, links_of
from osiris.readers.ecopath.stanzas import PARAMETERS, Staged
from osiris.readers.ecopath.web import Web, ratio
from osiris.schema.web.ecosim import CONTROLS, OUTSIDE

PRODUCTION = "production"
_DIGITS = 10
"""More than EwE keeps, so what was entered is written as it was entered."""
_SINGLE_PRECISION = 1e-6


@dataclass(frozen=True)
class Choices:
    """The options of the import."""

    vulnerability: float
    drift: bool
    stages: bool
    foraging: float | None
    catch_by_fleet: bool


def _number(value: float) -> float:
    value = rounded(value, _DIGITS)
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _given(**fields: Any) -> Json:
    """Those that are not 0 or empty."""
    return {name: _number(value) if isinstance(value, float) else value for name, value in fields.items() if value}


def description(model: Inputs, settings: Settings, choices: Choices) -> str:
    links = links_of(model)
    own, every = int((links & ~np.isnan(settings.vulnerability)).sum()), int(links.sum())
    usual = f"vulnerability {choices.vulnerability:g}"
    if own and choices.vulnerability != USUAL_VULNERABILITY:
        warn(
            f"{model.origin.place}: {own} of the {every} feeding links have a vulnerability of their own, which "
            "--vulnerability does not change. To replace those, give a table with --vulnerabilities."
        )
    parts = [
        usual if not own else f"given vulnerabilities on {own} links" + f", {usual} on {every - own}" * (own < every),
        "no change in foraging time" if choices.foraging is None else f"foraging time at rate {choices.foraging:g}",
    ]
    return f"with Ecosim's dynamics, {' and '.join(parts)}." + " As in Rpath, its balance may drift." * choices.drift


def left_out(
    model: Inputs, web: Web, settings: Settings, choices: Choices, why_unstaged: Mapping[str, int]
) -> list[str]:
    """What this model holds and its ecosystem does not."""
    accumulates = (model.accumulation != 0) | (model.accumulation_rate != 0)
    mixed = (model.type > 0) & (model.type < PRODUCER) & (model.origin.format != "rpath")
    omissions = {f"Growth from one life stage into the next: {why}": count for why, count in why_unstaged.items()}
    omissions |= {
        "Biomass accumulation: it enters the balance, but the baseline is steady without --drift": (
            0 if choices.drift else (accumulates & model.living).sum()
        ),
        "The accumulation of detritus: what is not eaten flows on": (accumulates & ~model.living).sum(),
        "A mixotroph's own production: as in EwE, it lives on its diet alone": mixed.sum(),
        "Discards that survive: they are no catch, and feed no pool": (
            web.discards.sum(axis=1) > (web.fleets.discards @ web.fleets.fate).sum(axis=1) * (1 + _SINGLE_PRECISION)
        ).sum(),
    }
    lines = counted(omissions | settings.unlike)
    if np.isnan(settings.vulnerability).all():
        lines.append("The model's own vulnerabilities: these files have none. Give them with --vulnerabilities.")
    return [*lines, "Ecosim's forcing functions, mediation and time series; prices and costs; and Ecospace."]


class EcosimConversion:
    def __init__(self, web: Web, settings: Settings, staged: list[Staged], choices: Choices) -> None:
        self.settings = settings
        self.web, self.staged, self.choices, self.place = web, staged, choices, web.origin.place
        self.per_year = web.origin.periods_per_year
        self.fleets = distinct(web.fleets.names, self.place, "fleet")
        self.names = self._unreserved(web.groups)
        self.eats = web.living & (web.type < PRODUCER - 1e-12)
        if (fasting := self.eats & (web.ration <= 0)).any():
            raise InputError(
                f"{self.place}: {self._named(fasting)}: Q/B is 0, but Ecosim's consumers live on what they eat. "
                "Give it a Q/B and a diet, or make it a producer."
            )
        if (negative := (np.minimum(web.fleets.landings, web.fleets.discards) < 0).any(axis=1)).any():
            raise InputError(f"{self.place}: {self._named(negative)}: a fleet's catch is negative. Correct it.")
        self.diet = ratio(np.vstack([web.eaten, web.eaten_outside]), web.ration)
        if (dietless := self.eats & ~self.diet.any(axis=0)).any():
            warn(f"{self.place}: {self._named(dietless)}: there is no diet, so all its food is taken to be imported.")
            self.diet[-1, dietless] = 1
        # EwE's shares miss 1 by their rounding, which is not worth a field.
        total = self.diet.sum(axis=0)
        self.total = np.where(abs(total - 1) < (1e-11 if choices.drift else _SINGLE_PRECISION), 1.0, total)
        eaten = ratio(self.diet[:-1], total) @ (self.total * web.ration)
        self.used = eaten + web.catch + web.accumulation + web.emigration
        self.fleet_fates = [self._fate(*pair) for pair in zip(self.fleets, web.fleets.fate, strict=True)]

    def _named(self, chosen: ArrayLike) -> str:
        return listed(self.web.groups[group] for group in np.flatnonzero(chosen))

    def _unreserved(self, groups: list[str]) -> list[str]:
        """A node cannot have the name of a stressor or of an output."""
        reserved = {FISHING, PRODUCTION, OUTSIDE, *(f"effort.{fleet}" for fleet in self.fleets)}
        reserved |= {f"fleet.{fleet}.{part}" for fleet in self.fleets for part in ("catch", "landings")}
        reserved |= {f"{control}.{group}" for control in CONTROLS for group in groups}
        reserved |= {f"{group}.{part}" for group in groups for part in ("catch", "total_catch", "landings")}
        names: list[str] = []
        for group in groups:
            name = group
            while name in reserved or (name != group and name in (*groups, *names)):
                name += " (group)"
            if name != group:
                warn(f'{self.place}: "{group}" is the name of a stressor or an output, so the group is "{name}".')
            names.append(name)
        return names

    def ecosystem(self) -> Json:
        descriptions = {FISHING: "The effort of all fleets", PRODUCTION: "Primary production"}
        descriptions |= {f"effort.{fleet}": "This fleet's effort" for fleet in self.fleets}
        stressors = {
            name: {"baseline": 1, "min": 0, "description": f"{text}, relative to the balance."}
            for name, text in descriptions.items()
        }
        settings = _given(drift=self.choices.drift, life_stages=dict(self._species()))
        links = [*self._feeding(), *self._catches(), *self._production()]
        return {"stressors": stressors, **settings, "nodes": dict(self._nodes()), "links": links}

    def _fate(self, owner: str, shares: Array) -> Json:
        if shares.sum() > 1.001:
            warn(f'{self.place}: the fates of "{owner}" add up to {shares.sum():.4g}, so they are scaled to 1.')
            shares = shares / shares.sum()
        return {self.names[pool]: _number(min(shares[pool], 1)) for pool in np.flatnonzero(shares > 0)}

    def _nodes(self) -> Iterator[tuple[str, Json]]:
        web, levels = self.web, self.web.trophic_levels()
        # What a pool passes to itself has not moved, though Rpath counts it.
        fates = web.fate if self.choices.drift else web.fate * (1 - np.eye(len(self.names)))
        # A pool without flows would never recover from a disturbance, and so make the web seem unstable.
        idle = ~web.living & (web.production + web.used + web.catch == 0) & (not self.choices.drift)
        for group, name in enumerate(self.names):
            kind = "consumer" if self.eats[group] else "producer" if web.living[group] else "detritus"
            node: Json = {"type": kind, "biomass": _number(web.biomass[group] or 1.0)}
            node |= self._living(group) if web.living[group] else _given(inflow=web.imported[group] * self.per_year)
            if idle[group]:
                node["inflow"] = _number(DEFAULT_TURNOVER * node["biomass"])
                node["description"] = "The model gives this pool no flows. Its inflow only keeps it at its level."
            else:
                node |= _given(fate=self._fate(name, fates[group]))
            yield name, node | _given(unit=web.origin.unit) | {"trophic_level": round(float(levels[group]), 4)}

    def _living(self, group: int) -> Json:
        web, per_year = self.web, self.per_year
        node: Json = {"pb": _number(web.pb[group] * per_year)}
        if self.eats[group]:
            intake = web.ration[group] + web.made[group]
            node["qb"] = _number(intake / web.biomass[group] * per_year)
            node["unassimilated"] = _number(web.unassimilated[group] / intake)
            node |= _given(autotrophy=web.made[group] / intake, diet_total=self.total[group] != 1 and self.total[group])
            if self.diet[-1, group]:
                node["imported"] = self._arena(-1, group)
            if self.choices.foraging is not None:
                node["foraging"] = self.choices.foraging
        elif self.settings.max_pb[group] > 0:
            node["production"] = {"vulnerability": _number(self.settings.max_pb[group])}
        accumulation, used, production = web.accumulation[group], self.used[group], web.production[group]
        if not production:
            # A stock that produces nothing is run down by all that is taken from it.
            accumulation -= max(used, 0)
        elif used > production * (1 + 1e-9):
            node["ee_max"] = _number(np.ceil(used / production * 1e6 + 0.01) / 1e6)
        return node | _given(
            accumulation=accumulation * per_year,
            emigration=max(web.emigration[group], 0) * per_year,
            immigration=max(-web.emigration[group], 0) * per_year,
        )

    def _arena(self, prey: int, predator: int) -> Json:
        vulnerability = self.settings.vulnerability[prey, predator]
        return {
            "share": _number(self.diet[prey, predator]),
            "vulnerability": _number(vulnerability if vulnerability > 0 else self.choices.vulnerability),
        }

    def _feeding(self) -> Iterator[Json]:
        for predator, prey in np.argwhere(self.diet[:-1].T > 0):
            ends = {"prey": self.names[prey], "predator": self.names[predator]}
            yield {"type": "feeding", **ends, **self._arena(prey, predator)}

    def _catches(self) -> Iterator[Json]:
        fleets = self.web.fleets
        for fleet, group in np.argwhere(fleets.catch.T > 0):
            landings, discards = (flows[group, fleet] * self.per_year for flows in (fleets.landings, fleets.discards))
            ends = {"source": f"effort.{self.fleets[fleet]}", "target": self.names[group], "effort": FISHING}
            fate = dict(self.fleet_fates[fleet]) if discards else None
            amounts = _given(landings=landings, discards=discards, fate=fate, record=self.choices.catch_by_fleet)
            yield {"type": "catch", **ends, **amounts}

    def _production(self) -> Iterator[Json]:
        for group in np.flatnonzero(self.web.living & (~self.eats | (self.web.made > 0))):
            yield {"type": "multiplier", "source": PRODUCTION, "target": self.names[group], "process": "production"}

    def _species(self) -> Iterator[tuple[str, Json]]:
        names = [entered.name or self.names[entered.stages[-1].group] for entered, _ in self.staged]
        for name, (entered, species) in zip(distinct(names, self.place, "species"), self.staged, strict=True):
            stages = [
                {"node": self.names[own.group], "first_month": stage.first_month, "mortality": _number(stage.mortality)}
                for own, stage in zip(entered.stages, species.stages, strict=True)
            ]
            yield name, {"stages": stages} | {field: _number(getattr(species, field)) for field in PARAMETERS}
