"""How much light do Antarctic algae need, and at which date of sea-ice break-out do they take over?

    python examples/antarctic_algae.py [--quick] [--output FOLDER]

The study of Mills, Clark, Simpson, Baird & Adams, "A generalised sigmoid population growth model with energy
dependence". Three models are fitted to six readings of the algae cover in their Table 2. Their Tables 3 and 4 serve
only for the comparison afterwards. docs/studies/calibration.md gives the results.
"""

import argparse
import datetime
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from scipy.special import lambertw

import osiris

# Table 2: the predicted annual mean light (mol/m²/day) at seven sites, and the mean and sd of 16 quadrats' cover (%).
LIGHT = [3.42, 1.53, 1.06, 1.31, 0.30, 0.18, 0.15]
COVER = {
    "top, relative to all": ([48.3, 91.2, 40.1, 75.3, 35.8, 52.0, 0], [37.5, 7.0, 34.9, 24.3, 23.6, 37.8, 0]),
    "top, relative to nonabundant": ([55.8, 91.7, 52.0, 77.7, 42.2, 66.9, 0], [37.2, 7.1, 27.7, 20.6, 25.3, 37.5, 0]),
    "top, absolute": ([46.1, 46.0, 20.0, 36.2, 16.9, 44.4, 0], [36.9, 19.1, 21.5, 32.2, 18.8, 36.4, 0]),
    "side, relative to all": ([41.0, 60.1, 23.7, 19.5, 10.8, 17.8, 0], [28.4, 19.7, 30.6, 21.1, 12.9, 24.8, 0]),
    "side, relative to nonabundant": ([78.4, 90.1, 42.9, 54.3, 25.1, 30.1, 0], [28.4, 10.6, 36.3, 30.3, 27.2, 28.6, 0]),
    "side, absolute": ([31.9, 15.1, 6.7, 6.4, 4.0, 8.1, 0], [25.0, 13.6, 10.3, 7.9, 5.3, 13.4, 0]),
}
MODELS = ("step", "linear", "geometric")

# Table 3: the posterior's mean and sd, for each scenario and model in the order above.
TABLE_3 = [
    {"compensation": (1.18, 0.08), "sigma": (45.1, 3.1)},
    {"compensation": (0.04, 0.07), "saturation": (1.79, 0.14), "sigma": (38.9, 2.7)},
    {"compensation": (0.77, 0.06), "sigma": (41.4, 2.7)},
    {"compensation": (0.17, 0.08), "sigma": (44.4, 3.0)},
    {"compensation": (0.02, 0.02), "saturation": (1.64, 0.19), "sigma": (39.2, 2.7)},
    {"compensation": (0.17, 0.13), "sigma": (41.4, 3.0)},
    {"compensation": (0.17, 0.01), "sigma": (28.4, 2.1), "capacity": (35, 3)},
    {"compensation": (0.14, 0.04), "saturation": (0.22, 0.22), "sigma": (28.7, 2.0), "capacity": (35, 3)},
    {"compensation": (0.12, 0.04), "sigma": (29.8, 2.1), "capacity": (36, 3)},
    {"compensation": (3.31, 1.36), "sigma": (37.9, 2.4)},
    {"compensation": (0.06, 0.06), "saturation": (6.02, 0.60), "sigma": (27.1, 1.9)},
    {"compensation": (1.13, 0.10), "sigma": (32.6, 2.1)},
    {"compensation": (1.18, 0.08), "sigma": (39.2, 2.7)},
    {"compensation": (0.05, 0.09), "saturation": (1.97, 0.13), "sigma": (29.8, 2.1)},
    {"compensation": (0.82, 0.04), "sigma": (31.4, 2.1)},
    {"compensation": (1.77, 0.58), "sigma": (14.7, 1.1), "capacity": (27, 5)},
    {"compensation": (0.33, 0.26), "saturation": (7.24, 2.33), "sigma": (13.4, 1.0), "capacity": (69, 20)},
    {"compensation": (1.14, 0.09), "sigma": (13.6, 1.0), "capacity": (33, 4)},
]
# Table 4: the geometric model's greatest change in cover, in % for each day by which the ice breaks out earlier.
TABLE_4 = [6.8, 10.1, 3.9, 5.8, 6.7, 1.9]

ICE_FORMS = datetime.date(2001, 4, 1)
DAYS_OF_ICE = np.arange(366)


def ecosystem(model: str, scenario: str) -> dict:
    """With the paper's priors. Neither r nor the initial cover changes a steady state."""
    algae = {
        "type": "energy_sigmoid",
        "model": model,
        "energy": "light",
        "r": 1,
        "initial": 0.1,
        "compensation": {"uniform": [0, 5]},
        "capacity": {"uniform": [0, 100]} if "absolute" in scenario else 100,
    }
    if model == "linear":
        algae["saturation"] = {"uniform": [0, 15]}
    return {"name": f"{scenario}: {model}", "stressors": {"light": {"baseline": 1.53}}, "nodes": {"algae": algae}}


def annual_light() -> np.ndarray:
    """The mean over a year, for each number of days of ice after 1 April. No light passes the ice.

    The paper does not print its curve of ice-free light. This one is a stand-in, which was fitted to the dates of
    Table 4, so only that table's rates are a check.
    """
    day = ICE_FORMS.timetuple().tm_yday + np.arange(365)
    daily = 13.44 * np.exp(2.768 * (np.cos(2 * np.pi * (day - 357.5) / 365) - 1))
    return np.append(np.cumsum(daily[::-1])[::-1], 0) / 365


def geometric_cover(posterior: Path) -> np.ndarray:
    """Steady cover for each sample and date of break-out, by the paper's Eq. 26."""
    with xr.open_dataset(posterior, group="posterior") as samples:
        compensation = samples["nodes.algae.compensation"].values.reshape(-1, 1)
        capacity = np.reshape(samples.get("nodes.algae.capacity", 100), (-1, 1))
    ratio = np.maximum(annual_light() / compensation, 1)
    cover = capacity * (1 + lambertw(-ratio * np.exp(-ratio)).real / ratio)
    return np.where(ratio > 1 + 1e-6, cover, 0)


def date(days_of_ice: float) -> datetime.date:
    return ICE_FORMS + datetime.timedelta(days=round(days_of_ice))


def compare(result: dict, published: dict) -> list[dict]:
    rows = []
    for name, (mean, sd) in published.items():
        found = result["parameters"][name if name == "sigma" else f"nodes.algae.{name}"]
        rows.append(
            {"parameter": name, "mean": found["mean"], "sd": found["sd"], "paper_mean": mean, "paper_sd": sd}
            | {"sds_apart": abs(found["mean"] - mean) / sd, "log_evidence": result["log_evidence"]}
            | {"converged": result["converged"], "unsettled": result["diagnostics"]["failed"]}
        )
    return rows


def draw_dates(ax, cover: np.ndarray, tipping: float) -> None:
    low95, low68, median, high68, high95 = np.quantile(cover, [0.025, 0.16, 0.5, 0.84, 0.975], axis=0)
    ax.fill_between(DAYS_OF_ICE, low95, high95, color="#0072b2", alpha=0.18, linewidth=0)
    ax.fill_between(DAYS_OF_ICE, low68, high68, color="#0072b2", alpha=0.35, linewidth=0)
    ax.plot(DAYS_OF_ICE, median, color="#0072b2")
    ax.axvline(tipping, color="#d55e00", linewidth=1)
    firsts = [day for day in DAYS_OF_ICE[214:] if date(day).day == 1]
    ax.set_xticks(firsts, [f"{date(day):%b}" for day in firsts], fontsize=9)
    ax.tick_params(labelsize=9)
    ax.set_xlim(214, 365)
    ax.set_title(f"geometric: tips on {date(tipping).day} {date(tipping):%B}", loc="left", fontsize=10)
    ax.spines[["top", "right"]].set_visible(False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="one scenario, with few samples")
    parser.add_argument("--output", type=Path, default=Path("results/antarctic-algae"), help="its files are replaced")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="threads; by default one for each core")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)

    scenarios = ["side, relative to nonabundant"] if options.quick else list(COVER)
    figure = Figure(figsize=(11, 0.5 + 1.9 * len(scenarios)), layout="constrained")
    panels = figure.subplots(len(scenarios), 4, squeeze=False, sharey="row")
    fits, tips, began = [], [], time.process_time()
    for scenario, axes in zip(scenarios, panels, strict=True):
        index, (mean, sd) = list(COVER).index(scenario), COVER[scenario]
        data = {"node": "algae", "light": LIGHT, "value": mean, "sd": sd, "n": 16}
        for column, model in enumerate(MODELS):
            posterior = options.output / f"{scenario.replace(',', '').replace(' ', '-')}-{model}.nc"
            result = osiris.calibrate(
                ecosystem(model, scenario),
                data=data,
                sigma=(0, 100),
                samples=400 if options.quick else 2000,
                seed=options.seed,
                workers=options.workers,
                output=posterior,
                force=True,
            )
            fits += [{"scenario": scenario, "model": model} | r for r in compare(result, TABLE_3[3 * index + column])]
            ax = osiris.plot_fit(result, ax=axes[column])
            ax.set_title(f"{model}: log evidence {result['log_evidence']:.1f}", loc="left", fontsize=10)
            ax.get_legend().remove()
            ax.set(xlabel="", ylim=(-5, 110))

        cover = geometric_cover(posterior)
        daily = -np.diff(cover, axis=1)
        rate, day = daily.max(axis=1), daily.argmax(axis=1)
        tips.append(
            {"scenario": scenario, "rate": rate.mean(), "rate_sd": rate.std(), "paper_rate": TABLE_4[index]}
            | {"off_by_percent": 100 * (rate.mean() / TABLE_4[index] - 1)}
            | {"date": f"{date(day.mean()):%d %B}", "date_sd_days": day.std()}
        )
        draw_dates(axes[3], cover, day.mean())
        axes[0].set_ylabel(scenario.replace("relative to", "relative to\n") + ", %", fontsize=9)
    seconds = time.process_time() - began

    for ax, label in zip(panels[-1], [*["annual light, mol/m²/day"] * 3, "date of ice break-out"], strict=True):
        ax.set_xlabel(label, fontsize=9)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    osiris.save_figure(figure, options.output / "fits.png", force=True, dpi=80)
    for name, rows in (("posteriors", fits), ("tipping", tips)):
        pd.DataFrame(rows).to_csv(options.output / f"{name}.csv", index=False)
        print(pd.DataFrame(rows).to_string(index=False, float_format="{:.2f}".format), end="\n\n")
    print(f"The furthest mean is {max(row['sds_apart'] for row in fits):.2f} of the paper's sd from the paper's.")
    print(f"The furthest rate is {max(abs(row['off_by_percent']) for row in tips):.0f}% from the paper's.")
    print(f"{3 * len(scenarios)} fits took {seconds:.0f} s of processor time. The files are in {options.output}.")


if __name__ == "__main__":
    main()
