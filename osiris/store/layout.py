"""The layout of the file: HDF5 that is also netCDF-4."""

import hashlib
import math
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from osiris._version import __version__
from osiris.ensemble.job import Job
from osiris.ensemble.simulator import Solver, Status
from osiris.store import checksums, structure

FORMAT = 1


class Variable(NamedTuple):
    axes: tuple[str, ...]
    dtype: str
    meaning: str


VARIABLES = {
    "state": Variable(("member", "time", "node"), "<f8", "state of each node; NaN for a member that failed"),
    "parameters": Variable(("member", "parameter"), "<f8", "value of each uncertain number"),
    "settled": Variable(("member", "node"), "<f8", "share of the balance after the burn-in; state is relative to it"),
    "solver": Variable(("member",), "i1", "what integrated the member"),
    "status": Variable(("member",), "i1", "how the member ended; 0 is success"),
}


def variables(job: Job) -> dict[str, Variable]:
    """Only a run with a burn-in has `settled`."""
    settles = any(item.experiment.ecosystem.burn_in for item in job.scenarios)
    return {name: variable for name, variable in VARIABLES.items() if name != "settled" or settles}


def variables_in(file: Any) -> list[str]:
    return [name for name in VARIABLES if name != "settled" or name in file]


def coordinates(job: Job) -> dict[str, Any]:
    axes = {"member": np.arange(job.settings.members, dtype=np.int32), "time": job.times, "node": job.outputs}
    scenario = {"scenario": [item.label for item in job.scenarios]} if job.swept else {}
    return scenario | axes | {"parameter": job.paths}


def axes_of(job: Job, name: str) -> tuple[str, ...]:
    return ("scenario",) * job.swept + VARIABLES[name].axes


def shapes(job: Job) -> dict[str, tuple[int, ...]]:
    lengths = {axis: len(values) for axis, values in coordinates(job).items()}
    return {name: tuple(lengths[axis] for axis in axes_of(job, name)) for name in variables(job)}


def size_in_bytes(job: Job) -> int:
    values = sum(math.prod(shape) * np.dtype(VARIABLES[name].dtype).itemsize for name, shape in shapes(job).items())
    return values + len(job.scenarios) * job.settings.members * len(shapes(job)) * np.dtype(checksums.DTYPE).itemsize


def member_arrays(file: h5py.File) -> dict[str, h5py.Dataset]:
    """Those that are filled in as members finish, by their paths."""
    names = variables_in(file)
    paths = [*names, *(f"{checksums.GROUP}/{name}" for name in names if checksums.are_in(file))]
    return {path: file[path] for path in paths}


@cache
def software() -> str:
    """What, beside the inputs, decides the last bits of a result."""
    libraries = (f"{name} {version(name)}" for name in ("numpy", "scipy", "pydoe", "numba", "llvmlite"))
    return ", ".join([f"osiris {__version__}", *libraries])


def fingerprint(inputs: str, libraries: str) -> str:
    """By this a report is known to be a run's own."""
    return hashlib.sha256(f"{libraries}\n{inputs}".encode()).hexdigest()


def notes_as_text(notes: Iterable[str]) -> str:
    """One to a line, since R reads only the first of a list of texts."""
    lines = (note.replace("\n", " ").replace("\0", " ") for note in notes)
    return "\n".join(dict.fromkeys(lines)).encode(errors="backslashreplace").decode()


def create(path: Path, job: Job, command: str) -> None:
    """Write all but the members, whose room is set aside in one piece for each variable.

    While they are written no byte of HDF5's own structure changes, so no interruption can damage it.
    """
    with h5py.File(path, "w", track_order=True) as file:
        file.attrs.update(
            osiris_format=np.int32(FORMAT), osiris_version=__version__, software=software(), seed=str(job.settings.seed)
        )
        file.attrs["command"] = command.encode(errors="backslashreplace").decode()
        file.create_dataset("inputs", data=job.text, dtype=h5py.string_dtype())
        file["inputs"].attrs["long_name"] = "the whole resolved input, as JSON"
        for axis, values in coordinates(job).items():
            labels = isinstance(values, list)
            file.create_dataset(axis, data=np.array(values, dtype=h5py.string_dtype()) if labels else values)
            file[axis].make_scale(axis)
        # With units of "years", readers would try to decode a calendar.
        file["time"].attrs["long_name"] = "time in years"
        for name, variable in variables(job).items():
            _set_aside(file, name, axes_of(job, name), variable.dtype, variable.meaning)
        file.create_group(checksums.GROUP, track_order=True)
        for name in variables(job):
            meaning = f"checksum of each member's {name}"
            _set_aside(file, f"{checksums.GROUP}/{name}", axes_of(job, "status"), checksums.DTYPE, meaning)
        for name, codes in (("status", Status), ("solver", Solver)):
            file[name].attrs["flag_values"] = np.array(list(codes), dtype=np.int8)
            file[name].attrs["flag_meanings"] = " ".join(code.name.lower() for code in codes)
        file["status"][...] = np.full(file["status"].shape, Status.PENDING, dtype=np.int8)
        checksums.sign_description(file)
        arrays = structure.spans_of(member_arrays(file).values())
    structure.seal(path, arrays)


def _set_aside(file: h5py.File, path: str, axes: tuple[str, ...], dtype: str, meaning: str) -> None:
    early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    dataset = file.create_dataset(path, [len(file[axis]) for axis in axes], dtype, dcpl=early, fill_time="never")
    dataset.attrs["long_name"] = meaning
    for dimension, axis in zip(dataset.dims, axes, strict=True):
        dimension.attach_scale(file[axis])
