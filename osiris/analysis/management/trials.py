"""Members run at chosen values of the levers, and how far each stays above its threshold."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris.analysis.management.catches import Catches
from osiris.analysis.management.levers import Levers
from osiris.analysis.outcomes.endings import last_fifth
from osiris.ensemble.hypercube import Quantiles, column, stream_keys
from osiris.ensemble.members import Draws, Ensemble
from osiris.ensemble.simulator import Status
from osiris.equations.timeline import Floats
from osiris.schema.switched import switches, with_switches

Members = NDArray[np.intp]
_TIE = 10
"""A member does as well as without a stressor if it comes within so many times the integrator's tolerance."""


@dataclass(frozen=True)
class Target:
    nodes: list[str]
    below: float | None
    """None if each member's threshold is its own state without the stressors to `offset`."""
    offset: list[str]
    risk: float
    any_node: bool
    ever: bool
    units: str


class Runs(NamedTuple):
    """Arrays are (run, ...), and NaN where a run has no result."""

    judged: Floats
    """What is compared with the threshold, for each of the target's nodes."""
    ends: Floats
    """The final state of every output."""
    catches: Floats
    status: NDArray[np.int8]


class Model:
    """One compiled model for all values of the levers, with a switch for each stressor to offset."""

    def __init__(
        self, ensemble: Ensemble, levers: Levers, target: Target, times: Floats, count: Callable[[int], Any]
    ) -> None:
        """`count` is told of the runs as they finish."""
        self.ensemble, self.levers, self.target, self._count = ensemble, levers, target, count
        self.window, experiment = last_fifth(times), levers.ranged
        times = times if target.ever else np.union1d(times[:1], self.window)
        self.switches: list[str] = []
        if target.offset:
            experiment = with_switches(experiment, target.offset)
            self.switches = list(switches(experiment, "stressor_is_on").values())
        self.simulator = ensemble.simulator(experiment, times, [*experiment.uncertain, *self.switches])
        self.outputs: list[str] = self.simulator.system.outputs
        self.catches = Catches(self.simulator, self.window)
        self._columns = [self.outputs.index(name) for name in target.nodes]

    def run(self, values: Mapping[str, Any], members: Members) -> Runs:
        """`values` holds a number, or one for each of `members`, at each uncertain number and lever."""
        simulator, values = self.simulator, dict.fromkeys(self.switches, 1.0) | dict(values)
        rows = {path: np.broadcast_to(value, len(members)) for path, value in values.items()}

        def batch(part: range) -> Runs:
            at = slice(part.start, part.stop)
            table = np.reshape([rows[path][at] for path in simulator.paths], (-1, len(part)))
            ran = simulator(table, members[at])
            # Only a node's own numbers and the patches' bear on its units.
            own = {path: row[at] for path, row in rows.items() if path.startswith(("nodes.", "patches."))}
            draws = Draws(self.levers.present, part, own, [], [] if ran.settled is None else [ran.settled])
            scales = {units: draws.scales(units)[:, np.newaxis] for units in {self.target.units, self.catches.units}}
            state = ran.state * scales[self.target.units]
            catches = self.catches(ran.state, scales[self.catches.units], table, members[at])
            reasons[part.start] = ran.reason
            judged = state[:, 0 if self.target.ever else -1 :, self._columns].min(axis=1)
            return Runs(judged, state[:, -1], catches, ran.status)

        parts, reasons = [], dict[int, str]()
        for part in self.ensemble.pool.map(batch, self.ensemble.batches(range(len(members)), simulator.batch_size)):
            parts.append(part)
            self._count(len(part.status))
        if not self.ensemble._reasons:
            self.ensemble._reasons += [reason for _, reason in sorted(reasons.items()) if reason][:1]
        return Runs(*map(np.concatenate, zip(*parts, strict=True)))


class Trial(NamedTuple):
    margins: Floats
    """(member, node): above the threshold; NaN for a member that is left out."""
    runs: Runs
    broken: int
    """Members that have a result as things stand, and none here. They count as having fallen."""


class Cohort:
    """Members that keep their draws at every value. The first has those of `run`, and a `fresh` one has others."""

    def __init__(self, model: Model, fresh: bool = False) -> None:
        self.model, self.size = model, model.ensemble.members
        self._first, uncertain = fresh * self.size, model.levers.present.uncertain
        keys, seed = stream_keys(uncertain), model.ensemble.settings.seed
        self.shares = {key: column(seed, self.size, "fresh/" * fresh + key) for key in dict.fromkeys(keys)}
        drawn = Quantiles(uncertain)(np.reshape([self.shares[key] for key in keys], (len(keys), self.size)))
        self._values = dict(zip(uncertain, drawn, strict=True))
        self.everyone = np.arange(self.size)
        self._ran_at_present = np.full(self.size, -1)
        self.thresholds = np.full((self.size, len(model.target.nodes)), model.target.below, dtype=float)
        self.rejected = 0
        """By a burn-in, as things stand."""
        if model.switches:
            spared = self._run(model.levers.now | dict.fromkeys(model.switches, 0.0), self.everyone).judged
            self.thresholds = spared - _TIE * model.ensemble.settings.rtol * np.abs(spared)

    def _run(self, treatment: Mapping[str, Any], members: Members) -> Runs:
        values = {path: row[members] for path, row in self._values.items()} | dict(treatment)
        return self.model.run(values, members + self._first)

    def at_present(self) -> Trial:
        runs = self._run(self.model.levers.now, self.everyone)
        self._ran_at_present = (runs.status == Status.SUCCESS).astype(int)
        self.rejected = int((runs.status == Status.REJECTED).sum())
        return Trial(runs.judged - self.thresholds, runs, 0)

    def at(self, values: Any, members: Members | None = None) -> Trial:
        """`values` has one for each lever, or a row with one for each of `members`, which may repeat."""
        model, members = self.model, self.everyone if members is None else members
        runs = self._run(model.levers.treatment(values), members)
        margins, lost = runs.judged - self.thresholds[members], runs.status != Status.SUCCESS
        if len(unknown := np.unique(members[lost & (self._ran_at_present[members] < 0)])):
            status = self._run(model.levers.now, unknown).status
            self._ran_at_present[unknown] = status == Status.SUCCESS
        # Were these left out, the search would favour values at which the members at risk fail.
        broken = lost & (self._ran_at_present[members] == 1) & ~np.isnan(self.thresholds[members, 0])
        margins[broken] = -1 - np.abs(self.thresholds[members[broken]])
        return Trial(margins, runs, int(broken.sum()))

    def whole_catch(self, trial: Trial) -> Floats:
        """Of each run."""
        whole = trial.runs.catches[:, : len(self.model.catches.stocks)].sum(axis=1)
        return np.where(trial.runs.status == Status.SUCCESS, whole, np.nan)
