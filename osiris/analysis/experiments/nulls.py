"""What stressors would do together if they did not interact, and the names for departures from that.

C is the control, and A, B, … are the states under each stressor alone, stacked on the first axis of `singles`.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from osiris.equations.timeline import Floats

CLASSES = ("additive", "synergistic", "antagonistic", "undefined")
DIRECTIONS = (
    "additive",
    "negative synergistic",
    "positive synergistic",
    "negative antagonistic",
    "positive antagonistic",
    "undefined",
)


def additive(control: Floats, singles: Floats) -> Floats:
    """C + (A − C) + (B − C) + …"""
    return control + (singles - control).sum(axis=0)


def multiplicative(control: Floats, singles: Floats) -> Floats:
    """C·(A/C)·(B/C)·…, which has a meaning only where C is above 0 and no state is negative."""
    control = np.where((control > 0) & (singles >= 0).all(axis=0), control, np.nan)
    return control * (singles / control).prod(axis=0)


def dominance(control: Floats, singles: Floats) -> Floats:
    """Whichever of A, B, … is farthest from C; the loss, if a loss and a gain are equal."""
    lowest, highest = singles.min(axis=0), singles.max(axis=0)
    return np.where(control - lowest >= highest - control, lowest, highest)


NULLS: dict[str, Callable[[Floats, Floats], Floats]] = {
    null.__name__: null for null in (additive, multiplicative, dominance)
}


def crain(a: Floats, b: Floats, interaction: Floats, tolerance: Floats, nil: Floats) -> NDArray[np.intp]:
    """The place in CLASSES, after Crain et al. (2008), from the single effects a and b.

    Synergy is a greater loss than expected if either stressor harms, and a greater gain if they only help. If
    neither does anything alone, any interaction is a synergy. An effect within `nil` of 0 is none.
    """
    harms, helps = np.minimum(a, b) < -nil, np.maximum(a, b) > nil
    synergy = np.where(harms, interaction < 0, ~helps | (interaction > 0))
    return np.select([np.isnan(interaction), np.abs(interaction) <= tolerance, synergy], [3, 0, 1], 2)


def piggott(
    a: Floats, b: Floats, joint: Floats, interaction: Floats, tolerance: Floats, nil: Floats
) -> NDArray[np.intp]:
    """The place in DIRECTIONS, after Piggott et al. (2015), from the single and joint effects.

    Synergy is a joint effect beyond a, b and 0, on the side to which the interaction points. A negative
    antagonism is less negative than expected, and a positive one less positive.
    """
    down = interaction < 0
    lowest, highest = np.minimum(np.minimum(a, b), 0), np.maximum(np.maximum(a, b), 0)
    cases = [
        np.isnan(interaction),
        np.abs(interaction) <= tolerance,
        down & (joint < lowest - nil),
        ~down & (joint > highest + nil),
        ~down,
    ]
    return np.select(cases, [5, 0, 1, 2, 3], 4)
