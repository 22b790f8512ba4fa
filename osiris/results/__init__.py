"""What the commands return: dictionaries whose keys are declared."""

from osiris.results.calibration import CalibrateResult as CalibrateResult
from osiris.results.early_warnings import WarningsResult as WarningsResult
from osiris.results.experiments import CriticalSynergyResult as CriticalSynergyResult
from osiris.results.experiments import InteractionsResult as InteractionsResult
from osiris.results.experiments import PerturbResult as PerturbResult
from osiris.results.experiments import SensitivityResult as SensitivityResult
from osiris.results.loops import LoopsResult as LoopsResult
from osiris.results.models import CheckResult as CheckResult
from osiris.results.models import ImportResult as ImportResult
from osiris.results.models import ListResult as ListResult
from osiris.results.models import MarResult as MarResult
from osiris.results.models import ParametersResult as ParametersResult
from osiris.results.models import SeriesResult as SeriesResult
from osiris.results.outcomes import ComponentsResult as ComponentsResult
from osiris.results.outcomes import ShiftsResult as ShiftsResult
from osiris.results.outcomes import ThresholdsResult as ThresholdsResult
from osiris.results.outcomes import YieldsResult as YieldsResult
from osiris.results.runs import ExportResult as ExportResult
from osiris.results.runs import ReportResult as ReportResult
from osiris.results.runs import RunResult as RunResult
from osiris.results.tipping import TippingResult as TippingResult
