# The public names. Type checkers read this list, and so does the package, which imports each on its first use.
from osiris._errors import InputError as InputError, OsirisWarning as OsirisWarning
from osiris._version import __version__ as __version__
from osiris.commands.attribute import attribute as attribute
from osiris.commands.calibrate import calibrate as calibrate
from osiris.commands.catalogue import list as list, new as new, schema as schema
from osiris.commands.check import check as check
from osiris.commands.components import components as components
from osiris.commands.convert import convert as convert
from osiris.commands.critical_synergy import critical_synergy as critical_synergy
from osiris.commands.early_warnings import warnings as warnings
from osiris.commands.export import export as export
from osiris.commands.factorial import factorial as factorial
from osiris.commands.import_ import import_ as import_
from osiris.commands.import_series import import_series as import_series
from osiris.commands.interactions import interactions as interactions
from osiris.commands.loops import loops as loops
from osiris.commands.manage import manage as manage
from osiris.commands.mar import mar as mar
from osiris.commands.parameters import parameters as parameters
from osiris.commands.perturb import perturb as perturb
from osiris.commands.repeat import repeat as repeat
from osiris.commands.report import report as report
from osiris.commands.run import run as run
from osiris.commands.sensitivity import sensitivity as sensitivity
from osiris.commands.series import series as series
from osiris.commands.shifts import shifts as shifts
from osiris.commands.sweep import sweep as sweep
from osiris.commands.thresholds import thresholds as thresholds
from osiris.commands.tipping import tipping as tipping
from osiris.commands.wells import wells as wells
from osiris.commands.yields import yields as yields
from osiris.readers.models import load_ecosystem as load_ecosystem, load_forcing as load_forcing
from osiris.report.analyses.attribute import plot_attribution as plot_attribution
from osiris.report.analyses.calibrate import plot_fit as plot_fit, plot_posterior as plot_posterior
from osiris.report.analyses.components import plot_components as plot_components
from osiris.report.analyses.critical_synergy import plot_critical_synergy as plot_critical_synergy
from osiris.report.analyses.early_warnings import plot_warnings as plot_warnings
from osiris.report.analyses.factorial import plot_factorial as plot_factorial
from osiris.report.analyses.interactions import plot_interactions as plot_interactions
from osiris.report.analyses.loops import plot_loops as plot_loops
from osiris.report.analyses.manage import plot_management as plot_management
from osiris.report.analyses.perturb import plot_perturbation as plot_perturbation
from osiris.report.analyses.sensitivity import plot_sensitivity as plot_sensitivity
from osiris.report.analyses.series import plot_series as plot_series
from osiris.report.analyses.shifts import plot_shifts as plot_shifts
from osiris.report.analyses.thresholds import plot_thresholds as plot_thresholds
from osiris.report.analyses.tipping import plot_tipping as plot_tipping
from osiris.report.analyses.wells import plot_wells as plot_wells
from osiris.report.analyses.yields import plot_yield as plot_yield
from osiris.report.run.forcing_figure import plot_forcing as plot_forcing
from osiris.report.run.sweep_curves import plot_sweep as plot_sweep
from osiris.report.run.sweep_grid import plot_grid as plot_grid
from osiris.report.run.trajectories import plot_fan as plot_fan, plot_final as plot_final
from osiris.report.run.web import plot_web as plot_web
from osiris.report.style import save_figure as save_figure
from osiris.schema.ecosystem import Ecosystem as Ecosystem
from osiris.schema.forcing import Forcing as Forcing
from osiris.store.reader import Run as Run, open_run as open_run
