"""What the taxa of a community share. Its rates are per time step."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import StrictBool, model_validator

from osiris.schema.base import Model, Order, Reference
from osiris.schema.values import NonNegative, Number, Positive, Range, Share


class Community(Model):
    """Taxa that live on a coast, in the ocean beside it, and as cysts in a seed bank under the coast."""

    temperature: str = "temperature"
    """The stressor, in °C, that sets growth."""
    growth: NonNegative = 0.405
    """The greatest growth rate at 0 °C."""
    warming: Number = 0.0631
    """How the logarithm of that rate rises with each degree."""
    heat_penalty: NonNegative = 5
    """How many times faster growth falls off above a taxon's optimum than below it."""
    loss: Share
    """The share of living cells that die or are eaten in a step."""
    exchange: Share
    """The share that moves between coast and ocean in a step, each way."""
    cyst_mortality: Share
    """The share of cysts that die in a step."""
    burial: Share
    """The share of cysts that are buried for good in a step."""
    germination: Share
    """Germination times resuspension."""
    ocean_interaction: NonNegative = 1
    """The strength of interactions in the ocean, as a multiple of that on the coast."""
    threshold: NonNegative = 0.001
    """After each half step, an abundance below this becomes 0."""
    form: Literal["linear", "common_half", "common_maximum"] = "linear"
    """How interactions saturate: not at all, at a shared abundance, or towards a shared strength."""
    capped: StrictBool = True
    """Whether facilitation is kept from lifting growth above that of a taxon alone."""
    half_competition: Positive | None = None
    """Of common_half: the abundance at which competition reaches half its strength."""
    half_facilitation: Positive | None = None
    """Of common_half: the abundance at which facilitation reaches half its strength."""
    overyielding: Positive = 1
    """Of common_maximum: saturated growth, as a multiple of that of a taxon alone."""
    facilitation_share: Annotated[float, Range(0, 1, exclusive=True)] = 0.7
    """Of common_maximum: the share of interactions that facilitate, at which `overyielding` holds."""

    @model_validator(mode="after")
    def _has_what_its_form_needs(self) -> Self:
        if self.form == "common_half" and None in (self.half_competition, self.half_facilitation):
            raise ValueError('the form "common_half" needs half_competition and half_facilitation. Add them.')
        return self

    def _orders(self) -> Iterator[Order]:
        if self.form == "common_maximum":
            yield Order(1, self.overyielding, "overyielding", "this must be 1 or more.", True)

    def _references(self) -> Iterator[Reference]:
        yield Reference(("temperature",), self.temperature, ("stressor",))
