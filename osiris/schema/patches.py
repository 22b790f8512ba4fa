"""Places, each of which holds the whole web, and the routes between them."""

from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from osiris.schema.base import Fixed, Model, Place, Reference
from osiris.schema.values import NonNegative, Number, Positive, Share


class Patch(Model):
    """A well-mixed place."""

    area: Positive = 1
    """In any unit. Only the ratios of the areas matter."""
    share: Share | None = None
    """Of the whole area, in place of `area`. The patches that have none divide the rest by their areas."""
    set: dict[str, Number] = {}
    """Its own numbers, by their paths, as in {"nodes.cod.r": 0.3}. In a path, * stands for any text."""
    longitude: Annotated[Fixed, Field(ge=-360, le=360)] | None = None
    """With `latitude`, where the report's map shows it, and what a series' {longitude} stands for."""
    latitude: Annotated[Fixed, Field(ge=-90, le=90)] | None = None
    x: Fixed | None = None
    """With `y`, its place on a flat map instead."""
    y: Fixed | None = None
    _targets: dict[str, list[Place]] = PrivateAttr(default_factory=dict)
    """For each key of `set`, the places in the ecosystem that it names."""

    @model_validator(mode="after")
    def _lies_somewhere(self) -> Self:
        given = [value is not None for value in (self.longitude, self.latitude, self.x, self.y)]
        if any(given) and given not in ([True, True, False, False], [False, False, True, True]):
            raise ValueError('give both "longitude" and "latitude", or else both "x" and "y".')
        return self

    @property
    def _settings(self) -> dict[Place, Any]:
        """Of two keys that name one number, the later holds."""
        return {place: self.set[key] for key, places in self._targets.items() for place in places}


class Route(Model):
    """A way between two patches, which each node takes at its own `dispersal` times the `rate`."""

    between: tuple[str, str] | None = None
    """Two patches that mix, in both directions."""
    from_: str | None = Field(None, alias="from")
    """With `to`, a current, which carries one way only."""
    to: str | None = None
    rate: NonNegative = 1

    @model_validator(mode="after")
    def _joins_two_patches(self) -> Self:
        if [end is not None for end in (self.from_, self.to)] != [self.between is None] * 2:
            raise ValueError('give either "between" with two patches, or else both "from" and "to".')
        if self._ends[0] == self._ends[1]:
            raise ValueError(f'this leads from "{self._ends[0]}" to itself. What stays needs no route: remove it.')
        return self

    @property
    def _ends(self) -> tuple[str, str]:
        return self.between or (str(self.from_), str(self.to))

    def _references(self) -> Iterator[Reference]:
        places: list[Place] = [("between", 0), ("between", 1)] if self.between else [("from",), ("to",)]
        return (Reference(place, name, ("patch",)) for place, name in zip(places, self._ends, strict=True))


def in_patch(name: str, patch: str) -> str:
    return f"{name}@{patch}"


def and_by_patch(names: Collection[str], patches: Collection[str] | None) -> list[str]:
    """The names, and then each of them in each patch."""
    return [*names, *(in_patch(name, patch) for patch in patches or () for name in names)]


def split(name: str, patches: Collection[str] | None) -> tuple[str, str | None]:
    """A node, stressor or output, and the patch that its name ends in. Without patches, @ is an ordinary sign."""
    whole, sign, patch = name.rpartition("@")
    return (whole, patch) if sign and patch in (patches or ()) else (name, None)


def area_shares(patches: Mapping[str, Patch]) -> list[Any]:
    """Of the whole. Like the patches' numbers, each may be a float, an array of draws or a symbol."""
    left = np.maximum(1 - sum(patch.share for patch in patches.values() if patch.share is not None), 0)
    rest = sum(patch.area for patch in patches.values() if patch.share is None)
    return [left * patch.area / rest if patch.share is None else patch.share for patch in patches.values()]
