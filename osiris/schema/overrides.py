"""Changes that a command makes to an experiment: --set, --spread, --synergy, --rule, --noise and --years."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from operator import getitem
from typing import Any, get_args

from osiris._errors import InputError, choose, suggest, warn
from osiris.schema.base import Place
from osiris.schema.experiment import Experiment
from osiris.schema.patch_checks import in_one_patch
from osiris.schema.patches import in_patch, split
from osiris.schema.paths import matching, names_its_field, takes_a_number
from osiris.schema.values import Value, written
from osiris.schema.web.ecosim import controls
from osiris.schema.web.synergy import Rule
from osiris.schema.web.traits import LinkTraits

_OPTIONAL_CHOICES = ("interpolation", "responds_to", "switching_form")
_CHOICES = ("crowding", "form", "model", "overlap", *_OPTIONAL_CHOICES)


def override(
    experiment: Experiment,
    *,
    set: Mapping[str, Any] | None = None,
    spread: float = 0,
    synergy: float | None = None,
    rule: str | None = None,
    noise: float | None = None,
    years: float | None = None,
) -> Experiment:
    """Apply the blanket options, then `set`, then `spread` around the result."""
    for option, value in {"spread": spread, "noise": noise}.items():
        if value is not None and not 0 <= value < math.inf:
            raise InputError(f"--{option} must be 0 or more, not {value}.")
    if spread >= 1:
        raise InputError(f"--spread is a share, below 1. For ±{spread:g}%, write {spread / 100:g}.")
    if years is not None and not 0 < years < math.inf:
        raise InputError(f"--years must be above 0, not {years}.")
    if any(option is not None for option in (synergy, rule, noise, years)):
        experiment = _with_blanket_options(experiment, synergy, rule, noise, years)
    if set:
        experiment = _with_settings(experiment, set)
    if spread:
        experiment = _edited(
            experiment,
            dict([*_spread_coefficients(experiment, spread), *_spread_in_patches(experiment, spread)]),
            "--spread",
        )
    return experiment


def _with_blanket_options(
    experiment: Experiment, synergy: float | None, rule: str | None, noise: float | None, years: float | None
) -> Experiment:
    changes: dict[Place, Any] = {}
    nodes = [("ecosystem", "nodes", name, "synergy") for name in experiment.ecosystem.nodes]
    for place in [("ecosystem", "synergy"), *nodes]:
        inherited = len(place) > 2
        if synergy is not None:
            changes |= {(*place, "chi"): None if inherited else written(synergy), (*place, "pairs"): []}
        if rule is not None:
            changes[(*place, "rule")] = None if inherited else choose("rule", rule, get_args(Rule))
    if synergy is not None:
        changes |= _patches_without_chi(experiment)
    if synergy is not None and any(experiment.parts[place].sets for place in [("ecosystem", "synergy"), *nodes]):
        warn("--synergy is the χ of pairs, and each set keeps its own. To change those, use --set '*sets.*.chi=X'.")
    if noise is not None:
        changes["forcing", "noise_scale"] = noise
        traits = [node._traits for node in experiment.ecosystem.nodes.values()]
        drawn = any("noise" in item.formulas or item.draws_recruits for item in traits)
        if noise and not drawn and not any(driver._noises for driver in experiment.forcing.stressors.values()):
            warn(f'--noise scales the forcing\'s noise, and "{experiment.forcing.name}" gives no stressor any.')
    if years is not None:
        changes["forcing", "end"] = experiment.forcing.start + years
    return _edited(experiment, changes, "the options")


def _patches_without_chi(experiment: Experiment) -> dict[Place, Any]:
    """What each patch still sets once the χ of pairs is the same everywhere. A set that remains keeps its own."""

    def stays(at: Place) -> bool:
        in_synergy = at[0] == "synergy" or at[:3:2] == ("nodes", "synergy")
        return not in_synergy or ("sets" in at and ("ecosystem", *at) in experiment.parts)

    changes: dict[Place, Any] = {}
    for name, patch in (experiment.ecosystem.patches or {}).items():
        own = changes["ecosystem", "patches", name, "set"] = {}
        for key, places in patch._targets.items():
            left = [experiment.path(("ecosystem", *at)) for at in places if stays(at)]
            own |= dict.fromkeys([key] if len(left) == len(places) else left, written(patch.set[key]))
    return changes


def _edited(experiment: Experiment, changes: Mapping[Place, Any], origin: str) -> Experiment:
    data = experiment.to_dict()
    for (*parents, last), value in changes.items():
        reduce(getitem, parents, data)[last] = value  # type: ignore[arg-type, index]
    return Experiment.from_dict(data, origin)


def driving(experiment: Experiment, stressors: Iterable[str], origin: str) -> Experiment:
    """With a place in the forcing for each of these stressors or controls. One of a patch starts as that of all."""
    drivers = experiment.forcing.stressors
    undriven: dict[Place, Any] = {
        ("forcing", "stressors", name): common.to_dict() if common else {}
        for name in stressors
        for common in [drivers.get(split(name, experiment.ecosystem.patches)[0])]
        if name not in drivers
    }
    return _edited(experiment, undriven, origin) if undriven else experiment


def _of_one_patch(experiment: Experiment, pattern: str) -> Place | None:
    """Where a patch keeps a number that is named as nodes.cod@north.r, or as patches.north.set.nodes.cod.r."""
    for patch in sorted(experiment.ecosystem.patches or (), key=len, reverse=True):
        if pattern.startswith(own := f"patches.{patch}.set."):
            return "ecosystem", "patches", patch, "set", pattern.removeprefix(own)
        if f"@{patch}." in pattern and pattern.startswith(("nodes.", "links.", "stressors.")):
            key = pattern.replace(f"@{patch}->", "->").replace(f"@{patch}.", ".")
            return "ecosystem", "patches", patch, "set", key
    return None


def numbers_in_a_patch(experiment: Experiment, pattern: str) -> dict[str, Any]:
    """For a pattern such as nodes.cod@north.*, the numbers that hold in that patch, by the paths that set them."""
    if (place := _of_one_patch(experiment, pattern)) is None:
        return {}
    if place in experiment.parts:
        return {experiment.path(place): experiment.parts[place]}
    numbers = Experiment(in_one_patch(experiment.ecosystem, str(place[2])), experiment.forcing).numbers
    return {experiment.path((*place[:-1], path)): numbers[path] for path in matching(str(place[-1]), numbers)}


def _with_settings(experiment: Experiment, settings: Mapping[str, Any]) -> Experiment:
    # A patch's new entry in the forcing starts as the common one, with what is set of that.
    own = {key: value for key, value in settings.items() if experiment.ecosystem.patches and "@" in key}
    if 0 < len(own) < len(settings):
        common = {key: value for key, value in settings.items() if key not in own}
        return _with_settings(_with_settings(experiment, common), own)
    local = {pattern: at for pattern in settings if (at := _of_one_patch(experiment, pattern))}
    if new := {at: _read_setting(key, settings[key]) for key, at in local.items() if at not in experiment.parts}:
        experiment = _edited(experiment, new, "--set")
    settings = {experiment.path(local[key]) if key in local else key: value for key, value in settings.items()}
    known, paths = [*experiment.ecosystem.stressors, *controls(experiment.ecosystem)], list(settings)
    known += [in_patch(name, patch) for patch in experiment.ecosystem.patches or () for name in known]
    # "forcing.fishing.cod.mean" is of the control fishing.cod, and not of the stressor fishing.
    named = {max((n for n in known if path.startswith(f"forcing.{n}.")), key=len, default="") for path in paths}
    experiment = driving(experiment, (name for name in known if name in named), "--set")
    unset = {
        experiment.path(place): place
        for place, part in experiment.parts.items()
        if part is None and takes_a_number(experiment.parts[place[:-1]], place)
    }
    plain = {experiment.path(place): place for place, part in experiment.parts.items() if _is_setting(place, part)}
    choices = {experiment.path(place): place for place in experiment.parts if place and place[-1] in _OPTIONAL_CHOICES}
    plain |= {path: place for path, place in choices.items() if path in settings or place[-1] != "interpolation"}
    drivers = (("forcing", "stressors", name) for name in experiment.forcing.stressors)
    signals = {experiment.path(at := (*driver, field)): at for driver in drivers for field in ("mean", "sd", "shape")}
    changes: dict[Place, Any] = {}
    for pattern, value in settings.items():
        # A field that the file leaves out, or a plain setting, is reached only by its own name.
        places = experiment.places | unset | plain if names_its_field(pattern) else experiment.places
        # A signal gives way to a constant only by its own path.
        places = places | {pattern: signals[pattern]} if pattern in signals else places
        paths = matching(pattern, places)
        if not paths:
            offered = [f"forcing.{name}.mean" for name in known if pattern.startswith("forcing.")]
            hint = f"{suggest(pattern, list(dict.fromkeys([*places, *offered])))} `osiris parameters` lists the paths."
            patches, after = experiment.ecosystem.patches, pattern.partition("@")[2]
            if patches and after and not any(f"{after}.".startswith(f"{name}.") for name in patches):
                hint = f'There is no patch "{(after := after.partition(".")[0])}". {suggest(after, patches)}'
            raise InputError(f'--set: no number has the path "{pattern}". {hint}')
        for place in map(places.__getitem__, paths):
            if _is_choice(place, part := experiment.parts[place]) or _names_an_option(experiment, place, value):
                changes[place] = value
            elif isinstance(value, str) and value == "median" and isinstance(part, Value):
                changes[place] = float(part)
            else:
                changes[place] = _read_setting(pattern, value)
    for signal in (place for place in signals.values() if place in changes):
        if inner := next((place for place in changes if place != signal and place[:4] == signal), None):
            raise InputError(f"--set replaces {experiment.path(signal)}, so it has no {inner[-1]} to set. Keep one.")
    return _edited(experiment, changes, "--set")


def _names_an_option(experiment: Experiment, place: Place, value: Any) -> bool:
    """Of a forcing's choice. Any other word is let through too, to be refused with the nearest option."""
    if place[:2] != ("forcing", "choices") or not isinstance(value, str):
        return False
    return value in experiment.forcing._options[str(place[2])] or (value[:1].isalpha() and value != "median")


def _is_setting(place: Place, part: Any) -> bool:
    if len(place) == 4 and place[1::2] == ("stressors", "seasons"):
        return True
    return type(part) in (float, bool) or (part is not None and _is_choice(place, part))


def _is_choice(place: Place, part: Any) -> bool:
    return isinstance(part, str | None) and place[-1] in _CHOICES


def _read_setting(pattern: str, value: Any) -> Any:
    if not isinstance(value, str):
        return written(value)
    for read in (float, json.loads):
        try:
            return read(value)
        except (ValueError, RecursionError):
            continue
    raise InputError(f'--set {pattern}={value:.60}: give a number, or a distribution such as {{"uniform": [1, 2]}}.')


def _spread_in_patches(experiment: Experiment, spread: float) -> Iterator[tuple[Place, Any]]:
    """A patch's own coefficients, each as narrowly as any of those that it stands for."""
    for name, patch in (experiment.ecosystem.patches or {}).items():
        alone = Experiment(in_one_patch(experiment.ecosystem, name), experiment.forcing)
        spreads = dict(_spread_coefficients(alone, spread)) if patch.set else {}
        holder = {place: key for key, places in patch._targets.items() for place in places}
        for key in dict.fromkeys(holder.values()):
            each = [spreads.get(("ecosystem", *place)) for place, own in holder.items() if own == key]
            if None not in each:
                yield (
                    ("ecosystem", "patches", name, "set", key),
                    min(filter(None, each), key=lambda item: item["uniform"][1]),
                )


def _spread_coefficients(experiment: Experiment, spread: float) -> Iterator[tuple[Place, Any]]:
    ecosystem = experiment.ecosystem
    for path, place in experiment.places.items():
        value: Value = experiment.numbers[path]
        match place:
            case ("ecosystem", "nodes", _, "responses", source, field, *rest):
                traits, curve = LinkTraits(multipliers=("weight",)), experiment.parts[place[:5]]
            case ("ecosystem", "links", int(index), field, *rest):
                traits, source, curve = ecosystem.links[index]._traits, ecosystem.links[index]._ends[0], None
                if experiment.parts[place[:4]] is traits.curve:
                    curve, (field, *rest) = traits.curve, rest
            case _:
                continue
        # The x of a curve's points says where it was measured, and a spread could disorder them.
        if (field == "points" and rest[-1] == 0) or field in traits.unspread:
            continue
        # A multiplier of 1 is the absence of a coefficient; spreading it would count the curve's spread twice.
        neutral = field in traits.multipliers and value == 1
        stressor = ecosystem.stressors.get(str(source))
        positions = (curve._POSITION or "").split() if curve else []
        origin = (stressor.baseline if stressor else 1) if field in positions else 0
        half = spread * abs(value - origin)
        if field in positions:
            # The corners of a curve must keep their order in every member.
            half = min([half, *(abs(value - getattr(curve, other)) / 2 for other in positions if other != field)])
        if field == "vulnerability":
            half = min(half, value - 1)
        if half and not neutral and not value.distribution:
            yield place, {"uniform": [value - half, value + half]}
