"""The signed graph of an ecosystem: the signs of its Jacobian at the unforced baseline."""

from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import root

from osiris._errors import InputError
from osiris.analysis.baseline import stability
from osiris.analysis.loops.counts import Floats
from osiris.analysis.loops.simulation import own_responses
from osiris.analysis.loops.totals import Totals
from osiris.analysis.monthly import monthly_obstacle
from osiris.analysis.seasons import at_yearly_means, follows_seasons
from osiris.engine.dynamics import Dynamics
from osiris.ensemble.simulator import checked_system
from osiris.equations.timeline import quiet_timeline
from osiris.schema.experiment import Experiment
from osiris.schema.signed_graph import Edge, SignedGraph
from osiris.schema.web.nodes import SizeStructured

Matrix = list[list[float]]
_ROUNDING = 1e-13
_AT_REST = 1e-10
_NUDGE = 1e-4
_RESTLESS = (
    "This ecosystem is not at rest at its baseline, or has events or updates. The graph holds the signs of its rates"
    " there, but loop analysis predicts shifts of an equilibrium."
)
_SEASONAL = "Some rates follow the seasons. The graph is that with each stressor held at its baseline all year."
_UNCONSERVED = (
    "Signs do not tell that what leaves one patch arrives in another, so dispersal counts as positive feedback here and"
    " in the random draws. The ecosystem's own responses do conserve it."
)
_STEPPED = (
    "This ecosystem moves in fixed steps. The graph holds each node's effect over one step at the baseline, with"
    " size classes kept in their initial shares. It is analysed as if time were continuous and the baseline at rest."
)


def ecosystem_graph(experiment: Experiment, by_patch: bool = False) -> tuple[SignedGraph, Matrix | None, list[str]]:
    """The graph; its own responses in shares of each baseline, at a stable equilibrium; and any warnings.

    With patches it is the graph of the totals, unless it is wanted `by_patch`.
    """
    if obstacle := monthly_obstacle(experiment.ecosystem):
        raise InputError(
            f"{experiment.ecosystem.name}: loop analysis cannot follow {obstacle[0]}. For a graph, {obstacle[1]}."
        )
    if follows_seasons(experiment):
        graph, own, notes = ecosystem_graph(at_yearly_means(experiment), by_patch)
        return graph, own, [*notes, _SEASONAL]
    name, system = experiment.ecosystem.name, checked_system(experiment, tallies=False)
    if experiment.ecosystem.time_step is None:
        dynamics = Dynamics(experiment)
        nodes, scales = system.states, _scales(system.baseline)
        state, notes = _resting_state(experiment, system, dynamics)
        jacobian = dynamics.jacobian(state) * scales / scales[:, None]
        # Terms that cancel at an equilibrium leave a trace of rounding, which is no link.
        rounding = _ROUNDING if state is system.baseline else _AT_REST
        jacobian[np.abs(jacobian) < rounding * np.abs(jacobian).max(axis=1, keepdims=True)] = 0
    else:
        nodes, jacobian, notes = list(experiment.ecosystem.nodes), _step_slopes(experiment, system), [_STEPPED]
    if not np.isfinite(jacobian).all():
        node = nodes[np.argwhere(~np.isfinite(jacobian))[0, 0]]
        raise InputError(f'{name}: the rate of "{node}" has no finite slope at the baseline. Give another baseline.')
    respond = partial(own_responses, jacobian)
    if experiment.ecosystem.patches and not by_patch:
        totals = Totals(system, state, scales)
        nodes, respond, jacobian = totals.names, partial(totals.responses, jacobian), totals.jacobian(jacobian)
    elif system._dispersal and any(system._dispersal._linked()):
        notes = [*notes, _UNCONSERVED]
    edges = tuple(Edge(int(j), int(i), int(np.sign(jacobian[i, j]))) for j, i in np.argwhere(jacobian.T))
    if not edges:
        raise InputError(f"{name}: no rate depends on any state at the baseline, so there is no graph. Add links.")
    return SignedGraph(name, tuple(nodes), edges), None if {_RESTLESS, _STEPPED} & {*notes} else respond(), notes


def _scales(baseline: Floats) -> Floats:
    return np.where(baseline == 0, 1, np.abs(baseline))


def _resting_state(experiment: Experiment, system: Any, dynamics: Dynamics) -> tuple[Floats, list[str]]:
    """The baseline if it is at rest; or else an equilibrium near it that keeps every node alive, if one is found."""
    if stability(experiment, system)["equilibrium"]:
        return system.baseline, []
    if not experiment.ecosystem.events and not experiment.ecosystem._periods:
        scales = _scales(system.baseline)
        with np.errstate(all="ignore"):
            rest = root(dynamics.rate, system.baseline, jac=dynamics.jacobian, tol=1e-14).x
            speed = np.abs(dynamics.jacobian(rest) * scales / scales[:, None]).max()
            at_rest = (np.abs(dynamics.rate(rest) / scales) <= _AT_REST * speed).all()
        if at_rest and (rest > 1e-6 * scales)[system.living].all() and (rest <= system.highest).all():
            totals = Totals(system, rest, scales) if experiment.ecosystem.patches else None
            named = zip(*((totals.names, totals.state) if totals else (system.states, rest)), strict=True)
            place = ", ".join(f"{node} {value:.4g}" for node, value in named)
            return rest, [f"The baseline is not at rest, so the graph is that of an equilibrium near it: {place}."]
    return system.baseline, [_RESTLESS]


def _step_slopes(experiment: Experiment, system: Any) -> Floats:
    """How each node's change over one step depends on each node, by central differences."""
    ecosystem, size = experiment.ecosystem, len(experiment.ecosystem.nodes)
    remedy = "Write its links as a table from,to,sign, and analyse that."
    if ecosystem.community:
        raise InputError(
            f"{ecosystem.name}: each taxon lives in several places, so no one node stands for it. {remedy}"
        )
    # Each column is the whole state that one unit of a node stands for.
    shares = np.eye(system.size, size)
    for at, (name, node) in enumerate(ecosystem.nodes.items()):
        if isinstance(node, SizeStructured):
            classes = [system.states.index(f"{name}.{label}") for label in node._class_labels]
            if not system.initial[classes].any():
                raise InputError(f'{ecosystem.name}: "{name}" starts at 0, with no sizes. --set its initial above 0.')
            shares[classes, at] = system.initial[classes] / system.initial[classes].sum()
    baseline, held = system.baseline[:size], quiet_timeline(experiment).held[0, 0]
    scales = _scales(baseline)

    def change(totals: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return (system.advance(shares @ totals, held)[:size] - totals) / scales

    differences = np.transpose([change(baseline + by) - change(baseline - by) for by in np.diag(_NUDGE * scales)])
    return np.where(np.abs(differences) < _ROUNDING, 0, differences) / (2 * _NUDGE)
