"""An equilibrium, with what its slopes say of its stability. Its coordinates are those of `quotients`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from osiris.equations.timeline import Floats

Pins = NDArray[np.int8]
"""For each coordinate: −1 if pinned at 0, 1 if at its capacity, and 0 if free, as the axis always is."""


@dataclass
class Rest:
    """An equilibrium."""

    y: Floats
    pins: Pins
    quotients: Floats
    slopes: Floats
    """Of the quotients, by y."""
    weights: Floats
    """What turns the quotients into dy/dt."""

    @cached_property
    def free(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.pins == 0)

    @cached_property
    def jacobian(self) -> Floats:
        """Of the free states' quotients, by the free states and the axis."""
        return self.slopes[self.free[:-1]][:, self.free]

    @cached_property
    def eigenvalues(self) -> NDArray[np.complex128]:
        """Of the flow of the free states, with the largest real part first."""
        spectrum = np.linalg.eigvals(self.weights[self.free[:-1], np.newaxis] * self.jacobian[:, :-1]).astype(complex)
        return spectrum[np.argsort(-spectrum.real)]

    @cached_property
    def rounding(self) -> float:
        """Real parts smaller than this are 0."""
        return 1e-13 * float(np.abs(self.eigenvalues).max(initial=10))

    @cached_property
    def unstable(self) -> int:
        return int((self.eigenvalues.real > self.rounding).sum())

    @cached_property
    def stable(self) -> bool:
        return bool((self.eigenvalues.real < -self.rounding).all())

    @property
    def escapes(self) -> Floats:
        """How fast each pinned state would leave its bound; −∞ for the free."""
        return np.where(self.pins[:-1] == 0, -np.inf, -self.pins[:-1] * self.quotients)

    def flattest(self) -> Floats:
        """The directions in which the free quotients change least: the branch's own, and then the next."""
        directions = np.zeros((len(self.free), len(self.y)))
        directions[:, self.free] = np.linalg.svd(self.jacobian)[2][::-1] if len(self.free) > 1 else 1
        return directions[:2]
