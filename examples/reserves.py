"""What a reserve and a cool refuge each do for the large fish of a warming sea, and for their catch.

    python examples/reserves.py [--quick] [--output FOLDER]

docs/studies/reserves.md gives the results.
"""

import argparse
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import osiris

FISH = "large fish"
PATHS = {
    "reserve's warming": "forcing.temperature@reserve.mean.change",
    "refuge": "patches.refuge.share",
    "displaced": "forcing.fishing@reserve.displaced",
    "reserve": "patches.reserve.share",
    "effort": "forcing.fishing.mean",
}
GRID = dict(zip(PATHS, ([2.9], [0, 0.2], [0, 1], [0, 0.1, 0.2, 0.3, 0.45, 0.6], [1, 2, 3]), strict=True))
COOL_RESERVE = GRID | {"reserve's warming": [1], "refuge": [0], "reserve": [0.2]}
COLOURS = {1: "#0072b2", 2: "#009e73", 3: "#d55e00"}


def outcomes(grid, **options):
    """A row for each scenario. The effort is the last axis, so each yield curve holds neighbouring rows."""
    run = osiris.sweep(
        "temperate-reserve", "reserve-warming", set={PATHS[name]: grid[name] for name in grid}, **options
    )
    curves = osiris.yields(run, node=FISH, units="absolute")["curves"]
    ends = run.state[:, :, -1, run.nodes.index(FISH)]
    low, median, high = np.quantile(ends, [0.05, 0.5, 0.95], axis=1)
    catch = [point["catch"] for curve in curves for point in curve["ecosystem"]["points"]]
    table = pd.DataFrame(product(*grid.values()), columns=list(grid))
    return table.assign(low=low, median=median, high=high, risk=(ends < 0.5).mean(axis=1), catch=catch)


def draw(table, path):
    figure = Figure((10, 3.6), layout="constrained")
    labels = {
        "median": "Large fish in year 50, median",
        "risk": "Risk of ending below half",
        "catch": "Their catch, t/km² a year",
    }
    for ax, (column, title) in zip(figure.subplots(1, 3), labels.items(), strict=True):
        for (displaced, effort), rows in table.groupby(["displaced", "effort"]):
            label = f"effort ×{effort}, {'displaced' if displaced else 'vanishing'}"
            style = "-o" if displaced else "--"
            ax.plot(rows["reserve"], rows[column], style, color=COLOURS[effort], markersize=3, label=label)
        ax.set_title(title, loc="left", fontsize="medium")
        ax.set(xlabel="the reserve's share of the area", ylim=(-0.02, None))
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        ax.spines[["top", "right"]].set_visible(False)
    figure.axes[1].yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center", frameon=False, fontsize=8)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="two short single runs, to see that it works")
    parser.add_argument("--output", type=Path, default=Path("results/reserves"))
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", ".* curves are highest at the first or last effort")
    if arguments.quick:
        table = outcomes(COOL_RESERVE | {"refuge": [0.2], "displaced": [1], "effort": [1, 2]}, years=2)
    else:
        table = pd.concat([outcomes(grid, members=400, spread=0.2) for grid in (GRID, COOL_RESERVE)])
    arguments.output.mkdir(parents=True, exist_ok=True)
    table.to_csv(arguments.output / "outcomes.csv", index=False)
    draw(table[table["refuge"] == 0.2], arguments.output / "reserves.png")
    print(table[(table["effort"] == 2) & table["reserve"].isin([0, 0.2])].round(3).to_string(index=False))


if __name__ == "__main__":
    main()
