"""The members of a job, as a stream of finished pieces."""

from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris.ensemble.hypercube import Quantiles, stream_keys
from osiris.ensemble.job import Job
from osiris.ensemble.members import Ensemble
from osiris.ensemble.pool import Pool
from osiris.ensemble.simulator import Batch
from osiris.equations.timeline import Floats


class Piece(NamedTuple):
    scenario: int
    members: range
    parameters: Floats
    """(member, path), over all the job's paths."""
    batch: Batch


def _tasks(job: Job, ensemble: Ensemble, scenario: int, waiting: NDArray[np.bool_]) -> Iterator[Callable[[], Piece]]:
    experiment, column = job.scenarios[scenario].experiment, {path: index for index, path in enumerate(job.paths)}
    simulator, quantiles = ensemble.simulator(experiment, job.times), Quantiles(experiment.uncertain)
    fixed = np.array([experiment.numbers.get(path, np.nan) for path in job.paths], dtype=float)
    drawn, keys = [column[path] for path in experiment.uncertain], stream_keys(experiment.uncertain)

    def run(members: range, shares: Floats) -> Piece:
        values, parameters = quantiles(shares), np.repeat(fixed[:, np.newaxis], len(members), axis=1)
        parameters[drawn] = values
        return Piece(scenario, members, parameters.T.copy(), simulator(values, members))

    edges = np.flatnonzero(np.diff(waiting, prepend=False, append=False)).tolist()
    cube = ensemble.hypercube(job.stream_keys)
    for first, last in zip(edges[::2], edges[1::2], strict=True):
        for members in ensemble.batches(range(first, last), simulator.batch_size):
            yield partial(run, members, cube.shares(keys, members))


def pieces(job: Job, pending: NDArray[np.bool_], pool: Pool) -> Generator[Piece, None, None]:
    """Run the members that are `pending` (scenario, member)."""
    with Ensemble(job.settings, pool) as ensemble:
        scenarios = np.flatnonzero(pending.any(axis=1)).tolist()
        tasks = (task for scenario in scenarios for task in _tasks(job, ensemble, scenario, pending[scenario]))
        # Enough is under way that the threads need not wait while the writer waits for the disk.
        yield from ensemble.pool.map(lambda task: task(), tasks, spare=12)
