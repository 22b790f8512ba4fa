"""One node of an experiment on its own, as a stock assessment would see it."""

from osiris.schema.base import Place
from osiris.schema.experiment import Experiment
from osiris.schema.patches import in_patch, split
from osiris.schema.values import written
from osiris.schema.web.ecosim import CONTROLS, OUTSIDE, Feeding, Group, controls

_BOUNDLESS = {"type": "detritus", "biomass": 1e30}
"""A pool so large that no feeding moves it."""


def alone(experiment: Experiment, node: str) -> tuple[Experiment, dict[str, str]]:
    """The node under its stressors and events, with no link to another node and with its habitat whole.

    Predation and influence links add nothing at baseline, so dropping them holds the other nodes there. An
    Ecosim group keeps its other life stages, and its foods become boundless pools; what its predators took at the
    balance joins its other mortality. Also give, for each uncertain number that is left, the path that it had before.
    Patches are kept, with their routes.
    """
    data = experiment.to_dict()
    ecosystem, web = data["ecosystem"], experiment.ecosystem
    species = {name: item for name, item in (web.life_stages or {}).items() if node in item._nodes}
    stock = next((item._nodes for item in species.values()), [node])
    ecosystem["nodes"] = {name: ecosystem["nodes"][name] for name in stock}
    for unwanted in ("community", "burn_in"):
        ecosystem.pop(unwanted, None)
    if ecosystem.pop("life_stages", None) and species:
        ecosystem["life_stages"] = {name: item.to_dict() for name, item in species.items()}
    for name in controls(web).keys() - {OUTSIDE} - {f"{control}.{name}" for control in CONTROLS for name in stock}:
        for file in (ecosystem, data["forcing"]):
            for key in (name, *(in_patch(name, patch) for patch in web.patches or ())):
                file["stressors"].pop(key, None)
    recruitment = ecosystem["nodes"][node].get("recruitment")
    if isinstance(recruitment, dict) and recruitment.get("habitat", {}).get("node") != node:
        recruitment.pop("habitat", None)

    own = {*stock, *ecosystem["stressors"]}
    inside = [
        at
        for at, link in enumerate(web.links)
        if ({*stock} & {*link._ends} and own >= {*link._ends}) or (isinstance(link, Feeding) and link.predator in stock)
    ]
    if isinstance(web.nodes[node], Group):
        parts = [*(web.nodes[name] for name in stock), *(web.links[at] for at in inside)]
        named = [item.name for part in parts for item in part._references() if item.name in web.nodes]
        ecosystem["nodes"] |= {name: dict(_BOUNDLESS) for name in named if name not in stock}

    def whole(name: str | None) -> str | None:
        return name and split(name, web.patches)[0]

    kept: dict[Place, list[int]] = {("ecosystem", "links"): inside}
    for file in ("ecosystem", "forcing"):
        events = data[file]["events"]
        for event in events:
            if "formulas" in event:
                event["formulas"] = {name: text for name, text in event["formulas"].items() if whole(name) == node}
        acts = [whole(event.get("node")) in stock or event.get("formulas") for event in events]
        kept[file, "events"] = [at for at, on_node in enumerate(acts) if on_node]
    for (owner, field), indices in kept.items():
        data[str(owner)][field] = [data[str(owner)][field][at] for at in indices]

    def remains(place: Place) -> bool:
        if place[0] == "nodes":
            return place[1] in stock
        return place[1] in inside if place[0] == "links" else place[0] == "synergy" or place[1] in own

    # A pattern in a patch could match a stand-in, or nothing, so each number that remains is set by its own path.
    origins: dict[Place, Place] = {}
    for name, patch in (web.patches or {}).items():
        home: Place = ("ecosystem", "patches", name, "set")
        targets = ((key, at) for key, places in patch._targets.items() for at in places if remains(at))
        keys = {experiment.path(("ecosystem", *at)): key for key, at in targets}
        ecosystem["patches"][name]["set"] = {path: written(patch.set[key]) for path, key in keys.items()}
        origins |= {(*home, path): (*home, key) for path, key in keys.items()}

    def former(place: Place) -> Place:
        if place in origins:
            return origins[place]
        return (*place[:2], kept[place[:2]][int(place[2])], *place[3:]) if place[:2] in kept else place

    single = Experiment.from_dict(data, f'"{node}" alone')
    return single, {path: experiment.path(former(single.places[path])) for path in single.uncertain}
