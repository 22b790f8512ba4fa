"""Which nodes a forcing's stressors reach only through the web, because the model gives them no response."""

import re

from osiris.ensemble.doubts.by_patch import each_patch
from osiris.equations.summands import Summand, summands
from osiris.schema.base import Model, walk
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Points, Pulses, Ramp, Seasonal
from osiris.schema.patches import split
from osiris.schema.values import is_uncertain
from osiris.schema.web.ecosim import Catch, Multiplier, controls
from osiris.schema.web.links import Harvest, Inflow
from osiris.schema.web.nodes import Taxon
from osiris.schema.web.synergy import Pair, StressorSet

_FISHING = re.compile(r"(?i)(?<![a-z])(fishing|harvest|harvesting|effort)(?![a-z])")
_SIZES: dict[type, str] = {Ramp: "change", Seasonal: "amplitude", Pulses: "size"}


def unassessed(experiment: Experiment) -> dict[str, list[str]]:
    """For each stressor that the forcing moves, the nodes on which nothing in the model lets it act directly.

    A stressor that leaves out no node is not listed. Nor is fishing or a control, which is aimed at some nodes alone.
    """
    ecosystem = experiment.ecosystem
    aimed, reached = _aimed(ecosystem), reached_nodes(ecosystem)
    forced = forced_stressors(experiment)
    lacking = {
        stressor: [node for node in ecosystem.nodes if (stressor, node) not in reached]
        for stressor in forced
        if stressor not in aimed and ecosystem.stressors[stressor].variant_of not in {*forced} - {stressor}
    }
    return {stressor: nodes for stressor, nodes in lacking.items() if nodes}


def forced_stressors(experiment: Experiment) -> list[str]:
    """Those that can leave their usual values in some patch. One that the forcing holds there is not forced."""
    terms = ((term, alone.ecosystem) for _, alone in each_patch(experiment) for term in summands(alone))
    return list(dict.fromkeys(term.stressor for term, ecosystem in terms if _moves(term, ecosystem)))


def is_called_fishing(stressor: str) -> bool:
    """An influence or a formula does not say that it is a fishery, so there the stressor's name must."""
    return bool(_FISHING.search(stressor))


def _moves(term: Summand, ecosystem: Ecosystem) -> bool:
    signal, stressor = term.signal, ecosystem.stressors[term.stressor]
    usual = {"mean": stressor.baseline, "sd": stressor.sd, "shape": stressor.shape}.get(term.field, 0)
    if type(signal) in _SIZES:
        values = [getattr(signal, _SIZES[type(signal)])]
    elif isinstance(signal, Points) and not (term.holds_seasons and stressor.seasons):
        values = [value for _, value in signal.points]
    elif isinstance(signal, Model):
        return True
    else:
        values = [signal]
    rest = 0 if term.is_departure else usual
    return is_uncertain(rest) or any(is_uncertain(value) or value != rest for value in values)


def _aimed(ecosystem: Ecosystem) -> set[str | None]:
    """Efforts, Ecosim's controls, and stressors that are themselves the factor on production or on fishing."""
    aimed: set[str | None] = {*controls(ecosystem), *filter(is_called_fishing, ecosystem.stressors)}
    for link in ecosystem.links:
        if isinstance(link, Catch | Inflow):
            aimed.add(link.effort)
        if isinstance(link, Catch | Harvest) or (
            isinstance(link, Multiplier) and link.effect is None and link.process in ("production", "fishing")
        ):
            aimed.add(link.source)
    # Once a node has a response to it, such a factor is a condition that others may feel too.
    felt = {name for node in ecosystem.nodes.values() for name in node.responses if not is_called_fishing(name)}
    return aimed - felt


def reached_nodes(ecosystem: Ecosystem) -> set[tuple[str, str]]:
    """Each name that a node's responses, fields, formulas, links or events refer to, with that node."""
    reached = {link._ends for link in ecosystem.links}
    for name, node in ecosystem.nodes.items():
        parts = (part for _, part in walk(node) if isinstance(part, Model) and not isinstance(part, Pair | StressorSet))
        reached |= {(reference.name, name) for part in parts for reference in part._references()}
        if isinstance(node, Taxon) and ecosystem.community:
            reached.add((ecosystem.community.temperature, name))
    for event in ecosystem.events:
        read = (item for item in event._references() if item.place[0] == "formulas")
        reached |= {(item.name, split(str(item.place[1]), ecosystem.patches)[0]) for item in read}
    kind = {name: stressor.variant_of or name for name, stressor in ecosystem.stressors.items()}
    felt = {(kind[name], node) for name, node in reached if name in kind}
    return reached | {(name, node) for name in kind for node in ecosystem.nodes if (kind[name], node) in felt}
