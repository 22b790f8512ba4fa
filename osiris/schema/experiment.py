"""An ecosystem under a forcing, and the path of each of its numbers."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from keyword import iskeyword
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osiris.schema.base import Model, Place, walk
from osiris.schema.consistency import event_misfits
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.forcing import Forcing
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
        if used := {name: {"baseline": offered[name]} for name in forcing.stressors if name not in ecosystem.stressors}:
            data = ecosystem.to_dict()
            ecosystem = validate(Ecosystem, data | {"stressors": data["stressors"] | used}, origin)
        complain(origin, list(event_misfits(ecosystem, forcing.events)))
        return cls(ecosystem, forcing)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], origin: str) -> "Experiment":
        ecosystem = validate(Ecosystem, data["ecosystem"], origin)
        return cls.joining(ecosystem, validate(Forcing, data["forcing"], origin), origin)

    def to_dict(self) -> dict[str, Any]:
        return {"ecosystem": self.ecosystem.to_dict(), "forcing": self.forcing.to_dict()}

    def __reduce__(self) -> tuple[Any, ...]:
        """What is cached is not sent to a cluster."""
        return Experiment, (self.ecosystem, self.forcing)

    @cached_property
    def parts(self) -> dict[Place, Any]:
        """Every object and value, by its place in `to_dict()`."""
        return dict(walk({"ecosystem": self.ecosystem, "forcing": self.forcing}))

    @cached_property
    def _link_labels(self) -> list[str]:
        seen: Counter[tuple[str, str]] = Counter()
        labels = []
        for link in self.ecosystem.links:
            label = "->".join(link._ends)
            seen[link.type, label] += 1
            count = seen[link.type, label]
            labels.append(label if count == 1 else f"{label}#{count}")
        return labels

    def path(self, place: Place) -> str:
        match place:
            case ("ecosystem", "links", int(index), *rest):
                keys = ["links", self._link_labels[index], *rest]
            case ("ecosystem", *rest):
                keys = rest
            case ("forcing", "stressors", *rest):
                keys = ["forcing", *rest]
            case _:
                keys = list(place)
        return ".".join(map(str, keys))

    @cached_property
    def places(self) -> dict[str, Place]:
        """The place of each model number, by its path."""
        places: dict[str, Place] = {}
        for place, part in self.parts.items():
            if isinstance(part, Value) and places.setdefault(self.path(place), place) != place:
                problem = f'its path, "{self.path(place)}", is also another number\'s. Rename a node.'
                complain(self.ecosystem.name, [(place[1:], problem)])
        return places

    @cached_property
    def numbers(self) -> dict[str, Value]:
        return {path: self.parts[place] for path, place in self.places.items()}

    @cached_property
    def uncertain(self) -> dict[str, Distribution]:
        return {path: value.distribution for path, value in self.numbers.items() if value.distribution}

    @cached_property
    def _ordered(self) -> list[Place]:
        return [place for place, part in self.parts.items() if isinstance(part, Model) and any(part._orders())]

    @cached_property
    def ordered_paths(self) -> frozenset[str]:
        """The numbers whose draws `allows` looks at."""
        owners = set(self._ordered)
        return frozenset(
            path for path, place in self.places.items() if any(place[:depth] in owners for depth in range(len(place)))
        )

    def is_timed(self, path: str) -> bool:
        """Whether the number may bear on the timeline, and not only on the equations."""
        return path.startswith(("forcing.", "events.")) or self.places[path][1:4:2] == ("stressors", "seasons")

    def with_parts(self, parts: Mapping[Place, Any]) -> "Experiment":
        """A copy, unchecked, with some objects or values replaced."""
        return Experiment(**_changed(self.parts[()], _as_tree(parts)))

    def with_values(self, values: Mapping[str, Any]) -> "Experiment":
        """A copy, unchecked, with anything in place of some numbers: floats, arrays of draws or symbols."""
        return self.with_parts({self.places[path]: value for path, value in values.items()})

    def allows(self, draws: Mapping[str, NDArray[np.float64]]) -> NDArray[np.bool_]:
        """Which members' draws keep in order the numbers that must be, such as compensation and saturation."""
        changes = _as_tree({self.places[path]: value for path, value in draws.items()})
        allowed = np.array(True)
        for place in self._ordered:
            inside = reduce(lambda branch, key: branch.get(key, {}), place, changes)
            for order in _changed(self.parts[place], inside)._orders():
                allowed = allowed & order.holds()
        return allowed


def _as_tree(parts: Mapping[Place, Any]) -> dict[Any, Any]:
    tree: dict[Any, Any] = {}
    for (*parents, last), part in parts.items():
        branch = tree
        for key in parents:
            branch = branch.setdefault(key, {})
        branch[last] = part
    return tree


def _changed(item: Any, changes: Any) -> Any:
    """A copy of `item` that shares all its unchanged branches."""
    if not isinstance(changes, dict):
        return changes
    if isinstance(item, Model):
        names = {key: f"{key}_" if iskeyword(key) else key for key in changes}
        return item.model_copy(update={names[k]: _changed(getattr(item, names[k]), v) for k, v in changes.items()})
    copy: Any = dict(item) if isinstance(item, dict) else list(item)
    for key, change in changes.items():
        copy[key] = _changed(item[key], change)
    return copy
