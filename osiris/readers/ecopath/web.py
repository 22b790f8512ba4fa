"""A balanced food web, as stocks and flows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osiris._errors import InputError
from osiris.readers.ecopath.inputs import DETRITUS, Array, Fleets, Origin


def ratio(top: Array, bottom: Array) -> Array:
    """top / bottom, and 0 where there is nothing to divide by."""
    return np.asarray(np.where(bottom != 0, top / np.where(bottom != 0, bottom, 1), 0.0))


@dataclass
class Web:
    """Stocks and flows add up when groups are merged, which rates and shares do not."""

    origin: Origin
    groups: list[str]
    type: Array
    biomass: Array
    production: Array
    """For detritus, all that flows in."""
    used: Array
    """Production × ecotrophic efficiency."""
    consumption: Array
    eaten: Array
    """[prey, predator]"""
    eaten_outside: Array
    catch: Array
    waste: Array
    """[source, pool]: unassimilated food, the unused dead, and detritus passed on."""
    discards: Array
    """[group, pool]"""
    pedigree: Array | None
    unassimilated: Array
    accumulation: Array
    emigration: Array
    """Less immigration."""
    imported: Array
    """Of detritus."""
    fate: Array
    """[source, pool]: the share of its waste that goes there."""
    fleets: Fleets
    ration: Array
    """What a group eats if its diet sums to 1."""
    made: Array
    """The food that it makes for itself."""

    @property
    def living(self) -> NDArray[np.bool_]:
        return self.type < DETRITUS

    @property
    def pb(self) -> Array:
        return ratio(self.production, self.biomass)

    @property
    def ee(self) -> Array:
        return ratio(self.used, self.production)

    @property
    def heterotrophy(self) -> Array:
        """The share of a group's production that comes from feeding."""
        return np.clip(1 - self.type, 0, 1)

    @property
    def diet(self) -> Array:
        """[prey, predator]: each prey's share of all that a predator eats, imports included."""
        return ratio(self.eaten, self.eaten.sum(axis=0) + self.eaten_outside)

    def trophic_levels(self) -> Array:
        """TL = 1 + Σ share·TL of the prey, with the shares that the model's own program would take."""
        given = ratio(self.eaten, self.consumption)
        if self.origin.format == "rpath":
            shares = ratio(given, 1 - ratio(self.eaten_outside, self.consumption))
        else:
            shares = ratio(given, given.sum(axis=0))
            np.fill_diagonal(shares, given.diagonal())
            shares *= self.heterotrophy
        size = len(self.groups)
        try:
            return np.asarray(np.linalg.solve(np.eye(size) - shares.T, np.ones(size)), dtype=float)
        except np.linalg.LinAlgError:
            raise InputError(
                f"{self.origin.place}: some groups eat only themselves or each other, so they have no "
                "trophic level. Check the diets."
            ) from None

    def table(self) -> list[dict[str, Any]]:
        """What Ecopath calls the basic estimates."""
        columns = {
            "trophic_level": self.trophic_levels(),
            "biomass": self.biomass,
            "pb": self.pb,
            "qb": ratio(self.consumption, self.biomass),
            "ee": self.ee,
        }
        return [
            {"group": group} | {name: float(f"{values[row]:.12g}") for name, values in columns.items()}
            for row, group in enumerate(self.groups)
        ]
