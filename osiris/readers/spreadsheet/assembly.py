"""Rows become the objects of an ecosystem file, and whatever is wrong with those is traced back to its cell."""

import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from osiris._errors import InputError
from osiris.readers.spreadsheet.headings import CITATION, heading
from osiris.readers.spreadsheet.rows import Row
from osiris.readers.spreadsheet.shapes import Json, Shape
from osiris.readers.spreadsheet.values import Cells, read_text
from osiris.readers.tables.cells import fold
from osiris.schema.base import Place
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.problems import problems_of, show_place

_MOST_SHOWN = 40
_UNKNOWN = re.compile(r'there is no (node|stressor)(?: or (node|stressor))? "')


class Spellings:
    """Finds a name as it is written, or else the only one that differs in case or spacing."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._names: dict[str, list[str]] = {}
        for name in names:
            self.add(name)

    def add(self, name: str) -> None:
        if name not in (alike := self._names.setdefault(fold(name), [])):
            alike.append(name)

    def of(self, name: str) -> str:
        alike = self._names.get(fold(name), [])
        return alike[0] if len(alike) == 1 else name


class Assembly:
    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.problems: list[str] = []
        self.sources: dict[Place, tuple[Row, Place]] = {}
        """For a place in the ecosystem, the row that gave it, and its path within that row."""
        self._failed: set[tuple[int, Place]] = set()
        """Each row and path that has a problem already, so that the value's absence is not a second one."""

    def fail(self, row: Row, path: Place, problem: str) -> None:
        self._failed.add((id(row), path))
        self.problems.append(f"{row.where(path)}: {problem}")
        if len(self.problems) > _MOST_SHOWN:
            self.complain()

    def complain(self) -> None:
        lines = list(dict.fromkeys(self.problems))
        if len(lines) > _MOST_SHOWN:
            lines[_MOST_SHOWN:] = [f"{self.origin}: there are more faults. Mend these first."]
        if lines:
            raise InputError("\n".join(lines)) from None

    def build(self, row: Row, cells: Mapping[Place, str], shape: Shape, noun: str, at: Place = ()) -> Any:
        """The value at the path `at` of a row, from the `cells` under it. None if it is faulty as a whole."""
        if () in cells:
            if len(cells) > 1:
                self.fail(row, at, "this is given whole, and in parts in other columns. Keep one of the two.")
                return None
            try:
                return row.sheet.cells.read(cells[()], shape)
            except ValueError as error:
                self.fail(row, at, str(error))
                return None
        parts: dict[Any, dict[Place, str]] = {}
        for path, cell in cells.items():
            parts.setdefault(path[0], {})[path[1:]] = cell
        value: dict[Any, Any] = {}
        if shape.types:
            if (kind := self.kind(row, cells, shape, noun, at)) not in shape.types:
                return {"type": kind} if kind else None
            shape, noun, value = shape.types[kind], f"{kind} {noun}", {"type": kind}
            parts.pop("type", None)
        for key, part in parts.items():
            field = "source" if key == CITATION and shape.models and "source" not in shape.required else key
            if field in value or (inner := shape.part(field)) is None:
                article = "an" if noun[0] in "aeiou" else "a"
                self.fail(row, (*at, key), f"{article} {noun} has no {heading((key,))}. Leave that cell blank.")
            elif (built := self.build(row, part, inner, str(key), (*at, key))) is not None:
                value[field] = built
        numbered = sorted(key for key in parts if isinstance(key, int))
        if not numbered:
            return value
        if numbered != list(range(len(parts))):
            self.fail(row, at, "these columns must be filled from the first, without gaps. Fill them.")
        return [value[key] for key in numbered] if [*sorted(value, key=str)] == sorted(numbered, key=str) else None

    def kind(
        self, row: Row, cells: Mapping[Place, str], shape: Shape, noun: str, at: Place = (), spare: Collection[str] = ()
    ) -> str | None:
        """The type that is written, or else the only one that has just these fields, and perhaps the `spare` ones."""
        if ("type",) in cells:
            return str(Cells(None).read(cells["type",], shape.fields["type"]))
        given = {path[0] for path in cells} - {CITATION}
        fitting = [
            name
            for name, form in shape.types.items()
            if {*form.required} - {"type"} <= given and given - {*spare} <= form.fields.keys()
        ]
        # A row of totals would pass for a pool of detritus, which needs only a biomass.
        if len(fitting) == 1 and noun != "node":
            return fitting[0]
        choices = ", ".join(f'"{name}"' for name in (fitting if len(fitting) > 1 else shape.types))
        self.fail(row, (*at, "type"), f"this {noun} needs a type. Choose from {choices}.")
        return None

    def name(self, row: Row, column: str) -> str:
        """Take a name out of the row's cells."""
        return read_text(row.cells.pop((column,))) if (column,) in row.cells else ""

    def check(self, data: Json) -> None:
        """Give each reference the spelling of what it names, and raise one error for all that is wrong."""
        while (problems := _problems(data)) and self._respell(data, problems):
            pass
        self.trace(problems)
        self.complain()

    def trace(self, problems: list[tuple[Place, str]]) -> None:
        """Note each problem of the ecosystem at the cell that gave rise to it."""
        for place, problem in problems:
            known = next((place[:n] for n in range(len(place), -1, -1) if place[:n] in self.sources), None)
            if known is None:
                self.problems.append(": ".join(filter(None, (self.origin, show_place(place), problem))))
                continue
            row, start = self.sources[known]
            path = (*start, *place[len(known) :])
            if not any(row_id == id(row) and _explains(failed, path) for row_id, failed in self._failed):
                self.problems.append(f"{row.where(path)}: {self._reworded(problem, row, path)}")

    def _reworded(self, problem: str, row: Row, path: Place) -> str:
        def line(match: re.Match[str]) -> str:
            other = self.sources.get((match[1], int(match[2])))
            return f"{other[0].sheet.line_word} {other[0].line}" if other else match[0]

        if problem == "this field is needed. Add it.":
            return "a value is needed here. " + ("Fill it in." if path in row.sheet.shapes else "Add the column.")
        return re.sub(r"(?<=repeats )(links|routes)\[(\d+)\]", line, problem)

    def _respell(self, data: Json, problems: list[tuple[Place, str]]) -> bool:
        names, changed = dict[tuple[str, ...], Spellings](), False
        for place, problem in problems:
            if not (unknown := _UNKNOWN.match(problem)):
                continue
            kinds = tuple(filter(None, unknown.groups()))
            if kinds not in names:
                names[kinds] = Spellings(name for kind in kinds for name in data.get(f"{kind}s", ()))
            with suppress(LookupError, TypeError):
                owner: Any = data
                for step in place[:-1]:
                    owner = owner[step]
                last, value, start = place[-1], owner[place[-1]], problem[unknown.end() :]
                if isinstance(value, str) and start.startswith(f'{value}"') and names[kinds].of(value) != value:
                    owner[last], changed = names[kinds].of(value), True
                elif isinstance(last, str) and start.startswith(f'{last}"') and names[kinds].of(last) not in owner:
                    entries, changed = list(owner.items()), True
                    owner.clear()
                    owner.update((names[kinds].of(key) if key == last else key, item) for key, item in entries)
        return changed


def _explains(failed: Place, path: Place) -> bool:
    """Whether a fault at one path of a row accounts for a complaint about another."""
    failed = failed[:-1] if failed[-1:] == ("type",) else failed
    return failed[: len(path)] == path[: len(failed)]


def _problems(data: Json) -> list[tuple[Place, str]]:
    try:
        Ecosystem.model_validate(data)
    except ValidationError as error:
        return problems_of(error, data)
    return []
