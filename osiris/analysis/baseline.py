"""How an unforced ecosystem behaves at its baseline."""

from typing import Any

import numpy as np

from osiris.analysis.seasons import follows_seasons
from osiris.engine.dynamics import Dynamics
from osiris.equations.system import System
from osiris.equations.timeline import quiet_timeline
from osiris.schema.experiment import Experiment


def stability(experiment: Experiment, system: System) -> dict[str, Any]:
    """From the eigenvalues of the exact Jacobian. Stability has no meaning where the baseline is not at rest."""
    unknown = dict.fromkeys(["equilibrium", "stable", "slowest_rate", "fastest_rate"])
    if system.step or experiment.ecosystem._periods or follows_seasons(experiment):
        return unknown
    dynamics = Dynamics(experiment)
    rate, jacobian = dynamics.rate(system.baseline), dynamics.jacobian(system.baseline)
    if not np.isfinite(jacobian).all():
        return unknown | {"equilibrium": False}
    eigenvalues = np.linalg.eigvals(jacobian)
    fastest = float(np.abs(eigenvalues).max())
    at_rest = bool((np.abs(rate / system.baseline) <= 1e-9 * max(fastest, 1)).all())
    at_rest = at_rest and not experiment.ecosystem.events
    return {
        "equilibrium": at_rest,
        "stable": bool(eigenvalues.real.max() < -1e-12 * fastest) if at_rest else None,
        "slowest_rate": float(np.abs(eigenvalues.real).min()),
        "fastest_rate": fastest,
    }


def outlive_their_prey(experiment: Experiment) -> list[str]:
    """The consumers that could still grow at some size with their prey gone and all else at baseline."""
    system = System(experiment)
    position = {name: index for index, name in enumerate(system.states)}
    diets: dict[str, list[int]] = {}
    for link in experiment.ecosystem.links:
        if link._traits.nourishes and len({*link._ends}) == 2:
            diets.setdefault(link._ends[1], []).append(position[link._ends[0]])
    held = quiet_timeline(experiment).held[0, 0]

    def grows(consumer: int, prey: list[int], share: float) -> bool:
        state = system.baseline.copy()
        state[prey] = 0
        state[consumer] *= share
        with np.errstate(all="ignore"):
            return bool(system.rate(0.0, state, held)[consumer] > 0)

    shares = [1e-4, 1e-2, *np.linspace(0.1, 1, 10)]
    return [
        name for name in system.states if name in diets and any(grows(position[name], diets[name], s) for s in shares)
    ]
