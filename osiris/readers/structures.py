"""Finding and loading structure files: by path, by shipped name, or from a dictionary."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from osiris._errors import InputError, suggest
from osiris._files import PathLike
from osiris.readers.json_file import read_json
from osiris.readers.models import shipped
from osiris.schema.problems import validate
from osiris.schema.structure import Structure

StructureLike = PathLike | Mapping[str, Any]


def _shipped_files() -> dict[str, Path]:
    folder = next(iter(shipped("ecosystem").values())).with_name("structures")
    return {path.stem: path for path in sorted(folder.glob("*.json"))}


def shipped_structures() -> dict[str, str]:
    """The description of each shipped structure, by name."""
    return {name: read_json(path)["description"] for name, path in _shipped_files().items()}


def load_structure(source: StructureLike) -> Structure:
    if isinstance(source, Mapping):
        return validate(Structure, dict(source), "structure")
    path, known = Path(source).expanduser(), _shipped_files()
    if os.fspath(source) in known and not path.is_file():
        path = known[os.fspath(source)]
    if not path.exists():
        hint = suggest(str(source), [*known, *map(str, path.parent.glob("*.json"))])
        raise InputError(f"{source}: there is no such file, and no shipped structure of that name. {hint}")
    document = read_json(path)
    if isinstance(document, dict):
        if "nodes" in document:
            raise InputError(f'{source}: this is an ecosystem. --structure takes a file of "populations" and "flows".')
        document["name"] = document.get("name", path.stem)
    return validate(Structure, document, str(source))
