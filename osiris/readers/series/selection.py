"""Choosing the rows of one series, from a table that may hold several."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from osiris._errors import InputError, suggest, warn
from osiris.readers.series.dates import Array
from osiris.readers.tables.cells import fold, is_number
from osiris.readers.tables.table import Table
from osiris.readers.tables.vocabulary import PLACE

ALL = "*"
BLOCK = "table"
"""Stands for a column that counts the tables in a file which has several."""
_REMARK = re.compile(r"flag|qual|qc|note|comment|remark|status|replicate|\brep\b", re.IGNORECASE)


def _cells(table: Table, column: str) -> list[str]:
    if column == BLOCK and table.find(column) is None:
        return [str(block) for block in table.body.blocks]
    return table.text(column)


def _level(table: Table, cell: str) -> str | float:
    """One form for 25 and 25.0, or for GB and gb."""
    try:
        return table.grid.number(cell) if is_number(cell) else fold(cell)
    except ValueError:
        return fold(cell)


def select_rows(table: Table, where: Mapping[str, str]) -> NDArray[np.intp]:
    rows = list(range(len(table.lines)))
    for column, wanted in where.items():
        cells = _cells(table, column)
        if wanted == ALL:
            continue
        present = list(dict.fromkeys(cells[row] for row in rows))
        # What is typed has a decimal point, whatever the file has.
        level = float(wanted) if re.fullmatch(r"-?\d+\.\d+", wanted) else _level(table, wanted)
        matching = {cell for cell in present if cell == wanted or _level(table, cell) == level}
        if not matching:
            raise InputError(f'{table.path}: no row has "{wanted}" in column "{column}". {suggest(wanted, present)}')
        if len(matching) > 1 and isinstance(level, str):
            warn(f'{table.path}, column "{column}": {" and ".join(sorted(matching))} were read as one.')
        if "" in present and wanted:
            warn(f'{table.path}: the rows that are blank in column "{column}" were left out.')
        rows = [row for row in rows if cells[row] in matching]
    return np.array(rows, dtype=np.intp)


def refuse_mixed_series(table: Table, rows: Sequence[int], time: Array, used: set[str], place: str) -> None:
    """Stop if times repeat because a column that is not yet `used` sets several series apart."""
    times = time.tolist()
    distinct = len(set(times))
    repeats, dividers = len(times) - distinct, []
    for column in dict.fromkeys([*table.columns, BLOCK]):
        if column in used or _REMARK.search(column) or not (repeats or (PLACE.search(column) and column != BLOCK)):
            continue
        every = _cells(table, column)
        cells = [every[row] for row in rows]
        levels = {cell: _level(table, cell) for cell in dict.fromkeys(cells)}
        count = len(set(levels.values()))
        words = all(isinstance(level, str) for level in levels.values())
        named = bool(PLACE.search(column))
        whole = all(isinstance(level, str) or math.floor(level) == level for level in levels.values())
        if count < 2 or not (named or (whole and 2 * count <= len(cells) + 1)):
            continue
        separated = len(set(zip(times, map(levels.get, cells), strict=True))) - distinct
        if separated >= max(1, 0.2 * len(times)) or (separated == repeats > 1 and (named or words)):
            dividers.append(((named or words, separated, named, -count), column, list(levels)))
        elif named and words and column != BLOCK and 2 * count <= len(cells):
            warn(f'{place}: the rows of {count} values of "{column}" were joined. --where picks one of them.')
    if dividers:
        _, column, choices = max(dividers)
        option = f"{column}={choices[0]}"
        quoted = option if re.fullmatch(r"[\w=.-]+", option) else f'"{option}"'
        stacked = column == BLOCK and column not in table.columns
        cause = "the file holds several tables" if stacked else f'"{column}" has {len(choices)} values'
        raise InputError(
            f"{place}: this is several series in one: times repeat, and {cause}. Pick one, as in"
            f' --where {quoted}, or pool them with --where "{column}={ALL}". {suggest("", choices)}'
        )
