"""Does a food web with calibrated temperature responses predict ten years of the Bering Sea survey?

    python examples/bering_hindcast.py DATA [--quick] [--output FOLDER]

The responses are fitted to 1982 to 2009. The model then runs on through 2019 with the observed temperature, and is
scored against two forecasts that need no model. docs/studies/calibration.md gives the results, and says where the
files in DATA are published:

    ecopath/rpath/bering-aclim/                  the Rpath model
    bering/EBS_ACLIM_72_biomass_fitdata.csv      the bottom-trawl survey
    bering/cold_pool_index.csv                   the survey's bottom temperature
"""

import argparse
import json
import time
from pathlib import Path

import numpy as np
import pandas as pd

import osiris

FIRST, LAST_TRAINED, LAST = 1982, 2009, 2019
FEWEST_YEARS = 20
"""A group is fitted if the survey found it in so many of the training years."""
SLOPE_PRIOR = {"normal": [0, 0.25]}
"""The change in a group's carrying capacity for each °C."""
SHOWN = ["W.pollock_Adu", "P.cod_Adu", "Arrowtooth_Adu", "YF.sole", "Opilio", "Capelin"]
FORECASTS = ("hindcast", "no_change", "training_mean")


def read_survey(path: Path, quick: bool) -> pd.DataFrame:
    """The groups to fit, in t/km². A zero has no logarithm, so it becomes a missing value."""
    raw = pd.read_csv(path)
    survey = pd.DataFrame({"node": raw.Group, "year": raw.Year, "value": raw.Value.where(raw.Value > 0) * raw.Scale})
    survey["time"], survey["trained"] = survey.year + 0.5, survey.year <= LAST_TRAINED
    found = survey[survey.trained].groupby("node").value.count()
    groups = SHOWN[:2] if quick else found.index[found >= FEWEST_YEARS]
    return survey[survey.node.isin(groups) & survey.year.between(FIRST, LAST)].sort_values(["node", "year"])


def build_model(rpath: Path, temperature: Path, groups: list[str]) -> tuple[dict, dict]:
    column = "MEAN_GEAR_TEMPERATURE"
    usual = pd.read_csv(temperature).set_index("YEAR")[column].loc[FIRST:LAST_TRAINED].mean()
    ecosystem = osiris.import_(rpath, name="bering-aclim")["ecosystem"]
    ecosystem["stressors"]["temperature"] = {"baseline": float(usual), "unit": "degC"}
    for group in groups:
        ecosystem["nodes"][group]["responses"] = {"temperature": {"type": "linear", "slope": SLOPE_PRIOR}}
    series = {"type": "series", "file": str(temperature.resolve()), "column": column}
    forcing = {"name": "survey", "start": FIRST, "end": LAST + 0.5, "stressors": {"temperature": {"mean": series}}}
    return ecosystem, forcing


def forecasts(survey: pd.DataFrame, bands: pd.DataFrame) -> pd.DataFrame:
    """Each surveyed value beside the three forecasts of it."""
    trained = survey[survey.trained].dropna().groupby("node").value
    table = survey.dropna().merge(bands, on=["node", "time"], validate="one_to_one")
    return table.assign(
        hindcast=table.q50,
        no_change=table.node.map(trained.last()),
        training_mean=table.node.map(trained.agg(lambda values: np.exp(np.log(values).mean()))),
    )


def log_errors(table: pd.DataFrame) -> pd.DataFrame:
    """A forecast of extinction is infinitely wrong about a group that the survey found."""
    with np.errstate(divide="ignore"):
        return np.log(table[list(FORECASTS)].div(table.value, axis=0)).abs()


def score(table: pd.DataFrame) -> pd.Series:
    """The root mean square error of the logarithms."""
    return np.sqrt((log_errors(table) ** 2).mean())


def print_scores(table: pd.DataFrame) -> None:
    held = table[~table.trained]
    errors, extinct = held.groupby("node").apply(score), held[held.hindcast == 0]
    overall = {
        "held out, root mean square": score(held),
        "  without the hindcast's extinctions": score(held[held.hindcast > 0]),
        "  of the median group": errors.median(),
        "held out, median absolute": log_errors(held).median(),
        "training years, root mean square": score(table[table.trained]).drop("no_change"),
    }
    print(pd.DataFrame(overall).T[list(FORECASTS)].to_string(float_format="{:.3f}".format, na_rep=""), end="\n\n")
    for group, years in extinct.groupby("node").year:
        print(f"The hindcast has {group} extinct from {years.min()}, in {len(years)} of the held-out values.")
    for rival in FORECASTS[1:]:
        print(f"The hindcast beats {rival} in {(errors.hindcast < errors[rival]).sum()} of {len(errors)} groups.")
    inside = held.value.between(held.new_q025, held.new_q975).mean()
    print(f"{inside:.0%} of the {len(held)} held-out values lie in the 95% band of new observations.")


def draw(result: dict, table: pd.DataFrame, path: Path) -> None:
    groups = [group for group in SHOWN if group in result["bands"]["nodes"]]
    figure = osiris.plot_fit(result, groups).figure
    for group, ax in zip(groups, figure.axes, strict=True):
        rows = table[table.node == group]
        ax.plot("time", "value", "o", data=rows[~rows.trained], color="#d55e00", ms=3)
        ax.axvline(LAST_TRAINED + 1, color="#6b7683", linewidth=0.8)
        ax.set_ylim(min(ax.get_ylim()[0], rows.value.min() / 1.2), max(ax.get_ylim()[1], rows.value.max() * 1.2))
    figure.suptitle("Survey biomass, t/km². The orange years were held out.", fontsize="medium")
    osiris.save_figure(figure, path, force=True, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of the published files")
    parser.add_argument("--quick", action="store_true", help="two groups, with few samples")
    parser.add_argument("--output", type=Path, default=Path("results/bering-hindcast"), help="its files are replaced")
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="threads; by default one for each core")
    options = parser.parse_args()
    names = ("ecopath/rpath/bering-aclim", "bering/cold_pool_index.csv", "bering/EBS_ACLIM_72_biomass_fitdata.csv")
    rpath, temperature, biomass = files = [options.data / name for name in names]
    if absent := [str(file) for file in files if not file.exists()]:
        parser.error(f"these are missing: {', '.join(absent)}.")

    survey = read_survey(biomass, options.quick)
    ecosystem, forcing = build_model(rpath, temperature, list(survey.node.unique()))
    began = time.process_time()
    result = osiris.calibrate(
        ecosystem,
        forcing,
        # The held-out years keep their rows but not their values, so that the bands are worked out there too.
        data=survey.assign(value=survey.value.where(survey.trained))[["node", "time", "value"]],
        errors="lognormal",
        free_scale="*",
        sigma=(0.02, 5),
        sigma_by_node=True,
        samples=100 if options.quick else options.samples,
        seed=options.seed,
        rtol=1e-4,
        workers=options.workers,
        output=options.output / "posterior.nc",
        bands=options.output / "bands.csv",
        report=None if options.quick else options.output / "report.html",
        force=True,
        progress=True,
    )
    seconds = time.process_time() - began
    for name, content in (("ecosystem", ecosystem), ("forcing", forcing)):
        (options.output / f"{name}.json").write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")

    table = forecasts(survey, pd.read_csv(options.output / "bands.csv"))
    by_group = table[~table.trained].groupby("node").apply(score)
    for key in ("mean", "sd"):
        by_group[f"slope_{key}"] = [
            result["parameters"][f"nodes.{group}.responses.temperature.slope"][key] for group in by_group.index
        ]
    by_group.to_csv(options.output / "errors.csv")
    draw(result, table, options.output / "hindcast.png")

    print(by_group.to_string(float_format="{:.3f}".format), end="\n\n")
    print_scores(table)
    zeros = survey.value.isna().groupby(survey.trained).sum()
    print(f"Zeros left out: {zeros[True]} in the training years, and {zeros[False]} in the held-out years.")
    worst = max(row["r_hat"] for row in result["parameters"].values())
    print(f"Log evidence {result['log_evidence']:.1f} ± {result['log_evidence_error']:.1f}; largest R-hat {worst:.3f}.")
    print(
        f"{result['diagnostics']['evaluations']:,} runs took {seconds:.0f} s of processor time. See {options.output}."
    )


if __name__ == "__main__":
    main()
