"""From the sheets of a food web to the ecosystem that its JSON file would hold."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from osiris._errors import InputError, suggest
from osiris._files import PathLike
from osiris.readers.frames import Frame
from osiris.readers.spreadsheet import values
from osiris.readers.spreadsheet.assembly import Assembly, Spellings
from osiris.readers.spreadsheet.collection import read_collection
from osiris.readers.spreadsheet.headings import heading, offered, path_of
from osiris.readers.spreadsheet.responses import Responses, open_responses
from osiris.readers.spreadsheet.routes import read_routes
from osiris.readers.spreadsheet.rows import Row, Sheet, name_of, open_sheet, put, shape_at
from osiris.readers.spreadsheet.shapes import Json, Shape, collections, ecosystem_shape
from osiris.readers.spreadsheet.sources import roles_of
from osiris.readers.tables.grid import Grid
from osiris.schema.base import Place


def read_web(sources: Sequence[PathLike]) -> tuple[Json, dict[str, str | None]]:
    """The checked ecosystem in a workbook, a folder or several tables, and what each table was taken for."""
    assembly = Assembly(", ".join(map(str, sources)))
    roles = roles_of(sources, assembly.problems)
    grids = {role: grid for table, role in roles.items() if role and (grid := table.grid())}
    data: Json = {"format": 1, "name": _default_name(sources)}
    if "ecosystem" in grids:
        data |= _settings(grids["ecosystem"], assembly)
    for name in collections():
        if name in grids and name != "routes" and (rows := read_collection(name, grids[name], assembly)):
            data[name] = rows
    if "routes" in grids and (routes := read_routes(grids["routes"], data.get("patches", ()), assembly)):
        data["routes"] = routes
    if not data.get("nodes"):
        where = next(table for table, role in roles.items() if role == "nodes")
        assembly.problems.append(f"{where}: there are no nodes. Give each a row, under the headings node, type and r.")
        assembly.complain()
    if "responses" in grids:
        sheet = open_responses(grids["responses"], assembly.problems)
        Responses(data, assembly, data.get("stressors", {})).add(sheet)
    if "synergy" in grids:
        _add_synergy(data, grids["synergy"], assembly)
    assembly.check(data)
    return data, {str(table): role for table, role in roles.items()}


def _default_name(sources: Sequence[PathLike]) -> str:
    if isinstance(sources[0], Frame):
        return "ecosystem"
    path = Path(sources[0]).resolve()
    return (path.name if path.is_dir() else path.stem if len(sources) == 1 else path.parent.name) or "ecosystem"


def _add_synergy(data: Json, grid: Grid, assembly: Assembly) -> None:
    """A row is of the node that it names, or else of the ecosystem; and of one pair of stressors, or else of all."""
    whole = ecosystem_shape().fields["synergy"]
    pair, nodes = shape_at(whole, ("pairs", 0)), Spellings(data["nodes"])
    sheet = open_sheet(grid, whole | pair, {"node": ("node",)}, assembly.problems)
    seen: set[str] = set()
    for row in sheet.rows(assembly.problems):
        node = nodes.of(assembly.name(row, "node"))
        if node and node not in data["nodes"]:
            assembly.fail(row, ("node",), f'there is no node "{node[:60]}". {suggest(node, data["nodes"])}')
            continue
        place: Place = ("nodes", node, "synergy") if node else ("synergy",)
        synergy = (data["nodes"][node] if node else data).setdefault("synergy", {})
        if not isinstance(synergy, dict) or not isinstance(synergy.get("pairs", []), list):
            continue
        if any(path[0] == "between" for path in row.cells):
            pairs = synergy.setdefault("pairs", [])
            assembly.sources[*place, "pairs", len(pairs)] = row, ()
            assembly.sources[*place, "pairs"] = row, ("between",)
            pairs.append(assembly.build(row, row.cells, pair, "pair of stressors") or {})
        elif node in seen:
            assembly.fail(row, (), "an earlier row is for all of these pairs too. Keep one, or name two stressors.")
        else:
            seen.add(node)
            synergy |= assembly.build(row, row.cells, whole, "synergy") or {}
            assembly.sources[place] = row, ()
    sheet.check_decimals()


@dataclass
class _Settings(Sheet):
    """A sheet of fields and values, seen as one row."""

    lines: dict[Place, int] = field(default_factory=dict)

    def where(self, line: int, path: Place = ()) -> str:
        if path in self.lines:
            return super().where(self.lines[path], ("value",))
        return f'{self.name}, field "{heading(path)}"' if path else self.name


def _settings(grid: Grid, assembly: Assembly) -> Json:
    shape, text = ecosystem_shape(), Shape([], {})
    others: dict[str, Place] = {"field": ("field",), "value": ("value",)}
    sheet = open_sheet(grid, text, others, assembly.problems)
    if not {*others.values()} <= {*sheet.columns}:
        raise InputError(f'{name_of(grid)}: give this table the columns "field" and "value".')
    whole = Row(settings := _Settings(**vars(sheet)), 0, {})
    for row in sheet.rows(assembly.problems):
        name, cell = row.cells.get(("field",), ""), row.cells.get(("value",), "")
        if (path := path_of(name, shape)) is None or path[0] in collections():
            known = [title for title in offered(shape) if title not in collections()]
            assembly.fail(row, ("field",), f'there is no field "{name[:60]}" here. {suggest(name, known)}')
        elif cell and not (values.is_blank(cell, shape_at(shape, path)) and shape_at(shape, path).is_number):
            settings.lines.setdefault(path, row.line)
            # The row has dropped the apostrophe that guards text, and `put` would drop another.
            if not put(whole.cells, path, cell if path in whole.cells else values.guarded(cell, typed=False)):
                assembly.fail(row, ("field",), "an earlier row gives this too. Keep one.")
    numbers = [cell for path, cell in whole.cells.items() if shape_at(shape, path).is_number]
    settings.cells.decimal = values.mark_of(numbers) or settings.cells.decimal
    assembly.sources |= {(name,): (whole, (name,)) for name in shape.fields if name not in collections()}
    found = assembly.build(whole, whole.cells, shape, "ecosystem")
    settings.check_decimals()
    return found or {}
