"""Short cuts through the libraries' imports, which are half of a short command's time.

They are safe only in a process that is ours alone, and each does nothing if a library is laid out otherwise.
"""

import importlib
import sys
from contextlib import suppress
from importlib.util import LazyLoader, find_spec, module_from_spec


def put_off_numpys_tools() -> None:
    """SciPy asks NumPy for all its names, which would load these."""
    import numpy

    for name in ("f2py", "testing"):
        if name not in vars(numpy) and (spec := find_spec(f"numpy.{name}")) and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            vars(numpy)[name] = sys.modules[spec.name] = module = module_from_spec(spec)
            spec.loader.exec_module(module)


def load_special_functions_alone() -> None:
    """Without the rest of `scipy.special`, which is far slower. That still loads whole when it is asked for."""
    if "scipy.special" not in sys.modules and (spec := find_spec("scipy.special")):
        sys.modules[spec.name] = module_from_spec(spec)
        try:
            with suppress(ImportError, AttributeError):
                importlib.import_module("scipy.special._ufuncs")
        finally:
            del sys.modules[spec.name]
