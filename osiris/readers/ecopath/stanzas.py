"""Life stages, whose biomass and Q/B follow from one leading stage and a stable age structure."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from osiris._errors import InputError
from osiris.readers.ecopath.inputs import Inputs, Species

_MONTHS = 6000


def complete_stages(model: Inputs, species: Species, place: str) -> None:
    """Fill in what the model leaves blank. At age a, weight is (1 − exp(−3K(1 − d)a))^(1/(1 − d))."""
    stages = sorted(species.stages, key=lambda stage: stage.first_month)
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
    monthly = mortality[stage_of] / 12
    survivors = np.exp(monthly - np.cumsum(monthly))
    d = species.exponent
    weight = (1 - np.exp(-3 * species.growth * (1 - d) * ages / 12)) ** (1 / (1 - d))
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


def impose_stages(model: Inputs, species: Mapping[str, Any]) -> None:
    """As Rpath does, replace each stage's biomass and Q/B by those of its own table of ages."""
    for entered, table in zip(model.species, species.values(), strict=True):
        stages = sorted(entered.stages, key=lambda stage: stage.first_month)
        groups, (stage_of, survivors, weight) = [stage.group for stage in stages], table._ages
        lead = next((at for at, stage in enumerate(stages) if stage.leads), len(stages) - 1)
        biomass = np.bincount(stage_of, survivors * weight)
        qb = np.bincount(stage_of, survivors * weight**table.exponent) / biomass
        for known, relative in ((model.biomass, biomass), (model.qb, qb)):
            known[groups] = known[groups[lead]] * relative / relative[lead]
