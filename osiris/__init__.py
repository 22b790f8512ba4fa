"""OSIRIS: what several stressors at once may do to a food web, and how sure that is.

The names in `__all__` are the public interface. The subpackages are private.
"""

import importlib
import sys
from types import ModuleType
from typing import Any

from osiris._errors import InputError, OsirisWarning
from osiris._version import __version__

# Imported on first use, so that a command loads only the libraries that it needs.
_HOMES = {
    "Ecosystem": "schema.ecosystem",
    "Forcing": "schema.forcing",
    "Run": "store.reader",
    "calibrate": "commands.calibrate",
    "check": "commands.check",
    "components": "commands.components",
    "critical_synergy": "commands.critical_synergy",
    "export": "commands.export",
    "import_": "commands.import_",
    "interactions": "commands.interactions",
    "list": "commands.catalogue",
    "load_ecosystem": "readers.models",
    "load_forcing": "readers.models",
    "loops": "commands.loops",
    "mar": "commands.mar",
    "new": "commands.catalogue",
    "open_run": "store.reader",
    "parameters": "commands.parameters",
    "perturb": "commands.perturb",
    "plot_components": "report.analyses.shifts",
    "plot_critical_synergy": "report.analyses.interactions",
    "plot_fan": "report.run.trajectories",
    "plot_final": "report.run.trajectories",
    "plot_fit": "report.analyses.calibration",
    "plot_forcing": "report.run.trajectories",
    "plot_grid": "report.run.sweep_grid",
    "plot_interactions": "report.analyses.interactions",
    "plot_loops": "report.analyses.loops",
    "plot_perturbation": "report.analyses.perturbation",
    "plot_posterior": "report.analyses.calibration",
    "plot_sensitivity": "report.analyses.sensitivity",
    "plot_series": "report.analyses.series",
    "plot_shifts": "report.analyses.shifts",
    "plot_thresholds": "report.analyses.shifts",
    "plot_tipping": "report.analyses.tipping",
    "plot_warnings": "report.analyses.early_warnings",
    "plot_web": "report.run.web",
    "plot_yield": "report.analyses.yields",
    "repeat": "commands.repeat",
    "report": "commands.report",
    "run": "commands.run",
    "save_figure": "report.style",
    "schema": "commands.catalogue",
    "sensitivity": "commands.sensitivity",
    "series": "commands.series",
    "shifts": "commands.shifts",
    "sweep": "commands.sweep",
    "thresholds": "commands.thresholds",
    "tipping": "commands.tipping",
    "warnings": "commands.early_warnings",
    "yields": "commands.yields",
}
__all__ = ["InputError", "OsirisWarning", "__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'osiris' has no attribute {name!r}")
    return getattr(importlib.import_module(f"osiris.{_HOMES[name]}"), name)


def __dir__() -> Any:
    return __all__


class _Package(ModuleType):
    """Keeps `osiris.schema` and `osiris.report` functions when the subpackages of those names load."""

    def __setattr__(self, name: str, value: Any) -> None:
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
