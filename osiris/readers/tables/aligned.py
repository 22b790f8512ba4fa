"""Tables whose columns are set off by spaces: names of several words or lines, and blank cells."""

import re
from collections.abc import Sequence

from osiris.readers.tables.cells import is_value
from osiris.readers.tables.splitting import words

Span = tuple[int, int]


def spans(line: str) -> list[Span]:
    return [(start, end) for _, start, end in words(line.expandtabs())]


def uncomment(line: str) -> str:
    """The line with spaces for its comment mark, so that its words stay over their columns."""
    return re.sub(r"^\s*(#+|%+|//|!)", lambda mark: " " * len(mark[0]), line.expandtabs())


def names_in(line: str, width: int) -> list[str] | None:
    """The line as one name for each column, if it can be cut so."""
    text = uncomment(line).strip()
    tokens = [token.rstrip(",") for token, _, _ in words(text)]
    with_units = re.findall(r"\S+(?: +[(\[][^)\]]*[)\]])?", text)
    for names in (re.split(r" {2,}", text), with_units, tokens, re.split(r", *", text)):
        if len(names) == width and '"' not in "".join(names):
            return [name.rstrip(",") for name in names]
    return None


def names_over(lines: Sequence[str], columns: Sequence[Span]) -> list[str] | None:
    """Names from the last few lines, each phrase given to the column that it stands over."""
    names = [""] * len(columns)
    for line in reversed(lines):
        phrases = list(re.finditer(r"\S+( \S+)*", uncomment(line)))
        if not any(letter.isalnum() for letter in line) and not any(names):
            continue
        places = [_column_under(phrase.span(), columns) for phrase in phrases]
        if len(places) < 2 or None in places or len(set(places)) < len(places):
            break
        if all(is_value(phrase[0]) for phrase in phrases):
            break
        for place, phrase in zip(places, phrases, strict=True):
            assert place is not None
            joint = "" if phrase[0].endswith("-") else " "
            names[place] = f"{phrase[0]}{joint}{names[place]}".strip()
    return names if any(names) else None


def _column_under(span: Span, columns: Sequence[Span]) -> int | None:
    overlaps = [min(span[1], end) - max(span[0], start) for start, end in columns]
    touched = sum(overlap > 1 for overlap in overlaps)
    return overlaps.index(max(overlaps)) if touched <= 1 and max(overlaps) >= 0 else None


def place_cells(line: str, full_line: str) -> list[str] | None:
    """The cells of a short row under those of a full one, if the file's columns are lined up."""
    columns = spans(full_line)
    if "  " not in full_line.expandtabs().strip() and "  " not in line.expandtabs().strip():
        return None
    row = [""] * len(columns)
    for text, start, end in words(line.expandtabs()):
        places = [i for i, column in enumerate(columns) if start < column[1] and column[0] < end]
        if len(places) != 1 or row[places[0]]:
            return None
        row[places[0]] = text
    return row
