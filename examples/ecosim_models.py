"""Do published Ecopath models rest at their balance under Ecosim's dynamics, and run far from it?

    python examples/ecosim_models.py MODEL [MODEL ...]

Each MODEL is an .eiixml file, or a folder of CSV files. It runs for 50 years on the fast engine: unforced,
at efforts 0 and 4, and at half the production. docs/studies/ecosim.md gives the results.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np

import osiris

SCENARIOS = {"effort 0": {"fishing": 0}, "effort 4": {"fishing": 4}, "production 0.5": {"production": 0.5}}
AT_REST = 1e-6
SOLVE_IVP = 3


def trial(model: Path) -> dict:
    """The largest departure from the balance when unforced, and the scenarios that fail or leave the fast engine."""
    ecosystem = osiris.import_(model, dynamics="ecosim")["ecosystem"]
    groups = list(ecosystem["nodes"])
    found = {"groups": len(groups), "failed": [], "fell back": [], "largest": 0.0}
    for name, stressors in ({"unforced": {}} | SCENARIOS).items():
        forcing = {"stressors": {stressor: {"mean": mean} for stressor, mean in stressors.items()}}
        try:
            run = osiris.run(ecosystem, forcing, years=50, engine="fast")
        except osiris.InputError:
            found["failed"].append(name)
            continue
        states = run.state[0][:, [run.nodes.index(group) for group in groups]]
        found["failed"] += [name] * bool(run.status[0])
        found["fell back"] += [name] * bool(run.solver[0] == SOLVE_IVP)
        found["largest"] = max(found["largest"], float(states.max()))
        if not stressors:
            found["departure"] = float(np.abs(states - 1).max())
    # Stability is known only without monthly ages.
    checked = osiris.check(osiris.import_(model, dynamics="ecosim", no_stages=True)["ecosystem"])
    return found | {"stable": checked["stable"], "slowest rate": checked["slowest_rate"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="+", type=Path)
    warnings.simplefilter("ignore", osiris.OsirisWarning)
    sound = True
    for model in parser.parse_args().models:
        found = trial(model)
        facts = (
            f"{name} {value:.3g}" if isinstance(value, float) else f"{name} {value}" for name, value in found.items()
        )
        print(f"{model.stem}: {', '.join(facts)}", flush=True)
        sound &= not found["failed"] and found["departure"] <= AT_REST
    raise SystemExit(not sound)


if __name__ == "__main__":
    main()
