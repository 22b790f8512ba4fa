"""Routes between patches, from a list or from a connectivity matrix."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from osiris import _limits
from osiris._errors import InputError, suggest, warn
from osiris.readers.ecopath.sheet import key
from osiris.readers.spreadsheet import values
from osiris.readers.spreadsheet.assembly import Assembly
from osiris.readers.spreadsheet.collection import doubt_blanks, open_collection
from osiris.readers.spreadsheet.headings import bare
from osiris.readers.spreadsheet.rows import HEADER_WITHIN, REMARKS, Row, Sheet, name_of, shape_at
from osiris.readers.spreadsheet.shapes import Json, collections
from osiris.readers.tables.cells import is_number
from osiris.readers.tables.grid import Grid
from osiris.schema.base import Place

_ENDS = dict.fromkeys(["from", "source", "origin", "release"], "from")
_ENDS |= dict.fromkeys(["to", "destination", "target", "sink", "settlement"], "to") | {"between": "between"}
_WHICH_WAY = (
    'a matrix must say what its rows are. In its top left cell, or as "rows" beside its "file", write "from" if '
    "currents run from each row's patch to each column's, or \"to\" if they run the other way."
)
_OR_MIXING = (
    ' Or, as it is symmetric, write "between" if the patches mix. Mixing evens out densities, while two currents at '
    "one rate crowd the smaller patch."
)
_ROUNDING = 0.02


class _Entry(NamedTuple):
    route: Json
    row: Row
    at: Place
    """Its path within the row."""


class _Names:
    """Finds a patch as it is written, or else the only one that has these letters and digits, as R would spell it."""

    def __init__(self, patches: Collection[str]) -> None:
        spellings = [(spelling, name) for name in patches for spelling in {key(name), f"x{key(name)}"}]
        counts = Counter(spelling for spelling, _ in spellings)
        self._loose = {spelling: name for spelling, name in spellings if counts[spelling] == 1 and spelling.strip("x")}
        self.patches = patches

    def of(self, name: str) -> str:
        return name if name in self.patches or is_number(name) else self._loose.get(key(name), name)

    def in_cell(self, cell: str) -> str:
        return self.of(values.read_text(values.unguarded(cell)))


def read_routes(
    grid: Grid, patches: Collection[str], assembly: Assembly, rows: str | None = None, scale: float | None = None
) -> list[Json]:
    """What leads from a patch to itself is retention, and no route."""
    if not patches:
        raise InputError(f"{name_of(grid)}: routes join patches, and this ecosystem has none. Add them.")
    names = _Names(patches)
    if (header := _list_header(grid)) is None:
        entries = _matrix(grid, names, assembly, rows)
    elif rows:
        raise InputError(f'{name_of(grid)}: this is a list, whose headings say how each route runs. Remove "rows".')
    else:
        entries = list(_listed(grid, header, names, assembly))
        doubt_blanks([entry.row for entry in entries], "rate")
    staying = [entry for entry in entries if _stays(entry.route, patches)]
    if any(_number(entry.route) > 0 for entry in staying):
        _doubt_shares(grid, [entry.route for entry in entries], scale)
    routes: list[Json] = []
    for route, row, at in (entry for entry in entries if not _stays(entry.route, patches)):
        if scale is not None and isinstance(route.get("rate"), dict):
            assembly.fail(row, at or ("rate",), '"scale" multiplies only plain numbers. Write the rates themselves.')
        elif scale is not None:
            route["rate"] = scale * route.get("rate", 1)
        assembly.sources["routes", len(routes)] = row, at
        routes.append(route)
    return routes


def _ends(route: Json) -> list[Any]:
    return route["between"] if isinstance(route.get("between"), list) else [route.get("from"), route.get("to")]


def _stays(route: Json, patches: Collection[str]) -> bool:
    ends = _ends(route)
    return len(ends) == 2 and ends[0] == ends[1] and isinstance(ends[0], str) and ends[0] in patches


def _number(route: Json) -> float:
    return rate if isinstance(rate := route.get("rate"), int | float) else 0


def _doubt_shares(grid: Grid, routes: list[Json], scale: float | None) -> None:
    """Only shares or counts have something on their diagonal, and a source's shares add up to 1 at most."""
    if scale is None:
        warn(
            f"{name_of(grid)}: it says how much stays in a patch, so it seems to hold shares or counts for one "
            "dispersal event, but its numbers were read as rates a year. For shares that is right if each node's "
            '"dispersal" is its events a year times the part of its biomass that takes part. Give a "scale" beside '
            'the "file" (1 keeps the numbers), or leave out what stays.'
        )
    sent, received = defaultdict[str, float](float), defaultdict[str, float](float)
    for route in (route for route in routes if "from" in route):
        sent[route["from"]] += _number(route)
        received[str(route.get("to"))] += _number(route)
    if sent and max(received.values()) <= 1 + _ROUNDING < max(sent.values()):
        name, most = max(sent.items(), key=lambda item: item[1])
        warn(
            f'{name_of(grid)}: the shares that leave or stay in "{name}" add up to {most:.3g}, while those that reach '
            "a patch never pass 1. Check that sources and destinations are not the wrong way round."
        )


def _list_header(grid: Grid) -> list[str] | None:
    for row in grid.rows[:HEADER_WITHIN]:
        titles = [bare(cell) for cell in row[:200]]
        if {"from", "to"} <= {_ENDS.get(title) for title in titles} or {"between", "and"} <= {*titles}:
            return titles
    return None


def _listed(grid: Grid, header: list[str], names: _Names, assembly: Assembly) -> Iterator[_Entry]:
    """Beside `from` or `between`, a column `source` says where the numbers come from."""
    others = {title: end for title, end in _ENDS.items() if title != end and not {end, "between"} & {*header}}
    sheet, shape = open_collection("routes", grid, assembly, others), collections()["routes"]
    titles = zip(sheet.grid.rows[sheet.start - 1], sheet.columns, strict=True)
    spare = [title for title, path in titles if title and not path and not REMARKS.match(title)]
    if spare and ("rate",) not in sheet.columns:
        raise InputError(
            f'{sheet.name}: there is no column "rate", so every rate would be 1. If "{spare[0][:60]}" holds the rates, '
            'head it "rate". If not, start its heading with #.'
        )
    for row in sheet.rows(assembly.problems):
        route = assembly.build(row, row.cells, shape, "route") or {}
        route |= {end: names.of(route[end]) for end in ("from", "to") if end in route}
        if isinstance(route.get("between"), list):
            route["between"] = [names.of(name) if isinstance(name, str) else name for name in route["between"]]
        yield _Entry(route, row, ())
    sheet.check_decimals()


def _open_matrix(grid: Grid, names: _Names, assembly: Assembly) -> tuple[Sheet, str]:
    """With the text of its corner. The path of a column is its patch and "rate", and that of the margin is "patch"."""
    found = [len({*map(names.in_cell, row)} & {*names.patches}) for row in grid.rows[:HEADER_WITHIN]]
    start = found.index(max(found)) + 1
    header, body = grid.rows[start - 1], grid.rows[start:]
    if max(found) < min(len(names.patches), 2) or not body:
        raise InputError(
            f'{name_of(grid)}: this is neither a list of routes, with the columns "from", "to" and "rate", nor a '
            f'matrix with the names of the patches, such as "{next(iter(names.patches))}", on both of its margins.'
        )
    if (size := max(len(body), sum(map(bool, header)) - 1)) > _limits.PATCHES + HEADER_WITHIN:
        raise InputError(f"{name_of(grid)}: it has {size:,} patches, and the limit is {_limits.PATCHES}. Merge some.")
    side = min(next(at for at, cell in enumerate(row) if cell) for row in body)
    if names.in_cell([*header[side:], ""][0]) in names.patches:
        if len(header) >= max(map(len, body)):
            raise InputError(f"{name_of(grid)}: this matrix has no names down its side. Add a first column of them.")
        # R's write.table leaves out the corner.
        header = ["", *header]
        grid = replace(grid, rows=[*grid.rows[: start - 1], header, *body])
    columns: list[Place | None] = [None] * side + [("patch",)]
    mark = values.mark_of([cell for row in body for cell in row[side + 1 :]])
    sheet = Sheet(grid, start, columns, {}, values.Cells(mark or (grid.decimal if grid.separator == ";" else None)))
    for at, title in list(enumerate(header))[side + 1 :]:
        name = names.in_cell(title)
        is_aside = name not in names.patches and REMARKS.match(title)
        is_used = title or any(row[at] for row in body if at < len(row))
        columns.append((name, "rate") if is_used and not is_aside else None)
        if columns[-1] and (problem := _misnamed(name, names, columns.count(columns[-1]) > 1)):
            assembly.problems.append(f"{sheet.at(grid.lines[start - 1], at)}: {problem}")
    sheet.shapes = {path: shape_at(collections()["routes"], path[-1:]) for path in columns if path}
    return sheet, header[side] if side < len(header) else ""


def _misnamed(name: str, names: _Names, is_repeated: bool) -> str | None:
    if name not in names.patches:
        return f'there is no patch "{name[:60]}". {suggest(name, names.patches)} Start it with # to pass it over.'
    return f'"{name}" comes twice along this margin. Keep one.' if is_repeated else None


def _matrix(grid: Grid, names: _Names, assembly: Assembly, rows: str | None) -> list[_Entry]:
    sheet, corner = _open_matrix(grid, names, assembly)
    cells, down = dict[tuple[str, str], _Entry](), list[str]()
    for row in sheet.rows(assembly.problems):
        name = names.of(assembly.name(row, "patch"))
        if name not in names.patches and (name.startswith("#") or not row.cells):
            continue
        if problem := _misnamed(name, names, name in down):
            assembly.fail(row, ("patch",), problem)
        down.append(name)
        for path, cell in row.cells.items():
            if rate := assembly.build(row, {(): cell}, sheet.shapes[path], "rate", path):
                cells[name, str(path[0])] = _Entry({"rate": rate}, row, path[:1])
    sheet.check_decimals()
    assembly.complain()
    for margin, named in (("row", down), ("column", [path[0] for path in sheet.columns if path and path[1:]])):
        if lacking := [name for name in names.patches if name not in named]:
            more = f" and {len(lacking) - 1} more" * (len(lacking) > 1)
            warn(f'{sheet.name}: there is no {margin} for "{lacking[0]}"{more}. If that is meant, add an empty one.')

    said = _ENDS.get(next(iter(re.findall(r"[a-z]+", corner.casefold())), "").removesuffix("s"))
    if rows and said and rows != said:
        raise InputError(f'{sheet.name}: its top left cell says "{corner}", and "rows" says "{rows}". Correct one.')
    uneven = _uneven(cells)
    if not (rows := rows or said):
        raise InputError(f"{sheet.name}: {_WHICH_WAY}{'' if uneven else _OR_MIXING}")
    if rows == "between" and uneven:
        raise InputError(
            f"{uneven.row.where(uneven.at)}: patches mix at one rate, but the cell across the diagonal differs from "
            'this. Make them equal, or fill only one half of the matrix. For currents, say "from" or "to".'
        )
    entries: dict[Any, _Entry] = {}
    for pair, (rate, row, at) in cells.items():
        source, target = pair[::-1] if rows == "to" else pair
        ends: Json = {"between": [source, target]} if rows == "between" else {"from": source, "to": target}
        entries.setdefault(frozenset(pair) if rows == "between" else pair, _Entry(ends | rate, row, at))
    return list(entries.values())


def _uneven(cells: dict[tuple[str, str], _Entry]) -> _Entry | None:
    """A cell that differs from its mirror image, unless each pair is given only once."""
    mirrors = [(entry, cells.get((b, a))) for (a, b), entry in cells.items() if a != b]
    if not any(mirror for _, mirror in mirrors):
        return None
    return next((entry for entry, mirror in mirrors if not mirror or mirror.route != entry.route), None)
