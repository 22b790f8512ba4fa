"""A sheet in which each row is one object, such as a node or a link."""

from collections.abc import Mapping, Sequence
from typing import Any

from osiris import _limits
from osiris._errors import InputError, warn
from osiris.readers.spreadsheet.assembly import Assembly
from osiris.readers.spreadsheet.headings import CITATION
from osiris.readers.spreadsheet.rows import Row, Sheet, open_sheet
from osiris.readers.spreadsheet.shapes import Json, collections, name_column
from osiris.readers.tables.cells import fold
from osiris.readers.tables.grid import Grid
from osiris.schema.base import Place

_MOST_ROWS = {"nodes": _limits.NODES, "links": _limits.LINKS, "stressors": _limits.STRESSORS}
_MOST_ROWS |= {"patches": _limits.PATCHES, "routes": _limits.LINKS}
_OTHER_HEADINGS = {"patches": {"site": "patch", "lon": "longitude", "long": "longitude", "lat": "latitude"}}


def _noun(name: str) -> str:
    return "patch" if name == "patches" else name.removesuffix("s").replace("_", " ")


def open_collection(name: str, grid: Grid, assembly: Assembly, headings: Mapping[str, str] | None = None) -> Sheet:
    """`headings` are further names for some fields."""
    column, shape = name_column(name), collections()[name]
    others: dict[str, Place] = {CITATION: (CITATION,)}
    if column:
        titles = (column, "name", "species", _noun(name))
        others = {title: (column,) for title in titles if title not in shape.fields} | others
    others |= {title: (field,) for title, field in (headings or _OTHER_HEADINGS.get(name, {})).items()}
    sheet = open_sheet(grid, shape, others, assembly.problems)
    if column and (column,) not in sheet.columns:
        raise InputError("\n".join([*assembly.problems, f'{sheet.name}: there is no column "{column}". Add it.']))
    if len(sheet) > (most := _MOST_ROWS.get(name, len(sheet))):
        raise InputError(f"{sheet.name}: there are {len(sheet):,} rows, and the limit is {most:,}. Merge or drop some.")
    return sheet


def read_collection(name: str, grid: Grid, assembly: Assembly) -> Json | list[Any]:
    column, noun, shape = name_column(name), _noun(name), collections()[name]
    sheet = open_collection(name, grid, assembly)
    found: dict[Any, Any] = {}
    for row in sheet.rows(assembly.problems):
        key = assembly.name(row, column) if column else len(found)
        if key == "":
            assembly.fail(row, (str(column),), f"this {noun} has no name. Name it, or start a remark with #.")
        elif key in found:
            first = f"{sheet.line_word} {assembly.sources[name, key][0].line}"
            assembly.fail(row, (str(column),), f'"{key}" has {first} already. Remove or rename one of the two.')
        else:
            found[key] = assembly.build(row, row.cells, shape, noun) or {}
            assembly.sources[name, key] = row, ()
    sheet.check_decimals()
    if name == "patches":
        rows = {key: assembly.sources[name, key][0] for key in found}
        doubt_blanks([row for row in rows.values() if ("share",) not in row.cells], "area")
        for key in (key for key in list(rows)[-1:] if fold(key) in ("total", "totals", "sum")):
            warn(f'{rows[key].where()}: "{key}" was read as one more patch. If it is none, remove this row.')
    return found if column else list(found.values())


def doubt_blanks(rows: Sequence[Row], field: str) -> None:
    """Among areas in km², or small rates, a default of 1 is seldom what a blank means."""
    blank = [row for row in rows if (field,) not in row.cells]
    if 0 < len(blank) < len(rows):
        more = f", as in {len(blank) - 1:,} more" * (len(blank) > 1)
        warn(f"{blank[0].where((field,))}: this is blank{more}, so the {field} is 1. Fill it in.")
