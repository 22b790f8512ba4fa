"""What the commands return: dictionaries whose keys are declared.

A wheel also holds a stub, which `tools/result_stub.py` makes, and which gives type checkers the type at each key.
"""

# ruff: noqa: F401
from typing import TYPE_CHECKING

from osiris._lazy import Names

if TYPE_CHECKING:
    from osiris.results.attribution import AttributeResult
    from osiris.results.calibration import CalibrateResult
    from osiris.results.early_warnings import WarningsResult
    from osiris.results.experiments import CriticalSynergyResult, InteractionsResult, PerturbResult, SensitivityResult
    from osiris.results.factorial import FactorialResult
    from osiris.results.loops import LoopsResult
    from osiris.results.management import ManageResult
    from osiris.results.model_series import ImportSeriesResult
    from osiris.results.models import (
        CheckResult,
        ConvertResult,
        ImportResult,
        ListResult,
        MarResult,
        ParametersResult,
        SeriesResult,
    )
    from osiris.results.outcomes import ComponentsResult, ShiftsResult, ThresholdsResult, YieldsResult
    from osiris.results.runs import ExportResult, ReportResult, RunResult
    from osiris.results.tipping import TippingResult
    from osiris.results.wells import WellsResult
else:
    _NAMES = Names(__name__, __file__, "osiris.results.")
    __all__, __getattr__, __dir__ = _NAMES.listed(), _NAMES.find, _NAMES.listed
