"""Run a case, reduce what it gave to a record, and compare a record with what a later version gives."""

import contextlib
import json
import math
import re
import shlex
import shutil
import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from in_process import typed
from release_cases import SAMPLED, STORES

HERE = Path(__file__).resolve().parent

# Their words may be improved, and their sizes and versions change, so only their presence is recorded.
FREE_KEYS = {
    *("command", "notes", "note", "warnings", "findings", "cautions", "left_out", "description", "bytes"),
    *("software", "osiris_version", "inference_library_version", "inputs", "input"),
}
# Of a fit, the numbers that its random draws leave within `SAMPLED`.
SETTLED = re.compile(
    r"/(parameters/(nodes\..*\.r|scale\..*)/(mean|q50)|log_evidence|samples|seed|chains|time|q50|value|n|.*_format)$"
)
SIGNATURES = {".png": b"\x89PNG", ".svg": b"<svg", ".html": b"<html"}


def recorded(name):
    return json.loads((HERE / "recorded" / f"{name}.json").read_text(encoding="utf-8"))


def output_of(*arguments):
    code, out, err = typed(*arguments)
    assert code == 0, f"osiris {shlex.join(arguments)}\n{err}"
    return out


@contextlib.contextmanager
def among_inputs(folder, arguments=()):
    """Work in a copy of the inputs, with the stores that the arguments name. Every path can then be relative."""
    shutil.copytree(HERE / "inputs", folder, dirs_exist_ok=True)
    with contextlib.chdir(folder):
        for store in STORES.keys() & set(arguments):
            output_of(*shlex.split(STORES[store]))
        yield


def result_and_files(work):
    before = set(Path().iterdir())
    result = work()
    written = sorted(path for path in set(Path().iterdir()) - before if path.suffix != ".lock")
    return {"result": _plain(result), "files": {path.name: _content(path) for path in written}}


def observe_command(arguments, folder):
    with among_inputs(folder, arguments):
        return result_and_files(lambda: json.loads(output_of(*arguments, "--json")))


def observe_call(call, folder):
    with among_inputs(folder), warnings.catch_warnings(action="ignore"):
        return result_and_files(call)


def _content(path):
    if path.suffix == ".json":
        return json.loads(path.read_text(encoding="utf-8"))
    if path.suffix in (".csv", ".tsv"):
        table = pd.read_csv(path, sep="\t" if path.suffix == ".tsv" else ",")
        return {"$columns": _plain(table.to_dict("list"))}
    if path.suffix in (".h5", ".nc"):
        with h5py.File(path) as file:
            return _group(file)
    return SIGNATURES[path.suffix] in path.read_bytes()[:1000]


def _group(group):
    found = {name: _plain(value) for name, value in group.attrs.items() if not name.startswith("_")}
    for name, item in group.items():
        if isinstance(item, h5py.Group):
            found[name] = _group(item)
        elif item.is_scale or not item.ndim:
            found[name] = _plain(item[()])
        else:
            axes = " ".join(axis[0].name.rpartition("/")[2] for axis in item.dims)
            found[name] = {"axes": axes, "type": item.dtype.name, "values": _plain(item[()].ravel())}
    return found


def _plain(value):
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, bytes):
        return value.decode()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _is_number(value):
    return isinstance(value, int | float) and not isinstance(value, bool)


def _places(length, count):
    """The last, and others at steps of the golden ratio, which do not fall in with the period of a table's rows."""
    places = {length - 1}
    for step in range(1, 100):
        if len(places) < count:
            places.add(int(step * 0.6180339887 % 1 * length))
    return sorted(places)


def record_of(value, rtol, most, place=""):
    """What is kept of a result. "$any" stands for any value, and "$of" gives the length of a list that is thinned."""
    key, sampled = place.rpartition("/")[2], rtol == SAMPLED
    if key in FREE_KEYS or (key == "source" and " " in str(value)):
        return "$any"
    if sampled and key in ("stages", "converged"):
        return "$any"
    if isinstance(value, dict):
        return {name: record_of(item, rtol, most, f"{place}/{name}") for name, item in value.items()}
    if isinstance(value, list):
        count = 2 if value and isinstance(value[0], dict | list) else most
        if sampled and not SETTLED.search(place) and all(map(_is_number, value)):
            return "$any"
        if len(value) <= count + 2:
            return [record_of(item, rtol, most, place) for item in value]
        return {"$of": len(value), "$at": [record_of(value[i], rtol, most, place) for i in _places(len(value), count)]}
    if sampled and _is_number(value) and not SETTLED.search(place):
        return "$any"
    if isinstance(value, float):
        return float(f"{value:.3g}" if sampled else f"{value:.8g}")
    return value


def departures(old, new, rtol, place=""):
    """Each way in which `new` drops or changes a part of the record `old`. What it adds is no departure."""
    if old == "$any":
        return
    if isinstance(old, dict) and "$of" in old:
        if not isinstance(new, list) or len(new) != old["$of"]:
            yield f"{place}: had {old['$of']} items, and is {new!r:.100}"
            return
        for index, item in zip(_places(len(new), len(old["$at"])), old["$at"], strict=True):
            yield from departures(item, new[index], rtol, f"{place}[{index}]")
    elif isinstance(old, dict) and isinstance(new, dict):
        for key, item in old.items():
            if key in new:
                yield from departures(item, new[key], rtol, f"{place}/{key}")
            else:
                yield f"{place}/{key}: is gone"
        if place.endswith("$columns") and [key for key in new if key in old] != [key for key in old if key in new]:
            yield f"{place}: were in the order {list(old)}, and are {list(new)}"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from departures(*pair, rtol, f"{place}[{index}]")
    elif not _agree(old, new, rtol):
        yield f"{place}: was {old!r:.100}, and is {new!r:.100}"


def _agree(old, new, rtol):
    if _is_number(old) and isinstance(old, float) and _is_number(new):
        # The absolute part is for differences that are 0 but for rounding.
        return math.isclose(old, new, rel_tol=rtol, abs_tol=1e-9)
    return old == new and isinstance(old, bool) == isinstance(new, bool)
