"""From an ecosystem, as its JSON file holds it, to the rows and columns of its sheets."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from osiris.readers.spreadsheet import values
from osiris.readers.spreadsheet.headings import CITATION, PAIR, heading
from osiris.readers.spreadsheet.rows import shape_at
from osiris.readers.spreadsheet.shapes import (
    Json,
    Shape,
    collections,
    curve_shape,
    ecosystem_shape,
    name_column,
    sheet_names,
)
from osiris.schema.base import Place

Cell = str | float | bool
"""Text is yet to be guarded."""
Record = dict[Place, Cell]
_LONGEST_CELL = 30_000
_MOST_NAMES = 40
"""The user's own names that get columns under one field. Past this, a row's names share a cell."""
_ALWAYS: dict[str, Sequence[Place]] = {
    "nodes": [("node",), ("type",)],
    "links": [("type",)],
    "stressors": [("stressor",), ("baseline",), ("unit",)],
    "responses": [("node",), ("stressor",), ("type",)],
    "synergy": [("node",), *PAIR.values(), ("rule",), ("chi",)],
}


class Column(NamedTuple):
    heading: str
    shape: Shape
    cells: list[Cell]


def lay_out(ecosystem: Json) -> dict[str, list[Column]]:
    """A sheet that would be empty is left out, unless most webs have it."""
    shape, text = ecosystem_shape(), Shape([{"type": "string"}], {})
    nodes: dict[str, Json] = ecosystem["nodes"]
    rows: dict[str, list[tuple[Json, Json]]] = {}
    for sheet in collections():
        items, column = ecosystem.get(sheet) or [], name_column(sheet)
        rows[sheet] = [({column: key}, items[key]) for key in items] if column else [({}, item) for item in items]
    for sheet, field in (("patches", "area"), ("routes", "rate")):
        # Among numbers, a blank would be doubted.
        if any(field in item for _, item in rows[sheet]):
            rows[sheet] = [(name, item if "share" in item else {field: 1} | item) for name, item in rows[sheet]]
    rows["nodes"] = [(name, _without(node, "responses", "synergy")) for name, node in rows["nodes"]]
    rows["responses"] = [
        ({"node": name, "stressor": stressor}, curve)
        for name, node in nodes.items()
        for stressor, curve in node.get("responses", {}).items()
    ]
    rows["synergy"] = [
        (names, part)
        for names, owner in [({}, ecosystem), *(({"node": name}, node) for name, node in nodes.items())]
        for part in (_without(owner.get("synergy", {}), "pairs"), *owner.get("synergy", {}).get("pairs", ()))
        if part
    ]
    synergy_shape = shape.fields["synergy"] | shape_at(shape, ("synergy", "pairs", 0))
    shapes = collections() | {"responses": curve_shape(), "synergy": synergy_shape}
    sheets = {
        sheet: _Columns(shapes[sheet], _ALWAYS.get(sheet, [("description",)])).of(rows[sheet])
        for sheet in sheet_names()
        if sheet in _ALWAYS or rows.get(sheet)
    }
    settings = _Columns(shape, [("name",)]).of([({}, _without(ecosystem, "synergy", *collections()))])
    return sheets | {
        "ecosystem": [
            Column("field", text, [column.heading for column in settings]),
            Column("value", text, [column.cells[0] for column in settings]),
            Column("meaning", text, [column.shape.meaning for column in settings]),
        ]
    }


def _without(item: Json, *fields: str) -> Json:
    return {field: value for field, value in item.items() if field not in fields}


class _Columns:
    def __init__(self, shape: Shape, always: Sequence[Place]) -> None:
        self._shape, self._always = shape, always
        self._order: dict[Place, list[str | int]] = {}
        """For each object, its keys in the order of their columns."""
        self._needed = {path[:1] for path in always} - {("description",)}

    def of(self, rows: Iterable[tuple[Json, Json]]) -> list[Column]:
        """Each row is its names, and its object."""
        records, text = list[Record](), Shape([{"type": "string"}], {})
        for path in self._always:
            self._note(path)
        for names, item in rows:
            record: Record = {(column,): values.spell(name, text) for column, name in names.items()}
            for path in record:
                self._note(path)
                self._needed.add(path)
            record |= self._fields(item, self._shape, ())
            records.append(record)
        paths = sorted({*self._always, *(path for record in records for path in record)}, key=self._rank)
        return [
            Column(heading(path), shape_at(self._shape, path), list(cells))
            for path in paths
            for cells in _pieces([record.get(path, "") for record in records])
        ]

    def _note(self, path: Place) -> None:
        for depth, key in enumerate(path):
            if key not in (keys := self._order.setdefault(path[:depth], [])):
                keys.append(key)

    def _rank(self, path: Place) -> list[tuple[bool, bool, int]]:
        """What is needed comes first, and remarks last."""
        self._note(path)
        steps = [(path[: depth + 1], self._order[path[:depth]].index(key)) for depth, key in enumerate(path)]
        return [(step in self._remarks, step not in self._needed, index) for step, index in steps]

    @property
    def _remarks(self) -> set[Place]:
        remarks: set[Place] = {("description",), (CITATION,), ("source",)}
        return remarks - self._needed

    def _fields(self, item: Json, shape: Shape, at: Place) -> Iterator[tuple[Place, Cell]]:
        form = shape.narrowed(item)
        for field in form.in_order(item):
            value, inner, needed = item[field], form.fields[field], field in form.required
            if not needed and value in ({}, []) and _is_empty_by_default(form, field):
                continue
            path = (*at, CITATION if field == "source" and not needed and field in shape.required else field)
            self._note(path)
            if needed:
                self._needed.add(path)
            yield from self._cells(value, inner, path)

    def _cells(self, value: Any, shape: Shape, at: Place) -> Iterator[tuple[Place, Cell]]:
        parts: list[tuple[Place, Cell]] = []
        if isinstance(value, dict) and shape.models and value.keys() <= shape.narrowed(value).fields.keys():
            parts = list(self._fields(value, shape, at))
        elif isinstance(value, dict) and shape.entry and self._has_room(at, list(value)):
            parts = [part for key, item in value.items() for part in self._cells(item, shape.entry, (*at, key))]
        elif isinstance(value, list) and shape.item and any(isinstance(x, str) or shape.item.models for x in value):
            self._has_room(at, list(range(len(value))), len(value))
            parts = [part for key, item in enumerate(value) for part in self._cells(item, shape.item, (*at, key))]
        is_typed = isinstance(value, bool) if "boolean" in shape.kinds else type(value) in (int, float)
        yield from parts or [(at, value if is_typed else values.spell(value, shape))]

    def _has_room(self, at: Place, keys: list[Any], most: int = _MOST_NAMES) -> bool:
        """Give these keys columns, if they can have them in their own order, which can decide a member's draws."""
        known = self._order.setdefault(at, [])
        places = [known.index(key) for key in keys if key in known]
        if len({*known, *keys}) > max(most, len(known)) or any(later < earlier for earlier, later in pairwise(places)):
            return False
        before = len(known)
        for key in reversed(keys):
            if key not in known:
                known.insert(before, key)
            before = known.index(key)
        return True


def _is_empty_by_default(form: Shape, field: str) -> bool:
    return all(model["properties"].get(field, {}).get("default", {}) in ({}, []) for model in form.models)


def _pieces(cells: list[Cell]) -> Iterator[list[Cell]]:
    """The column, and more with the same heading for text that is too long for a spreadsheet's cell."""
    while True:
        cuts = {at: _cut(cell) for at, cell in enumerate(cells) if isinstance(cell, str) and len(cell) > _LONGEST_CELL}
        yield [str(cell)[: cuts[at]] if at in cuts else cell for at, cell in enumerate(cells)]
        if not cuts:
            return
        cells = [values.CONTINUED + str(cell)[cuts[at] :] if at in cuts else "" for at, cell in enumerate(cells)]


def _cut(text: str) -> int:
    """A cell's ends are trimmed when it is read, so the cut must not follow a space."""
    return max(len(text[:_LONGEST_CELL].rstrip()), 2)
