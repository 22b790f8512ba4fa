"""One node of an experiment on its own, as a stock assessment would see it."""

from typing import Any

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

    kept: dict[Place, list[int]] = {
        ("ecosystem", "links"): [at for at, link in enumerate(experiment.ecosystem.links) if _inside(link, node, own)]
    }
    for file in ("ecosystem", "forcing"):
        events = data[file]["events"]
        for event in events:
            if "formulas" in event:
                event["formulas"] = {name: text for name, text in event["formulas"].items() if name == node}
        kept[file, "events"] = [
            at for at, item in enumerate(events) if item.get("node") == node or item.get("formulas")
        ]
    for (owner, field), indices in kept.items():
        data[str(owner)][field] = [data[str(owner)][field][at] for at in indices]

    def former(place: Place) -> Place:
        return (*place[:2], kept[place[:2]][int(place[2])], *place[3:]) if place[:2] in kept else place

    single = Experiment.from_dict(data, f'"{node}" alone')
    return single, {path: experiment.path(former(single.places[path])) for path in single.uncertain}


def _inside(link: Any, node: str, own: set[str]) -> bool:
    return node in link._ends and own.issuperset(link._ends)
