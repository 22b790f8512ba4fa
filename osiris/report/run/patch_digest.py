"""All that a report says about the patches in one scenario."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from osiris.equations.timeline import Floats
from osiris.report.run import reading
from osiris.report.run.catch import Populations
from osiris.report.run.digest import Counts, threshold_levels
from osiris.report.run.reading import MEDIAN
from osiris.schema.consistency import main_outputs
from osiris.schema.patches import split
from osiris.store.patches import mean_shares
from osiris.store.reader import Run

_PAGE_VALUES, _FEWEST_TIMES, _MOST_TIMES = 500_000, 12, 300


@dataclass(frozen=True)
class PatchDigest:
    """Of each node's main output. States are shares of the patch's baseline, where there is one."""

    nodes: list[int]
    """Their places among the outputs of the whole area."""
    shares: Floats
    """Of the area, as the members' mean."""
    time: Floats
    bands: Floats
    """(share, time, node, patch)"""
    final_below: Counts
    """(node, patch, level)"""

    @property
    def end(self) -> Floats:
        return self.bands[:, -1]

    @property
    def widths(self) -> Floats:
        """How far each node's final median differs between patches. A doubling counts as much as a halving."""
        end = self.end[MEDIAN][:, self.shares > 0]
        return np.ptp(np.where(end > 1, 2 - 1 / np.maximum(end, 1), end), axis=1)


def patch_digest(totals: Populations, scenario: int, below: float, folder: Path) -> PatchDigest | None:
    """None without patches, or if every member failed."""
    whole: Run = totals._whole
    if not (patches := whole.patches) or not whole._succeeded(scenario).any():
        return None
    main = {*main_outputs(whole._job.scenarios[scenario].experiment.ecosystem).values()}
    local = Populations(whole, [name for name in whole.nodes if name not in main and split(name, patches)[0] in main])
    count = len(local.nodes)
    steps = np.tile([-np.inf, *threshold_levels(below), np.inf], (count, 1))
    final = reading.histograms(np.empty((0, count)), steps)

    def counted() -> Iterator[Floats]:
        for block in reading.states(local, scenario):
            final[:] += reading.histograms(block[:, -1], steps)
            yield block

    bands = reading.quantiles(counted(), local._shape[-3:], folder=folder)
    rows = (1 if whole.members == 1 else len(bands)) * count * len(whole._job.scenarios)
    most = int(np.clip(_PAGE_VALUES // rows, _FEWEST_TIMES, _MOST_TIMES))
    time, bands = reading.thin(whole.time, bands, most, reading.SIDES[:-1])
    return PatchDigest(
        [at for at, name in enumerate(totals.nodes) if name in main],
        mean_shares(whole, scenario),
        time,
        bands.reshape(*bands.shape[:2], len(patches), -1).swapaxes(2, 3),
        final.cumsum(axis=1)[:, :-1].reshape(len(patches), len(main), -1).swapaxes(0, 1),
    )
