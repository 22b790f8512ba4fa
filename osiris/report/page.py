"""One HTML file that holds its own figures and styles, and needs no network."""

import base64
import io
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import jinja2

from osiris._files import PathLike, check_output, replacing
from osiris._version import __version__
from osiris.report.style import Drawing, figure_of, write_figure

Result = Mapping[str, Any]
"""What a command returned, or its JSON read back."""
_LARGEST_SVG = 400_000
"""Bytes. A busier figure goes in as a PNG."""


@dataclass(frozen=True)
class Section:
    """A heading and, in this order, what stands under it. All text is shown as written, never as markup.

    Attributes:
        figures: Matplotlib axes or figures.
        rows: A table, whose columns are the rows' keys. Numbers are rounded to four figures.
        code: A command, or other text of fixed width.
    """

    title: str
    paragraphs: Sequence[str] = ()
    figures: Sequence[Drawing] = ()
    rows: Sequence[Mapping[str, Any]] = ()
    code: str = ""


def write_result(title: str, sections: list[Section], result: Result, path: PathLike, force: bool) -> None:
    """The page of an analysis. The result's notes join the first section, and its command closes the page."""
    first = replace(
        sections[0], paragraphs=[*sections[0].paragraphs, *(f"Warning: {note}" for note in result["notes"])]
    )
    closing = [Section("To repeat this", code=result["command"])] if result["command"] else []
    render("page.html", path, force, title=title, sections=[first, *sections[1:], *closing])


def render(template: str, path: PathLike, force: bool, **content: Any) -> Path:
    """Fill a template of the `assets` folder, and write it to `path`."""
    target = check_output(path, force)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("assets")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(image=_image, cell=_cell, columns=_columns, pixels=_pixels)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    text = environment.get_template(template).render(version=__version__, **content)
    with replacing(target, force) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace")
    return target


def _image(drawing: Drawing) -> str:
    """The figure as a data address."""
    kind, file = "svg+xml", io.BytesIO()
    with warnings.catch_warnings():
        # The browser sets an SVG's text, with fonts for more scripts than Matplotlib has.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        write_figure(drawing, file, "svg")
    if file.tell() > _LARGEST_SVG:
        kind, file = "png", io.BytesIO()
        write_figure(drawing, file, "png")
    return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"


def _pixels(drawing: Drawing) -> int:
    return round(100 * figure_of(drawing).get_figwidth())


def _columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, bool]:
    """Each column's name, and whether it holds numbers."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: any(_is_number(row.get(name)) for row in rows) for name in names}


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or (_is_number(value) and math.isnan(value)):
        return "–"
    if not _is_number(value):
        return str(value)
    if isinstance(value, Integral):
        shown = f"{int(value):,}" if abs(int(value)) > 9999 else str(value)
    else:
        # A date such as 2031.5 keeps its tenths.
        shown = f"{value:.1f}".removesuffix(".0") if 1000 <= abs(value) < 1e6 else f"{value + 0.0:.4g}"
    return shown.replace("-", "−")
