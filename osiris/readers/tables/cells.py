"""What one cell holds: a number in either decimal mark, a date, a missing mark or text."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

_MISSING_WORDS = "na n/a n.a. n.a nan -nan null none nd n.d. n/d missing miss mm m nodata <na> nat"
_MISSING = frozenset([*_MISSING_WORDS.split(), "no data", ""])
_MISSING_SIGNS = re.compile(r"[-–—*.?_/]+|#(n/a|nv|div/0!|value!|ref!|num!|name\?|null!|wert!)")
_PLAIN = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(([1-9]\d{{0,2}}([{group} '’]\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)([eEdD][-+]?\d+)?", re.ASCII
    )
    for mark, group in (".,", ",.")
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NEGATIVE = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")
_CLOCK = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[ap]\.?m\.?)?( ?(z|utc|gmt)?([-+]\d\d?:?\d*)?| [a-z]{3,4})"
_MONTH = r"[^\W\d_]{3,10}\.?"
_DATE = re.compile(
    rf"(\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d\d?[-/]\d{{4}}"
    rf"|\d{{4}}([-/m]\d\d?|[- ]?q\d|[- ]{_MONTH}([- ]\d\d?)?)"
    rf"|\d\d?\.?[-/ ]?{_MONTH}[-/ ]?\d{{2,4}}|(jan|feb|ma[ryi]|apr|ju[nl]|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
    rf"[-/ ](\d\d?,? )?\d{{2,4}}|\d{{4}}年.+|\d{{8}}t\d+z?)(,?[ t_]+({_CLOCK}|\d\dz?))?z?|{_CLOCK}",
    re.IGNORECASE,
)


def fold(text: str) -> str:
    """A form in which names compare equal whatever their case, spacing and Unicode spelling."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def is_missing(cell: str) -> bool:
    folded = cell.casefold()
    return folded in _MISSING or _MISSING_SIGNS.fullmatch(folded) is not None


def _ascii(cell: str) -> str:
    """A number's digits and sign, as Python writes them."""
    if not cell.isascii():
        # NFKC alone would turn the superscript of 10³ into a third digit.
        cell = "".join(c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in cell)
        cell = cell.replace("−", "-").replace("–", "-")
    negative = _NEGATIVE.fullmatch(cell)
    return "-" + (negative[1] or negative[2]) if negative else cell


def is_number(cell: str) -> bool:
    if _PLAIN.fullmatch(cell):
        return True
    cell = _ascii(cell)
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def is_date(cell: str) -> bool:
    """Whether a cell has the look of a date or a time of day."""
    return len(cell) < 50 and _DATE.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of most of the cells that can be read in only one way, if there are any."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if "." in cell or "," in cell:
            fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(_ascii(cell))]
            if len(fits) == 1:
                votes[fits[0]] += 1
    return None if votes["."] == votes[","] == 0 else max(votes, key=votes.__getitem__)


def reads_two_ways(cell: str) -> bool:
    """Whether this is a number like 1,234, whose mark may set off either decimals or thousands."""
    return _EITHER.fullmatch(_ascii(cell)) is not None


def plain_numbers(cells: Sequence[str], decimal: str | None) -> NDArray[np.float64]:
    """Quickly, those cells that are bare numbers with this decimal mark. The rest are NaN, and need `parse_number`."""
    signs = "0123456789+-eE" + (decimal or ".")

    def number(cell: str) -> float:
        try:
            return math.nan if not cell or cell.strip(signs) else float(cell.replace(",", "."))
        except ValueError:
            return math.nan

    values = np.fromiter(map(number, cells), float, len(cells))
    return np.where(np.isinf(values), math.nan, values)


def parse_number(cell: str, decimal: str | None) -> float:
    """A finite number, or NaN for a missing mark. `decimal` settles cells such as 1,234 and 1.234."""
    if decimal != "," and _PLAIN.fullmatch(cell):
        value = float(cell)
    elif is_missing(cell):
        return math.nan
    else:
        text = _ascii(cell)
        if decimal is None and "," in text and _EITHER.fullmatch(text):
            raise ValueError(f'in "{cell}" the comma could mark decimals or thousands, and no cell settles it')
        mark = next((mark for mark in (",." if decimal == "," else ".,") if _NUMBER[mark].fullmatch(text)), None)
        if mark is None:
            raise ValueError(f'"{cell[:60]}" is not a number')
        digits = re.sub(rf"[^-+\deEdD{mark}]", "", text)
        value = float(digits.replace(mark, ".").lower().replace("d", "e"))
    if math.isinf(value):
        raise ValueError(f'"{cell[:60]}" is too large a number')
    return value
