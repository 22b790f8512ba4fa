"""Turning a table that is too large for memory on its side."""

import tempfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from osiris._files import PathLike, nearest_folder

MEMORY_BYTES = 200 * 2**20
"""A table up to this size stays in memory."""
BLOCK_BYTES = 32 * 2**20
"""How much of a large table is handled at once."""


def scratch_folder(output: PathLike | None) -> Path | None:
    """Beside the output, since the system's folder for scratch files is often small, or is memory itself."""
    return None if output is None else nearest_folder(output)


class Transposer:
    """A table that is written some columns at a time, and read some rows at a time."""

    def __init__(self, rows: int, columns: int, folder: Path | None) -> None:
        self._filled = 0
        self._pieces: list[tuple[int, int]] = []
        self._rows = rows
        self._file: IO[bytes] | None = None
        if self.disk_bytes(rows, columns):
            # It has no name, so that not even a killed process leaves it behind.
            self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        else:
            self._table = np.empty((columns, rows))

    @staticmethod
    def disk_bytes(rows: int, columns: int) -> int:
        return 8 * rows * columns if 8 * rows * columns > MEMORY_BYTES else 0

    def append(self, columns: NDArray[np.float64]) -> None:
        """Add `columns`, shaped (column, row)."""
        first, self._filled = self._filled, self._filled + len(columns)
        if self._file:
            self._pieces.append((first, len(columns)))
            self._file.write(np.ascontiguousarray(columns.T).data)
        else:
            self._table[first : self._filled] = columns

    def read(self, first: int, last: int) -> NDArray[np.float64]:
        """Those rows of the columns so far, shaped (column, row)."""
        last = min(last, self._rows)
        if not self._file:
            return self._table[: self._filled, first:last]
        single = len(self._pieces) == self._filled
        table = np.empty((self._filled, last - first), order="C" if single else "F")
        for column, width in self._pieces:
            self._file.seek(8 * (column * self._rows + first * width))
            piece = np.frombuffer(self._file.read(8 * (last - first) * width))
            table[column : column + width] = piece.reshape(last - first, width).T
        return table

    def close(self) -> None:
        if self._file:
            self._file.close()
