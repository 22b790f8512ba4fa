"""One node of an experiment on its own, as a stock assessment would see it."""

from osiris.schema.base import Place
from osiris.schema.experiment import Experiment


def alone(experiment: Experiment, node: str) -> tuple[Experiment, dict[str, str]]:
    """The node under its stressors and events, with no link to another node and with its habitat whole.

    Predation and influence links add nothing at baseline, so dropping them holds the other nodes there. Also give,
    for each uncertain number that is left, the path that it had before.
    """
    data = experiment.to_dict()
    ecosystem, own = data["ecosystem"], {node, *experiment.ecosystem.stressors}
    ecosystem["nodes"] = {node: ecosystem["nodes"][node]}
    ecosystem.pop("community", None)
    recruitment = ecosystem["nodes"][node].get("recruitment")
    if isinstance(recruitment, dict) and recruitment.get("habitat", {}).get("node") != node:
        recruitment.pop("habitat", None)

    inside = [at for at, link in enumerate(experiment.ecosystem.links) if node in link._ends and own >= {*link._ends}]
    kept: dict[Place, list[int]] = {("ecosystem", "links"): inside}
    for file in ("ecosystem", "forcing"):
        events = data[file]["events"]
        for event in events:
            if "formulas" in event:
                event["formulas"] = {name: text for name, text in event["formulas"].items() if name == node}
        acts = [event.get("node") == node or event.get("formulas") for event in events]
        kept[file, "events"] = [at for at, on_node in enumerate(acts) if on_node]
    for (owner, field), indices in kept.items():
        data[str(owner)][field] = [data[str(owner)][field][at] for at in indices]

    def former(place: Place) -> Place:
        return (*place[:2], kept[place[:2]][int(place[2])], *place[3:]) if place[:2] in kept else place

    single = Experiment.from_dict(data, f'"{node}" alone')
    return single, {path: experiment.path(former(single.places[path])) for path in single.uncertain}
