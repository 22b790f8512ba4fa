"""The outputs of Ecosim's fishing. They are in biomass whatever units are asked for, and are no populations."""

from collections.abc import Sequence

from osiris.schema.consistency import whole_outputs
from osiris.schema.patches import in_patch
from osiris.schema.web.ecosim import Catch, Group
from osiris.schema.web.traits import Web


def catch_outputs(web: Web) -> dict[str, str]:
    """Each catch, total catch and landings, with a group that it is taken from."""
    groups = {name: node for name, node in web.nodes.items() if isinstance(node, Group)}
    of_groups = {out.name: name for name, node in groups.items() for out in node._outputs(name, web) if not out.owner}
    links = (link for link in web.links if isinstance(link, Catch))
    whole = of_groups | {output.name: link.target for link in links for output in link._outputs()}
    return whole | {in_patch(name, patch): group for patch in web.patches or () for name, group in whole.items()}


def without_catches(web: Web, outputs: Sequence[str]) -> list[str]:
    catches = catch_outputs(web)
    return [name for name in outputs if name not in catches]


def usual_outputs(web: Web) -> list[str]:
    """Those that an analysis judges unless others are named: of the whole area, and no catches."""
    return without_catches(web, [output.name for output in whole_outputs(web)])
