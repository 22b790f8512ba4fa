"""`repeat`: a run again, from nothing but its file."""

from typing import Unpack

from osiris.commands import _stored as stored, command, shared
from osiris.commands.run import run_job
from osiris.store.reader import Run, opened


class _Options(shared.Workers, shared.Storing): ...


@command()
def repeat(run: stored.StoredRun, output: shared.Store = None, **options: Unpack[_Options]) -> Run:
    """Run again the inputs that are stored in a run."""
    with opened(run) as first:
        return run_job(first._job, output, first.command, options, None)
