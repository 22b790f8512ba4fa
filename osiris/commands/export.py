"""`export`: a run as a table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from osiris._errors import InputError, choose, warn
from osiris._files import PathLike, check_output, replacing
from osiris._tables import write_table
from osiris.analysis.member_statistics.differences import paired_blocks, paired_members
from osiris.analysis.member_statistics.probability import Probability, probability
from osiris.analysis.member_statistics.risk import assess, can_go_extinct
from osiris.analysis.member_statistics.summaries import QUANTILES, check_statistics, quantile_name, summarise
from osiris.analysis.replicates import scratch_folder
from osiris.analysis.scenarios import counterpart, select, varied_settings
from osiris.equations.timeline import Floats
from osiris.store.reader import UNITS, Run, open_run


def export(
    run: PathLike | Run,
    output: PathLike,
    *,
    quantiles: Sequence[float] = QUANTILES,
    below: float | Sequence[float] = (),
    above: float | Sequence[float] = (),
    errors: bool = False,
    risk: bool = False,
    scenario: str | None = None,
    minus: str | None = None,
    units: str = "state",
    members: bool = False,
    force: bool = False,
) -> dict[str, Any]:
    """Write statistics for each time and node, with `risk` for each whole run, or with `members` the states.

    The suffix of `output` chooses CSV, TSV, Parquet or netCDF. Thresholds are in the exported `units`.
    In a sweep, `scenario` and `minus` are settings such as "synergy=0": the first keeps only the scenarios that
    have them, and the second takes from each scenario, member by member, its counterpart that has them.
    """
    stored = open_run(run)
    try:
        target = check_output(output, force, [stored.path])
        choose("kind of export", target.suffix.lower(), (".csv", ".tsv", ".txt", ".parquet", ".nc"))
        choose("units", units, UNITS)
        asked = _Statistics(*map(_distinct, (quantiles, below, above)))
        check_statistics(*asked)
        netcdf = target.suffix.lower() == ".nc"
        if members and (netcdf or asked.below or asked.above or errors or risk):
            raise InputError(
                "--members goes with none of --below, --above, --errors, --risk and netCDF. "
                "The run's own file is netCDF already."
            )
        if risk and netcdf:
            raise InputError(f"{target}: --risk makes a table, not a grid. End the name in .csv, .tsv or .parquet.")
        parts = _parts(stored, scenario, minus, units)
        failed = sum(stored.members - part.members for part in parts)
        if not any(part.members for part in parts):
            origin = stored.path or "The run"
            raise InputError(f"{origin}: every member failed, so there is nothing to export. Mend the model.")
        stored._warn_of_failures()
        if minus is not None and failed:
            warn(f"{failed:,} pairs of members are left out, since one or both failed.")

        if members:
            rows = write_table((table for part in parts for table in _member_tables(part)), target, force)
        elif risk:
            rows = write_table((_risk_table(part, asked) for part in parts), target, force)
        else:
            summaries = (_summary(part, asked, errors, scratch_folder(target)) for part in parts)
            if netcdf:
                rows = _write_netcdf(parts, list(summaries), target, force)
            else:
                axes = {"time": stored.time, "node": stored.nodes}
                tables = (part.table(axes, found) for part, found in zip(parts, summaries, strict=True))
                rows = write_table(tables, target, force)
        return {"output": str(target), "rows": rows, "members": stored.members, "failed": failed}
    finally:
        if stored is not run:
            stored.close()


class _Statistics(NamedTuple):
    quantiles: list[float]
    below: list[float]
    above: list[float]


def _distinct(numbers: float | Sequence[float]) -> list[float]:
    return list(dict.fromkeys(np.atleast_1d(numbers).astype(float).tolist()))


@dataclass(frozen=True)
class _Part:
    """One scenario, or its difference from a reference."""

    run: Run
    scenario: int
    reference: int | None
    units: str

    @property
    def members(self) -> int:
        """Those that succeeded."""
        return paired_members(self.run, self.scenario, self.scenario if self.reference is None else self.reference)

    @cached_property
    def labels(self) -> dict[str, Any]:
        """The columns that tell it from the other parts: its label, and its place on each axis that varies."""
        if not self.run.scenarios:
            return {}
        labels = {"scenario": self.run.scenarios[self.scenario]}
        if self.reference is not None:
            labels["minus"] = self.run.scenarios[self.reference]
        return labels | varied_settings(self.run, self.scenario)

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        if self.reference is None:
            return self.run._blocks(self.scenario, self.units)
        return paired_blocks(self.run, self.scenario, self.reference, self.units)

    def table(self, axes: dict[str, Any], columns: dict[str, Any]) -> pd.DataFrame:
        axes = {name: [value] for name, value in self.labels.items()} | axes
        index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index).reset_index()


def _parts(run: Run, scenario: str | None, minus: str | None, units: str) -> list[_Part]:
    chosen = range(len(run.scenarios) or 1) if scenario is None else select(run, scenario)
    if minus is None:
        return [_Part(run, index, None, units) for index in chosen]
    pairs = [(index, counterpart(run, index, minus)) for index in chosen]
    parts = [_Part(run, index, reference, units) for index, reference in pairs if index != reference]
    if not parts:
        raise InputError(f'--minus "{minus}" would take each scenario from itself. Name settings that they lack.')
    return parts


def _summary(part: _Part, asked: _Statistics, errors: bool, folder: Path | None) -> dict[str, Floats]:
    blocks = (state for _, state in part.blocks())
    found = summarise(blocks, part.run.state.shape[-3:], asked.quantiles, asked.below, folder, asked.above)
    if errors:
        count = part.members
        for name in [name for name in found if name.startswith("p_")]:
            found |= _with_error(name, probability(np.rint(found.pop(name) * count), count))
        found["mean_se"] = found["sd"] / np.sqrt(count if count > 1 else np.nan)
    return found


def _with_error(name: str, chance: Probability) -> dict[str, Floats]:
    return {name: chance.p, f"{name}_se": chance.se, f"{name}_low": chance.low, f"{name}_high": chance.high}


def _risk_table(part: _Part, asked: _Statistics) -> pd.DataFrame:
    run = part.run
    risk = assess((state for _, state in part.blocks()), run.time, len(run.nodes), asked.below, asked.above)
    thresholds = [("below", level) for level in asked.below] + [("above", level) for level in asked.above]
    columns: dict[str, Any] = {}
    if thresholds:
        columns["side"], columns["threshold"] = (np.c_[list(items)] for items in zip(*thresholds, strict=True))
    columns["members"] = risk.members
    if thresholds:
        columns |= _with_error("p_ever", risk.ever) | _with_error("p_final", risk.final)
        columns["crossing_mean"] = risk.mean_crossing_time
        columns |= {f"crossing_{quantile_name(share)}": risk.crossing_time(share) for share in asked.quantiles}
    if part.reference is None:
        mortal = can_go_extinct(run._job.scenarios[part.scenario].experiment.ecosystem, run.nodes)
        columns |= {name: np.where(mortal, x, np.nan) for name, x in _with_error("p_extinct", risk.extinct).items()}
    elif not thresholds:
        raise InputError("A difference cannot go extinct, so --risk with --minus needs --below or --above.")
    shape = len(thresholds) or 1, len(run.nodes)
    columns = {name: np.broadcast_to(values, shape).T for name, values in columns.items()}
    return part.table({"node": np.repeat(run.nodes, shape[0]).tolist()}, columns)


def _member_tables(part: _Part) -> Iterator[pd.DataFrame]:
    run = part.run
    step = max(1, 200_000 // (len(run.time) * len(run.nodes)))
    for members, state in part.blocks():
        for first in range(0, len(state), step):
            some = state[first : first + step]
            axes = {"member": members.start + first + np.arange(len(some)), "time": run.time, "node": run.nodes}
            yield part.table(axes, {"value": some})


def _write_netcdf(parts: list[_Part], summaries: list[dict[str, Floats]], target: Path, force: bool) -> int:
    import xarray

    run = parts[0].run
    variables = {name: (["scenario", "time", "node"], [found[name] for found in summaries]) for name in summaries[0]}
    labels = pd.DataFrame([part.labels for part in parts])
    # A path may hold signs that netCDF allows in no name, or not at its start.
    along = {re.sub(r"^\W|[/\x00-\x1f]", "_", name): ("scenario", labels[name].tolist()) for name in labels}
    data = xarray.Dataset(variables, along | {"time": run.time, "node": run.nodes})
    with replacing(target, force) as scratch:
        (data if run.scenarios else data.squeeze("scenario")).to_netcdf(scratch, engine="netcdf4")
    return len(parts) * len(run.time) * len(run.nodes)
