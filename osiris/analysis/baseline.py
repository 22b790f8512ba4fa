"""How an unforced ecosystem behaves at its baseline."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from osiris.analysis.monthly import monthly_obstacle
from osiris.analysis.seasons import follows_seasons
from osiris.engine.dynamics import Dynamics
from osiris.ensemble.doubts.by_patch import each_patch, folded
from osiris.ensemble.doubts.wording import quoted
from osiris.ensemble.members import Ensemble
from osiris.ensemble.pool import Pool
from osiris.ensemble.settings import Settings
from osiris.equations.ecosim.checks import breathless, overused
from osiris.equations.system import System
from osiris.equations.timeline import quiet_timeline
from osiris.schema.experiment import Experiment
from osiris.schema.patches import in_patch, split
from osiris.schema.unfolding import unfolded
from osiris.schema.web.ecosim import Group


def stability(experiment: Experiment, system: System) -> dict[str, Any]:
    """From the eigenvalues of the exact Jacobian. Stability has no meaning where the baseline is not at rest.

    The `system` has no tallies.
    """
    unknown = dict.fromkeys(["equilibrium", "stable", "slowest_rate", "fastest_rate"])
    if monthly_obstacle(experiment.ecosystem) and not follows_seasons(experiment):
        return unknown | {"equilibrium": not experiment.ecosystem.events and _rests_for_a_year(experiment)}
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


def _rests_for_a_year(experiment: Experiment) -> bool:
    """From the baseline, through twelve monthly updates."""
    experiment = unfolded(experiment)
    nodes = experiment.ecosystem.nodes
    usual = {name: node._traits.baseline for name, node in nodes.items()}
    year = experiment.with_values({f"nodes.{name}.initial": float(level) for name, level in usual.items()})
    year = year.with_parts({("forcing", "end"): year.forcing.start + 1, ("ecosystem", "burn_in"): None})
    ensemble = Ensemble(Settings(engine="scipy", rtol=1e-8), Pool(1))
    simulator = ensemble.simulator(year, np.array([year.forcing._end]), [])
    ends = dict(zip(simulator.system.outputs, simulator(np.empty((0, 1)), range(1)).state[0, 0], strict=True))
    return all(abs(ends[name] - level) <= 1e-6 * abs(level) for name, level in usual.items())


def of_patches(experiment: Experiment, system: System, at_rest: bool | None) -> dict[str, Any]:
    """What there is of them, and how they keep the baseline from being an equilibrium."""
    web, dispersal = experiment.ecosystem, system._dispersal
    if not web.patches or not dispersal:
        return {}
    nodes = system.experiment.ecosystem.nodes
    restless, carried = list[str](), list[str]()
    if at_rest is False:
        with np.errstate(all="ignore"):
            now = system.at(0.0, system.baseline, quiet_timeline(experiment).held[0, 0])
            flows = np.pad(dispersal.flows(now.n, now.k), (0, system.size - len(nodes)))
            own, moved = (np.abs(rate / system.baseline) > 1e-8 for rate in (system._rate(now) - flows, flows))
        patches = enumerate(web.patches.items())
        restless = [name for at, (name, patch) in patches if patch.set and own[system.patch == at].any()]
        carried = [split(system.states[at], web.patches)[0] for at in np.flatnonzero(moved)]
    return {
        "patches": dict(zip(web.patches, map(float, dispersal.areas), strict=True)),
        "routes": len(web.routes or ()),
        "dispersing": folded((name for name, node in nodes.items() if node.dispersal), web),
        "restless_patches": restless,
        "carried": list(dict.fromkeys(carried)),
    }


def faults_of_balance(experiment: Experiment, system: System, stable: bool | None) -> Iterator[str]:
    """What is wrong with the balance of Ecosim's groups, and what could not be judged of it."""
    ecosystem = experiment.ecosystem
    if names := folded(over := overused(system), ecosystem):
        yield (
            f"More is taken of {quoted(names)} than ee_max allows of the production: the highest EE is "
            f"{max(over.values()):.4g}. Such a group declines from the start. Raise its biomass or pb, or lower what "
            "eats and catches it."
        )
    if names := folded(breathless(system), ecosystem):
        yield (
            f"Respiration is negative for {quoted(names)}, since pb/qb and unassimilated add up to more than 1. "
            "Raise qb, or lower one of the others."
        )
    if obstacle := monthly_obstacle(ecosystem):
        yield "Stability is not judged across {}. For that, {}; or try `osiris perturb`.".format(*obstacle)
    elif stable is False and any(isinstance(node, Group) for node in ecosystem.nodes.values()):
        values, vectors = np.linalg.eig(Dynamics(experiment).jacobian(system.baseline))
        growth, sizes = values.real.max(), np.abs(vectors[:, values.real.argmax()] / system.baseline)
        names = folded((system.states[at] for at in np.argsort(-sizes) if sizes[at] > 0.2 * sizes.max()), ecosystem)[:3]
        course = f"doubles in {np.log(2) / growth:.3g} years" if growth > 1e-9 else "stays"
        yield (
            f"The balance is not stable: a disturbance {course}, above all in {quoted(names)}. Lower the "
            "vulnerabilities of their links, and check that their EE is below 1."
        )


def outlive_their_prey(experiment: Experiment) -> list[str]:
    """The consumers that could still grow at some size with their prey gone and all else at baseline.

    Migrants are no growth, so each patch is judged alone.
    """
    if experiment.ecosystem.patches:
        found = ((patches, outlive_their_prey(alone)) for patches, alone in each_patch(experiment))
        names = (in_patch(name, patch) for patches, names in found for name in names for patch in patches)
        return folded(names, experiment.ecosystem)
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
        if (appetite := position.get(f"{system.states[consumer]}.appetite")) is not None:
            state[appetite] *= share
        with np.errstate(all="ignore"):
            return bool(system.rate(0.0, state, held)[consumer] > 0)

    shares = [1e-4, 1e-2, *np.linspace(0.1, 1, 10)]
    return [
        name for name in system.states if name in diets and any(grows(position[name], diets[name], s) for s in shares)
    ]
