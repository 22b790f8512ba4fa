"""An ecosystem under a forcing, and the path of each of its numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osiris.schema.base import Model, Place, walk
from osiris.schema.consistency import event_misfits
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.forcing import Forcing
from osiris.schema.kept import checked_ecosystem
from osiris.schema.patches import split
from osiris.schema.paths import as_tree, changed, link_labels, path_in_ecosystem
from osiris.schema.problems import complain, unknown_references, validate
from osiris.schema.values import Distribution, Value
from osiris.schema.web.ecosim import controls


@dataclass(frozen=True)
class Experiment:
    ecosystem: Ecosystem
    forcing: Forcing

    @classmethod
    def joining(cls, ecosystem: Ecosystem, forcing: Forcing, origin: str) -> "Experiment":
        """Check that the forcing, which came from `origin`, fits the ecosystem."""
        offered, names = controls(ecosystem), ecosystem._names
        complain(origin, unknown_references(forcing, (), names | {"stressor": {**names["stressor"], **offered}}))
        complain(origin, list(forcing._patch_misfits(ecosystem.patches)))
        driven = (split(name, ecosystem.patches)[0] for name in forcing.stressors)
        if used := {name: {"baseline": offered[name]} for name in driven if name not in ecosystem.stressors}:
            data = ecosystem.to_dict()
            ecosystem = checked_ecosystem(data | {"stressors": data["stressors"] | used}, origin)
        complain(origin, list(event_misfits(ecosystem, forcing.events)))
        return cls(ecosystem, forcing)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], origin: str) -> "Experiment":
        ecosystem = checked_ecosystem(data["ecosystem"], origin)
        return cls.joining(ecosystem, validate(Forcing, data["forcing"], origin), origin)

    def to_dict(self) -> dict[str, Any]:
        return {"ecosystem": self.ecosystem.to_dict(), "forcing": self.forcing.to_dict()}

    def __reduce__(self) -> tuple[Any, ...]:
        """What is cached is not sent to a cluster."""
        return Experiment, (self.ecosystem, self.forcing)

    def under(self, forcing: Forcing) -> "Experiment":
        """The same ecosystem under another forcing, unchecked. What is known of it is not worked out again."""
        other = Experiment(self.ecosystem, forcing)
        vars(other).update({name: known for name, known in vars(self).items() if name.startswith("_web_")})
        return other

    @cached_property
    def _web_parts(self) -> dict[Place, Any]:
        return dict(walk(self.ecosystem, ("ecosystem",)))

    @cached_property
    def _forcing_parts(self) -> dict[Place, Any]:
        return dict(walk(self.forcing, ("forcing",)))

    @cached_property
    def parts(self) -> dict[Place, Any]:
        """Every object and value, by its place in `to_dict()`."""
        return {(): {"ecosystem": self.ecosystem, "forcing": self.forcing}, **self._web_parts, **self._forcing_parts}

    @cached_property
    def _web_labels(self) -> list[str]:
        return link_labels(self.ecosystem.links)

    def path(self, place: Place) -> str:
        if place[:1] == ("ecosystem",):
            return path_in_ecosystem(place[1:], self._web_labels)
        return ".".join(map(str, ("forcing", *place[2:]) if place[:2] == ("forcing", "stressors") else place))

    def _with_places(self, places: dict[str, Place], parts: Mapping[Place, Any]) -> dict[str, Place]:
        for place, part in parts.items():
            if isinstance(part, Value) and places.setdefault(self.path(place), place) != place:
                problem = f'its path, "{self.path(place)}", is also another number\'s. Rename a node.'
                complain(self.ecosystem.name, [(place[1:], problem)])
        return places

    @cached_property
    def _web_places(self) -> dict[str, Place]:
        return self._with_places({}, self._web_parts)

    @cached_property
    def places(self) -> dict[str, Place]:
        """The place of each model number, by its path."""
        return self._with_places(dict(self._web_places), self._forcing_parts)

    @cached_property
    def numbers(self) -> dict[str, Value]:
        return {path: self.parts[place] for path, place in self.places.items()}

    @cached_property
    def uncertain(self) -> dict[str, Distribution]:
        return {path: value.distribution for path, value in self.numbers.items() if value.distribution}

    @cached_property
    def _ordered(self) -> list[Place]:
        files = walk({"ecosystem": self.ecosystem, "forcing": self.forcing}, values=False)
        return [place for place, part in files if isinstance(part, Model) and any(part._orders())]

    @cached_property
    def ordered_paths(self) -> frozenset[str]:
        """The numbers whose draws `allows` looks at."""
        owners = set(self._ordered) - {("ecosystem",)}
        sections = {"patches", *(owner[1] for owner in owners if len(owner) > 1)}
        return frozenset(
            path
            for path, place in self.places.items()
            if place[1] in sections or place[0] == "forcing"
            # The ecosystem's own order is that of its patches' shares.
            if (place[1:4:2] == ("patches", "share"))
            or any(at[:depth] in owners for at in self._reached(place) for depth in range(1, len(at)))
        )

    def _reached(self, place: Place) -> list[Place]:
        """The places that a number is for: its own, or those that a patch sets with it."""
        if place[1:4:2] != ("patches", "set"):
            return [place]
        return [("ecosystem", *target) for target in self.parts[place[:3]]._targets[place[4]]]

    def is_timed(self, path: str) -> bool:
        """Whether the number may bear on the timeline, and not only on the equations."""
        if path.startswith(("forcing.", "events.")):
            return True
        return any(place[1:4:2] == ("stressors", "seasons") for place in self._reached(self.places[path]))

    def with_parts(self, parts: Mapping[Place, Any]) -> "Experiment":
        """A copy, unchecked, with some objects or values replaced."""
        files = changed({"ecosystem": self.ecosystem, "forcing": self.forcing}, as_tree(parts))
        return self.under(files["forcing"]) if files["ecosystem"] is self.ecosystem else Experiment(**files)

    def with_values(self, values: Mapping[str, Any]) -> "Experiment":
        """A copy, unchecked, with anything in place of some numbers: floats, arrays of draws or symbols."""
        return self.with_parts({self.places[path]: value for path, value in values.items()})

    def allows(self, draws: Mapping[str, NDArray[np.float64]]) -> NDArray[np.bool_]:
        """Which members' draws keep in order the numbers that must be, such as compensation and saturation."""
        drawn: dict[Place, Any] = {self.places[path]: value for path, value in draws.items()}
        variants, allowed = [drawn], np.array(True)
        for name, patch in (self.ecosystem.patches or {}).items():
            own = {("ecosystem", "patches", name, "set", key): value for key, value in patch.set.items()}
            if own:
                variants.append(
                    drawn | {at: drawn.get(place, own[place]) for place in own for at in self._reached(place)}
                )
        for changes in map(as_tree, variants):
            for place in self._ordered:
                inside = reduce(lambda branch, key: branch.get(key, {}), place, changes)
                for order in changed(self.parts[place], inside)._orders():
                    allowed = allowed & order.holds()
        return allowed
