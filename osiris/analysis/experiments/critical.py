"""The smallest χ at which the risk to a node passes a stated level.

The risk passes it when the k-th lowest member falls below the threshold. That member's state, unlike a count, moves
continuously with χ, so a scan brackets the first crossing and Brent's method finds it. Other ranks give the ends of
its interval in the same way.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from osiris.analysis.member_statistics.probability import probability
from osiris.analysis.member_statistics.summaries import sorted_columns
from osiris.ensemble.members import Draws, Ensemble
from osiris.equations.timeline import Floats
from osiris.schema.experiment import Experiment

CHI = "synergy.chi"
_RESOLUTION = 1e-4
"""Of the range that is searched."""


class Point(NamedTuple):
    """The ensemble at one χ."""

    members: int
    """Those that succeeded."""
    fallen: NDArray[np.int64]
    """How many are below the threshold, for each node."""
    margins: Floats
    """(rank, node): how far above the threshold the members at `deciding_ranks` stay."""


class Critical(NamedTuple):
    """Each is None if it lies beyond the range."""

    low: float | None
    chi: float | None
    high: float | None


def deciding_ranks(members: int, risk: float) -> list[int]:
    """The fewest members that must fall for the top of the probability's interval to pass `risk`; then the same
    for the probability itself, and for the bottom. More than `members` means that no count is enough."""
    chance = probability(np.arange(members + 1), members)
    ends = (chance.high, chance.p, chance.low) if members > 1 else (chance.p,) * 3
    return [int(np.searchsorted(end, risk, side="right")) for end in ends]


class RiskCurve:
    """The risk to every output as a function of χ, with the same draws at every χ.

    With `final`, only the last of `times` counts, and otherwise any of them.
    """

    def __init__(
        self,
        ensemble: Ensemble,
        experiment: Experiment,
        times: Floats,
        below: float,
        risk: float,
        final: bool,
        units: str,
    ) -> None:
        self._ensemble, self._below, self._risk, self._units = ensemble, below, risk, units
        paths = list(dict.fromkeys([*experiment.uncertain, CHI]))
        self._simulator = ensemble.simulator(experiment, times[[0, -1]] if final else times, paths)
        self._seen = slice(-1 if final else 0, None)
        self.nodes: list[str] = self._simulator.system.outputs
        self.points: dict[float, Point] = {}

    def at(self, chi: float) -> Point:
        if chi not in self.points:
            self.points[chi] = self._run(chi)
        return self.points[chi]

    def _run(self, chi: float) -> Point:
        def lowest(draws: Draws) -> Floats:
            return draws.run(self._simulator, {CHI: chi})[:, self._seen].min(axis=1) * draws.scales(self._units)

        ensemble, width = self._ensemble, len(self.nodes)
        blocks = ensemble.measure(self._simulator.experiment, lowest, width * len(self._simulator.times), None)
        members, fallen, margins = 0, np.zeros(width, dtype=np.int64), np.empty((3, width))
        for columns, ordered in sorted_columns(blocks, (ensemble.members, width), ensemble.pool.folder):
            members, fallen[columns] = ordered.shape[1], (ordered < self._below).sum(axis=1)
            for row, rank in enumerate(deciding_ranks(members, self._risk)):
                margin = -1.0 if rank == 0 else 1.0 if rank > members else ordered[:, rank - 1] - self._below
                # A member that is exactly at the threshold has not fallen below it.
                margins[row, columns] = np.where(margin == 0, np.finfo(float).tiny, margin)
        if not members:
            ensemble.announce_failures(ensemble.members, f"at χ = {chi:g}")
        return Point(members, fallen, margins)

    def critical(self, node: int, scan: Sequence[float]) -> Critical:
        """A crossing that begins and ends between two values of the `scan` is not seen."""
        low, chi, high = (self._first_crossing(rank, node, scan) for rank in range(3))
        if chi is None or low is None:
            return Critical(low, chi, high)
        # Each is found only to the resolution, which could leave them out of order.
        return Critical(min(low, chi), chi, None if high is None else max(chi, high))

    def _first_crossing(self, rank: int, node: int, scan: Sequence[float]) -> float | None:
        def margin(chi: float) -> float:
            return float(self.at(chi).margins[rank, node])

        after = next((chi for chi in scan if margin(chi) < 0), None)
        if after is None or after == scan[0]:
            return after
        before = scan[scan.index(after) - 1]
        # Searches for other ranks and nodes may have narrowed the bracket already.
        after = min(chi for chi in self.points if before < chi <= after and margin(chi) < 0)
        before = max(chi for chi in self.points if chi < after)
        return float(brentq(margin, before, after, xtol=_RESOLUTION * (scan[-1] - scan[0])))
