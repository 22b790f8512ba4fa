"""How far is a plain, linear import from Rpath's Ecosim after 50 years?

    python examples/ecosim_linear.py MODELS RUNS

MODELS has a folder of Rpath's tables for each web. RUNS has a folder of the same name with Rpath's biomasses, in
baseline.csv, effort-2.csv and so on. docs/studies/ecosim.md gives the results.
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd

import osiris

WEBS = ("anchovy-bay", "r-ecosystem", "eastern-bering-sea", "georges-bank")
SCENARIOS = ("effort-0", "effort-2", "effort-4", "production-0.8", "production-0.5")
DEAD, KEPT = 1e-4, 1e-2


def with_production(imported: dict) -> dict:
    """Ecosim's multiplier f of production adds P/B·(f − 1) to a producer's rate at the balance."""
    ecosystem = imported["ecosystem"]
    ecosystem["stressors"]["production"] = {"baseline": 1}
    ecosystem["links"] += [
        {
            "type": "influence",
            "source": "production",
            "target": row["group"],
            "effect": {"type": "linear", "slope": row["pb"]},
        }
        for row in imported["balance"]
        if not row["qb"] and ecosystem["nodes"][row["group"]]["type"] == "logistic"
    ]
    return ecosystem


def compare(ecosystem: dict, runs: Path, scenario: str) -> str:
    """Rpath's run is taken over its own unforced one, which may drift. Only living groups count."""
    setting, value = scenario.split("-")
    forcing = {"stressors": {setting.replace("effort", "fishing"): {"mean": float(value)}}}
    ours = osiris.run(ecosystem, forcing, years=50, engine="scipy").state[0, -1]
    forced, unforced = (pd.read_csv(runs / f"{name}.csv", index_col="time").iloc[-1] for name in (scenario, "baseline"))
    ends = pd.DataFrame({"linear": ours, "rpath": forced / unforced})
    ends = ends[[node["type"] == "logistic" for node in ecosystem["nodes"].values()]]
    kept = ends[ends.rpath > KEPT]
    return f"{(kept.linear / kept.rpath - 1).abs().median():.1%} ({(kept.linear < DEAD).sum()} lost)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", type=Path)
    parser.add_argument("runs", type=Path)
    parser.add_argument("--quick", action="store_true", help="the first web alone")
    given, table = parser.parse_args(), {}
    warnings.simplefilter("ignore", osiris.OsirisWarning)
    for web in WEBS[: 1 if given.quick else None]:
        ecosystem = with_production(osiris.import_(given.models / web))
        table[web] = {scenario: compare(ecosystem, given.runs / web, scenario) for scenario in SCENARIOS}
    print("The median group's error, and the groups that die out though Rpath keeps them:")
    print(pd.DataFrame(table).T.to_string())


if __name__ == "__main__":
    main()
