"""The posterior file: netCDF-4 in the groups that ArviZ expects."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import h5py
import numpy as np

from osiris._errors import InputError
from osiris._files import PathLike, protect_input, replacing
from osiris._version import __version__
from osiris.equations.timeline import Floats
from osiris.store import structure
from osiris.store.arrays import UNREADABLE, naming_damage
from osiris.store.netcdf import write_netcdf

FORMAT = 1
_SAMPLE_AXES = ("chain", "draw")
_MOST_VALUES = 2**28
_REMEDY = "Give a file that `osiris calibrate -o` wrote."


def write_posterior(
    path: PathLike,
    force: bool,
    *,
    parameters: Mapping[str, Floats],
    errors: Mapping[str, Floats],
    log_evidence: Floats,
    observed: Mapping[str, Any],
    log_likelihood: Floats,
    record: Mapping[str, Any],
) -> None:
    """`parameters` are the model's numbers and `errors` the sigmas and scales, each shaped (chain, draw).

    `observed` holds the data's columns, and `log_likelihood` is shaped (chain, draw, observation).
    """
    import xarray as xr

    chains, draws, rows = log_likelihood.shape
    samples = {"chain": np.arange(chains), "draw": np.arange(draws)}
    observations = {"observation": np.arange(rows)}
    posterior = {
        _variable_name(name, index): (_SAMPLE_AXES, values, {"path" if name in parameters else "long_name": name})
        for index, (name, values) in enumerate({**parameters, **errors}.items())
    }
    columns = {_variable_name(name, i): ("observation", values) for i, (name, values) in enumerate(observed.items())}
    library = {"inference_library": "osiris", "inference_library_version": __version__}
    groups = {
        "/": xr.Dataset(attrs={"osiris_posterior_format": np.int32(FORMAT), **library, **record}),
        "posterior": xr.Dataset(posterior, samples, library),
        "sample_stats": xr.Dataset({"log_marginal_likelihood": ("chain", log_evidence)}, {"chain": samples["chain"]}),
        "log_likelihood": xr.Dataset(
            {"value": ((*_SAMPLE_AXES, "observation"), log_likelihood)}, samples | observations
        ),
        "observed_data": xr.Dataset(columns, observations),
    }
    with replacing(path, force) as scratch:
        write_netcdf(xr.DataTree.from_dict(groups), scratch)
        structure.seal(scratch, [])


def _variable_name(name: str, index: int) -> str:
    """netCDF forbids slashes, control characters and a final space, limits length, and merges Unicode's spellings."""
    safe = re.sub(r"^\W|[/%#\x00-\x1f\x7f]|\s$", lambda match: "".join(f"%{b:02X}" for b in match[0].encode()), name)
    if not unicodedata.is_normalized("NFC", safe):
        safe = quote(name, safe=" >")
    if not safe[0].isalnum() or safe == "observation":
        safe = f"x#{safe}"
    return safe if len(safe.encode()) <= 240 else f"{safe[:50]}#{index}"


def read_posterior(path: PathLike) -> dict[str, Floats]:
    """Equally weighted joint samples of each model number, by its path. Sigma and the scales are left out.

    The chains take turns, so that any leading part of the samples draws on them all.
    """
    source = Path(path).expanduser()
    if not source.is_file():
        raise InputError(f"{path}: there is no such file. {_REMEDY}")
    protect_input(source)
    try:
        with naming_damage(source):
            structure.check(source)
        with h5py.File(source, "r") as file:
            samples = _samples(file, path)
    except InputError:
        raise
    except UNREADABLE:
        raise InputError(f"{path}: this is no posterior file, or it is damaged. {_REMEDY}") from None
    if not all(np.isfinite(values).all() for values in samples.values()):
        raise InputError(f"{path}: some samples are not finite numbers. {_REMEDY}")
    return samples


def _samples(file: h5py.File, path: PathLike) -> dict[str, Floats]:
    if np.max(file.attrs.get("osiris_posterior_format", FORMAT)) > FORMAT:
        raise InputError(f"{path}: a later version of OSIRIS wrote this file. Upgrade OSIRIS to read it.")
    variables = {_text(item.attrs["path"]): item for item in file["posterior"].values() if "path" in item.attrs}
    if not variables:
        raise InputError(f"{path}: this holds no samples of a model's numbers. {_REMEDY}")
    [(chains, draws)] = {item.shape for item in variables.values()}
    if not 0 < chains * draws * len(variables) <= _MOST_VALUES:
        raise InputError(f"{path}: this holds {chains * draws:,} samples of {len(variables):,} numbers. {_REMEDY}")
    return {name: np.asarray(item, dtype=float).T.ravel() for name, item in variables.items()}


def _text(attribute: Any) -> str:
    item = np.ravel(attribute)[0]
    return item.decode() if isinstance(item, bytes) else str(item)
