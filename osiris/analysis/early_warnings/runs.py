"""The warnings of a stored run, scored against a steady one that is given or made."""

import tempfile
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from osiris._errors import InputError, choose, suggest, warn
from osiris._files import PathLike
from osiris._tables import write_table
from osiris.analysis.early_warnings.control import steady_job
from osiris.analysis.early_warnings.generalised import ESTIMATED
from osiris.analysis.early_warnings.indicators import Rolling
from osiris.analysis.early_warnings.members import TRUE, Block, Members
from osiris.analysis.early_warnings.scores import FEWEST_MEMBERS
from osiris.analysis.early_warnings.spectra import critical_value
from osiris.analysis.early_warnings.whole_run import Medians, WholeRun
from osiris.analysis.scenarios import select
from osiris.ensemble.pool import Pool
from osiris.equations.timeline import Floats, is_noisy
from osiris.schema.patches import split
from osiris.schema.structure import Structure
from osiris.store.execution import execute
from osiris.store.reader import Run, opened


class Runs:
    """A run and its steady counterpart, seen in the same way, and closed with `stack`."""

    def __init__(
        self,
        stack: ExitStack,
        source: PathLike | Run,
        column: str | None,
        structure: Structure | None,
        start: float | None,
        pool: Pool,
    ) -> None:
        self._stack, self._structure, self._pool = stack, structure, pool
        self._start = -np.inf if start is None else start
        self._run = run = self._open(source)
        patches = run._job.scenarios[0].experiment.ecosystem.patches
        totals = [name for name in run.nodes if not split(name, patches)[1]]
        if column is None and len(totals) > 1:
            raise InputError(f"{run.path or 'The run'}: name the node to watch with --node. {suggest('', totals)}")
        self._column = column or run.nodes[0]

    def _open(self, source: PathLike | Run) -> Run:
        run = self._stack.enter_context(opened(source))
        run._warn_of_failures()
        return run

    def _members(self, run: Run, scenario: int, end: float = np.inf) -> Members:
        choose(f"node in {run.path or 'the run'} called", self._column, run.nodes)
        members = Members(run, scenario, self._column, self._structure, (self._start, end), self._pool)
        return self._stack.enter_context(closing(members))

    def _steady(self, given: PathLike | Run | None, scenario: int) -> tuple[Run, int]:
        run = self._run
        if given is None:
            path = Path(self._stack.enter_context(tempfile.TemporaryDirectory())) / "steady.h5"
            steady = execute(steady_job(run._job, scenario), path, self._pool)
            return self._stack.enter_context(steady), 0
        if isinstance(given, str) and given in run.scenarios:
            return run, run.scenarios.index(given)
        other = self._open(given)
        if other.scenarios or (other._job.every, other.time[0]) != (run._job.every, run.time[0]):
            raise InputError(
                f"{other.path or '--steady'}: the steady run must be no sweep, and be saved as the other is, "
                f"every {run._job.every:g} years from {run.time[0]:g}. Run it again."
            )
        return other, 0

    def analyse(
        self,
        label: str | None,
        steady: PathLike | Run | None,
        rolling: Rolling,
        transition: float | None,
        output: PathLike | None,
        force: bool,
    ) -> dict[str, Any]:
        run, structure = self._run, self._structure
        scenario, *others = range(len(run.scenarios) or 1) if label is None else select(run, label)
        if others:
            fitting = [run.scenarios[index] for index in (scenario, *others)]
            raise InputError(f"{run.path}: this is a sweep. Pick one --scenario. {suggest('', fitting)}")
        control = None if steady is None else self._steady(steady, scenario)
        members = self._members(run, scenario)
        if not is_noisy(members.experiment):
            warn("This run has no noise, so its variance, autocorrelation and skewness show only its drift.")
        whole = WholeRun(members, rolling, transition)
        if not whole.scored.any():
            warn("No member tips, so nothing is scored. If the run has a transition, give its time as --transition.")
        elif control or run.members >= FEWEST_MEMBERS:
            end = members.time[whole.lengths[whole.scored].max() - 1]
            whole.compare_with(self._members(*(control or self._steady(None, scenario)), end))
        elif run.members > 1:
            warn(f"Scores need a run of {FEWEST_MEMBERS} members or more, or a --steady run of so many.")

        medians = Medians(len(members.time), int(members.sound.sum()))
        blocks = medians.passing(whole.blocks())
        if output is None:
            deque(blocks, maxlen=0)
        else:
            write_table(_tables(blocks, members.time), output, force)
        periods = {ESTIMATED: structure.time_step} if structure else {}
        periods |= {TRUE: members.truth.period} if members.truth else {}
        comparable = len(periods) == 2 and periods[ESTIMATED] == periods[TRUE]
        return {
            "source": run.path and str(run.path),
            "column": self._column,
            "structure": structure and structure.name,
            "window": int(whole.rolling.window),
            "detrend": rolling.detrend,
            "seed": run._job.settings.seed,
            "members": run.members,
            "failed": run._failed_in(members._scenario),
            **run._rejected_in(members._scenario),
            "tipped": int(whole.tipped.sum()),
            "steady": whole.steady,
            "transition": whole.transition,
            "kendall_tau": whole.kendall_tau,
            "scores": whole.scores,
            "critical": {name: critical_value(period) for name, period in periods.items()},
            "eigenvalue_error": whole.eigenvalue_error if comparable else None,
            "time": members.time,
            **medians.finish(),
            **({"ill_conditioned": whole.ill_conditioned} if structure else {}),
        }


def _tables(blocks: Iterable[Block], time: Floats) -> Iterator[pd.DataFrame]:
    for members, series, flaw in blocks:
        axes = {"member": np.repeat(members, len(time)), "time": np.tile(time, len(members))}
        columns = series if flaw is None else series | {"ill_conditioned": flaw}
        yield pd.DataFrame(axes | {name: values.T.ravel() for name, values in columns.items()})
