"""What the rest of OSIRIS may know of a node or a link. Nothing else guesses from a type's name or its fields."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from operator import is_
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Protocol, Union

from pydantic import Field

from osiris.schema.base import Model, Place

Problems = Iterator[tuple[Place, str]]


class NodeTraits(NamedTuple):
    lives: bool = True
    """It is a population, which can go extinct."""
    signed: bool = False
    """Its state may be negative."""
    takes_inflow: bool = False
    """Though it lives, it can be fed from outside when it is at 0."""
    supply: str | None = None
    """If it would come back from 0, the path of the number that stops that when it is 0 too."""
    is_share: bool = True
    """Its state is a share of its baseline."""
    is_amount: bool = False
    """Its state is biomass or numbers already, and so needs no `biomass` for absolute units."""
    baseline: Any = 1.0
    """The state that links, thresholds and extinction take for normal."""
    baseline_is_start: bool = False
    """Its file names no baseline, so its initial state stands in."""
    any_size: bool = False
    """Its baseline may say nothing of its size at rest."""
    ceiling: str | None = None
    """The field that its state cannot pass."""
    never_full: bool = False
    """Its rate turns negative before that ceiling, however good the conditions."""
    needs_capacity: bool = False
    """It is wiped out at once when k is 0, unless it has a `decline_max`."""
    starves: bool = False
    """When k is 0 it goes without food, and falls no faster than it dies."""
    formulas: Mapping[str, str] = {}
    """The user's expressions, by field. That at "noise" multiplies a Wiener increment."""
    period: float | None = None
    """Years between the updates of its term."""
    stepped: bool = False
    """It has several states, which its term alone advances, in fixed steps."""
    resolution: float = 1e-3
    """If it does not live, the share of its baseline down to which errors count against its own size."""
    still: bool = False
    """Of a further state: it changes only at updates and events."""
    draws_recruits: bool = False
    """Its recruitment is drawn afresh for each year."""


class LinkTraits(NamedTuple):
    diet: Any = None
    """If its second end eats its first, the weight of that food in the diet."""
    nourishes: bool = False
    """The eater lives on this food."""
    drains: bool = False
    """It goes on taking from its first end at a rate that does not vanish as that runs out."""
    unique: bool = False
    """Two such links between the same ends are a mistake."""
    curve: Any = None
    """The curve through which it sees its first end."""
    unspread: tuple[str, ...] = ()
    """The fields that --spread leaves alone. It varies every other number."""
    multipliers: tuple[str, ...] = ()
    """Fields that --spread also leaves alone where they are 1, since there they are no coefficient."""


class Output(NamedTuple):
    name: str
    owner: str | None
    """The node in whose units it is, if any. A node's first output stands for it."""
    population: bool = False
    """Whether 0 means extinction."""


class Web(Protocol):
    """An ecosystem, as its parts see it."""

    stressors: dict[str, Any]
    nodes: dict[str, Any]
    links: list[Any]
    time_step: float | None
    decline_max: float | None
    community: Any
    life_stages: Any
    patches: Any


_SORTED: list[tuple[list[Any], dict[str, list[Any]]]] = [([], {})]


def links_into(web: Web, name: str) -> list[Any]:
    """Those whose second end it is. Every node asks in turn, so the last web's links are kept sorted."""
    links, into = _SORTED[0]
    if len(links) != len(web.links) or not all(map(is_, links, web.links)):
        into = {}
        for link in web.links:
            into.setdefault(link._ends[1], []).append(link)
        _SORTED[0] = list(web.links), into
    return into.get(name, [])


KINDS: list[type["Kind"]] = []
ON_NEW_KIND: list[Callable[[], object]] = []


class Kind(Model):
    """A node, link or curve. A subclass that has a `type` can be used in a file as soon as it is defined."""

    if TYPE_CHECKING:
        type: Any

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if "type" in cls.model_fields:
            KINDS.append(cls)
            for react in ON_NEW_KIND:
                react()


@dataclass(frozen=True)
class AnyOf:
    """As an annotation, it lets a field hold each kind of a `family`, told apart by their `type`."""

    family: type[Kind]

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        kinds: Any = Union[*(kind for kind in KINDS if issubclass(kind, self.family))]
        return handler.generate_schema(Annotated[kinds, Field(discriminator="type")])
