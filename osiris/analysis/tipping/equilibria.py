"""Finding an equilibrium: by Newton's method from nearby, or by following the flow from afar."""

import numpy as np
from numpy.typing import NDArray

from osiris.analysis.tipping.quotients import Quotients
from osiris.analysis.tipping.rest import Pins, Rest
from osiris.equations.timeline import Floats


class Equations(Quotients):
    def correct(self, guess: Floats, pins: Pins, normal: Floats, radius: float = 0) -> Rest | None:
        """Newton's method, in the plane through `guess` across `normal`.

        With a `radius`, it is on the sphere on which `guess` lies and whose outward unit normal there is `normal`.
        """
        y, centre, previous = guess, guess - radius * normal, np.inf
        for _ in range(25 if radius else 10):
            rest = self.at(y, pins)
            if radius:
                normal = (y - centre) / np.linalg.norm(y - centre)
            residual = np.append(rest.quotients[rest.free[:-1]], normal @ (y - centre) - radius)
            change = solve(np.vstack([rest.jacobian, normal[rest.free]]), -residual)
            if change is None or (size := np.abs(change).max()) > 2:
                return None
            if size < 1e-12 or previous / 2 < size < 1e-10:
                return rest if np.isfinite(rest.quotients).all() else None
            moved, previous = y.copy(), size
            moved[rest.free] += change
            # No iterate may cross 0 or a capacity, beyond which the quotients mean nothing.
            moved[:-1] = np.where(self._floored, np.maximum(moved[:-1], y[:-1] / 10), moved[:-1])
            moved[:-1] = np.where(self._capped, np.minimum(moved[:-1], 1 - (1 - y[:-1]) / 10), moved[:-1])
            y = moved
        return None

    def inside(self, rest: Rest) -> bool:
        return bool(((rest.y >= self.low - 1e-11) & (rest.y <= self.high + 1e-11)).all())

    def resettle(self, y: Floats, pins: Pins) -> Rest | None:
        """As `settle`, but quick where a stable equilibrium with these pins lies close by."""
        rest = self.correct(y, pins, np.eye(len(y))[-1])
        close = rest and (np.abs(rest.y - y) <= 0.3 * np.abs(y) + 1e-3).all()
        return (
            rest if rest and close and self.inside(rest) and rest.escapes.max() <= 0 and rest.stable else self.settle(y)
        )

    def settle(self, y: Floats, flowing: bool = True) -> Rest | None:
        """An equilibrium at y's place on the axis, by implicit steps in time that lengthen into Newton's method.

        While `flowing`, the steps stay short enough to leave a saddle as the flow would. Otherwise they start long,
        and may end on one. They are taken in the logarithm of each state that cannot be negative.
        """
        y, step, across = np.clip(y, self.low, self.high), None, np.eye(len(y))[-1]
        for _ in range(400 if flowing else 40):
            rest = self.at(y, np.zeros(len(y), dtype=np.int8))
            rates = np.append(rest.quotients, 0.0)
            if not (np.isfinite(rates).all() and np.isfinite(rest.slopes).all()) or np.abs(y).max() > 40:
                return None
            pins = ((y >= self.high) & (rates > 0)).astype(np.int8) - ((y <= self.low) & (rates < 0))
            rest = Rest(y, pins, rest.quotients, rest.slopes, rest.weights)
            free = rest.free[:-1]
            pull = rest.jacobian[:, :-1] * rest.weights[free]
            step = 3 * step if step else (0.1 if flowing else 1e6) / np.abs(rates[free]).max(initial=1e-9)
            if flowing:
                growing = rest.eigenvalues.real[rest.eigenvalues.real > np.abs(rest.eigenvalues.imag)]
                step = min(step, 0.6 / growing.max(initial=1e-15))
            # A rare node may fall fast, since it no longer moves the others.
            rare = self._floored[free] & (y[free] < 1e-3)
            for _ in range(200):
                change = solve(np.eye(len(free)) / step - pull, rates[free])
                if change is not None:
                    moves = np.where(self._floored[free], change, change * rest.weights[free])
                    if (moves <= 1.2).all() and ((moves >= -1.2) | rare).all():
                        break
                step /= 3
            else:
                return None
            if np.abs(moves).max(initial=0) < 1e-5:
                corrected = self.correct(y, pins, across)
                near = corrected and np.abs(corrected.y - y).max() < 1e-3
                if corrected and near and self.inside(corrected) and corrected.escapes.max() <= 0:
                    return corrected
            y = self._moved(y, free, moves)
        return None

    def _moved(self, y: Floats, free: NDArray[np.intp], moves: Floats) -> Floats:
        z, factor = y[free], np.exp(moves)
        bounded = np.where(self._capped[free], z * factor / (1 - z + z * factor), np.arcsinh(np.sinh(z) * factor))
        moved = y.copy()
        moved[free] = np.where(self._floored[free], bounded, z + moves)
        return np.clip(moved, self.low, self.high)


def solve(matrix: Floats, right: Floats) -> Floats | None:
    """None where there is no one finite solution."""
    try:
        solution = np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError:
        return None
    return np.asarray(solution, dtype=float) if np.isfinite(solution).all() else None
