"""Which sheet of a web each file, or each sheet of a workbook, is."""

import difflib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from osiris import _limits
from osiris._errors import InputError, suggest, warn
from osiris._files import PathLike, not_as_input
from osiris.readers.frames import Frame
from osiris.readers.spreadsheet.rows import REMARKS
from osiris.readers.spreadsheet.shapes import sheet_names
from osiris.readers.tables.grid import TABLE_SUFFIXES, Grid, read_grids, table_suffix
from osiris.readers.tables.length import check_rows
from osiris.readers.tables.workbook import is_workbook, names_of_sheets
from osiris.readers.text import read_unpacked

_OTHER_NAMES = {"edges": "links", "synergies": "synergy", "settings": "ecosystem", "connectivity": "routes"}


class Table(NamedTuple):
    path: PathLike
    sheet: str | None
    label: str
    """What it is called, which says what it holds."""
    is_named: bool
    """Whether the user named it or its workbook, so that it is meant to be read."""

    def __str__(self) -> str:
        return f'{self.path}, sheet "{self.sheet}"' if self.sheet else str(self.path)

    def grid(self) -> Grid | None:
        """None for an empty sheet."""
        if _role(self, ["routes"]) == "routes" and not isinstance(self.path, Frame) and not is_workbook(self.path):
            _refuse_wide_matrix(self.path)
        grid = next(iter(read_grids(self.path, self.sheet, _limits.WEB_ROWS)), None)
        check_rows(self.path, len(grid.rows) - 1 if grid else 0, _limits.WEB_ROWS)
        return grid


def _refuse_wide_matrix(path: PathLike) -> None:
    """From its first lines, since an ocean model's matrix may have millions of cells. A cell can hold six numbers."""
    lines = read_unpacked(path, _limits.TABLE_BYTES, 500_000).replace(b"\0", b"").splitlines()[:10]
    if any(len(re.findall(rb"\d[\d.eE+-]*", line)) > 7 * _limits.PATCHES for line in lines):
        raise InputError(f"{path}: this matrix has more than {_limits.PATCHES} patches, the limit. Merge some.")


def tables_in(sources: Sequence[PathLike]) -> list[Table]:
    tables = []
    for source in sources:
        if not isinstance(source, Frame) and Path(source).is_dir():
            files = (file for file in sorted(Path(source).iterdir()) if table_suffix(file) in TABLE_SUFFIXES)
            tables += [Table(file, None, _stem(file), False) for file in files if file.name[0] not in ".~"]
        elif is_workbook(source) and len(sheets := names_of_sheets(source)) > (len(sources) > 1):
            tables += [Table(source, name, name, True) for name in sheets]
        else:
            tables.append(Table(source, None, _stem(source), True))
    return tables


def _stem(path: PathLike) -> str:
    return str(path) if isinstance(path, Frame) else Path(path).name.removesuffix(".gz").rpartition(".")[0]


def _words(label: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", label.casefold())


def _role(table: Table, roles: Sequence[str]) -> str | None:
    """A file that was named may have more words, as in reef-nodes.csv."""
    known = {name: role for role in roles for name in (role.removesuffix("s"), role)} | _OTHER_NAMES
    words = _words(table.label)
    if REMARKS.match(table.label):
        return None
    if table.sheet or not table.is_named:
        return known.get("_".join(re.findall(r"[^\W_]+", table.label.casefold())))
    runs = ("_".join(words[at : at + size]) for at in reversed(range(len(words))) for size in (2, 1))
    return next((known[run] for run in runs if run in known), None)


def holds_web(sources: Sequence[PathLike], strictly: bool = False) -> bool:
    """Whether there is a table of nodes. `strictly`, it must be a workbook's sheet with a column of types."""
    with not_as_input():
        tables = tables_in([source for source in sources if isinstance(source, Frame) or Path(source).exists()])
        table = next((table for table in tables if _role(table, ["nodes"]) == "nodes"), None)
        if table is None or not table.sheet:
            return table is not None and not strictly and _has_nodes(table)
        grid = table.grid() if strictly else None
        return not strictly or bool(grid and any(cell.casefold() == "type" for row in grid.rows[:30] for cell in row))


def _has_nodes(table: Table) -> bool:
    """Beside an Ecopath model, nodes.csv may merge its groups, or hold what another program made of them."""
    if isinstance(table.path, Frame):
        start = " ".join(table.path.rows[0])
    elif is_workbook(table.path):
        return True
    else:
        start = read_unpacked(table.path, _limits.TABLE_BYTES, 4000).decode("ascii", "ignore").replace("\0", "")
    words = {*_words(start)}
    return bool(words & {"node", "name", "species"} and words & {"type", "r"}) or (
        table.is_named and "group" not in words
    )


def roles_of(sources: Sequence[PathLike], problems: list[str]) -> dict[Table, str | None]:
    """None for a table that is not used. One whose name looks like a slip joins the `problems`."""
    known, roles = sheet_names(), dict[Table, str | None]()
    for table in tables_in(sources):
        role = _role(table, known)
        if role and role in roles.values():
            first = next(other for other in roles if roles[other] == role)
            raise InputError(f"{table}: {first} holds the {role} already. Keep one, or start the other's name with #.")
        roles[table] = role
    absent = [name for name in known if name not in roles.values()]
    if "nodes" in absent:
        where, what = (sources[0], 'sheet "nodes"') if any(t.sheet for t in roles) else (sources[0], "file nodes.csv")
        labels = [table.label for table in roles]
        hint = f' Is it "{near[0]}"?' if (near := difflib.get_close_matches("nodes", labels, 1, 0.7)) else ""
        raise InputError(
            f"{where}: a food web needs a {what}.{hint} `osiris new web.xlsx` writes one to start from, and "
            "`osiris import` converts an Ecopath model."
        )
    if {"patches", "routes"} <= {*absent}:
        # In a web that has neither, "catches" is no slip.
        absent = [name for name in absent if name not in ("patches", "routes")]
    for table in (table for table, role in roles.items() if role is None and not REMARKS.match(table.label)):
        remedy = "To keep it aside, start its name with #."
        if near := difflib.get_close_matches(table.label.casefold(), absent, 1, 0.75):
            problems.append(f"{table}: a food web has no such table. {suggest(table.label, near)} {remedy}")
        elif table.is_named and table.grid():
            warn(f"{table}: this is not used, since its name is none of {', '.join(known)}. {remedy}")
    return roles


def tables_of_web(folder: Path) -> list[Path]:
    """The files in a folder that would be read as parts of a web."""
    return [Path(table.path) for table in tables_in([folder]) if _role(table, sheet_names())]
