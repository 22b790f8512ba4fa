"""The tables that an ecosystem file names in the place of its patches or routes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from osiris._errors import InputError
from osiris.readers.frames import Frame
from osiris.readers.spreadsheet.assembly import Assembly
from osiris.readers.spreadsheet.collection import read_collection
from osiris.readers.spreadsheet.routes import read_routes
from osiris.readers.spreadsheet.rows import name_of
from osiris.readers.spreadsheet.shapes import Json
from osiris.readers.spreadsheet.sources import Table
from osiris.readers.tables.grid import Grid
from osiris.readers.tables.workbook import is_workbook, names_of_sheets
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.patch_tables import TABLES, PatchTable, RouteTable
from osiris.schema.problems import complain, problems_of


def with_tables_read(data: Json, named: Mapping[str, Any], origin: str) -> Ecosystem:
    """The checked ecosystem. A fault that comes from a table is traced to its cell."""
    assembly, data = Assembly(origin), dict(data)
    for field, given in named.items():
        try:
            table = TABLES[field].model_validate(given)
        except ValidationError as error:
            complain(origin, [((field, *place), problem) for place, problem in problems_of(error, given)])
        try:
            grid = _grid(table, field)
        except InputError as error:
            complain(origin, [((field,), str(error))])
        if isinstance(table, RouteTable):
            patches = [*map(str, data["patches"])] if isinstance(data.get("patches"), dict) else []
            data[field] = read_routes(grid, patches, assembly, table.rows, table.scale)
        elif rows := read_collection(field, grid, assembly):
            data[field] = rows
        else:
            assembly.problems.append(f"{name_of(grid)}: there are no patches. Give each a row.")
            assembly.complain()
    try:
        ecosystem = Ecosystem.model_validate(data)
    except ValidationError as error:
        assembly.trace(problems_of(error, data))
    assembly.complain()
    return ecosystem


def _grid(table: PatchTable, field: str) -> Grid:
    """Of several sheets, the one that is named, or else the one that has the field's name."""
    path, sheet = table.file if isinstance(table.file, Frame) else Path(table.file).expanduser(), table.sheet
    sheets = names_of_sheets(path) if is_workbook(path) else []
    if sheet is not None and not sheets:
        raise InputError(f'{path} is not a workbook, so it has no sheets. Remove "sheet".')
    if sheet is None and len(sheets) > 1:
        sheet = next((name for name in sheets if name.casefold() == field), None)
        if sheet is None:
            raise InputError(f'{path} has the sheets {", ".join(sheets[:20])}. Name one as "sheet".')
    if (grid := Table(path, sheet, field, is_named=True).grid()) is None:
        raise InputError(f"{path}: the sheet is empty. Fill it, or name another.")
    return grid
