"""An experiment with patches as one web, whose nodes are called NODE@PATCH. This is what the equations see.

A stressor that is the same everywhere keeps its name and is shared, so that what follows from it is worked out once.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from pydantic import PrivateAttr

from osiris.schema.base import Model, Place, walk
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.events import Event
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Driver, Forcing, Noise, Pulses
from osiris.schema.patch_checks import in_one_patch
from osiris.schema.patches import in_patch, split
from osiris.schema.paths import as_tree, changed, part_at
from osiris.schema.switched import Switched
from osiris.schema.web.ecosim import Catch, controls
from osiris.schema.web.synergy import Synergy


class Layout(NamedTuple):
    """What an unfolded ecosystem remembers. Its nodes are those of the first patch, then of the second, and so on."""

    whole: Ecosystem
    """As it was written."""
    streams: dict[str, tuple[str, Any]]
    """For the path of a patch's random draws: the path of those that all patches share, and how far it shares them."""
    displaced: dict[str, list[str]]
    """For each stressor that some patch displaces, the patches that take it up."""


class Unfolded(Ecosystem):
    _layout: Layout = PrivateAttr()


def layout_of(ecosystem: Ecosystem) -> Layout | None:
    return ecosystem._layout if isinstance(ecosystem, Unfolded) else None


def unfolded(experiment: Experiment, links: bool = True) -> Experiment:
    """One without patches is itself. The timeline has no need of the `links`."""
    if not experiment.ecosystem.patches:
        return experiment
    kept = vars(experiment).setdefault("_unfolded", {})
    if True not in kept and links not in kept:
        kept[links] = _unfold(experiment, links)
    return kept.get(True) or kept[False]


def _random_parts(driver: Driver | None) -> Iterator[tuple[Any, Place]]:
    """Each with what it is matched by in another patch: a noise by its field, and random pulses by their order."""
    parts = dict(walk(driver))
    yield from ((place, place) for place, part in parts.items() if isinstance(part, Noise))
    pulses = (place for place, part in parts.items() if isinstance(part, Pulses) and part.rate is not None)
    yield from ((("pulses", index), place) for index, place in enumerate(pulses))


def _sharing(driver: Driver | None, forcing: Forcing) -> Any:
    return forcing.shared_noise if driver is None or driver.shared_noise is None else driver.shared_noise


def _own_stressors(experiment: Experiment, displaced: Mapping[str, Any]) -> dict[str, set[str]]:
    """For each patch, those of which it needs a copy. Controls and fleets are known by their stressors' names."""
    web, forcing = experiment.ecosystem, experiment.forcing
    own = {*displaced, *controls(web), *(link.source for link in web.links if isinstance(link, Catch))}
    for name, driver in forcing.stressors.items():
        if _sharing(driver, forcing) is not None and any(_random_parts(driver)):
            own.add(name)
    named = {*forcing.stressors, *(forcing.stressor_is_on if isinstance(forcing, Switched) else ())}
    return {
        name: (own & web.stressors.keys())
        | {stressor for stressor in web.stressors if in_patch(stressor, name) in named}
        | {str(place[1]) for place in patch._settings if place[0] == "stressors"}
        for name, patch in (web.patches or {}).items()
    }


def _renaming(part: Model) -> Callable[[Model, Mapping[str, str]], Any]:
    """What gives a part like this one other names for its nodes and stressors. A formula keeps its text."""
    values, keys = {}, set()
    for inner, item in walk(part):
        for where, name, kinds in item._references() if isinstance(item, Model) else ():
            if "parameter" in kinds:
                continue
            if where[-1] == name and isinstance(part_at(item, where[:-1]), dict):
                keys.add((*inner, *where[:-1]))
            else:
                values[*inner, *where] = name

    def renamed(like: Model, names: Mapping[str, str]) -> Any:
        like = changed(like, as_tree({place: names.get(name, name) for place, name in values.items()}))
        for *home, field in sorted(keys, key=len, reverse=True):
            owner = part_at(like, tuple(home))
            mapping = {names.get(key, key): value for key, value in getattr(owner, str(field)).items()}
            owner = owner.model_copy(update={str(field): mapping})
            like = changed(like, as_tree({tuple(home): owner})) if home else owner
        return like

    return renamed


def _with_inherited(own: Synergy, common: Synergy, names: Mapping[str, str]) -> Synergy:
    """The ecosystem's synergy may differ between patches, in its numbers and its stressors' names."""

    def here(items: Any) -> list[Any]:
        return [item.model_copy(update={"between": [names.get(n, n) for n in item.between]}) for item in items or ()]

    inherited = {"chi": common.chi, "pairs": own.pairs + here(common.pairs)} if own.chi is None else {}
    return own.model_copy(update=inherited | {"sets": [*(own.sets or ()), *here(common.sets)] or None})


def _placed(event: Event, patches: list[str]) -> Event:
    def everywhere(name: str) -> list[str]:
        return [name] if split(name, patches)[1] else [in_patch(name, patch) for patch in patches]

    if event.node is None:
        formulas = sorted((event.formulas or {}).items(), key=lambda item: "@" in item[0])
        return event.model_copy(update={"formulas": {at: text for name, text in formulas for at in everywhere(name)}})
    node, *others = everywhere(event.node)
    event = event.model_copy(update={"node": node})
    event._also = tuple(others)
    return event


def _unfold(experiment: Experiment, with_links: bool) -> Experiment:
    web, forcing = experiment.ecosystem, experiment.forcing
    patches = list(web.patches or ())
    moved = (split(name, patches)[0] for name, driver in forcing.stressors.items() if driver.displaced is not None)
    displaced = {name: [at for at in patches if in_patch(name, at) not in forcing.stressors] for name in moved}
    rename_node = {name: _renaming(node) for name, node in web.nodes.items()}
    rename_link = [_renaming(link) for link in web.links] if with_links else []
    stressors, drivers, streams = dict(web.stressors), dict(forcing.stressors), {}
    nodes, links, stages = {}, [], dict[str, Any]()
    for patch, own in _own_stressors(experiment, displaced).items():
        local, here = in_one_patch(web, patch), partial(in_patch, patch=patch)
        names = {name: here(name) for name in [*web.nodes, *(name for name in web.stressors if name in own)]}
        for name in (name for name in web.stressors if name in own):
            stressors[here(name)], common = local.stressors[name], forcing.stressors.get(name)
            if driver := drivers.get(here(name), common):
                drivers[here(name)], matches = driver, dict(_random_parts(common))
                sharing = _sharing(common, forcing) if driver.shared_noise is None else driver.shared_noise
                for key, place in _random_parts(driver):
                    shared = experiment.path(("forcing", name, *matches.get(key, key)))
                    streams[experiment.path(("forcing", here(name), *place))] = shared, sharing
        for name, node in local.nodes.items():
            node = rename_node[name](node, names)
            nodes[here(name)] = node.model_copy(update={"synergy": _with_inherited(node.synergy, local.synergy, names)})
            if "noise" in node._traits.formulas:
                streams[f"nodes.{here(name)}.noise"] = f"nodes.{name}.noise", forcing.shared_noise
        links += [rename(link, names) for rename, link in zip(rename_link, local.links, strict=False)]
        stages |= {here(name): _renaming(item)(item, names) for name, item in (web.life_stages or {}).items()}

    parts: dict[str, Any] = {"stressors": stressors, "nodes": nodes, "links": links, "life_stages": stages or None}
    parts |= {"synergy": Synergy(rule=web.synergy.rule), "patches": None, "routes": None}
    parts |= {"events": [_placed(event, patches) for event in web.events]}
    one = Unfolded.model_construct(None, **dict(web) | parts)
    one._layout = Layout(web, streams, displaced)
    changes: dict[str, Any] = {"stressors": drivers, "events": [_placed(event, patches) for event in forcing.events]}
    if isinstance(forcing, Switched):
        for field, named in (("stressor_is_on", stressors), ("node_is_exposed", nodes)):
            given = getattr(forcing, field)
            keys = {name: name if name in given else split(name, patches)[0] for name in named}
            changes[field] = {name: given[key] for name, key in keys.items() if key in given}
    return Experiment(one, forcing.model_copy(update=changes))
