"""JSON as editors save it: any Unicode encoding, comments and trailing commas."""

import json
import re
import unicodedata
from itertools import accumulate
from pathlib import Path
from typing import Any

from osiris import _limits
from osiris._errors import InputError
from osiris.readers import kinds
from osiris.readers.text import read_text, refuse_other_kinds
from osiris.schema.base import Place
from osiris.schema.problems import complain

# A string that never closes runs to the end of its line, and a comment to the end of the file, so that
# no text is scanned twice.
_STRING = r'"(?:[^"\\\n]++|\\.)*+"?'
_COMMENT = re.compile(_STRING + r"|(//[^\n]*|/\*(?s:.*?)(?:\*/|\Z))")
_TRAILING_COMMA = re.compile(_STRING + r"|(,)(?=\s*+[}\]])")
_BRACKET = re.compile(_STRING + r"|([\[{])|([\]}])")
_NO_BRACKET = re.compile(rf'(?:{_STRING}|[^"\[\]{{}}]++)++')
_ESCAPE = re.compile(r"\\(?:ud[89ab]..\\ud[c-f]..|(ud[89a-f][0-9a-f]{2})|.)", re.IGNORECASE)
_REMEDIES = {
    "Expecting ',' delimiter": "a comma or a closing bracket is missing here or just before. Add it.",
    "Expecting ':' delimiter": "a colon must follow the field's name. Add it.",
    "Expecting property name": 'a field\'s name must come here, in straight "double quotes".',
    "Expecting value": 'a value must come here: a number such as 0.5, text in straight "double quotes", true or false.',
    "Extra data": "there is more after the last bracket. Remove it, or check the brackets before it.",
    "Invalid \\": "a backslash in text must be doubled. In a path, write / instead.",
    "Invalid control character": "this text is not closed on its line. Add the quotation mark.",
    "Unterminated string": "this text is never closed. Add the quotation mark.",
}


class _Pairs(list[tuple[str, Any]]):
    """An object's fields before repeated names are looked for."""


def read_json(path: Path) -> Any:
    refuse_other_kinds(path, "JSON", [kinds.JSON], "Give a .json file, such as `osiris new` or `osiris import` writes.")
    text = read_text(path, _limits.JSON_BYTES, table=False)
    if not text.strip():
        raise InputError(f"{path}: the file is empty. `osiris new` writes one to start from.")
    # Most files have neither, and a plain search is far quicker than one that must step over every string.
    text = _COMMENT.sub(_blank, text) if "//" in text or "/*" in text else text
    text = _TRAILING_COMMA.sub(_blank, text) if re.search(r",\s*+[}\]]", text) else text
    try:
        _refuse_deep_nesting(text)
        _refuse_half_letters(text)
        parsed = json.loads(text, object_pairs_hook=_Pairs, parse_int=_integer)
    except json.JSONDecodeError as error:
        remedy = next((words for start, words in _REMEDIES.items() if error.msg.startswith(start)), error.msg)
        raise InputError(f"{path}, line {error.lineno}, column {error.colno}: {remedy}") from None
    repeats: list[tuple[Place, str]] = []
    document = _as_objects(parsed, (), repeats)
    complain(str(path), repeats)
    return document


def _integer(digits: str) -> float:
    return int(digits) if len(digits) < 18 else float(digits)


def _blank(match: re.Match[str]) -> str:
    """Keep lines and columns where they are, for the messages."""
    token = match.group()
    unclosed = token.startswith("/*") and not token.endswith("*/")
    return re.sub(r"[^\n]", " ", token) if match.group(1) and not unclosed else token


def _refuse_deep_nesting(text: str) -> None:
    depth = 0
    # Most files pass this quick count of the same brackets, and need no search for the place.
    brackets = _NO_BRACKET.sub("", text)
    if max(accumulate(1 if bracket in "[{" else -1 for bracket in brackets), default=0) <= _limits.NESTING:
        return
    for match in _BRACKET.finditer(text):
        depth += bool(match.group(1)) - bool(match.group(2))
        if depth > _limits.NESTING:
            message = f"brackets are nested more than {_limits.NESTING} deep, which is the limit. Flatten them."
            raise json.JSONDecodeError(message, text, match.start())


def _refuse_half_letters(text: str) -> None:
    """Such a name could be neither printed nor stored."""
    if half := next((match for match in _ESCAPE.finditer(text) if match[1]), None):
        raise json.JSONDecodeError(f"{half[0]} is only half of a letter. Write the letter itself.", text, half.start())


def _as_objects(element: Any, place: Place, repeats: list[tuple[Place, str]]) -> Any:
    if isinstance(element, _Pairs):
        fields = {}
        for written, value in element:
            key = unicodedata.normalize("NFC", written)
            if key in fields:
                repeats.append(((*place, key), "this key is given twice (a duplicate). Keep one."))
            is_plain = type(value) is float or (type(value) is str and value.isascii())
            fields[key] = value if is_plain else _as_objects(value, (*place, key), repeats)
        return fields
    if isinstance(element, list):
        return [_as_objects(value, (*place, index), repeats) for index, value in enumerate(element)]
    # An accent has two spellings that look alike. In a name they are one, but the file system tells them apart.
    if isinstance(element, str) and place[-1:] not in (("file",), ("extends",)):
        return unicodedata.normalize("NFC", element)
    return element
