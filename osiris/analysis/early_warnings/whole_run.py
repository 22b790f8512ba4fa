"""The warnings of a whole run: medians in time, and each indicator's score against steady members."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from osiris._errors import warn
from osiris._scratch import BLOCK_BYTES, Transposer
from osiris.analysis.early_warnings.generalised import ESTIMATED
from osiris.analysis.early_warnings.indicators import INDICATORS, Rolling, trend
from osiris.analysis.early_warnings.members import TRUE, Block, Indices, Members
from osiris.analysis.early_warnings.scores import FEWEST_MEMBERS, alarm_level, lead_times, peaks, roc_area
from osiris.equations.timeline import Floats


def median(values: Floats, axis: int | None = None) -> Any:
    """Of those that are not NaN."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.nanmedian(values, axis)


def _signals(block: Block, chosen: Any) -> dict[str, Floats]:
    """What should rise before a transition. Skewness may go either way, so its size is taken."""
    signals = {name: block.series[name][:, chosen] for name in (*INDICATORS, ESTIMATED) if name in block.series}
    return signals | {"skewness": np.abs(signals["skewness"])}


class WholeRun:
    """A run's members, of which those that tip after a long enough record are `scored`."""

    def __init__(self, members: Members, rolling: Rolling, transition: float | None) -> None:
        self.members, time = members, members.time
        self.lengths = members.tips_at
        self._transitions = np.append(time, np.nan)[self.lengths]
        if transition is not None:
            self.lengths = np.full_like(self.lengths, np.searchsorted(time, transition))
            self._transitions = np.full(len(self.lengths), transition)
        self.tipped = members.sound & np.isfinite(self._transitions)
        self.transition = float(median(self._transitions[self.tipped]))
        usual = int(np.median(self.lengths[self.tipped])) if self.tipped.any() else len(time)
        origin = members.origin
        if self.tipped.any():
            origin += f", up to its transition at {self.transition:g} (--start and --transition move the record's ends)"
        self.rolling = rolling.counted(usual, origin)
        self.scored = self.tipped & (self.lengths >= self.rolling.shortest)
        if early := int((self.tipped & ~self.scored).sum()):
            warn(
                f"{early:,} members tip before the window shows a trend, and are not scored. Shorten --rolling-window."
            )
        self._steady_taus: dict[str, Floats] = {}
        self._levels: dict[str, float] = {}
        self._taus: dict[str, list[Floats]] = defaultdict(list)
        self._rises: dict[str, list[Floats]] = defaultdict(list)
        self._leads: dict[str, list[Floats]] = defaultdict(list)
        self._errors: list[Floats] = []
        self._flaws: dict[str, Indices] = defaultdict(lambda: np.zeros(len(time), dtype=np.intp))
        self.steady = 0

    def compare_with(self, steady: Members) -> None:
        """Each steady record is cut to the length of a tipping one, so that length alone tells nothing."""
        lengths: Indices = np.resize(self.lengths[self.scored], len(steady.sound))
        calm = steady.sound & (steady.tips_at >= lengths) & (lengths <= len(steady.time))
        if lost := int((steady.sound & ~calm).sum()):
            warn(f"{lost:,} of {len(calm):,} steady members tip too, or end too soon, and are left out.")
        if calm.sum() < FEWEST_MEMBERS:
            warn(f"Scores need {FEWEST_MEMBERS} members that do not tip, and there are {calm.sum()}. See --steady.")
            return
        taus, highest, flawed = defaultdict(list), defaultdict(list), 0
        for block in steady.blocks(self.rolling, lengths):
            for name, values in _signals(block, calm[block.members]).items():
                taus[name].append(trend(values))
                highest[name].append(peaks(values))
            if block.flaw is not None:
                flawed += int((block.flaw[:, calm[block.members]] != "").sum())
        self.steady = int(calm.sum())
        self._steady_taus = {name: np.concatenate(pieces) for name, pieces in taus.items()}
        self._levels = {name: alarm_level(np.concatenate(pieces)) for name, pieces in highest.items()}
        if (few := int(self.scored.sum())) < FEWEST_MEMBERS:
            warn(f"The scores rest on {few} tipping member(s), so they may owe much to chance. Run more --members.")
        if (share := flawed / lengths[calm].sum()) > 0.5:
            warn(
                f"{share:.0%} of the steady members' eigenvalue estimates are ill-conditioned, as at rest. "
                "Their scores then mostly tell drift from rest. For a harder test, give a --steady run that drifts."
            )

    def blocks(self) -> Iterator[Block]:
        """Go through the members once. Afterwards the summaries below are ready."""
        described = self.scored if self.scored.any() else self.members.sound
        for block in self.members.blocks(self.rolling, self.lengths):
            chosen = described[block.members]
            for name, values in _signals(block, chosen).items():
                rise = trend(values)
                self._rises[name].append(rise)
                self._taus[name].append(trend(block.series[name][:, chosen]) if name == "skewness" else rise)
                if name in self._levels:
                    transitions = self._transitions[block.members[chosen]]
                    self._leads[name].append(lead_times(self.members.time, values, self._levels[name], transitions))
            if ESTIMATED in block.series:
                self._errors.append(median(np.abs(block.series[ESTIMATED] - block.series[TRUE])[:, chosen], axis=0))
            if block.flaw is not None:
                for reason in sorted({*block.flaw.flat} - {""}):
                    self._flaws[reason] += (block.flaw == reason).sum(axis=1)
            yield block

    @property
    def ill_conditioned(self) -> list[str | None]:
        """At each time when most members' estimates are, the commonest reason."""
        reasons = [None, *self._flaws]
        counts = np.array([np.zeros(len(self.members.time)), *self._flaws.values()])
        most = counts.sum(axis=0) > self.members.sound.sum() / 2
        return [reasons[row] for row in np.where(most, counts.argmax(axis=0), 0)]

    @property
    def kendall_tau(self) -> dict[str, float]:
        return {name: float(median(np.concatenate(pieces))) for name, pieces in self._taus.items()}

    @property
    def eigenvalue_error(self) -> float:
        return float(median(np.concatenate(self._errors)))

    @property
    def scores(self) -> dict[str, dict[str, float]]:
        scores = {}
        for name, steady in self._steady_taus.items():
            # An alarm that has seen later data would not have been raised in time.
            timely = name == ESTIMATED or not self.rolling.looks_ahead
            leads = np.concatenate(self._leads[name])
            scores[name] = {
                "roc_area": roc_area(np.concatenate(self._rises[name]), steady),
                "warned": float(np.isfinite(leads).mean()) if timely else np.nan,
                "lead_time": float(median(leads)) if timely else np.nan,
            }
        return scores


class Medians:
    """The median of each series at each time, over blocks of members; NaN where most members have no value."""

    def __init__(self, times: int, members: int) -> None:
        self._times, self._members = times, members
        self._tables: dict[str, Transposer] = {}

    def passing(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            for name, values in block.series.items():
                if name not in self._tables:
                    self._tables[name] = Transposer(self._times, self._members, None)
                self._tables[name].append(values.T)
            yield block

    def finish(self) -> dict[str, Floats]:
        step = max(1, BLOCK_BYTES // (8 * self._members))
        medians = {}
        with ExitStack() as stack:
            for name, table in self._tables.items():
                stack.enter_context(closing(table))
                pieces = (table.read(first, first + step) for first in range(0, self._times, step))
                medians[name] = np.concatenate(
                    [np.where(np.isnan(piece).mean(axis=0) <= 0.5, median(piece, axis=0), np.nan) for piece in pieces]
                )
        return medians
