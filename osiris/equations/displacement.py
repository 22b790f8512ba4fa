"""Effort that a closed patch turns away, and that the open ones take up."""

import numpy as np

from osiris.equations.arrays import TINY, Array, indices, total, vector
from osiris.equations.switches import at_least
from osiris.schema.experiment import Experiment
from osiris.schema.patches import area_shares, in_patch, split
from osiris.schema.unfolding import Layout, layout_of


class Displacement:
    """Each open patch gets Σ displaced·A·(E − E′)/A_open more, over the patches of area A that have E′ in place of E.

    So where all is displaced, the mean effort by area is what it would be with no closure.
    """

    def __init__(self, experiment: Experiment, layout: Layout) -> None:
        patches, position = layout.whole.patches or {}, {n: i for i, n in enumerate(experiment.ecosystem.stressors)}
        area, kinds = dict(zip(patches, area_shares(patches), strict=True)), list(layout.displaced)
        drivers = experiment.forcing.stressors
        closed = {name: split(name, patches) for name, driver in drivers.items() if driver.displaced is not None}
        room = {name: np.maximum(sum(area[at] for at in taking), TINY) for name, taking in layout.displaced.items()}
        self._closed = indices(position[name] for name in closed)
        self._usual = indices(position[name] for name, _ in closed.values())
        self._kind = indices(kinds.index(name) for name, _ in closed.values())
        self._weight = vector(
            drivers[key].displaced * area[str(patch)] * np.where(room[name] > TINY, 1 / room[name], 0.0)
            for key, (name, patch) in closed.items()
        )
        opened = [(kind, in_patch(name, at)) for kind, name in enumerate(kinds) for at in layout.displaced[name]]
        self._open, self._taken = indices(position[name] for _, name in opened), indices(kind for kind, _ in opened)

    @classmethod
    def if_any(cls, experiment: Experiment) -> "Displacement | None":
        layout = layout_of(experiment.ecosystem)
        return cls(experiment, layout) if layout and layout.displaced else None

    def __call__(self, mean: Array, sign: int = -1, on: Array = None) -> Array:
        """With a `sign` of 1, and the stressors' speeds for their means, it gives the most that those can be.

        A patch's stressor that is not switched `on` displaces nothing.
        """
        spared = self._weight * (mean[self._usual] + sign * mean[self._closed])
        spared = spared if on is None else spared * on[self._closed]
        moved = mean + total(self._open, total(self._kind, spared, len(self._kind))[self._taken], len(mean))
        # A patch that draws effort in can take no more than the others have.
        return at_least(moved, np.minimum(mean, 0), np.isin(np.arange(len(mean)), self._open))
