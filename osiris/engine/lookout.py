"""The switches of a model, for the reference engine: found along the steps that a SciPy solver has taken."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from osiris.engine.crossings import NEVER, SAMPLES, TURN, approach, crossing_rule, shortest_leap
from osiris.engine.graph.layered import layered
from osiris.engine.graph.tracing import Trace
from osiris.equations.signals import START
from osiris.equations.system import System
from osiris.equations.timeline import Floats
from osiris.schema.experiment import Experiment

Mask = NDArray[np.bool_]
_crossing = crossing_rule(lambda a, b, x, y: np.where(a < b, x, y), np.sqrt)
_SHARES = np.array(SAMPLES)


class Lookout:
    """Its functions take the tolerance, a member's values, the held numbers, the years elapsed and the state."""

    def __init__(self, trace: Trace) -> None:
        switches, parts = trace.switches, (trace.tolerance, trace.parameters, trace.held, trace.elapsed, trace.state)
        function = partial(layered, trace.graph, [node for part in parts for node in trace.nodes(part)])
        self.count, self.slides = len(switches.margins), bool(switches.layers)
        self.margins, self.doubts = function(switches.margins + switches.phases), function(switches.doubts)
        self.rate, self.layers = function(trace.rate), function([node for layer in switches.layers for node in layer])
        entries = [(row, at) for row, slopes in enumerate(trace.jacobian) for at in slopes if at < trace.system.size]
        self.entries = tuple(np.array(entries, dtype=np.intp).reshape(-1, 2).T)
        self.slopes = function([trace.jacobian[row][at] for row, at in entries])

    @classmethod
    def if_needed(cls, experiment: Experiment, paths: Sequence[str], system: System) -> "Lookout | None":
        """Most models note no switch, and are spared the tracing."""
        with np.errstate(all="ignore"):
            noted = None if system.step else system.watched_rate(0.0, system.initial, np.zeros(system.held))[1]
        if not noted or not (noted.comparisons or noted.kinks or noted.limits):
            return None
        trace = Trace(experiment, paths, watched=True)
        return cls(trace) if trace.switches.margins else None


class Watch:
    """A lookout over one segment of one member."""

    def __init__(self, lookout: Lookout, rtol: float, values: Floats, held: Floats) -> None:
        self._lookout, self._given, self.slides = lookout, np.concatenate([[rtol], values, held]), lookout.slides
        self._rtol, self._start = rtol, held[START]

    def _inputs(self, elapsed: float, n: Floats) -> Floats:
        return np.concatenate([self._given, [elapsed], n])

    def rate(self, elapsed: float, n: Floats) -> Floats:
        """That of a model that `slides`, with the layers along its switches."""
        return self._lookout.rate(self._inputs(elapsed, n))

    def jacobian(self, elapsed: float, n: Floats) -> Floats:
        """Exact, since differences would reach over a switch."""
        matrix = np.zeros((len(n), len(n)))
        matrix[self._lookout.entries] = self._lookout.slopes(self._inputs(elapsed, n))
        return np.nan_to_num(matrix, posinf=0, neginf=0)

    def in_layer(self, elapsed: float, n: Floats) -> bool:
        depth, width = self._lookout.layers(self._inputs(elapsed, n)).reshape(-1, 2).T
        return bool(((-width <= depth) & (depth <= 2 * width)).any())

    def _look(self, inputs: Floats, suspects: Mask) -> tuple[float, float, Mask]:
        """From the inputs at a span's samples, its shares that are clear and sure, and the switches that it crosses.

        A longer span has crossed the `suspects` beyond doubt, so they are followed to exactly 0.
        """
        values, count = self._lookout.margins(inputs), self._lookout.count
        margins, turned = values[:count], np.abs(values[count:, -1] - values[count:, 0]).max(initial=0)
        clear, sure = 0.8 * TURN / turned if turned > TURN else NEVER, NEVER
        # No margin that is so far from 0 for its range can have a parabola that reaches it.
        near = np.abs(margins[:, 0]) < 8 * np.ptp(margins, axis=1)
        if near.any():
            doubts = self._lookout.doubts(inputs[:, 0]) * ~suspects
            early, late = _crossing(*margins[near].T, doubts[near])
            clear, sure = min(clear, early.min()), late.min()
            near[near] = late <= 1
        return clear, sure, near

    def leap(self, elapsed: float) -> float:
        return shortest_leap(self._rtol, self._start, elapsed)

    def first_crossing(
        self, path: Callable[[Floats], Floats], origin: float, first: float, last: float
    ) -> float | None:
        """The time just before a step's first switch, if it has one. Times count from the elapsed time `origin`."""
        leap, at, step, following = self.leap(origin + last), first, last - first, np.inf
        given, suspects = self._given[:, np.newaxis].repeat(len(SAMPLES), axis=1), np.zeros(self._lookout.count, bool)
        while at < last:
            end = min(at + step, last)
            times = at + (end - at) * _SHARES
            clear, sure, crossed = self._look(np.vstack([given, origin + times, path(times)]), suspects)
            suspects |= crossed
            if clear > 1:
                at, step, following = end, min(following, 4 * step), np.inf
            elif step <= leap:
                return at
            else:
                step, following = approach(end - at, clear, sure, leap)
        return None
