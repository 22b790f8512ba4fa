"""Whether the parts of an ecosystem, each sound in itself, fit together."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from osiris.schema.base import Place
from osiris.schema.events import Event
from osiris.schema.web.links import Grazing, Harvest, Interaction, Predation, SizePredation
from osiris.schema.web.nodes import SizeStructured, Stock, Taxon

if TYPE_CHECKING:
    from osiris.schema.ecosystem import Ecosystem

Problems = Iterator[tuple[Place, str]]
COMPARTMENTS = ("coast", "ocean", "bank")
_NEEDS: dict[type, dict[str, type]] = {
    SizePredation: {"prey": SizeStructured, "predator": SizeStructured},
    Harvest: {"target": SizeStructured},
    Interaction: {"source": Taxon, "target": Taxon},
}


def outputs(ecosystem: "Ecosystem") -> list[tuple[str, str | None]]:
    """The name of each output, with the node in whose units it is, if any."""
    harvested = {link.target for link in ecosystem.links if isinstance(link, Harvest)}
    found: list[tuple[str, str | None]] = []
    for name, node in ecosystem.nodes.items():
        if isinstance(node, Taxon):
            found += [(f"{name}.{compartment}", name) for compartment in COMPARTMENTS]
            continue
        found.append((name, name))
        if isinstance(node, Stock):
            found.append((f"{name}.cover", None))
        if isinstance(node, SizeStructured):
            parts = [*node.ranges, *(("catch", "total_catch") if name in harvested else ())]
            parts += node._class_labels if node.record_classes else []
            found += [(f"{name}.{part}", name) for part in parts]
    return found + ([("richness", None), ("diversity", None)] if ecosystem.community else [])


def misfits(ecosystem: "Ecosystem") -> Problems:
    yield from _node_misfits(ecosystem)
    yield from _link_misfits(ecosystem)
    yield from _mar_misfits(ecosystem)
    yield from event_misfits(ecosystem, ecosystem.events)
    for name, count in Counter(name for name, _ in outputs(ecosystem)).items():
        if count > 1:
            yield ("nodes",), f'two outputs would be called "{name}". Rename a node or a size range.'


def _node_misfits(ecosystem: "Ecosystem") -> Problems:
    for name, node in ecosystem.nodes.items():
        if name in ecosystem.stressors:
            yield ("nodes", name), "a stressor has this name too. Rename one of them."
        if isinstance(node, SizeStructured | Taxon) and ecosystem.time_step is None:
            yield ("time_step",), f'a {node.type} node needs fixed steps. Add this field, such as "1/26".'
        if isinstance(node, SizeStructured) and (ecosystem.time_step or 0) > 1:
            yield ("time_step",), "size classes need a step of a year or less. Shorten it."
        if isinstance(node, SizeStructured) and node.initial_sizes:
            yield from ((("nodes", name, "initial_sizes"), text) for text in node.initial_sizes._misses(node.sizes))
    if any(isinstance(node, Taxon) for node in ecosystem.nodes.values()) != (ecosystem.community is not None):
        yield ("community",), "this field and taxon nodes go together. Give both or neither."
    if community := ecosystem.community:
        for name, node in ecosystem.nodes.items():
            if isinstance(node, Taxon) and community.form == "common_maximum" and node.max_abundance is None:
                yield ("nodes", name, "max_abundance"), 'the form "common_maximum" needs this field. Add it.'


def _link_misfits(ecosystem: "Ecosystem") -> Problems:
    first: dict[tuple[str, ...], int] = {}
    uses_mar = {link.target: link.mar is not None for link in ecosystem.links if isinstance(link, Interaction)}
    for index, link in enumerate(ecosystem.links):
        key = (link.type, *link._ends)
        if isinstance(link, Predation | Interaction) and first.setdefault(key, index) != index:
            yield ("links", index), f"this repeats links[{first[key]}]. Merge the two."
        for field, kind in _NEEDS.get(type(link), {}).items():
            if not isinstance(ecosystem.nodes.get(getattr(link, field)), kind):
                wanted = "taxon" if kind is Taxon else "size_structured"
                yield ("links", index, field), f"a {link.type} link needs a {wanted} node here. Use an influence."
        if isinstance(link, Grazing) and isinstance(ecosystem.nodes[link.resource], SizeStructured | Taxon):
            yield ("links", index, "resource"), "only a node with one state can be grazed. Use another kind of link."
        if isinstance(link, Interaction):
            if uses_mar[link.target] != (link.mar is not None):
                yield ("links", index), f'the links to "{link.target}" mix mar and alpha. Use one of them.'
            if link.mar is not None and getattr(ecosystem.nodes.get(link.source), "mean_abundance", 1) is None:
                yield ("nodes", link.source, "mean_abundance"), "a link with mar needs this field. Add it."


def _mar_misfits(ecosystem: "Ecosystem") -> Problems:
    """α is divided by 1 plus its row's sum, so a sum below −1 would turn competition into facilitation."""
    sums: dict[str, float] = {}
    for link in ecosystem.links:
        if isinstance(link, Interaction) and link.mar is not None:
            sums[link.target] = sums.get(link.target, 0.0) + link.mar
    for name, total in sums.items():
        if total <= -1:
            problem = f'the mar values of the links to "{name}" sum to {total:g}, and must sum to more than -1.'
            yield ("links",), f"{problem} Check that the identity was taken off only once."


def event_misfits(ecosystem: "Ecosystem", events: Sequence[Event]) -> Problems:
    for index, event in enumerate(events):
        sized = event.min_size is not None or event.max_size is not None
        if isinstance(node := ecosystem.nodes.get(event.node or ""), SizeStructured):
            yield from ((("events", index), text) for text in event._misses(node.sizes))
        elif sized:
            yield ("events", index), "min_size and max_size need a size_structured node. Leave them out."
        for name in event.formulas or ():
            if isinstance(ecosystem.nodes[name], SizeStructured | Taxon):
                yield ("events", index, "formulas", name), "a formula can set only a node with one state."
