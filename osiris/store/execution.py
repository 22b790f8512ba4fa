"""Running a job into a file, or into memory."""

import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from osiris import _limits
from osiris._errors import NOTES, InputError, warn
from osiris._files import PathLike, check_output
from osiris._progress import progress_bar
from osiris.ensemble.doubts.wording import among, give
from osiris.ensemble.job import Job
from osiris.ensemble.pool import Pool
from osiris.ensemble.runner import Piece, Stored, pieces
from osiris.ensemble.simulator import Solver, checked_system
from osiris.equations.timeline import quiet_timeline
from osiris.store import layout
from osiris.store.reader import Run, open_written
from osiris.store.writer import Writer, check_room, columns_of, difference, partial_path, sole_writer


def execute(
    job: Job, output: PathLike | None, pool: Pool, command: str = "", *, resume: bool = False, force: bool = False
) -> Run:
    """Run every member. `command` is recorded."""
    # Whatever is wrong with the input must come to light before a file is made.
    for scenario in job.scenarios:
        checked_system(scenario.experiment)
        quiet_timeline(scenario.experiment)
    reasons: list[str] = []

    def fill(pending: Any, write: Callable[[Piece], None], stored: Stored | None) -> None:
        shown = pool.progress and pending.size > 1
        with closing(pieces(job, pending, pool, stored)) as stream, ExitStack() as display:
            bar = None
            for piece in stream:
                # The bar waits for the first piece, so that it does not run into a notice of compiling.
                if bar is None:
                    bar = display.enter_context(progress_bar(pending.size, "members", shown, int((~pending).sum())))
                write(piece)
                bar.update(len(piece.members))
                if piece.batch.reason and not reasons:
                    reasons.append(piece.batch.reason)

    if output is None:
        run = _into_memory(job, command, fill)
    else:
        run = _into_file(job, check_output(output, force or resume), command, fill, resume, force)
    if job.settings.engine == "fast" and (handed := int((run.solver == Solver.SOLVE_IVP).sum())):
        warn(f"The fast engine could not finish {handed:,} member(s), which solve_ivp then did.")
    # A run that was finished already has them only in its file.
    for doubt in among(run.notes):
        give(*doubt)
    run._warn_of_failures(*reasons)
    return run


Fill = Callable[[Any, Callable[[Piece], None], Stored | None], None]


def _into_memory(job: Job, command: str, fill: Fill) -> Run:
    if (size := layout.size_in_bytes(job)) > _limits.MEMORY_RUN_BYTES:
        raise InputError(
            f"The run would take {size / 1e9:,.1f} GB, too much to hold in memory. Give it an output file."
        )
    arrays = {name: np.empty(shape, layout.VARIABLES[name].dtype) for name, shape in layout.shapes(job).items()}

    def write(piece: Piece) -> None:
        for name, values in columns_of(piece, arrays).items():
            scenario = arrays[name][piece.scenario] if job.swept else arrays[name]
            scenario[piece.members.start : piece.members.stop] = values

    fill(np.ones((len(job.scenarios), job.settings.members), dtype=bool), write, None)
    run = Run(None, arrays | layout.coordinates(job) | {"inputs": job.text}, command, job)
    run.notes = list(NOTES.get([]))
    return run


def _into_file(job: Job, given: Path, command: str, fill: Fill, resume: bool, force: bool) -> Run:
    path = given.resolve() if given.is_symlink() else given
    if resume and path.exists() and not partial_path(path).exists():
        reason = difference(path, job)
        if reason is None:
            return open_written(path)
        if not force:
            raise InputError(f"{path}: this file exists, and {reason}. Give another name, or pass --force.")
    check_output(path, force)
    check_room(path, job, resume)
    path.parent.mkdir(parents=True, exist_ok=True)
    with sole_writer(path):
        check_output(path, force)
        with closing(Writer(path, job, command, resume, force)) as writer:
            try:
                fill(writer.pending, writer.write, writer.finished)
                writer.finish()
            except (OSError, KeyboardInterrupt) as error:
                note = f"The finished members are kept in {partial_path(path)}. Repeat the command with --resume."
                error.add_note(note)
                if isinstance(error, KeyboardInterrupt):
                    print(f"Interrupted. {note}", file=sys.stderr)
                raise
        run = open_written(path)
    run._job = job
    return run
