import json
import runpy
import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import osiris
from osiris.analysis.calibration import diagnostics
from osiris.readers.observations import read_observations
from osiris.store.posterior import read_posterior

NAME = "cod/$ling$ <b>é"
SLOPE = f"nodes.{NAME}.responses.heat.slope"
SHELF = {
    "name": "shelf",
    "stressors": {"heat": {"baseline": 10, "min": 0}},
    "nodes": {
        NAME: {"type": "logistic", "r": 1, "responses": {"heat": {"type": "linear", "slope": {"normal": [0, 0.1]}}}}
    },
}
HEAT = np.array([8.0, 9, 11, 12, 13])
STEADY = {"node": NAME, "heat": HEAT, "value": 1 - 0.1 * (HEAT - 10) + [0.02, -0.03, 0.01, 0.03, -0.02]}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitted")
    files = {"output": "posterior.nc", "bands": "bands.csv", "plot": "fit.png", "report": "page.html"}
    paths = {option: folder / name for option, name in files.items()}
    return osiris.calibrate(SHELF, data=STEADY, sigma=(0, 0.5), samples=400, **paths), folder


def test_the_posterior_file_holds_the_models_numbers_without_sigma(fitted):
    result, folder = fitted
    samples = read_posterior(folder / "posterior.nc")
    assert list(samples) == [SLOPE]
    assert samples[SLOPE].shape == (400,)
    assert samples[SLOPE].mean() == pytest.approx(result["parameters"][SLOPE]["mean"])
    assert samples[SLOPE].mean() == pytest.approx(-0.1, abs=0.01)


@pytest.mark.filterwarnings("ignore")
def test_arviz_opens_the_posterior_and_agrees_with_its_summary(fitted):
    import arviz

    result, folder = fitted
    data = arviz.from_netcdf(folder / "posterior.nc")
    table = arviz.summary(data, round_to="none")
    assert table["mean"].tolist() == pytest.approx([row["mean"] for row in result["parameters"].values()])
    assert table["r_hat"].tolist() == pytest.approx([row["r_hat"] for row in result["parameters"].values()], abs=0.03)
    assert arviz.loo(data).n_data_points == 5


def test_the_pointwise_likelihood_is_that_of_each_sample(fitted):
    with xr.open_datatree(fitted[1] / "posterior.nc") as file:
        slope, sigma = (item.values[..., np.newaxis] for item in file["posterior"].data_vars.values())
        expected = stats.norm.logpdf(STEADY["value"], 1 + slope * (HEAT - 10), sigma)
        assert file["log_likelihood/value"].values == pytest.approx(expected, abs=1e-6)


def test_a_run_projects_with_the_samples_of_the_posterior(fitted, tmp_path):
    posterior, forcing = fitted[1] / "posterior.nc", {"stressors": {"heat": {"mean": 14}}}
    osiris.run(SHELF, forcing, tmp_path / "run.h5", members=50, posterior=posterior)
    with xr.open_dataset(tmp_path / "run.h5") as run:
        slopes = run["parameters"].values[:, 0]
        assert np.isin(slopes, read_posterior(posterior)[SLOPE]).all()
        assert run["state"].values[:, -1, 0] == pytest.approx(1 + 4 * slopes, rel=1e-4)


def test_a_posterior_of_another_ecosystem_is_refused_by_its_own_name(fitted):
    with pytest.raises(osiris.InputError, match=r"(?s)posterior.nc: no number has the path.*calibrated with"):
        osiris.run({"nodes": {"hake": {"type": "logistic", "r": 1}}}, posterior=fitted[1] / "posterior.nc")


def test_members_keep_whole_samples_and_another_forcing_leaves_out_those_of_the_old_one(tmp_path):
    # The data settle only the product of the slope and the warming, so the two are tightly bound.
    forcing = {"stressors": {"heat": {"mean": {"type": "ramp", "change": {"uniform": [1, 4]}, "to": 1}}}}
    data, posterior = {"node": [NAME], "time": [40], "value": [0.8]}, tmp_path / "posterior.nc"
    osiris.calibrate(SHELF, forcing, data=data, sigma=0.002, samples=400, output=posterior)
    osiris.run(SHELF, forcing, tmp_path / "same.h5", members=40, posterior=posterior)
    with xr.open_dataset(tmp_path / "same.h5") as run:
        assert np.ptp(run["parameters"].sel(parameter="forcing.heat.mean.change").values) > 2
        assert run["state"].values[:, -1, 0] == pytest.approx(0.8, abs=0.01)
    with pytest.warns(osiris.OsirisWarning, match="forcing has no forcing.heat.mean.change"):
        osiris.run(SHELF, None, tmp_path / "other.h5", members=4, posterior=posterior)
    with xr.open_dataset(tmp_path / "other.h5") as run:
        assert run["parameter"].values.tolist() == [SLOPE]


def test_data_that_the_prior_cannot_reach_are_pointed_out():
    with pytest.warns(osiris.OsirisWarning, match="slope to the very edge of the prior"):
        osiris.calibrate(SHELF, data=STEADY, sigma=0.001, samples=200, set={SLOPE: {"normal": [0.1, 0.001]}})


def test_the_bands_are_nested_and_names_stay_text(fitted):
    result, folder = fitted
    bands = pd.read_csv(folder / "bands.csv")
    assert (np.diff(bands[["new_q025", "q025", "q16", "q50", "q84", "q975", "new_q975"]], axis=1) >= 0).all()
    assert (bands.heat.min(), bands.heat.max()) == (8, 13)
    assert "<b>" not in (folder / "page.html").read_text(encoding="utf-8")
    assert len(osiris.plot_posterior(result).figure.axes) == 2


def test_a_seed_gives_the_same_result_on_any_number_of_threads(fitted):
    again = osiris.calibrate(SHELF, data=pd.DataFrame(STEADY), sigma=(0, 0.5), samples=400, workers=3)
    assert again == fitted[0] | {"output": None}


def test_what_is_no_posterior_is_refused(fitted, tmp_path):
    (tmp_path / "text.nc").write_text("node,value")
    (tmp_path / "cut.nc").write_bytes((fitted[1] / "posterior.nc").read_bytes()[:3000])
    h5py.File(tmp_path / "empty.nc", "w").close()
    for name in ("text.nc", "cut.nc", "empty.nc", "absent.nc"):
        with pytest.raises(
            osiris.InputError, match=f"{name}.*{'cut short' if name == 'cut.nc' else 'osiris calibrate'}"
        ):
            read_posterior(tmp_path / name)


def test_a_ramp_keeps_its_slope_when_the_data_end_before_it_does():
    node = {"type": "formula", "rate": "heat - 10", "initial": 1}
    ecosystem = {"stressors": {"heat": {"baseline": 10}}, "nodes": {"x": node}}
    ramp = {"type": "ramp", "change": {"uniform": [0, 5]}}
    forcing = {"start": 2000, "end": 2050, "stressors": {"heat": {"mean": ramp}}}
    years = np.array([2.0, 5, 10, 33.3])
    data = {"node": "x", "time": 2000 + years, "value": np.where(years < 20, 1 + 2 / 50 * years**2 / 2, np.nan)}
    with pytest.warns(osiris.OsirisWarning, match="1 of the 4 rows have no value"):
        result = osiris.calibrate(ecosystem, forcing, data=data, sigma=0.01, samples=200)
    assert result["parameters"]["forcing.heat.mean.change"]["mean"] == pytest.approx(2, abs=0.01)
    blank = result["bands"]["at"]["time"].index(2033.3)
    assert result["bands"]["nodes"]["x"]["q50"][blank] == pytest.approx(1 + 33.3**2 / 50, rel=0.01)


def test_each_node_can_have_its_own_sigma_under_two_stressors():
    nodes = {
        name: {"type": "formula", "rate": "a*u + v - n", "parameters": {"a": {"uniform": [0, 3]}}} for name in "xy"
    }
    ecosystem = {"stressors": {name: {"baseline": 1} for name in "uv"}, "nodes": nodes}
    random = np.random.default_rng(0)
    (u, v), noise = random.integers(1, 4, (2, 120)), random.standard_normal(120)
    value = np.repeat([1, 2], 60) * u + v + np.repeat([0.05, 0.5], 60) * noise
    data = {"node": np.repeat(["x", "y"], 60), "u": u, "v": v, "value": value}
    result = osiris.calibrate(ecosystem, data=data, sigma=(0, 2), sigma_by_node=True, samples=200)
    means = [row["mean"] for row in result["parameters"].values()]
    assert list(result["parameters"])[2:] == ["sigma.x", "sigma.y"]
    assert means == pytest.approx([1, 2, 0.05 * noise[:60].std(), 0.5 * noise[60:].std()], rel=0.08)
    assert osiris.plot_fit(result, "y").get_xlabel() == "fitted"


def test_draws_that_do_not_settle_are_counted_aloud():
    node = {"type": "formula", "rate": "1 - a*n", "parameters": {"a": {"uniform": [-1, 2]}}}
    with pytest.warns(osiris.OsirisWarning, match="did not settle"):
        result = osiris.calibrate({"nodes": {"x": node}}, data={"node": ["x"], "value": [1]}, sigma=0.1, samples=100)
    assert result["diagnostics"]["failed"] > 20
    with pytest.raises(osiris.InputError, match="100 did not settle"):
        options = {"set": {"nodes.x.parameters.a": {"uniform": [-2, -1]}}, "sigma": 0.1, "samples": 100}
        osiris.calibrate({"nodes": {"x": node}}, data={"node": ["x"], "value": [1]}, **options)


@pytest.mark.parametrize(
    ("sigma", "words"), [((0, 0.005), "0.005.*Raise HIGH"), ((0, 0.02), "0.02.*Raise HIGH"), ((0.1, 9), "0.1.*Lower")]
)
def test_a_sigma_that_is_held_back_by_its_prior_is_pointed_out(fitted, sigma, words):
    # The residuals' own sd is 0.025.
    with pytest.warns(osiris.OsirisWarning, match=f"sigma presses against {words}"):
        osiris.calibrate(SHELF, data=STEADY, sigma=sigma, samples=100)
    assert fitted[0]["warnings"] == []


def test_chains_that_disagree_in_place_or_in_spread_are_not_called_converged():
    draws = np.random.default_rng(0).standard_normal((4, 500))
    odd = np.array([[0], [0], [0], [1]])
    for chains, doubted in ((draws, False), (draws + odd, True), (draws * (1 + 2 * odd), True)):
        assert bool(diagnostics.doubts({"x": diagnostics.describe(chains.ravel())}, 0.1, 0.1)) == doubted


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"node": "cod/ling"}, {}, 'there is no node "cod/ling". Did you mean'),
        ({"sd": 0.1}, {}, "their number is needed"),
        ({"sd": -1, "n": 2.5}, {}, '(?s)column "sd".*column "n"'),
        ({"heat": [8, 9, None, 12, 13]}, {}, 'line 4, column "heat"'),
        ({"heat": HEAT - 9}, {}, 'line 2, column "heat": this lies beyond'),
        ({"heat": None, "year": HEAT}, {}, 'rename "year" to "time"'),
        ({"time": HEAT}, {}, "drop the time"),
        ({"heat": None, "time": 1990 + HEAT}, {}, "outside the run, which goes from 0 to 50"),
        ({"value": [1, 0, 1, 1, 1]}, {"errors": "lognormal"}, 'line 3, column "value": lognormal'),
        ({"value": [1, 1, "some", 1, 1]}, {}, '^data, line 4, column "value"'),
        ({}, {"errors": "lognorm"}, 'Did you mean "lognormal"'),
        ({}, {"sigma": (2, 1)}, "LOW ≤ HIGH"),
        ({}, {"scale": "hake"}, 'no node "hake"'),
        ({}, {"samples": 8}, "at least 100"),
        ({}, {"set": {SLOPE: 0.1}}, "nothing to calibrate"),
        ({}, {"forcing": {"events": [{"time": 1, "node": NAME, "set": 1}]}}, "has events"),
        ({}, {"output": "posterior.csv"}, "netCDF"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_remedy(columns, options, words):
    data = {name: column for name, column in (STEADY | columns).items() if column is not None}
    with pytest.raises(osiris.InputError, match=words):
        osiris.calibrate(SHELF, data=data, **{"sigma": (0, 1)} | options)


def test_a_spreadsheets_table_with_dates_and_gaps_is_read(tmp_path):
    path = tmp_path / "survey.csv"
    path.write_text(
        "Node;Time;Value;Notes\nCOD;2001-01-01;1,5;x\ncod ;2002-07-02;NA;\ncod;2003-01-01;2,25;\n", "utf-16"
    )
    with pytest.warns(osiris.OsirisWarning, match="no value"):
        data = read_observations(path, ["cod"], [])
    assert (data.nodes, data.value.tolist(), data.at["time"].tolist()) == (["cod"], [1.5, 2.25], [2001, 2003])
    assert data.unobserved["time"] == pytest.approx([2002.5], abs=0.002)


def test_the_command_prints_json_and_overwrites_nothing(cli, tmp_path):
    (tmp_path / "shelf.json").write_text(json.dumps(SHELF))
    pd.DataFrame(STEADY).to_csv(tmp_path / "data.csv", index=False)
    arguments = ["calibrate", "shelf.json", "--data", "data.csv", "--sigma", 0, 0.5, "--samples", 100, "-o", "p.nc"]
    assert list(json.loads(cli(*arguments, "--json").stdout)["parameters"]) == [SLOPE, "sigma"]
    with pytest.raises(osiris.InputError, match="this file exists"):
        osiris.calibrate(SHELF, data=STEADY, sigma=1, output=tmp_path / "p.nc")


@pytest.mark.parametrize("row", [3, 7, 14])
def test_antarctic_fits_with_two_modes_or_long_tails_give_the_papers_means(row):
    study = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "antarctic_algae.py"))
    scenario, (mean, sd) = list(study["COVER"].items())[row // 3]
    data = {"node": "algae", "light": study["LIGHT"], "value": mean, "sd": sd, "n": 16}
    with warnings.catch_warnings():
        warnings.simplefilter("error", osiris.OsirisWarning)
        ecosystem = study["ecosystem"](study["MODELS"][row % 3], scenario)
        result = osiris.calibrate(ecosystem, data=data, sigma=(0, 100), samples=1000 if row == 7 else 400)
    assert max(item["sds_apart"] for item in study["compare"](result, study["TABLE_3"][row])) < 1
