"""A text table or a sheet as rows of cells, before anything is known of its header."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from osiris import _limits
from osiris._errors import InputError, warn
from osiris._files import PathLike
from osiris.readers.frames import Frame
from osiris.readers.tables.cells import decimal_mark, parse_number, reads_two_ways
from osiris.readers.tables.splitting import find_separator, records, spread
from osiris.readers.tables.workbook import read_sheet
from osiris.readers.text import read_bytes, read_text

_COLUMNS = 16_384
# A no-break space is a space, unless it sets off thousands.
_ODD_SPACE = re.compile(r"(?<!\d)[\xa0\u202f]|[\xa0\u202f](?!\d{3}(?!\d))")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\u200b\u200e\u200f]")


@dataclass(frozen=True)
class Grid:
    """Trimmed cells, without blank rows. Rows may differ in length."""

    path: Path
    rows: list[list[str]]
    lines: list[int]
    """The line of the file, or row of the sheet, on which each row starts, from 1."""
    decimal: str | None
    """The decimal mark, if any cell settles it."""
    separator: str | None = None
    source: tuple[str, ...] = ()
    """Every line of a text file, as it was written."""
    is_frame: bool = False
    """A frame has its header in the first row, and no comments."""

    def number(self, cell: str) -> float:
        """NaN for a blank or a missing mark such as NA; ValueError for anything else but a number."""
        return parse_number(cell.strip(), self.decimal)


def read_grid(path: PathLike, *, sheet: str | None = None, decimal: str | None = None) -> Grid:
    """Read delimited text, columns set off by spaces, a sheet of an .xlsx workbook, or a frame."""
    separator: str | None = None
    source: tuple[str, ...] = ()
    if read_bytes(path, _limits.TABLE_BYTES, 4) == b"PK\x03\x04":
        sheet, cells = read_sheet(path, sheet)
        width = max(map(len, cells), default=0)
        numbered = [(i, [_tidy(c) for c in row] + [""] * (width - len(row))) for i, row in enumerate(cells) if row]
    elif sheet is not None:
        raise InputError(f"{path}: this is not a workbook, so it has no sheets. Leave out --sheet.")
    elif isinstance(path, Frame):
        numbered = [(i, [_tidy(c) for c in row]) for i, row in enumerate(path.rows)]
    else:
        text = _tidy(read_text(path, _limits.TABLE_BYTES))
        if re.match(r"\s*(<(!doctype|html|\?xml)|\[?\s*\{\s*\")", text[:1000], re.IGNORECASE):
            raise InputError(f"{path}: this is a web page, XML or JSON, not a table. Download the data as CSV.")
        lines = ["" if line.startswith("```") else line for line in text.split("\n")]
        declared = re.fullmatch(r'"?sep=([^\w"])"?[,;\t ]*', lines[0], re.IGNORECASE)
        if declared:
            lines[0] = ""
        separator, source = declared[1] if declared else find_separator(lines), tuple(lines)
        numbered = list(records(lines, separator))
    trimmed = ((index + 1, [cell.strip() for cell in row]) for index, row in numbered)
    kept = [(line, row) for line, row in trimmed if any(row)]
    if not kept:
        raise InputError(f"{path}: this {'sheet' if sheet else 'file'} is empty. Save or download it again.")
    rows = [row for _, row in kept]
    for line, row in kept:
        if len(row) > _COLUMNS:
            raise InputError(
                f"{path}, line {line}: this row has {len(row):,} cells, and the limit is {_COLUMNS:,}."
                " Put one record on each line."
            )
    decimal = decimal or _decimal(rows, separator, path)
    return Grid(Path(path), rows, [line for line, _ in kept], decimal, separator, source, isinstance(path, Frame))


def _tidy(text: str) -> str:
    if text.isascii() and "\x1b" not in text:
        return text
    return unicodedata.normalize("NFC", _ODD_SPACE.sub(" ", _INVISIBLE.sub("", text)))


def _decimal(rows: list[list[str]], separator: str | None, path: PathLike) -> str | None:
    cells = [cell for row in spread(rows, 1000) for cell in row]
    mark = decimal_mark(cells)
    if mark is None and separator == ";":
        # Semicolons come from lands where either mark is in use, so the choice is said aloud.
        doubtful = [cell for cell in cells if reads_two_ways(cell)]
        marks = {cell[-4] for cell in doubtful}
        if len(marks) == 1 and doubtful[0][-4] in ".,":
            mark = marks.pop()
            warn(
                f'{path}: "{mark}" was read as the decimal mark in numbers such as {doubtful[0]}.'
                " If it sets off thousands, save the file without it."
            )
    return mark
