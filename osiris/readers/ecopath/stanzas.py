"""Life stages, whose biomass and Q/B follow from one leading stage and a stable age structure."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from osiris._errors import InputError, warn
from osiris.readers.ecopath.inputs import PRODUCER, Inputs, Species, listed
from osiris.schema.web import life_stages
from osiris.schema.web.life_stages import stable_ages

_MONTHS = 6000
PARAMETERS = ("growth", "exponent", "maturity", "accumulation_rate", "recruitment_power")


def complete_stages(model: Inputs, species: Species, place: str) -> None:
    """Fill in what the model leaves blank."""
    stages = species.stages = sorted(species.stages, key=lambda stage: stage.first_month)
    groups = [stage.group for stage in stages]
    model.stanzas += [model.groups[group] for group in groups]
    model.species.append(species)
    for stage in stages:
        if np.isnan(model.pb[stage.group]):
            model.pb[stage.group] = stage.mortality
    if not (np.isnan(model.biomass[groups]).any() or np.isnan(model.qb[groups]).any()):
        return

    leader = next((stage.group for stage in stages if stage.leads), groups[-1])
    if np.isnan(model.qb[leader]) and model.pq[leader] > 0:
        model.qb[leader] = model.pb[leader] / model.pq[leader]
    starts = np.array([stage.first_month for stage in stages])
    mortality = model.pb[groups] + species.accumulation_rate
    sound = (np.diff([*starts, _MONTHS]) >= 1).all() and starts[0] >= 0 and (mortality > 0).all()
    if not (sound and species.growth > 0 and 0 < species.exponent < 1 and model.biomass[leader] > 0):
        raise InputError(
            f'{place}: the life stages of "{model.groups[leader]}" cannot be worked out. Give each stage its '
            "own first month and a mortality, the species a growth rate, and the leading stage a biomass."
        )
    ages = np.arange(np.ceil(starts[0]), _MONTHS)
    stage_of = np.searchsorted(starts, ages, side="right") - 1
    d = species.exponent
    _, survivors, weight = stable_ages(stage_of, ages, mortality, species.growth, d)
    biomass = np.bincount(stage_of, survivors * weight)
    if not (biomass > 0).all():
        raise InputError(
            f'{place}: a life stage of "{model.groups[leader]}" comes out with no biomass. '
            "Check the first months and mortalities."
        )
    qb = np.bincount(stage_of, survivors * weight**d) / biomass
    lead = groups.index(leader)
    for known, relative in ((model.biomass, biomass), (model.qb, qb)):
        derived = known[leader] * relative / relative[lead]
        known[groups] = np.where(np.isnan(known[groups]), derived, known[groups])


class Staged(NamedTuple):
    entered: Species
    aged: life_stages.Species


def choose_stages(model: Inputs, refusal: str | None) -> tuple[list[Staged], Counter[str]]:
    """The species that can have monthly ages; and for each reason why others cannot, how many groups it holds for."""
    if refusal or not model.species:
        return [], Counter({refusal or "these files lack the stages' ages, which .eiixml has": len(model.stanzas)})
    staged, reasons = [], Counter[str]()
    for species in model.species:
        aged = _aged(model, species)
        if isinstance(aged, str):
            groups = listed(model.groups[stage.group] for stage in species.stages)
            warn(f"{model.origin.place}: the life stages {groups} are imported as ordinary groups: {aged}")
            reasons["the species' parameters give no age structure"] += len(species.stages)
        else:
            staged.append(Staged(species, aged))
    return staged, reasons


def _aged(model: Inputs, species: Species) -> life_stages.Species | str:
    """Or else what is wrong."""
    groups = [stage.group for stage in species.stages]
    if model.origin.periods_per_year != 1:
        return "ages are in months, but the rates are not per year. Give the model in years."
    if (model.type[groups] >= PRODUCER).any():
        return "only a consumer can be a life stage. Check their types."
    if any(model.stanzas.count(model.groups[group]) > 1 for group in groups):
        return "a group is listed as a stage twice. Remove one of the two."
    firsts = np.array([stage.first_month for stage in species.stages])
    if np.isnan([species.growth, *firsts]).any():
        return "the growth rate K or a first month is not given. Add it."
    stages = [
        {
            "node": model.groups[stage.group],
            "first_month": round(stage.first_month),
            "mortality": float(stage.mortality if stage.mortality > 0 else model.pb[stage.group]),
        }
        for stage in species.stages
    ]
    fields = {name: float(getattr(species, name)) for name in PARAMETERS}
    try:
        return life_stages.Species.model_validate({"stages": stages, **fields})
    except ValidationError as error:
        first = error.errors()[0]
        problem = first["msg"].removeprefix("Value error, ")
        return f"{first['loc'][-1]}: {problem.rstrip('.')}. Correct it." if first["loc"] else problem


def impose_stages(model: Inputs, staged: list[Staged]) -> None:
    """As Rpath does, replace each stage's biomass and Q/B by those of its own table of ages."""
    for entered, aged in staged:
        groups, (stage_of, survivors, weight) = [stage.group for stage in entered.stages], aged._ages
        lead = next((at for at, stage in enumerate(entered.stages) if stage.leads), len(groups) - 1)
        biomass = np.bincount(stage_of, survivors * weight)
        qb = np.bincount(stage_of, survivors * weight**aged.exponent) / biomass
        for known, relative in ((model.biomass, biomass), (model.qb, qb)):
            known[groups] = known[groups[lead]] * relative / relative[lead]
