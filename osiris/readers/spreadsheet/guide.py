"""The sheet that explains the others."""

from collections.abc import Iterator

from osiris.readers.spreadsheet.layout import Column
from osiris.readers.spreadsheet.shapes import Shape, collections, curve_shape, ecosystem_shape

_INTRODUCTION = [
    ("A food web for OSIRIS",),
    ("check it", "osiris check {path}", ""),
    ("make a forcing", "osiris new warming.json --template forcing", "It says how the stressors change."),
    ("run it", "osiris run {path} warming.json -o run.h5 --report run.html", ""),
    (),
    ("Sheets",),
    (
        "nodes",
        "A row for each species, group or pool.",
        "Its state is 1 at baseline. r is its own rate of growth a year.",
    ),
    ("links", "A row for each way in which one node, or a stressor, acts on another.", ""),
    ("stressors", "A row for each, such as temperature or fishing.", "Nothing changes at its baseline."),
    ("responses", "The curve by which a stressor moves a node's carrying capacity.", "* stands for all living nodes."),
    ("synergy", "How responses to several stressors combine.", "A row that names no node or no pair is for all."),
    ("patches", "If you wish, a row for each place and its area.", "A column such as nodes.cod.r sets its own number."),
    ("routes", "A row for each way between two patches.", "Or a connectivity matrix, with from, to or between in A1."),
    ("ecosystem", "Its name, and what holds for the whole web.", ""),
    (),
    ("Cells",),
    ("a blank", "The default. Fill only the columns that the row's type has.", ""),
    ("8 ± 1", "Uncertain: normal, with this mean and sd.", "8 +/- 1 does as well. A single run takes the medians."),
    ("7 to 9", "Uncertain: uniform.", "A spreadsheet would make a date of 7-9."),
    ("lognormal(8; 0.2)", "Uncertain: the median, and the sd of its logarithm.", "Also triangular(7; 8; 10)."),
    ("0: 1; 10: 0.5", "The points of a curve. Semicolons separate any list.", ""),
    (),
    ("Columns",),
    ("any field", "Add a column for any field that is listed below, in any order.", "Time is in years."),
    ("effect.slope", "A dot leads into a field that has parts.", "An effect has the fields of a curve."),
    ("description, source", "Your remarks, and where the numbers come from.", "They are kept with every run."),
    ("# anything", "A column, row or sheet that starts with # is passed over.", ""),
]


def guide(path: str, sheets: dict[str, list[Column]]) -> list[tuple[str, ...]]:
    """A row of one cell is a title."""
    rows = [tuple(cell.replace("{path}", path) for cell in row) for row in _INTRODUCTION]
    explained = (
        (column.heading, column.shape.meaning.replace("`", ""), f"In {name}.")
        for name, columns in sheets.items()
        for column in columns
        if column.shape.meaning
    )
    rows += dict.fromkeys(explained)
    shapes, fields = collections(), ecosystem_shape().fields
    typed = {"nodes": shapes.pop("nodes"), "links": shapes.pop("links"), "curves": curve_shape()}
    for name, shape in typed.items():
        rows += [(), (f"Types of {name}",), *_types(shape)]
    rows += [(), ("Columns of other sheets",), *((n, fields[n].meaning, _columns(row)) for n, row in shapes.items())]
    return rows


def _types(shape: Shape) -> Iterator[tuple[str, str, str]]:
    return ((name, form.meaning.replace("`", ""), _columns(form)) for name, form in shape.types.items())


def _columns(form: Shape) -> str:
    needed = [field for field in form.required if field != "type"]
    others = [f for f in form.fields if f not in (*form.required, "description", "source", "responses", "synergy")]
    return " ".join(
        f"{verb} {', '.join(fields)}." for verb, fields in (("Needs", needed), ("May have", others)) if fields
    )
