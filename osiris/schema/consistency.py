"""Whether the parts of an ecosystem, each sound in itself, fit together."""

from collections import Counter
from collections.abc import Collection, Sequence

from osiris.schema.base import Place
from osiris.schema.events import Event
from osiris.schema.patches import in_patch, split
from osiris.schema.web.curves import ThermalCurve
from osiris.schema.web.ecosim import Consumer, Feeding
from osiris.schema.web.links import Interaction
from osiris.schema.web.nodes import SizeStructured, Taxon
from osiris.schema.web.traits import Output, Problems, Web


def outputs(web: Web) -> list[Output]:
    """With patches, those of the whole area come first, and then the same for each patch, as OUTPUT@PATCH."""
    whole = whole_outputs(web)
    return whole + [item._replace(name=in_patch(item.name, patch)) for patch in web.patches or () for item in whole]


def whole_outputs(web: Web) -> list[Output]:
    of_nodes = [output for name, node in web.nodes.items() for output in node._outputs(name, web)]
    of_links = list(dict.fromkeys(output for link in web.links for output in link._outputs()))
    return of_nodes + of_links + ([Output("richness", None), Output("diversity", None)] if web.community else [])


def main_outputs(web: Web) -> dict[str, str]:
    """For each node, the output that stands for it."""
    return {name: node._outputs(name, web)[0].name for name, node in web.nodes.items()}


def misfits(web: Web, stressors: Collection[str], events: Sequence[Event]) -> Problems:
    for name, node in web.nodes.items():
        if name in stressors:
            yield ("nodes", name), "a stressor has this name too. Rename one of them."
        if node._traits.stepped and web.time_step is None:
            yield ("time_step",), f'a {node.type} node needs fixed steps. Add this field, such as "1/26".'
        yield from node._misfits(name, web)
    for name, stressor in web.stressors.items():
        if stressor.variant_of and web.stressors[stressor.variant_of].variant_of:
            yield ("stressors", name, "variant_of"), "that stressor is a variant itself. Name one that is none."
    yield from _link_misfits(web)
    yield from _thermal_misfits(web)
    yield from _community_misfits(web)
    yield from _stage_misfits(web)
    yield from event_misfits(web, events)
    for name, count in Counter(output.name for output in whole_outputs(web)).items():
        if count > 1:
            yield ("nodes",), f'two outputs would be called "{name}". Rename a node or a size range.'


def _link_misfits(web: Web) -> Problems:
    first: dict[tuple[str, ...], int] = {}
    for index, link in enumerate(web.links):
        traits, key = link._traits, (link.type, *link._ends)
        if traits.unique and first.setdefault(key, index) != index:
            yield ("links", index), f"this repeats links[{first[key]}]. Merge the two."
        for field, name in zip(link._END_FIELDS, link._ends, strict=True):
            if (wanted := link._NEEDS.get(field)) and (name not in web.nodes or web.nodes[name].type != wanted):
                yield ("links", index, field), f"a {link.type} link needs a {wanted} node here. Use an influence."
        for place, problem in link._misfits(web):
            yield ("links", index, *place), problem
        if traits.drains and web.nodes[link._ends[0]]._traits.stepped:
            problem = "only a node with one state can be grazed. Use another kind of link."
            yield ("links", index, link._END_FIELDS[0]), problem


def _thermal_misfits(web: Web) -> Problems:
    curves: list[tuple[Place, str, object]] = [
        (("nodes", name, "responses", stressor), stressor, curve)
        for name, node in web.nodes.items()
        for stressor, curve in node.responses.items()
    ]
    curves += [(("links", at, "effect"), link._ends[0], link._traits.curve) for at, link in enumerate(web.links)]
    for place, source, curve in curves:
        if not isinstance(curve, ThermalCurve):
            continue
        if (stressor := web.stressors.get(source)) is None:
            yield place, f'this curve needs a temperature, and "{source}" is a node. Make a stressor its source.'
        elif problem := curve._misfit(source, stressor.baseline, stressor.unit):
            yield place, problem


def _community_misfits(web: Web) -> Problems:
    taxa = {name: node for name, node in web.nodes.items() if isinstance(node, Taxon)}
    if bool(taxa) != (web.community is not None):
        yield ("community",), "this field and taxon nodes go together. Give both or neither."
    links = {index: link for index, link in enumerate(web.links) if isinstance(link, Interaction)}
    uses_mar, sums = {link.target: link.mar is not None for link in links.values()}, dict[str, float]()
    for index, link in links.items():
        if uses_mar[link.target] != (link.mar is not None):
            yield ("links", index), f'the links to "{link.target}" mix mar and alpha. Use one of them.'
        if link.mar is not None:
            sums[link.target] = sums.get(link.target, 0.0) + link.mar
            if link.source in taxa and taxa[link.source].mean_abundance is None:
                yield ("nodes", link.source, "mean_abundance"), "a link with mar needs this field. Add it."
    # α is divided by 1 plus its row's sum, so a sum below −1 would turn competition into facilitation.
    for name, total in sums.items():
        if total <= -1:
            problem = f'the mar values of the links to "{name}" sum to {total:g}, and must sum to more than -1.'
            yield ("links",), f"{problem} Check that the identity was taken off only once."


def _stage_misfits(web: Web) -> Problems:
    seen = set()
    for name, species in (web.life_stages or {}).items():
        for index, node in enumerate(species._nodes):
            place = "life_stages", name, "stages", index, "node"
            if not isinstance(web.nodes[node], Consumer):
                yield place, "a life stage must be a consumer node."
            if node in seen:
                yield place, f'"{node}" is another life stage already. Give each stage a node of its own.'
            seen.add(node)
    eating = {link.predator for link in web.links if isinstance(link, Feeding) and link.share > 0}
    for name, node in web.nodes.items():
        if isinstance(node, Consumer) and name not in eating and not (node.imported and node.imported.share > 0):
            yield ("nodes", name), 'this consumer eats nothing. Give it a feeding link, or "imported" food.'


def event_misfits(web: Web, events: Sequence[Event]) -> Problems:
    for index, event in enumerate(events):
        sized = event.min_size is not None or event.max_size is not None
        if isinstance(node := web.nodes.get(event.node or ""), SizeStructured):
            yield from ((("events", index), text) for text in event._misses(node.sizes))
        elif sized:
            yield ("events", index), "min_size and max_size need a size_structured node. Leave them out."
        for name in event.formulas or ():
            name, place = split(name, web.patches)[0], ("events", index, "formulas", name)
            staged = any(name in species._nodes for species in (web.life_stages or {}).values())
            if web.nodes[name]._traits.stepped or staged:
                yield place, "a formula can set only a node with one state."
