"""Printing results, for people and for programs."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

Result = Mapping[str, Any]
Given = Mapping[str, Any]
"""The options that the command line gave."""


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity; they become null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str):
        return value
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return value


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(_finite(result), allow_nan=False))


def print_table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str] | None = None) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def cell(value: Any) -> Text:
        return Text("" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value))

    columns = columns or (list(rows[0]) if rows else [])
    table = Table(box=None, pad_edge=False)
    for column in columns:
        table.add_column(Text(column), overflow="fold")
    for row in rows:
        table.add_row(*(cell(row.get(column)) for column in columns))
    console = Console()
    if not console.is_terminal:
        console.width = 400
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def print_written(given: Given, *names: str) -> None:
    for name in filter(given.get, names or ("output", "plot", "report")):
        print(f"Wrote {given[name]}.")


def print_columns(rows: Sequence[Mapping[str, Any]], columns: str) -> None:
    """Leave out the columns that are empty in every row."""
    print_table(rows, [name for name in columns.split() if any(row.get(name) not in (None, "") for row in rows)])
