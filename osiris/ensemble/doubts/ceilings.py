"""A node that has come within rounding of its ceiling, which is an equilibrium, and so cannot leave it; and
migrants that find no room."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from osiris.ensemble.doubts.by_patch import folded, has_area, path_of
from osiris.ensemble.doubts.traced import Traced, states_of
from osiris.ensemble.doubts.wording import OVERFLOW, STUCK, Doubt, likewise, year
from osiris.ensemble.simulator import Simulator
from osiris.equations.timeline import Floats

_FULL, _PUSH = 1e-11, 1e-6
"""Shares of the ceiling: the room below which a node is full, and that at which its growth is measured."""
_FOLDS = 5.0
"""Had the room that was left grown by so many factors of e, it would have shown."""
_NOTICED = 1e-3
"""Migrants in a year, as a share of the ceiling."""


class Ceilings:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator, system = simulator, simulator.system
        self._nodes = [at for at in np.flatnonzero(has_area(simulator)).tolist() if self._can_fill(at)]
        ceilings = ((system.states[at], str(system.traits[at].ceiling)) for at in self._nodes)
        self._paths = [path_of(simulator.experiment.ecosystem, *ceiling) for ceiling in ceilings]
        self._columns = [system.outputs.index(system.states[at]) for at in self._nodes]

    def _can_fill(self, at: int) -> bool:
        traits = self._simulator.system.traits[at]
        return bool(traits.ceiling) and not traits.never_full

    def _full(self, values: Floats, state: Floats) -> NDArray[np.bool_]:
        """(member, time, node)"""
        simulator, system = self._simulator, self._simulator.system
        drawn = dict(zip(simulator.paths, values, strict=True))
        tops = [drawn.get(path, top) for path, top in zip(self._paths, system.highest[self._nodes], strict=True)]
        return state[:, :, self._columns] >= (1 - _FULL) * np.column_stack(np.broadcast_arrays(*tops))[:, np.newaxis]

    def members(self, values: Floats, state: Floats) -> NDArray[np.bool_]:
        """Those in which some node is saved as full."""
        return np.asarray(self._full(values, state).any(axis=(1, 2)) if self._nodes else np.zeros(len(state), bool))

    def doubt(self, traced: Traced, values: Floats, members: NDArray[np.intp], numbered: bool) -> Doubt | None:
        """Follow the room that such members have left, whose logarithm falls at the slope of the rate."""
        simulator, system, nodes = self._simulator, traced.system, np.array(self._nodes)
        start: Any = traced.state
        pushed = (
            np.where(np.isin(np.arange(system.size), nodes), system.highest * (1 - push), start)
            for push in (_PUSH, 2 * _PUSH)
        )
        near, far = (system.rate(traced.elapsed, state, traced.held)[nodes] for state in pushed)
        filling = traced.function(traced.nodes((far - near) / (_PUSH * system.highest[nodes])))
        saved = simulator.times
        for own, member in zip(values.T[:, :, np.newaxis], members.tolist(), strict=True):
            state = simulator.saving(saved)(own, np.array([member])).state
            (starts,), (held,) = simulator._timeline(own, np.array([member]))
            edges = np.union1d(np.union1d(starts, saved), np.linspace(saved[0], saved[-1], 5001))
            times = (edges[:-1] + edges[1:]) / 2
            segment, row = (np.maximum(np.searchsorted(axis, times, "right") - 1, 0) for axis in (starts, saved))
            states = states_of(simulator.system, state[0])[row]
            rates = filling(own, np.zeros(len(times), np.intp), held[segment], times - starts[segment], states)
            full = self._full(own, state)[0]
            full = full[row] & full[np.minimum(row + 1, len(saved) - 1)]
            room = np.cumsum(np.where(full.T, -rates * np.diff(edges), 0), axis=1)
            least = np.minimum.accumulate(np.minimum(room, 0), axis=1)
            for at, point in np.argwhere(room - least > _FOLDS)[:1]:
                began = edges[np.flatnonzero(np.append(True, room[at, :point] <= least[at, :point]))[-1]]
                stuck = [system.states[node] for node in nodes[[at, *np.flatnonzero((room - least > _FOLDS).any(1))]]]
                name = folded(stuck, simulator.experiment.ecosystem)[0]
                return Doubt(
                    STUCK,
                    f'"{name}" stays at its capacity from {year(began)}, though it lacks the energy'
                    + f", in member {member}" * numbered,
                    "The capacity is an equilibrium of its model, and it has come so near that the rest is lost in "
                    'rounding. So it declines too late, or never. Use the model "geometric", which never fills it, '
                    "or give it a small loss, such as a grazer.",
                )
        return None


class Overflows(Ceilings):
    def _can_fill(self, at: int) -> bool:
        system = self._simulator.system
        moves = system._dispersal and any(
            at in ways.target for ways in (system._dispersal._mixing, system._dispersal._currents)
        )
        return bool(system.traits[at].ceiling and moves)

    def doubt(self, traced: Traced, values: Floats, members: NDArray[np.intp], numbered: bool) -> Doubt | None:
        simulator, system, nodes, times = self._simulator, traced.system, np.array(self._nodes), self._simulator.times
        now = system.at(traced.elapsed, traced.state, traced.held)
        assert system._dispersal
        arriving = system._dispersal.flows(now.n, now.k)[nodes] / system.highest[nodes]
        measure = traced.function(traced.nodes(arriving, system._rate(now)[nodes]))
        for drawn, member in zip(values.T[:, :, np.newaxis], members.tolist(), strict=True):
            state = simulator.saving(times)(drawn, np.array([member])).state
            (starts,), (held,) = simulator._timeline(drawn, np.array([member]))
            segment = np.maximum(np.searchsorted(starts, times, "right") - 1, 0)
            point = np.zeros(len(times), np.intp), held[segment], times - starts[segment]
            inflow, rate = np.split(measure(drawn, *point, states_of(simulator.system, state[0])).T, 2, axis=1)
            if len(found := np.argwhere(self._full(drawn, state)[0] & (inflow > _NOTICED) & (rate >= 0))):
                time, at = found[0]
                names = list(dict.fromkeys(system.states[node] for node in nodes[found[:, 1]]))
                return Doubt(
                    OVERFLOW,
                    f'"{names[0]}" fills its capacity by {year(times[time])}{likewise(names, "do")}, and migrants that '
                    "arrive there vanish" + f", in member {member}" * numbered,
                    f"They come to {inflow[time, at]:.2g} of that capacity a year. If they should not be lost, raise "
                    "its capacity in that patch, or lower its dispersal.",
                )
        return None
