"""A forced catch that its stock cannot give."""

import numpy as np
from numpy.typing import NDArray

from osiris.ensemble.doubts.by_patch import earliest_first, has_area
from osiris.ensemble.doubts.traced import Traced
from osiris.ensemble.doubts.wording import SHORT, Doubt, likewise, year
from osiris.ensemble.simulator import Simulator
from osiris.equations.signals import Signals
from osiris.equations.timeline import Floats, quiet_timeline
from osiris.schema.patches import split

_TAKEN = 0.8
"""A stock that lands less than this share of its forced catch falls short."""


class Shortfalls:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator, experiment, outputs = simulator, simulator.system.experiment, simulator.system.outputs
        stressors, patches = list(experiment.ecosystem.stressors), simulator.experiment.ecosystem.patches

        def landings(name: str) -> str:
            return f"{(node := split(name, patches)[0])}.landings{name.removeprefix(node)}"

        self._names = [
            name
            for name, counts in zip(experiment.ecosystem.nodes, has_area(simulator), strict=False)
            if counts and f"catch.{name}" in experiment.forcing.stressors and landings(name) in outputs
        ]
        self._stressors = [stressors.index(f"catch.{name}") for name in self._names]
        self._columns = [outputs.index(landings(name)) for name in self._names]
        self._usual = np.zeros((len(simulator.times), 0))
        if self._names:
            ((starts,), (held,)), signals = quiet_timeline(experiment), Signals(experiment)
            segments = zip(simulator.times, self._segments(starts), strict=True)
            self._usual = np.array([signals(t - starts[at], held[at]).mean[self._stressors] for t, at in segments])

    def _segments(self, starts: Floats) -> NDArray[np.intp]:
        return np.maximum(np.searchsorted(starts, self._simulator.times, "right") - 1, 0)

    def members(self, values: Floats, state: Floats) -> NDArray[np.bool_]:
        """Those that land less than the forcing asks at the medians."""
        return np.asarray((state[:, :, self._columns] < _TAKEN * self._usual).any(axis=(1, 2)))

    def doubt(self, traced: Traced, values: Floats, members: NDArray[np.intp], numbered: bool) -> Doubt | None:
        simulator, times = self._simulator, self._simulator.times
        means = traced.system.signals(traced.elapsed, traced.held).mean
        asked = traced.function(traced.nodes(means[np.array(self._stressors)]))
        for drawn, member in zip(values.T[:, :, np.newaxis], members.tolist(), strict=True):
            landed = simulator.saving(times)(drawn, np.array([member])).state[0][:, self._columns]
            (starts,), (held,) = simulator._timeline(drawn, np.array([member]))
            at, no_states = self._segments(starts), np.empty((len(times), 0))
            wanted = asked(drawn, np.zeros(len(times), np.intp), held[at], times - starts[at], no_states).T
            if (short := landed < _TAKEN * wanted).any():
                time, first = np.argwhere(short)[0]
                names = earliest_first(short, self._names, simulator.experiment.ecosystem)
                return Doubt(
                    SHORT,
                    f'"{names[0]}" fails to give its forced catch by {year(times[time])}{likewise(names, "do")}'
                    + f", in member {member}" * numbered,
                    f"It lands {landed[time, first]:.3g} of {wanted[time, first]:.3g} a year, as the catch has outrun "
                    "the stock. Check the catch's unit and the stock's biomass, or drive it by fishing_rate. A "
                    '"fishing_rate_max" keeps a forced catch from wiping a stock out.',
                )
        return None
