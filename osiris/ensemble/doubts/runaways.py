"""A state that grows out of the range in which it can mean anything."""

from contextlib import suppress
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris.engine import reference
from osiris.ensemble.doubts.by_patch import folded
from osiris.ensemble.doubts.wording import RUNAWAY, Doubt, likewise, year
from osiris.ensemble.simulator import _ONE_AT_A_TIME, Simulator
from osiris.equations.dispersal import _SLIVER
from osiris.equations.system import System
from osiris.equations.terms import Moment
from osiris.equations.timeline import Floats, events
from osiris.schema.consistency import outputs
from osiris.schema.experiment import Experiment
from osiris.schema.patches import in_patch, split
from osiris.schema.unfolding import unfolded
from osiris.schema.web.ecosim import Group

_SHARE, _AMOUNT, _ANY_SIZE = 1e3, 1e6, 1e30
"""How many times its usual size a state may reach: a share of a baseline, an amount, and one with no known size."""
WHOLLY_SEEN = 4096
"""Later members are judged by their last state, since reading all of them would slow a large ensemble."""


class Escape(NamedTuple):
    time: float
    member: int
    limit: float


def _own_limits(experiment: Experiment, name: str) -> tuple[Any, float]:
    """The largest size that the files give a node, by its baseline, its start or an event; and how far it may grow."""
    node = experiment.ecosystem.nodes[name]
    size, traits = np.maximum(np.abs(node._traits.baseline), np.abs(node.initial)), node._traits
    usual = size
    for event in (event for event in events(experiment) if name in event._nodes):
        size = np.maximum(size, np.abs(event._applied(usual)))
    if isinstance(node, Group):
        # Its arenas limit its gains, and a stock that was nearly gone at the balance may recover a thousandfold.
        return size, _AMOUNT
    return size, _SHARE if traits.is_share else _ANY_SIZE if traits.any_size or traits.baseline_is_start else _AMOUNT


def _limits(experiment: Experiment, system: System) -> dict[str, tuple[Any, float]]:
    """For each node of each patch. One that moves may bring any patch's size, and all of it may gather in one."""
    flat, dispersal = unfolded(experiment), system._dispersal
    limits = {name: _own_limits(flat, name) for name in flat.ecosystem.nodes}
    if dispersal:
        names, gathers = list(limits), dispersal._seeks | np.isin(np.arange(len(limits)), dispersal._currents.target)
        for places, _ in dispersal._linked():
            most = reduce(np.maximum, (limits[names[at]][0] for at in places))
            for at in places:
                room = max(dispersal.weights[at], _SLIVER) if gathers[at] else 1
                limits[names[at]] = most / room, limits[names[at]][1]
    return limits


class Runaways:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator, ecosystem = simulator, simulator.experiment.ecosystem
        parts = [(output, *split(output.name, ecosystem.patches)) for output in outputs(ecosystem)]
        self._owners = {
            at: in_patch(output.owner, patch) if patch else output.owner
            for at, (output, name, patch) in enumerate(parts)
            if output.owner and (output.population or name == output.owner) and (patch or not ecosystem.patches)
        }
        limits = _limits(simulator.experiment, simulator.system)
        self._limits = np.full(len(simulator.system.outputs), np.inf)
        self._limits[[*self._owners]] = [np.prod(limits[name]) for name in self._owners.values()]
        self._signed = any(traits.signed for traits in simulator.system.traits)
        self.count = 0
        self.first: dict[str, Escape] = {}

    def see(self, values: Floats, members: Any, state: Floats) -> None:
        size = state if members[0] < WHOLLY_SEEN else state[:, -1:]
        size = np.abs(size) if self._signed else size
        if size.max() < self._limits.min():
            return
        size = np.abs(state)
        passed = np.flatnonzero(np.fmax.reduce(size, axis=0).max(axis=0) > self._limits)
        if not len(passed):
            return
        drawn = self._simulator.experiment.with_values(dict(zip(self._simulator.paths, values, strict=True)))
        escaped, limits = np.zeros(len(state), dtype=bool), _limits(drawn, self._simulator.system)
        for at in passed.tolist():
            limit = np.broadcast_to(np.maximum(np.multiply(*limits[self._owners[at]]), self._limits[at]), len(state))
            beyond = size[:, :, at] > limit[:, np.newaxis]
            beyond[(np.asarray(members) >= WHOLLY_SEEN) & ~beyond[:, -1]] = False
            escaped |= beyond.any(axis=1)
            if beyond.any():
                time, row = np.argwhere(beyond.T)[0]
                self._note(self._owners[at], Escape(self._simulator.times[time], int(members[row]), limit[row]))
        self.count += int(escaped.sum())

    def _note(self, name: str, escape: Escape) -> None:
        self.first[name] = min(self.first.get(name, escape), escape)

    def follow(self, values: Floats, members: NDArray[np.intp]) -> bool:
        """Whether one member, which failed and so saved nothing, did so by running away."""
        simulator = self._simulator
        drawn = simulator.experiment.with_values(dict(zip(simulator.paths, values[:, 0].tolist(), strict=True)))
        starts, held = simulator._timeline(values, members)
        with _ONE_AT_A_TIME, np.errstate(all="ignore"), suppress(reference.Unfinished):
            system = _Fenced(drawn)
            simulator._integrate(system, values[:, 0], starts[0], held[0])
        if system.escape:
            name, time, size = system.escape
            self._note(name, Escape(time, int(members[0]), size))
        return bool(system.escape)

    def doubt(self, share: str, ensemble: bool) -> Doubt:
        nodes = self._simulator.system.experiment.ecosystem.nodes
        order = list(nodes)
        names = sorted(self.first, key=lambda name: (self.first[name].time, order.index(name)))
        escape = self.first[names[0]]
        limit = float(f"{escape.limit:.3g}")
        remedy = "Check the signs and sizes of the links into it, and of its own rate"
        if isinstance(nodes[names[0]], Group):
            remedy = "Check that its EE is below 1, and lower the vulnerabilities of its food"
        names = folded(names, self._simulator.experiment.ecosystem)
        return Doubt(
            RUNAWAY,
            f'"{names[0]}" grows past {limit:,g} by {year(escape.time)}{likewise(names, "do")}{share}',
            f"It does so first in member {escape.member}. "
            * ensemble
            + f"No real population or pool does that, so nothing from then on can be trusted. {remedy}: "
            "its gains must not outgrow its own limitation.",
        )


class _Fenced(System):
    """It gives up once a node passes its limit, or is on its way to infinity within a moment."""

    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self._sizes, self._factors = np.transpose(list(_limits(experiment, self).values()))
        self.escape: tuple[str, float, float] | None = None

    def _rate(self, now: Moment) -> Any:
        rate = super()._rate(now)
        if isinstance(now.n, np.ndarray) and isinstance(rate, np.ndarray):
            exploding = rate[: len(now.n)] / now.n > 1e3
            limits = self._sizes * np.where(exploding, np.minimum(self._factors, _AMOUNT), self._factors)
            for at in np.flatnonzero(np.abs(now.n) > limits)[:1]:
                self.escape = self.states[at], float(now.t), float(limits[at])
                raise reference.Unfinished
        return rate
