"""A `decline_max` so low that it lifts a node's own limit: crowding is a decline too."""

import numpy as np
from numpy.typing import NDArray

from osiris.ensemble.doubts.by_patch import earliest_first, has_area
from osiris.ensemble.doubts.traced import Traced, states_of
from osiris.ensemble.doubts.wording import RUNAWAY, Doubt, likewise, year
from osiris.ensemble.simulator import Simulator
from osiris.equations.timeline import Floats

_ABOVE, _LIFTED = 1.5, 1.2
"""The multiple of its baseline and start at which a node is looked at, and of `decline_max` for its crowding."""


class Crowding:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator, system = simulator, simulator.system
        self._nodes = np.flatnonzero(system.braked & system.living & has_area(simulator))
        self._columns = [system.outputs.index(system.states[at]) for at in self._nodes]
        self._high = _ABOVE * np.maximum(system.baseline, system.initial)[self._nodes]

    def members(self, values: Floats, state: Floats) -> NDArray[np.bool_]:
        """Those in which a node with such a limit has risen far."""
        return (state[:, :, self._columns] > self._high).any(axis=(1, 2))

    def doubt(self, traced: Traced, values: Floats, members: NDArray[np.intp], numbered: bool) -> Doubt | None:
        simulator, system, nodes = self._simulator, traced.system, self._nodes
        now = system.at(traced.elapsed, traced.state, traced.held)
        own, rate = system.own_rate(now)[nodes] / traced.state[nodes], system._rate(now)[nodes]
        if system._dispersal:
            # A patch that migrants crowd has outgrown nothing.
            rate = np.minimum(rate, rate - system._dispersal.flows(now.n, now.k)[nodes])
        measure = traced.function(traced.nodes(-own, (system.decline_max + 0 * traced.state)[nodes], rate))
        for drawn, member in zip(values.T[:, :, np.newaxis], members.tolist(), strict=True):
            state = simulator.saving(times := simulator.times)(drawn, np.array([member])).state[0]
            (starts,), (held,) = simulator._timeline(drawn, np.array([member]))
            segment = np.maximum(np.searchsorted(starts, times, "right") - 1, 0)
            point = np.zeros(len(times), np.intp), held[segment], times - starts[segment]
            crowding, most, growth = np.split(measure(drawn, *point, states_of(simulator.system, state)).T, 3, axis=1)
            lifted = (state[:, self._columns] > self._high) & (crowding > _LIFTED * most) & (growth > 0)
            if lifted.any():
                time, at = np.argwhere(lifted)[0]
                names = earliest_first(lifted, [system.states[at] for at in nodes], simulator.experiment.ecosystem)
                return Doubt(
                    RUNAWAY,
                    f'"{names[0]}" outgrows its own limit by {year(times[time])}{likewise(names, "do")}'
                    + f", in member {member}" * numbered,
                    f"Crowding would lower it by {crowding[time, at]:.2g} a year, but its decline_max allows only "
                    f"{most[time, at]:.2g}, which is less than its links give it. Raise its decline_max, or the "
                    "multiple in import's --decline-max.",
                    "crowding",
                )
        return None
