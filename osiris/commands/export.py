"""`export`: a run as a table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd

from osiris._errors import InputError, check_whole, choose, warn
from osiris._files import PathLike, replacing
from osiris._scratch import scratch_folder
from osiris._tables import write_table
from osiris.analysis.measurement import OTHERS, Survey
from osiris.analysis.member_statistics.differences import paired_blocks, paired_members
from osiris.analysis.member_statistics.probability import Probability, probability
from osiris.analysis.member_statistics.risk import assess, can_go_extinct
from osiris.analysis.member_statistics.summaries import QUANTILES, check_statistics, quantile_name, summarise
from osiris.analysis.scenarios import counterpart, select
from osiris.commands import Former, Option, Output, _stored as stored, command, invocation, shared, spelling
from osiris.ensemble.simulator import Status
from osiris.equations.system import UNITS
from osiris.equations.timeline import Floats
from osiris.results import ExportResult
from osiris.schema.catches import without_catches
from osiris.schema.patches import split
from osiris.store import layout, patches
from osiris.store.netcdf import dataset, describe_statistic, with_shares, write_netcdf
from osiris.store.reader import Run, opened


def _by_node(items: list[str], flag: str) -> float | dict[str, str]:
    """A number alone is for every node that no NODE=NUMBER names."""
    if len(items) == 1 and "=" not in items[0] and "," not in items[0]:
        return spelling.numbers(items, flag)[0]
    return spelling.pairs([item if "=" in item else f"{OTHERS}={item}" for item in items], flag)


@command()
def export(
    run: stored.StoredRun,
    output: Annotated[PathLike, Output("A .csv, .tsv, .parquet or .nc file.", "FILE")],
    *,
    quantiles: Annotated[Sequence[float], Option("The quantiles to give, such as 0.025,0.5,0.975.", "Q,…")] = QUANTILES,
    below: Annotated[float | Sequence[float], Option("Add the probability of being below each of these.", "X,…")] = (),
    above: Annotated[float | Sequence[float], Option("Add the probability of being above each of these.", "X,…")] = (),
    standard_errors: Annotated[bool, Option("Add the Monte Carlo error of means and probabilities.")] = False,
    errors: Annotated[bool, Former("standard_errors")] = False,
    risk_table: Annotated[
        bool, Option("A row for each node: whether it ever crosses a threshold, how soon, and extinction.")
    ] = False,
    risk: Annotated[bool, Former("risk_table")] = False,
    each_member: Annotated[bool, Option("Each member's states, in place of statistics.")] = False,
    members: Annotated[bool, Former("each_member")] = False,
    member: Annotated[int | None, Option("Only this member's states, counting from 0.", "NUMBER")] = None,
    measurement_cv: Annotated[
        float | Mapping[str, float] | None,
        Option("Simulate a survey, whose errors have this coefficient of variation.", "CV|NODE=CV", parse=_by_node),
    ] = None,
    seed: Annotated[int | None, Option("Seed of the survey's errors. By default the run's.")] = None,
    node: shared.Nodes = (),
    scenario: stored.Scenarios = None,
    minus: Annotated[
        str | None, Option("Paired differences from the scenarios with these, such as synergy=0.", "SETTINGS")
    ] = None,
    units: shared.Units = "state",
    force: shared.Force = False,
) -> ExportResult:
    """Export a run's means, quantiles, probabilities and risks.

    The output's suffix chooses its format. Thresholds are in the exported units.
    """
    target = Path(output).expanduser()
    netcdf = choose("kind of export", target.suffix.lower(), (".csv", ".tsv", ".txt", ".parquet", ".nc")) == ".nc"
    choose("units", units, UNITS)
    asked = _Statistics(*map(_distinct, (quantiles, below, above)))
    check_statistics(*asked)
    summarised = netcdf or asked.below or asked.above or standard_errors or risk_table
    if measurement_cv is None and seed is not None:
        raise InputError("--seed is that of a survey's errors. Add --measurement-cv, or leave it out.")
    if measurement_cv is not None and (summarised or minus is not None or asked.quantiles != list(QUANTILES)):
        raise InputError(
            "--measurement-cv makes a table of each member's observations. Statistics, risks, differences and netCDF "
            "are of the true states alone: export those without it."
        )
    each_member = each_member or member is not None or measurement_cv is not None
    if each_member and summarised:
        raise InputError(
            f"{'--each-member' if member is None else '--member'} goes with none of --below, --above, "
            "--standard-errors, --risk-table and netCDF. The run's own file is netCDF already."
        )
    if risk_table and netcdf:
        raise InputError(f"{target}: --risk-table makes a table, not a grid. End the name in .csv, .tsv or .parquet.")
    with opened(run) as finished:
        ecosystem = finished._job.scenarios[0].experiment.ecosystem
        nodes = shared.chosen(node, finished.nodes)
        if risk_table and not shared.listed(node):
            nodes = without_catches(ecosystem, nodes)
        elif netcdf and finished.patches:
            nodes = patches.as_grid(finished, nodes)
        if isinstance(measurement_cv, Mapping):
            whole = {name: split(name, finished.patches)[0] for name in nodes}
            inherited = {name: measurement_cv[own] for name, own in whole.items() if own in measurement_cv}
            measurement_cv = inherited | dict(measurement_cv)
        parts = [_Part(finished, *pair, units, nodes) for pair in _pairs(finished, scenario, minus)]
        failed = sum(part.failed for part in parts)
        seed = finished._job.settings.seed if seed is None else seed
        survey = None if measurement_cv is None else Survey(measurement_cv, finished.nodes, nodes, seed)
        if member is not None:
            check_whole("--member", member, 0, finished.members - 1)
            if (finished.status.reshape(-1, finished.members)[[part.scenario for part in parts], member]).all():
                raise InputError(f"--member {member} failed or was rejected, and has no states. Choose another.")
        finished._check_kept()
        if not any(part.members for part in parts):
            origin = finished.path or "The run"
            raise InputError(f"{origin}: every member failed, so there is nothing to export. Mend the model.")
        finished._warn_of_failures()
        if minus is not None and failed:
            warn(f"{failed:,} pairs of members are left out, since one or both failed.")

        summaries = (_summary(part, asked, standard_errors, scratch_folder(target)) for part in parts)
        counted = bool(failed and (risk_table or asked.below or asked.above))

        def with_failed(part: _Part, table: pd.DataFrame) -> pd.DataFrame:
            return table.assign(failed=part.failed) if counted else table

        if each_member:
            tables = (table for part in parts for table in _member_tables(part, member, survey))
            rows = write_table(tables, target, force)
        elif risk_table:
            rows = write_table((with_failed(part, _risk_table(part, asked)) for part in parts), target, force)
        elif netcdf:
            rows = _write_netcdf(parts, list(summaries), counted, target, force)
        else:
            axes = {"time": finished.time, "node": nodes}
            rows = write_table((with_failed(part, part.table(axes, next(summaries))) for part in parts), target, force)
        counts = {"members": finished.members, "failed": failed, **finished._rejected}
        return ExportResult(counts, seed=seed, output=str(target), rows=rows)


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
    nodes: list[str]

    @property
    def members(self) -> int:
        """Those that succeeded."""
        return paired_members(self.run, self.scenario, self.scenario if self.reference is None else self.reference)

    @property
    def failed(self) -> int:
        pair = [self.scenario, self.scenario if self.reference is None else self.reference]
        rejected = (self.run.status.reshape(-1, self.run.members)[pair] == Status.REJECTED).any(axis=0)
        return self.run.members - self.members - int(rejected.sum())

    @cached_property
    def labels(self) -> dict[str, Any]:
        """The columns that tell it from the other parts: its label, and its place on each axis that varies."""
        labels = {name: values[self.scenario] for name, values in self.run._scenario_columns.items()}
        if self.reference is None:
            return labels
        return {"scenario": labels["scenario"], "minus": self.run.scenarios[self.reference]} | labels

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        if self.reference is None:
            blocks = self.run._blocks(self.scenario, self.units)
        else:
            blocks = paired_blocks(self.run, self.scenario, self.reference, self.units)
        columns = slice(None) if self.nodes == self.run.nodes else [self.run.nodes.index(name) for name in self.nodes]
        return ((members, state[:, :, columns]) for members, state in blocks)

    def table(self, axes: dict[str, Any], columns: dict[str, Any]) -> pd.DataFrame:
        axes = {name: [value] for name, value in self.labels.items()} | axes
        index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
        described = self._of_patches(axes, len(index)) if self.run.patches else {}
        return pd.DataFrame({name: x.ravel() for name, x in (described | columns).items()}, index).reset_index()

    def _of_patches(self, axes: dict[str, Any], rows: int) -> dict[str, Any]:
        """For a table whose last axis is the node. A row of statistics has the members' mean share of the area."""
        run, nodes, members = self.run, axes["node"], axes.get("member")
        if members is None:
            shares = patches.mean_shares(run, self.scenario)[np.newaxis]
        else:
            shares = patches.member_shares(run, self.scenario, slice(members[0], members[-1] + 1))
        repeats = rows // len(nodes)
        named = {
            name: np.tile(np.array(x, dtype=object), repeats) for name, x in patches.named_parts(run, nodes).items()
        }
        return named | {"area_share": np.repeat(patches.of_outputs(run, nodes, shares), repeats // len(shares), axis=0)}


def _pairs(run: Run, scenario: str | None, minus: str | None) -> Sequence[tuple[int, int | None]]:
    """Each scenario that is exported, and the one that is taken from it."""
    chosen = range(len(run.scenarios) or 1) if scenario is None else select(run, scenario)
    if minus is None:
        return [(index, None) for index in chosen]
    pairs = [(index, reference) for index in chosen if (reference := counterpart(run, index, minus)) != index]
    if not pairs:
        raise InputError(f'--minus "{minus}" would take each scenario from itself. Name settings that they lack.')
    return pairs


def _summary(part: _Part, asked: _Statistics, errors: bool, folder: Path | None) -> dict[str, Floats]:
    blocks = (state for _, state in part.blocks())
    summary = summarise(
        blocks,
        (part.run.members, len(part.run.time), len(part.nodes)),
        asked.quantiles,
        asked.below,
        folder,
        asked.above,
    )
    if errors:
        count = part.members
        for name in [name for name in summary if name.startswith("p_")]:
            summary |= _with_error(name, probability(np.rint(summary.pop(name) * count), count))
        summary["mean_se"] = summary["sd"] / np.sqrt(count if count > 1 else np.nan)
    return summary


def _with_error(name: str, chance: Probability) -> dict[str, Floats]:
    return {name: chance.p, f"{name}_se": chance.se, f"{name}_low": chance.low, f"{name}_high": chance.high}


def _risk_table(part: _Part, asked: _Statistics) -> pd.DataFrame:
    run = part.run
    risk = assess((state for _, state in part.blocks()), run.time, len(part.nodes), asked.below, asked.above)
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
        mortal = can_go_extinct(run._job.scenarios[part.scenario].experiment.ecosystem, part.nodes)
        columns |= {name: np.where(mortal, x, np.nan) for name, x in _with_error("p_extinct", risk.extinct).items()}
    elif not thresholds:
        raise InputError("A difference cannot go extinct, so --risk-table with --minus needs --below or --above.")
    shape = len(thresholds) or 1, len(part.nodes)
    columns = {name: np.broadcast_to(values, shape).T for name, values in columns.items()}
    return part.table({"node": np.repeat(part.nodes, shape[0]).tolist()}, columns)


def _member_tables(part: _Part, only: int | None, survey: Survey | None) -> Iterator[pd.DataFrame]:
    run = part.run
    step = max(1, 200_000 // (len(run.time) * len(part.nodes)))
    for members, state in part.blocks():
        start = members.start
        if only is not None:
            state, start = state[start + np.arange(len(state)) == only], only
        for first in range(0, len(state), step):
            chunk = state[first : first + step]
            axes = {"member": start + first + np.arange(len(chunk)), "time": run.time, "node": part.nodes}
            if survey is None:
                yield part.table(axes, {"value": chunk})
            else:
                seen = survey(chunk, start + first, part.labels.get("scenario", ""))
                yield part.table(axes, {"value": seen, "true_value": chunk})


def _write_netcdf(
    parts: list[_Part], summaries: list[dict[str, Floats]], counted: bool, target: Path, force: bool
) -> int:
    first, run = parts[0], parts[0].run
    subject = {"state": "state", "relative": "share of the baseline", "absolute": "amount"}[first.units]
    subject = subject if first.reference is None else f"paired difference in the {subject}"
    variables = {
        name: (
            ["scenario", "time", "node"],
            [summary[name] for summary in summaries],
            describe_statistic(name, subject),
        )
        for name in summaries[0]
    }
    labels = {name: [part.labels[name] for part in parts] for name in first.labels}
    made = {"export_command": invocation().command_line(), "export_software": layout.software()}
    axes = {"time": run.time, "node": first.nodes}
    failed = np.array([part.failed for part in parts], dtype=np.int32)
    data = dataset(run, variables, axes, labels, first.units, failed=np.int32(failed.sum()), **made)
    if run.patches:
        data = with_shares(data, run.patches, np.array([[patches.mean_shares(run, part.scenario)] for part in parts]))
    if counted:
        data["failed"] = "scenario", failed, {"long_name": "members that failed, and are in no statistic"}
    with replacing(target, force) as scratch:
        write_netcdf(data if run.scenarios else data.squeeze("scenario"), scratch)
    return len(parts) * len(run.time) * len(first.nodes)
