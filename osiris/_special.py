"""The few special functions that a run needs. They are SciPy's, from its compiled module if that was loaded alone."""

import importlib
import sys

_NAMES = ("erfc", "log_ndtr", "ndtr", "ndtri")
_home = sys.modules.get("scipy.special._ufuncs")
if not all(hasattr(_home, name) for name in _NAMES):
    _home = importlib.import_module("scipy.special")
erfc, log_ndtr, ndtr, ndtri = (getattr(_home, name) for name in _NAMES)
