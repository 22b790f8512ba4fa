"""Itô noise against the closed forms of stochastic calculus, on both engines."""

import numpy as np
import pytest
from scipy.stats import norm

import osiris
from osiris.ensemble.streams import normals

ENGINES = ["fast", "scipy"]


def node(rate, noise, initial=1.0, living=False):
    return {"type": "formula", "rate": rate, "noise": noise, "initial": initial, "living": living}


def paths(rate, noise, *, step, end=1, members=2000, initial=1.0, living=False, **options):
    """(member, time). A node's increments depend only on its name, the seed and the step."""
    ecosystem = {"nodes": {"x": node(rate, noise, initial, living)}}
    run = osiris.run(ecosystem, {"end": end, "noise_step": step}, members=members, **options)
    assert not run.status.any()
    return run.state[..., 0]


def wiener(**options):
    return paths("0", "1", initial=0, **options)


def order(steps, errors):
    return np.polyfit(np.log(steps), np.log(np.abs(errors)), 1)[0]


@pytest.mark.parametrize(("engine", "members", "end", "step"), [("fast", 2000, 30, 0.02), ("scipy", 3, 90, 0.5)])
def test_an_ornstein_uhlenbeck_node_has_its_stationary_mean_variance_and_autocorrelation(engine, members, end, step):
    theta, sigma = 0.8, 0.5
    x = paths("0.8 * (3 - n)", "0.5", initial=3, step=step, end=end, members=members, engine=engine)[:, 10:] - 3
    variance, rho, count = sigma**2 / (2 * theta), np.exp(-theta), x.size
    # Bartlett's standard errors for a first-order autoregression.
    assert abs(x.mean()) < 3.5 * np.sqrt(variance * (1 + rho) / (1 - rho) / count)
    assert abs(np.mean(x**2) / variance - 1) < 3.5 * np.sqrt(2 * (1 + rho**2) / (1 - rho**2) / count)
    assert abs(np.sum(x[:, 1:] * x[:, :-1]) / np.sum(x[:, :-1] ** 2) - rho) < 3.5 * np.sqrt((1 - rho**2) / count)


def test_a_step_as_long_as_two_recovery_times_gives_the_variance_that_the_manual_warns_of():
    x = paths("-20 * n", "1", initial=0, step=0.1, end=20, members=1000)[:, 1:]
    assert np.mean(x**2) * 40 == pytest.approx(2 / np.sinh(2), rel=3.5 * np.sqrt(2 / x.size))


def test_increments_are_independent_normals_between_steps_members_and_nodes():
    ecosystem = {"nodes": {"x": node("0", "1", 0), "y": node("0", "1", 0)}}
    run = osiris.run(ecosystem, {"end": 50, "noise_step": 0.25}, members=200, every=0.25)
    z = np.diff(run.state, axis=1) / 0.5
    error = 4 / np.sqrt(z[..., 0].size)
    assert abs(np.mean(z**2) - 1) < error
    assert abs(np.mean(z**4) - 3) < 7 * error
    for a, b in [(z[..., 0], z[..., 1]), (z[1:], z[:-1]), (z[:, 1:], z[:, :-1]), (z[:, 64:], z[:, :-64])]:
        assert abs(np.mean(a * b)) < error


def test_a_members_draws_far_apart_are_independent_so_that_their_sum_is_normal():
    """Draws come in runs of 64, each from another part of the generator's cycle."""
    z = normals(0, np.arange(1000), "nodes.x.noise", 32 * 64).reshape(1000, 32, 64).sum(axis=1) / np.sqrt(32)
    assert abs(np.mean(z**2) - 1) < 4 * np.sqrt(2 / z.size)
    assert abs(np.mean(z**4) - 3) < 4 * np.sqrt(96 / z.size)


@pytest.mark.parametrize(("engine", "members"), [("fast", 500), ("scipy", 3)])
def test_multiplicative_noise_follows_ito_and_not_stratonovich(engine, members):
    options = {"step": 0.025, "members": members, "engine": engine}
    drift = np.log(paths("0.3 * n", "n", living=True, **options)[:, -1]) - wiener(**options)[:, -1]
    # Itô's solution is exp((μ − σ²/2)·t + σW), and Stratonovich's exp(μt + σW).
    assert drift.mean() == pytest.approx(0.3 - 0.5, abs=0.02 + 0.35 / np.sqrt(members))


def test_the_strong_order_is_a_half_for_multiplicative_noise():
    steps, errors = [1 / 4, 1 / 16, 1 / 128], []
    for step in steps:
        options = {"step": step, "members": 1000}
        exact = np.exp(0.3 - 0.125 + 0.5 * wiener(**options)[:, -1])
        errors.append(np.abs(paths("0.3 * n", "0.5 * n", **options)[:, -1] / exact - 1).mean())
    assert order(steps, errors) == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("engine", ENGINES)
def test_additive_noise_has_strong_order_one_and_weak_order_two(engine):
    """The end is a linear function of the increments, so regression gives each one's weight exactly."""
    steps, strong, weak = [1 / 2, 1 / 4, 1 / 8], [], []
    for step in steps:
        options = {"step": step, "members": 8, "engine": engine, "every": step, "rtol": 1e-10}
        end = paths("-n", "1", initial=0, **options)[:, -1]
        weights = np.linalg.lstsq(np.diff(wiener(**options)), end)[0]
        # The exact solution weights the increment at s by exp(s − 1); Itô's isometry gives the rest.
        s = (np.arange(4096) + 0.5) / 4096
        strong.append(np.sqrt(np.mean((weights[(s / step).astype(int)] - np.exp(s - 1)) ** 2)))
        weak.append(step * np.sum(weights**2) - (1 - np.exp(-2)) / 2)
    assert order(steps, strong) == pytest.approx(1, abs=0.03)
    assert order(steps, weak) == pytest.approx(2, abs=0.03)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_living_node_follows_its_wiener_path_until_that_meets_zero_and_then_stays_extinct(engine):
    options = {"step": 0.05, "every": 0.05, "members": 8}
    free = 0.1 + wiener(**options)
    dead = np.logical_or.accumulate(free <= 0, axis=1)
    assert (free[dead] > 0).any(), "some path must come back above zero, or absorption is not tried"
    x = paths("0", "1", initial=0.1, living=True, engine=engine, **options)
    assert x == pytest.approx(np.where(dead, 0, free), abs=1e-12)


def test_extinction_is_as_likely_as_the_reflection_principle_says():
    step, members = 0.02, 4000
    x = paths("0", "1", initial=0.7, living=True, step=step, members=members)
    # A barrier that is tried only at each step acts as one 0.5826·σ·√step further off (Siegmund).
    expected = 2 * norm.cdf(-(0.7 + 0.5826 * np.sqrt(step)))
    assert np.mean(x[:, -1] == 0) == pytest.approx(expected, abs=3.5 * 0.5 / np.sqrt(members))


def test_demographic_noise_kills_off_as_many_as_fellers_diffusion():
    x = paths("0", "sqrt(n)", living=True, step=0.002, end=2, members=3000)
    assert np.mean(x[:, -1] == 0) == pytest.approx(np.exp(-1), abs=0.03)


@pytest.mark.parametrize("engine", ENGINES)
def test_inflow_brings_back_a_node_that_noise_took_to_zero(engine):
    x = paths("0.5 - n", "2", living=True, step=0.1, end=5, every=0.05, members=3, engine=engine)
    assert x.min() == 0
    assert (x[:, 1:][x[:, :-1] == 0] > 0).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_noise_is_sized_by_the_time_stressors_and_other_nodes_before_any_increment(engine):
    forcing = {
        "end": 2,
        "noise_step": 2,
        "noise_scale": 3,
        "stressors": {"wind": {"mean": {"type": "ramp", "change": 4}}},
    }

    def end(noise_x, noise_y):
        ecosystem = {
            "stressors": {"wind": {"baseline": 1}},
            "nodes": {"x": node("0", noise_x, 5), "y": node("0", noise_y, 7)},
        }
        return osiris.run(ecosystem, forcing, engine=engine).state[0, -1] - [5, 7]

    assert end("y * wind", "x * (t + 1)") == pytest.approx(end("1", "1") * [7 * 3, 5 * 2])


def test_the_noise_scale_multiplies_the_increments_and_zero_removes_them():
    def end(scale):
        return osiris.run({"nodes": {"x": node("0", "1", 0)}}, {"end": 1, "noise_scale": scale}).state[0, -1, 0]

    assert end(0) == 0 != end(1)
    assert end(2.5) == pytest.approx(2.5 * end(1))


def test_a_noisy_member_does_not_depend_on_workers_saved_times_or_the_runs_length():
    options = {"step": 0.01, "members": 40, "living": True, "rtol": 1e-9}
    plain = paths("n * (1 - n)", "0.3 * n", end=2, workers=1, **options)
    assert np.array_equal(plain, paths("n * (1 - n)", "0.3 * n", end=2, workers=3, **options))
    assert paths("n * (1 - n)", "0.3 * n", end=3, every=0.25, **options)[:, :9:4] == pytest.approx(plain, rel=1e-7)


@pytest.mark.parametrize(("name", "years"), [("allee-collapse", 1), ("lake-fishery", 2), ("food-chain", 5)])
def test_both_engines_follow_the_same_noisy_path(name, years):
    fast, scipy = (osiris.run(name, name, years=years, engine=engine, rtol=1e-9).state for engine in ENGINES)
    assert fast == pytest.approx(scipy, rel=1e-6)
    assert fast != pytest.approx(osiris.run(name, name, years=years, noise=0).state, rel=1e-4)
