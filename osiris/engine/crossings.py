"""Where within a step a switch is first crossed, and how to step up to it. Both engines follow these rules.

A switch's margin, the difference of its two sides, is sampled along the step. How far the samples bend from their
chord, and how much they disagree on that, puts the margin between two parabolas. It cannot reach 0 before the lower
one does, and has surely done so when the upper one does. The gap shrinks with the cube of the step.
"""

from collections.abc import Callable
from typing import Any

SAMPLES = (0.0, 0.21, 0.53, 0.82, 1.0)
"""Shares of the step. They are uneven, so that no cycle looks the same at all of them."""
NEVER = 2.0
"""Stands for any share beyond the step's end."""
TURN = 2.0
"""The most radians through which a periodic function may turn in a step, for those samples to follow it."""


def crossing_rule(choose: Any, sqrt: Any, compiled: Any = lambda function: function) -> Callable[..., Any]:
    """For any kind of number that has arithmetic, a root, and `choose(a, b, x, y)`: x if a < b, else y."""

    @compiled
    def first_zero(start: Any, change: Any, bend: Any, doubt: Any) -> Any:
        """Of start + change·θ + bend·θ·(1 − θ), if that falls below −doubt within the step."""
        slope = change + bend
        square = slope * slope + 4.0 * bend * start
        root = sqrt(choose(0.0, square, square, 0.0))
        zero = choose(slope, 0.0, 2.0 * start / (root - slope), (slope + root) / (2.0 * bend))
        dips = choose(slope, 0.0, choose(2.0 * bend, slope, square / (4.0 * bend), start), start)
        return choose(choose(dips, start + change, dips, start + change), 0.0 - doubt, zero, NEVER)

    @compiled
    def crossing(g0: Any, g1: Any, g2: Any, g3: Any, g4: Any, doubt: Any) -> tuple[Any, Any]:
        """The share of the step that is clear of a switch, and that by which it is surely crossed."""
        # To leave exactly 0 is no crossing. What has rested there for a while can be moved only by another switch.
        side = choose(0.0, g0, 1.0, choose(g0, 0.0, -1.0, choose(0.0, g1, 1.0, choose(g1, 0.0, -1.0, 0.0))))
        change = g4 - g0
        a = (g1 - g0 - SAMPLES[1] * change) * side * (1 / (SAMPLES[1] * (1 - SAMPLES[1])))
        b = (g2 - g0 - SAMPLES[2] * change) * side * (1 / (SAMPLES[2] * (1 - SAMPLES[2])))
        c = (g3 - g0 - SAMPLES[3] * change) * side * (1 / (SAMPLES[3] * (1 - SAMPLES[3])))
        low, high = choose(a, b, a, b), choose(a, b, b, a)
        low, high = choose(c, low, c, low), choose(high, c, c, high)
        start, change = side * g0, side * change
        return first_zero(start, change, 2.0 * low - high, doubt), first_zero(start, change, 2.0 * high - low, doubt)

    return crossing


def shortest_leap(rtol: float, start: float, elapsed: float) -> float:
    """The length of the step that crosses a switch: too short to matter, and long enough to survive rounding."""
    return max(1e-3 * rtol, 1e-14 * (abs(start) + elapsed))


def approach(step: float, clear: float, sure: float, leap: float) -> tuple[float, float]:
    """For a step that met a switch, the longest that the next may be, and the one after it."""
    # Where the two parabolas lie far apart, the lower says little, and a shorter step will say more.
    nearer = max(clear, 0.25 * min(sure, 1.0)) * step
    if nearer < 0.75 * leap:
        return leap, float("inf")
    nearer -= 0.25 * leap
    return nearer, max(1.5 * (sure * step - nearer), leap) if sure <= 1 else float("inf")
