"""The members of a job, as a stream of finished pieces."""

from collections.abc import Callable, Generator, Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris.ensemble.burn_in import Rejections
from osiris.ensemble.doubts.watch import Watch
from osiris.ensemble.doubts.wording import Doubt, announce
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


Stored = Callable[[int, range], tuple[Floats, NDArray[np.int8], Floats | None]]
"""The states, the statuses and any settled shares of a scenario's members that an earlier attempt finished."""


class _Seen(NamedTuple):
    """What has seen every member of a scenario."""

    watch: Watch
    rejections: Rejections | None


def _tasks(
    job: Job, ensemble: Ensemble, scenario: int, waiting: NDArray[np.bool_], stored: Stored | None
) -> Iterator[Callable[[], Piece | _Seen | None]]:
    """The last gives what by then has seen every member."""
    ensemble.rejections = None
    experiment, column = job.scenarios[scenario].experiment, {path: index for index, path in enumerate(job.paths)}
    simulator, quantiles = ensemble.simulator(experiment, job.times), Quantiles(experiment.uncertain)
    fixed = np.array([experiment.numbers.get(path, np.nan) for path in job.paths], dtype=float)
    drawn, keys = [column[path] for path in experiment.uncertain], stream_keys(experiment.uncertain)

    def run(members: range, shares: Floats) -> Piece:
        values, parameters = quantiles(shares), np.repeat(fixed[:, np.newaxis], len(members), axis=1)
        parameters[drawn] = values
        return Piece(scenario, members, parameters.T.copy(), simulator(values, members))

    def recall(members: range, shares: Floats, state: Floats, status: Any, settled: Floats | None) -> None:
        watch.recall(quantiles(shares), members, state, status)
        if simulator.rejections and settled is not None:
            simulator.rejections.see(members, settled)

    watch, cube = ensemble.watches.pop(), ensemble.hypercube(job.stream_keys)
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(waiting)) + 1).tolist(), len(waiting)]):
        for members in ensemble.batches(range(first, last), simulator.batch_size):
            if waiting[first]:
                yield partial(run, members, cube.shares(keys, members))
            elif stored:
                yield partial(recall, members, cube.shares(keys, members), *stored(scenario, members))
    yield lambda: _Seen(watch, simulator.rejections)


def pieces(
    job: Job, pending: NDArray[np.bool_], pool: Pool, stored: Stored | None = None
) -> Generator[Piece, None, None]:
    """Run the members that are `pending` (scenario, member), and then warn of what all the members did."""
    doubts: list[list[Doubt]] = []
    with Ensemble(job.settings, pool, watched=True) as ensemble:
        tasks = (task for at, waiting in enumerate(pending) for task in _tasks(job, ensemble, at, waiting, stored))
        # Enough is under way that the threads need not wait while the writer waits for the disk.
        for done in ensemble.pool.map(lambda task: task(), tasks, spare=12):
            if isinstance(done, _Seen):
                doubts.append(done.watch.doubts() + (done.rejections.doubts() if done.rejections else []))
            elif done:
                yield done
    announce({scenario.label: raised for scenario, raised in zip(job.scenarios, doubts, strict=True)})
