"""What the model gives where the observations were made: at their times, or at rest under their stressors."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from osiris._errors import InputError, warn
from osiris.analysis.calibration.steady_states import steady_states, tallies
from osiris.analysis.calibration.yearly import yearly_sums
from osiris.ensemble.members import Ensemble
from osiris.ensemble.simulator import checked_system
from osiris.equations.summands import random_pulses
from osiris.equations.system import output_scales
from osiris.equations.timeline import Floats, is_noisy, rounded
from osiris.readers.observations import TIME, Observations
from osiris.schema.base import Model
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Ramp
from osiris.schema.overrides import override
from osiris.schema.values import is_uncertain

_GRID = 100
_BLOCK_VALUES = 2**21

Predict = Callable[[Floats], Floats]
"""From values (path, member) to a prediction for each row (member, row), with NaN for a failure."""


def _distinct(at: Mapping[str, Floats], rows: int = 0) -> tuple[Floats, np.ndarray]:
    """The different places (place, column), and each row's among them."""
    if not at:
        return np.empty((1, 0)), np.zeros(rows, dtype=np.intp)
    places, index = np.unique(np.transpose(list(at.values())), axis=0, return_inverse=True)
    return places, index.ravel()


def _without_noise(experiment: Experiment) -> Experiment:
    if pulses := random_pulses(experiment):
        raise InputError(
            f"{experiment.path(pulses[0])}: these pulses come at random times, and the data saw only those that "
            'happened. Give each its "time", in a sum, or drive the stressor with the measured series.'
        )
    if is_noisy(experiment):
        warn("The model's noise is switched off, so sigma stands for it as well as for the errors of observation.")
    return override(experiment, noise=0.0)


def _scales(experiment: Experiment, values: Floats, outputs: Sequence[int], units: str) -> Floats | float:
    """What turns these outputs into the data's units, shaped (member, row)."""
    if units == "state":
        return 1.0
    drawn = experiment.with_values(dict(zip(experiment.uncertain, values, strict=True)))
    return output_scales(drawn.ecosystem, units == "absolute")[:, outputs]


class Course:
    """A model that is observed through time."""

    failure = "could not be integrated"

    def __init__(self, ensemble: Ensemble, experiment: Experiment, data: Observations, units: str) -> None:
        self.experiment, self._data, self._ensemble = _without_noise(experiment), data, ensemble
        self._yearly, self._units = yearly_sums(checked_system(experiment).outputs, experiment.ecosystem.patches), units
        self._span = start, end = rounded([experiment.forcing.start, experiment.forcing._end])
        times = rounded(data.at[TIME])
        span = f'{{"start": {np.floor(times.min()):g}, "end": {np.floor(times.max()) + 1:g}}}'
        remedy = f"Give a forcing that takes in the data, such as {span}."
        problem = f"this lies outside the run, which goes from {start:g} to {end:g}. {remedy}"
        data.refuse((times < start) | (times > end), TIME, problem)
        problem = f"the year that starts then ends after the run, at {end:g}. {remedy}"
        data.refuse(np.isin(data.node, list(self._yearly)) & (rounded(times + 1) > end), TIME, problem)

    def places(self) -> dict[str, Floats]:
        """Where to work out bands: over the whole forcing, which may go on beyond the data."""
        start, end = self._span
        times = np.concatenate([np.linspace(start, end, _GRID + 1), self._data.at[TIME], self._data.unobserved[TIME]])
        return {TIME: np.unique(np.clip(rounded(times), start, end))}

    def predictor(self, nodes: Sequence[str], at: Mapping[str, Floats]) -> Predict:
        """Each row is a weighted sum of looks at one output. A band's last years are the last whole one."""
        sums, end = [self._yearly.get(node, (node, [(0.0, 1.0)])) for node in nodes], self._span[1]
        starts = np.where(np.isin(nodes, list(self._yearly)), np.minimum(at[TIME], end - 1), at[TIME])
        counts = [len(looks) for _, looks in sums]
        lags, weights = np.transpose([look for _, looks in sums for look in looks])
        times, index = np.unique(rounded(np.repeat(starts, counts) + lags), return_inverse=True)
        simulator = self._ensemble.simulator(self._cut_at(times[-1]), times, list(self.experiment.uncertain), False)
        outputs = [simulator.system.outputs.index(name) for name, _ in sums]
        looked, firsts = np.s_[:, index, np.repeat(outputs, counts)], np.cumsum(counts) - counts

        def predict(values: Floats) -> Floats:
            summed = np.add.reduceat(self._ensemble.run(simulator, values, looked) * weights, firsts, axis=1)
            return summed * _scales(self.experiment, values, outputs, self._units)

        return predict

    def _cut_at(self, last: float) -> Experiment:
        """The years after the last observation need not be run, as long as the ramps keep their slopes."""
        start, end = self._span
        ramps = {at: part for at, part in self.experiment.parts.items() if isinstance(part, Ramp) and part.to is None}
        if not start < last < end or any(is_uncertain(ramp.from_) for ramp in ramps.values()):
            return self.experiment
        if self.experiment.ecosystem.time_step:
            return self.experiment
        ends = {(*at, "to"): float(end if ramp.from_ is None else max(end, ramp.from_)) for at, ramp in ramps.items()}
        return self.experiment.with_parts({("forcing", "end"): float(last), **ends})


class Rest:
    """A model that is observed at its steady states."""

    failure = "did not settle on a stable steady state"

    def __init__(self, ensemble: Ensemble, experiment: Experiment, data: Observations, units: str) -> None:
        self._data, self._units, stressors = data, units, experiment.ecosystem.stressors
        for name, levels in data.at.items():
            low, high = stressors[name].min, stressors[name].max
            outside = (levels < (-np.inf if low is None else low)) | (levels > (np.inf if high is None else high))
            data.refuse(outside, name, 'this lies beyond the stressor\'s "min" or "max". Check the unit.')
        self.experiment = _held(_without_noise(experiment), list(data.at))
        paths = [*self.experiment.uncertain, *(f"forcing.{name}.mean" for name in data.at)]
        self._outputs = checked_system(self.experiment).outputs
        totals = np.isin(
            data.node, [*yearly_sums(self._outputs, experiment.ecosystem.patches), *tallies(self.experiment)]
        )
        data.refuse(totals, "node", "a sum over time has no steady state. Give the rate, such as NODE.catch.")
        self._settle = steady_states(ensemble, self.experiment, paths)

    def places(self) -> dict[str, Floats]:
        """Where to work out bands: along the stressor if only one varies, or else where the rows lie."""
        data = self._data
        at = {name: np.append(levels, data.unobserved[name]) for name, levels in data.at.items()}
        varying = [name for name in at if np.ptp(at[name])]
        if len(varying) != 1:
            return dict(zip(at, _distinct(at)[0].T, strict=True))
        observed = at[varying[0]]
        levels = np.union1d(np.linspace(observed.min(), observed.max(), _GRID + 1), observed)
        return {name: levels if name in varying else np.full(len(levels), at[name][0]) for name in at}

    def predictor(self, nodes: Sequence[str], at: Mapping[str, Floats]) -> Predict:
        places, index = _distinct(at, len(nodes))
        outputs = [self._outputs.index(node) for node in nodes]

        def settled(values: Floats) -> Floats:
            count = values.shape[1]
            # Place by place, since neighbours in the engine's lanes wait for the slowest of them.
            both = np.vstack([np.tile(values, len(places)), np.repeat(places.T, count, axis=1)])
            states = self._settle(both).reshape(len(places), count, -1)[index, :, outputs].T
            return states * _scales(self.experiment, values, outputs, self._units)

        def predict(values: Floats) -> Floats:
            block = max(1, _BLOCK_VALUES // (len(places) * (len(values) + len(self._outputs))))
            return np.vstack([settled(values[:, first : first + block]) for first in range(0, values.shape[1], block)])

        return predict


def _held(experiment: Experiment, stressors: Sequence[str]) -> Experiment:
    """The experiment with a constant for the mean of each of `stressors`, once it is known that all else is one."""
    forcing, data = experiment.forcing, experiment.to_dict()
    moving = [
        f"{name}'s {field}"
        for name, driver in forcing.stressors.items()
        for field in ("mean", "sd", "shape")
        if isinstance(getattr(driver, field), Model) and not (field == "mean" and name in stressors)
    ]
    if moving or forcing.events:
        what = f"changes {moving[0]} through time" if moving else "has events"
        raise InputError(
            f'The forcing "{forcing.name}" {what}, and the data are steady states. Leave the forcing out, or give the'
            ' data a column "time".'
        )
    for name in stressors:
        data["forcing"]["stressors"].setdefault(name, {})["mean"] = float(experiment.ecosystem.stressors[name].baseline)
    data["forcing"] |= {"start": 0.0, "end": forcing._end - forcing.start}
    return Experiment.from_dict(data, forcing.name)
