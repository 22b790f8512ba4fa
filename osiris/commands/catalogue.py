"""`list`, `schema` and `new`: what there is to start from."""

import copy
from typing import Annotated, Any

from osiris._errors import choose
from osiris._files import PathLike, write_json
from osiris.commands import _options as shared
from osiris.commands._declaration import Argument, Option, Output
from osiris.commands._invocation import command
from osiris.readers.json_file import read_json
from osiris.readers.models import shipped
from osiris.results import ListResult
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.forcing import Forcing
from osiris.schema.json_schema import json_schema

_MODELS: dict[str, Any] = {"ecosystem": Ecosystem, "forcing": Forcing}


def _fish(r: Any, optimum: float) -> dict[str, Any]:
    responses = {
        "temperature": {"type": "gaussian", "optimum": optimum, "width": 5},
        "ph": {"type": "linear", "slope": 0.3},
    }
    return {"type": "logistic", "r": r, "responses": responses}


_STARTERS = {
    "ecosystem": {
        "format": 1,
        "name": "My ecosystem",
        "description": "Three levels to start from. Every number is made up: put in your own.",
        "stressors": {
            "temperature": {"baseline": 12, "unit": "degC"},
            "ph": {"baseline": 8.1},
            "pollution": {"baseline": 0, "min": 0},
            "fishing": {"baseline": 0, "min": 0},
        },
        "synergy": {"rule": "osiris", "chi": 0},
        "nodes": {
            "plankton": {"type": "logistic", "r": 10},
            "herring": _fish({"uniform": [0.4, 0.7]}, 11),
            "cod": _fish(0.2, 10),
        },
        "links": [
            {"type": "predation", "prey": "plankton", "predator": "herring", "gain": 1.1, "loss": 1},
            {"type": "predation", "prey": "herring", "predator": "cod", "gain": 0.4, "loss": 0.2},
            {
                "type": "influence",
                "source": "fishing",
                "target": "cod",
                "effect": {"type": "linear", "slope": -0.2},
            },
        ],
    },
    "forcing": {
        "format": 1,
        "name": "My forcing",
        "start": 0,
        "end": 50,
        "stressors": {"temperature": {"mean": {"type": "ramp", "change": 2}, "noise": {"sd": 0.5}}},
        "events": [],
    },
}


@command()
def list() -> ListResult:
    """List the shipped ecosystems, forcings and other files."""
    from osiris.readers.signed_graph import shipped_graphs
    from osiris.readers.structures import shipped_structures

    models = {
        f"{kind}s": {name: read_json(path).get("description", "") for name, path in shipped(kind).items()}
        for kind in _MODELS
    }
    return ListResult(models, graphs=shipped_graphs(), structures=shipped_structures())


@command()
def schema(
    kind: Annotated[str, Argument("ecosystem or forcing.")] = "ecosystem",
    output: Annotated[PathLike | None, Output("Write it to this file.", "FILE")] = None,
    *,
    force: shared.Force = False,
) -> dict[str, Any]:
    """Give the JSON Schema of a file format, for editors."""
    document = json_schema(_MODELS[choose("kind of file", kind, _MODELS)])
    if output is not None:
        write_json(document, output, force)
    return document


@command()
def new(
    output: Annotated[
        PathLike | None, Output("The file to write. Without one, it is printed.", "FILE", placed=True)
    ] = None,
    *,
    template: Annotated[str, Option("ecosystem, forcing, or a shipped name to copy.")] = "ecosystem",
    force: shared.Force = False,
) -> dict[str, Any]:
    """Write a starter file to edit.

    A name that an ecosystem and a forcing share means the ecosystem, and "forcing/NAME" the forcing.
    """
    ecosystems = shipped("ecosystem")
    files = ecosystems | {f"forcing/{n}" if n in ecosystems else n: path for n, path in shipped("forcing").items()}
    choose("template", template, [*_STARTERS, *files])
    document = read_json(files[template]) if template in files else copy.deepcopy(_STARTERS[template])
    if output is not None:
        write_json(document, output, force)
    return document
