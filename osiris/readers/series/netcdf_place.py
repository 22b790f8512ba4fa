"""Choosing one cell, depth or station of a netCDF variable."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osiris._errors import InputError, suggest, warn
from osiris.readers.series.dates import Array
from osiris.readers.series.selection import ALL
from osiris.readers.tables.cells import fold

_SYNONYMS = (
    {"lat", "latitude", "nav_lat", "tlat", "lat_rho"},
    {"lon", "long", "longitude", "nav_lon", "tlong", "lon_rho"},
    {"depth", "lev", "level", "zlev", "deptht", "olevel", "z_t"},
)
_LARGEST_AXIS = 50_000_000


def numbers(stored: Any) -> Array:
    return np.asarray(np.ma.filled(np.ma.asarray(stored).astype(float), math.nan))


def _axes(variable: Any) -> tuple[str, ...]:
    """Its dimensions, without the one along which a classic file spells out a name."""
    return tuple(variable.dimensions[:-1] if np.dtype(variable.dtype) == "S1" else variable.dimensions)


def _is_longitude(variable: Any) -> bool:
    return fold(variable.name) in _SYNONYMS[1] or str(getattr(variable, "units", "")).endswith("_east")


def choose_place(
    variables: dict[str, Any], variable: Any, time: str, where: dict[str, str], place: str
) -> tuple[tuple[int | slice, ...], dict[str, str]]:
    """The index that leaves only the axis of time, and the coordinates that it stands for."""
    sizes = {name: size for name, size in zip(variable.dimensions, variable.shape, strict=True) if name != time}
    coordinates = {
        other.name: other
        for other in variables.values()
        if other is not variable and set(_axes(other)) <= sizes.keys() and other.size <= _LARGEST_AXIS
    }
    index: dict[str, int] = {}
    chosen: dict[str, str] = {}
    groups: dict[tuple[str, ...], list[tuple[Any, str]]] = {}
    for key, wanted in where.items():
        name = _coordinate(key, [*coordinates, *sizes], place)
        if name in coordinates:
            groups.setdefault(_axes(coordinates[name]), []).append((coordinates[name], wanted))
        elif wanted.isdecimal() and int(wanted) < sizes[name]:
            index[name], chosen[name] = int(wanted), wanted
        else:
            raise InputError(f'{place}: "{name}" has no coordinates. Give a position from 0 to {sizes[name] - 1}.')
    for axes, asked in groups.items():
        cell, nearest = _match(asked, place)
        index |= dict(zip(axes, cell, strict=True))
        chosen |= nearest
    open_axes = [name for name, size in sizes.items() if size != 1 and name not in index]
    if open_axes:
        raise InputError(_several(open_axes, sizes, coordinates, place))
    return tuple(slice(None) if name == time else index.get(name, 0) for name in variable.dimensions), chosen


def choose_records(along: dict[str, Any], where: dict[str, str], time: Array, place: str) -> NDArray[np.bool_]:
    """Which records to keep, where a file lists observations, each with its own station or depth."""
    kept = np.ones(len(time), dtype=bool)
    columns = {name: np.array(_labels(v) or [f"{x:.7g}" for x in numbers(v[:])]) for name, v in along.items()}
    for name, wanted in where.items():
        if wanted != ALL:
            level = wanted if _labels(along[name]) else f"{_number(along[name], wanted, place):.7g}"
            if level not in columns[name][kept]:
                levels = dict.fromkeys(columns[name][kept].tolist())
                raise InputError(f'{place}: no "{name}" is "{wanted}". {suggest(wanted, levels)}')
            kept &= columns[name] == level
    for name in (name for name in columns if name not in where):
        separate = len(set(zip(time[kept], columns[name][kept], strict=True)))
        if separate - len(set(time[kept])) >= 0.2 * kept.sum():
            raise InputError(
                f'{place}: this is several series in one: times repeat, with different values of "{name}".'
                f' Pick one, as in --where {name}={columns[name][kept][0]}, or pool them with "{name}={ALL}".'
            )
    return kept


def along_time(variables: dict[str, Any], time: str) -> dict[str, Any]:
    """The variables that have one value for each record."""
    return {name: variable for name, variable in variables.items() if _axes(variable) == (time,)}


def _coordinate(key: str, names: list[str], place: str) -> str:
    same = next((words for words in _SYNONYMS if fold(key) in words), set())
    matches = [name for name in names if fold(name) == fold(key)] + [name for name in names if fold(name) in same]
    if not matches:
        raise InputError(f'{place}: it has no coordinate "{key}". {suggest(key, dict.fromkeys(names))}')
    return matches[0]


def _labels(variable: Any) -> list[str] | None:
    if np.dtype(variable.dtype).kind in "iuf":
        return None
    stored = np.ma.filled(variable[:], b"") if np.dtype(variable.dtype) == "S1" else np.asarray(variable[:])
    if stored.dtype == "S1":
        return [b"".join(row).decode(errors="replace").strip() for row in stored.reshape(-1, stored.shape[-1])]
    return [str(label).strip() for label in stored.ravel()]


def _match(asked: list[tuple[Any, str]], place: str) -> tuple[tuple[int, ...], dict[str, str]]:
    """The cell nearest to what is asked of coordinates that lie on the same axes."""
    first = asked[0][0]
    shape = first.shape[: len(_axes(first))]
    if len(shape) > len(asked):
        raise InputError(f'{place}: "{first.name}" alone does not pick a cell. Give --where for both lat and lon.')
    distance, offsets = np.zeros(shape), []
    latitude = next((_number(v, text, place) for v, text in asked if fold(v.name) in _SYNONYMS[0]), 0.0)
    for variable, wanted in asked:
        if (labels := _labels(variable)) is not None:
            if fold(wanted) not in map(fold, labels):
                raise InputError(f'{place}: no "{variable.name}" is "{wanted}". {suggest(wanted, labels)}')
            distance += np.reshape([0 if fold(label) == fold(wanted) else math.inf for label in labels], shape)
            continue
        offset = numbers(variable[:]) - _number(variable, wanted, place)
        if _is_longitude(variable):
            offset = (offset + 180) % 360 - 180
        offsets.append((variable, wanted, offset))
        distance += (offset * (math.cos(math.radians(latitude)) if _is_longitude(variable) else 1)) ** 2
    if not np.isfinite(distance).any():
        raise InputError(f"{place}: no cell has all of these coordinates. Change --where.")
    cell = tuple(int(i) for i in np.unravel_index(np.nanargmin(distance), shape))
    chosen = {variable.name: wanted for variable, wanted in asked}
    for variable, wanted, offset in offsets:
        values = numbers(variable[:])
        chosen[variable.name] = f"{values[cell]:.7g}"
        if abs(offset[cell]) <= 1e-6 * max(1, abs(values[cell])):
            continue
        around = offset[tuple(slice(max(0, i - 1), i + 2) for i in cell)]
        reach = max(np.nanmax(np.abs(around - offset[cell])), 0.5 if around.size == 1 else 0)
        if np.dtype(variable.dtype).kind != "f" and not hasattr(variable, "units"):
            reach = 0  # a label, such as the number of a member, has no nearest value
        if abs(offset[cell]) > reach:
            raise InputError(
                f'{place}: it has nothing at {variable.name}={wanted}. "{variable.name}" runs from'
                f" {np.nanmin(values):g} to {np.nanmax(values):g}, and the nearest is {values[cell]:g}."
                " Change --where."
            )
        warn(f"{place}: read {variable.name}={values[cell]:g}, the nearest to {wanted}.")
    return cell, chosen


def _number(variable: Any, text: str, place: str) -> float:
    with suppress(ValueError):
        if math.isfinite(float(text)):
            return float(text)
    raise InputError(f'{place}: "{text}" is not a value of "{variable.name}". Give one number.')


def _several(axes: list[str], sizes: dict[str, int], coordinates: dict[str, Any], place: str) -> str:
    maps = [name for name in coordinates if fold(name) in _SYNONYMS[0] | _SYNONYMS[1] and _axes(coordinates[name])]
    maps = [name for name in maps if name not in sizes and set(_axes(coordinates[name])) <= set(axes)]
    mapped = {axis for name in maps for axis in _axes(coordinates[name])}
    options = {}
    for name in [*maps, *(axis for axis in axes if axis not in mapped)]:
        if name not in coordinates:
            options[name] = f"0 to {sizes[name] - 1}"
        elif (labels := _labels(coordinates[name])) is not None:
            options[name] = ", ".join(labels[:8])
        else:
            values = np.ma.masked_invalid(numbers(coordinates[name][:]))
            options[name] = f"{values.min():g} to {values.max():g}" if values.count() else "empty"
    along = " and ".join(f"{name} ({span})" for name, span in options.items())
    flags = " ".join(f"--where {name}=VALUE" for name in options)
    return f"{place}: it holds several series, along {along}. Pick one with {flags}."
