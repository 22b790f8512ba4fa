"""The ecosystem file."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, TypeAdapter, ValidationError, model_validator

from osiris import _limits
from osiris.schema.base import Fixed, Model, Order, Place, Reference, refuse
from osiris.schema.consistency import misfits
from osiris.schema.events import Event
from osiris.schema.formula_syntax import names
from osiris.schema.patch_checks import excess, in_one_patch, with_patches_checked
from osiris.schema.patches import Patch, Route, split
from osiris.schema.problems import Format, problems_of, unknown_references
from osiris.schema.seasons import Seasons
from osiris.schema.values import NonNegative, Number, is_uncertain
from osiris.schema.web.community import Community
from osiris.schema.web.ecosim import Group
from osiris.schema.web.life_stages import Species
from osiris.schema.web.links import Link
from osiris.schema.web.nodes import Node
from osiris.schema.web.synergy import Synergy
from osiris.schema.web.traits import KINDS, ON_NEW_KIND


def _storable(name: str) -> str:
    if not name.strip() or "\0" in name:
        raise ValueError("a name cannot be blank or hold a null character. Rename it.")
    return name


def _fraction(step: Any) -> Any:
    if not isinstance(step, str):
        return step
    try:
        top, bottom = map(float, step.split("/"))
        return top / bottom
    except (ValueError, ZeroDivisionError):
        raise ValueError('this must be a number, or a fraction such as "1/26".') from None


Label = Annotated[str, Field(max_length=1000), AfterValidator(_storable)]


class Stressor(Model):
    baseline: Number
    """The value at which every response is 1."""
    unit: str | None = None
    sd: NonNegative = 0
    """Its spread within a time step."""
    shape: Number = 0
    """The skew of that spread: 0 is normal, and above 0 the long tail is on the low side."""
    min: Number | None = None
    """The forced mean, with its noise, is clipped to `min` and `max`."""
    max: Number | None = None
    seasons: Seasons | None = None
    """Its ordinary yearly cycle about the baseline, from which responses and influences are then measured: a cosine,
    twelve monthly departures with January first, or a series to work them out from."""

    variant_of: str | None = None
    """Another stressor that this one stands in for at some nodes, as the temperature at another depth does. A node that
    responds to either is not reported as unassessed."""

    def _references(self) -> Iterator[Reference]:
        if self.variant_of is not None:
            yield Reference(("variant_of",), self.variant_of, ("stressor",))

    def _orders(self) -> Iterator[Order]:
        if self.min is not None:
            yield Order(self.min, self.baseline, "min", "this cannot be above the baseline.", True)
        if self.max is not None:
            yield Order(self.baseline, self.max, "max", "this cannot be below the baseline.", True)


class Ecosystem(Model):
    """Nodes, the links between them, and the stressors that act on them. Time is in years."""

    format: Format = 1
    name: str = "ecosystem"
    stressors: dict[Label, Stressor] = {}
    synergy: Synergy = Field(default_factory=Synergy)
    switching_form: Literal["effort", "offset"] | None = None
    """How a node's `switching` acts: it moves its effort between prey (the default), or offsets its links, as the
    program of the paper's authors does."""
    extinct_below: Annotated[Fixed, Field(ge=0, lt=1)] = 1e-6
    """A living node that falls below this share of its baseline becomes 0."""
    decline_max: NonNegative | None = None
    """For each node that gives none, the fastest rate per head and year at which its own term can lower it."""
    time_step: Annotated[Fixed, Field(ge=1e-6), BeforeValidator(_fraction, float | str)] | None = None
    """Years in a fixed step, as a number or a fraction such as "1/26". Without it, time is continuous."""
    community: Community | None = None
    life_stages: dict[Label, Species] | None = None
    """By species, the consumer nodes that are its stages."""
    drift: StrictBool | None = None
    """If true, Ecosim's groups follow Rpath exactly, whose balance need not be a steady state."""
    burn_in: Annotated[Fixed, Field(ge=0, le=1000, multiple_of=1)] | None = None
    """Years that each member first runs unforced. It is rejected if one of Ecosim's groups passes 1/1000 or 1000 times
    its balance. Otherwise it goes on from where it has settled, which is then each group's baseline."""
    nodes: dict[Label, Node] = Field(min_length=1)
    """Outputs keep their order."""
    links: list[Link] = []
    events: list[Event] = Field([], max_length=1000)
    """Events that belong to the ecosystem, such as yearly spawning. At one time, they precede the forcing's."""
    patches: dict[Label, Patch] | None = Field(None, min_length=1)
    """Places that each hold the whole web. NODE@PATCH is a node in one of them, and NODE its mean by area."""
    routes: list[Route] | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _check_as_a_whole(cls, data: Any, validate: Any) -> Self:
        if not isinstance(data, dict):
            return validate(data)
        _refuse_excess(data)
        try:
            ecosystem = validate(data)
        except ValidationError as error:
            refuse(problems_of(error, data) + _reference_problems_of_sound_parts(data))
        refuse(unknown_references(ecosystem, (), ecosystem._names))
        refuse(list(misfits(ecosystem, ecosystem.stressors, ecosystem.events)))
        refuse(list(ecosystem._burn_in_misfits()) if ecosystem.burn_in else [])
        return with_patches_checked(ecosystem) if ecosystem.patches else ecosystem

    def _orders(self) -> Iterator[Order]:
        if shares := [patch.share for patch in (self.patches or {}).values() if patch.share is not None]:
            taken = shares[0] if len(shares) == 1 else sum(shares)
            yield Order(taken, 1 + 1e-12, "patches", "their shares add up to more than the whole. Lower them.", True)

    def _stressor(self, name: str) -> Stressor:
        """The one that a forcing calls so. It has the patch's own numbers, if the name ends in a patch."""
        name, patch = split(name, self.patches)
        return (self if patch is None else in_one_patch(self, patch)).stressors[name]

    def _burn_in_misfits(self) -> Iterator[tuple[Place, str]]:
        groups = {name: node for name, node in self.nodes.items() if isinstance(node, Group)}
        if not groups:
            yield ("burn_in",), "a burn-in judges consumer, producer and detritus nodes, and there are none. Remove it."
        if self.events:
            yield ("events",), "no event happens in a burn-in. Move these to the forcing, or set burn_in to 0."
        problem = "after a burn-in a group starts where it has settled. Use an event at the start, or set burn_in to 0."
        for name, node in groups.items():
            if node.initial != 1 or is_uncertain(node.initial):
                yield ("nodes", name, "initial"), problem

    @property
    def _names(self) -> dict[str, Mapping[str, Any]]:
        return {"node": self.nodes, "stressor": self.stressors, "patch": self.patches or {}}

    @property
    def _periods(self) -> list[float]:
        """The distinct intervals at which terms update their states."""
        return sorted({period for name, node in self.nodes.items() if (period := node._period(name, self))})

    @property
    def _seasonal(self) -> list[str]:
        """The stressors that have seasons."""
        return [name for name, stressor in self.stressors.items() if stressor.seasons is not None]

    @property
    def _reads_time(self) -> bool:
        """Whether any node's own rate depends on t."""
        return any(("t", False) in names(node._traits.formulas.get("rate", "0")) for node in self.nodes.values())


ON_NEW_KIND.append(lambda: Ecosystem.__pydantic_complete__ and Ecosystem.model_rebuild(force=True))


def _refuse_excess(data: dict[str, Any]) -> None:
    limits = {"nodes": _limits.NODES, "links": _limits.LINKS, "stressors": _limits.STRESSORS}
    limits |= {"patches": _limits.PATCHES, "routes": _limits.LINKS}
    refuse(
        [
            ((field,), f"there are {len(data[field]):,}, and the limit is {limit:,}. Merge or drop some.")
            for field, limit in limits.items()
            if isinstance(data.get(field), dict | list) and len(data[field]) > limit
        ]
        or list(excess(data))
    )


@lru_cache(maxsize=2)
def _adapter(section: str, kinds: tuple[type, ...]) -> TypeAdapter[Any]:
    """It holds the `kinds` that there are when it is made."""
    return TypeAdapter(Node if section == "nodes" else Link)


def _reference_problems_of_sound_parts(data: dict[str, Any]) -> list[tuple[Place, str]]:
    """So that a fault in one node or link does not hide an unknown name in another."""
    nodes, stressors, links = data.get("nodes"), data.get("stressors", {}), data.get("links", [])
    if not (isinstance(nodes, dict) and isinstance(stressors, dict) and isinstance(links, list)):
        return []
    problems = []
    sections: list[tuple[str, Any]] = [("nodes", nodes.items()), ("links", enumerate(links))]
    for section, parts in sections:
        adapter = _adapter(section, tuple(KINDS))
        for key, part in parts:
            with suppress(ValidationError):
                sound = adapter.validate_python(part)
                problems += unknown_references(sound, (section, key), {"node": nodes, "stressor": stressors})
    return problems
