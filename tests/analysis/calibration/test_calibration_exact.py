"""The sampler and the likelihood against closed forms and brute-force quadrature."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, special, stats

import osiris
from osiris.analysis.calibration import sigma as over_sigma
from osiris.analysis.calibration.sampler import CHAINS, sample

TIMES = np.arange(1.0, 13)


def line(**priors):
    """x = initial + slope·t"""
    node = {"type": "formula", "living": False, "rate": "slope", "initial": priors["initial"], "baseline": 1}
    return {"nodes": {"x": node | {"parameters": {"slope": priors["slope"]}}}}


def growth(rate):
    return {"nodes": {"x": {"type": "formula", "rate": "r*n", "parameters": {"r": rate}}}}


def assert_matches(found, mean, sd):
    assert found["mean"] == pytest.approx(mean, abs=0.1 * sd)
    assert found["sd"] == pytest.approx(sd, rel=0.08)


def moments(weights, grid):
    mean = np.sum(weights * grid) / weights.sum()
    return mean, np.sqrt(np.sum(weights * (grid - mean) ** 2) / weights.sum())


def test_a_straight_line_has_the_conjugate_posterior_evidence_and_bands():
    design, prior_mean, prior = np.column_stack([TIMES**0, TIMES]), np.array([1, 0]), np.diag([4.0, 1])
    y = np.random.default_rng(1).normal(2 + 0.3 * TIMES, 0.5)
    covariance = np.linalg.inv(np.linalg.inv(prior) + design.T @ design / 0.25)
    mean = covariance @ (np.linalg.solve(prior, prior_mean) + design.T @ y / 0.25)
    evidence = stats.multivariate_normal(design @ prior_mean, design @ prior @ design.T + 0.25 * np.eye(12)).logpdf(y)

    ecosystem = line(initial={"normal": [1, 2]}, slope={"normal": [0, 1]})
    result = osiris.calibrate(ecosystem, data={"node": "x", "time": TIMES, "value": y}, sigma=0.5, samples=4000)
    for index, path in enumerate(["nodes.x.initial", "nodes.x.parameters.slope"]):
        assert_matches(result["parameters"][path], mean[index], covariance[index, index] ** 0.5)
    assert result["log_evidence"] == pytest.approx(evidence, abs=0.15)
    assert result["converged"]

    band, last = result["bands"]["nodes"]["x"], design[-1]
    for prefix, variance in (("", last @ covariance @ last), ("new_", last @ covariance @ last + 0.25)):
        for key, share in {"q025": 0.025, "q16": 0.16, "q84": 0.84, "q975": 0.975}.items():
            exact = stats.norm(last @ mean, variance**0.5).ppf(share)
            assert band[prefix + key][-1] == pytest.approx(exact, abs=0.25 * variance**0.5)


@pytest.mark.parametrize("errors", ["gaussian", "lognormal"])
def test_an_index_with_a_free_scale_and_sigma_matches_quadrature_over_all_three(errors):
    times = TIMES[:6]
    y = 40 * np.exp(0.2 * times + np.random.default_rng(2).normal(0, 0.15, 6))
    low, high = (4, 40) if errors == "gaussian" else (0.05, 0.5)
    middles = (np.arange(70) + 0.5) / 70
    r, sigma, u = np.meshgrid(0.4 * middles, low + (high - low) * middles, middles, indexing="ij")
    shape = np.exp(r[..., np.newaxis] * times)
    if errors == "gaussian":
        # The level is uniform, with a density of one over the data's root mean square.
        width, scale = 1.6, (0.2 + 1.6 * u) * np.sqrt(np.mean(y**2) / np.mean(shape**2, axis=-1))
        density = stats.norm.logpdf(y, scale[..., np.newaxis] * shape, sigma[..., np.newaxis])
    else:
        width, scale = 1.6, np.exp(np.log(y).mean() + 1.6 * (u - 0.5) - np.log(shape).mean(axis=-1))
        density = stats.lognorm.logpdf(y, sigma[..., np.newaxis], scale=scale[..., np.newaxis] * shape)
    weights = np.exp(density.sum(axis=-1))

    data = {"node": "x", "time": times, "value": y}
    options = {"sigma": (low, high), "errors": errors, "scale": "x", "samples": 4000}
    result = osiris.calibrate(growth({"uniform": [0, 0.4]}), data=data, **options)
    for name, grid in {"nodes.x.parameters.r": r, "sigma": sigma, "scale.x": scale}.items():
        assert_matches(result["parameters"][name], *moments(weights, grid))
    assert result["log_evidence"] == pytest.approx(np.log(weights.mean() * width), abs=0.1)


def test_a_summary_of_replicates_is_worth_exactly_the_replicates():
    y = np.random.default_rng(3).normal(TIMES[:3, np.newaxis], 0.7, (3, 8))
    each = {"node": "x", "time": np.repeat(TIMES[:3], 8), "value": y.ravel()}
    summary = {"node": "x", "time": TIMES[:3], "value": y.mean(axis=1), "sd": y.std(axis=1, ddof=1), "n": 8}
    ecosystem = line(initial=0, slope={"uniform": [0, 2]})
    a, b = (osiris.calibrate(ecosystem, data=data, sigma=(0, 3), samples=400) for data in (each, summary))
    assert a["log_evidence"] == pytest.approx(b["log_evidence"], abs=1e-6)
    assert a["parameters"]["sigma"] == pytest.approx(b["parameters"]["sigma"], rel=1e-3)


def test_forbidden_draws_have_no_prior_and_the_rest_sums_to_one():
    # In the dark every allowed draw predicts 0, so the posterior is the prior: uniform on a triangle.
    node = {"type": "energy_sigmoid", "model": "linear", "energy": "light", "r": 1, "initial": 0.1}
    node |= {"compensation": {"uniform": [1, 4]}, "saturation": {"uniform": [1, 4]}}
    ecosystem = {"stressors": {"light": {"baseline": 1}}, "nodes": {"algae": node}}
    result = osiris.calibrate(ecosystem, data={"node": ["algae"], "light": [0], "value": [0.3]}, sigma=1)
    assert_matches(result["parameters"]["nodes.algae.compensation"], 2, 0.5**0.5)
    assert_matches(result["parameters"]["nodes.algae.saturation"], 3, 0.5**0.5)
    assert result["log_evidence"] == pytest.approx(stats.norm.logpdf(0.3))
    assert result["converged"], "a flat likelihood is no sign of stuck particles"


def test_a_step_likelihood_has_the_evidence_of_its_one_narrow_plateau():
    node = {"type": "energy_sigmoid", "model": "step", "energy": "light", "r": 1, "initial": 0.1}
    ecosystem = {"stressors": {"light": {"baseline": 1}}, "nodes": {"a": node | {"compensation": {"uniform": [0, 5]}}}}
    result = osiris.calibrate(ecosystem, data={"node": "a", "light": [1, 1.05], "value": [0, 1]}, sigma=0.1)
    assert_matches(result["parameters"]["nodes.a.compensation"], 1.025, 0.05 / 12**0.5)
    assert result["log_evidence"] == pytest.approx(np.log(0.01) + 2 * stats.norm.logpdf(0, scale=0.1), abs=0.5)
    assert result["diagnostics"]["failed"] == 0


def run_sampler(log_likelihood, dimensions, samples=2000, seed=0):
    random = np.random.default_rng(seed)
    found = sample(log_likelihood, random.standard_normal((CHAINS, samples // CHAINS, dimensions)), random)
    return found.z.reshape(samples, dimensions), special.logsumexp(found.log_evidence) - np.log(CHAINS)


def test_two_distant_modes_keep_their_weights():
    def two_modes(z):
        return np.logaddexp(*(np.log(w) + stats.norm.logpdf(z, at, 0.05).sum(axis=1) for w, at in ((4, -1), (1, 1))))

    z, evidence = run_sampler(two_modes, 2)
    assert np.mean(z[:, 0] > 0) == pytest.approx(0.2, abs=0.04)
    assert evidence == pytest.approx(np.log(5) + 2 * stats.norm.logpdf(1, scale=np.hypot(1, 0.05)), abs=0.25)


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_peak_that_holds_most_of_the_posterior_is_found(seed):
    # Three nested normal humps, whose evidences are in the ratio 1 : 1 : 18. The wide ones lead towards the narrowest.
    shares, places, widths = np.array([0.05, 0.05, 0.9]), np.array([-0.5, -1, -1.2]), np.array([0.5, 0.15, 0.02])
    heights = np.log(shares) - 3 * stats.norm.logpdf(places, scale=np.hypot(1, widths)) - 3 * np.log(widths)

    def humps(z):
        squares = np.sum((z[..., np.newaxis] - places) ** 2, axis=1) / widths**2
        return special.logsumexp(heights - squares / 2, axis=1) - 1.5 * np.log(2 * np.pi)

    z, evidence = run_sampler(humps, 3, seed=seed)
    assert np.mean(np.abs(z + 1.2).max(axis=1) < 0.08) == pytest.approx(0.9, abs=0.04)
    assert evidence == pytest.approx(0, abs=0.7)


def test_the_evidence_is_right_in_thirty_dimensions():
    z, evidence = run_sampler(lambda z: -np.sum((z - 0.5) ** 2, axis=1) / (2 * 0.3**2), 30)
    assert evidence == pytest.approx(30 * (np.log(0.3 / 1.09**0.5) - 0.25 / (2 * 1.09)), abs=0.4)
    assert z.std(axis=0).mean() == pytest.approx(0.3 / 1.09**0.5, rel=0.02)


@given(st.integers(1, 100_000), st.floats(-4, 4), st.sampled_from([0, 0.5]))
def test_the_integral_over_sigma_is_that_of_adaptive_quadrature(count, power, low):
    best, high = 10**power, 20
    peak = np.clip(best, low, high)

    def log_likelihood(x):
        return -count * (x - np.log(peak)) - count * best**2 / 2 * (np.exp(-2 * x) - peak**-2)

    width = 1 / (count * abs(1 - (best / peak) ** 2) + count**0.5)
    ends = np.log([low or 1e-9, high])
    marks = np.unique(np.clip(np.log(peak) + width * np.array([-100, -30, -5, 0, 5, 30, 100]), *ends))
    area = integrate.quad(lambda x: np.exp(log_likelihood(x) + x), marks[0], marks[-1], points=marks[1:-1])[0]
    found = over_sigma.log_mean(log_likelihood, 1, low, high)[0]
    assert found == pytest.approx(np.log(area / (high - low)), abs=0.02)


def test_intervals_hold_truths_that_are_drawn_from_the_prior_as_often_as_they_say():
    random, ranks = np.random.default_rng(4), []
    for seed in range(100):
        rate = random.standard_normal()
        y = random.normal(np.exp(0.1 * rate * TIMES), 0.3)

        def log_likelihood(z, y=y):
            return -np.sum((y - np.exp(0.1 * z * TIMES)) ** 2, axis=1) / (2 * 0.3**2)

        ranks.append(np.mean(run_sampler(log_likelihood, 1, samples=100, seed=seed)[0] < rate))
    assert 90 <= np.sum(np.abs(np.array(ranks) - 0.5) <= 0.475) <= 99
    assert stats.kstest(ranks, "uniform").pvalue > 0.01
