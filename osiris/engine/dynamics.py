"""The rates and their exact Jacobian, for analyses of one moment rather than of a trajectory."""

from collections.abc import Sequence

import numpy as np

from osiris._errors import InputError
from osiris.engine.graph.derivatives import derivatives
from osiris.engine.graph.tracing import Trace
from osiris.equations.timeline import Floats, quiet_timeline
from osiris.schema.experiment import Experiment


class Dynamics:
    """The flow between events, without noise, as a function of the state and of the numbers at `paths`.

    States are shaped (state, ...) and values (path, ...), where the further axes are any batch. They leave
    out the tallies, such as a total catch, which never rest.
    """

    def __init__(self, experiment: Experiment, paths: Sequence[str] = ()) -> None:
        if experiment.ecosystem.time_step is not None:
            raise InputError(
                f"{experiment.ecosystem.name}: it has fixed steps, and this analysis needs continuous time."
            )
        trace = Trace(experiment, paths, tallies=False)
        self.size = trace.system.size
        self._medians = np.array([experiment.numbers[path] for path in paths], dtype=float)
        self._timeline = quiet_timeline(experiment)
        variables = trace.nodes(trace.state) + trace.nodes(trace.parameters)
        inputs = variables + trace.nodes(trace.held) + trace.nodes(trace.elapsed)
        rows = derivatives(trace.graph, trace.rate, variables)
        self._entries = [(row, column) for row, slopes in enumerate(rows) for column in slopes]
        self._rate = trace.graph.function(inputs, trace.rate)
        self._slopes = trace.graph.function(inputs, [rows[row][column] for row, column in self._entries])

    def _arguments(self, state: Floats, values: Floats | None, time: Floats | float | None) -> Floats:
        starts, held = self._timeline.starts[0], self._timeline.held[0]
        time = starts[0] if time is None else time
        segment = np.maximum(np.searchsorted(starts, time, side="right") - 1, 0)
        rows = [
            *state,
            *(self._medians if values is None else values),
            *held.T[:, segment],
            time - starts[segment],
        ]
        return np.array(np.broadcast_arrays(*rows))

    def rate(self, state: Floats, values: Floats | None = None, time: Floats | float | None = None) -> Floats:
        """By default at the medians, and at the forcing's start. Ramps and tables always take their medians."""
        return self._rate(self._arguments(state, values, time))

    def jacobian(self, state: Floats, values: Floats | None = None, time: Floats | float | None = None) -> Floats:
        """Shaped (..., rate, variable), where the variables are the states and then the paths."""
        slopes = self._slopes(self._arguments(state, values, time))
        matrix = np.zeros((*slopes.shape[1:], self.size, self.size + len(self._medians)))
        matrix[..., [row for row, _ in self._entries], [column for _, column in self._entries]] = np.moveaxis(
            slopes, 0, -1
        )
        return matrix
