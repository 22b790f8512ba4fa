"""Both engines against closed forms, and against SciPy on equations that are written out here afresh."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import osiris

DORMAND_PRINCE, RODAS, SOLVE_IVP = 1, 2, 3


def simulate(nodes, engine, *, links=(), stressors=None, forcing=None, rtol=1e-9):
    """The times, and the states (time, node), of ten years."""
    ecosystem = {"stressors": stressors or {}, "nodes": nodes, "links": list(links)}
    run = osiris.run(ecosystem, {"end": 10, "stressors": forcing or {}}, engine=engine, rtol=rtol, every=0.125)
    # A member that fell back to solve_ivp would say nothing of the fast engine.
    assert (run.solver[0] == SOLVE_IVP) == (engine == "scipy")
    return run.time, run.state[0]


def linear(slope):
    return {"type": "linear", "slope": slope}


def influence(source, target, effect, strength=1):
    return {"type": "influence", "source": source, "target": target, "effect": effect, "strength": strength}


def logistic_curve(t, r, k, initial):
    return k / (1 + (k / initial - 1) * np.exp(-r * t))


@pytest.mark.parametrize("initial", [0.01, 3])
def test_a_logistic_node_follows_the_logistic_curve(engine, initial):
    t, n = simulate({"cod": {"type": "logistic", "r": 0.9, "initial": initial}}, engine)
    assert_allclose(n[:, 0], logistic_curve(t, 0.9, 1, initial), rtol=1e-7)


def test_a_fished_logistic_stock_falls_logistically_to_one_minus_f_over_r(engine):
    r, f = 0.9, 0.3
    t, n = simulate(
        {"cod": {"type": "logistic", "r": r}},
        engine,
        links=[influence("fishing", "cod", linear(-1))],
        stressors={"fishing": {"baseline": 0}},
        forcing={"fishing": {"mean": f}},
    )
    assert_allclose(n[:, 0], logistic_curve(t, r - f, 1 - f / r, 1), rtol=1e-7)


def abiotic_under(signal, r, engine):
    """dn/dt = r (k - n), where k is 1 plus a tenth of the signal."""
    nodes = {"silt": {"type": "abiotic", "r": r, "responses": {"flow": linear(0.1)}}}
    t, n = simulate(nodes, engine, stressors={"flow": {"baseline": 0}}, forcing={"flow": {"mean": signal}})
    return t, n[:, 0]


@pytest.mark.parametrize("r", [0.7, 20_000])
def test_an_abiotic_node_lags_a_ramp_by_one_over_r(engine, r):
    def lagged(years):
        years = np.maximum(years, 0)
        return years + np.expm1(-r * years) / r

    t, n = abiotic_under({"type": "ramp", "change": 5, "from": 1.3, "to": 6.3}, r, engine)
    assert_allclose(n, 1 + 0.1 * (lagged(t - 1.3) - lagged(t - 6.3)), rtol=1e-7)


@pytest.mark.parametrize("r", [0.7, 20_000])
def test_an_abiotic_node_damps_and_delays_a_season(engine, r):
    t, n = abiotic_under({"type": "seasonal", "amplitude": 4, "peak": 0.3}, r, engine)
    cycle = (0.4 * r / (r + 2j * np.pi) * np.exp(2j * np.pi * (t - 0.3))).real
    assert_allclose(n, 1 + cycle - cycle[0] * np.exp(-r * t), rtol=1e-7)


def test_a_stiff_linear_system_follows_its_matrix_exponential(engine):
    matrix = np.array([[-20_000, 9_000, 500], [30, -100, 20], [0.1, 0.3, -0.5]])
    initial = [3, 0.2, 1]
    nodes = {
        name: {"type": "formula", "rate": f"({a})*x + ({b})*y + ({c})*z", "initial": start, "living": False}
        for name, (a, b, c), start in zip("xyz", matrix, initial, strict=True)
    }
    t, n = simulate(nodes, engine)
    assert_allclose(n, [expm(matrix * time) @ initial for time in t], rtol=1e-6)


def test_lotka_volterra_cycles_keep_their_invariant(engine):
    nodes = {"hare": {"type": "logistic", "r": 0, "initial": 2.5}, "lynx": {"type": "logistic", "r": 0}}
    link = {"type": "predation", "prey": "hare", "predator": "lynx", "gain": 2, "loss": 3}
    _, n = simulate(nodes, engine, links=[link])
    assert n[:, 0].min() < 0.3
    invariant = (n - np.log(n)) @ [2, 3]
    assert_allclose(invariant, invariant[0], rtol=1e-7)


TIMES = np.arange(21) / 2
PACES = {"slow": 2, "stiff": 20_000}


def shelf(pace):
    """Algae grow at the rate `pace`, and detritus turns over at twice that."""
    herring = {"heat": {"type": "gaussian", "optimum": 11, "width": 5}, "ph": linear(0.4) | {"weight": 0.8}}
    ecosystem = {
        "stressors": {"heat": {"baseline": 12}, "ph": {"baseline": 8.1}, "fishing": {"baseline": 0}},
        "synergy": {"chi": 0.3},
        "nodes": {
            "algae": {
                "type": "logistic",
                "r": pace,
                "responses": {"heat": linear(-0.05), "ph": linear(0.6)},
                "synergy": {"rule": "pairwise", "chi": 0.5},
            },
            "herring": {"type": "logistic", "r": 0.8, "responses": herring},
            "cod": {"type": "allee", "r": 0.1, "threshold": 0.2, "switching": 0.5, "initial": 1.3},
            "detritus": {"type": "abiotic", "r": 2 * pace},
        },
        "links": [
            {"type": "predation", "prey": "algae", "predator": "herring", "gain": 0.9, "loss": 0.2 * pace},
            {"type": "predation", "prey": "herring", "predator": "cod", "gain": 0.3, "loss": 0.2},
            {"type": "predation", "prey": "detritus", "predator": "cod", "gain": 0.1, "loss": 0.05},
            influence("algae", "detritus", {"type": "saturating", "half": 0.5}, strength=pace),
            influence("fishing", "cod", linear(-1)),
        ],
    }
    forcing = {
        "end": 10,
        "stressors": {
            "heat": {"mean": {"type": "ramp", "change": 2}},
            "ph": {"mean": {"type": "seasonal", "amplitude": 0.2, "period": 3}},
            "fishing": {"mean": 0.05},
        },
        "events": [{"time": 4, "node": "herring", "multiply": 0.5}],
    }
    return ecosystem, forcing


def shelf_rates(t, state, pace):
    algae, herring, cod, detritus = state
    warming, ph_change = 0.2 * t, 0.2 * np.cos(2 * np.pi * t / 3)

    heat, acid = 1 - 0.05 * warming, 1 + 0.6 * ph_change
    k_algae = heat + acid - 1 - 0.5 * (1 - heat) * (1 - acid)
    heat, acid = np.exp((1 - (1 + warming) ** 2) / 50), 1 + 0.4 * ph_change
    k_herring = heat + 0.8 * (acid - 1) + 0.3 * np.log(heat * acid)

    mean_prey = (0.3 * herring + 0.1 * detritus) / 0.4
    on_herring, on_detritus = 1 + 0.5 * (np.array([herring, detritus]) / mean_prey - 1)
    cod_gain = 0.3 * (on_herring * herring - 1) + 0.1 * (on_detritus * detritus - 1)
    litter = pace * (algae / (0.5 + algae) - 1 / 1.5)
    return [
        algae * (pace * (1 - algae / k_algae) - 0.2 * pace * (herring - 1)),
        herring * (0.8 * (1 - herring / k_herring) + 0.9 * (algae - 1) - 0.2 * (on_herring * cod - 1)),
        cod * (0.1 * (1 - cod) * (cod / 0.2 - 1) + cod_gain - 0.05),
        2 * pace * (1 - detritus) + detritus * (litter - 0.05 * (on_detritus * cod - 1)),
    ]


def solved(rates, initial, times, *arguments, method="DOP853"):
    solution = solve_ivp(rates, times[[0, -1]], initial, method, times, args=arguments, rtol=1e-12, atol=1e-14)
    assert solution.success
    return solution.y.T


@cache
def shelf_by_scipy(kind):
    method = "LSODA" if kind == "stiff" else "DOP853"
    before = solved(shelf_rates, [1, 1, 1.3, 1], TIMES[TIMES <= 4], PACES[kind], method=method)
    after = solved(shelf_rates, before[-1] * [1, 0.5, 1, 1], TIMES[TIMES >= 4], PACES[kind], method=method)
    return np.vstack([before[:-1], after])


def shelf_error(kind, engine, **options):
    """The largest relative error, and the method that made it."""
    run = osiris.run(*shelf(PACES[kind]), engine=engine, every=0.5, **options)
    return np.abs(run.state[0] / shelf_by_scipy(kind) - 1).max(), run.solver[0]


@pytest.mark.parametrize("kind", PACES)
def test_a_stressed_web_is_right_to_a_few_times_the_default_tolerance(engine, kind):
    assert shelf_error(kind, engine)[0] < 2e-5


@pytest.mark.parametrize(("kind", "fast_method"), [("slow", DORMAND_PRINCE), ("stiff", RODAS)])
def test_the_error_of_each_method_falls_with_the_tolerance(engine, kind, fast_method):
    tolerances = np.array([1e-5, 1e-7, 1e-9])
    errors, methods = np.transpose([shelf_error(kind, engine, rtol=rtol) for rtol in tolerances])
    assert set(methods) == {fast_method if engine == "fast" else SOLVE_IVP}
    assert (errors < 30 * tolerances).all(), errors
    assert (errors[1:] < errors[:-1] / 10).all(), errors


def web_rates(t, n, r, slope, switching, gain, loss):
    """Logistic nodes under a ramp. `gain` and `loss` are (predator, prey)."""
    total = gain.sum(axis=1)
    mean_prey = np.divide(gain @ n, total, out=np.ones_like(n), where=total > 0)
    effort = 1 + switching[:, None] * (n / mean_prey[:, None] - 1)
    eating = (gain * (effort * n - 1)).sum(axis=1)
    eaten = (loss * (effort * n[:, None] - 1)).sum(axis=0)
    return n * (r * (1 - n / (1 + slope * t / 10)) + eating - eaten)


@settings(max_examples=6)
@given(seed=st.integers(0, 10**6), size=st.integers(2, 5))
def test_random_webs_agree_with_scipy(engine, seed, size):
    random = np.random.default_rng(seed)
    r = 10 ** random.uniform(-0.5, 2, size)
    slope, switching, initial = random.uniform([-0.4, 0, 0.5], [0.4, 1, 1.5], (size, 3)).T
    # Each node but the first eats the one before it, and perhaps lower ones and itself.
    eats = np.tril(random.random((size, size)) < 0.5) | np.eye(size, k=-1, dtype=bool)
    # Links are weaker than self-limitation, so that no node nears extinction, which these equations leave out.
    gain = eats * random.uniform(0.05, 0.6, (size, size)) * r[:, None] / size
    loss = eats * random.uniform(0.05, 0.6, (size, size)) * r / size
    nodes = {
        f"n{i}": {"type": "logistic", "r": r[i], "initial": initial[i], "switching": switching[i]}
        | {"responses": {"heat": linear(slope[i])}}
        for i in range(size)
    }
    links = [
        {"type": "predation", "predator": f"n{i}", "prey": f"n{j}", "gain": gain[i, j], "loss": loss[i, j]}
        for i, j in np.argwhere(eats)
    ]
    warming = {"heat": {"mean": {"type": "ramp", "change": 1}}}
    t, n = simulate(nodes, engine, links=links, stressors={"heat": {"baseline": 0}}, forcing=warming)
    assert_allclose(n, solved(web_rates, initial, t, r, slope, switching, gain, loss, method="LSODA"), rtol=1e-7)
