"""A finished run."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import h5py
import numpy as np

from osiris import _limits
from osiris._errors import InputError, choose, warn
from osiris._files import PathLike
from osiris._scratch import BLOCK_BYTES
from osiris.ensemble.job import Job
from osiris.ensemble.simulator import Solver, Status
from osiris.equations.system import output_scales
from osiris.equations.timeline import Floats
from osiris.results import RunResult
from osiris.results.base import Stored
from osiris.results.display import HEAD, as_html
from osiris.store import layout, netcdf

if TYPE_CHECKING:
    import pandas
    import xarray

UNITS = ("state", "relative", "absolute")


class Run(Stored):
    """The result of `run` or `open_run`. In a sweep, every array has the scenario as a first axis more.

    Attributes:
        path: The file, or None for a run that is held in memory.
        time: The saved times, in years.
        nodes: The names along the last axis of `state`.
        parameter_paths: The paths along the last axis of `parameters`.
        scenarios: The labels of a sweep's scenarios; empty for a plain run.
        state: (member, time, node). A file's is mapped into memory, and read only as it is used.
        parameters: (member, parameter), the draws of the uncertain numbers.
        status: (member), 0 for success.
        solver: (member), 1 or 2 for the fast engine's explicit or stiff method, and 3 for `solve_ivp`.
        command: The command that made the run.
        notes: The warnings that were given as it was made.
    """

    def __init__(self, path: Path | None, variables: Mapping[str, Any], command: str, job: Job | None = None) -> None:
        def read(name: str) -> Any:
            variable = variables[name]
            if not isinstance(variable, h5py.Dataset):
                return variable
            if h5py.check_string_dtype(variable.dtype):
                return variable.asstr()[()]
            offset = variable.id.get_offset()
            if path and offset and name in ("state", "parameters"):
                return np.asarray(np.memmap(path, variable.dtype, "r", offset, variable.shape))
            return variable[()]

        self.path, self.command, self._variables, self._inputs = path, command, variables, read("inputs")
        self.time: Floats = read("time")
        self.nodes: list[str] = list(read("node"))
        self.parameter_paths: list[str] = list(read("parameter"))
        self.scenarios: list[str] = list(read("scenario")) if "scenario" in variables else []
        self.state, self.parameters = read("state"), read("parameters")
        self.status, self.solver = read("status"), read("solver")
        self._stored_as: Sequence[int] = range(len(self.scenarios))
        attributes = variables.attrs if isinstance(variables, h5py.File) else {"software": layout.software()}
        self._software = attributes.get("software")
        self.notes = [note for note in str(attributes.get("notes", "")).split("\n") if note]
        if job:
            self._job = job

    @cached_property
    def _job(self) -> Job:
        return Job.from_text(self._inputs, str(self.path))

    @cached_property
    def _scenario_columns(self) -> dict[str, list[Any]]:
        return netcdf.scenario_columns(self._job)

    @property
    def members(self) -> int:
        """How many there are, in each scenario."""
        return self.status.shape[-1]

    def __repr__(self) -> str:
        return f"<Run {self.path or 'in memory'}: {self.members} members of {len(self.nodes)} nodes>"

    def _repr_html_(self) -> str:
        head = self._long_form(min(HEAD, self.state.size)).to_dict("records")
        return as_html("Run", self.to_dict(), RunResult._meanings(), head, self.state.size)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the file, as the end of a `with` block does."""
        if isinstance(self._variables, h5py.File):
            self._variables.close()

    def to_dict(self) -> RunResult:
        """A summary: what `--json` prints."""
        summary = {
            "command": self.command,
            "notes": self.notes,
            "output": str(self.path) if self.path else None,
            "members": self.members,
            "failed": int((self.status != Status.SUCCESS).sum()),
            "fallback": int((self.solver == Solver.SOLVE_IVP).sum()) if self._job.settings.engine == "fast" else 0,
            "engine": self._job.settings.engine,
            "seed": self._job.settings.seed,
            "start": float(self.time[0]),
            "end": float(self.time[-1]),
            "times": len(self.time),
            "nodes": self.nodes,
            "parameters": len(self.parameter_paths),
            "scenarios": self.scenarios,
        }
        return RunResult(summary)

    def to_xarray(self) -> "xarray.Dataset":
        """With units and provenance. Each setting that a sweep varies is a coordinate along `scenario`."""
        variables = {
            name: (layout.axes_of(self._job, name), getattr(self, name), {"long_name": variable.meaning})
            for name, variable in layout.VARIABLES.items()
        }
        return netcdf.dataset(self, variables, layout.coordinates(self._job), self._scenario_columns, "state")

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row for each scenario, member, time and node, as `export` writes with `each_member`."""
        # While the table is made, each column is there twice.
        needed = 2 * 8 * self.state.size * (4 + len(self._scenario_columns))
        if needed > _limits.MEMORY_RUN_BYTES:
            raise InputError(
                f"{self.path or 'The run'}: its {self.state.size:,} rows need {needed / 2**30:.1f} GB of memory. "
                "Select a part from to_xarray(), or write them to a file with export(each_member=True)."
            )
        return self._long_form(self.state.size)

    def _long_form(self, rows: int) -> "pandas.DataFrame":
        import pandas

        def column(values: Any, index: Any) -> Any:
            return (pandas.Categorical(values) if isinstance(values[0], str) else np.array(values))[index]

        *scenario, member, time, node = np.unravel_index(np.arange(rows), self.state.shape)
        columns = {name: column(values, scenario[0]) for name, values in self._scenario_columns.items()}
        columns |= {"member": member, "time": self.time[time], "node": column(self.nodes, node)}
        return pandas.DataFrame(columns | {"value": self.state.flat[:rows]})

    def _warn_of_failures(self, reason: str = "") -> None:
        causes = {
            Status.FAILED: f"could not be integrated. {reason}",
            Status.FORBIDDEN_DRAW: "drew numbers in a forbidden order, such as saturation below compensation.",
        }
        for code, cause in causes.items():
            if count := int((self.status == code).sum()):
                warn(
                    f"{count:,} of {self.status.size:,} members {cause.strip()} They failed with status {code}, "
                    "and no summary includes them."
                )

    def _succeeded(self, scenario: int = 0) -> Any:
        return self.status.reshape(-1, self.members)[scenario] == Status.SUCCESS

    def _only(self, chosen: Sequence[int]) -> "Run":
        """A sweep's `chosen` scenarios, for analyses, which read its large arrays only through `_read`."""
        part, scenarios = copy.copy(self), tuple(self._job.scenarios[index] for index in chosen)
        part._job, part.scenarios = replace(self._job, scenarios=scenarios), [item.label for item in scenarios]
        part.status, part.solver, part._stored_as = self.status[chosen], self.solver[chosen], chosen
        return part

    def _read(self, name: str, scenario: int, members: slice) -> Floats:
        return self._variables[name][(self._stored_as[scenario], members) if self.scenarios else members]

    def _draws(self, scenario: int, members: slice) -> dict[str, Floats]:
        """Some members' values of each number that is uncertain in a scenario."""
        stored = dict(zip(self.parameter_paths, self._read("parameters", scenario, members).T, strict=True))
        return {path: stored[path] for path in self._job.scenarios[scenario].experiment.uncertain}

    def _blocks(self, scenario: int = 0, units: str = "state") -> Iterator[tuple[slice, Floats]]:
        """All members, some at a time: their indices, and their states (member, time, node), NaN if failed.

        They are read rather than mapped, so that what has been passed does not stay in memory.
        """
        choose("units", units, UNITS)
        experiment = self._job.scenarios[scenario].experiment
        step = max(1, BLOCK_BYTES // (8 * (len(self.time) * len(self.nodes) + len(self.parameter_paths))))
        for first in range(0, self.members, step):
            members = slice(first, min(first + step, self.members))
            state = self._read("state", scenario, members)
            if units != "state":
                drawn = experiment.with_values(self._draws(scenario, members))
                state = state * output_scales(drawn.ecosystem, units == "absolute")[:, np.newaxis]
            yield members, state


def open_run(path: PathLike | Run) -> Run:
    """Open the file of a finished run. A `Run` is returned as it is."""
    if isinstance(path, Run):
        return path
    path = Path(path).expanduser()
    if not path.is_file():
        if Path(f"{path}.partial").exists():
            raise InputError(f"{path}: this run is not finished. If it was interrupted, repeat it with --resume.")
        raise InputError(f"{path}: there is no such file. Give the output of `osiris run`.")
    try:
        file = h5py.File(path, "r")
        version = int(np.ravel(file.attrs["osiris_format"])[0])
        if version > layout.FORMAT:
            raise InputError(f"{path}: its format is {version}, and this OSIRIS reads up to {layout.FORMAT}. Upgrade.")
        run = Run(path, file, str(file.attrs["command"]))
    except PermissionError:
        raise
    except BlockingIOError:
        raise InputError(f"{path}: another program has this file open for writing. Close it there.") from None
    except (OSError, KeyError):
        raise InputError(f"{path}: this is not a whole OSIRIS run. Give the output of `osiris run`.") from None
    if pending := int((run.status == Status.PENDING).sum()):
        run.close()
        raise InputError(f"{path}: this run is partial: {pending:,} members are missing. Finish it with --resume.")
    return run


@contextmanager
def opened(source: PathLike | Run) -> Iterator[Run]:
    """A file that is opened here is closed again."""
    run = open_run(source)
    try:
        yield run
    finally:
        if run is not source:
            run.close()
