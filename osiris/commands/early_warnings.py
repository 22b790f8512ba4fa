"""`warnings`: early-warning signals, from a table or a run."""

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from osiris._errors import InputError
from osiris._files import PathLike
from osiris._tables import write_table
from osiris.analysis.early_warnings.indicators import Rolling
from osiris.analysis.early_warnings.record import analyse_record
from osiris.analysis.early_warnings.runs import Runs
from osiris.analysis.early_warnings.surrogates import check_surrogates
from osiris.commands._results import Destinations
from osiris.ensemble.simulator import check_members
from osiris.readers.series.monitoring import read_record
from osiris.readers.structures import StructureLike, load_structure
from osiris.schema.problems import validate
from osiris.schema.structure import Structure
from osiris.store.reader import Run

_SURROGATES = 200


def warnings(
    source: PathLike | Run,
    column: str | None = None,
    *,
    structure: StructureLike | None = None,
    memory: float | None = None,
    window: float = 0.5,
    detrend: str | None = None,
    bandwidth: float = 0.2,
    start: float | None = None,
    transition: float | None = None,
    surrogates: int | None = None,
    null: str | None = None,
    seed: int | None = None,
    interpolate: bool = False,
    time: str | None = None,
    ages: bool | None = None,
    where: Mapping[str, str | float] | None = None,
    sheet: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    missing: Sequence[float] | None = None,
    steady: PathLike | Run | None = None,
    scenario: str | None = None,
    workers: int | None = None,
    output: PathLike | None = None,
    plot: PathLike | None = None,
    report: PathLike | None = None,
    force: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Look for signs of a coming transition in a table's column or a run's node. See `osiris warnings --help`.

    The result has the rolling `variance`, `autocorrelation` and `skewness` at each `time`, and their `kendall_tau`.
    A `structure` adds the `estimated_eigenvalue`. A table adds each trend's `p_value`. A run gives medians over its
    members, and adds the `true_eigenvalue` and the `scores` against steady members.
    """
    Destinations(output, plot, report, force, [getattr(item, "path", item) for item in (source, steady, structure)])
    for option, value in {"start": start, "transition": transition}.items():
        if value is not None and not math.isfinite(value):
            raise InputError(f"--{option} must be a time, not {value}.")
    known = _structure(structure, memory)
    column = column or (known.populations[0] if known else None)
    reading: dict[str, Any] = {"time": time, "ages": ages, "where": where or None, "sheet": sheet}
    reading |= {"day_first": day_first, "decimal": decimal, "missing": missing}

    if _is_run(source):
        testing = {"surrogates": surrogates, "null": null, "seed": seed, "interpolate": interpolate or None}
        _refuse_idle(reading | testing, "a table", "a run")
        rolling = Rolling(window, detrend or "trailing", bandwidth)
        with ExitStack() as stack:
            runs = Runs(stack, source, column, known, start, workers, progress)
            result = runs.analyse(scenario, steady, rolling, transition, output, force)
    else:
        assert not isinstance(source, Run)
        _refuse_idle({"steady": steady, "scenario": scenario}, "a run", "a table")
        rolling = Rolling(window, detrend or "gaussian", bandwidth)
        test = (_SURROGATES if surrogates is None else surrogates, null or "ar1", seed or 0)
        check_surrogates(*test[:2])
        check_members(1, test[2])
        needed = [*known.populations, *known._observed] if known else []
        record = read_record(source, list(dict.fromkeys([column, *needed])) if column else [], **reading)
        result = analyse_record(record, str(source), known, rolling, (start, transition), interpolate, test, progress)
        if output is not None:
            series = ("time", "value", "residual", *result["kendall_tau"], *(["ill_conditioned"] if known else []))
            write_table(pd.DataFrame({name: result[name] for name in series}), output, force)

    result = _plain(result)
    if plot is not None or report is not None:
        from osiris.report.analyses.early_warnings import write_warnings

        write_warnings(result, plot, report, force)
    return result


def _structure(source: StructureLike | None, memory: float | None) -> Structure | None:
    if source is None:
        if memory is not None:
            raise InputError("--memory is that of a structure's fits. Add --structure, or leave it out.")
        return None
    structure = load_structure(source)
    return structure if memory is None else validate(Structure, {**dict(structure), "memory": memory}, "--memory")


def _is_run(source: PathLike | Run) -> bool:
    if isinstance(source, Run) or Path(source).suffix.lower() in (".h5", ".hdf5", ".partial"):
        return True
    path = Path(source).expanduser()
    if not (path.is_file() and h5py.is_hdf5(path)):
        return False
    with h5py.File(path, "r") as file:
        return "osiris_format" in file.attrs


def _refuse_idle(options: Mapping[str, object], use: str, given: str) -> None:
    if idle := [f"--{name.replace('_', '-')}" for name, value in options.items() if value is not None]:
        raise InputError(f"{', '.join(idle)}: only for {use}, and this is {given}. Leave out what does not apply.")


def _plain(item: Any) -> Any:
    """As JSON holds it, with None for NaN."""
    if isinstance(item, dict):
        return {key: _plain(value) for key, value in item.items()}
    if isinstance(item, np.ndarray) and item.dtype.kind == "f":
        return np.where(np.isfinite(item), item, None).tolist()  # type: ignore[call-overload]
    if isinstance(item, np.ndarray):
        return item.tolist()
    return None if isinstance(item, float) and not math.isfinite(item) else item
