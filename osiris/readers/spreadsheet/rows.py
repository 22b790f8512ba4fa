"""A sheet as rows of cells, each of which knows its field and its address."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from osiris._errors import InputError, suggest, warn
from osiris.readers.spreadsheet import values
from osiris.readers.spreadsheet.headings import PAIR, bare, heading, offered, path_of
from osiris.readers.spreadsheet.shapes import Shape
from osiris.readers.tables.grid import Grid
from osiris.readers.tables.splitting import records, spread
from osiris.schema.base import Place

REMARKS = re.compile(r"#|(guide|readme|notes?|comments?|remarks?|meaning|references?)$", re.IGNORECASE)
"""The name of a column or a sheet that is for people alone."""
HEADER_WITHIN = 30
_MOST_UNKNOWN = 20
_OF_ERROR = re.compile(r"(sd|se|sem|cv|ci|err|error|stdev|std|uncertainty)$")
_NOT_YEARLY = re.compile(r"[(\[].*(\b(days?|daily|d|hours?|h|weeks?|months?)(?![a-z])|d⁻¹)", re.IGNORECASE)


class Row(NamedTuple):
    sheet: "Sheet"
    line: int
    cells: dict[Place, str]
    """Those that are filled, by the path of their field."""

    def where(self, path: Place = ()) -> str:
        """The cell that holds this field, or a part or the whole of it; else its blank cell; else the row."""
        shared = (known for known in self.cells if path and known[: len(path)] == path[: len(known)])
        return self.sheet.where(self.line, next(shared, path))


@dataclass
class Sheet:
    grid: Grid
    start: int
    """The first of the grid's rows below the header."""
    columns: list[Place | None]
    shapes: dict[Place, Shape]
    cells: values.Cells

    @property
    def name(self) -> str:
        return name_of(self.grid)

    def __len__(self) -> int:
        return len(self.grid.rows) - self.start

    def where(self, line: int, path: Place = ()) -> str:
        if path in self.columns:
            return self.at(line, self.columns.index(path))
        row = f"{self.name}, {self.line_word} {line}"
        return f'{row}, column "{heading(path)}"' if path else row

    @property
    def line_word(self) -> str:
        return "row" if self.grid.sheet else "line"

    def at(self, line: int, column: int) -> str:
        header = self.grid.rows[self.start - 1]
        title = header[column][:60] if column < len(header) else ""
        if not self.grid.sheet:
            return f"{self.name}, line {line}, column " + (f'"{title}"' if title else str(column + 1))
        from openpyxl.utils import get_column_letter

        return f"{self.name}, cell {get_column_letter(column + 1)}{line}" + (f" ({title})" if title else "")

    def rows(self, problems: list[str]) -> Iterator[Row]:
        grid, width = self.grid, len(self.columns)
        for cells, line in zip(grid.rows[self.start :], grid.lines[self.start :], strict=True):
            if cells[0].startswith("#") and not any(cells[1:]):
                continue
            if any(cells[width:]):
                problem = "there are more cells than headings. Put quotes around a cell that holds the separator."
                problems.append(f"{self.where(line)}: {problem}")
                continue
            row = Row(self, line, {})
            for column, (path, cell) in enumerate(zip(self.columns, cells, strict=False)):
                if path and cell and not values.is_blank(cell, self.shapes[path]) and not put(row.cells, path, cell):
                    problems.append(f"{self.at(line, column)}: an earlier column gives this too. Keep one.")
            if row.cells:
                yield row

    def check_decimals(self) -> None:
        if number := self.cells.thousands:
            warn(f'{self.name}: {number} was read as thousands, since "{self.cells.decimal}" is its decimal mark.')


def put(cells: dict[Place, str], path: Place, cell: str) -> bool:
    """False if the field has a cell already, which this one does not continue."""
    if path not in cells:
        cells[path] = values.unguarded(cell)
    elif cell.startswith(values.CONTINUED):
        cells[path] += cell[1:]
    else:
        return False
    return True


def name_of(grid: Grid) -> str:
    return f'{grid.path}, sheet "{grid.sheet}"' if grid.sheet else str(grid.path)


def open_sheet(grid: Grid, shape: Shape, others: Mapping[str, Place], problems: list[str] | None) -> Sheet:
    """Find the header. `others` are headings beside the shape's fields, by their letters and digits.

    A heading that looks like a slip joins the `problems`, or gets only a warning if there is no such list.
    """
    others = {**(PAIR if "between" in shape.fields else {}), **others}

    def paths(row: list[str]) -> list[Place | None]:
        found = ((text, path_of(text, shape) if text and text[0] != "#" else None) for text in row)
        return [path if path and len(path) > 1 else others.get(bare(text), path) for text, path in found]

    def known(grid: Grid) -> list[int]:
        return [len({*filter(None, paths(row[:200]))}) for row in grid.rows[:HEADER_WITHIN]]

    if max(known(grid)) < 2 and grid.source:
        # Lists in cells can mislead the search for the separator, which the header settles.
        grid = max([grid, *(_split(grid, mark) for mark in ",;\t")], key=lambda grid: max(known(grid), default=0))
    if not max(counts := known(grid)):
        example = ", ".join(f'"{name}"' for name in list(dict.fromkeys([*list(others)[:1], *shape.required]))[:4])
        raise InputError(f"{name_of(grid)}: there is no row of headings. Add one, with columns such as {example}.")
    start = next(index for index, count in enumerate(counts) if count >= min(2, max(counts))) + 1
    columns, body = paths(grid.rows[start - 1]), grid.rows[start:]
    # R's write.table gives the column of row names no heading.
    if body and all(len(row) == len(columns) + 1 and row[-1] for row in body):
        grid = replace(grid, rows=[*grid.rows[: start - 1], ["", *grid.rows[start - 1]], *body])
        columns.insert(0, None)
    shapes = {path: shape_at(shape, path) for path in columns if path}
    numeric = [at for at, path in enumerate(columns) if path and shapes[path].kinds != {"string"}]
    mark = values.mark_of([row[at] for row in spread(body, 1000) for at in numeric if at < len(row)])
    sheet = Sheet(grid, start, columns, shapes, values.Cells(mark or (grid.decimal if grid.separator == ";" else None)))
    _check_headings(sheet, [*dict.fromkeys([*offered(shape), *others])], problems)
    return sheet


def shape_at(shape: Shape, path: Place) -> Shape:
    """A column that is not one of the schema's fields holds text."""
    for step in path:
        shape = shape.part(step) or Shape([{"type": "string"}], {})
    return shape


def _split(grid: Grid, separator: str) -> Grid:
    found = [(at + 1, [cell.strip() for cell in row]) for at, row in records(grid.source, separator)]
    lines, rows = [line for line, row in found if any(row)], [row for _, row in found if any(row)]
    return replace(grid, rows=rows, lines=lines, separator=separator, decimal=None)


def _check_headings(sheet: Sheet, known: list[str], problems: list[str] | None) -> None:
    grid, unknown = sheet.grid, 0
    for column, (text, path) in enumerate(zip(grid.rows[sheet.start - 1], sheet.columns, strict=True)):
        if path and len(path) == 1 and _NOT_YEARLY.search(text[:200]):
            warn(f'{sheet.name}: the column "{text}" was read as it stands, but time is in years. Convert it.')
        if path or REMARKS.match(text) or (column == 0 and not text):
            continue
        if not any(row[column] for row in grid.rows[sheet.start :] if column < len(row)):
            continue
        if (unknown := unknown + 1) > _MOST_UNKNOWN:
            return
        if not text:
            warn(f"{sheet.name}: column {column + 1} has no heading, and is not used. Give it one.")
        elif (error := _OF_ERROR.search(bare(text))) and bare(text)[: error.start()] in ("", *map(bare, known)):
            warn(f'{sheet.name}: the column "{text}" is not used. Put an error in its number\'s own cell, as in 8 ± 1.')
        else:
            nearest = suggest(next((name for name in known if name.endswith(f".{text.lower()}")), text), known)
            if problems is not None and nearest.startswith("Did you mean"):
                problem = f"there is no such column. {nearest} A heading that starts with # is passed over."
                problems.append(f"{sheet.at(grid.lines[sheet.start - 1], column)}: {problem}")
            else:
                warn(f'{sheet.name}: the column "{text[:60]}" is not used. {nearest}')
