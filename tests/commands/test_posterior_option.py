"""`--posterior` gives every command the samples of a calibration, each taken whole."""

from math import log

import numpy as np
import pandas as pd
import pytest
from harbour import plankton, posterior
from scipy.stats import multivariate_normal
from textbook import fished, formula
from tiny_webs import held, lone_fish

import osiris
from osiris import InputError, OsirisWarning

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")

FISH, BOTH = lone_fish({"heat": -0.01, "acid": -0.01}), held("heat", "acid")
HEAT, ACID, R = "nodes.fish.responses.heat.slope", "nodes.fish.responses.acid.slope", "nodes.fish.r"
SLOPES, RATES = np.linspace(-0.3, -0.1, 8), np.linspace(0.5, 1.2, 8)
A, B, C = (f"nodes.x.parameters.{name}" for name in "abc")


@pytest.fixture
def sampled(tmp_path):
    return lambda samples: posterior(tmp_path / "posterior.nc", samples)


def test_each_member_of_a_sweep_takes_the_same_whole_sample_in_every_scenario(sampled):
    given = sampled({HEAT: SLOPES, ACID: SLOPES / 2})
    run = osiris.sweep(FISH, BOTH, posterior=given, set={"forcing.heat.mean": [0, 1]}, members=8)
    acid_alone, together = run.state[:, :, -1, 0]
    assert np.sort(acid_alone) == pytest.approx(1 + SLOPES / 2, rel=1e-5)
    assert 1 - together == pytest.approx(3 * (1 - acid_alone), rel=1e-4)


def test_set_has_the_last_word_over_a_posterior(sampled):
    listed = osiris.parameters(FISH, posterior=sampled({HEAT: SLOPES, R: RATES}), set={R: 3})["parameters"]
    assert listed[R] == {"value": 3, "distribution": None}
    assert listed[HEAT]["value"] == pytest.approx(-0.2)
    assert sorted(listed[HEAT]["distribution"]["samples"]) == SLOPES.tolist()


def test_an_interaction_is_the_mean_over_the_joint_samples(sampled):
    """Under the multiplicative rule it is the product of the two slopes."""
    given = sampled({HEAT: SLOPES, ACID: SLOPES})
    [pair] = osiris.interactions(FISH, BOTH, posterior=given, rule="multiplicative", members=8)["pairs"]
    assert [pair["effect_a"], pair["interaction"]] == pytest.approx([SLOPES.mean(), (SLOPES**2).mean()], rel=1e-5)


def test_critical_synergy_takes_every_sample_but_those_of_chi(sampled):
    """k = 1 − 0.2 − 0.2 + χ·ln(0.8²) is a half."""
    given = sampled({HEAT: [-0.2] * 8, ACID: [-0.2] * 8, "synergy.chi": RATES})
    with pytest.warns(OsirisWarning, match="the samples of synergy.chi are not used"):
        [row] = osiris.critical_synergy(FISH, BOTH, posterior=given, members=8, steps=2)["critical"]
    assert row["chi"] == pytest.approx(-0.1 / log(0.64), abs=2e-4)


@pytest.mark.parametrize("chis", [[0], [0, 0.25]])
def test_a_sweep_that_is_given_chi_leaves_out_the_samples_of_chi(sampled, chis):
    given = sampled({HEAT: [-0.2] * 8, ACID: [-0.2] * 8, "synergy.chi": RATES})
    with pytest.warns(OsirisWarning, match="the samples of synergy.chi are not used"):
        run = osiris.sweep(FISH, BOTH, posterior=given, synergy=chis, members=8)
    assert run.state[:, 0, -1, 0] == pytest.approx(0.6 + np.multiply(chis, log(0.64)), rel=1e-5)


def test_the_samples_of_chi_override_synergy_aloud_and_set_overrides_them(sampled):
    given = sampled({HEAT: [-0.2] * 8, ACID: [-0.2] * 8, "synergy.chi": [0.25] * 8})
    with pytest.warns(OsirisWarning, match="override --synergy for synergy.chi"):
        run = osiris.run(FISH, BOTH, posterior=given, synergy=0, members=8)
    assert run.state[:, -1, 0] == pytest.approx(0.6 + 0.25 * log(0.64), rel=1e-5)
    run = osiris.run(FISH, BOTH, posterior=given, synergy=0, set={"synergy.chi": 0}, members=8)
    assert (run.state[:, -1, 0], run.notes) == (pytest.approx(0.6, rel=1e-5), [])


def test_a_halved_stock_recovers_at_the_sampled_rates(sampled):
    [row] = osiris.perturb(FISH, posterior=sampled({R: RATES}), years=2, members=8)["responses"]
    shortfalls = 1 / (1 + np.exp(-2 * RATES)) - 1
    expected = np.quantile(shortfalls, [0.05, 0.5, 0.95])
    assert [row["final_q05"], row["final"], row["final_q95"]] == pytest.approx(expected, rel=1e-4)


def test_a_fished_stock_collapses_at_each_sampled_rate(sampled):
    result = osiris.tipping(
        fished(r=1.9), vary="p", from_=0, to=2, posterior=sampled({"nodes.cod.r": RATES}), members=8
    )
    [row] = result["distribution"]
    assert sorted(row["values"]) == pytest.approx(RATES, rel=1e-6)


def test_check_and_loops_take_the_median_of_the_samples(sampled):
    given = sampled({R: RATES})
    checked = osiris.check(FISH, posterior=given)
    assert (checked["uncertain"], checked["slowest_rate"]) == (1, pytest.approx(np.median(RATES)))
    assert osiris.loops(FISH, posterior=given, draws=0)["own_response"] == [[pytest.approx(1 / np.median(RATES))]]


def test_a_mar_coefficient_holds_at_the_median_of_the_samples(sampled):
    """−αN/(1 + αN), with αN = 0.25."""
    given = sampled({"nodes.diatom.mean_abundance": np.linspace(2000, 3000, 8)})
    assert osiris.mar(plankton(1e-4), posterior=given)["mar"] == [[pytest.approx(-0.2)]]


def test_a_posterior_of_another_ecosystem_or_for_a_bare_graph_is_refused(sampled):
    given = sampled({R: RATES})
    with pytest.raises(InputError, match=r"(?s)posterior\.nc: no number has the path.*that this posterior was calib"):
        osiris.check(fished(r=1), posterior=given)
    with pytest.raises(InputError, match="--posterior changes the numbers of an ecosystem"):
        osiris.loops("tasmania-a", posterior=given)


def test_a_wrong_set_beside_a_posterior_is_blamed_on_set(sampled):
    with pytest.raises(InputError, match=r'^--set: no number has the path "nodes\.fish\.q"'):
        osiris.check(FISH, posterior=sampled({R: RATES}), set={"nodes.fish.q": 1})


def indices_of_a_sum(sampled, correlation, **options):
    """Of a + b + 2c, where the three have equal variances and only a and b are correlated."""
    raw = np.random.default_rng(0).normal(size=(400, 3))
    a, b, c = np.linalg.qr(raw - raw.mean(axis=0))[0].T
    given = sampled({A: a, B: correlation * a + (1 - correlation**2) ** 0.5 * b, C: c})
    model = {"nodes": {"x": formula("a + b + 2*c", living=False, a=0, b=0, c=0)}}
    result = osiris.sensitivity(model, posterior=given, years=1, runs=5120, **options)
    return {name: row["total"] for name, row in result["parameters"].items()}, result["notes"]


@pytest.mark.parametrize(("correlation", "warned"), [(0.28, False), (0.32, True), (-0.9, True)])
def test_sensitivity_varies_samples_one_by_one_and_warns_of_a_correlation_above_three_tenths(
    sampled, correlation, warned
):
    indices, notes = indices_of_a_sum(sampled, correlation)
    assert indices == pytest.approx({A: 1 / 6, B: 1 / 6, C: 4 / 6}, abs=0.02)
    assert [f"{A} and {B} are correlated by {correlation:.2f}" in note for note in notes] == [True] * warned


def test_samples_stay_joint_within_a_group(sampled):
    indices, notes = indices_of_a_sum(sampled, 0.9, group={"pair": [A, B]})
    assert indices == pytest.approx({"pair": 3.8 / 7.8, C: 4 / 7.8}, abs=0.04)
    assert not notes


def test_calibrating_to_one_survey_and_then_another_is_calibrating_to_both(tmp_path):
    """x = a + b·t with standard normal priors is a linear regression, whose posterior is normal."""
    prior, sigma = {"normal": [0, 1]}, 0.3
    line = {"nodes": {"x": formula("b", prior, living=False, b=prior) | {"baseline": 1}}}
    surveys = pd.DataFrame({"node": "x", "time": [2, 2.5, 3, 1], "value": [1.4, 1.9, 2.1, 0.7]})
    first, second, options = tmp_path / "first.nc", tmp_path / "second.nc", {"sigma": sigma, "samples": 4000}
    earlier = osiris.calibrate(line, data=surveys[:3], output=first, **options)
    later = osiris.calibrate(line, data=surveys[3:], posterior=first, output=second, **options)

    design = np.c_[np.ones(4), surveys.time]
    covariance = np.linalg.inv(np.eye(2) + design.T @ design / sigma**2)
    mean, sd = covariance @ design.T @ surveys.value / sigma**2, np.sqrt(np.diag(covariance))
    listed = osiris.parameters(line, posterior=second)["parameters"]
    samples = np.array([listed[path]["distribution"]["samples"] for path in ("nodes.x.initial", B)])
    assert (samples.mean(axis=1) - mean) / sd == pytest.approx([0, 0], abs=0.15)
    assert np.cov(samples) == pytest.approx(covariance, rel=0.15)
    evidence = multivariate_normal(cov=design @ design.T + sigma**2 * np.eye(4)).logpdf(surveys.value)
    assert earlier["log_evidence"] + later["log_evidence"] == pytest.approx(evidence, abs=0.2)
