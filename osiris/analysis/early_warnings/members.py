"""The members of a run, each as a record that ends at its own transition."""

import tempfile
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris._errors import InputError, warn
from osiris._progress import progress_bar
from osiris.analysis.early_warnings.generalised import ESTIMATED, check_sampling, estimate
from osiris.analysis.early_warnings.indicators import Rolling
from osiris.analysis.early_warnings.survey import Observer
from osiris.analysis.early_warnings.truth import Draws, Truth
from osiris.ensemble.pool import Pool
from osiris.equations.timeline import Floats
from osiris.schema.patches import split
from osiris.schema.structure import Structure
from osiris.store.reader import Run

Indices = NDArray[np.intp]
TRUE = "true_eigenvalue"
_BLOCK_VALUES = 1_000_000


class Block(NamedTuple):
    members: Indices
    series: dict[str, Floats]
    """Each shaped (time, member). Indicators are NaN from the record's end, and so are ill-conditioned estimates."""
    flaw: NDArray[np.object_] | None
    """With a structure, why each estimate within the record is ill-conditioned, or "" where it is not."""


class Members:
    """Those of one scenario that succeeded, seen within `span` through the node `column` and any `structure`.

    Making it finds the true eigenvalues, which wait in a scratch file, and from them `tips_at`: the index of each
    member's first saved time at which it is unstable or the node is extinct, or else the number of times.
    """

    def __init__(
        self, run: Run, scenario: int, column: str, structure: Structure | None, span: tuple[float, float], pool: Pool
    ) -> None:
        self.origin = str(run.path or "the run")
        self._run, self._scenario, self._structure = run, scenario, structure
        self._column = run.nodes.index(column)
        self.experiment = run._job.scenarios[scenario].experiment
        self.sound = run._succeeded(scenario)
        run._check_kept()
        if not self.sound.any():
            raise InputError(f"{self.origin}: every member failed, so there is nothing to analyse. Mend the model.")
        # The end of a run is always saved, even when that makes its last interval shorter.
        usual = run.time[1] - run.time[0]
        regular = np.diff(run.time, prepend=run.time[0] - usual) > 0.999 * usual
        self._kept = regular & (span[0] <= run.time) & (run.time <= span[1])
        self.time = run.time[self._kept]
        if len(self.time) < 2:
            raise InputError(f"{self.origin}: too few times are left. Lower --start, or run with a smaller --every.")
        if structure:
            check_sampling(structure, self.time, self.origin)
            self._observer = Observer(structure, self.experiment, run.nodes, self.time, run._job.settings.seed)
        try:
            self.truth: Truth | None = Truth(self.experiment, self.time, Pool(pool.threads))
        except InputError as error:
            self.truth = None
            warn(
                f"{self.origin}: there is no true eigenvalue, since {error} "
                "Only extinction, or --transition, can mark a transition."
            )
        self._scratch = tempfile.TemporaryFile()  # noqa: SIM115
        self.tips_at = np.full(run.members, len(self.time))
        with progress_bar(int(self.sound.sum()), "members", pool.progress and run.members > 1) as bar:
            for members, outputs, draws in self._chunks():
                self.tips_at[members] = self._follow(outputs, draws)
                bar.update(len(members))

    def close(self) -> None:
        self._scratch.close()

    def _chunks(self) -> Iterator[tuple[Indices, Floats, Draws]]:
        run, width = self._run, len(self._structure.flows) * len(self._structure.populations) if self._structure else 1
        step = max(1, _BLOCK_VALUES // (len(self.time) * max(width, len(run.nodes))))
        for block, outputs in run._blocks(self._scenario):
            draws = run._draws(self._scenario, block)
            sound = np.flatnonzero(self.sound[block])
            for first in range(0, len(sound), step):
                chunk = sound[first : first + step]
                yield block.start + chunk, outputs[chunk][:, self._kept], {p: x[chunk] for p, x in draws.items()}

    def _follow(self, outputs: Floats, draws: Draws) -> Indices:
        value = outputs[..., self._column].T
        web = self.experiment.ecosystem
        node = web.nodes.get(split(self._run.nodes[self._column], web.patches)[0])
        mortal = node is None or not node._traits.signed
        gone = np.logical_and.accumulate(value[::-1] == 0)[::-1] & (value[0] > 0) & mortal
        true = self.truth.leading(outputs, draws) if self.truth else np.full(value.shape, np.nan)
        np.save(self._scratch, true)
        tipped = gone | (self.truth.passed(true) if self.truth else False)
        return np.where(tipped.any(axis=0), tipped.argmax(axis=0), len(self.time))

    def blocks(self, rolling: Rolling, lengths: Indices) -> Iterator[Block]:
        """`lengths` are the values in each member's record."""
        self._scratch.seek(0)
        for members, outputs, draws in self._chunks():
            value = outputs[..., self._column].T
            inside = np.arange(len(self.time))[:, np.newaxis] < lengths[members]
            series = {"value": value} | rolling.indicators(_residuals(rolling, value, lengths[members]))
            flaw = None
            if self._structure:
                estimated = estimate(self._structure, self.time, self._observer(outputs, members, draws))
                series[ESTIMATED], flaw = estimated.trusted, np.where(inside, estimated.flaw, "")
            for name in series.keys() - {"value"}:
                series[name] = np.where(inside, series[name], np.nan)
            yield Block(members, series | {TRUE: np.load(self._scratch)}, flaw)


def _residuals(rolling: Rolling, value: Floats, lengths: Indices) -> Floats:
    if not rolling.looks_ahead:
        return rolling.residuals(value)
    # A trend that is drawn through the whole record must not see the transition.
    residuals = np.full(value.shape, np.nan)
    for length in np.unique(lengths[lengths >= rolling.shortest]):
        residuals[:length, lengths == length] = rolling.residuals(value[:length, lengths == length])
    return residuals
