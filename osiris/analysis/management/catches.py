"""The catch in a year, as `yields` takes it: the mean over the run's last fifth."""

import numpy as np
from numpy.typing import NDArray

from osiris.analysis.outcomes.removals import Removals, removing_links
from osiris.analysis.sensitivity.measures import Measure
from osiris.analysis.unassessed import is_called_fishing
from osiris.ensemble.simulator import Simulator
from osiris.equations.timeline import Floats
from osiris.schema.patches import in_patch
from osiris.schema.web.ecosim import Catch


class Catches:
    """Of each stock, each fleet, and then all stocks in each patch, per unit of its own area.

    It is in biomass if every node has one, and otherwise in the nodes' states. A stock's catch is recorded by the
    model, or else is what straight-line influences of fishing remove.
    """

    def __init__(self, simulator: Simulator, window: Floats) -> None:
        self._paths, self._time = simulator.paths, simulator.times[-len(window) :]
        experiment, column = simulator.experiment, {name: at for at, name in enumerate(simulator.system.outputs)}
        ecosystem = experiment.ecosystem
        weighed = all(node.biomass is not None or node._traits.is_amount for node in ecosystem.nodes.values())
        self.units = "absolute" if weighed else "state"
        recorded = [name for name in ecosystem.nodes if f"{name}.total_catch" in column]
        ends = {at: ecosystem.links[at]._ends for at in removing_links(ecosystem)}
        links = [at for at, (by, of) in ends.items() if is_called_fishing(by) and of in column and of not in recorded]
        self._removals = Removals(experiment, links, self._paths, simulator._settings.seed) if links else None
        self.stocks = recorded + (self._removals.stocks if self._removals else [])
        self.fleets = list(dict.fromkeys(link._fleet for link in ecosystem.links if isinstance(link, Catch)))
        self.patches = list(ecosystem.patches or ()) if self.stocks else []
        totals = [f"{name}.total_catch" for name in recorded]
        totals += [in_patch(name, patch) for patch in self.patches for name in totals]
        self._totals = [column[name] for name in totals]
        self._fleets = [column[f"fleet.{name}.catch"] for name in self.fleets]

    def __call__(self, state: Floats, scales: Floats, values: Floats, members: NDArray[np.intp]) -> Floats:
        """(member, catch), from states (member, time, output), their `scales` to `units`, and values (path, member)."""
        time, state = self._time, state[:, -len(self._time) :]
        mean, totals = Measure([time[0], time[-1]]), state[:, :, self._totals] * scales[..., self._totals]
        parts = [(totals[:, -1] - totals[:, 0]) / (time[-1] - time[0])]
        if removals := self._removals:
            removed, _ = removals(dict(zip(self._paths, values, strict=True)), members, time, state)
            parts.append(mean(removed * scales[..., removals.columns], time))
        regions = 1 + len(self.patches)
        stocks = np.concatenate([part.reshape(len(state), regions, part.shape[1] // regions) for part in parts], axis=2)
        fleets = mean(state[:, :, self._fleets] * scales[..., self._fleets], time)
        return np.hstack([stocks[:, 0], fleets, stocks[:, 1:].sum(axis=2)])
