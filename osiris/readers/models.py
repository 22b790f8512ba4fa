"""Finding and loading ecosystems and forcings: by path, by shipped name, or from a dictionary."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from osiris import _limits
from osiris._errors import InputError, suggest, warn
from osiris._files import PathLike
from osiris.readers.doubts import doubts
from osiris.readers.frames import DataFrameLike, as_table
from osiris.readers.json_file import read_json
from osiris.schema.base import Place
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Forcing
from osiris.schema.overrides import override
from osiris.schema.problems import complain, show_place, validate
from osiris.schema.seasons import Climatology
from osiris.schema.series import Series
from osiris.schema.values import Value

EcosystemLike = PathLike | Mapping[str, Any] | Ecosystem
ForcingLike = PathLike | Mapping[str, Any] | Forcing | None
_FOLDERS = {"ecosystem": "ecosystems/*.json", "forcing": "forcings/*.json", "graph": "ecosystems/graphs/*.txt"}


def shipped(kind: str) -> dict[str, Path]:
    """The files of the shipped ecosystems, forcings, graphs, structures or starters, by name."""
    package = Path(__file__).resolve().parents[1]
    home = package / "_shipped" if (package / "_shipped").is_dir() else package.parent
    return {path.stem: path for path in sorted(home.glob(_FOLDERS.get(kind, f"ecosystems/{kind}s/*.json")))}


def locate(kind: str, source: PathLike) -> Path:
    path = Path(source).expanduser()
    known = shipped(kind)
    if os.fspath(source) in known and not path.is_file():
        return known[os.fspath(source)]
    if not path.exists():
        other = "forcing" if kind == "ecosystem" else "ecosystem"
        if kind in _FOLDERS and os.fspath(source) in shipped(other):
            raise InputError(f"{source}: this is a shipped {other}. Give the ecosystem first, then the forcing.")
        nearby = [str(file) for file in path.parent.glob("*.json")]
        hint = suggest(str(source), [*known, *nearby])
        raise InputError(f"{source}: there is no such file, and no shipped {kind} of that name. {hint}")
    return path


def _read(kind: str, source: PathLike | Mapping[str, Any]) -> tuple[Any, str]:
    if isinstance(source, Mapping):
        return dict(source), kind
    path = locate(kind, source)
    data = read_json(path)
    if isinstance(data, dict):
        looks_like = (
            "ecosystem"
            if {"nodes", "extends"} & {*data}
            else "forcing"
            if {"start", "end", "events"} & {*data}
            else kind
        )
        if looks_like != kind:
            raise InputError(f"{source}: this is no {kind} file. Give the ecosystem first, then the forcing.")
        data.setdefault("name", path.stem)
    return data, str(source)


def load_ecosystem(source: EcosystemLike) -> Ecosystem:
    """Read and check an ecosystem: a path, a shipped name or a dictionary."""
    return _with_seasons_read(source, source.name) if isinstance(source, Ecosystem) else _extended(source, depth=0)


def _with_seasons_read(ecosystem: Ecosystem, origin: str) -> Ecosystem:
    """Twelve numbers take the place of a series, so that a stored run needs no file."""
    read = {}
    for name, stressor in ecosystem.stressors.items():
        if isinstance(seasons := stressor.seasons, Climatology):
            from osiris.readers.series.climatology import read_departures

            try:
                read[name] = stressor.model_copy(update={"seasons": list(map(Value, read_departures(seasons)))})
            except InputError as error:
                complain(origin, [(("stressors", name, "seasons"), str(error))])
    return ecosystem.model_copy(update={"stressors": ecosystem.stressors | read}) if read else ecosystem


def _extended(source: PathLike | Mapping[str, Any], depth: int) -> Ecosystem:
    """A file that `extends` another replaces the fields that it gives, and then changes the numbers in `set`."""
    data, origin = _read("ecosystem", source)
    folder = None if isinstance(source, Mapping) else locate("ecosystem", source).parent
    if isinstance(data, dict) and "stressors" in data:
        data["stressors"] = _anchored(data["stressors"], ("stressors",), folder)
    if not isinstance(data, dict) or "extends" not in data:
        return _with_seasons_read(validate(Ecosystem, data, origin), origin)
    parent, settings = data.pop("extends"), data.pop("set", {})
    if not isinstance(parent, str) or not isinstance(settings, dict):
        raise InputError(f'{origin}: "extends" must name a file or a shipped ecosystem, and "set" must be an object.')
    if depth > _limits.EXTENSIONS:
        raise InputError(f"{origin}: extends: the files extend each other in a circle, or too deeply. Break the chain.")
    beside = (folder or Path()) / parent
    base = _extended(shipped("ecosystem").get(parent, beside) if not beside.is_file() else beside, depth + 1)
    changed = _with_seasons_read(validate(Ecosystem, base.to_dict() | data, origin), origin)
    settings = {path: _anchored(value, tuple(str(path).split(".")), folder) for path, value in settings.items()}
    unforced = Experiment(changed, load_forcing(None))
    try:
        return _with_seasons_read(override(unforced, set=settings).ecosystem, "--set")
    except InputError as error:
        raise InputError(str(error).replace("--set", f"{origin}: set")) from None


def load_forcing(source: ForcingLike) -> Forcing:
    """Read and check a forcing: a path, a shipped name or a dictionary. None is 50 unforced years."""
    if isinstance(source, Forcing):
        return source
    data, origin = _read("forcing", {} if source is None else source)
    folder = locate("forcing", source).parent if isinstance(source, str | os.PathLike) else None
    return validate(Forcing, _anchored(data, ("forcing",), folder), origin)


def _anchored(item: Any, place: Place, folder: Path | None) -> Any:
    """A copy in which a series' file is found from `folder`, and a frame is named by its `place`."""
    if isinstance(item, list | tuple) and place[-1] == "terms":
        return [_anchored(child, (*place, index), folder) for index, child in enumerate(item)]
    if not isinstance(item, dict):
        return as_table(item, show_place(place)) if place[-1] == "file" and isinstance(item, DataFrameLike) else item
    is_series = item.get("type") == "series" or place[-1] == "seasons"
    if folder and is_series and isinstance(item.get("file"), str) and "samples" not in item:
        return item | {"file": str(folder / Path(item["file"].replace("\\", "/")).expanduser())}
    return {key: _anchored(child, (*place, key), folder) for key, child in item.items()}


def load_experiment(ecosystem: EcosystemLike, forcing: ForcingLike = None, **overrides: Any) -> Experiment:
    """Load both files, apply the options of `schema.overrides.override`, and read the series."""
    origin = str(forcing) if isinstance(forcing, str | os.PathLike) else "forcing"
    experiment = Experiment.joining(load_ecosystem(ecosystem), load_forcing(forcing), origin)
    changed = override(experiment, **overrides)
    if (ecosystem := _with_seasons_read(changed.ecosystem, "--set")) is not changed.ecosystem:
        changed = Experiment(ecosystem, changed.forcing)
    changed = _with_series_read(changed, experiment)
    for doubt in doubts(changed):
        warn(doubt)
    return changed


def _with_series_read(experiment: Experiment, original: Experiment) -> Experiment:
    """Overrides pass through JSON, which keeps only the name of a frame. So files are taken from the `original`."""
    signals = {place: part for place, part in experiment.parts.items() if isinstance(part, Series)}
    if not signals:
        return experiment
    from osiris.readers.series.samples import resolve_series

    forcing, read = experiment.forcing, {}
    for place, signal in signals.items():
        keys = [key for key in place[3:] if isinstance(key, str) and key != "terms"]
        stressor, field = experiment.ecosystem.stressors[str(place[2])], keys[-1]
        # The sd of noise and the rate of pulses lie deeper, and have no baseline.
        baseline = getattr(stressor, "baseline" if field == "mean" else field) if len(keys) == 1 else 0
        span = {"start": forcing.start, "end": forcing._end}
        source = signal.model_copy(update={"file": original.parts[place].file})
        resolved = resolve_series(source, Path(), **span, baseline=float(baseline), field=field)
        # The samples now stand for the file, so where it lay is no part of the input.
        read[place] = resolved.model_copy(update={"file": Path(signal.file).name})
    return experiment.with_parts(read)
