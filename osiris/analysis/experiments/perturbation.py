"""Pulsing or removing each node in turn, and comparing every node with an undisturbed twin of the same member."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from osiris._errors import InputError
from osiris.analysis.member_statistics.risk import can_go_extinct
from osiris.analysis.member_statistics.summaries import summarise
from osiris.ensemble.doubts.by_patch import path_of
from osiris.ensemble.members import Draws, Ensemble
from osiris.equations.timeline import Floats, rounded, saved_times
from osiris.schema.catches import without_catches
from osiris.schema.consistency import outputs
from osiris.schema.experiment import Experiment
from osiris.schema.patches import in_patch, split
from osiris.schema.unfolding import unfolded
from osiris.schema.values import is_uncertain

MEASURES = ("peak", "peak_time", "final", "recovery_time", "recovered", "extinct", "returned")
NEVER = 1e100
"""The recovery time of what does not recover. Unlike infinity, it can be sorted and interpolated without NaN."""
_PRESENT = "not_removed_"


class Responses(NamedTuple):
    nodes: list[str]
    statistics: dict[str, dict[str, Floats]]
    """For each of MEASURES, its mean, sd, q05, q50 and q95, shaped (target, node)."""
    succeeded: Any
    """How many members did, for each target."""


def looks(experiment: Experiment, at: float, every: float | None) -> Floats:
    """The times from `at` on at which nodes are compared: even ones, and ever closer ones for the fastest nodes."""
    forcing, step = experiment.forcing, experiment.ecosystem.time_step
    span = forcing._end - at
    remainder = forcing.model_copy(update={"start": at, "end": forcing._end})
    even = saved_times(remainder, span / 500 if every is None else every)
    times = np.concatenate([even, at + np.geomspace(1e-6 * span, span, 300)])
    if step:
        times = np.minimum(forcing.start + step * np.ceil((times - forcing.start) / step - 1e-6), forcing._end)
    return np.unique(rounded(times))


def departures(change: Floats, since: Floats, tolerance: float, stepped: bool) -> list[Floats]:
    """The peak, its time, the final change and the recovery time, from `change` (member, time, node).

    Recovery is when a change comes within `tolerance` for the last time. Between looks it decays exponentially.
    """
    size, last = np.abs(change), len(since) - 1

    def pick(table: Floats, index: Any) -> Floats:
        return np.take_along_axis(table, index[:, np.newaxis], axis=1)[:, 0]

    highest, outside = size.argmax(axis=1), size > tolerance
    before = last - outside[:, ::-1].argmax(axis=1)
    after = np.minimum(before + 1, last)
    with np.errstate(all="ignore"):
        share = np.log(pick(size, before) / tolerance) / np.log(pick(size, before) / pick(size, after))
    share = np.where(stepped | (pick(size, after) == 0), 1, share)
    time = since[before] + np.nan_to_num(share, posinf=0, neginf=0) * (since[after] - since[before])
    recovery = np.select([~outside.any(axis=1), outside[:, -1]], [0, NEVER], time)
    return [pick(change, highest), since[highest], change[:, -1], recovery]


def _treatments(
    experiment: Experiment, targets: Sequence[str], at: float, factor: float | None
) -> tuple[Experiment, list[dict[str, float]]]:
    """One experiment with an idle event for every target, and the numbers that set each one off.

    So the model is compiled once. A `factor` of None removes the target, and cuts off whatever would restore it.
    """
    data, treatments = experiment.to_dict(), []
    events, web = data["forcing"].setdefault("events", []), experiment.ecosystem
    nodes, cuts = unfolded(experiment, links=False).ecosystem.nodes, []
    for target in targets:
        treatments.append({f"forcing.events.{len(events)}.multiply": factor or 0.0})
        events.append({"time": at, "node": target, "multiply": 1})
        name, patch = split(target, web.patches)
        node, places = data["ecosystem"]["nodes"][name], [patch] if patch else list(web.patches or ())
        every = [nodes[own]._traits for own in [in_patch(name, place) for place in places] or [name]]
        traits = next((traits for traits in every if traits.supply), every[0])
        if factor is not None or not (traits.supply or traits.formulas):
            continue
        if at > experiment.forcing.start:
            raise InputError(
                f'"{target}" can come back from 0, and can be held there only from the start. Leave out --at, '
                "choose other nodes with --node, or empty it just once with --pulse 0."
            )
        if traits.formulas and _PRESENT not in node.get("parameters", {}):
            node["parameters"] = node.get("parameters", {}) | {_PRESENT: 1}
            node |= {key: f"where({_PRESENT} > 0, {node[key]}, 0)" for key in traits.formulas}
        field = traits.supply or f"parameters.{_PRESENT}"
        for place in places:
            # The patch needs a number of its own, which serves nothing else.
            own, path = data["ecosystem"]["patches"][place].setdefault("set", {}), f"nodes.{name}.{field}"
            holding = path_of(web, in_patch(name, place), field)
            if holding != f"patches.{place}.set.{path}" and (patch or holding != path):
                own.pop(path, None)
                own[path] = _certain(experiment, holding, target) if traits.supply else 1
        cuts.append((treatments[-1], [in_patch(name, place) for place in places] or [name], field))
    primed = Experiment.from_dict(data, web.name)
    for treatment, names, field in cuts:
        treatment |= {path: 0.0 for name in names if (path := path_of(primed.ecosystem, name, field)) in primed.numbers}
    return primed, treatments


def _certain(experiment: Experiment, path: str, target: str) -> float:
    if is_uncertain(number := experiment.numbers.get(path, 0.0)):
        raise InputError(
            f'To remove "{target}" alone, {path} must be cut off there, and it is one draw for several. Fix it with '
            f"--set '{path}=median', or empty the node just once with --pulse 0."
        )
    return float(number)


def _shown(experiment: Experiment, targets: Sequence[str]) -> list[str]:
    """The totals. A target in one patch adds every node there, and itself in every patch."""
    web = experiment.ecosystem
    named = [(name, patch) for name, patch in (split(target, web.patches) for target in targets) if patch]
    return [
        output.name
        for output in outputs(web)
        for place in [split(output.name, web.patches)[1]]
        if place is None or any(place == patch or output.owner == name for name, patch in named)
    ]


def perturb_each(
    ensemble: Ensemble,
    experiment: Experiment,
    targets: Sequence[str],
    times: Floats,
    factor: float | None,
    tolerance: float,
) -> Responses:
    """Multiply each target by `factor` at the first of `times`, or remove it if that is None."""
    ecosystem = experiment.ecosystem
    primed, treatments = _treatments(experiment, targets, float(times[0]), factor)
    paths = dict.fromkeys([*primed.uncertain, *(path for treatment in treatments for path in treatment)])
    simulator = ensemble.simulator(primed, times, list(paths))
    nodes, since = without_catches(ecosystem, _shown(experiment, targets)), rounded(times - times[0])
    kept = np.flatnonzero(np.isin(simulator.system.outputs, nodes))
    mortal = can_go_extinct(ecosystem, nodes)
    # A target's own outputs: its total, or each compartment of a taxon.
    owners = np.array([output.owner for output in outputs(ecosystem)])[kept]
    places = np.array([split(name, ecosystem.patches)[1] for name in nodes])
    own = [
        (np.array(nodes) == target) | ((owners == name) & mortal & (places == patch))
        for target in targets
        for name, patch in [split(target, ecosystem.patches)]
    ]

    def treat(draws: Draws) -> Floats:
        """(member, measure, target, node)"""
        control, scales = draws.run(simulator)[..., kept], draws.scales("relative")[:, np.newaxis, kept]
        responses = np.empty((len(control), len(MEASURES), len(targets), len(nodes)))
        for index, treatment in enumerate(treatments):
            state = draws.run(simulator, treatment)[..., kept]
            change = (state - control) * scales
            measures = departures(change, since, tolerance, ecosystem.time_step is not None)
            extinct = np.where(mortal, (state[:, -1] == 0) & (control[:, -1] > 0), np.nan)
            returned = own[index] & (state != 0).any(axis=1)
            responses[:, :, index] = np.stack([*measures, measures[-1] < NEVER, extinct, returned], axis=1)
            responses[np.isnan(change).any(axis=(1, 2)), :, index] = np.nan
        return responses

    shape = (ensemble.members, len(MEASURES), len(targets), len(nodes))
    succeeded = np.zeros(len(targets), dtype=int)

    def counted() -> Iterator[Floats]:
        size = int(np.prod(shape[1:])) + len(times) * len(simulator.system.outputs)
        for block in ensemble.measure(experiment, treat, size, len(targets) + 1):
            succeeded[:] += (~np.isnan(block[:, 0, :, 0])).sum(axis=0)
            yield block

    summary = summarise(counted(), shape, (0.05, 0.5, 0.95), folder=ensemble.pool.folder)
    statistics = {name: {key: values[index] for key, values in summary.items()} for index, name in enumerate(MEASURES)}
    return Responses(nodes, statistics, succeeded)
