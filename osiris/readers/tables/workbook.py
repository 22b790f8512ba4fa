"""The cells of an Excel workbook, as text."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

from osiris import _limits
from osiris._errors import InputError, suggest, warn
from osiris._files import PathLike
from osiris.readers.tables.cells import fold, is_value
from osiris.readers.tables.length import check_rows
from osiris.readers.text import read_bytes

Rows = list[list[str]]


def read_sheet(path: PathLike, sheet: str | None, most: int) -> tuple[str, Rows]:
    """The name and rows of the sheet that is asked for, or else of the only one that holds a table."""
    file = io.BytesIO(read_bytes(path, _limits.TABLE_BYTES))
    try:
        sheets = _sheets(file, path, sheet, most)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path}: this is not a readable .xlsx workbook ({error}). Unpack it if it is an archive;"
            " otherwise save it again as .xlsx or CSV."
        ) from None
    tables = [name for name, rows in sheets.items() if _is_table(rows)]
    numeric = [name for name in tables if _is_table([list(filter(is_value, r)) for r in sheets[name][:200]])]
    choices = numeric or tables or list(sheets)[:1]
    if len(choices) != 1:
        raise InputError(f"{path}: {len(choices)} sheets hold tables. Pass --sheet. {suggest('', choices)}")
    if len(tables) > 1:
        warn(f'{path}: read sheet "{choices[0]}", the only one with a table of numbers. --sheet picks another.')
    return choices[0], sheets[choices[0]]


def _is_table(rows: Rows) -> bool:
    return sum(sum(map(bool, row)) > 1 for row in rows) > 1


def _sheets(file: io.BytesIO, path: PathLike, sheet: str | None, most: int) -> dict[str, Rows]:
    import openpyxl

    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > _limits.TABLE_BYTES:
            raise InputError(
                f"{path}: this workbook unpacks to more than the limit of {_limits.TABLE_BYTES >> 20} MiB."
                " Save the sheet that is needed as CSV."
            )
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it would drop on saving.
        warnings.filterwarnings("ignore", module="openpyxl")
        pages = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        if sheet is None:
            return {page.title: _rows(page, path, most) for page in pages if page.sheet_state == "visible"}
        for page in pages:
            if fold(page.title) == fold(sheet):
                return {page.title: _rows(page, path, most)}
    raise InputError(f'{path}: there is no sheet "{sheet}". {suggest(sheet, [page.title for page in pages])}')


def _rows(page: Any, path: PathLike, most: int) -> Rows:
    # To count the rows that hold a value or a string takes a hundredth of the time that parsing them does.
    with page._get_source() as source:
        count = sum(b"v>" in row or b"is>" in row for row in source.read().split(b"row>")) - 1
    if most > _limits.SHEET_ROWS and count > _limits.SHEET_ROWS:
        raise InputError(
            f'{path}: sheet "{page.title}" has {count:,} rows, and the limit is {_limits.SHEET_ROWS:,}. Save it as CSV.'
        )
    check_rows(path, count, most)
    # The size that a sheet declares is often wrong, and would cut it short.
    page.reset_dimensions()
    rows, cells = [], 0
    for row in page.iter_rows():
        cells += len(row) + 1
        if cells > _limits.TABLE_BYTES // 8:
            raise InputError(f'{path}: sheet "{page.title}" has too many cells. Save what is needed as CSV.')
        rows.append([_text(cell) for cell in row])
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime):
        shown = re.sub(r'\[.*?\]|".*?"', "", cell.number_format.lower()) if value.day == 1 else ""
        if "m" in shown and not re.search("[dh]", shown):
            return f"{value.year:04}-{value.month:02}"
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, float) and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", repr(value)):
        # A fourth decimal keeps a stored number from being taken for thousands beside text like 1,5.
        return f"{value!r}0"
    return "" if value is None else str(value)
