"""A species whose life stages are groups of their own, with monthly ages."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from osiris.schema.base import WHOLE, Fixed, Model, Reference
from osiris.schema.values import NonNegative

OLDEST = 6000
"""Months."""


class Stage(Model):
    node: str
    """A consumer."""
    first_month: Annotated[int, WHOLE, Field(strict=True, ge=0, lt=OLDEST - 24)]
    mortality: Annotated[Fixed, Field(gt=0)]
    """Z, a year, which sets the age structure at the balance."""


class Ages(NamedTuple):
    """For each month of age at the balance. The last is that and all older ones."""

    stage: NDArray[np.intp]
    survivors: NDArray[np.float64]
    """Of one recruit. The last leaves out those that are older."""
    weight: NDArray[np.float64]
    """As a share of the asymptotic weight."""


def stable_ages(
    stage: NDArray[np.intp], months: NDArray[Any], mortality: NDArray[np.float64], growth: float, d: float
) -> Ages:
    """Survivors fall at each stage's `mortality`. At age a, weight is (1 − exp(−3K(1 − d)a))^(1/(1 − d))."""
    monthly = mortality[stage] / 12
    weight = (1 - np.exp(-3 * growth * (1 - d) * months / 12)) ** (1 / (1 - d))
    return Ages(stage, np.exp(monthly - np.cumsum(monthly)), weight)


class Species(Model):
    """Each month its cohorts die and grow as their stage has fared, and its eggs give the recruits."""

    stages: list[Stage] = Field(min_length=1, max_length=50)
    """From the youngest, whose first month is 0."""
    growth: Annotated[Fixed, Field(gt=0, lt=4)]
    """Von Bertalanffy's K, a year."""
    exponent: Annotated[Fixed, Field(gt=0, lt=1)] = 2 / 3
    """d: an animal eats in proportion to its weight to this power."""
    maturity: Annotated[Fixed, Field(ge=0, lt=1)] = 0.09
    """The weight at maturity, as a share of the asymptotic weight."""
    accumulation_rate: Fixed = 0
    """β, the biomass accumulation of all its stages, as a rate a year."""
    recruitment_power: NonNegative = 1
    """γ: recruits follow the eggs to this power."""

    @property
    def _nodes(self) -> list[str]:
        return [stage.node for stage in self.stages]

    def _references(self) -> Iterator[Reference]:
        for index, stage in enumerate(self.stages):
            yield Reference(("stages", index, "node"), stage.node, ("node",))

    @model_validator(mode="after")
    def _has_an_age_structure(self) -> Self:
        firsts = [stage.first_month for stage in self.stages]
        if firsts[0] != 0 or any(older <= younger for younger, older in pairwise(firsts)):
            raise ValueError("the stages' first months must start at 0, and rise. Put the youngest first.")
        if firsts[1:2] == [1]:
            raise ValueError("an animal of age 0 weighs nothing, so the first stage needs two months or more.")
        if any(stage.mortality + self.accumulation_rate <= 0 for stage in self.stages):
            raise ValueError("each stage's mortality plus accumulation_rate must be above 0. Correct them.")
        _, survivors, weight = self._ages
        if not (survivors * weight)[weight > self.maturity].sum() > 1e-200 or not survivors[-1] > 1e-200:
            raise ValueError("no animal lives to the weight at maturity. Check maturity, growth and the mortalities.")
        return self

    @cached_property
    def _ages(self) -> Ages:
        firsts, d = [stage.first_month for stage in self.stages], self.exponent
        mortality = np.array([stage.mortality for stage in self.stages]) + self.accumulation_rate
        # Rpath keeps the ages that hold all but 1e-5 of the oldest stage, by a curve that grows four times as fast.
        old = np.arange(firsts[-1], OLDEST)
        held = np.cumsum(
            np.exp(-mortality[-1] / 12 * (old - old[0])) * (1 - np.exp(-self.growth * (1 - d) * old)) ** (1 / (1 - d))
        )
        last = 12 * -(-int(old[np.argmax(held > 0.99999 * held[-1])]) // 12) - 1
        ages = np.arange(max(last, firsts[-1] + 1, 2) + 1)
        stage = np.searchsorted(firsts, ages, side="right") - 1
        return stable_ages(stage, ages, mortality, self.growth, d)
