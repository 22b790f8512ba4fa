"""`warnings`: early-warning signals, from a table or a run."""

import math
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any, Unpack

import h5py
import numpy as np

from osiris._errors import InputError, check_whole
from osiris._tables import write_table
from osiris.analysis.early_warnings.indicators import Rolling
from osiris.analysis.early_warnings.record import analyse_record
from osiris.analysis.early_warnings.runs import Runs
from osiris.analysis.early_warnings.surrogates import check_surrogates
from osiris.commands import Argument, Former, Option, Output, PathLike, Source, command, shared
from osiris.commands._ensemble import pool_of
from osiris.readers.frames import Frame, TableLike, as_table
from osiris.readers.series.monitoring import read_record
from osiris.readers.structures import StructureLike, load_structure
from osiris.results import WarningsResult
from osiris.schema.problems import validate
from osiris.schema.structure import Structure
from osiris.store.arrays import UNREADABLE
from osiris.store.reader import Run

_SURROGATES = 200


class _Options(shared.Reading, shared.Workers, shared.Outputs): ...


@command()
def warnings(
    source: Annotated[TableLike | Run, Argument("A table of observations, or the file of a finished run.")],
    column: Annotated[str | None, Option("The column or node to watch.", "NAME", flags=("--column", "--node"))] = None,
    *,
    structure: Annotated[
        StructureLike | None, Source("Also estimate eigenvalues, from a structure file or a shipped one.", "FILE")
    ] = None,
    memory: Annotated[float | None, Option("The memory of the structure's fits, in place of its own.")] = None,
    rolling_window: Annotated[float, Option("A share of the record, or a number of values.")] = 0.5,
    window: Annotated[float, Former("rolling_window")] = 0.5,
    detrend: Annotated[
        str | None, Option("gaussian (a table's default), trailing (a run's default), linear, difference or none.")
    ] = None,
    bandwidth: Annotated[float, Option("Of the trend: a share of the record, or a number of values.")] = 0.2,
    start: Annotated[float | None, Option("Leave out what comes before this.", "TIME")] = None,
    transition: Annotated[
        float | None, Option("End the record just before this. In a run it is found.", "TIME")
    ] = None,
    surrogates: Annotated[
        int | None, Option(f"Table: surrogate series for p-values. By default {_SURROGATES}.")
    ] = None,
    null: Annotated[str | None, Option("Table: their kind, ar1 (the default) or phase.")] = None,
    seed: Annotated[int | None, Option("Table: their seed. By default 0.")] = None,
    interpolate: Annotated[bool, Option("Table: put the values at even times.")] = False,
    ages: Annotated[
        bool | None, Option("Table: whether times count backwards, as years BP do.", flags=("--ages/--no-ages",))
    ] = None,
    steady: Annotated[
        PathLike | Run | None,
        Source("Run: members that do not tip. By default the forcing is held still.", "RUN.h5|LABEL"),
    ] = None,
    scenario: Annotated[str | None, Option("Run: the scenario of a sweep.", "SETTINGS")] = None,
    output: Annotated[
        PathLike | None, Output("Write every series, for every member.", "TABLE.csv", kind="table")
    ] = None,
    **options: Unpack[_Options],
) -> WarningsResult:
    """Look for early warnings of a transition, in a table or a run.

    A table adds the p-value of each trend. A run gives medians over its members, and adds the true eigenvalue and
    scores against members that do not tip.
    """
    for option, value in {"start": start, "transition": transition}.items():
        if value is not None and not math.isfinite(value):
            raise InputError(f"--{option} must be a time, not {value}.")
    known = _structure(structure, memory)
    column = column or (known.populations[0] if known else None)
    reading = shared.part(options, shared.Reading)
    reading.update(ages=ages, where=options["where"] or None)

    source = source if isinstance(source, Run) else as_table(source, "source")
    if not isinstance(source, Frame) and _is_run(source):
        testing = {"surrogates": surrogates, "null": null, "seed": seed, "interpolate": interpolate or None}
        _refuse_idle(reading | testing, "a table", "a run")
        rolling = Rolling(rolling_window, detrend or "trailing", bandwidth)
        with ExitStack() as stack:
            runs = Runs(stack, source, column, known, start, stack.enter_context(pool_of(options, output)))
            result = runs.analyse(scenario, steady, rolling, transition, output, options["force"])
    else:
        assert not isinstance(source, Run)
        _refuse_idle({"steady": steady, "scenario": scenario, "scheduler": options["scheduler"]}, "a run", "a table")
        rolling = Rolling(rolling_window, detrend or "gaussian", bandwidth)
        test = (_SURROGATES if surrogates is None else surrogates, null or "ar1", seed or 0)
        check_surrogates(*test[:2])
        check_whole("--seed", test[2], 0)
        needed = [*known.populations, *known._observed] if known else []
        record = read_record(source, list(dict.fromkeys([column, *needed])) if column else [], **reading)
        span = start, transition
        result = analyse_record(record, str(source), known, rolling, span, interpolate, test, options["progress"])
        result["seed"] = int(test[2])
        if output is not None:
            write_table(WarningsResult(result).to_dataframe(), output, options["force"])
    return WarningsResult(_plain(result))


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
    try:
        with h5py.File(path, "r") as file:
            return "osiris_format" in file.attrs
    except UNREADABLE:
        # Opening it as a run says what is wrong with it.
        return True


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
