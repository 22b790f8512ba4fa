"""Each node's change, and each catch's, shared among the stressors, with the direct part of each share."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from osiris._errors import InputError, suggest
from osiris._progress import announce
from osiris.analysis.experiments.shapley import Design
from osiris.analysis.experiments.treatments import Treatment, Treatments
from osiris.analysis.member_statistics.summaries import summarise
from osiris.analysis.unassessed import reached_nodes
from osiris.ensemble.members import Draws, Ensemble
from osiris.equations.timeline import Floats
from osiris.schema.base import Place
from osiris.schema.catches import catch_outputs
from osiris.schema.consistency import whole_outputs
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.experiment import Experiment
from osiris.schema.patches import in_patch, split
from osiris.schema.paths import matching
from osiris.schema.web.ecosim import CONTROLS, Catch
from osiris.schema.web.links import Harvest

TOTAL = "total catch"
PARTS = ("effect", "direct", "through_web")
WHOLES = ("control", "forced", "change", "baseline", "percent")
_MANY_RUNS = 20_000
Statistics = dict[str, dict[str, Floats]]


class Subject(NamedTuple):
    """What is shared out: one of the model's outputs, or a sum of catches."""

    kind: str
    """node, catch, or other for what has no baseline of its own, such as richness."""
    terms: dict[str, str | None]
    """The outputs that add up to it, each with the node that it belongs to, if it belongs to one."""
    usual: bool = True
    """Whether it is given without being asked for."""


class Attribution(NamedTuple):
    parts: Statistics
    """For each of PARTS, its mean, sd, q05 and q95 over the members, shaped (factor, subject)."""
    wholes: Statistics
    """Likewise for each of WHOLES, shaped (subject,)."""
    sampling_error: Floats | None
    """(factor, subject): the standard error that the mean effect owes to the choice of orders."""
    runs: int
    """For each member."""
    failed: int


def percent_of(change: Floats, size: Floats) -> Floats:
    """NaN where the size is 0."""
    return 100 * change / np.where(size != 0, np.abs(size), np.nan)


def grouped(stressors: Sequence[str], groups: Mapping[str, str | Sequence[str]]) -> dict[str, list[str]]:
    """The stressors of each factor: a group, or one that is in no group. They keep the forcing's order."""
    owner: dict[str, str] = {}
    for name, patterns in groups.items():
        if not patterns:
            raise InputError(f"--group {name}: a group needs at least one stressor or pattern.")
        for pattern in [patterns] if isinstance(patterns, str) else patterns:
            if not (found := matching(pattern, dict.fromkeys(stressors))):
                hint = suggest(pattern, stressors)
                raise InputError(f'--group {name}: "{pattern}" matches no stressor that is switched. {hint}')
            for stressor in found:
                if owner.setdefault(stressor, name) != name:
                    raise InputError(f'--group: "{stressor}" is in {owner[stressor]} and in {name}. Keep it in one.')
    if clash := [name for name in groups if name in stressors and name not in owner]:
        raise InputError(f"--group {clash[0]}: a stressor has this name too. Add it to the group, or rename the group.")
    factors: dict[str, list[str]] = {}
    for stressor in stressors:
        factors.setdefault(owner.get(stressor, stressor), []).append(stressor)
    return factors


def subjects(ecosystem: Ecosystem) -> dict[str, Subject]:
    """The nodes first, then the total catch, the fleets' and the groups'. Then the same in each patch, if asked for.

    In a patch a node still belongs to the whole node, so what reaches it by dispersal is direct, and not the web's.
    """
    nodes, links = ecosystem.nodes, ecosystem.links
    owners = {output.name: name for name, node in nodes.items() for output in node._outputs(name, ecosystem)}
    fished = [link.target for link in links if isinstance(link, Harvest)]
    caught = {*catch_outputs(ecosystem), *(f"{name}.{part}" for name in fished for part in ("catch", "total_catch"))}
    found, catches = dict[str, Subject](), dict[str, Subject]()
    for name, _, population in whole_outputs(ecosystem):
        if name in caught:
            catches[name] = Subject("catch", {name: owners.get(name)}, name == f"{owners.get(name)}.catch")
        else:
            found[name] = Subject("node" if population or name in nodes else "other", {name: owners.get(name)})
    if each := {name: owners[name] for name, item in catches.items() if item.usual}:
        found[TOTAL if TOTAL not in found else f"{TOTAL} (of all groups)"] = Subject("catch", dict(each))
    for link in (link for link in links if isinstance(link, Catch)):
        fleet = found.setdefault(f"fleet.{link._fleet}.catch", Subject("catch", {}))
        fleet.terms[f"{link.target}.catch.{link._fleet}"] = link.target
    found |= {name: item for name, item in catches.items() if name not in found}
    return found | {
        in_patch(name, patch): Subject(kind, {in_patch(term, patch): owner for term, owner in terms.items()}, False)
        for patch in ecosystem.patches or ()
        for name, (kind, terms, _) in found.items()
    }


def touched(ecosystem: Ecosystem) -> dict[str, set[str]]:
    """For each stressor, the nodes on which it acts with no other node between."""
    pairs = reached_nodes(ecosystem) | {(f"{control}.{node}", node) for node in ecosystem.nodes for control in CONTROLS}
    pairs |= {(reference.name, link._ends[1]) for link in ecosystem.links for reference in link._references()}
    nodes: dict[str, set[str]] = {name: set() for name in ecosystem.stressors}
    for name, node in pairs:
        nodes.get(name, set()).add(node)
    return nodes


def _plan(
    ecosystem: Ecosystem, cells: list[frozenset[str]], owners: set[str]
) -> tuple[list[Treatment], dict[str | None, list[int]]]:
    """The distinct treatments, and each cell's place among them: as it is (None), and where one node alone feels it."""
    reach, place = touched(ecosystem), dict[Treatment, int]()
    reach |= {name: reach[split(name, ecosystem.patches)[0]] for name in frozenset().union(*cells)}

    def alone(on: frozenset[str], node: str) -> Treatment:
        felt = frozenset(name for name in on if node in reach[name])
        return Treatment(felt, node if any(len(reach[name]) > 1 for name in felt) else None)

    rows: dict[str | None, list[int]] = {None: [place.setdefault(Treatment(on), len(place)) for on in cells]}
    for node in sorted(owners):
        rows[node] = [place.setdefault(alone(on, node), len(place)) for on in cells]
    return list(place), rows


def run_attribution(
    ensemble: Ensemble,
    experiment: Experiment,
    factors: Sequence[Sequence[str]],
    design: Design,
    chosen: Sequence[Subject],
    time: float,
    units: str,
    below: float | None,
    direct: bool,
) -> Attribution:
    """With `below`, what is shared out is whether a member ends below that. Catches stay in biomass."""
    links = enumerate(experiment.ecosystem.links)
    recorded: dict[Place, bool] = {
        ("ecosystem", "links", at, "record"): True for at, link in links if isinstance(link, Catch)
    }
    experiment = experiment.with_parts(recorded)
    cells = [frozenset(name for at in cell for name in factors[at]) for cell in design.cells]
    owners = {owner for item in chosen for owner in item.terms.values() if owner and direct}
    treatments, rows = _plan(experiment.ecosystem, cells, owners)
    model = Treatments(ensemble, experiment, [name for factor in factors for name in factor], treatments, time)
    kept = list(dict.fromkeys(name for item in chosen for name in item.terms))
    columns, place = [model.outputs.index(name) for name in kept], {name: at for at, name in enumerate(kept)}
    leading = [model.outputs.index(next(iter(item.terms))) for item in chosen]
    is_catch, is_node = (np.array([item.kind == kind for item in chosen]) for kind in ("catch", "node"))
    replicates, count = design.steps.shape[:2]
    if ensemble.pool.progress and len(treatments) > 2 * len(cells) and len(treatments) * ensemble.members > _MANY_RUNS:
        announce(f"Each member makes {len(treatments):,} runs. With --no-direct, {len(cells):,} would do.")
    done = ensemble.counter(len(treatments))

    def treat(draws: Draws) -> Floats:
        """(member, row, subject): PARTS and then the replicates, each with a row for each factor, and then WHOLES."""
        states = np.empty((len(treatments), len(draws.members), len(columns)))
        for row, state in zip(states, model.run(draws), strict=True):
            row[:] = state[:, columns]
            done(len(state))
        scales, relative = (np.where(is_catch, 1.0, draws.scales(unit)[:, leading]) for unit in (units, "relative"))

        def values(alone: bool) -> Floats:
            """(cell, member, subject)"""
            sums = [
                sum(states[rows[owner if alone and owner in rows else None], :, place[name]] for name, owner in terms)
                for terms in (item.terms.items() for item in chosen)
            ]
            table = np.stack(sums, axis=-1) * scales
            return table if below is None else 1.0 * (table < below)

        whole = values(False)
        each = design.shares(whole)
        effect, own = sum(each) / replicates, sum(design.shares(values(True))) / replicates
        own = np.where([{*item.terms.values()} <= owners for item in chosen], own, np.nan)
        control, change = whole[0], whole[-1] - whole[0]
        baseline = np.broadcast_to(np.where(is_node, scales / relative, np.nan), control.shape)
        wholes = [control, whole[-1], change, baseline, percent_of(change, control)]
        table = np.concatenate([effect, own, effect - own, *each, wholes])
        table[:, np.isnan(states).any(axis=(0, 2))] = np.nan
        return np.moveaxis(table, 1, 0)

    shape, sound = (ensemble.members, (len(PARTS) + replicates) * count + len(WHOLES), len(chosen)), 0
    held = len(treatments) * len(kept) + (2 * len(cells) + 2 * shape[1]) * len(chosen)

    def counted() -> Iterator[Floats]:
        nonlocal sound
        for block in ensemble.measure(experiment, treat, held, 0):
            sound += int((~np.isnan(block[:, 0, 0])).sum())
            yield block

    summary = summarise(counted(), shape, (0.05, 0.95), folder=ensemble.pool.folder)
    ensemble.announce_failures(ensemble.members - sound, "in one treatment or more")
    split = {key: table[: -len(WHOLES)].reshape(-1, count, len(chosen)) for key, table in summary.items()}
    means = split["mean"][len(PARTS) :]
    return Attribution(
        {name: {key: table[at] for key, table in split.items()} for at, name in enumerate(PARTS)},
        {name: {key: table[at - len(WHOLES)] for key, table in summary.items()} for at, name in enumerate(WHOLES)},
        means.std(axis=0, ddof=1) / np.sqrt(replicates) if replicates > 1 else None,
        len(treatments),
        ensemble.members - sound,
    )
