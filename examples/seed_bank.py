"""Sweep warming, cyst burial and coast–ocean exchange on the Auger phytoplankton, with and without a seed bank.

Each sweep runs 30 years under `auger`, with the interaction coefficients uncertain by ±5%. This writes a figure,
and a table of the richness at the end and the Shannon diversity over the last year.
docs/studies/seed-bank.md gives the results.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import osiris

TEMPERATURE = osiris.load_ecosystem("seed-bank").stressors["temperature"].baseline
# `no-seed-bank` is `seed-bank` with this one number changed.
CYST_MORTALITY = {"with the bank": 1e-5, "without it": 1}
STYLES = {"with the bank": ("#0072b2", "o-"), "without it": ("#d55e00", "s--")}
MEASURES = {"richness": "taxa left after 30 years", "diversity": "Shannon diversity, last year"}


class Axis(NamedTuple):
    label: str
    path: str
    values: list
    shipped: float
    origin: float = 0
    scale: str = "linear"


AXES = {
    "warming": Axis("warming, °C", "stressors.temperature.baseline", [0, 1, 2, 3, 4, 5, 6, 7], 0, TEMPERATURE),
    "burial": Axis(
        "daily share of cysts buried", "community.burial", [0.001, 0.003, 0.01, 0.03, 0.1, 0.3], 0.01, scale="log"
    ),
    "exchange": Axis("daily share of cells exchanged", "community.exchange", [0, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8], 0.4),
}


def swept(name, axis, values, members, workers):
    """A row for each value, with and without the bank: the members' median and middle 90% of each measure."""
    grid = {axis.path: [axis.origin + value for value in values], "community.cyst_mortality": CYST_MORTALITY.values()}
    run = osiris.sweep("seed-bank", "auger", set=grid, members=members, spread=0.05, every=5 / 365, workers=workers)
    last_year = run.time > run.time[-1] - 1 + 1e-6
    measures = {
        "richness": run.state[:, :, -1, run.nodes.index("richness")],
        "diversity": run.state[..., run.nodes.index("diversity")][..., last_year].mean(axis=-1),
    }
    table = pd.MultiIndex.from_product([[name], values, CYST_MORTALITY], names=["varied", "value", "bank"]).to_frame()
    for measure, found in measures.items():
        table[[measure, f"{measure}_q05", f"{measure}_q95"]] = np.quantile(found, [0.5, 0.05, 0.95], axis=1).T
    return table.reset_index(drop=True)


def draw(table):
    figure = Figure(figsize=(9, 5), layout="constrained")
    panels = figure.subplots(len(MEASURES), len(AXES), sharex="col", sharey="row")
    for row, (measure, title) in zip(panels, MEASURES.items(), strict=True):
        for ax, (name, axis) in zip(row, AXES.items(), strict=True):
            for bank, (colour, line) in STYLES.items():
                part = table[(table.varied == name) & (table.bank == bank)]
                ax.fill_between(
                    part.value, part[f"{measure}_q05"], part[f"{measure}_q95"], color=colour, alpha=0.2, lw=0
                )
                ax.plot(part.value, part[measure], line, color=colour, markersize=4, label=bank)
            ax.axvline(axis.shipped, color="#6b7683", linestyle=":", linewidth=1, label="shipped value")
            ax.set(xlabel=axis.label, ylabel=title, xscale=axis.scale)
            ax.spines[["top", "right"]].set_visible(False)
            ax.label_outer()
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two members, and only the ends of each range")
    parser.add_argument("--workers", type=int, help="threads; by default one for each core")
    options = parser.parse_args()
    members, tables = 2 if options.quick else 24, []
    for name, axis in AXES.items():
        values = [axis.values[0], axis.values[-1]] if options.quick else axis.values
        tables.append(swept(name, axis, values, members, options.workers))
    table, folder = pd.concat(tables), Path("results/seed_bank")
    osiris.save_figure(draw(table), folder / "sweeps.png", force=True, dpi=110)
    table.to_csv(folder / "sweeps.csv", index=False)
    print(table.pivot(index=["varied", "value"], columns="bank", values=list(MEASURES)).round(2).to_string())
    print(f"Wrote {folder / 'sweeps.png'} and {folder / 'sweeps.csv'}.")


if __name__ == "__main__":
    main()
