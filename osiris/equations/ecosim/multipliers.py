"""What scales or adds to a group's processes: `multiplier` links, and the stressors that are called CONTROL.NODE."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from osiris.equations import curves
from osiris.equations.arrays import TINY, Array, Groups, indices, vector
from osiris.equations.switches import at_least
from osiris.equations.terms import Frame, Moment
from osiris.schema.patches import in_patch
from osiris.schema.web.ecosim import CONTROLS, OUTSIDE, Multiplier


class Product:
    """For each of `size` owners, the product of the factors that `owned` gives it by their places."""

    def __init__(self, owned: Sequence[tuple[int, int]], size: int) -> None:
        factors: list[list[int]] = [[] for _ in range(size)]
        for owner, place in owned:
            factors[owner].append(place)
        depth = max(map(len, factors), default=0)
        self._table = indices(place for row in factors for place in row + [-1] * (depth - len(row)))
        self._table = self._table.reshape(size, depth).T
        self._ones = np.ones(size)

    def __call__(self, factors: Array) -> Array:
        """The last of the factors must be 1."""
        return np.prod(factors[self._table], axis=0) if len(self._table) else self._ones


class Multipliers:
    """The factors are each link's c(x)/c(x₀), then each stressor's mean, and then 1. None is below 0."""

    def __init__(self, frame: Frame, groups: Sequence[str], links: Sequence[Any]) -> None:
        self._frame, self.links = frame, [link for link in links if isinstance(link, Multiplier)]
        self._groups = Groups(self.links, lambda link: link.effect and curves.form(link.effect))
        self._sources = [frame.places(link.source for link in group) for group in self._groups.members]
        self._targets = frame.places(link.target for link in self.links)
        self._fixed = None if frame.ecosystem._seasonal else self.measured_from(frame.signals.baseline.mean)
        self._controls = {
            control: [
                (frame.position[name], self.of_stressor(f"{control}.{name}"))
                for name in groups
                if f"{control}.{name}" in frame.ecosystem.stressors
            ]
            for control in CONTROLS
        }
        outsides = [in_patch(OUTSIDE, patch) for patch in frame.patches] or [OUTSIDE]
        self.outside = indices(self.of_stressor(name) if name in frame.ecosystem.stressors else -1 for name in outsides)

    def of_stressor(self, name: str) -> int:
        return len(self.links) + self._frame.position[name] - self._frame.count

    def measured_from(self, usual: Array) -> list[tuple[curves.Function, Array]]:
        """Each form's c and c(x₀), when the stressors' x₀ is `usual`."""
        measures = []
        for group, source in zip(self._groups.members, self._sources, strict=True):
            x0 = np.concatenate([np.ones(self._frame.count), usual])[source]
            curve = curves.bind([link.effect for link in group], x0) if group[0].effect else _proportional
            measures.append((curve, curve(x0)))
        return measures

    def normals(self, usual: Array) -> Array:
        """Each link's c(x₀)."""
        return self._groups.join([normal for _, normal in self.measured_from(usual)])

    def _ratios(self, now: Moment) -> Array:
        sources = np.concatenate([now.relative, now.stressors.mean])
        measures = self.measured_from(now.stressors.usual) if self._fixed is None else self._fixed
        ratios = [
            curve(sources[at]) / np.maximum(normal, TINY)
            for at, (curve, normal) in zip(self._sources, measures, strict=True)
        ]
        return self._groups.join(ratios)

    def factors(self, now: Moment) -> Array:
        ratios = now.felt(self._targets, self._ratios(now), self._ratios)
        return vector([at_least(vector([ratios, now.stressors.mean]), 0), 1.0])

    def owned(self, process: str) -> list[tuple[int, int]]:
        """The nodes whose process is multiplied, each with the place of a factor."""
        position = self._frame.position
        linked = [
            (position[link.target], at)
            for at, link in enumerate(self.links)
            if link.process == process and link.prey is None
        ]
        return linked + (self._controls[process] if CONTROLS.get(process) else [])

    def added(self, control: str) -> tuple[Array, Array]:
        """The nodes that have a control whose neutral value is 0, and the places of its stressors."""
        found = self._controls[control]
        return indices(node for node, _ in found), indices(place - len(self.links) for _, place in found)


def _proportional(x: Array) -> Array:
    return x
