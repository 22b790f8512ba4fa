"""Short cuts through the libraries' imports, which are half of a short command's time.

They are safe only in a process that is ours alone, and each does nothing if a library is laid out otherwise.
"""

import importlib
import sys
from contextlib import suppress
from importlib.util import LazyLoader, find_spec, module_from_spec
from types import ModuleType
from typing import Any


class _Masks(ModuleType):
    """It stands for `numpy.ma` until that is loaded. Before then, no array can have a mask."""

    def is_masked(self, array: Any) -> bool:
        return self.__name__ in sys.modules and bool(sys.modules[self.__name__].is_masked(array))

    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module(self.__name__), name)


def put_off_numpys_tools() -> None:
    """SciPy asks NumPy for all its names, and `np.unique` whether an array is masked, which would load these."""
    import numpy

    vars(numpy).setdefault("ma", _Masks("numpy.ma"))
    for name in ("f2py", "testing"):
        if name not in vars(numpy) and (spec := find_spec(f"numpy.{name}")) and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            vars(numpy)[name] = sys.modules[spec.name] = module = module_from_spec(spec)
            spec.loader.exec_module(module)


def seek_no_plugins() -> None:
    """Pydantic would read the list of all installed packages, for plug-ins that are meant for other programs."""
    loader = ModuleType("pydantic.plugin._loader")
    vars(loader).update(get_plugins=tuple)
    sys.modules.setdefault(loader.__name__, loader)


def load_special_functions_alone() -> None:
    """Without the rest of `scipy.special`, which is far slower. That still loads whole when it is asked for."""
    if "scipy.special" not in sys.modules and (spec := find_spec("scipy.special")):
        sys.modules[spec.name] = module_from_spec(spec)
        try:
            with suppress(ImportError, AttributeError):
                importlib.import_module("scipy.special._ufuncs")
        finally:
            del sys.modules[spec.name]
