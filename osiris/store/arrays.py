"""The members' arrays in a run's file. Nothing leaves here that has not been checked, if it has a checksum."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from weakref import WeakSet

import h5py
import numpy as np
from numpy.typing import NDArray

from osiris._errors import InputError
from osiris._scratch import BLOCK_BYTES, MEMORY_BYTES
from osiris.store import checksums, layout
from osiris.store.structure import Damage

LARGE = ("state", "parameters", "settled")
UNREADABLE = (OSError, KeyError, ValueError, TypeError, RuntimeError, IndexError)
"""What h5py raises for a file that makes no sense."""
_OPENED: WeakSet["StoredArrays"] = WeakSet()


@contextmanager
def naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except Damage as damage:
        remedy = "Copy it again from its source, or make it again: give its command with --force."
        raise InputError(f"{path}: this file is damaged: {damage}. {remedy}") from None


def _identity(path: Path) -> tuple[int, ...] | None:
    with suppress(OSError):
        status = path.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns
    return None


class StoredArrays:
    """Windows cannot replace a file that is open or mapped, so `close` leaves neither, and small arrays are copies."""

    def __init__(self, path: Path, file: h5py.File) -> None:
        self._path, self.place, self._file = path, path.absolute(), file
        self._identity = _identity(path)
        self._swept, self.bytes = "scenario" in file, {name: file[name].nbytes for name in LARGE if name in file}
        self._unchecked = set(layout.variables_in(file) if checksums.are_in(file) else ())
        self._copies: dict[str, NDArray[Any]] = {}
        self._mapped = {name: self._map(file[name]) for name in self.bytes if self.bytes[name] > MEMORY_BYTES}
        _OPENED.add(self)

    def _map(self, variable: h5py.Dataset) -> NDArray[Any] | None:
        """An array that another tool has compressed has no place to map."""
        offset = variable.id.get_offset()
        return np.asarray(np.memmap(self.place, variable.dtype, "r", offset, variable.shape)) if offset else None

    @contextmanager
    def _open(self) -> Iterator[h5py.File]:
        """After `close`, the file is opened again for as long as it is read."""
        with naming_damage(self._path):
            if self._file:
                yield self._file
                return
            if _identity(self.place) != self._identity:
                raise InputError(
                    f"{self._path}: this run is closed, and its file has since been changed or removed. "
                    "Take what you need from a run before you close it."
                )
            with h5py.File(self.place, "r") as file:
                yield file

    def check(self, *names: str) -> None:
        with self._open() as file:
            for name in (name for name in names if name in self._unchecked):
                checksums.check_members(file, name)
                self._unchecked.remove(name)

    def trust(self) -> None:
        """For a file that has just been written."""
        self._unchecked.clear()

    def part(self, name: str, scenario: int, members: slice) -> NDArray[Any]:
        place = (scenario, members) if self._swept else members
        if name in self._copies:
            return self._copies[name][place].copy()
        with self._open() as file:
            return checksums.read(file, name, scenario, members) if name in self._unchecked else file[name][place]

    def whole(self, name: str) -> NDArray[Any]:
        if name in self._copies:
            return self._copies[name]
        self.check(name)
        with self._open() as file:
            if self.bytes[name] > MEMORY_BYTES:
                mapped = self._mapped[name] if self._file else self._map(file[name])
                if mapped is not None:
                    return mapped
            self._copies[name] = file[name][()]
        self._copies[name].flags.writeable = False
        return self._copies[name]

    def close(self, keep: bool) -> None:
        """With `keep`, small arrays stay at hand whatever becomes of the file."""
        for name in self.bytes:
            if keep and self._file and self.bytes[name] <= BLOCK_BYTES:
                with suppress(InputError):
                    self.whole(name)
        self._mapped.clear()
        self._file.close()


def close_runs_of(path: Path) -> None:
    """Close every run that this process has open on the file."""
    for arrays in list(_OPENED):
        if arrays._identity == _identity(path):
            arrays.close(keep=True)
