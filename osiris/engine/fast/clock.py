"""What depends on time alone, as a polynomial through a segment.

Within a year of held noise a stressor hardly moves, so five readings of the responses stand for those of every stage.
"""

from typing import Any

import numpy as np

from osiris.engine.fast.lanes import call, choose, inner, larger, load, onward, store
from osiris.engine.fast.slots import Calls, Slots
from osiris.engine.fast.sums import weigh
from osiris.engine.fast.tableaus import DEGREE

_SHARES = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2
_POWERS = np.linalg.inv(_SHARES[1:, np.newaxis] ** np.arange(1, DEGREE + 1)).ravel()


@inner
def fit(work: Any, constants: Any, at: Slots, calls: Calls, rtol: float) -> None:
    """Over the length in `fitted`, which becomes 0 in the lanes where no polynomial will do."""
    size, length = at.readings - at.clock, load(work, at.fitted)
    for reading in range(DEGREE + 1):
        store(work, at.elapsed, _SHARES[reading] * length)
        call(calls.clock, work, constants)
        for i in range(size):
            value = load(work, at.clock + i)
            store(work, at.readings + reading * size + i, value - load(work, at.readings + i) if reading else value)
    one = choose(0.0, 0.0, 1.0, 1.0)
    for power in range(DEGREE):
        target = at.course + power * size
        weigh(work, size, at.readings + size, np.intp(DEGREE), onward(_POWERS, power * DEGREE), one, at.zeros, target)
    for i in range(size):
        first, last = load(work, at.readings + i), load(work, at.readings + DEGREE * size + i)
        # Chebyshev's last term must be a hundredth of the tolerance. A kink can hide from it, but not from both.
        cubic, quartic = load(work, at.course + 2 * size + i), load(work, at.course + 3 * size + i)
        doubt = larger(cubic * (1 / 32), quartic * (100 / 128))
        length = choose(doubt, rtol * larger(first, first + last) + 1e-300, length, 0.0)
    store(work, at.fitted, length)
