"""Which engine is sooner done with a few runs. Costs are counted from the model, so the choice is the same every time.

They are rough seconds, fitted to the shipped models and the North Sea on one core.
"""

from osiris.ensemble.simulator import checked_system
from osiris.equations.timeline import quiet_timeline
from osiris.schema.experiment import Experiment

_MANY_STOPS = 300
_USES = 5
"""A model's compiled code is kept, so its cost is shared among about so many commands."""
_ENGINE = 0.5
"""A command's share of compiling the engine itself, which a first small run should not have to wait for."""


def cheaper_engine(experiment: Experiment, runs: int = 1, compiled: bool = False) -> str:
    """For so many `runs`. If they are `compiled`, the caller knows that these equations have been."""
    ecosystem, forcing, system = experiment.ecosystem, experiment.forcing, checked_system(experiment)
    stops = quiet_timeline(experiment).starts.shape[1]
    if compiled or stops >= _MANY_STOPS:
        return "fast"
    terms = system.size * (1 + len(ecosystem.links) / len(ecosystem.nodes)) + len(system.responses.all)
    # solve_ivp starts afresh at each stop, and its numerical Jacobian takes a rate for every state.
    at_rest = not (forcing.stressors or forcing.events)
    rates = stops if system.step else (stops - 1) * (20 + 10 * system.moving) / (10 if at_rest else 1)
    return "scipy" if runs * rates * (1.5e-4 + 2e-7 * terms) < _ENGINE + 1e-3 * terms / _USES else "fast"
