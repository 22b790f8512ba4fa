"""A run as labelled arrays, for xarray and netCDF: its sweep's settings, its units and where it came from."""

import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from osiris._version import __version__
from osiris.ensemble.job import Job, shown
from osiris.schema.catches import catch_outputs
from osiris.schema.consistency import outputs
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.patches import in_patch
from osiris.store.layout import notes_as_text
from osiris.store.patches import named_parts

if TYPE_CHECKING:
    import xarray

    from osiris.store.reader import Run

Variable = tuple[Sequence[str], Any, dict[str, str]]
_AXES = {
    "scenario": {"long_name": "scenario of the sweep"},
    "minus": {"long_name": "scenario that was taken from it, member by member"},
    "member": {"long_name": "member of the ensemble"},
    # Readers take "years since" for a calendar, and fail to decode it.
    "time": {"long_name": "time in years", "units": "year"},
    "node": {"long_name": "node, or other output"},
    "node_units": {"long_name": "units of each node's values"},
    "patch": {"long_name": "patch"},
    "longitude": {"long_name": "longitude of the patch", "units": "degrees_east"},
    "latitude": {"long_name": "latitude of the patch", "units": "degrees_north"},
    "x": {"long_name": "x of the patch"},
    "y": {"long_name": "y of the patch"},
    "parameter": {"long_name": "path of the uncertain number"},
    "synergy": {"long_name": "synergy coefficient chi", "units": "1"},
    "noise": {"long_name": "multiplier of the noise", "units": "1"},
}


def scenario_columns(job: Job) -> dict[str, list[Any]]:
    """A sweep's labels, and each setting that varies: numbers where the whole axis is numbers, and otherwise text."""
    columns: dict[str, list[Any]] = {"scenario": [item.label for item in job.scenarios]} if job.swept else {}
    for axis in job.scenarios[0].settings:
        values = [item.settings[axis] for item in job.scenarios]
        if any(value != values[0] for value in values):
            columns[axis] = values if all(isinstance(x, int | float) for x in values) else list(map(shown, values))
    return columns


def _node_units(ecosystem: Ecosystem, units: str) -> dict[str, str]:
    """Where a node has a `biomass`, its `unit` is that of the biomass, and says nothing of its state."""

    def unit(node: Any) -> str:
        if node is None or units == "relative" or (units == "state" and node._traits.is_share):
            return "1"
        return (node.unit if units == "absolute" or node.biomass is None else None) or "unknown"

    named = {}
    for output in outputs(ecosystem):
        text = unit(ecosystem.nodes.get(output.owner or ""))
        named[output.name] = f"{text}/year" if output.name == f"{output.owner}.catch" and text != "unknown" else text
    for name, group in catch_outputs(ecosystem).items():
        mass = ecosystem.nodes[group].unit
        named[name] = "unknown" if not mass else mass if name == f"{group}.total_catch" else f"{mass}/year"
    return named


def _provenance(run: "Run") -> dict[str, Any]:
    experiments = [item.experiment for item in run._job.scenarios]
    # The seed is text, since some readers round a large whole number.
    texts = {"osiris_version": __version__, "software": run._software, "seed": str(run._job.settings.seed)}
    for kind in ("ecosystem", "forcing"):
        for field, name in (("name", kind), ("source", f"{kind}_source")):
            each = (getattr(getattr(experiment, kind), field) for experiment in experiments)
            texts[name] = "; ".join(dict.fromkeys(filter(None, each)))
    counts = {"members": np.int32(run.members), "failed": np.int32((run.status != 0).sum())}
    return {"Conventions": "CF-1.8", "command": run.command, "notes": notes_as_text(run.notes), **texts, **counts}


def _storable(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value
        for name, value in attributes.items()
        if value not in ("", None)
    }


def dataset(
    run: "Run",
    variables: Mapping[str, Variable],
    axes: Mapping[str, Any],
    scenarios: Mapping[str, list[Any]],
    units: str,
    **provenance: Any,
) -> "xarray.Dataset":
    """Each variable is its axes, values and attributes. One along `node` without units of its own has the nodes'.

    With patches, the nodes must be whole regions, as `patches.as_grid` gives them.
    """
    import xarray

    ecosystem = run._job.scenarios[0].experiment.ecosystem
    if ecosystem.patches:
        named = named_parts(run, axes["node"])
        axes = {**axes, "node": list(dict.fromkeys(named["base_name"]))}
        axes["patch"] = list(dict.fromkeys(filter(None, named["patch"])))
        variables = dict(_split_by_patch(variables, len(axes["node"])))
    each = list(map(_node_units(ecosystem, units).get, axes["node"]))
    # In a variable's units, "since" would make readers decode its values as dates.
    alike = len(set(each)) == 1 and "since" not in str(each[0])
    coordinates = {name: (name, values, _AXES[name]) for name, values in axes.items()}
    coordinates |= {} if alike else {"node_units": ("node", each, _AXES["node_units"])}
    for field in ("longitude", "latitude", "x", "y") if ecosystem.patches else ():
        if None not in (places := [getattr((ecosystem.patches or {})[name], field) for name in axes["patch"]]):
            coordinates[field] = ("patch", places, _AXES[field])
    levels = {
        f"forcing.{key}.mean": stressor.unit
        for name, stressor in ecosystem.stressors.items()
        for key in (name, *(in_patch(name, patch) for patch in run.patches))
    }
    for name, values in scenarios.items():
        described = _storable(_AXES.get(name, {"long_name": name, "units": levels.get(name)}))
        # A path may hold signs that netCDF allows in no name, or not at its start.
        coordinates[re.sub(r"^\W|[/\x00-\x1f]", "_", name)] = ("scenario", values, described)
    of_nodes = {"units": each[0] if alike else "see node_units"}
    arrays = {
        name: (along, values, _storable((of_nodes if "node" in along else {}) | attributes))
        for name, (along, values, attributes) in variables.items()
    }
    return xarray.Dataset(arrays, coordinates, _storable(_provenance(run) | provenance))


def _split_by_patch(variables: Mapping[str, Variable], nodes: int) -> Iterator[tuple[str, Variable]]:
    """Apart, so that no sum over an axis counts a node twice. Both are views of what was given."""
    for name, (along, values, attributes) in variables.items():
        if "node" not in along:
            yield name, (along, values, attributes)
            continue
        regions = np.reshape(values, (*np.shape(values)[:-1], -1, nodes))
        yield name, (along, regions[..., 0, :], attributes)
        described = attributes | {"long_name": f"{attributes['long_name']}; in each patch, per unit of its own area"}
        yield f"{name}_by_patch", ((*along[:-1], "patch", "node"), regions[..., 1:, :], described)


def with_shares(data: "xarray.Dataset", patches: list[str], shares: Any) -> "xarray.Dataset":
    """Of `shares` (scenario, member, patch), the first two axes are kept only where they differ along them."""
    along = [name for axis, name in enumerate(("scenario", "member")) if np.ptp(shares, axis=axis).any()]
    values = shares[..., [patches.index(name) for name in data["patch"].values]]
    values = values[tuple(slice(None) if name in along else 0 for name in ("scenario", "member"))]
    described = {"long_name": "share of the whole area", "units": "1"}
    return data.assign_coords(area_share=((*along, "patch"), values, described))


def write_netcdf(data: "xarray.Dataset | xarray.DataTree", path: Path) -> None:
    """On Windows the netCDF library takes only a path in ASCII, so any other file is made elsewhere."""
    if str(path.absolute()).isascii():
        data.to_netcdf(path, engine="netcdf4")
    elif tempfile.gettempdir().isascii():
        with tempfile.TemporaryDirectory() as folder:
            data.to_netcdf(made := Path(folder, "made.nc"), engine="netcdf4")
            shutil.copyfile(made, path)
    else:
        # This comes last, since the library can read such a file but not add to it.
        path.write_bytes(data.to_netcdf(engine="netcdf4"))


def describe_statistic(name: str, subject: str) -> dict[str, str]:
    """The attributes of a column of `export`, such as `q05` or `p_below_0.5_se`."""
    parts = {
        "se": "Monte Carlo standard error",
        "low": "low end of the 95% interval",
        "high": "high end of the 95% interval",
    }
    whole, _, part = name.rpartition("_")
    if part in parts:
        described = describe_statistic(whole, subject)
        return described | {"long_name": f"{parts[part]} of the {described['long_name']}"}
    if name.startswith("p_"):
        return {"long_name": f"probability that the {subject} is {name[2:].replace('_', ' ')}", "units": "1"}
    statistic = {"mean": "mean", "sd": "standard deviation"}.get(name) or f"{float(name[1:]):g}% quantile"
    return {"long_name": f"{statistic} of the {subject}, over the members"}
