"""A table of stressor responses, which Ecopath models do not have."""

import math
from fnmatch import fnmatchcase

from pydantic import TypeAdapter, ValidationError

from osiris._errors import InputError, suggest, warn
from osiris._files import PathLike
from osiris.readers.ecopath.convert import Json
from osiris.readers.ecopath.sheet import Names, Sheet, title
from osiris.readers.tables.grid import read_grid
from osiris.schema.web.curves import Curve

_CURVES = {
    "linear": ("slope",),
    "gaussian": ("optimum", "width", "floor"),
    "saturating": ("half",),
    "sigmoid": ("midpoint", "width"),
}
_OF_CURVE = (*dict.fromkeys(name for names in _CURVES.values() for name in names), "weight")
_OF_SEASONS = ("amplitude", "peak")
_OF_STRESSOR = ("baseline", "sd", "min", "max", *_OF_SEASONS)
_DEAD = ("abiotic", "detritus")
_TEXT = ("node", "group", "stressor", "type", "unit", "description", "source")


def attach_responses(ecosystem: Json, path: PathLike) -> None:
    """A row gives one response to a node, or to each living node that its pattern matches. Later rows win."""
    grid = read_grid(path)
    sheet = Sheet.with_columns(grid, "stressor", "type")
    if not (sheet and sheet.rows):
        raise InputError(f'{path}: give responses the columns "node", "stressor" and "type", and a row each.')
    for heading in filter(None, sheet.header):
        if title(heading) not in (known := (*_TEXT, *_OF_CURVE, *_OF_STRESSOR)):
            warn(f'{path}: the column "{heading}" is not used. {suggest(heading, known)}')
    text = {name: sheet.text(sheet.column(name)) for name in _TEXT}
    patterns = sheet.text(sheet.needs("node", "group"))
    numbers = {name: sheet.numbers(sheet.column(name)) for name in (*_OF_CURVE, *_OF_STRESSOR)}
    declared: dict[str, Json] = {}
    problems = []
    for row, pattern in enumerate(patterns):
        cells: Json = {name: float(column[row]) for name, column in numbers.items() if not math.isnan(column[row])}
        cells |= {name: column[row] for name, column in text.items() if column[row]}
        try:
            stressor = _declare(declared, cells, sheet.place(row))
            if pattern or "type" in cells or cells.keys() & _OF_CURVE:
                curve = _curve(cells, sheet.place(row))
                for node in _matching(ecosystem["nodes"], pattern, sheet.place(row)):
                    node.setdefault("responses", {})[stressor] = dict(curve)
            else:
                declared[stressor] |= {name: cells[name] for name in ("description", "source") if name in cells}
        except InputError as error:
            problems.append(str(error))
    stressors = {name: ecosystem["stressors"].get(name, {}) | fields for name, fields in declared.items()}
    problems += [
        f'{path}: the stressor "{name}" has no baseline. Give one in a column "baseline", on any of its rows.'
        for name, fields in stressors.items()
        if "baseline" not in fields
    ]
    for name, fields in stressors.items():
        if seasons := {field: fields.pop(field) for field in _OF_SEASONS if field in fields}:
            fields["seasons"] = seasons
            problems += [
                f'{path}: the seasons of "{name}" have no {field}. Give one in a column "{field}", on any of its rows.'
                for field in _OF_SEASONS
                if field not in seasons
            ]
    if problems:
        raise InputError("\n".join(problems))
    ecosystem["stressors"] = stressors | {k: v for k, v in ecosystem["stressors"].items() if k not in stressors}


def _declare(declared: dict[str, Json], cells: Json, place: str) -> str:
    if "stressor" not in cells:
        raise InputError(f"{place}: the stressor is blank. Name it.")
    if not 0 <= cells.get("peak", 0) <= 1:
        raise InputError(
            f'{place}, column "peak": give the time of year as a share of it, such as 0.62 for mid-August.'
        )
    name: str = cells["stressor"]
    fields = declared.setdefault(name, {})
    for field in (*_OF_STRESSOR, "unit"):
        if field in cells and fields.setdefault(field, cells[field]) != cells[field]:
            raise InputError(f'{place}: an earlier row gives "{name}" the {field} {fields[field]}. Keep one.')
    return name


def _curve(cells: Json, place: str) -> Json:
    kind = cells.get("type", "").lower()
    if kind not in _CURVES:
        raise InputError(f'{place}: a table cannot give a curve of type "{kind}". {suggest(kind, _CURVES)}')
    for name in _OF_CURVE:
        if name in cells and name not in (*_CURVES[kind], "weight"):
            raise InputError(f"{place}: a {kind} curve has no {name}. Leave that cell blank.")
    curve = {"type": kind} | {n: cells[n] for n in (*_OF_CURVE, "description", "source") if n in cells}
    try:
        TypeAdapter(Curve).validate_python(curve)
    except ValidationError as error:
        first = error.errors()[0]
        problem = "a value is needed here" if first["type"] == "missing" else first["msg"].rstrip(".")
        raise InputError(f'{place}, column "{first["loc"][-1]}": {problem}. Correct it.') from None
    return curve


def _matching(nodes: dict[str, Json], pattern: str, place: str) -> list[Json]:
    if pattern in nodes or not {"*", "?"} & set(pattern):
        return [list(nodes.values())[Names(list(nodes)).of(pattern, place, "node")]]
    glob = pattern.casefold().replace("[", "[[]")
    matches = [n for name, n in nodes.items() if n["type"] not in _DEAD and fnmatchcase(name.casefold(), glob)]
    if not matches:
        raise InputError(f'{place}: "{pattern}" matches no living node. {suggest(pattern, nodes)}')
    return matches
