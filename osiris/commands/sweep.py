"""`sweep`: a grid of scenarios into one store, with the same draws in each."""

import json
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from typing import Annotated, Any, Unpack

import numpy as np

from osiris._errors import InputError, warn
from osiris.analysis.experiments.synergy import notes_on_synergy
from osiris.analysis.scenarios import label
from osiris.commands import Argument, Option, command, experiment_of, invocation, shared, spelling
from osiris.commands._ensemble import settings_of, warn_of_idle_options
from osiris.commands.run import run_job
from osiris.ensemble.job import Job, Scenario, shown
from osiris.readers.models import ForcingLike, load_ecosystem, load_forcing
from osiris.schema.base import Model
from osiris.schema.consistency import outputs
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Forcing
from osiris.schema.overrides import driving
from osiris.schema.patches import split
from osiris.schema.values import is_uncertain, written
from osiris.schema.web.ecosim import controls
from osiris.store.reader import Run

_MOST_SCENARIOS = 10_000


class _Options(shared.Posterior, shared.Spread, shared.Years, shared.Members, shared.Storing): ...


@command()
def sweep(
    ecosystem: shared.Ecosystem,
    forcings: Annotated[
        Sequence[ForcingLike] | ForcingLike, Argument("Forcing files, or the names of shipped ones.", several=True)
    ] = None,
    output: shared.Store = None,
    *,
    synergy: Annotated[Sequence[float] | float | None, Option("Values of χ for every pair.", "X,…")] = None,
    rule: Annotated[
        Sequence[str] | str | None,
        Option("Of osiris, pairwise, multiplicative, dominance and cumulative.", "R,…", parse=spelling.words),
    ] = None,
    noise: Annotated[Sequence[float] | float | None, Option("Values of the forcings' noise_scale.", "C,…")] = None,
    set: Annotated[
        Mapping[str, Any] | None,
        Option("Values of a number; * and ? match many. Each path is an axis.", "PATH=VALUE,…", parse=spelling.axes),
    ] = None,
    every: shared.Every = 1,
    method: shared.Method = None,
    report: shared.RunReport = None,
    **options: Unpack[_Options],
) -> Run:
    """Run a grid of scenarios, with the same draws in each.

    The grid is every combination of the forcings, synergies, rules, noise levels and values that are set. The last
    axis changes fastest.
    """
    given = _listed(forcings) or [None]
    web, named = load_ecosystem(ecosystem), _by_name(given)
    web = _with_controls(web, named.values())
    blanket = {
        "synergy": _axis("--synergy", synergy, _number),
        "rule": _axis("--rule", rule, lambda _, name: name),
        "noise": _axis("--noise", noise, _number),
    }
    paths = {path: _axis(f"--set {path}", values, _setting) for path, values in (set or {}).items()}
    for path, values in paths.items():
        if path in ("forcing", *blanket) or not values:
            raise InputError(f"--set {path}: give the path of a number, and at least one value.")
    axes = {"forcing": list(named), **{name: values for name, values in blanket.items() if values}, **paths}
    if (count := math.prod(map(len, axes.values()))) > _MOST_SCENARIOS:
        raise InputError(f"The grid has {count:,} scenarios, and the limit is {_MOST_SCENARIOS:,}. Give fewer values.")

    varied = [name for name, values in axes.items() if len(values) > 1] or ["forcing"]
    scenarios = []
    for place in product(*axes.values()):
        settings = dict(zip(axes, place, strict=True))
        changes = {name: settings.get(name) for name in blanket} | {"set": {path: settings[path] for path in paths}}
        title = label({name: settings[name] for name in varied})
        try:
            experiment = experiment_of(web, named[settings["forcing"]], {**options, **changes}, varies_chi=True)
        except InputError as error:
            raise InputError(f"{error}\nThis is in the scenario {title}.") from None
        scenarios.append(Scenario(experiment, title, settings))

    _refuse_other_outputs(scenarios)
    job = Job(tuple(scenarios), settings_of(options, method), every)
    warn_of_idle_options([item.experiment for item in scenarios], options)
    if "synergy" in varied:
        for note in notes_on_synergy([item.experiment.ecosystem for item in scenarios]):
            warn(note)
    line = invocation().command_line(forcings=None if given == [None] else given, set=paths, **blanket)
    return run_job(job, output, line, options, report)


def _with_controls(web: Ecosystem, forcings: Iterable[Forcing]) -> Ecosystem:
    """A control that one forcing drives is a stressor of every scenario, so that all have the same outputs."""
    offered = controls(web)
    driven = (split(name, web.patches)[0] for forcing in forcings for name in forcing.stressors)
    used = [name for name in driven if name in offered and name not in web.stressors]
    if not used:
        return web
    return driving(Experiment(web, load_forcing(None)), used, "the forcings").ecosystem


def _refuse_other_outputs(scenarios: Sequence[Scenario]) -> None:
    first, *others = ({output.name for output in outputs(item.experiment.ecosystem)} for item in scenarios)
    for scenario, own in zip(scenarios[1:], others, strict=True):
        if odd := sorted(first ^ own):
            raise InputError(
                f'The scenarios of one store must have the same outputs, and "{odd[0]}" is in only one of '
                f"{scenarios[0].label} and {scenario.label}. Run them apart."
            )


def _listed(values: Any) -> list[Any]:
    if values is None:
        return []
    single = isinstance(values, str | Mapping | Model) or not isinstance(values, Iterable)
    return [values] if single else list(values)


def _axis(option: str, given: Any, read: Callable[[str, Any], Any]) -> list[Any]:
    values = [read(option, value) for value in _listed(given)]
    texts = [shown(value) for value in values]
    if len({*texts}) < len(texts):
        twice = next(text for text in texts if texts.count(text) > 1)
        raise InputError(f"{option}: {twice} is given twice. Keep one.")
    return values


def _number(option: str, value: Any) -> Any:
    """A float, or a distribution as JSON writes it."""
    try:
        if isinstance(value, Mapping):
            return json.loads(json.dumps(value, default=lambda item: np.asarray(item).tolist()))
        if isinstance(value, str) and value.lstrip().startswith("{"):
            return json.loads(value)
        return written(value) if is_uncertain(value) else float(value)
    except (TypeError, ValueError, RecursionError):
        raise InputError(f"{option}: {value!s:.60} is not a number. Give numbers, such as 0.1,0.5.") from None


def _setting(option: str, value: Any) -> Any:
    """A few paths take a word, or true or false. Whether this one does is checked when it is set."""
    if isinstance(value, str) and (value.strip().isidentifier() or value[:1].isalpha()):
        return {"true": True, "false": False}.get(value.strip(), value.strip())
    return value if isinstance(value, bool) else _number(option, value)


def _by_name(sources: list[ForcingLike]) -> dict[str, Forcing]:
    """Files that call themselves by one name, as copies do, go by their paths."""
    forcings = [load_forcing(source) for source in sources]
    names = [forcing.name for forcing in forcings]
    named: dict[str, Forcing] = {}
    for source, forcing in zip(sources, forcings, strict=True):
        by_path = names.count(forcing.name) > 1 and isinstance(source, str | os.PathLike)
        name = str(source) if by_path else forcing.name
        if name in named:
            raise InputError(f'Two forcings are called "{name}". Leave one out, or give each its own "name".')
        named[name] = forcing
    return named
