"""A web in patches as a web of its nodes' totals, each of which moves in all its patches in proportion."""

import numpy as np

from osiris.analysis.loops.counts import Floats
from osiris.analysis.loops.simulation import own_responses
from osiris.equations.system import System
from osiris.schema.patches import split


class Totals:
    """About a `state`. Its Jacobians are in shares of the `scales`, and those of the totals in shares of theirs."""

    def __init__(self, system: System, state: Floats, scales: Floats) -> None:
        assert system._dispersal
        wholes = [split(name, system._frame.patches)[0] for name in system.states]
        self.names = list(dict.fromkeys(wholes))
        own = np.array(wholes) == np.array(self.names)[:, np.newaxis]
        weights = own * system._dispersal.weights[system._frame.owners]
        self.state, sizes = weights @ state, weights @ scales
        self._sum = weights * scales / sizes[:, np.newaxis]
        shares = np.where(np.isfinite(system.lowest) & (self.state @ own > 0), state / scales, 1)
        self._spread = (own * shares / (self._sum @ shares)[:, np.newaxis]).T

    def jacobian(self, whole: Floats) -> Floats:
        """Dispersal, which moves no total, leaves only rounding, and that is no link."""
        net, gross = (self._sum @ matrix @ self._spread for matrix in (whole, np.abs(whole)))
        return np.where(np.abs(net) < 1e-12 * gross, 0.0, net)

    def responses(self, whole: Floats) -> list[list[float]] | None:
        """To a press in every patch, with each patch free to respond in its own way."""
        each = own_responses(whole)
        return None if each is None else (self._sum @ np.array(each) @ self._spread + 0.0).tolist()
