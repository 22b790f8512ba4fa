"""The one way in which runs and analyses get their members."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from typing import Any, NamedTuple, Self

import numpy as np

from osiris._errors import InputError, warn
from osiris._progress import progress_bar
from osiris.ensemble import hypercube
from osiris.ensemble.burn_in import Rejections
from osiris.ensemble.doubts.watch import Watch, screened
from osiris.ensemble.doubts.wording import announce
from osiris.ensemble.hypercube import Hypercube, Quantiles, stream_keys
from osiris.ensemble.pool import Pool
from osiris.ensemble.settings import Settings
from osiris.ensemble.simulator import Batch, Simulator, batch_size
from osiris.equations.system import output_scales
from osiris.equations.timeline import Floats
from osiris.schema.experiment import Experiment


class Draws(NamedTuple):
    """Some members, with the values and the noise that `run` would give them."""

    experiment: Experiment
    members: range
    values: dict[str, Floats]
    reasons: list[str]
    """Why members failed; shared with the `Ensemble` that made these."""
    settled: list[Floats]
    """After a burn-in, where the members of the latest run had settled."""

    def run(self, simulator: Simulator, treatment: Mapping[str, float] | None = None) -> Floats:
        """The states (member, time, output), NaN if failed. The `treatment` overrides the draws."""
        given: dict[str, Any] = self.values | dict(treatment or {})
        table = np.repeat(simulator.medians, len(self.members), axis=1)
        for row, path in enumerate(simulator.paths):
            table[row] = given.get(path, table[row])
        batch = simulator(table, self.members)
        if batch.reason and not self.reasons:
            self.reasons.append(batch.reason)
        self.settled[:] = [] if batch.settled is None else [batch.settled]
        return batch.state

    def scales(self, units: str) -> Floats:
        """What turns states into `units`, shaped (member or 1, output). Absolute units need a run first."""
        sizes = {path: drawn for path, drawn in self.values.items() if not path.startswith("links.")}
        scales = output_scales(self.experiment.with_values(sizes).ecosystem, units == "absolute")
        if units == "absolute" and self.experiment.ecosystem.burn_in:
            scales = scales * self.settled[0]
        return np.ones_like(scales) if units == "state" else scales


class Ensemble:
    """Members as the `settings` say, run where the `pool` says. What `measure` opens is closed on leaving.

    If it is `watched`, each simulator gets an entry in `watches`, which knows what to warn of in the members it ran.
    """

    def __init__(self, settings: Settings, pool: Pool, watched: bool = False) -> None:
        self._watched, self.watches = watched, list[Watch]()
        self.settings, self.members = settings, settings.members
        # solve_ivp holds Python's lock, so threads would gain nothing, and would only delay an interruption.
        self.pool = pool if settings.engine == "fast" or pool.cluster else Pool(1, None, pool.progress, pool.folder)
        self._opened = ExitStack()
        self._hypercubes: dict[tuple[str, ...], Hypercube] = {}
        self._reasons: list[str] = []
        self._bar: Any = None
        self.rejections: Rejections | None = None
        """What a burn-in made of the members, each as it was first run."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._opened.close()

    def simulator(
        self, experiment: Experiment, times: Floats, paths: Sequence[str] | None = None, fallback: bool = True
    ) -> Simulator:
        """`paths` name the numbers that will differ between members: by default the uncertain ones."""
        recipe = experiment, list(experiment.uncertain if paths is None else paths), times, self.settings, fallback
        build = screened if self._watched else Simulator
        simulator = Simulator(*recipe, self.pool.prepared(build, *recipe) if self.pool.cluster else None)
        if experiment.ecosystem.burn_in:
            self.rejections = self.rejections or Rejections(simulator.system.outputs, experiment.ecosystem)
            simulator.rejections = self.rejections
        if self._watched:
            self.watches.append(Watch(simulator))
        return simulator

    def values(self, experiment: Experiment) -> Floats:
        """All members' draws at once, shaped (path, member)."""
        return hypercube.draws(experiment.uncertain, self.members, self.settings.seed)

    def hypercube(self, keys: Sequence[str]) -> Hypercube:
        if (distinct := tuple(dict.fromkeys(keys))) not in self._hypercubes:
            cube = Hypercube(self.settings.seed, self.members, distinct, self.pool.folder, self.pool.threads)
            self._hypercubes[distinct] = self._opened.enter_context(closing(cube))
        return self._hypercubes[distinct]

    def batches(self, members: range, most: int, parts: int = 1) -> Iterator[range]:
        """Pieces that fill the lanes and keep all the workers busy, if these members are one of so many `parts`."""
        size = min(most, 8 * -(-len(members) // (32 * max(1, self.pool.width // parts))))
        return (members[first : first + size] for first in range(0, len(members), size))

    def stream(self, simulator: Simulator, values: Floats, first: int = 0) -> Iterator[tuple[slice, Batch]]:
        """Run the columns of `values` (path, member), with the noise of the members from `first` on, in batches."""

        def run(members: range) -> tuple[slice, Batch]:
            part = slice(members.start, members.stop)
            return part, simulator(values[:, part], range(first + part.start, first + part.stop))

        return self.pool.map(run, self.batches(range(values.shape[1]), simulator.batch_size))

    def run(self, simulator: Simulator, values: Floats, keep: Any = slice(None)) -> Floats:
        """The states (member, time, output), or only those that the index `keep` picks. Failures are NaN."""
        return np.concatenate([batch.state[keep] for _, batch in self.stream(simulator, values)])

    def measure(
        self, experiment: Experiment, function: Callable[[Draws], Floats], size: int, runs: int | None
    ) -> Iterator[Floats]:
        """What `function` makes of all members, some at a time and in order.

        For each member it holds at most `size` numbers at once, and makes so many `runs`. If they are None, this
        is repeated an unknown number of times, and the progress bar only counts.
        """
        paths, keys = list(experiment.uncertain), stream_keys(experiment.uncertain)
        cube, quantiles = self.hypercube(keys), Quantiles(experiment.uncertain)
        most = batch_size(experiment, len(paths), size, self.settings.engine)

        def draws() -> Iterator[Draws]:
            for members in self.batches(range(self.members), most):
                values = dict(zip(paths, quantiles(cube.shares(keys, members)), strict=True))
                yield Draws(experiment, members, values, self._reasons, [])

        for block in self.pool.map(function, draws()):
            if self._bar is None:
                shown = self.pool.progress and self.members > 1
                self._bar = self._opened.enter_context(progress_bar(runs and runs * self.members, "runs", shown))
            self._bar.update((1 if runs is None else runs) * len(block))
            yield block

    def counter(self, runs: int) -> Callable[[int], None]:
        """For a function that makes many `runs` of each member, and counts them as it goes. Tell `measure` 0."""
        shown = self.pool.progress and (self.members > 1 or runs > 100)
        self._bar = bar = self._opened.enter_context(progress_bar(runs * self.members, "runs", shown))

        def count(done: int) -> None:
            with bar.get_lock():
                bar.update(done)

        return count

    def tally(self, left_out: int) -> dict[str, int]:
        """Of so many members that have no result, those that `failed`, and after a burn-in those `rejected`."""
        if not self.rejections:
            return {"failed": left_out}
        return {"failed": max(left_out - self.rejections.rejected, 0), "rejected": self.rejections.rejected}

    def announce_failures(self, failed: int, where: str, fatal: bool = True) -> None:
        """Say that so many members failed `where`, and if all did and that is `fatal`, refuse to go on.

        The count may include those that a burn-in rejected, which are told apart here.
        """
        fatal, failed = fatal and failed == self.members, self.tally(failed)["failed"]
        for doubt in self.rejections.doubts() if self.rejections else ():
            if fatal and not failed:
                raise InputError(f"{doubt.heading}: {doubt.gist}. {doubt.rest}")
            announce({"": [doubt]})
        reason = self._reasons[0] if self._reasons else "They drew numbers in a forbidden order."
        if fatal:
            raise InputError(f"Every member failed {where}. {reason} Mend the model.")
        if failed:
            warn(f"{failed:,} of {self.members:,} members failed {where}. They are left out there. {reason}")
