"""Whether an ecosystem can be split into its patches, and which numbers each patch sets."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from osiris import _limits
from osiris._errors import suggest
from osiris.schema.base import Place, refuse, walk
from osiris.schema.consistency import misfits
from osiris.schema.patches import Patch
from osiris.schema.paths import (
    as_tree,
    changed,
    link_labels,
    matching,
    names_its_field,
    part_at,
    path_in_ecosystem,
    takes_a_number,
)
from osiris.schema.problems import problems_of, show_place
from osiris.schema.values import Range, Value, is_uncertain, written
from osiris.schema.web.traits import Problems

_OWN = ("nodes", "links", "stressors", "synergy")
"""The parts of a file in which a patch may set numbers."""


def excess(data: Mapping[str, Any]) -> Problems:
    """From the file as it was read, so that the refusal is quick."""
    patches, routes, nodes, links = (
        item if isinstance(item := data.get(field), dict | list) else ()
        for field in ("patches", "routes", "nodes", "links")
    )
    each = nodes.values() if isinstance(nodes, dict) else ()
    moving = sum(isinstance(node, dict) and bool(node.get("dispersal")) for node in each)
    for field, count, what, each_of, limit in [
        ("patches", len(patches), "nodes", len(nodes), _limits.NODES),
        ("patches", len(patches), "links", len(links), _limits.LINKS),
        ("routes", len(routes), "nodes that disperse", moving, _limits.LINKS),
    ]:
        if count * each_of > limit:
            product = f"{count:,} {field} × {each_of:,} {what} make {count * each_of:,}"
            yield (field,), f"{product}, and the limit is {limit:,}. Merge or drop some of either."


def _layout_misfits(web: Any) -> Problems:
    patches = web.patches
    if stepped := next((name for name, node in web.nodes.items() if node._traits.stepped), None):
        yield (
            ("patches",),
            f'"{stepped}" is a {web.nodes[stepped].type} node, which only its own fixed steps can change, while '
            "dispersal is a flow in continuous time. Remove the patches, or give that node another type.",
        )
    elif web.time_step is not None:
        yield ("time_step",), "dispersal is a flow in continuous time, so patches cannot have fixed steps. Remove this."
    for section in ("patches", "nodes", "stressors"):
        for name in getattr(web, section):
            if "@" in name:
                yield (section, name), 'with patches, "@" says in which patch. Rename this.'
    if all(patch.share is not None for patch in patches.values()):
        yield ("patches",), 'one patch at least must have no "share", and take the rest. Or give each an "area".'
    for fields in (("longitude", "latitude"), ("x", "y")):
        lacking = [name for name, patch in patches.items() if getattr(patch, fields[0]) is None]
        for name in lacking if len(lacking) < len(patches) else ():
            yield ("patches", name), f'other patches have "{fields[0]}" and "{fields[1]}". Give them to all or to none.'
    first: dict[Any, int] = {}
    for index, route in enumerate(web.routes or ()):
        if (earlier := first.setdefault(frozenset(route._ends) if route.between else route._ends, index)) != index:
            yield ("routes", index), f"this repeats routes[{earlier}]. Keep one, with the sum of their rates."


def _settable(web: Any) -> tuple[dict[str, Place], dict[str, Place]]:
    """By their paths: the numbers, and with them the fields that are reached only by their own names."""
    parts = dict(walk({section: getattr(web, section) for section in _OWN}))
    labels = link_labels(web.links)
    numbers = {path_in_ecosystem(place, labels): place for place, part in parts.items() if isinstance(part, Value)}
    others = {
        path_in_ecosystem(place, labels): place
        for place, part in parts.items()
        if (part is None or type(part) is float) and takes_a_number(parts[place[:-1]], place) and place[-1] != "seasons"
    }
    return numbers, numbers | others


def _checked(web: Any, name: str, patch: Patch) -> tuple[Patch, list[tuple[Place, str]]]:
    """Each node, link or stressor that the patch changes is read again with its numbers."""
    keys = {place: key for key, places in patch._targets.items() for place in places}
    by_part: dict[Place, dict[Place, Any]] = {}
    for place, value in patch._settings.items():
        depth = 1 if place[0] == "synergy" else 2
        by_part.setdefault(place[:depth], {})[place[depth:]] = value
    problems: list[tuple[Place, str]] = []
    values: dict[str, Any] = dict(patch.set)
    for home, settings in by_part.items():
        part = part_at(web, home)
        data = part.to_dict()
        for inner, value in settings.items():
            part_at(data, inner[:-1])[inner[-1]] = written(value)
        try:
            sound = type(part).model_validate(data)
        except ValidationError as error:
            for inner, text in problems_of(error, data):
                key = keys.get((*home, *inner), "")
                where = ("patches", name, "set", *[key] * bool(key))
                problems.append((where, text if key else f"with these, {show_place((*home, *inner))}: {text}"))
            continue
        for inner in settings:
            # A distribution is cut off at the range of each field that it is for.
            if is_uncertain(there := part_at(sound, inner)):
                so_far = values[key := keys[*home, *inner]].distribution
                limits = max(so_far.low, there.distribution.low), min(so_far.high, there.distribution.high)
                values[key] = Range(*limits).read(there)
    return patch.model_copy(update={"set": values} if values else None), problems


def _hint(patch: str, key: str, known: Mapping[str, Place]) -> str:
    if key.startswith("forcing."):
        return f'To force one patch, give the forcing an entry "STRESSOR@{patch}".'
    if key.startswith("stressors.") and ".seasons" in key:
        return 'A patch can only change the "seasons" that its stressor has. Give it some, with an amplitude of 0.'
    return suggest(key, known)


def with_patches_checked(web: Any) -> Any:
    """An ecosystem that is sound but for its patches, once those know the places of their numbers."""
    refuse(list(_layout_misfits(web)))
    if not any(patch.set for patch in web.patches.values()):
        return web
    (numbers, fields), patches, problems = _settable(web), {}, list[tuple[Place, str]]()
    for name, patch in web.patches.items():
        patch = patch.model_copy()
        patch._targets = {}
        for key in patch.set:
            known = fields if names_its_field(key) else numbers
            patch._targets[key] = [known[path] for path in matching(key, known)]
            if not patch._targets[key]:
                text = f"no number of a node, link, stressor or synergy has this path. {_hint(name, key, known)}"
                problems.append((("patches", name, "set", key), text))
        patches[name], found = _checked(web, name, patch)
        problems += found
    refuse(problems)
    web = web.model_copy(update={"patches": patches})
    for name in (name for name, patch in patches.items() if patch.set):
        local = in_one_patch(web, name)
        found = [*misfits(local, local.stressors, ()), *(local._burn_in_misfits() if local.burn_in else ())]
        problems += [(("patches", name, "set"), f"with these, {show_place(place)}: {text}") for place, text in found]
    refuse(problems)
    return web


def local_webs(web: Any) -> list[Any]:
    """The ecosystem of each patch, or itself if it has none."""
    return [in_one_patch(web, patch) for patch in web.patches or ()] or [web]


def in_one_patch(web: Any, patch: str) -> Any:
    """The ecosystem, unchecked, with one patch's numbers and no patches.

    Where a node's start stands in for its baseline, the file's start still does, so that a patch can start empty.
    """
    settings = web.patches[patch]._settings
    for section, name, *field in list(settings):
        if section == "nodes" and field == ["initial"] and (traits := web.nodes[name]._traits).baseline_is_start:
            settings.setdefault(("nodes", name, "baseline"), traits.baseline + 0.0)
    return changed(web, as_tree(settings)).model_copy(update={"patches": None, "routes": None})
