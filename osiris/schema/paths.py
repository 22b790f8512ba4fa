"""The path of a number in its file, and copies of a file's objects with some parts changed."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from keyword import iskeyword
from typing import Any

from osiris.schema.base import Model, Place


def link_labels(links: Iterable[Any]) -> list[str]:
    seen: Counter[tuple[str, str]] = Counter()
    labels = []
    for link in links:
        label = "->".join(link._ends)
        seen[link.type, label] += 1
        count = seen[link.type, label]
        labels.append(label if count == 1 else f"{label}#{count}")
    return labels


def path_in_ecosystem(place: Place, labels: Sequence[str]) -> str:
    keys = ("links", labels[int(place[1])], *place[2:]) if len(place) > 1 and place[0] == "links" else place
    return ".".join(map(str, keys))


def matching(pattern: str, paths: Mapping[str, Any]) -> list[str]:
    """The paths that a pattern names. Only * and ? are wild, since real names hold brackets."""
    if pattern in paths:
        return [pattern]
    wild = re.compile(re.sub(r"(\\\*)+", ".*", re.escape(pattern)).replace(r"\?", "."), re.DOTALL)
    return [path for path in paths if wild.fullmatch(path)]


def names_its_field(pattern: str) -> bool:
    """A field that the file leaves out is reached only by such a pattern."""
    return not {"*", "?"} & {*pattern.rpartition(".")[2]}


def takes_a_number(owner: Any, place: Place) -> bool:
    """Whether the field at `place`, which is one of the `owner`'s, may hold one."""
    if not isinstance(owner, Model) or place[-2:] == ("effect", "weight"):
        return False
    fields = {field.alias or name: field for name, field in type(owner).model_fields.items()}
    return "float" in str(fields[str(place[-1])].annotation)


def as_tree(parts: Mapping[Place, Any]) -> dict[Any, Any]:
    tree: dict[Any, Any] = {}
    for (*parents, last), part in parts.items():
        branch = tree
        for key in parents:
            branch = branch.setdefault(key, {})
        branch[last] = part
    return tree


def changed(item: Any, changes: Any) -> Any:
    """A copy of `item`, unchecked, that shares all its unchanged branches."""
    if not isinstance(changes, dict):
        return changes
    if isinstance(item, Model):
        names = {key: f"{key}_" if iskeyword(key) else key for key in changes}
        return item.model_copy(update={names[k]: changed(getattr(item, names[k]), v) for k, v in changes.items()})
    copy: Any = dict(item) if isinstance(item, dict) else list(item)
    for key, change in changes.items():
        copy[key] = changed(item[key], change)
    return copy


def part_at(item: Any, place: Place) -> Any:
    for key in place:
        item = getattr(item, f"{key}_" if iskeyword(str(key)) else str(key)) if isinstance(item, Model) else item[key]
    return item
