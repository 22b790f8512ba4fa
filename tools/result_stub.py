"""A step in building the wheel: the stub that tells type checkers the type at each key of each result."""

import inspect
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The declarations need nothing but the standard library, so they load before any dependency is installed.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from osiris import results
from osiris.results.base import Table
from osiris.results.keys import own_keys

HEADING = """\
# Made with the wheel, from the declarations beside this file.
# A class gives its keys and their type in pairs, which fill the overloads of `_Keyed`.
from typing import Any, Generic, Literal, Never, overload
from typing_extensions import TypeVar
from osiris.results.base import Declared, Table
"""


def keys_by_type(declared: type) -> dict[str, str]:
    groups = defaultdict(list)
    for key in own_keys(declared).values():
        groups[key.type].append(f'"{key.name}"')
    return {kind: f"Literal[{', '.join(names)}]" for kind, names in groups.items()}


def stub() -> str:
    classes = {name: getattr(results, name) for name in dir(results)}
    slots = range(max(len(keys_by_type(item)) for item in classes.values()))
    lines = [HEADING]
    lines += [f'_K{n} = TypeVar("_K{n}", default=Never); _V{n} = TypeVar("_V{n}", default=Any)' for n in slots]
    lines += ["", f"class _Keyed(Declared, Generic[{', '.join(f'_K{n}, _V{n}' for n in slots)}]):"]
    for key, kind in [*((f"_K{n}", f"_V{n}") for n in slots), ("str", "Any")]:
        lines += ["    @overload", f"    def __getitem__(self, key: {key}, /) -> {kind}: ..."]
    for name, item in classes.items():
        own = [method for method, _ in inspect.getmembers(item, inspect.isfunction) if not hasattr(Table, method)]
        lines += [f"class {name}(_Keyed[", *(f"    {keys}, {kind}," for kind, keys in keys_by_type(item).items())]
        lines += [f"]{', Table' * issubclass(item, Table)}):{'' if own else ' ...'}"]
        lines += [f"    def {method}(self) -> Any: ..." for method in own]
    return "\n".join(lines) + "\n"


class StubHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = tempfile.TemporaryDirectory()
        if version != "editable":
            path = Path(self._folder.name, "results.pyi")
            path.write_text(stub(), encoding="utf-8", newline="\n")
            build_data["force_include"][str(path)] = "osiris/results/__init__.pyi"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()
