"""Judging each patch as an ordinary experiment, and saying once what holds in all of them."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from osiris.ensemble.doubts.wording import Doubt, quoted
from osiris.ensemble.simulator import Simulator
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.experiment import Experiment
from osiris.schema.patch_checks import in_one_patch
from osiris.schema.patches import area_shares, in_patch, split


def each_patch(experiment: Experiment) -> list[tuple[list[str], Experiment]]:
    """Each alone, with no events and nothing displaced, after the names of the patches that it stands for."""
    web, forcing = experiment.ecosystem, experiment.forcing
    if not web.patches:
        return [([], experiment)]
    entries = {split(name, web.patches): driver for name, driver in forcing.stressors.items()}
    alike: dict[str | None, list[str]] = {}
    for name, patch in web.patches.items():
        alike.setdefault(name if patch.set or any(at == name for _, at in entries) else None, []).append(name)

    def alone(patch: str) -> Experiment:
        drivers = {name: item for own in (None, patch) for (name, at), item in entries.items() if at == own}
        drivers = {name: item.model_copy(update={"displaced": None}) for name, item in drivers.items()}
        return Experiment(
            in_one_patch(web, patch).model_copy(update={"events": []}),
            forcing.model_copy(update={"stressors": drivers, "events": []}),
        )

    return [(names, alone(names[0])) for names in alike.values()]


def in_any_patch(experiment: Experiment, judge: Callable[[Experiment], Iterable[Doubt]]) -> Iterator[Doubt]:
    """The first patch to raise a doubt gives its details."""
    web, raised = experiment.ecosystem, dict[tuple[str, str], list[tuple[list[str], Doubt]]]()
    for patches, alone in each_patch(experiment):
        for doubt in judge(alone):
            raised.setdefault((doubt.heading, doubt.topic), []).append((patches, doubt))
    for (first, doubt), *others in raised.values():
        patches = list(dict.fromkeys([*first, *(name for names, _ in others for name in names)]))
        if len(patches) == len(web.patches or ()) and all(other.gist == doubt.gist for _, other in others):
            yield doubt
            continue
        own = {
            *web.nodes,
            *(name for name in web.stressors if in_patch(name, first[0]) in experiment.forcing.stressors),
        }
        gist = "".join(
            f'"{in_patch(part[1:-1], first[0])}"' if part[:1] == '"' and part[1:-1] in own else part
            for part in re.split('("[^"]*")', doubt.gist)
        )
        gist += f', in the patch "{first[0]}"' * (gist == doubt.gist)
        if len(patches) > 1:
            rest = "the other patches" if len(patches) == len(web.patches or ()) else quoted(patches[1:])
            gist += f", and likewise in {rest}"
        yield doubt._replace(gist=gist)


def folded(names: Iterable[str], ecosystem: Ecosystem) -> list[str]:
    """In their order, with `cod` in place of `cod@north` and the like where every patch has it."""
    parts = {name: split(name, ecosystem.patches)[0] for name in names}
    everywhere = {
        whole for whole in set(parts.values()) if all(in_patch(whole, at) in parts for at in ecosystem.patches or ())
    }
    return list(dict.fromkeys(whole if whole in everywhere else name for name, whole in parts.items()))


def has_area(simulator: Simulator) -> NDArray[np.bool_]:
    """For each state, whether its patch is any part of the whole, in some member."""
    patches = simulator.experiment.ecosystem.patches
    if not patches or any(simulator.experiment.places[path][1:4:2] == ("patches", "share") for path in simulator.paths):
        return np.ones(simulator.system.size, dtype=bool)
    return np.array(area_shares(patches))[simulator.system.patch] > 0


def path_of(ecosystem: Ecosystem, node: str, field: str) -> str:
    """Of the number that holds for a node, which may be that of one patch."""
    node, patch = split(node, ecosystem.patches)
    targets = {} if patch is None else (ecosystem.patches or {})[patch]._targets
    own = [key for key, places in targets.items() if ("nodes", node, *field.split(".")) in places]
    return f"patches.{patch}.set.{own[-1]}" if own else f"nodes.{node}.{field}"


def earliest_first(flags: NDArray[np.bool_], names: Sequence[str], web: Ecosystem) -> list[str]:
    """The `names` that are ever flagged, from `flags` shaped (time, name), and `folded`."""
    order = np.argsort(flags.argmax(axis=0), kind="stable")
    return folded((names[at] for at in order if flags[:, at].any()), web)
