"""Writing tables, so that users' text stays text when a spreadsheet opens them."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from osiris._errors import InputError
from osiris._files import PathLike, check_suffix, replacing

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def as_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    if isinstance(cell, str) and (cell.startswith(_FORMULA_MARKS) or cell.lstrip().startswith("=")):
        return "'" + cell
    return cell


def write_table(table: pd.DataFrame | Iterable[pd.DataFrame], path: PathLike, force: bool) -> int:
    """Write a table, or the pieces of a long one, as CSV, TSV or Parquet by suffix. Return its rows."""
    suffix = check_suffix(path, "table")
    pieces = [table] if isinstance(table, pd.DataFrame) else table
    with replacing(path, force) as scratch:
        if suffix == ".parquet":
            return _write_parquet(pieces, scratch)
        return _write_text(pieces, scratch, "\t" if suffix == ".tsv" else ",")


def _write_text(pieces: Iterable[pd.DataFrame], path: Path, separator: str) -> int:
    rows = 0
    with path.open("w", encoding="utf-8", newline="") as file:
        for index, piece in enumerate(pieces):
            safe = piece.rename(columns=as_text)
            for column in safe.select_dtypes(exclude=["number", "bool"]):
                safe[column] = safe[column].map(as_text)
            safe.to_csv(file, sep=separator, index=False, header=index == 0, lineterminator="\n")
            rows += len(piece)
    return rows


def _write_parquet(pieces: Iterable[pd.DataFrame], path: Path) -> int:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError("Parquet needs pyarrow. Run: pip install pyarrow") from None
    rows, writer = 0, None
    try:
        for piece in pieces:
            batch = pa.Table.from_pandas(piece, preserve_index=False)
            writer = writer or pq.ParquetWriter(path, batch.schema)
            writer.write_table(batch)
            rows += len(piece)
    finally:
        if writer:
            writer.close()
    return rows
