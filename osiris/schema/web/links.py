"""The kinds of link."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from osiris.schema.base import Model, Reference
from osiris.schema.values import NonNegative, Number, Positive
from osiris.schema.web.curves import Curve
from osiris.schema.web.sizes import FunctionalResponse, SizeLimit, SizeRange


class BaseLink(Model):
    _END_FIELDS: ClassVar[tuple[str, str]] = ("source", "target")

    @property
    def _ends(self) -> tuple[str, str]:
        return getattr(self, self._END_FIELDS[0]), getattr(self, self._END_FIELDS[1])

    def _references(self) -> Iterator[Reference]:
        for field, name in zip(self._END_FIELDS, self._ends, strict=True):
            yield Reference((field,), name, ("node", "stressor") if field == "source" else ("node",))


class Predation(BaseLink):
    """The predator gets gain·(s·prey − 1), and the prey −loss·(s·predator − 1)."""

    _END_FIELDS = ("prey", "predator")

    type: Literal["predation"]
    prey: str
    predator: str
    gain: NonNegative
    loss: NonNegative


class Influence(BaseLink):
    """The target gets strength·(c(x) − c(x₀))."""

    type: Literal["influence"]
    source: str
    """The node or stressor that exerts the influence."""
    target: str
    effect: Curve
    strength: Number = 1

    @field_validator("effect")
    @classmethod
    def _has_no_weight(cls, effect: Curve) -> Curve:
        if effect.weight is not None:
            raise ValueError('only a response has a weight. Give the link a "strength" instead.')
        return effect


class Grazing(BaseLink):
    """The resource loses rate·grazer a year, in their own units, for as long as there is any."""

    _END_FIELDS = ("resource", "grazer")

    type: Literal["grazing"]
    resource: str
    grazer: str
    rate: NonNegative


class SizePredation(BaseLink, SizeRange):
    """Prey between `min_size` and `max_size` are eaten by the predators that are large enough."""

    _END_FIELDS = ("prey", "predator")

    type: Literal["size_predation"]
    prey: str
    predator: str
    response: FunctionalResponse
    size_limit: SizeLimit | None = None


class Harvest(BaseLink, SizeRange):
    """The sizes between `min_size` and `max_size` are fished at rate·source a year, and the catch recorded."""

    type: Literal["harvest"]
    source: str
    """The stressor that gives the fishing mortality."""
    target: str
    rate: NonNegative = 1


class Interaction(BaseLink):
    """One taxon's effect on the growth of another, or on its own."""

    type: Literal["interaction"]
    source: str
    target: str
    alpha: Number | None = None
    """Per cell: positive for competition, negative for facilitation."""
    mar: Number | None = None
    """In place of alpha, the entry of a MAR matrix less the identity."""
    half_factor: Positive = 2
    """Of the form common_maximum: half the strength a is reached at half_factor·a/alpha."""

    @model_validator(mode="after")
    def _has_one_strength(self) -> Self:
        if (self.alpha is None) == (self.mar is None):
            raise ValueError('give exactly one of "alpha" and "mar".')
        return self


Link = Annotated[Predation | Influence | Grazing | SizePredation | Harvest | Interaction, Field(discriminator="type")]
