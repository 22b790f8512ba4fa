"""A column's heading is the path of a field within a row's object: `r`, `effect.slope`, `stages.1.node`."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress

from osiris.readers.ecopath.sheet import key
from osiris.readers.spreadsheet.shapes import Shape
from osiris.readers.spreadsheet.values import is_plain, quoted
from osiris.schema.base import Place

PAIR: dict[str, Place] = {"between": ("between", 0), "and": ("between", 1)}
"""The two names of a pair have a column each."""
CITATION = "citation"
"""In a sheet where `source` may be one end of a link, this column says where the numbers come from."""
_SET_PATH = re.compile(r"(nodes|links|stressors|synergy)\.|\*", re.IGNORECASE)
"""What a patch sets is headed by its own path."""


def heading(path: Place) -> str:
    if len(path) == 2 and path[0] == "set" and _SET_PATH.match(str(path[1])) and is_plain(str(path[1])):
        return str(path[1])

    def step(part: str | int) -> str:
        if isinstance(part, int):
            return str(part + 1)
        return part if is_plain(part) and "." not in part and not part.startswith('"') else quoted(part)

    return next((name for name, place in PAIR.items() if place == path), None) or ".".join(map(step, path))


def bare(text: str) -> str:
    """A heading's letters and digits, without a unit in brackets."""
    return key(re.split(r"[(\[]", text, maxsplit=1)[0])


def path_of(text: str, shape: Shape) -> Place | None:
    """None if the schema has no such field. The schema's own names match in spite of case and spacing."""
    if _SET_PATH.match(text) and "set" in shape.fields and shape.fields["set"].entry:
        return "set", text
    head, dot, rest = text.partition(".")
    step: str | int | None = None
    if shape.item and re.fullmatch(r"[1-9]\d{0,3}", head, re.ASCII):
        step = int(head) - 1
    elif shape.models:
        fields = {key(name): name for name in shape.fields}
        step = fields.get(key(head))
        if not (dot and step and shape.fields[step].has_parts):
            step, dot = fields.get(bare(text)), ""
    if step is None and shape.entry and text:
        step, dot, rest = _own_name(text, shape.entry)
    if step is None or not dot:
        return None if step is None else (step,)
    inner = (part := shape.part(step)) and path_of(rest, part)
    return (step, *inner) if inner else None


def _own_name(text: str, entry: Shape) -> tuple[str, str, str]:
    """The user's name at the start of a heading, a dot if there is more, and the rest."""
    if text.startswith('"'):
        with suppress(ValueError):
            name, end = json.JSONDecoder().raw_decode(text)
            if text[end : end + 1] in ("", "."):
                return name, text[end : end + 1], text[end + 1 :]
    return text.partition(".") if entry.has_parts else (text, "", "")


def offered(shape: Shape) -> Iterator[str]:
    """Headings to suggest."""
    for name, field in shape.fields.items():
        yield name
        yield from (f"{name}.{part}" for part in field.fields if part not in ("description", "source"))
