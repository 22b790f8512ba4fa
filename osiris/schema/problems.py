"""Turning what validation finds into messages that say where, what, and what to do."""

import json
import re
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, Field, ValidationError

from osiris._errors import InputError, suggest
from osiris.schema.base import WHOLE, Model, Place, UnknownField, walk

M = TypeVar("M", bound=Model)
_MOST_SHOWN = 40
_WORDS = {
    "missing": "this field is needed. Add it.",
    "dict_type": "this must be an object, in {curly brackets}.",
    "model_type": "this must be an object, in {curly brackets}.",
    "model_attributes_type": "this must be an object, in {curly brackets}.",
    "list_type": "this must be a list, in [square brackets].",
    "tuple_type": "this must be a list, in [square brackets].",
    "string_type": 'this must be text, in "quotation marks".',
    "float_type": "this must be a plain number.",
    "bool_type": "this must be true or false.",
    "union_tag_not_found": 'this needs a "type". Add it.',
}


def _known_format(version: int) -> int:
    if version != 1:
        raise ValueError(f"this version of OSIRIS reads format 1, not {version}. Correct it, or upgrade.")
    return version


Format = Annotated[int, Field(strict=True), WHOLE, AfterValidator(_known_format)]


def _in_file(location: Place, data: Any) -> Place:
    """Pydantic's location, without the names of union branches, which the file does not show."""
    place, tagged = [], False
    for key in location:
        tag = data.get("type", "<number>") if isinstance(data, dict) else "<number>"
        if key in ("[key]", "<cycle>", "<months>", "<series>") or (key == tag and not tagged):
            tagged = True
            continue
        place.append(key)
        tagged = False
        try:
            data = data[key]
        except (LookupError, TypeError):
            data = None
    return tuple(place)


def problems_of(error: ValidationError, data: Any) -> list[tuple[Place, str]]:
    problems: list[tuple[Place, str]] = []
    for fault in error.errors(include_url=False):
        place, kind, context = _in_file(fault["loc"], data), fault["type"], fault.get("ctx", {})
        if kind == "problems":
            problems += [((*place, *inner), message) for inner, message in context["problems"]]
            continue
        if isinstance(fault["input"], UnknownField):
            message = f"there is no such field. {fault['input'].hint}"
        elif kind == "value_error":
            message = str(context["error"])
        elif kind in ("union_tag_invalid", "literal_error"):
            given = str(context.get("tag", fault["input"]))[:60]
            choices = re.findall(r"'([^'<]+)'(?=,| or|$)", context.get("expected_tags") or context["expected"])
            place += ("type",) if "tag" in context else ()
            message = f'"{given}" is not a choice here. {suggest(given, choices)}'
        else:
            message = _WORDS.get(kind) or re.sub(r"^\w+ should", "this must", fault["msg"]) + "."
        problems.append((place, message.replace(" after validation", "")))
    return problems


def unknown_references(item: Model, place: Place, names: Mapping[str, Mapping[str, Any]]) -> list[tuple[Place, str]]:
    problems: list[tuple[Place, str]] = []
    for inner, part in walk(item, place, values=False):
        if not isinstance(part, Model):
            continue
        for where, name, kinds in part._references():
            if names.get("patch") and part._MAY_NAME_A_PATCH and "@" in name:
                name, _, patch = name.rpartition("@")
                kinds = ("node",) if "parameter" in kinds else kinds
                if patch not in names["patch"]:
                    problems.append(
                        ((*inner, *where), f'there is no patch "{patch}". {suggest(patch, names["patch"])}')
                    )
            if name not in names.get(kinds[0], ()) and not any(name in names.get(kind, ()) for kind in kinds):
                known = [*(str(n) for kind in kinds for n in names.get(kind, ())), *part._parameters()]
                hint = suggest(name, known) if len(problems) < _MOST_SHOWN else ""
                if "@" in name and part._MAY_NAME_A_PATCH and not names.get("patch"):
                    hint += ' To name a patch after "@", the ecosystem needs "patches".'
                problems.append(((*inner, *where), f'there is no {" or ".join(kinds)} "{name}". {hint}'))
        for name in part._parameters():
            if any(name in names.get(kind, ()) for kind in ("node", "stressor")):
                problem = "a node or stressor has this name too. Rename one of them."
                problems.append(((*inner, "parameters", name), problem))
    return problems


def show_place(place: Place) -> str:
    def step(key: str | int) -> str:
        plain = isinstance(key, str) and key.isidentifier()
        return f".{key}" if plain else f"[{json.dumps(key, ensure_ascii=False)}]"

    return "".join(map(step, place)).removeprefix(".")


def complain(origin: str, problems: list[tuple[Place, str]]) -> None:
    """Raise one error for all the problems of the file called `origin`, if it has any."""
    lines = [": ".join(filter(None, (origin, show_place(place), text))) for place, text in problems]
    lines = list(dict.fromkeys(lines))
    if len(lines) > _MOST_SHOWN:
        lines[_MOST_SHOWN:] = [f"{origin}: and {len(lines) - _MOST_SHOWN:,} more."]
    if lines:
        raise InputError("\n".join(lines)) from None


def validate(model: type[M], data: Any, origin: str) -> M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        complain(origin, problems_of(error, data))
        raise
