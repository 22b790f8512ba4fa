"""How the members of a stored run end, and what differed between them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from osiris._errors import InputError, choose
from osiris._files import PathLike
from osiris.analysis.scenarios import label, select, sweep_axes
from osiris.analysis.sensitivity.measures import Measure
from osiris.equations.system import UNITS
from osiris.equations.timeline import Floats
from osiris.store.reader import Run, opened

_NEAR = 1e-4
"""Years. A time this close to a saved one means it."""


@contextmanager
def reading(source: PathLike | Run, units: str, scenario: str | None) -> Iterator[Run]:
    """The run, or its scenarios that fit `scenario`, once the failed members have been counted aloud."""
    choose("units", units, UNITS)
    with opened(source) as whole:
        run = whole if scenario is None else whole._only(select(whole, scenario))
        run._check_kept()
        if not (run.status == 0).any():
            raise InputError(f"{run.path or 'The run'}: every member failed, so there is no result. Mend the model.")
        run._warn_of_failures()
        yield run


def heading(run: Run, units: str) -> dict[str, Any]:
    """What every result says of its run."""
    job, failed = run._job, run._failed
    origin = {"seed": job.settings.seed, "ecosystem": job.scenarios[0].experiment.ecosystem.name}
    return origin | {"members": run.members, "failed": failed, **run._rejected, "units": units}


def column(run: Run, node: str) -> int:
    return run.nodes.index(choose("node", node, run.nodes))


def last_fifth(times: Floats) -> Floats:
    return times[np.abs(times[:-1] - (0.2 * times[0] + 0.8 * times[-1])).argmin() :]


class Ending:
    """The final state, or the mean over a window between two saved times."""

    def __init__(self, time: Floats, window: Sequence[float] | None) -> None:
        self.saved = slice(len(time) - 1, len(time)) if window is None else _saved_within(time, window)
        self.time = time[self.saved]
        self.window = None if window is None else [float(self.time[0]), float(self.time[-1])]
        self._measure = Measure(self.window)

    def __call__(self, state: Floats) -> Floats:
        """From (member, time, node) to (member, node)."""
        return self._measure(state[:, self.saved], self.time)

    def describe(self, subject: str) -> str:
        return self._measure.describe(subject, self.time[-1])

    def of(self, run: Run, scenario: int, columns: list[int], units: str) -> Iterator[tuple[slice, Floats]]:
        """Some members at a time, shaped (member, column); NaN for those that failed."""
        for members, state in run._blocks(scenario, units):
            yield members, self._measure(state[:, self.saved][:, :, columns], self.time)


def _saved_within(time: Floats, window: Sequence[float]) -> slice:
    if not (len(window) == 2 and time[0] - _NEAR <= window[0] < window[1] - 2 * _NEAR <= time[-1] - _NEAR):
        raise InputError(f"--window takes two rising times within the run, which is from {time[0]:g} to {time[-1]:g}.")
    first, last = (int(np.abs(time - end).argmin()) for end in window)
    for end, nearest in zip(window, time[[first, last]], strict=True):
        if abs(end - nearest) > _NEAR:
            raise InputError(f"--window: the run saved no state at {end:.9g}. The nearest time is {nearest:.9g}.")
    return slice(first, last + 1)


class Boundary(NamedTuple):
    """The level of one node that parts two states of the ecosystem."""

    node: str
    side: str
    level: float

    @classmethod
    def given(cls, node: str, below: float | None, above: float | None) -> "Boundary":
        levels = {side: level for side, level in (("below", below), ("above", above)) if level is not None}
        if len(levels) != 1:
            raise InputError("Say what counts as a shift, with one of --below and --above.")
        [(side, level)] = levels.items()
        if not np.isfinite(level):
            raise InputError(f"--{side} takes a finite number, not {level}.")
        return cls(node, side, float(level))

    def margin(self, state: Floats) -> Floats:
        """Below 0 in the other state."""
        return state - self.level if self.side == "below" else self.level - state

    def __str__(self) -> str:
        return f"{self.node} {self.side} {self.level:g}"


def varied_numbers(run: Run) -> list[str]:
    """The axes of a sweep that hold several plain numbers, and then the paths that members draw."""
    varied = {axis: values for axis, values in sweep_axes(run).items() if len(values) > 1}
    return [axis for axis in varied if all(isinstance(x, int | float) for x in varied[axis])] + run.parameter_paths


def groups_along(run: Run, name: str) -> dict[str, list[int]]:
    """Scenarios by label. Along an axis of the sweep they are pooled, and for any other name each stands alone."""
    scenarios = run._job.scenarios
    if name in run.nodes or name in run.parameter_paths:
        return {scenario.label: [index] for index, scenario in enumerate(scenarios)}
    others = [axis for axis, values in sweep_axes(run).items() if axis != name and len(values) > 1]
    groups: dict[str, list[int]] = {}
    for index, scenario in enumerate(scenarios):
        groups.setdefault(label({axis: scenario.settings[axis] for axis in others}), []).append(index)
    return groups


def values_of(run: Run, scenario: int, name: str) -> Floats:
    """Each member's value of one of the `varied_numbers`."""
    if name not in run.parameter_paths:
        return np.full(run.members, float(run._job.scenarios[scenario].settings[name]))
    drawn = run.parameters[run._stored_as[scenario]] if run.scenarios else run.parameters
    return np.array(drawn[:, run.parameter_paths.index(name)])
