"""What could be stepped over from a state of rest, though no stop announces it and the equations note no switch."""

from functools import reduce
from typing import Any

import numpy as np

from osiris.equations.arrays import Array
from osiris.equations.switches import Switches, kink
from osiris.equations.terms import Frame, Moment
from osiris.schema.formula_syntax import names

_WIDEST = 7
"""Standard deviations beyond which a stressor's spread has no weight."""


def _curves(frame: Frame) -> list[tuple[str, Any]]:
    """Each with the name of its source."""
    curves = [(item.stressor, item.curve) for item in frame.responses.all]
    return curves + [(link._ends[0], curve) for link in frame.ecosystem.links if (curve := link._traits.curve)]


def longest_step(frame: Frame, held: Array) -> Array:
    """Short enough to follow each cycle, and to meet each peak or step that a stressor's trend runs through."""
    forcing, signals = frame.experiment.forcing, frame.signals
    duration, speeds = forcing._end - forcing.start, signals.speeds(held)
    paces = [1 / duration, *(4 / period for period in signals.periods)]
    for source, curve in _curves(frame):
        if (at := frame.position[source] - frame.count) < 0:
            continue
        if curve._widths is None:
            paces.append(200 / duration)
        elif not signals.periods:
            paces += [speeds[at] / width for width in curve._widths]
    for rate in (item.formulas["rate"] for item in frame.traits if item.formulas):
        paces.append(10 if ("t", False) in names(rate) else 20 / duration)
    return 1 / reduce(np.maximum, paces)


def note_feet(frame: Frame, now: Moment) -> None:
    """A node or a cycle may turn back anywhere, so a peak or step that it drives counts as a switch at each foot."""
    for source, curve in _curves(frame):
        if (feet := curve._feet) is None:
            continue
        if (at := frame.position[source]) < frame.count:
            kink(now.relative[at], *feet)
        elif frame.signals.periods:
            spread = _WIDEST * now.stressors.sd[at - frame.count]
            kink(now.stressors.mean[at - frame.count], *feet, feet[0] - spread, feet[1] + spread)


def limits_can_hide(frame: Frame, switches: Switches) -> bool:
    """Whether a floor or a cap may take or lose its hold for less than a step. Watching for that has its cost."""
    ecosystem = frame.ecosystem
    outlive_k = (
        node.responses and (not node._traits.needs_capacity or node._decline_max(ecosystem) is not None)
        for node in ecosystem.nodes.values()
    )
    noted = switches.comparisons or switches.kinks
    return bool(noted or frame.signals.periods or ecosystem._reads_time or any(outlive_k))
