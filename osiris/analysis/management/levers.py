"""The numbers that a manager may move, and the experiment made ready for them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from osiris import _limits
from osiris._errors import InputError, suggest, warn
from osiris.equations.timeline import Floats
from osiris.schema.experiment import Experiment
from osiris.schema.overrides import driving, numbers_in_a_patch, override
from osiris.schema.patches import area_shares, in_patch, split
from osiris.schema.paths import matching, names_its_field
from osiris.schema.web.ecosim import controls


@dataclass(frozen=True)
class Lever:
    name: str
    """A path, a pattern or a stressor, as it was given."""
    now: dict[str, float]
    """The present value at each path that it moves."""
    low: float
    high: float
    weight: float

    @property
    def present(self) -> float | None:
        """None if its paths differ."""
        values = set(self.now.values())
        return values.pop() if len(values) == 1 else None

    @property
    def nearest(self) -> float:
        """The value in its range that is the least change."""
        return float(np.clip(np.median(list(self.now.values())), self.low, self.high))


class Levers:
    """`present` is the experiment as things stand. In `ranged` each lever is uncertain over its range, so that one
    compiled model serves every value, and nothing that a lever can switch on is taken to be absent."""

    def __init__(self, experiment: Experiment, ranges: Mapping[str, Any], weights: Mapping[str, Any]) -> None:
        if not 1 <= len(ranges) <= _limits.LEVERS:
            raise InputError(f"Give from 1 to the limit of {_limits.LEVERS} levers, each as --lever PATH=LOW,HIGH.")
        for name in weights.keys() - ranges.keys():
            raise InputError(f'--weight: there is no lever "{name}". {suggest(name, ranges)}')
        self.each: list[Lever] = []
        for name, ends in ranges.items():
            experiment, now = _located(experiment, name)
            for other in self.each:
                if both := now.keys() & other.now:
                    raise InputError(f"--lever {other.name} and --lever {name} both move {min(both)}. Give it once.")
            self.each.append(Lever(name, now, *_range(name, ends), _weight(name, weights.get(name, 1))))
        self.now = {path: value for lever in self.each for path, value in lever.now.items()}
        if drawn := [path for path in self.now if path in experiment.uncertain]:
            warn(f"A lever is set, not drawn, so the present value of {_some(drawn)} is taken to be its median.")
        # The sizes of patches that are all alike make no difference to where a web settles.
        alike = not any(patch.set for patch in (experiment.ecosystem.patches or {}).values())
        later = ("forcing.", "patches.") if alike else "forcing."
        if experiment.ecosystem.burn_in and (own := [path for path in self.now if not path.startswith(later)]):
            warn(
                f"{_some(own)} acts in the burn-in too, and states are measured from where that ends, which hides its "
                "effect. Move a stressor of the forcing instead, or add --set burn_in=0."
            )
        self.present = _with(experiment, self.now, "--lever")
        self.low, self.high, self.nearest, self.weights = (
            np.array([getattr(lever, key) for lever in self.each]) for key in ("low", "high", "nearest", "weight")
        )
        for end, values in (("LOW", self.low), ("HIGH", self.high)):
            _with(self.present, self.treatment(values.tolist()), f"--lever at its {end}")
        spans: dict[str, Any] = {}
        for lever in self.each:
            spans |= {path: {"uniform": [min(lever.low, x), max(lever.high, x)]} for path, x in lever.now.items()}
            _check_limits(self.present, lever)
        self.ranged = _with(self.present, spans, "--lever")

    def treatment(self, values: Any) -> dict[str, Any]:
        """From a value, or a row of them, for each lever to the same for each path."""
        return {path: value for lever, value in zip(self.each, values, strict=True) for path in lever.now}

    def change(self, values: Floats) -> Floats:
        """Σ weight·|move|/range, over the last axis."""
        return np.asarray(np.abs(values - self.nearest) @ (self.weights / (self.high - self.low)))


def _some(paths: Sequence[str]) -> str:
    return paths[0] + f" and {len(paths) - 1:,} more" * (len(paths) > 1)


def _with(experiment: Experiment, settings: Mapping[str, Any], option: str) -> Experiment:
    try:
        return override(experiment, set=settings)
    except InputError as error:
        raise InputError(str(error).replace("--set", option)) from None


def _implied_by_patches(experiment: Experiment, name: str) -> dict[str, Any]:
    """The present values that the lever names, and that files with patches may leave out."""
    patches = experiment.ecosystem.patches or {}
    implied = {f"patches.{at}.share": float(share) for at, share in zip(patches, area_shares(patches), strict=True)}
    implied |= {f"forcing.{key}.displaced": 0.0 for key in experiment.forcing.stressors if split(key, patches)[1]}
    return {path: implied[path] for path in matching(name, implied) if names_its_field(name)}


def _with_entries(experiment: Experiment, name: str, known: Sequence[str]) -> Experiment:
    """With an entry in the forcing for each STRESSOR@PATCH that the lever names. It starts as the common one."""
    patches, drivers = experiment.ecosystem.patches, experiment.forcing.stressors
    local = {in_patch(key, patch): key for patch in patches or () for key in known if "@" in name}
    named = name.removeprefix("forcing.")
    new = [key for key in local if key not in drivers and (named == key or named.startswith(f"{key}."))]
    new += [key for key in local if key not in drivers and matching(name, {f"forcing.{key}.mean": None})]
    experiment = driving(experiment, new, "--lever")
    displaced = {split(key, patches)[0] for key, driver in drivers.items() if driver.displaced}
    if exempt := [key for key in dict.fromkeys(new) if local[key] in displaced]:
        warn(f"As a lever, {_some(exempt)} takes up none of what other patches displace, even as things stand.")
    return experiment


def _located(experiment: Experiment, name: str) -> tuple[Experiment, dict[str, float]]:
    """The experiment with a number at each path that the lever names, and those numbers."""
    if local := numbers_in_a_patch(experiment, name):
        return override(experiment, set=local), {path: float(value) for path, value in local.items()}
    implied = _implied_by_patches(experiment, name)
    experiment = _with(
        experiment, {path: x for path, x in implied.items() if path not in experiment.numbers}, "--lever"
    )
    usual = {(key, "mean"): baseline for key, baseline in controls(experiment.ecosystem).items()}
    experiment = _with_entries(experiment, name, [*experiment.ecosystem.stressors, *(key for key, _ in usual)])
    web, drivers = experiment.ecosystem, experiment.forcing.stressors
    for key, stressor in (web.stressors | {key: web._stressor(key) for key in drivers}).items():
        usual |= {(key, "mean"): stressor.baseline, (key, "sd"): stressor.sd, (key, "shape"): stressor.shape}
    pattern = f"forcing.{name}.mean" if (name, "mean") in usual else name
    fields = {f"forcing.{key}.{field}": (key, field) for key, field in usual}
    # As in --set, a field that the file leaves out is reached only by its own name.
    named = matching(pattern, fields) if names_its_field(pattern) else []
    unset = {}
    for path in named:
        key, field = fields[path]
        if getattr(drivers.get(key), field, None) is None:
            unset[path] = float(usual[key, field])
        elif path not in experiment.numbers:
            inner = [other for other in experiment.numbers if other.startswith(f"{path}.")]
            raise InputError(
                f'--lever {name}: the forcing gives "{key}" a course through time, and a lever is one number. '
                + (f"Move one of its numbers, such as {inner[0]}." if inner else "Hold it level in the forcing.")
            )
    if unset:
        experiment = override(driving(experiment, {fields[path][0]: 0 for path in unset}, "--lever"), set=unset)
    if not (paths := matching(pattern, experiment.numbers)):
        if (part := next((p for at, p in experiment.parts.items() if experiment.path(at) == name), ...)) is None:
            raise InputError(f"--lever {name}: the file gives no present value. Give one with --set {name}=VALUE.")
        if isinstance(part, float):
            raise InputError(
                f"--lever {name}: this is the same for all members of a model. Try it with `osiris sweep`."
            )
        placed = [in_patch(key, patch) for key in web.stressors for patch in web.patches or () if "@" in name]
        hint = suggest(name, list(dict.fromkeys([*placed, *experiment.numbers, *fields])))
        raise InputError(f'--lever: no number has the path "{name}". {hint} `osiris parameters` lists the paths.')
    return experiment, {path: float(experiment.numbers[path]) for path in paths}


def _range(name: str, ends: Any) -> tuple[float, float]:
    try:
        low, high = map(float, ends.split(",") if isinstance(ends, str) else ends)
    except (TypeError, ValueError):
        raise InputError(f"--lever {name}: give its range as two numbers, as in {name}=0,1.") from None
    if not -math.inf < low < high < math.inf:
        raise InputError(f"--lever {name}: LOW must be below HIGH, and both finite; not {low:g} and {high:g}.")
    return low, high


def _weight(name: str, given: Any) -> float:
    try:
        weight = float(given)
    except (TypeError, ValueError):
        weight = math.nan
    if not 0 < weight < math.inf:
        raise InputError(f"--weight {name}: give a number above 0, not {given}.")
    return weight


def _check_limits(experiment: Experiment, lever: Lever) -> None:
    for name in experiment.forcing.stressors:
        if f"forcing.{name}.mean" in lever.now:
            stressor = experiment.ecosystem._stressor(name)
            low = -math.inf if stressor.min is None else stressor.min
            high = math.inf if stressor.max is None else stressor.max
            if not low <= lever.low < lever.high <= high:
                raise InputError(f'--lever {lever.name}: "{name}" is limited to {low:g} to {high:g}. Keep within that.')
