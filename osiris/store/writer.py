"""Writing a run so that it survives: one writer, a partial file that can be resumed, and a rename at the end."""

import json
import math
import os
import shutil
import time
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from filelock import FileLock, Timeout
from numpy.typing import NDArray

from osiris import _limits
from osiris._errors import NOTES, InputError
from osiris._files import PathLike, check_output, nearest_folder, put_in_place
from osiris._progress import announce
from osiris._scratch import Transposer
from osiris.ensemble.job import Job
from osiris.ensemble.runner import Piece
from osiris.ensemble.simulator import Status
from osiris.schema.base import Place
from osiris.schema.problems import show_place
from osiris.store import checksums, layout, structure
from osiris.store.arrays import UNREADABLE, close_runs_of, naming_damage

_CHECKPOINT_SECONDS = 1.0
_CACHED_BYTES = 2**19
"""So much is summed and then written while the processor still has it at hand."""


def partial_path(path: Path) -> Path:
    return path.with_name(path.name + ".partial")


def columns_of(piece: Piece, stored: Container[str]) -> dict[str, Any]:
    batch = piece.batch
    columns = {"state": batch.state, "parameters": piece.parameters, "solver": batch.solver, "status": batch.status}
    if "settled" in stored:
        columns["settled"] = np.ones_like(batch.state[:, 0]) if batch.settled is None else batch.settled
    return columns


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """The system frees the lock of a process that dies, so a lock file left behind stops nobody."""
    name = path.with_name(path.name + ".lock")
    lock = FileLock(name, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{path}: another run is writing this file. Wait for it, or give another name.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            name.unlink()
        lock.release()


def difference(path: Path, job: Job, finished: bool = True) -> str | None:
    """Why the file at `path` is not the work of `job` as it would be run now, if it is not."""
    try:
        structure.check(path)
        with h5py.File(path, "r") as file:
            checksums.check_description(file)
            if (inputs := file["inputs"].asstr()[()]) != job.text:
                change = _first_change(json.loads(inputs), json.loads(job.text))
                return f"the inputs have changed since it was started ({change})"
            if (software := file.attrs["software"]) != layout.software():
                return f"it was started with other software ({software})"
            for name in layout.variables_in(file) if finished and checksums.are_in(file) else ():
                checksums.check_members(file, name)
    except structure.Damage as damage:
        return f"it is damaged: {damage}"
    except UNREADABLE:
        return "it cannot be read as a run"
    return None


def engine_in(output: PathLike | None) -> str | None:
    """The engine with which a store was begun, if there is one to resume. Another version may have chosen otherwise."""
    path = Path(output).expanduser() if output else None
    path = path.resolve() if path and path.is_symlink() else path
    for place in (partial_path(path), path) if path else ():
        with suppress(structure.Damage, *UNREADABLE):
            structure.check(place)
            with h5py.File(place, "r") as file:
                checksums.check_description(file)
                return str(json.loads(file["inputs"].asstr()[()])["engine"])
    return None


def _first_change(old: Any, new: Any, place: Place = ()) -> str:
    if isinstance(old, list) and isinstance(new, list):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            if old.get(key) != new.get(key):
                return _first_change(old.get(key), new.get(key), (*place, key))
        return "their order"
    return f"{show_place(place).removeprefix('scenarios[0].')} was {old!s:.40}, and is {new!s:.40}"


def check_room(path: Path, job: Job, resuming: bool) -> None:
    size = layout.size_in_bytes(job)
    remedy = "Use fewer --members, or a longer --every."
    if size > _limits.STORE_BYTES:
        raise InputError(f"{path}: the run would take {size / 1e9:,.0f} GB, past the limit of 2 TiB. {remedy}")
    needed = size + Transposer.disk_bytes(job.settings.members, len(job.paths))
    with suppress(OSError):
        taken = partial_path(path).stat()
        needed -= 512 * getattr(taken, "st_blocks", taken.st_size // 512)
    free = shutil.disk_usage(nearest_folder(path)).free
    if needed > free:
        raise InputError(
            f"{path}: the run needs {needed / 1e6:,.0f} MB of disk space, and {free / 1e6:,.0f} MB are free. "
            + ("Free some space." if resuming else f"{remedy} Or free some space.")
        )


class Writer:
    """Members go straight to their places in the partial file. Each is marked done only once it is on disk."""

    def __init__(self, path: Path, job: Job, command: str, resume: bool, force: bool) -> None:
        self._path, self._partial, self._force, self._members = path, partial_path(path), force, job.settings.members
        if self._partial.exists() and resume:
            structure.recover(self._partial)
            if reason := difference(self._partial, job, finished=False):
                raise InputError(
                    f"{self._partial}: this cannot be resumed, because {reason}. "
                    + ("Start" if reason.startswith("it is damaged") else "Repeat the first command exactly, or start")
                    + " afresh with --force in place of --resume."
                )
        elif self._partial.exists() and not force:
            raise InputError(
                f"{self._partial}: a run was interrupted here. Pass --resume to finish it, or --force to discard it."
            )
        else:
            fresh = path.with_name(path.name + ".new.partial")
            try:
                fresh.unlink(missing_ok=True)
                layout.create(fresh, job, command)
                structure.undo_path(self._partial).unlink(missing_ok=True)
                fresh.replace(self._partial)
            finally:
                fresh.unlink(missing_ok=True)

        with h5py.File(self._partial, "r") as stored:
            self.pending = stored["status"][...].reshape(-1, job.settings.members) == Status.PENDING
            self._member_shape = stored["state"].shape[-2:]
            arrays = layout.member_arrays(stored)
            self._offsets = {name: array.id.get_offset() for name, array in arrays.items()}
            self._arrays = structure.spans_of(arrays.values())
            # A file that was begun without checksums is finished without, since nothing vouches for its members.
            self._has_checksums = checksums.are_in(stored)
            if self._has_checksums and (damaged := checksums.damaged_members(stored, ~self.pending)).any():
                announce(f"{self._partial}: {damaged.sum():,} member(s) are damaged, and will be run again.")
                self.pending |= damaged
        self._file = self._partial.open("r+b", buffering=0)
        self._unmarked: list[tuple[int, Any]] = []
        self._marked_at = time.monotonic()

    def _put(self, name: str, member: int, values: NDArray[Any]) -> None:
        if values.size:
            self._file.seek(self._offsets[name] + member * values.itemsize * math.prod(values.shape[1:]))
            left = values.data.cast("B")
            while left:
                left = left[self._file.write(left) :]

    def finished(self, scenario: int, members: range) -> tuple[Any, Any, Any]:
        """The states, the statuses and any settled shares of members that are not pending."""

        def read(name: str, shape: tuple[int, ...]) -> Any:
            dtype = np.dtype((layout.VARIABLES[name].dtype, shape))
            offset = self._offsets[name] + (scenario * self._members + members.start) * dtype.itemsize
            return np.fromfile(self._partial, dtype, len(members), offset=offset)

        settled = read("settled", self._member_shape[1:]) if "settled" in self._offsets else None
        return read("state", self._member_shape), read("status", ()), settled

    def write(self, piece: Piece) -> None:
        member = piece.scenario * self._members + piece.members.start
        for name, given in columns_of(piece, self._offsets).items():
            values = np.ascontiguousarray(given, layout.VARIABLES[name].dtype)
            step, sums = max(1, _CACHED_BYTES // max(1, values[0].nbytes)), []
            for first in range(0, len(values), step):
                sums.append(checksums.of_members(values[first : first + step], member + first))
                if name != "status":
                    self._put(name, member + first, values[first : first + step])
            if self._has_checksums:
                self._put(f"{checksums.GROUP}/{name}", member, np.concatenate(sums))
        self._unmarked.append((member, piece.batch.status.astype(layout.VARIABLES["status"].dtype)))
        if time.monotonic() - self._marked_at > _CHECKPOINT_SECONDS:
            self._checkpoint()

    def _checkpoint(self) -> None:
        # A failed flush may have dropped data that a second one would not report, so these get no second chance.
        unmarked, self._unmarked = self._unmarked, []
        os.fsync(self._file.fileno())
        for member, status in unmarked:
            self._put("status", member, status)
        self._marked_at = time.monotonic()

    def finish(self) -> None:
        """The file keeps the warnings that the command has given so far."""
        self._checkpoint()
        os.fsync(self._file.fileno())
        self._file.close()
        if notes := NOTES.get([]):
            with naming_damage(self._partial), structure.amending(self._partial, self._arrays) as stored:
                stored.attrs["notes"] = layout.notes_as_text(notes)
                if self._has_checksums:
                    checksums.sign_description(stored)
        check_output(self._path, self._force)
        try:
            self._partial.replace(self._path)
        except PermissionError:
            # As on Windows, when a notebook's cell is run again while it still holds its last result.
            close_runs_of(self._path)
            put_in_place(self._partial, self._path)

    def close(self) -> None:
        """Keep what can be kept of an unfinished run."""
        if not self._file.closed:
            with suppress(OSError):
                self._checkpoint()
            self._file.close()
