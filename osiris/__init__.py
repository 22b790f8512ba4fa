"""OSIRIS: what several stressors at once may do to a food web, and how sure that is.

The names in `__all__` are the public interface. The subpackages are private.
"""

import importlib
import re
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

_IMPORTS = re.findall(r"from (\S+) import (\([^)]*|.*)", Path(__file__).with_suffix(".pyi").read_text("utf-8"))
_HOMES = {name: home for home, names in _IMPORTS for name in re.findall(r" as (\w+)", names)}
"""The module of each public name. It is imported on first use, so that a command loads only what it needs."""
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'osiris' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> Any:
    return __all__


class _Package(ModuleType):
    """Keeps `osiris.schema` and `osiris.report` functions when the subpackages of those names load."""

    def __setattr__(self, name: str, value: Any) -> None:
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
