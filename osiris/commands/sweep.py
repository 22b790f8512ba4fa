"""`sweep`: a grid of scenarios into one store, with the same draws in each."""

import json
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from osiris._errors import InputError, warn
from osiris._files import PathLike
from osiris.analysis.experiments.synergy import notes_on_synergy
from osiris.analysis.scenarios import label, shown
from osiris.commands._record import command_line
from osiris.commands.run import check_report, warn_of_idle_options
from osiris.ensemble.job import Job, Scenario
from osiris.readers.models import EcosystemLike, ForcingLike, load_ecosystem, load_experiment, load_forcing
from osiris.schema.base import Model
from osiris.schema.forcing import Forcing
from osiris.schema.values import written
from osiris.store.execution import execute
from osiris.store.reader import Run

_MOST_SCENARIOS = 10_000


def sweep(
    ecosystem: EcosystemLike,
    forcings: Sequence[ForcingLike] | ForcingLike = None,
    output: PathLike | None = None,
    *,
    synergy: Sequence[float] | float | None = None,
    rule: Sequence[str] | str | None = None,
    noise: Sequence[float] | float | None = None,
    set: Mapping[str, Any] | None = None,
    members: int = 1,
    spread: float = 0,
    seed: int = 0,
    years: float | None = None,
    every: float = 1,
    rtol: float = 1e-6,
    engine: str | None = None,
    method: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    force: bool = False,
    report: PathLike | None = None,
    progress: bool = False,
) -> Run:
    """Run every combination of the forcings, synergies, rules, noise levels and `set` values.

    `set` gives each path a list of values. The last axis changes fastest. The other options are those of `run`.
    """
    given = _listed(forcings) or [None]
    inputs = [ecosystem, *given]
    check_report(report, output, force, inputs)
    web, named = load_ecosystem(ecosystem), _by_name(given)
    options = {
        "synergy": _axis("--synergy", synergy, _number),
        "rule": _axis("--rule", rule, lambda _, name: name),
        "noise": _axis("--noise", noise, _number),
    }
    paths = {path: _axis(f"--set {path}", values, _setting) for path, values in (set or {}).items()}
    for path, values in paths.items():
        if path in ("forcing", *options) or not values:
            raise InputError(f"--set {path}: give the path of a number, and at least one value.")
    axes = {"forcing": list(named), **{name: values for name, values in options.items() if values}, **paths}
    if (count := math.prod(map(len, axes.values()))) > _MOST_SCENARIOS:
        raise InputError(f"The grid has {count:,} scenarios, and the limit is {_MOST_SCENARIOS:,}. Give fewer values.")

    varied = [name for name, values in axes.items() if len(values) > 1] or ["forcing"]
    scenarios = []
    for place in product(*axes.values()):
        settings = dict(zip(axes, place, strict=True))
        changes = {name: settings.get(name) for name in options} | {"set": {path: settings[path] for path in paths}}
        title = label({name: settings[name] for name in varied})
        try:
            experiment = load_experiment(web, named[settings["forcing"]], spread=spread, years=years, **changes)
        except InputError as error:
            raise InputError(f"{error}\nThis is in the scenario {title}.") from None
        scenarios.append(Scenario(experiment, title, settings))

    job = Job(
        tuple(scenarios), members, seed, every, rtol, engine or ("scipy" if method else "fast"), method or "LSODA"
    )
    warn_of_idle_options(job, spread)
    if "synergy" in varied:
        for note in notes_on_synergy([item.experiment.ecosystem for item in scenarios]):
            warn(note)
    record: dict[str, Any] = {name: [shown(value) for value in values] for name, values in options.items()}
    record |= {"set": [f"{path}={shown(value)}" for path, values in paths.items() for value in values]}
    record |= {"members": members, "spread": spread or None, "seed": seed, "years": years, "every": every}
    record |= {"rtol": rtol, "engine": engine, "method": method}
    # A command line has no way to list "no forcing" among others.
    nameable = len(given) == 1 or None not in given
    run = execute(
        job,
        output,
        command=command_line("sweep", inputs, record) if nameable else "",
        inputs=inputs,
        workers=workers,
        scheduler=scheduler,
        resume=resume,
        force=force,
        progress=progress,
    )
    if report is not None and (run.status == 0).any():
        from osiris.commands.report import report as write_report

        write_report(run, report, force=force)
    return run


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
        return written(value) if getattr(value, "distribution", None) else float(value)
    except (TypeError, ValueError, RecursionError):
        raise InputError(f"{option}: {value!s:.60} is not a number. Give numbers, such as 0.1,0.5.") from None


def _setting(option: str, value: Any) -> Any:
    """A few paths take a word, or true or false. Whether this one does is checked when it is set."""
    if isinstance(value, str) and value.strip().isidentifier():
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
