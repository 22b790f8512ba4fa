"""Finding and loading ecosystems and forcings: by path, by shipped name, or from a dictionary."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from osiris import _limits
from osiris._errors import InputError, suggest, warn
from osiris._files import PathLike
from osiris.readers.doubts import doubts
from osiris.readers.frames import DataFrameLike, Frame, as_table
from osiris.readers.json_file import read_json
from osiris.readers.patch_series import with_series_by_patch
from osiris.readers.tables.cells import fold
from osiris.readers.text import read_bytes
from osiris.schema.base import Place, walk
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Driver, Forcing, Noise, Pulses
from osiris.schema.kept import checked_ecosystem
from osiris.schema.overrides import override
from osiris.schema.patch_tables import TABLES
from osiris.schema.patches import split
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
    if os.fspath(source) in known and not path.is_file() and not (kind == "ecosystem" and _is_web_folder(path)):
        return known[os.fspath(source)]
    if not path.exists():
        other = "forcing" if kind == "ecosystem" else "ecosystem"
        if kind in _FOLDERS and os.fspath(source) in shipped(other):
            raise InputError(f"{source}: this is a shipped {other}. Give the ecosystem first, then the forcing.")
        nearby = [str(file) for pattern in ("*.json", "*.xlsx") for file in path.parent.glob(pattern)]
        hint = suggest(str(source), [*known, *nearby])
        raise InputError(f"{source}: there is no such file, and no shipped {kind} of that name. {hint}")
    return path


def _is_web_folder(path: Path) -> bool:
    if not path.is_dir():
        return False
    from osiris.readers.spreadsheet.sources import holds_web

    return holds_web([path])


def is_web_workbook(path: Path) -> bool:
    """Whether it holds an ecosystem, and not a signed graph beside a list of its nodes."""
    from osiris.readers.spreadsheet.sources import holds_web

    return holds_web([path], strictly=True)


def _is_in_tables(path: Path) -> bool:
    if path.suffix.lower() == ".json" and not path.is_dir():
        return False
    from osiris.readers.tables.workbook import is_workbook

    return path.is_dir() or is_workbook(path)


def _read(kind: str, source: PathLike | Mapping[str, Any]) -> tuple[Any, str]:
    if isinstance(source, Mapping):
        return dict(source), kind
    path = locate(kind, source)
    if kind == "ecosystem" and _is_in_tables(path):
        from osiris.readers.spreadsheet.reading import read_web

        return read_web([path])[0], str(source)
    if path.suffix.lower() in (".csv", ".tsv") and kind == "ecosystem" and not _starts_as_json(path):
        raise InputError(f"{source}: one table is no ecosystem. Give the folder that holds nodes.csv and links.csv.")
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


def _starts_as_json(path: Path) -> bool:
    return b"{" in read_bytes(path, _limits.JSON_BYTES, 16)


def as_written(ecosystem: Ecosystem) -> dict[str, Any]:
    """As a file would hold it, without the defaults that its author left out."""
    from osiris.readers.spreadsheet.shapes import ecosystem_shape

    given = ecosystem.model_dump(mode="json", by_alias=True, exclude_none=True, exclude_unset=True)
    parts = {field: ecosystem_shape().fields[field].ordered(value) for field, value in given.items()}
    return {"format": ecosystem.format, "name": ecosystem.name} | parts


def load_ecosystem(source: EcosystemLike) -> Ecosystem:
    """Read and check an ecosystem: a JSON file, a workbook, a folder of tables, a shipped name or a dictionary."""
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


def _folder_of(path: Path | None) -> Path | None:
    return path and (path if path.is_dir() else path.parent)


def with_files_from(ecosystem: Any, path: Path | None) -> Any:
    """The files that it names are found beside the file at `path`, or within the folder."""
    if not isinstance(ecosystem, dict):
        return ecosystem
    parts = {"stressors": ecosystem["stressors"]} if "stressors" in ecosystem else {}
    parts |= _named_tables(ecosystem)
    return ecosystem | {field: _anchored(part, (field,), _folder_of(path)) for field, part in parts.items()}


def _named_tables(ecosystem: Any) -> dict[str, Any]:
    """A patch that is called "file" is an object, so it is not taken for a table's name."""
    given = {field: ecosystem.get(field) for field in TABLES} if isinstance(ecosystem, dict) else {}
    tables = {field: part if isinstance(part, dict) else {"file": part} for field, part in given.items()}
    kinds = str | os.PathLike | DataFrameLike
    return {
        field: table | {"file": os.fspath(file) if isinstance(file, os.PathLike) else file}
        for field, table in tables.items()
        if isinstance(file := table.get("file"), kinds)
    }


def _checked(data: Any, origin: str) -> Ecosystem:
    if not (named := _named_tables(data)):
        return _with_seasons_read(checked_ecosystem(data, origin), origin)
    from osiris.readers.spreadsheet.named_tables import with_tables_read

    return _with_seasons_read(with_tables_read(data, named, origin), origin)


def _extended(source: PathLike | Mapping[str, Any], depth: int) -> Ecosystem:
    """A file that `extends` another replaces the fields that it gives, and then changes the numbers in `set`."""
    data, origin = _read("ecosystem", source)
    path = None if isinstance(source, Mapping) else locate("ecosystem", source)
    folder = _folder_of(path)
    data = with_files_from(data, path)
    if not isinstance(data, dict) or "extends" not in data:
        return _checked(data, origin)
    parent, settings = data.pop("extends"), data.pop("set", {})
    if not isinstance(parent, str) or not isinstance(settings, dict):
        raise InputError(f'{origin}: "extends" must name a file or a shipped ecosystem, and "set" must be an object.')
    if depth > _limits.EXTENSIONS:
        raise InputError(f"{origin}: extends: the files extend each other in a circle, or too deeply. Break the chain.")
    beside = (folder or Path()) / parent
    try:
        is_here = beside.is_file() or _is_web_folder(beside)
        extended = locate("ecosystem", beside if is_here else shipped("ecosystem").get(parent, beside))
    except InputError as error:
        raise InputError(f"{origin}: extends: {error}") from None
    except OSError as error:
        raise InputError(f"{origin}: extends: {error.strerror}. Name a file or a shipped ecosystem.") from None
    base = _extended(extended, depth + 1)
    changed = _checked(base.to_dict() | data, origin)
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
    names_a_file = item.get("type") == "series" or place[-1] == "seasons" or (len(place) == 1 and place[0] in TABLES)
    if folder and names_a_file and isinstance(item.get("file"), str) and "samples" not in item:
        return item | {"file": str(folder / Path(item["file"].replace("\\", "/")).expanduser())}
    return {key: _anchored(child, (*place, key), folder) for key, child in item.items()}


def load_experiment(ecosystem: EcosystemLike, forcing: ForcingLike = None, **overrides: Any) -> Experiment:
    """Load both files, apply the options of `schema.overrides.override`, and read the series."""
    origin = str(forcing) if isinstance(forcing, str | os.PathLike) else "forcing"
    web = load_ecosystem(ecosystem)
    experiment = Experiment.joining(web, _respelled(load_forcing(forcing), web), origin)
    changed = override(experiment, **overrides)
    if (ecosystem := _with_seasons_read(changed.ecosystem, "--set")) is not changed.ecosystem:
        changed = Experiment(ecosystem, changed.forcing)
    changed = _with_series_read(with_series_by_patch(changed, origin), experiment)
    for doubt in doubts(changed):
        warn(doubt)
    return changed


def _respelled(forcing: Forcing, ecosystem: Ecosystem) -> Forcing:
    """A stressor that the ecosystem lacks is the only one of its own that differs in case, if that is not driven."""
    names = {name: name for name in forcing.stressors}
    for name in names.keys() - ecosystem.stressors:
        alike = [known for known in ecosystem.stressors if fold(known) == fold(name)]
        if len(alike) == 1 and sum(fold(other) == fold(name) for other in names) == 1:
            names[name] = alike[0]
    if all(name == known for name, known in names.items()):
        return forcing
    return forcing.model_copy(update={"stressors": {names[name]: item for name, item in forcing.stressors.items()}})


def _is_field(experiment: Experiment, owner: Place) -> bool:
    """Whether what lies within `owner` is a field of a driver, noise or pulses, and no mere term or option."""
    return isinstance(experiment.parts[owner], Driver | Noise | Pulses)


def _with_series_read(experiment: Experiment, original: Experiment) -> Experiment:
    """Overrides pass through JSON, which keeps only the name of a frame. So files are taken from the `original`."""
    parts = walk(experiment.forcing, ("forcing",), values=False)
    signals = {place: part for place, part in parts if isinstance(part, Series)}
    if not signals:
        return experiment
    from osiris.readers.series.samples import resolve_series

    forcing, read = experiment.forcing, {}
    for place, signal in signals.items():
        keys = [key for depth, key in enumerate(place) if depth > 2 and _is_field(experiment, place[:depth])]
        stressor, field = experiment.ecosystem._stressor(str(place[2])), str(keys[-1])
        # The sd of noise and the rate of pulses lie deeper, and have no baseline.
        baseline = getattr(stressor, "baseline" if field == "mean" else field) if len(keys) == 1 else 0
        span = {"start": forcing.start, "end": forcing._end}
        everywhere = (*place[:2], split(str(place[2]), experiment.ecosystem.patches)[0], *place[3:])
        file = original.parts[place if place in original.parts else everywhere].file
        source = signal.model_copy(update={"file": file}) if isinstance(file, Frame) else signal
        resolved = resolve_series(source, Path(), **span, baseline=float(baseline), field=field)
        # The samples now stand for the file, so where it lay is no part of the input.
        read[place] = resolved.model_copy(update={"file": Path(signal.file).name})
    return experiment.with_parts(read)
