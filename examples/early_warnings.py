"""How well can a transition be foreseen? The three models of Lade & Gross, and a real climate record.

    python examples/early_warnings.py [--quick] [--output FOLDER] [--data FOLDER]

The data folder holds YD2PB_grayscale.csv, with the columns time and x: the Cariaco Basin record from the R package
earlywarnings. Without it that part is left out. docs/studies/warnings.md gives the results.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import osiris

# The stressor, the years between observations, the year in which the stressor passes the bifurcation, and the
# stressor's first value and yearly change in a run that recedes from there.
MODELS = {
    "allee-collapse": ("mortality", 0.05, 12.5, 9.75, -0.2),
    "lake-fishery": ("harvest", 1, 53, 1.73, -0.005),
    "food-chain": ("mortality", 1, 304.6, 0.475, -0.001),
}


def without_noise(name):
    """The estimated eigenvalue against the true one, wherever it is well-conditioned before the transition."""
    run = osiris.run(name, name, noise=0, every=MODELS[name][1], engine="fast", rtol=1e-9)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This run has no noise")
        result = osiris.warnings(run, structure=name)
    table = pd.DataFrame({key: result[key] for key in ("time", "estimated_eigenvalue", "true_eigenvalue")}).dropna()
    _, estimated, true = table.to_numpy(float).T
    return {
        "model": name,
        "transition": result["transition"],
        "estimated_first": estimated[0],
        "estimated_last": estimated[-1],
        "true_first": true[0],
        "true_last": true[-1],
        "median_error": np.median(abs(estimated - true)),
        "largest_error": max(abs(estimated - true)),
        "variance_tau_from_drift": result["kendall_tau"]["variance"],
    }


def receding(name, members, years):
    """Members that drift as fast as the tipping ones, but away from the bifurcation, from rest close to it."""
    stressor, every, _, first, rate = MODELS[name]
    rest = osiris.run(name, {"end": 1000, "noise_scale": 0, "stressors": {stressor: {"mean": first}}}, engine="fast")
    start = {f"nodes.{node}.initial": value for node, value in zip(rest.nodes, rest.state[0, -1], strict=True)}
    start |= {f"stressors.{stressor}.baseline": first}
    start |= {f"forcing.{stressor}.mean.change": rate * years, f"forcing.{stressor}.mean.to": years}
    return osiris.run(name, name, members=members, every=every, years=years, set=start, seed=2)


def scores(name, members, output):
    _, every, bifurcation, _, _ = MODELS[name]
    run = osiris.run(name, name, members=members, every=every)
    steady = osiris.warnings(run, structure=name, plot=output / f"{name}.png", force=True)
    trials = {"steady": steady}
    if members > 20:
        away = receding(name, members, steady["transition"] * 1.05)
        trials["receding"] = osiris.warnings(run, structure=name, steady=away)
        trials["receding, to the bifurcation"] = osiris.warnings(
            run, structure=name, steady=away, transition=bifurcation
        )
    for against, result in trials.items():
        counts = {key: result[key] for key in ("tipped", "steady", "transition", "eigenvalue_error")}
        for indicator, score in result["scores"].items():
            yield {"model": name, "against": against, "indicator": indicator, **score, **counts}


def cariaco(file, surrogates):
    settings = [("none", 0.2, False), ("gaussian", 0.2, False), ("gaussian", 0.05, False), ("gaussian", 0.05, True)]
    for detrend, bandwidth, interpolate in settings:
        options = {"detrend": detrend, "bandwidth": bandwidth, "interpolate": interpolate}
        result = osiris.warnings(file, "x", ages=True, surrogates=surrogates, **options)
        for indicator, tau in result["kendall_tau"].items():
            yield {**options, "indicator": indicator, "kendall_tau": tau, "p_value": result["p_value"][indicator]}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="20 members of one model, not 500 of three")
    parser.add_argument("--output", type=Path, default=Path("results/early_warnings"))
    parser.add_argument("--data", type=Path, help="the folder of the Cariaco record")
    arguments = parser.parse_args()
    names, members = (["allee-collapse"], 20) if arguments.quick else (list(MODELS), 500)
    arguments.output.mkdir(parents=True, exist_ok=True)
    warnings.formatwarning = lambda message, *_: f"Warning: {message}\n"

    tables = {
        "without_noise": map(without_noise, names),
        "scores": (row for name in names for row in scores(name, members, arguments.output)),
    }
    if arguments.data:
        tables["cariaco"] = cariaco(arguments.data / "YD2PB_grayscale.csv", 20 if arguments.quick else 1000)
    for title, rows in tables.items():
        table = pd.DataFrame(rows)
        table.to_csv(arguments.output / f"{title}.csv", index=False)
        print(table.to_string(index=False, float_format="{:.4g}".format), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
