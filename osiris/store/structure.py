"""The bytes of an HDF5 file that are not its large arrays, and how to change them without risk."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO
from zipfile import BadZipFile, ZipFile

import h5py

Span = tuple[int, int]
"""The first byte, and the one after the last."""


def spans_of(arrays: Iterable[h5py.Dataset]) -> list[Span]:
    return sorted((start, start + array.nbytes) for array in arrays if (start := array.id.get_offset()))


def _between(file: BinaryIO, arrays: list[Span], end: int) -> Iterator[tuple[int, bytes]]:
    edges = [0, *(edge for span in arrays for edge in span), end]
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        file.seek(start)
        yield start, file.read(stop - start)


def undo_path(path: Path) -> Path:
    return path.with_name(path.name + ".undo")


@contextmanager
def amending(path: Path, arrays: list[Span]) -> Iterator[h5py.File]:
    """HDF5 changes its structure in several writes, so the old one is kept for `recover` until all are on disk."""
    with path.open("r+b") as file:
        with undo_path(path).open("wb") as kept:
            with ZipFile(kept, "w") as pieces:
                for start, piece in _between(file, arrays, path.stat().st_size):
                    pieces.writestr(str(start), piece)
            kept.flush()
            os.fsync(kept.fileno())
        with h5py.File(file, "r+") as stored:
            yield stored
        file.flush()
        os.fsync(file.fileno())
    undo_path(path).unlink()


def recover(path: Path) -> None:
    """Undo an amendment that was interrupted. If its record is not whole, it had not begun."""
    with suppress(FileNotFoundError, BadZipFile), ZipFile(undo_path(path)) as kept, path.open("r+b") as file:
        pieces = {name: kept.read(name) for name in kept.namelist()}
        for name, piece in pieces.items():
            file.seek(int(name))
            file.write(piece)
        file.truncate()
        os.fsync(file.fileno())
    undo_path(path).unlink(missing_ok=True)
