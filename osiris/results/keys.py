"""How a result's keys are declared: once, as `key: Annotated[type, "meaning", ...]`.

From there come the docstrings, the reference page, the stub for type checkers and the tests' checks. A key that is a
word of Python's own, such as "from", is declared with an underscore after it.
"""

from collections.abc import Iterator
from functools import cache
from types import NoneType, UnionType
from typing import Any, NamedTuple, NotRequired, Union, get_args, get_origin, get_type_hints, is_typeddict

SOMETIMES = "may be absent"
"""After a meaning, it stands for `NotRequired`, which only a TypedDict may use."""


class Family(NamedTuple):
    """After a meaning: further keys of the same type, with their meanings. `{}` stands for the declared key."""

    meanings: dict[str, str]
    required: bool = True


class Key(NamedTuple):
    name: str
    hint: Any
    meaning: str
    required: bool

    @property
    def type(self) -> str:
        return _written(self.hint)


def _written(hint: Any) -> str:
    parts = [_written(part) for part in get_args(hint)]
    if get_origin(hint) in (Union, UnionType):
        return " | ".join(parts)
    name = "dict[str, Any]" if is_typeddict(hint) else "None" if hint is NoneType else hint.__name__
    return f"{name}[{', '.join(parts)}]" if parts else name


@cache
def own_keys(declared: type) -> dict[str, Key]:
    """Those of a result's class, or of the TypedDict of a part of it."""
    keys, optional = {}, getattr(declared, "__optional_keys__", ())
    for field, annotated in get_type_hints(declared, include_extras=True).items():
        if not field.startswith("_"):
            hint, meaning, *marks = get_args(
                get_args(annotated)[0] if get_origin(annotated) is NotRequired else annotated
            )
            name, required = field.rstrip("_"), field not in optional and SOMETIMES not in marks
            keys[name] = Key(name, hint, meaning, required)
            for family in (mark for mark in marks if isinstance(mark, Family)):
                for kin, text in family.meanings.items():
                    keys[kin.format(name)] = Key(
                        kin.format(name), hint, text.format(name), required and family.required
                    )
    return keys


def nested(hint: Any) -> tuple[str, type | None]:
    """The TypedDict within a type, if any, and the way to it: `[]` for each of a list, and `.*` for any name."""
    if not (parts := get_args(hint)):
        return "", hint if is_typeddict(hint) else None
    way, inner = nested(parts[-1 if get_origin(hint) is dict else 0])
    return {list: "[]", dict: ".*"}.get(get_origin(hint), "") + way, inner


def walk(declared: type, prefix: str = "") -> Iterator[Key]:
    """Every key, each followed by those within it, as in `pairs[].class` and `parameters.*.mean`."""
    for key in own_keys(declared).values():
        yield key._replace(name=prefix + key.name)
        way, inner = nested(key.hint)
        if inner:
            yield from walk(inner, f"{prefix}{key.name}{way}.")
