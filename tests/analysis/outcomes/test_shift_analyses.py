"""Shifts, thresholds and components, on models whose members' fates are known in closed form."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import expit, logit
from scipy.stats import binomtest

import osiris
from osiris.analysis.outcomes.regression import fit

RATE, START = "nodes.kelp.parameters.rate", "nodes.kelp.initial"


def decay(**nodes):
    """Kelp is initial·exp(−rate·t)."""
    kelp = {"type": "formula", "rate": "-rate*n", "parameters": {"rate": {"uniform": [0, 0.2]}}, "baseline": 2}
    return {"name": "decay", "nodes": {"kelp": kelp} | nodes}


def ensemble(ecosystem=None, output=None, members=400, **options):
    return osiris.run(ecosystem or decay(), None, output, members=members, years=10, every=0.1, workers=1, **options)


def drawn(run, path):
    return run.parameters[..., run.parameter_paths.index(path)]


@pytest.fixture(scope="module")
def plain():
    return ensemble()


@pytest.fixture(scope="module")
def blurred():
    """The start varies too, so the rate alone no longer settles a member's fate."""
    return ensemble(set={START: {"uniform": [0.6, 1.6]}})


@pytest.fixture(scope="module")
def swept():
    changes = {RATE: [0, 0.03, 0.06, 0.09, 0.12], START: [{"uniform": [0.6, 1.6]}]}
    return osiris.sweep(decay(), set=changes, members=200, years=10, workers=1)


def test_the_share_that_shifts_and_its_time_are_those_of_exponential_decay(plain):
    result = osiris.shifts(plain, node="kelp", below=0.5)
    [row], years = result["scenarios"], np.log(2) / drawn(plain, RATE)
    years = years[years < 10]
    assert row["probability"] == pytest.approx(1 - np.log(2) / 2, abs=1 / 400)
    assert (row["shifted"], row["returned"], row["started"]) == (len(years), 0, 0)
    assert_allclose([row["low"], row["high"]], binomtest(len(years), 400).proportion_ci(method="wilson"))
    found = [row[f"years_{name}"] for name in ("mean", "q05", "q50", "q95")]
    assert_allclose(found, [years.mean(), *np.quantile(years, [0.05, 0.5, 0.95])], rtol=1e-4)
    assert row["share"] == [(years < time).sum() / 400 for time in result["time"]]


def test_a_window_judges_by_the_mean_and_units_by_the_baseline(plain):
    rate = drawn(plain, RATE)
    mean = (np.exp(-4 * rate) - np.exp(-10 * rate)) / (6 * rate)
    [row] = osiris.shifts(plain, node="kelp", below=0.25, window=(4, 10), units="relative")["scenarios"]
    assert row["shifted"] == (mean < 0.5).sum()
    assert row["returned"] == (np.exp(-10 * rate) < 0.5).sum() - row["shifted"] > 0


def test_members_that_start_in_the_other_state_are_counted_apart(blurred):
    with pytest.warns(osiris.OsirisWarning, match="160 of 400 members start with kelp below 1"):
        [row] = osiris.shifts(blurred, node="kelp", below=1)["scenarios"]
    start = drawn(blurred, START)
    assert (row["started"], row["members"]) == (160, 240)
    assert row["shifted"] == ((start > 1) & (start * np.exp(-10 * drawn(blurred, RATE)) < 1)).sum()


def test_a_member_that_comes_back_has_not_shifted():
    restocking = {"end": 10, "events": [{"time": 9, "node": "kelp", "set": 1}]}
    run = osiris.run(decay(), restocking, members=5, engine="scipy", set={RATE: {"uniform": [0.2, 0.3]}})
    [row] = osiris.shifts(run, node="kelp", below=0.5)["scenarios"]
    assert (row["shifted"], row["returned"], row["years_mean"]) == (0, 5, None)


def test_failed_members_are_counted_aloud_and_take_no_part():
    # The root has no value in the quarter of the members whose number is negative.
    other = {"type": "formula", "rate": "sqrt(a)", "parameters": {"a": {"uniform": [-1, 3]}}}
    with pytest.warns(osiris.OsirisWarning):
        run = ensemble(decay(other=other), members=12, engine="scipy")
    with pytest.warns(osiris.OsirisWarning, match="3 of 12 members"):
        shifts = osiris.shifts(run, node="kelp", below=0.5)
        fits = osiris.thresholds(run, node="kelp", below=0.5, against=RATE)["fits"]
        components = osiris.components(run)
    assert shifts["failed"] == 3
    assert [rows[0]["members"] for rows in (shifts["scenarios"], fits, components["scenarios"])] == [9] * 3


def test_each_scenario_of_a_sweep_has_its_own_probability(swept):
    rows = osiris.shifts(swept, node="kelp", below=0.5)["scenarios"]
    expected = np.clip(0.5 * np.exp(10 * np.array([0, 0.03, 0.06, 0.09, 0.12])) - 0.6, 0, 1)
    assert_allclose([row["probability"] for row in rows], expected, atol=1 / 200)


def most_likely(x, y):
    """The intercept and slope, by a general optimiser."""
    z = (x - x.mean()) / x.std()

    def loss(b):
        return np.sum(np.logaddexp(0, b[0] + b[1] * z) - y * (b[0] + b[1] * z))

    height, slope = minimize(loss, [0, 0], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12}).x
    return height - slope * x.mean() / x.std(), slope / x.std()


def test_a_threshold_is_that_of_the_most_likely_logistic_curve(blurred):
    rate, end = drawn(blurred, RATE), blurred.state[:, -1, 0]
    [found] = osiris.thresholds(blurred, node="kelp", below=0.5, against=RATE, at=0.05)["fits"]
    intercept, slope = most_likely(rate, end < 0.5)
    assert_allclose([found["intercept"], found["slope"]], [intercept, slope], rtol=1e-5)
    assert found["low"] < found["threshold"] == pytest.approx((logit(0.05) - intercept) / slope, rel=1e-5)

    def deviance(p):
        return -np.log(np.where(end < 0.5, p, 1 - p)).sum()

    explained = 1 - deviance(expit(intercept + slope * rate)) / deviance((end < 0.5).mean())
    assert found["explained"] == pytest.approx(explained)


def test_scenarios_are_pooled_along_the_axis_of_a_sweep(swept):
    [found] = osiris.thresholds(swept, node="kelp", below=0.5, against=RATE)["fits"]
    x = np.repeat([0, 0.03, 0.06, 0.09, 0.12], 200)
    intercept, slope = most_likely(x, swept.state[:, :, -1, 0].ravel() < 0.5)
    assert (found["members"], found["threshold"]) == (200, pytest.approx(-intercept / slope, rel=1e-5))


def test_outcomes_that_do_not_overlap_give_the_gap_between_them(plain):
    [found] = osiris.thresholds(plain, node="kelp", below=0.5, against=RATE)["fits"]
    assert found["low"] < np.log(2) / 10 < found["high"] < found["low"] + 2 * 0.2 / 400
    assert found["slope"] is None and "do not overlap" in found["note"]


def test_a_logistic_cover_is_recovered_from_every_saved_time():
    # The cover is 1/(1 + exp(4 − clock)) in every member, however fast its clock.
    clock = {"type": "formula", "rate": "pace", "initial": 0}
    cover = {"type": "formula", "rate": "pace*n*(1 - n)", "initial": float(expit(-4))}
    pace = {"type": "formula", "rate": "0", "initial": {"uniform": [0.5, 1]}}
    nodes = {"cover": cover, "pace": pace, "clock": clock}
    run = ensemble({"nodes": nodes}, members=4, engine="scipy", rtol=1e-9)
    [found] = osiris.thresholds(run, node="cover", share=True, against="clock", at=0.75)["fits"]
    assert_allclose([found["threshold"], found["slope"], found["explained"]], [4 + np.log(3), 1, 1], rtol=1e-5)


def fitted(x, y, level=0.5):
    x, y = (np.reshape(values, (len(values), -1)).astype(float) for values in (x, y))
    return fit(lambda: [(slice(None), x, y)], len(x), level)


def test_the_interval_covers_the_true_threshold_nineteen_times_in_twenty():
    random, covered = np.random.default_rng(1), 0
    for _ in range(400):
        x = random.uniform(0, 10, 300)
        found = fitted(x, random.random(300) < expit(x - 6), 0.1)
        covered += found["low"] < 6 + logit(0.1) < found["high"]
    assert covered / 400 == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / 400))


def test_repeating_each_members_outcome_does_not_narrow_the_interval():
    random = np.random.default_rng(2)
    x = random.normal(size=(100, 1))
    y = random.random((100, 1)) < expit(2 * x)
    once, often = fitted(x, y), fitted(np.tile(x, 50), np.tile(y, 50))
    assert_allclose([often["low"], often["high"]], [once["low"], once["high"]], rtol=1e-5)


@settings(max_examples=25)
@given(st.floats(-8, 8), st.floats(-1e4, 1e4), st.sampled_from([-1, 1]))
def test_a_threshold_follows_its_predictor_through_a_change_of_units(power, origin, sign):
    random, scale = np.random.default_rng(3), sign * 10**power
    x = random.normal(size=80)
    y = random.random(80) < expit(3 * x - 1)
    before, after = fitted(x, y), fitted(scale * (x + origin), y)
    assert after["threshold"] / scale - origin == pytest.approx(before["threshold"], abs=1e-5)


@pytest.mark.parametrize(
    ("x", "y", "note"),
    [
        ([1, 2, 3, 4], [1, 1, 1, 1], "the same outcome"),
        ([2, 2, 2, 2], [0, 1, 0, 1], "the same in every member"),
        ([1, 2, 3, 4, 5, 6], [0, 1, 0, 1, 0, 1], "cannot be told from 0"),
        ([1, 2], [np.nan, np.nan], "no member is left"),
    ],
)
def test_no_threshold_is_given_where_none_can_be_told(x, y, note):
    found = fitted(x, y)
    assert found["threshold"] is None and note in found["note"]


def test_components_are_those_of_the_correlation_matrix_over_all_scenarios(tmp_path):
    nodes = {
        "urchin": {"type": "formula", "rate": "a - kelp", "parameters": {"a": {"uniform": [1, 1.3]}}},
        "snail": {"type": "formula", "rate": "0", "initial": {"lognormal": [1e6, 0.3]}},
        "rock": {"type": "formula", "rate": "0"},
    }
    run = osiris.sweep(decay(**nodes), set={START: [0.5, 1]}, members=15, years=10, engine="scipy")
    result = osiris.components(run, count=2, scores=tmp_path / "scores.csv")
    table = run.state[:, :, -1, :3].reshape(30, 3)
    scaled = (table - table.mean(axis=0)) / table.std(axis=0, ddof=1)
    _, sizes, axes = np.linalg.svd(scaled)
    loadings = np.array([row["loadings"] for row in result["nodes"].values()])
    assert_allclose(result["explained"], sizes[:2] ** 2 / (sizes**2).sum())
    assert_allclose(np.abs(axes[:2] @ loadings[:3]), np.eye(2), atol=1e-9)
    assert_allclose(loadings[3], 0)
    assert_allclose(pd.read_csv(tmp_path / "scores.csv")[["PC1", "PC2"]], scaled @ loadings[:3], atol=1e-5)


def test_components_take_each_taxon_once_beside_the_other_nodes():
    community = osiris.load_ecosystem("seed-bank").to_dict()
    taxa = [f"{name}.coast" for name in community["nodes"]]
    community["nodes"] |= decay()["nodes"]
    run = osiris.run(community, members=3, years=0.01, engine="scipy")
    assert list(osiris.components(run)["nodes"]) == [*taxa, "kelp"]


@pytest.mark.parametrize(
    ("analysis", "options", "words"),
    [
        ("shifts", {"node": "kelp"}, "one of --below and --above"),
        ("shifts", {"node": "kelp", "below": 1, "above": 2}, "one of --below and --above"),
        ("shifts", {"node": "kelp", "below": np.nan}, "finite number"),
        ("shifts", {"node": "klep", "below": 1}, 'Did you mean "kelp"'),
        ("shifts", {"node": "kelp", "above": 0.5}, "Every member starts with kelp above 0.5"),
        ("shifts", {"node": "kelp", "below": 0.5, "window": (5, 11)}, "from 0 to 10"),
        ("shifts", {"node": "kelp", "below": 0.5, "window": (5.02, 10)}, "The nearest time is 5"),
        ("shifts", {"node": "kelp", "below": 0.5, "output": "table.xls"}, "must end in .csv"),
        ("thresholds", {"node": "kelp", "against": RATE}, "one of --below, --above and --share"),
        ("thresholds", {"node": "kelp", "against": RATE, "below": 0.5, "at": 5}, "between 0 and 1"),
        ("thresholds", {"node": "kelp", "against": START, "below": 0.5}, "no node or varied number"),
        ("components", {"count": 0}, "1 or more"),
        ("components", {"scores": "a.csv", "output": "a.csv"}, "cannot be one file"),
        ("yields", {"node": "kelp"}, 'Nothing fishes "kelp"'),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(plain, analysis, options, words):
    with pytest.raises(osiris.InputError, match=words):
        getattr(osiris, analysis)(plain, **options)


def test_every_analysis_writes_a_table_a_figure_and_a_page_in_which_names_stay_text(tmp_path):
    name = r"<b>$\frac$"
    nodes = {name: decay()["nodes"]["kelp"] | {"initial": {"uniform": [0.6, 1.6]}}, "kelp": decay()["nodes"]["kelp"]}
    run = ensemble({"nodes": nodes}, members=12, engine="scipy")
    questions = {
        "shifts": ({"node": name, "below": 0.5}, "probability"),
        "thresholds": ({"node": "kelp", "below": 0.5, "against": name}, "threshold"),
        "components": ({}, "PC2"),
    }
    for analysis, (options, column) in questions.items():
        table, plot, page = (tmp_path / f"{analysis}.{suffix}" for suffix in ("csv", "svg", "html"))
        getattr(osiris, analysis)(run, output=table, plot=plot, report=page, **options)
        assert column in pd.read_csv(table)
        assert r"&lt;b&gt;$\frac$" in plot.read_text(encoding="utf-8")
        assert "<b>$" not in page.read_text(encoding="utf-8")
        with pytest.raises(osiris.InputError, match="--force"):
            getattr(osiris, analysis)(run, output=table, **options)


def test_the_command_line_gives_what_python_does(cli, tmp_path):
    with ensemble(output=tmp_path / "run.h5", members=40) as run:
        expected = osiris.shifts(run, node="kelp", below=0.5, window=(8, 10))
    done = cli("shifts", tmp_path / "run.h5", "--node", "kelp", "--below", 0.5, "--window", 8, 10, "--json")
    assert json.loads(done.stdout) == expected
    assert "do not overlap" in cli("thresholds", "run.h5", "--node", "kelp", "--below", 0.5, "--against", RATE).stdout
    assert "PC1 (100%)" in cli("components", "run.h5").stdout
