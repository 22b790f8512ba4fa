"""Thresholds that are crossed briefly or held, from a state of rest, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.stats import norm

import osiris

SUMMER = {"type": "seasonal", "amplitude": 3, "peak": 0.37}
HOT = 12.95
"""Three weeks of each summer are hotter than this."""
SPELL = np.arccos((HOT - 10) / 3) / np.pi
DEGREE_YEARS = 3 * np.sin(np.pi * SPELL) / np.pi - (HOT - 10) * SPELL
NONE = {"type": "logistic", "r": 0}


def formula(rate, **fields):
    return {"type": "formula", "rate": rate, **fields}


def final(engine, nodes, *, links=(), heat=None, signal=SUMMER, years=3, **options):
    """The first node's last state."""
    ecosystem = {"stressors": {"heat": {"baseline": 10} | (heat or {})}, "nodes": nodes, "links": list(links)}
    forcing = {"start": 2030, "end": 2030 + years, "stressors": {"heat": {"mean": signal}}}
    run = osiris.run(ecosystem, forcing, engine=engine, **options)
    assert (run.solver[0] == 3) == (engine == "scipy")
    return run.state[0, -1, 0]


def influence(source, effect):
    return {"type": "influence", "source": source, "target": "coral", "effect": effect}


@pytest.mark.parametrize(
    ("loss", "yearly"),
    [
        (f"50*max(heat - {HOT}, 0)", 50 * DEGREE_YEARS),
        (f"25*(abs(heat - {HOT}) + heat - {HOT})", 50 * DEGREE_YEARS),
        (f"where(heat >= {HOT}, 4, 0)", 4 * SPELL),
        (f"4*(max(heat - {HOT}, 0) > 0)", 4 * SPELL),
        (f"4*(max(heat - {HOT}, 0)^3 > 1e-30)", 4 * SPELL),
        ("40*(t > 2031.412)*(t < 2031.421)", 40 * 0.009 / 3),
        ("900*((t - 2031.7)^2 < 1e-7)", 1800 * 1e-7**0.5 / 3),
        ("100*exp(-((t - 2031.7)/0.002)^2)", 0.2 * np.pi**0.5 / 3),
        ("30*(sin(2*pi*52*min(t - 2030, 0.25)) > 0.995)", 30 * np.arccos(0.995) / np.pi / 12),
    ],
)
def test_a_coral_at_rest_loses_what_each_short_spell_takes(engine, loss, yearly):
    assert_allclose(final(engine, {"coral": formula(f"-n*({loss})")}), np.exp(-3 * yearly), rtol=1e-4)


@pytest.mark.parametrize("method", ["RK45", "DOP853", "Radau", "BDF"])
def test_each_of_scipys_methods_meets_the_summer_and_slides(method):
    coral = formula(f"-50*n*max(heat - {HOT}, 0)")
    assert_allclose(final("scipy", {"coral": coral}, years=1, method=method), np.exp(-50 * DEGREE_YEARS), rtol=3e-5)
    assert_allclose(final("scipy", {"cod": formula("n*(1 - n) - 2*n*(n > 0.4)")}, method=method), 0.4, rtol=1e-5)


@pytest.mark.parametrize(
    "effect",
    [
        {"type": "points", "points": [[HOT, 1], [HOT + 1, -49]]},
        {"type": "formula", "expression": f"-50*max(x - {HOT}, 0)"},
    ],
)
def test_an_influence_acts_at_the_top_of_each_summer(engine, effect):
    state = final(engine, {"coral": NONE}, links=[influence("heat", effect)])
    assert_allclose(state, np.exp(-150 * DEGREE_YEARS), rtol=3e-5)


def test_a_steep_sigmoid_is_a_threshold_and_costs_no_more(engine):
    effect = {"type": "sigmoid", "midpoint": HOT, "width": -1e-5}
    assert_allclose(final(engine, {"coral": NONE}, links=[influence("heat", effect)]), np.exp(-3 * SPELL), rtol=3e-5)


def filled(k):
    """The end of dn/dt = k - n from 1, after a summer in which k has left 1 only in the hot spell."""
    return (
        1
        + quad(
            lambda t: (k(10 + 3 * np.cos(2 * np.pi * (t - 0.37))) - 1) * np.exp(t - 1),
            0.37 - SPELL / 2,
            0.37 + SPELL / 2,
        )[0]
    )


def test_a_response_acts_at_the_top_of_the_summer(engine):
    pool = {"type": "abiotic", "r": 1, "responses": {"heat": {"type": "points", "points": [[HOT, 1], [13, 0]]}}}
    assert_allclose(final(engine, {"silt": pool}, years=1), filled(lambda x: (13 - x) / (13 - HOT)), rtol=1e-5)


def test_the_tail_of_a_spread_meets_a_corner_that_the_mean_never_reaches(engine):
    """The mean of max(x - c, 0) over a normal spread is sd·(φ(z) + z·Φ(z)). The quadrature is good to 2% of it."""
    pool = {"type": "abiotic", "r": 1, "responses": {"heat": {"type": "points", "points": [[13.01, 1], [13.11, 0]]}}}

    def k(x):
        z = (x - 13.01) / 0.01
        return 1 - 0.1 * (norm.pdf(z) + z * norm.cdf(z))

    assert_allclose(1 - final(engine, {"silt": pool}, heat={"sd": 0.01}, years=1, rtol=1e-8), 1 - filled(k), rtol=0.02)


def test_a_stressor_that_is_clipped_for_most_of_the_year_acts_when_it_is_not(engine):
    signal = {"type": "sum", "terms": [SUMMER, {"type": "points", "relative": True, "points": [[0, 10 - HOT]]}]}
    link = influence("heat", {"type": "linear", "slope": -50})
    state = final(engine, {"coral": NONE}, links=[link], heat={"min": 10}, signal=signal)
    assert_allclose(state, np.exp(-150 * DEGREE_YEARS), rtol=3e-5)


def test_a_pool_that_stress_has_emptied_fills_in_the_weeks_when_it_can(engine):
    signal = {"type": "sum", "terms": [SUMMER, {"type": "points", "relative": True, "points": [[0, 9 - HOT]]}]}
    pool = {"type": "abiotic", "r": 1, "initial": 0, "responses": {"heat": {"type": "linear", "slope": 1}}}
    assert_allclose(final(engine, {"silt": pool}, signal=signal, years=1), filled(lambda x: 1 + x - HOT) - 1, rtol=1e-4)


def test_recruits_that_come_for_a_few_days_reach_an_empty_shore(engine):
    shore = formula(f"1000*(heat - {HOT})", initial=0)
    assert_allclose(final(engine, {"mussel": shore}, years=0.37), 500 * DEGREE_YEARS, rtol=3e-5)


@pytest.mark.parametrize(
    ("effect", "area"),
    [
        ({"type": "points", "points": [[1.1, 1], [1.101, 0], [1.102, 1]]}, -0.001),
        ({"type": "gaussian", "optimum": 1.1, "width": 0.0003}, 0.0003 * (2 * np.pi) ** 0.5),
        ({"type": "formula", "expression": "(x > 1.1)*(x < 1.1005)"}, 0.0005),
    ],
)
def test_a_slow_node_drives_another_through_a_narrow_window(engine, effect, area):
    nodes, link = {"coral": NONE, "silt": formula("0.01")}, influence("silt", effect) | {"strength": 3}
    assert_allclose(final(engine, nodes, links=[link], signal=10, years=30), np.exp(300 * area), rtol=3e-5)


@pytest.mark.parametrize("open_", ["n > 0.4", "n >= 0.4", "0.4 - n < 0", "(n/0.8 > 0.5)*(heat < 20)", "log(n/0.4) > 0"])
def test_a_fishery_that_closes_below_a_limit_holds_the_stock_there_and_takes_its_surplus(engine, open_):
    fishing = f"where({open_}, 2, 0)*n".replace("n", "cod")
    nodes = {"catch": formula(fishing, initial=0), "cod": formula(f"n*(1 - n) - {fishing}", initial=0.4)}
    assert_allclose(final(engine, nodes, signal=10, years=50), 50 * 0.4 * 0.6, rtol=1e-4)


def test_the_stock_follows_a_rising_limit_until_it_cannot_grow_so_fast(engine):
    # It leaves the limit 0.5 + 0.09 t where n (1 - n) = 0.09, which is at 0.9.
    cod = formula("n*(1 - n) - 2*n*(n > 0.5 + 0.09*(t - 2030))", initial=0.5)
    assert_allclose(final(engine, {"cod": cod}, years=4), 0.86, rtol=2e-5)
    assert_allclose(final(engine, {"cod": cod}, years=6), 1 / (1 + np.exp(0.4 / 0.09 - 6) / 9), rtol=2e-5)


def test_a_stock_leaves_its_limit_as_soon_as_it_stops_growing(engine):
    cod = formula("0.001*n*(2040 - t) - 2*n*(n > 0.5)", initial=0.5)
    assert_allclose(final(engine, {"cod": cod}, years=12), 0.5 * np.exp(-0.002), rtol=1e-5)


def test_two_stocks_slide_along_their_limits_at_once(engine):
    nodes = {
        "cod": formula("n*(1 - n + 0.2*sprat) - 2*n*(n > 0.4*sprat)"),
        "sprat": formula("3*n*(1 - n - 0.1*cod) - 5*n*(n > 0.7)"),
    }
    assert_allclose(final(engine, nodes, signal=10, years=20), 0.28, rtol=2e-5)


def test_a_fleet_that_grows_and_shrinks_about_a_limit_comes_to_rest():
    nodes = {"fleet": formula("where(cod > 0.6, 0.5, -0.5)*n", initial=0.3), "cod": formula("3*n*(1 - n - fleet)")}
    assert_allclose(final("fast", nodes, signal=10, years=60), 0.4, rtol=1e-4)


@pytest.mark.parametrize("undefined", ["sqrt(-n)", "0/gone", "gone/gone", "0*log(gone)"])
def test_every_comparison_with_an_undefined_value_is_false(engine, undefined):
    tests = " + ".join(f"{2**i}*({undefined} {sign} 1)" for i, sign in enumerate(["<", "<=", ">", ">="]))
    nodes = {"tally": formula(f"{tests} + where({undefined}, 16, 0)", initial=0), "gone": NONE | {"initial": 0}}
    assert_allclose(final(engine, nodes, signal=10, years=1), 16)


def test_a_node_at_its_ceiling_declines_when_the_room_that_it_has_left_says(engine):
    kelp = {"type": "energy_sigmoid", "model": "step", "energy": "heat", "r": 2, "compensation": 5, "initial": 0.5}
    dark = {"type": "points", "interpolation": "step", "points": [[2030, 10], [2040, 0]]}
    assert_allclose(final(engine, {"kelp": kelp}, signal=dark, years=20), 0.5, atol=5e-4)
