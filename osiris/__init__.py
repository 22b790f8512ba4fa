"""OSIRIS: what several stressors at once may do to a food web, and how sure that is.

The names in `__all__` are the public interface. The subpackages are private.
"""

import sys
from types import ModuleType
from typing import Any

from osiris._lazy import Names

_NAMES = Names(__name__, f"{__file__}i", "osiris.")
__all__, __getattr__, __dir__ = _NAMES.listed(), _NAMES.find, _NAMES.listed


class _Package(ModuleType):
    """Keeps `osiris.schema` and `osiris.report` functions when the subpackages of those names load."""

    def __setattr__(self, name: str, value: Any) -> None:
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
