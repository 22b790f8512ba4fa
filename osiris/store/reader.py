"""A finished run."""

import copy
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import h5py
import numpy as np

from osiris import _limits
from osiris._errors import InputError, choose, warn
from osiris._files import PathLike, protect_input
from osiris._progress import through
from osiris._scratch import BLOCK_BYTES
from osiris.ensemble.burn_in import Rejections
from osiris.ensemble.doubts.wording import recall
from osiris.ensemble.job import Job
from osiris.ensemble.simulator import Solver, Status
from osiris.equations.system import UNITS, output_scales
from osiris.equations.timeline import Floats
from osiris.results import RunResult
from osiris.results.base import Stored
from osiris.results.display import HEAD, as_html
from osiris.store import checksums, layout, netcdf, patches, structure
from osiris.store.arrays import LARGE, UNREADABLE, StoredArrays, naming_damage

if TYPE_CHECKING:
    import pandas
    import xarray

_CHECKED_AT_ONCE = 10**9
F = TypeVar("F", bound=Callable[..., Any])


class Run(Stored):
    """The result of `run` or `open_run`. In a sweep, every array has the scenario as a first axis more.

    Attributes:
        path: The file, or None for a run that is held in memory.
        time: The saved times, in years.
        nodes: The names along the last axis of `state`. With patches: the totals, and then each as NODE@PATCH.
        parameter_paths: The paths along the last axis of `parameters`.
        scenarios: The labels of a sweep's scenarios; empty for a plain run.
        state: (member, time, node). A file's is read when first used, or mapped into memory if it is over 200 MiB.
        parameters: (member, parameter), the draws of the uncertain numbers.
        status: (member), 0 for success, and 3 for a member that a burn-in rejected.
        settled: (member, node), each group over its balance after a burn-in, which `state` is relative to; or None.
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
            return variable[()]

        self.path, self.command, self._variables, self._inputs = path, command, variables, read("inputs")
        self.time: Floats = read("time")
        self.nodes: list[str] = list(read("node"))
        self.parameter_paths: list[str] = list(read("parameter"))
        self.scenarios: list[str] = list(read("scenario")) if "scenario" in variables else []
        self._stored = StoredArrays(path, variables) if path and isinstance(variables, h5py.File) else None
        if not self._stored:
            self.state, self.parameters = read("state"), read("parameters")
        if "settled" not in variables or not self._stored:
            self.settled: Floats | None = variables.get("settled")
        self._settles = "settled" in variables
        self._shape: tuple[int, ...] = variables["state"].shape
        self.status, self.solver = read("status"), read("solver")
        self._stored_as: Sequence[int] = range(len(self.scenarios))
        attributes = variables.attrs if isinstance(variables, h5py.File) else {"software": layout.software()}
        self._software = attributes.get("software")
        self.notes = [note for note in str(attributes.get("notes", "")).split("\n") if note]
        if job:
            self._job = job

    # Hidden from type checkers, which would otherwise take any name for an attribute.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            return self._stored.whole(name) if name in LARGE else object.__getattribute__(self, name)

        def __dir__(self) -> list[str]:
            return [*{*super().__dir__(), *LARGE}]

    @cached_property
    def _job(self) -> Job:
        with naming_damage(self.path or Path()):
            try:
                return Job.from_text(self._inputs, str(self.path))
            except (json.JSONDecodeError, KeyError):
                raise structure.Damage("its inputs cannot be read") from None

    @property
    def _fingerprint(self) -> str:
        return layout.fingerprint(self._inputs, str(self._software))

    @cached_property
    def _scenario_columns(self) -> dict[str, list[Any]]:
        return netcdf.scenario_columns(self._job)

    @property
    def members(self) -> int:
        """How many there are, in each scenario."""
        return self.status.shape[-1]

    @property
    def patches(self) -> list[str]:
        """The names of the ecosystem's patches, if it has any."""
        return list(self._job.scenarios[0].experiment.ecosystem.patches or ())

    def __repr__(self) -> str:
        count = len(self.patches) if "@" in self.nodes[-1] else 0
        nodes = f"{len(self.nodes) // (1 + count)} nodes" + f" in {count} patches" * bool(count)
        return f"<Run {self.path or 'in memory'}: {self.members} members of {nodes}>"

    def _repr_html_(self) -> str:
        size = math.prod(self._shape)
        state = self._read("state", 0, slice(0, HEAD)) if math.prod(self._shape[-3:]) >= HEAD else self.state
        head = self._long_form(state.flat[:HEAD]).to_dict("records")
        return as_html("Run", self.to_dict(), RunResult._meanings(), head, size)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the file, as the end of a `with` block does. Its arrays can still be used."""
        if self._stored:
            self._stored.close(keep=True)

    def _release(self) -> None:
        """Close a run that is of no further use."""
        if self._stored:
            self._stored.close(keep=False)

    def to_dict(self) -> RunResult:
        """A summary: what `--json` prints."""
        summary: dict[str, Any] = {
            "command": self.command,
            "notes": self.notes,
            "output": str(self.path) if self.path else None,
            "members": self.members,
            "failed": self._failed,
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
        if self._settles:
            summary |= {"kept": int((self.status == Status.SUCCESS).sum()), **self._rejected}
            summary |= {"rejected_by": self._rejections().causes()}
        return RunResult(summary)

    @property
    def _failed(self) -> int:
        return int(np.isin(self.status, (Status.FAILED, Status.FORBIDDEN_DRAW)).sum())

    @property
    def _rejected(self) -> dict[str, int]:
        """The key that a result has if its run had a burn-in."""
        return {"rejected": int((self.status == Status.REJECTED).sum())} if self._settles else {}

    def _rejected_in(self, scenario: int) -> dict[str, int]:
        rejected = int((self.status.reshape(-1, self.members)[scenario] == Status.REJECTED).sum())
        return dict.fromkeys(self._rejected, rejected)

    def _failed_in(self, scenario: int) -> int:
        return int(
            np.isin(self.status.reshape(-1, self.members)[scenario], (Status.FAILED, Status.FORBIDDEN_DRAW)).sum()
        )

    def _rejections(self) -> Rejections:
        rejections = Rejections(self.nodes, self._job.scenarios[0].experiment.ecosystem)
        step = max(1, BLOCK_BYTES // (8 * len(self.nodes)))
        for scenario in range(len(self.scenarios) or 1):
            for first in range(0, self.members, step):
                shares, at = self._read("settled", scenario, slice(first, first + step)), rejections.members
                rejections.see(range(at, at + len(shares)), shares)
        return rejections

    def _check_kept(self) -> None:
        """Refuse a run of which the burn-in has left nothing."""
        if (self.status == Status.REJECTED).all():
            [doubt] = self._rejections().doubts()
            raise InputError(f"{self.path or 'The run'}: in the burn-in, {doubt.gist}. {doubt.rest}")

    def to_xarray(self) -> "xarray.Dataset":
        """With units and provenance. Each setting that a sweep varies is a coordinate along `scenario`.

        With patches, `state` holds the totals, and `state_by_patch` has the axis `patch`, with its `area_share`.
        """
        variables = {
            name: (layout.axes_of(self._job, name), getattr(self, name), {"long_name": variable.meaning})
            for name, variable in layout.variables(self._job).items()
        }
        data = netcdf.dataset(self, variables, layout.coordinates(self._job), self._scenario_columns, "state")
        if not self.patches:
            return data
        return netcdf.with_shares(data, self.patches, self._member_shares)

    @cached_property
    def _member_shares(self) -> Floats:
        """(scenario, member, patch)"""
        return np.array([patches.member_shares(self, index) for index in range(len(self.scenarios) or 1)])

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row for each scenario, member, time and node, as `export` writes with `each_member`."""
        # While the table is made, each column is there twice.
        size = math.prod(self._shape)
        needed = 2 * 8 * size * (4 + len(self._scenario_columns) + 3 * bool(self.patches))
        if needed > _limits.MEMORY_RUN_BYTES:
            raise InputError(
                f"{self.path or 'The run'}: its {size:,} rows need {needed / 2**30:.1f} GB of memory. "
                "Select a part from to_xarray(), or write them to a file with export(each_member=True)."
            )
        return self._long_form(self.state.flat[:])

    def _long_form(self, first_values: Floats) -> "pandas.DataFrame":
        import pandas

        def column(values: Any, index: Any) -> Any:
            return (pandas.Categorical(values) if isinstance(values[0], str) else np.array(values))[index]

        *scenario, member, time, node = np.unravel_index(np.arange(len(first_values)), self._shape)
        columns = {name: column(values, scenario[0]) for name, values in self._scenario_columns.items()}
        columns |= {"member": member, "time": self.time[time], "node": column(self.nodes, node)}
        if self.patches:
            columns |= {name: column(values, node) for name, values in patches.named_parts(self, self.nodes).items()}
            shares = patches.of_outputs(self, self.nodes, self._member_shares[:, : member.max() + 1])
            columns["area_share"] = shares[scenario[0] if scenario else 0, member, node]
        return pandas.DataFrame(columns | {"value": first_values})

    def _warn_of_failures(self, reason: str = "") -> None:
        recall(self.notes, str(self.path or "The run"))
        causes = {
            Status.FAILED: f"could not be integrated. {reason}",
            Status.FORBIDDEN_DRAW: "drew numbers in a forbidden order, such as saturation below compensation"
            + ", or shares that add up to more than the whole area" * bool(self.patches)
            + ".",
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
        stored_as = self._stored_as[scenario] if self.scenarios else 0
        if self._stored:
            return self._stored.part(name, stored_as, members)
        return self._variables[name][(stored_as, members) if self.scenarios else members]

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
        for first in through(range(0, self.members, step), -(-self.members // step), "Reading the members"):
            members = slice(first, min(first + step, self.members))
            state = self._read("state", scenario, members)
            if units != "state":
                drawn = experiment.with_values(self._draws(scenario, members))
                state = state * output_scales(drawn.ecosystem, units == "absolute")[:, np.newaxis]
            if units == "absolute" and self._settles:
                state *= self._read("settled", scenario, members)[:, np.newaxis]
            yield members, state


def open_run(path: PathLike | Run) -> Run:
    """Open the file of a finished run, and refuse it if it is damaged. A `Run` is returned as it is.

    The members of a file of more than 1 GB are checked as they are used.
    """
    if isinstance(path, Run):
        if path._stored:
            protect_input(path._stored.place)
        return path
    protect_input(path)
    return _open(Path(path).expanduser(), just_written=False)


def open_written(path: Path) -> Run:
    """The members have only now been given their checksums, or been held against them, so they are not read."""
    return _open(path, just_written=True)


def _open(path: Path, just_written: bool) -> Run:
    if not path.is_file():
        if Path(f"{path}.partial").exists():
            raise InputError(f"{path}: this run is not finished. If it was interrupted, repeat it with --resume.")
        raise InputError(f"{path}: there is no such file. Give the output of `osiris run`.")
    with ExitStack() as on_failure, naming_damage(path):
        try:
            structure.check(path)
            file = on_failure.enter_context(h5py.File(path, "r"))
            version = int(np.ravel(file.attrs["osiris_format"])[0])
            if version > layout.FORMAT:
                raise InputError(
                    f"{path}: its format is {version}, and this OSIRIS reads up to {layout.FORMAT}. Upgrade."
                )
            checksums.check_description(file)
            run = Run(path, file, str(file.attrs["command"]))
            on_failure.callback(run._release)
            _check_members(run, just_written)
        except (PermissionError, InputError):
            raise
        except BlockingIOError:
            raise InputError(f"{path}: another program has this file open for writing. Close it there.") from None
        except UNREADABLE:
            raise InputError(
                f"{path}: this is not a whole OSIRIS run: it is damaged, or another kind of file. "
                "Give the output of `osiris run`."
            ) from None
        on_failure.pop_all()
    return run


def _check_members(run: Run, just_written: bool) -> None:
    assert run.path and run._stored
    if pending := int((run.status == Status.PENDING).sum()):
        if run.path.suffix != ".partial":
            raise structure.Damage(f"{pending:,} members are missing, as in a partial run")
        raise InputError(f"{run.path}: this run is partial: {pending:,} members are missing. Finish it with --resume.")
    if just_written:
        run._stored.trust()
    run._stored.check(
        "status", "solver", *(name for name, size in run._stored.bytes.items() if size <= _CHECKED_AT_ONCE)
    )


@contextmanager
def opened(source: PathLike | Run) -> Iterator[Run]:
    """A file that is opened here is closed again."""
    run = open_run(source)
    try:
        yield run
    finally:
        if run is not source:
            run._release()


def given_a_run(function: F) -> F:
    """For a function whose first argument is `run`: a path is opened for it, and closed when it returns."""

    @wraps(function)
    def with_it_open(run: PathLike | Run, *arguments: Any, **keywords: Any) -> Any:
        with opened(run) as stored:
            return function(stored, *arguments, **keywords)

    return cast(F, with_it_open)
