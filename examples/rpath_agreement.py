"""Do Ecosim's dynamics in OSIRIS agree with Rpath's own runs?

    python examples/rpath_agreement.py MODELS RUNS

MODELS has a folder of Rpath's CSV files for each web. RUNS has `scenarios.csv`, and for each web a table of the biomass
in each year of each scenario, with its catch beside it. An invented web has its files there too, in `model`.
"""

import argparse
import copy
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import osiris

CONTROLS = {"prey": "availability", "frate": "fishing_rate"}
NEUTRAL = dict.fromkeys(["migration", "frate", "catch", "biomass"], 0)
ARENA = {"vulnerability": "vulnerability", "handling": "handling", "switching": "exponent"}


@cache
def imported(models: Path, runs: Path, web: str) -> dict:
    folder = own if (own := runs / web / "model").exists() else models / web.removesuffix("-stanzas")
    return osiris.import_(folder, dynamics="ecosim", drift=True, no_stages=not web.endswith("-stanzas"))["ecosystem"]


def scenario(ecosystem: dict, settings: pd.DataFrame) -> tuple[dict, dict]:
    """The ecosystem and the forcing. Rpath lets no group die out."""
    ecosystem, stressors = copy.deepcopy(ecosystem) | {"extinct_below": 1e-15}, {}
    nodes = ecosystem["nodes"]
    arenas = [(link["predator"], link) for link in ecosystem["links"] if link["type"] == "feeding"]
    arenas += [(group, node["imported"]) for group, node in nodes.items() if "imported" in node]
    for setting, target, value, first, last in settings[["setting", "target", "value", "from", "to"]].to_numpy():
        if setting in ARENA:
            for predator, arena in arenas:
                arena |= {ARENA[setting]: value} if target in ("*", predator) else {}
        elif setting in ("shared_handling", "shared_arena", "foraging"):
            for node in nodes.values():
                hunts = "qb" in node and "autotrophy" not in node
                node |= {setting: value} if hunts or (setting != "foraging" and "pb" in node) else {}
        elif setting != "none":
            whole, neutral = "fishing" if setting == "effort" else setting, NEUTRAL.get(setting, 1)
            one = f"{CONTROLS.get(setting, setting)}.{target.replace('Outside', 'outside')}"
            points = [[-1, neutral], [first, value], [last + (last == 50), neutral]]
            signal = {"type": "points", "interpolation": "step", "points": points}
            stressors[whole if target == "*" else one] = {"mean": signal}
    return ecosystem, {"stressors": stressors}


def differences(models: Path, runs: Path, web: str, name: str, **options) -> dict[str, float]:
    """Each is relative to Rpath's value plus a millionth of its usual size."""
    settings = pd.read_csv(runs / "scenarios.csv").query("web == @web and scenario == @name")
    ecosystem, forcing = scenario(imported(models, runs, web), settings)
    run = osiris.run(ecosystem, forcing, **options)
    ours, nodes = pd.DataFrame(run.state[0], columns=run.nodes), ecosystem["nodes"]
    theirs = pd.read_csv(runs / web / f"{name}.csv").drop(columns="time").to_numpy()[: len(ours)]
    biomass = ours[[*nodes]].to_numpy() * [node["biomass"] for node in nodes.values()]
    apart = np.abs(biomass - theirs) / (theirs + 1e-6 * theirs[0])
    found = {"biomass": apart.max(), "catch": 0.0, "median at the end": np.median(apart[-1])}
    if (path := runs / web / f"{name}.catch.csv").exists():
        caught = pd.read_csv(path).set_index("time").loc[1 : len(ours) - 1]
        yearly = np.diff(ours[[f"{group.strip()}.total_catch" for group in caught]].to_numpy(), axis=0)
        found["catch"] = np.max(np.abs(yearly - caught.to_numpy()) / (caught + 1e-6 * caught.max()).to_numpy())
    return found | {"handed to solve_ivp": run.to_dict()["fallback"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", type=Path)
    parser.add_argument("runs", type=Path)
    parser.add_argument("--engine", default="fast")
    parser.add_argument("--quick", action="store_true", help="the first two scenarios")
    given = parser.parse_args()
    warnings.simplefilter("ignore", osiris.OsirisWarning)
    table = pd.read_csv(given.runs / "scenarios.csv")[["integrator", "web", "scenario"]].drop_duplicates()
    table = table[: 2 if given.quick else None].reset_index(drop=True)
    found = [differences(given.models, given.runs, *row[1:], engine=given.engine) for row in table.to_numpy()]
    table = table.join(pd.DataFrame(found))
    converged, shown = table.integrator == "rk16", {"float_format": "{:.1e}".format}
    print(f"The largest differences in {converged.sum()} runs of RK4 at 16 steps a month:")
    print(table[converged].drop(columns=["integrator", "scenario"]).groupby("web").max().to_string(**shown))
    print("\nFrom the monthly Adams-Bashforth scheme, which has not converged:")
    print(table[~converged].drop(columns=["integrator", "catch"]).to_string(index=False, **shown))


if __name__ == "__main__":
    main()
