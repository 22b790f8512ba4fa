"""Finding and loading structure files: by path, by shipped name, or from a dictionary."""

from collections.abc import Mapping
from typing import Any

from osiris._errors import InputError
from osiris._files import PathLike
from osiris.readers.json_file import read_json
from osiris.readers.models import locate
from osiris.schema.problems import validate
from osiris.schema.structure import Structure

StructureLike = PathLike | Mapping[str, Any]


def load_structure(source: StructureLike) -> Structure:
    if isinstance(source, Mapping):
        return validate(Structure, dict(source), "structure")
    path = locate("structure", source)
    document = read_json(path)
    if isinstance(document, dict):
        if "nodes" in document:
            raise InputError(f'{source}: this is an ecosystem. --structure takes a file of "populations" and "flows".')
        document["name"] = document.get("name", path.stem)
    return validate(Structure, document, str(source))
