"""A χ, a response or a --set that can have no effect. In a sweep, it must have none in any scenario."""

from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np

from osiris.engine.graph.enclosures import Enclosure
from osiris.engine.graph.expressions import Graph, Level
from osiris.engine.graph.symbols import Symbols
from osiris.ensemble.doubts.by_patch import each_patch
from osiris.ensemble.doubts.inputs import fired
from osiris.ensemble.doubts.places import routes
from osiris.ensemble.doubts.traced import NUMBERS_AT_ONCE, Traced
from osiris.ensemble.doubts.wording import IDLE, Doubt, quoted
from osiris.equations.capacity import joints_of, rule_of
from osiris.equations.cohorts import SUMS
from osiris.equations.summands import summands, switched_off
from osiris.equations.timeline import is_noisy, quiet_timeline
from osiris.schema.base import Model
from osiris.schema.experiment import Experiment
from osiris.schema.patches import in_patch, split
from osiris.schema.paths import matching
from osiris.schema.web.ecosim import Catch, controls
from osiris.schema.web.synergy import RULES_WITH_CHI

Verdicts = dict[str, str | None]
"""For each thing that is meant to act, why it cannot; None if it can."""
_WAITS = "to move, and"
_DRIVE = "Drive it in the forcing, or with --set forcing.{}.mean=VALUE."


class _Cancelling(Graph):
    """It knows that a stressor at its baseline leaves a response at exactly 1, and an influence at 0."""

    def sub(self, a: int, b: int) -> int:
        return self.zero if a == b else super().sub(a, b)

    def div(self, a: int, b: int) -> int:
        return self.one if a == b else super().div(a, b)

    def pow(self, a: int, b: int) -> int:
        return a if a == self.one else super().pow(a, b)


def _everywhere(experiments: Sequence[Experiment], judge: Callable[[Experiment, set[str]], Verdicts]) -> dict[str, str]:
    """What is idle wherever it occurs. The `judge` is told what is known to act, and need not look at that again."""
    acting: set[str] = set()
    idle: dict[str, str] = {}
    for experiment in experiments:
        for name, reason in judge(experiment, acting).items():
            acting.add(name) if reason is None else idle.setdefault(name, reason)
    return {name: reason for name, reason in idle.items() if name not in acting}


def _doubts(topic: str, idle: dict[str, str]) -> Iterator[Doubt]:
    for name, reason in list(idle.items())[:1]:
        more = f", and nor can {len(idle) - 1:,} more of that kind" if len(idle) > 1 else ""
        yield Doubt(IDLE, f"{name} can change nothing in this run{more}", reason, topic)


def _forced(experiment: Experiment) -> list[str]:
    patches = experiment.ecosystem.patches
    return list(dict.fromkeys(split(term.stressor, patches)[0] for term in summands(experiment)))


def _chis(experiment: Experiment, _: set[str]) -> Verdicts:
    """A χ that waits for a stressor which this forcing leaves alone is idle only if no other χ acts."""
    ecosystem, forced = experiment.ecosystem, _forced(experiment)
    owners = {"": ecosystem.synergy} | {name: node.synergy for name, node in ecosystem.nodes.items()}
    uses: dict[tuple[str, frozenset[str]], list[tuple[str, tuple[str, ...]]]] = {}
    for name, node in ecosystem.nodes.items():
        for pair in joints_of(ecosystem, name):
            owner = name if node.synergy._chi(*pair) is not None else ""
            listed = any({*item.between} == {*pair} for item in owners[owner]._listed)
            uses.setdefault((owner, frozenset(pair if listed else ())), []).append((rule_of(ecosystem, name), pair))

    verdicts, waiting = Verdicts(), Verdicts()
    for owner, synergy in owners.items():
        for between, chi in [*((pair.between, pair.chi) for pair in synergy._listed), ((), synergy.chi)]:
            if chi is None or switched_off(chi):
                continue
            name = (f"the χ between {quoted(between)}" if between else "χ") + f' at "{owner}"' * bool(owner)
            found = uses.get((owner, frozenset(between)), [])
            ruled = [(rule, pair) for rule, pair in found if rule in RULES_WITH_CHI]
            verdicts[name] = None
            if not found:
                verdicts[name] = _unpaired(experiment, owner, between)
            elif not ruled:
                verdicts[name] = f"The {found[0][0]} rule has no χ. Use the rule pairwise or osiris."
            elif not any((all if rule == "pairwise" else any)(item in forced for item in pair) for rule, pair in ruled):
                rule, pair = max(ruled, key=lambda use: len({*use[1]} & {*forced}))
                still = next(item for item in pair if item not in forced)
                need = "both stressors" if len(pair) == 2 else "all of its stressors"
                need = need if rule == "pairwise" else "one of its stressors"
                waiting[name] = f'It needs {need} {_WAITS} "{still}" does not. {_DRIVE.format(still)}'
    if forced and all(reason or name in waiting for name, reason in verdicts.items()):
        return verdicts | waiting
    return verdicts


def _unpaired(experiment: Experiment, owner: str, between: Sequence[str]) -> str:
    nodes = {name: node for name, node in experiment.ecosystem.nodes.items() if owner in ("", name)}
    if any({*between} <= {*node.responses} and len(node.responses) > 1 for node in nodes.values()):
        return (
            'Every pair that it could serve has a χ of its own, in a node\'s "synergy" or in "pairs". Change that one.'
        )
    closest = max(nodes, key=lambda name: len({*nodes[name].responses} & {*(between or nodes[name].responses)}))
    lacking = [name for name in between if name not in nodes[closest].responses]
    subject = f'"{owner}" does not respond' if owner else "No node responds"
    wanted = "all of them" if len(between) > 2 else "both" if between else "two stressors"
    return (
        f'{subject} to {wanted}: χ joins a node\'s "responses", and not its links. '
        f'Give a node such as "{closest}" a response to {quoted(lacking) if lacking else "another stressor"}.'
    )


def _responses(experiment: Experiment, acting: set[str]) -> Verdicts:
    """Those to the stressors that the forcing moves. One with a weight or slope of 0 is meant to be idle."""
    ecosystem, forced, verdicts = experiment.ecosystem, _forced(experiment), Verdicts()
    names = {
        (node, stressor): f'the response of "{node}" to "{stressor}"'
        for node, item in ecosystem.nodes.items()
        for stressor, curve in item.responses.items()
        if stressor in forced and not any(switched_off(getattr(curve, field, None)) for field in ("weight", "slope"))
    }
    if {*names.values()} <= acting:
        return {}
    traced = Traced(experiment, [path for path in experiment.uncertain if not path.startswith("links.")], _Cancelling())
    now, responses = traced.system.at(traced.elapsed, traced.state, traced.held), traced.system.responses
    alphas = dict(zip((item[:2] for item in responses.all), traced.nodes(responses(now.stressors)), strict=True))
    means = dict(zip(ecosystem.stressors, traced.nodes(now.stressors.mean), strict=True))
    usual = traced.system.signals.baseline.mean if now.stressors.usual is None else now.stressors.usual
    still = {name for name, node in zip(means, traced.nodes(usual), strict=True) if means[name] == node}
    spans = _spans(experiment, traced, [*alphas.values(), *means.values()])
    for (node, stressor), name in names.items():
        (low, high), (least, most) = spans[alphas[node, stressor]], spans[means[stressor]]
        spread = any(term.stressor == stressor and term.field != "mean" for term in summands(experiment))
        verdicts[name] = None
        if switched_off(getattr(ecosystem.nodes[node], "r", None)):
            verdicts[name] = 'A response acts through the node\'s own growth, and its "r" is 0. Raise that.'
        elif max(abs(low - 1), abs(high - 1)) < 1e-12:
            if stressor not in still and least <= most and not least == most == ecosystem.stressors[stressor].baseline:
                reach = f"{least:.4g}" if least == most else f"{least:.4g} to {most:.4g}"
                verdicts[name] = (
                    f"Its curve is as high at the values that the forcing reaches, {reach}, as at the baseline. "
                    "If it should act, check its numbers and their unit, or force the stressor further."
                )
            elif spread and ecosystem.nodes[node].responses[stressor].type == "linear":
                verdicts[name] = "A straight line feels only the mean, and not the sd or shape. Give it a curve."
    return verdicts


def _spans(experiment: Experiment, traced: Traced, nodes: list[int]) -> dict[int, tuple[float, float]]:
    """The lowest and highest that each can be in the run. Whatever is drawn at random may be anything."""
    enclosure, ((starts,), (held,)) = Enclosure(traced.graph, traced.inputs, nodes), quiet_timeline(experiment)
    random = is_noisy(experiment) or any(map(experiment.is_timed, experiment.uncertain))
    held, lengths = (held[:1] * np.nan, np.ones(1)) if random else (held, np.diff(starts, append=starts[-1]))
    count, bounds, step = len(traced.parameters), [], max(1, NUMBERS_AT_ONCE // enclosure.size)
    rows = np.maximum(enclosure.used - count, 0)
    for part in (slice(first, first + step) for first in range(0, len(held), step)):
        ends = (np.vstack([held[part].T, elapsed])[rows] for elapsed in (0 * lengths[part], lengths[part]))
        low, high = enclosure(*(np.where((enclosure.used < count)[:, np.newaxis], np.nan, end) for end in ends))
        bounds += [low.min(axis=1), high.max(axis=1)]
    return dict(zip(nodes, zip(np.min(bounds, axis=0), np.max(bounds, axis=0), strict=True), strict=True))


def _read(experiment: Experiment) -> set[str]:
    """The names that anything in the ecosystem, or an event, acts on or through, and the controls of its groups."""
    ecosystem = experiment.ecosystem
    fished = {link.target for link in ecosystem.links if isinstance(link, Catch)}
    acting = controls(ecosystem).keys() - {f"fishing.{name}" for name in ecosystem.nodes if name not in fished}
    return acting | {
        reference.name
        for place, part in experiment.parts.items()
        if isinstance(part, Model)
        and place != ("forcing",)
        and place[:2] != ("ecosystem", "stressors")
        and not {"pairs", "sets"} & {*place}
        for reference in part._references()
    }


def _unread(experiment: Experiment, stressors: list[str]) -> str:
    remedy = "Give a node a response to it, or an influence link from it."
    if stressors[0] in controls(experiment.ecosystem):
        remedy = f"No fleet catches that group. To fish it, set fishing_rate.{stressors[0].partition('.')[2]}."
    return f"Nothing responds to {quoted(stressors)}. {remedy}"


def _forcing(experiment: Experiment, _: set[str]) -> Verdicts:
    if not (forced := _forced(experiment)):
        return {}
    responded = {name for node in experiment.ecosystem.nodes.values() for name in node.responses}
    acts = {*forced} & responded or {*forced} & _read(experiment)
    return {"the forcing of the stressors": None if acts else _unread(experiment, forced)}


def _in_no_patch(experiment: Experiment, path: str) -> str | None:
    """Why a number that is common to the patches holds in none of them."""
    patches, (file, *place) = experiment.ecosystem.patches or {}, experiment.places[path]
    first = next(iter(patches))
    if file == "forcing" and place[0] == "stressors" and place[2] != "shared_noise":
        if all(in_patch(str(place[1]), patch) in experiment.forcing.stressors for patch in patches):
            return f"Every patch has its own entry in the forcing. Set those, such as forcing.{place[1]}@{first}."
    elif (
        file == "ecosystem" and place[-1] != "initial" and all(tuple(place) in at._settings for at in patches.values())
    ):
        return f"Every patch sets its own. Set those, such as patches.{first}.set.{path}."
    return None


def _settings(experiment: Experiment, patterns: Collection[str], acting: set[str]) -> Verdicts:
    """A number is idle if the traced equations do not hold it. A pattern is idle if all that it matches are."""
    matched = {f"--set {pattern}": matching(pattern, experiment.numbers) for pattern in patterns}
    if not (matched := {name: paths for name, paths in matched.items() if paths and name not in acting}):
        return {}
    given = {path for pattern in patterns for path in matching(pattern, experiment.numbers)}
    paths = [path for path in experiment.numbers if path in given or path in experiment.uncertain]
    traced = Traced(experiment, paths, _Cancelling())
    system, state, held = traced.system, traced.state, traced.held
    change = system.advance(state, held) if system.step else system.rate(traced.elapsed, state, held)
    aged = Symbols.inputs(traced.graph, len(SUMS) * len(system.cohorts.runs), Level.STATE)
    results = [change, system.initial, system.baseline, system.observe(0.0, state, held)]
    results += [system.jump(state, held, aged), *([] if system.month is None else [system.ageing(state, held)])]
    needed = set(traced.graph.needed(traced.nodes(*results)))
    used = {path for path, node in zip(paths, traced.nodes(traced.parameters), strict=True) if node in needed}
    forced, read, firing = _forced(experiment), _read(experiment), fired(experiment)

    patches = experiment.ecosystem.patches

    def reason(path: str) -> str | None:
        if patches and (why := _in_no_patch(experiment, path)):
            return why
        place = experiment._reached(experiment.places[path])[0]
        match place:
            case ("forcing", "stressors", str(name), *_) | ("ecosystem", "stressors", str(name), *_) if (
                name := split(name, patches)[0]
            ) not in read:
                return _unread(experiment, [name])
            case ("forcing", "stressors", _, "noise" | "sd_noise" | "shape_noise", *_):
                off = switched_off(experiment.forcing.noise_scale) and "forcing.noise_scale" not in given
                return "The forcing's noise_scale is 0. Turn the noise on with --noise 1." if off else None
            case (file, "events", int(at), *rest):
                at += len(experiment.ecosystem.events) * (file == "forcing")
                timing = (path.removesuffix(".".join(map(str, rest))) + field for field in ("time", "every", "until"))
                never = at not in firing and not any(item in paths for item in timing)
                return (
                    'That event does not fall within the run. Change its "time", or the run\'s years.'
                    if never
                    else None
                )
        if path in used or experiment.is_timed(path) or path.startswith("forcing."):
            return None
        match place:
            case (_, "nodes", _, "dispersal" | "habitat_seeking") | (_, "routes", *_) if any(routes(experiment)):
                return None
            case (_, "nodes", _, "responses", str(name), *_) | (_, "stressors", str(name), *_) if name not in forced:
                return f'The forcing leaves "{name}" at its baseline. {_DRIVE.format(name)}'
            case (_, "links", int(at), *_) if (
                name := experiment.ecosystem.links[at]._ends[0]
            ) in experiment.ecosystem.stressors:
                return f'The forcing leaves "{name}" at its baseline. {_DRIVE.format(name)}'
            case (*_, "chi"):
                return (
                    "χ acts only at a node that has two responses, under a rule that has it, and only "
                    "when the forcing moves their stressors. Add a response, or change the rule or the forcing."
                )
        return (
            "The equations do not use that number, as the other numbers and this forcing stand. Set the one that it "
            "works with too, or choose another from `osiris parameters`."
        )

    reasons = {name: [reason(path) for path in found] for name, found in matched.items()}
    return {name: found[0] if all(found) else None for name, found in reasons.items()}


def idle(experiments: Sequence[Experiment], settings: Collection[str], varies_chi: bool) -> Iterator[Doubt]:
    """A command that `varies_chi` says for itself if χ has nowhere to act."""
    alone = [item for experiment in experiments for _, item in each_patch(experiment)]
    unset = _everywhere(experiments, lambda experiment, acting: _settings(experiment, settings, acting))
    yield from _doubts("set", unset)
    if not any(name.endswith("chi") for name in unset):
        chis = _everywhere(alone, _chis)
        yield from _doubts("chi", {name: why for name, why in chis.items() if _WAITS in why or not varies_chi})
    # Where effort is displaced, the open patches reach values that their own entries do not tell.
    moved = {
        f' to "{split(name, item.ecosystem.patches)[0]}"'
        for item in experiments
        for name, driver in item.forcing.stressors.items()
        if driver.displaced is not None
    }
    responses = _everywhere(alone, _responses)
    yield from _doubts("response", {name: why for name, why in responses.items() if not name.endswith((*moved,))})
    if not any(reason.startswith("Nothing responds") for reason in unset.values()):
        yield from _doubts("forcing", _everywhere(experiments, _forcing))
