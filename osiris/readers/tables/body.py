"""Sorting the rows below a header into units, data and notes, and giving each cell its column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from osiris._errors import InputError, warn
from osiris.readers.tables import aligned
from osiris.readers.tables.cells import is_date, is_missing, is_value
from osiris.readers.tables.grid import Grid
from osiris.readers.tables.header import Header, Pattern, uncommented
from osiris.readers.tables.splitting import SPACE
from osiris.readers.tables.vocabulary import is_unit, month_number, season_middle, time_role

_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt):?", re.IGNORECASE)


@dataclass
class Body:
    names: list[str]
    units: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    blocks: list[int] = field(default_factory=list)
    """For each row, how many times the header has been given above it."""
    notes: list[str] = field(default_factory=list)
    """The text of the preamble, the comments and the footer."""


def find_body(grid: Grid, header: Header, comments: set[int]) -> Body:
    body, pattern = Body(list(header.names)), header.pattern
    below = range(header.end, len(grid.rows))
    while below and body.names and _is_units(uncommented(grid.rows[below[0]], grid.separator), pattern):
        units, below = uncommented(grid.rows[below[0]], grid.separator), below[1:]
        if not any(body.units) and (grid.separator != SPACE or len(units) == pattern.width):
            body.units = [unit if unit.strip("-=:_") else "" for unit in units]
    blocks, block = {}, 1
    named = [name for name in body.names if name]
    for index in below:
        row = grid.rows[index]
        if named and row[0][-1:] == body.names[0][-1:] and [c for c in uncommented(row, grid.separator) if c] == named:
            block += 1
        elif row != body.units and not _is_note(grid, index, pattern, index in comments):
            blocks[index] = block
    records = list(blocks)
    while records and _is_footer(grid, records, pattern):
        records.pop()
    used = set(records)
    body.notes = [" ".join(row).strip() for index, row in enumerate(grid.rows) if index not in used]
    body.lines, body.blocks = [grid.lines[index] for index in records], [blocks[index] for index in records]
    rows = _mend_short_header(grid, body, [grid.rows[index] for index in records], pattern)
    width = len(body.names) or pattern.width
    body.names += [""] * (width - len(body.names))
    body.units = (body.units + [""] * width)[:width]
    body.rows = [
        row if len(row) == width else _fit(grid, row, line, width, pattern, line == body.lines[-1])
        for row, line in zip(rows, body.lines, strict=True)
    ]
    return body


def _is_units(row: Sequence[str], pattern: Pattern) -> bool:
    cells = [cell for cell in row if cell]
    if not any(letter.isalnum() for cell in cells for letter in cell):
        # A rule under the header, or dashes for quantities that have no unit.
        return bool(pattern.numeric) or any(len(cell) > 2 for cell in cells)
    if not pattern.numeric or pattern.fits(row) or any(is_value(c) and not is_unit(c) for c in cells):
        return False
    over_numbers = [row[column] for column in pattern.numeric if column < len(row) and row[column]]
    units = [cell for cell in over_numbers if not is_value(cell) and cell != "-" and (is_unit(cell) or time_role(cell))]
    return bool(units) and (len(over_numbers) > 1 or len(cells) == 1 or all(map(is_unit, cells)) or cells[0][0] in "([")


def _is_note(grid: Grid, index: int, pattern: Pattern, comment: bool) -> bool:
    row = grid.rows[index]
    whole = len(row) == pattern.width
    if comment:
        if whole and grid.separator != SPACE and sum(map(bool, row)) > 1:
            if not row[0].startswith("#"):
                return False
            warn(
                f"{grid.path}, line {grid.lines[index]}: skipped as a comment."
                f' If it is data, put "{row[0][:40]}" in quotes.'
            )
        return True
    if grid.separator == SPACE and not whole and pattern.numeric:
        return 2 * sum(is_value(cell) or is_missing(cell) for cell in row) < len(row) and not pattern.fits(row)
    return False


def _is_footer(grid: Grid, records: Sequence[int], pattern: Pattern) -> bool:
    """Whether the last row is a note or a total."""
    row, line = grid.rows[records[-1]], grid.lines[records[-1]]
    cells = [cell for cell in row if cell]
    apart = len(records) > 1 and any(grid.lines[i] - grid.lines[i - 1] > 1 for i in records[max(len(records) - 5, 1) :])
    if _TOTAL.fullmatch(cells[0]) and len(records) > 1:
        warn(f'{grid.path}, line {line}: skipped the row "{cells[0]}".')
        return True
    if pattern.width == 1 or (pattern.fits(row) and len(row) > 1):
        return False
    if len(cells) == 1 and (apart or (pattern.numeric and (len(row) == 1 or cells[0].count(" ") > 2))):
        return True
    return bool(pattern.numeric) and pattern.numeric[0] == 0 and len(row) != pattern.width


def _mend_short_header(grid: Grid, body: Body, rows: list[list[str]], pattern: Pattern) -> list[list[str]]:
    """Settle which column has no name, when the header is one short of the rows."""
    if not rows or not 0 < len(body.names) == pattern.width - 1 or not any(row[-1] for row in rows):
        return rows
    example = grid.rows[pattern.example]
    clocks = [i for i in range(1, len(example)) if ":" in example[i] and is_date(example[i - 1])]
    if grid.separator == SPACE and clocks:
        i = clocks[0]
        return [[*row[: i - 1], " ".join(row[i - 1 : i + 1]), *row[i + 1 :]] for row in rows]
    if month_number(body.names[0]) or season_middle(body.names[0]) or _has_row_names(grid, body, rows):
        body.names.insert(0, "")
    return rows


def _has_row_names(grid: Grid, body: Body, rows: list[list[str]]) -> bool:
    """Whether the first cells are R's row names. A stray decimal comma also makes each row one too long."""
    labels = [row[0] for row in rows]
    if len(set(labels)) < len(labels) or any(len(row) != len(body.names) + 1 for row in rows):
        return False
    for index, name in enumerate(body.names):
        if time_role(name) in ("year", "date"):
            here, beside = (
                all(is_date(row[i]) or re.match(r"[12]\d{3}", row[i]) for row in rows) for i in (index, index + 1)
            )
            if here != beside:
                return beside
    if grid.separator == "," and not any("." in cell for row in rows[:50] for cell in row):
        return False
    if grid.source[body.lines[0] - 1].startswith('"') or labels == [str(n + 1) for n in range(len(rows))]:
        return True
    if grid.separator != ",":
        warn(f"{grid.path}: the header is one name short, so the first column was taken to have none.")
    return grid.separator != ","


def _fit(grid: Grid, row: list[str], line: int, width: int, pattern: Pattern, last: bool) -> list[str]:
    if len(row) > width:
        extra = [cell for cell in row[width:] if cell]
        remark = extra and (extra[0].startswith("#") or not any(map(is_value, extra)))
        sound = all(is_value(row[c]) or is_missing(row[c]) for c in pattern.numeric if c < width)
        if not extra or (remark and pattern.fits(row) and sound):
            return row[:width]
        raise InputError(
            f"{grid.path}, line {line}: this row has {len(row)} cells, and the table has {width} columns."
            " Name every column, and put quotes around any cell that holds the separator or a decimal comma."
        )
    if grid.separator == SPACE:
        placed = aligned.place_cells(grid.source[line - 1], grid.source[grid.lines[pattern.example] - 1])
        if placed is not None and len(placed) == width:
            return placed
        if not (len(row) == pattern.width or (last and width >= 13)):
            raise InputError(
                f"{grid.path}, line {line}: this row has {len(row)} cells for {width} columns, and it is not"
                " clear which are blank. Write NA in each blank cell."
            )
    return row + [""] * (width - len(row))
