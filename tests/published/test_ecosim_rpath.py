"""Ecosim's dynamics against Rpath's own runs, which took 16 steps a month."""

import copy
from functools import cache

import numpy as np
import pandas as pd

import osiris

CONTROLS = {"prey": "availability", "frate": "fishing_rate"}
NEUTRAL = dict.fromkeys(["migration", "frate", "catch", "biomass"], 0)
ARENA = {"vulnerability": "vulnerability", "handling": "handling", "switching": "exponent"}


@cache
def imported(shared, web):
    own = shared / "cases" / "ecosim" / web / "model"
    folder = own if own.exists() else shared / "data" / "ecopath" / "rpath" / web.removesuffix("-stanzas")
    return osiris.import_(folder, dynamics="ecosim", drift=True, no_stages=not web.endswith("-stanzas"))["ecosystem"]


def scenario(shared, web, name):
    """The ecosystem and the forcing."""
    ecosystem, stressors = copy.deepcopy(imported(shared, web)), {}
    table = pd.read_csv(shared / "cases" / "ecosim" / "scenarios.csv").query("web == @web and scenario == @name")
    for setting, target, value, first, last in table[["setting", "target", "value", "from", "to"]].itertuples(False):
        if setting in ARENA:
            arenas = [(link["predator"], link) for link in ecosystem["links"] if link["type"] == "feeding"]
            arenas += [(group, node["imported"]) for group, node in ecosystem["nodes"].items() if "imported" in node]
            for predator, arena in arenas:
                arena |= {ARENA[setting]: value} if target in ("*", predator) else {}
        elif setting in ("shared_handling", "shared_arena", "foraging"):
            for node in ecosystem["nodes"].values():
                chosen = (
                    node["type"] == "consumer" and "autotrophy" not in node if setting == "foraging" else "pb" in node
                )
                node |= {setting: value} if chosen else {}
        elif setting != "none":
            whole = "fishing" if setting == "effort" else setting
            stressor = (
                whole if target == "*" else f"{CONTROLS.get(setting, setting)}.{target.replace('Outside', 'outside')}"
            )
            neutral = NEUTRAL.get(setting, 1)
            points = [[-1, neutral], [first, value], [last + (last == 50), neutral]]
            stressors[stressor] = {"mean": {"type": "points", "interpolation": "step", "points": points}}
    return ecosystem | {"extinct_below": 1e-15}, {"stressors": stressors}


def errors(shared, web, name, engine, **options):
    """The largest of biomass and of catch, each relative to the value plus a millionth of its usual size."""
    ecosystem, forcing = scenario(shared, web, name)
    run = osiris.run(ecosystem, forcing, engine=engine, **options)
    assert (run.solver[0] == 3) == (engine == "scipy")
    ours, folder = pd.DataFrame(run.state[0], columns=run.nodes), shared / "cases" / "ecosim" / web
    theirs = pd.read_csv(folder / f"{name}.csv").drop(columns="time").to_numpy()[: len(ours)]
    biomass = ours[[*ecosystem["nodes"]]].to_numpy() * [node["biomass"] for node in ecosystem["nodes"].values()]
    found = [np.max(np.abs(biomass - theirs) / (theirs + 1e-6 * theirs[0])), 0.0]
    if (path := folder / f"{name}.catch.csv").exists():
        caught = pd.read_csv(path).query("0 < time < @ours.shape[0]").drop(columns="time")
        yearly = np.diff(ours[[f"{group.strip()}.total_catch" for group in caught]].to_numpy(), axis=0)
        found[1] = np.max(np.abs(yearly - caught.to_numpy()) / (caught + 1e-6 * caught.max()).to_numpy())
    return found
