"""What the commands return: dictionaries whose keys are declared.

Type checkers read `__init__.pyi` instead. After changing a key, write it again with `tools/result_stub.py`.
"""

# ruff: noqa: F401
from osiris.results.calibration import CalibrateResult
from osiris.results.early_warnings import WarningsResult
from osiris.results.experiments import CriticalSynergyResult, InteractionsResult, PerturbResult, SensitivityResult
from osiris.results.loops import LoopsResult
from osiris.results.models import CheckResult, ImportResult, ListResult, MarResult, ParametersResult, SeriesResult
from osiris.results.outcomes import ComponentsResult, ShiftsResult, ThresholdsResult, YieldsResult
from osiris.results.runs import ExportResult, ReportResult, RunResult
from osiris.results.tipping import TippingResult
