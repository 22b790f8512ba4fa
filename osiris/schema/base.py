"""What every object in an ecosystem or forcing file has in common."""

from collections.abc import Collection, Iterator
from functools import cache
from types import NoneType
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from osiris._errors import suggest
from osiris.schema.meanings import meaning
from osiris.schema.values import is_uncertain

Fixed = Annotated[float, Field(strict=True, allow_inf_nan=False)]
"""A number that is a setting, not a property of the model, and so cannot be uncertain."""

WHOLE = BeforeValidator(lambda x: int(x) if isinstance(x, float) and x.is_integer() else x)
"""For a count, which some programs write as 1.0."""

Place = tuple[str | int, ...]


def refuse(problems: list[tuple[Place, str]]) -> None:
    """Raise all of a validator's problems at once, each with its place inside the object."""
    if problems:
        raise PydanticCustomError("problems", "several problems", {"problems": problems})


class Order(NamedTuple):
    """Two numbers that must be in order. If either is uncertain, each draw is judged alone."""

    low: Any
    high: Any
    field: str
    message: str
    may_equal: bool = False

    def holds(self) -> Any:
        return self.low <= self.high if self.may_equal else self.low < self.high


class Reference(NamedTuple):
    """A name that must belong to a node or a stressor of the ecosystem."""

    place: Place
    name: str
    kinds: tuple[str, ...]


class UnknownField(NamedTuple):
    """Stands in for an unknown field's value, to carry a suggestion into Pydantic's error."""

    hint: str


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True, defer_build=True)

    _MAY_NAME_A_PATCH: ClassVar[bool] = False
    """Whether its references may be to NAME@PATCH."""

    description: str | None = None
    source: str | None = None
    """Where the numbers come from."""

    def to_dict(self) -> dict[str, Any]:
        """The object as its file would hold it."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)

    @classmethod
    def __get_pydantic_json_schema__(cls, core: Any, handler: Any) -> Any:
        """Pydantic could read the fields' meanings itself, but would do so at every start."""
        properties = handler.resolve_ref_schema(schema := handler(core)).get("properties", {})
        for name, field in cls.model_fields.items():
            if field.description is None and (text := meaning(cls, name)):
                properties.get(field.alias or name, {})["description"] = text
        return schema

    def _references(self) -> Iterator[Reference]:
        yield from ()

    def _parameters(self) -> Collection[str]:
        """The names that its formulas use beside those of nodes and stressors."""
        return ()

    def _orders(self) -> Iterator[Order]:
        yield from ()

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_fields(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known = _spellings(cls)
        return {
            key: value if key in known else UnknownField(suggest(str(key), known))
            for key, value in data.items()
            if key != "$schema"
        }

    @model_validator(mode="after")
    def _check_orders(self) -> Self:
        refuse(
            [
                ((order.field,), order.message)
                for order in self._orders()
                if not any(is_uncertain(side) for side in order[:2]) and not order.holds()
            ]
        )
        return self


@cache
def _spellings(model: type[Model]) -> list[str]:
    return [
        spelling
        for name, field in model.model_fields.items()
        for spelling in getattr(field.validation_alias, "choices", [field.alias or name])
    ]


@cache
def _walked_fields(kind: type) -> list[tuple[str, str]]:
    """A model's keys and attributes, last first; none for any other type."""
    fields = kind.model_fields.items() if issubclass(kind, Model) else ()
    skipped = ("samples", "description", "source", "type")
    return [(field.alias or name, name) for name, field in fields if name not in skipped][::-1]


def walk(item: Any, place: Place = (), values: bool = True) -> Iterator[tuple[Place, Any]]:
    """Every object and value under `item`, itself first, each with its place in the file.

    It is far quicker without the `values`: the numbers, the texts and what is left out.
    """
    waiting, skipped = [(place, item)], () if values else (float, str, NoneType)
    while waiting:
        yield (part := waiting.pop())
        place, item = part
        if item is None or isinstance(item, (float, str)):
            continue
        if isinstance(item, (dict, list, tuple)):
            children = item.items() if isinstance(item, dict) else enumerate(item)
            waiting += [((*place, key), child) for key, child in children if not isinstance(child, skipped)][::-1]
        else:
            kind: type = type(item)
            for key, name in _walked_fields(kind):
                if not isinstance(child := getattr(item, name), skipped):
                    waiting.append(((*place, key), child))
