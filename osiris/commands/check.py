"""`check`: validate and diagnose."""

from typing import Unpack

from osiris._errors import warn
from osiris.analysis.baseline import faults_of_balance, of_patches, outlive_their_prey, stability
from osiris.commands import command, experiment_of, shared
from osiris.commands._ensemble import warn_of_inputs, warn_of_step
from osiris.ensemble.simulator import checked_system
from osiris.equations.timeline import quiet_timeline
from osiris.readers.models import load_forcing
from osiris.results import CheckResult
from osiris.schema.experiment import Experiment


@command()
def check(
    ecosystem: shared.Ecosystem, forcing: shared.Forcing = None, **options: Unpack[shared.Scenario]
) -> CheckResult:
    """Check an ecosystem, and a forcing with it, and describe its baseline.

    The baseline is unforced, with every uncertain number at its median.
    """
    experiment = experiment_of(ecosystem, forcing, options)
    quiet_timeline(experiment)
    unforced = Experiment(experiment.ecosystem, load_forcing(None))
    system = checked_system(unforced, tallies=False)
    warn_of_inputs({"": experiment}, complete=forcing is not None)
    warn_of_step(experiment)
    verdict = stability(unforced, system)
    for fault in faults_of_balance(unforced, system, verdict["stable"]):
        warn(fault)
    return CheckResult(
        ecosystem=experiment.ecosystem.name,
        forcing=experiment.forcing.name if forcing is not None else None,
        nodes=len(experiment.ecosystem.nodes),
        links=len(experiment.ecosystem.links),
        stressors=len(experiment.ecosystem.stressors),
        uncertain=len(experiment.uncertain),
        **verdict,
        outlive_their_prey=outlive_their_prey(unforced),
        **of_patches(unforced, system, verdict["equilibrium"]),
    )
