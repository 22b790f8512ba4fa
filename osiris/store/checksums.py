"""Checksums of what a store says, which hold however another tool has laid out its bytes."""

import json
import math
import zlib
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from osiris._scratch import BLOCK_BYTES
from osiris.store.structure import Damage

GROUP = "checksums"
"""It has a variable for each of the members' variables, under the same name."""
DTYPE = "<i4"
_ATTRIBUTE = "osiris_checksum"
_FACTOR = 0x9E3779B97F4A7C15


@lru_cache(maxsize=4)
def _powers(count: int) -> NDArray[np.uint64]:
    return np.full(count, _FACTOR, np.uint64).cumprod()


def of_members(values: NDArray[Any], first: int) -> NDArray[np.int32]:
    """One for each member of `values` (member, …), the `first` of which has that place in the whole store.

    It is a polynomial in the member's words, modulo 2⁶⁴, which takes a seventh of the time of zlib's CRC.
    """
    rows = np.ascontiguousarray(values).reshape(len(values), -1)
    words = rows.view("<u8") if rows.itemsize == 8 else rows.astype(np.uint64)
    sums = np.einsum("ij,j->i", words, _powers(words.shape[1]))
    sums += np.arange(first + 1, first + 1 + len(rows), dtype=np.uint64)
    return (sums ^ (sums >> 32)).astype(DTYPE)


def _of_description(file: h5py.File) -> str:
    texts = [str(file.attrs.get(name, "")) for name in ("software", "command", "notes")]
    texts += [file["inputs"].asstr()[()]]
    names = [list(file[axis].asstr()[()]) for axis in ("scenario", "node", "parameter") if axis in file]
    shapes = [file[name].shape for name in sorted(file[GROUP])]
    return f"{zlib.crc32(json.dumps([texts, names, shapes]).encode() + file['time'][()].tobytes()):08x}"


def are_in(file: h5py.File) -> bool:
    """The earliest stores have none."""
    return _ATTRIBUTE in file.attrs or GROUP in file


def sign_description(file: h5py.File) -> None:
    file.attrs[_ATTRIBUTE] = _of_description(file)


def check_description(file: h5py.File) -> None:
    if are_in(file) and file.attrs[_ATTRIBUTE] != _of_description(file):
        raise Damage("its inputs, names, times or notes do not match their checksum")


def _read(file: h5py.File, name: str, scenario: int, members: slice) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Some members' values, and which of them are damaged."""
    kept = file[GROUP][name]
    place = (scenario, members) if kept.ndim > 1 else members
    values, first = file[name][place], scenario * kept.shape[-1] + (members.start or 0)
    return values, of_members(values, first) != kept[place]


def read(file: h5py.File, name: str, scenario: int, members: slice) -> NDArray[Any]:
    values, damaged = _read(file, name, scenario, members)
    if damaged.any():
        whose = f"member {(members.start or 0) + damaged.argmax()}"
        whose += f' of "{file["scenario"].asstr()[scenario]}"' if "scenario" in file else ""
        raise Damage(f'"{name}" does not match its checksum at {whose}')
    return values


def _blocks(file: h5py.File, name: str) -> Iterator[tuple[int, slice]]:
    *scenarios, members = file[GROUP][name].shape
    step = max(1, BLOCK_BYTES // 8 // (8 + 8 * math.prod(file[name].shape[len(scenarios) + 1 :])))
    for scenario in range(math.prod(scenarios)):
        yield from ((scenario, slice(first, first + step)) for first in range(0, members, step))


def check_members(file: h5py.File, name: str) -> None:
    for scenario, members in _blocks(file, name):
        read(file, name, scenario, members)


def damaged_members(file: h5py.File, among: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Those of the members `among` (scenario, member) in which any variable is damaged."""
    found = np.zeros_like(among)
    for name in file[GROUP]:
        for place in _blocks(file, name):
            if among[place].any():
                found[place] |= _read(file, name, *place)[1]
    return found & among
