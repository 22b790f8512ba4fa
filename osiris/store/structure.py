"""The bytes of an HDF5 file that are not its large arrays: how to check them, and change them without risk.

Given a damaged structure, the HDF5 library may hang or crash. So it is checked first, against a seal that follows
the end of the file as HDF5 knows it. Other readers ignore the seal, and one that edits the file removes it.
"""

import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO
from zipfile import BadZipFile, ZipFile

import h5py

from osiris._scratch import BLOCK_BYTES

Span = tuple[int, int]
"""The first byte, and the one after the last."""
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_END_IS_AT = {0: 40, 1: 44, 2: 28, 3: 28}
"""For each version of HDF5's superblock."""
_SEAL = b"OSIRIS seal\n"
_SPAN = struct.Struct("<QQ")
_LONGEST_SEAL = 4096


class Damage(Exception):
    """What is wrong with a file, in words that follow "this file is damaged:"."""


def spans_of(arrays: Iterable[h5py.Dataset]) -> list[Span]:
    return sorted((start, start + array.nbytes) for array in arrays if (start := array.id.get_offset()))


def _end(file: BinaryIO) -> int | None:
    """Where the file ends by its own account, if it is HDF5."""
    file.seek(0)
    head = file.read(64)
    if not head or not _SIGNATURE.startswith(head[:8]):
        return None
    if len(head) < 64:
        raise Damage(f"it is cut short, at {len(head)} bytes")
    return struct.unpack_from("<Q", head, _END_IS_AT[head[8]])[0] if head[8] in _END_IS_AT else None


def _between(file: BinaryIO, arrays: list[Span], end: int) -> Iterator[tuple[int, bytes]]:
    edges = [0, *(min(edge, end) for span in arrays for edge in span), end]
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        for first in range(start, stop, BLOCK_BYTES):
            file.seek(first)
            yield first, file.read(min(BLOCK_BYTES, stop - first))


def _seal_of(file: BinaryIO, arrays: list[Span], end: int) -> bytes:
    listed = _SEAL + b"".join(_SPAN.pack(*span) for span in arrays)
    checksum = zlib.crc32(listed)
    for _, piece in _between(file, arrays, end):
        checksum = zlib.crc32(piece, checksum)
    return listed + struct.pack("<I", checksum)


def seal(path: Path, arrays: list[Span]) -> None:
    """Append a checksum of every byte outside the `arrays`, and see the file onto the disk."""
    with path.open("r+b") as file:
        end = _end(file)
        assert end
        closing = _seal_of(file, arrays, end)
        file.seek(end)
        file.write(closing)
        file.truncate()
        os.fsync(file.fileno())


def check(path: Path) -> None:
    """Raise `Damage` if the file is cut short, or does not match the seal that it has."""
    with path.open("rb") as file:
        end, size = _end(file), os.fstat(file.fileno()).st_size
        if end is None or end == size:
            return
        if size < end:
            raise Damage(f"it is cut short, at {size:,} of {end:,} bytes")
        file.seek(end)
        closing = file.read(_LONGEST_SEAL)
        listed = closing[len(_SEAL) : -4]
        if len(listed) % _SPAN.size or not closing.startswith(_SEAL):
            raise Damage("its end is cut or changed")
        if closing != _seal_of(file, list(_SPAN.iter_unpack(listed)), end):
            raise Damage("it does not match its checksum")


def undo_path(path: Path) -> Path:
    return path.with_name(path.name + ".undo")


@contextmanager
def amending(path: Path, arrays: list[Span]) -> Iterator[h5py.File]:
    """HDF5 changes its structure in several writes, so the old one is kept for `recover` until all are on disk."""
    check(path)
    with path.open("r+b") as file:
        with undo_path(path).open("wb") as kept:
            with ZipFile(kept, "w") as pieces:
                for start, piece in _between(file, arrays, path.stat().st_size):
                    pieces.writestr(str(start), piece)
            kept.flush()
            os.fsync(kept.fileno())
        with h5py.File(file, "r+") as stored:
            yield stored
    seal(path, arrays)
    undo_path(path).unlink()


def recover(path: Path) -> None:
    """Undo an amendment that was interrupted. If its record is not whole, it had not begun."""
    with suppress(FileNotFoundError, BadZipFile), ZipFile(undo_path(path)) as kept, path.open("r+b") as file:
        pieces = {int(name): kept.read(name) for name in kept.namelist()}
        for start, piece in pieces.items():
            file.seek(start)
            file.write(piece)
        file.truncate()
        os.fsync(file.fileno())
    undo_path(path).unlink(missing_ok=True)
