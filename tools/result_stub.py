"""Write osiris/results/__init__.pyi, which tells type checkers the type at each key of each result."""

import inspect
from collections import defaultdict
from pathlib import Path

from osiris import results
from osiris.results.base import Table
from osiris.results.keys import own_keys

STUB = Path(__file__).resolve().parents[1] / "osiris" / "results" / "__init__.pyi"
HEADING = """\
# Written by tools/result_stub.py from the declarations beside this file. Do not edit it.
# A class gives its keys and their type in pairs, which fill the overloads of `_Keyed`.
# ruff: noqa: E501, E702, I001
# fmt: off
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
    classes = {name: item for name, item in sorted(vars(results).items()) if isinstance(item, type)}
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


if __name__ == "__main__":
    STUB.write_text(stub(), encoding="utf-8", newline="\n")
