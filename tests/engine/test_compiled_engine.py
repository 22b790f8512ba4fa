import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import osiris
from osiris.engine.dynamics import Dynamics
from osiris.engine.fast.compiled import EXPLICIT, STIFF, Compiled
from osiris.engine.fast.tableaus import METHODS
from osiris.equations.system import System
from osiris.equations.timeline import quiet_timeline
from osiris.readers.models import load_experiment


def random_web(seed, size=6):
    rng = np.random.default_rng(seed)
    rules = ["osiris", "pairwise", "multiplicative", "dominance"]
    nodes = {
        f"n{i}": {
            "type": "logistic",
            "r": 10 ** rng.uniform(-1, 2.5),
            "r_max": rng.uniform(0.5, 5),
            "switching": rng.uniform(),
            "responses": {
                "heat": {"type": "gaussian", "optimum": rng.normal(), "width": rng.uniform(2, 6)},
                "acid": {"type": "sigmoid", "midpoint": rng.uniform(1, 3), "width": -1},
            },
            "synergy": {"rule": rules[i % 4], "chi": rng.uniform(0, 0.6)},
        }
        for i in range(size)
    }
    links = [
        {"type": "predation", "prey": f"n{i}", "predator": f"n{j}", "gain": rng.uniform(), "loss": rng.uniform(0, 0.3)}
        for j in range(size)
        for i in range(max(0, j - 2), j + 1)
    ]
    ecosystem = {
        "stressors": {"heat": {"baseline": 0, "sd": 1}, "acid": {"baseline": 0}},
        "nodes": nodes,
        "links": links,
    }
    heat = {"mean": {"type": "ramp", "change": 2}, "noise": {"sd": 0.5, "interval": 2}}
    return ecosystem, {"end": 6, "stressors": {"heat": heat, "acid": {"mean": {"type": "ramp", "change": 1}}}}


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_the_engines_agree_on_random_webs(seed):
    fast = osiris.run(*random_web(seed), engine="fast", every=0.25)
    reference = osiris.run(*random_web(seed), engine="scipy", every=0.25, rtol=1e-9)
    assert fast.to_dict()["fallback"] == 0
    np.testing.assert_allclose(fast.state, reference.state, atol=5e-5)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_exact_jacobian_matches_finite_differences(seed):
    experiment = load_experiment(*random_web(seed))
    system, held = System(experiment), quiet_timeline(experiment).held[0, 0]
    n = np.random.default_rng(seed).uniform(0.5, 1.5, system.size)
    columns = [(system.rate(1.0, n + h, held) - system.rate(1.0, n - h, held)) / 2e-6 for h in 1e-6 * np.eye(len(n))]
    np.testing.assert_allclose(Dynamics(experiment).jacobian(n, time=1.0), np.transpose(columns), atol=1e-5)


FUNCTIONS = {
    "exp(x)": (np.exp, np.exp),
    "log(x)": (np.log, lambda x: 1 / x),
    "x^1.7": (lambda x: x**1.7, lambda x: 1.7 * x**0.7),
    "1.7^x": (lambda x: 1.7**x, lambda x: np.log(1.7) * 1.7**x),
    "x^-3": (lambda x: x**-3, lambda x: -3 * x**-4),
    "sqrt(x)": (np.sqrt, lambda x: 0.5 / np.sqrt(x)),
    "sin(x)": (np.sin, np.cos),
    "cos(x)": (np.cos, lambda x: -np.sin(x)),
    "tan(x)": (np.tan, lambda x: np.cos(x) ** -2),
    "tanh(x)": (np.tanh, lambda x: np.cosh(x) ** -2),
    "abs(x)": (np.abs, np.sign),
    "max(1, log(x))": (lambda x: np.maximum(1, np.log(x)), lambda x: (x > np.e) / x),
}


@pytest.mark.parametrize("text", FUNCTIONS)
def test_compiled_functions_and_their_derivatives_match_numpy(text):
    def experiment(rate, **fields):
        node = {"type": "formula", "rate": rate, "initial": 0, "living": False, "parameters": {"x": 1}}
        return load_experiment({"nodes": {"a": node}, **fields}, {"end": 1})

    function, derivative = FUNCTIONS[text]
    x = np.r_[np.linspace(-700, 700, 1001), np.logspace(-300, 2, 1001), 1 + np.logspace(-15, -1, 30), 800, -800]
    one_step = experiment(text, time_step=1)
    compiled = Compiled(one_step, ["nodes.a.parameters.x"])
    found, _ = compiled.integrate("fixed-steps", x[np.newaxis], quiet_timeline(one_step), np.array([1.0]), 1e-6)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found[:, 0, 0], function(x), rtol=1e-12 if "^" in text else 2e-15, atol=1e-305)
    x = np.array([[0.3, 1.2, 4.0]])
    slopes = Dynamics(experiment(text), ["nodes.a.parameters.x"]).jacobian(np.zeros((1, 3)), x)[:, 0, 1]
    np.testing.assert_allclose(slopes, derivative(x[0]), rtol=1e-12)


@pytest.mark.parametrize("name", [EXPLICIT, STIFF])
def test_each_tableau_has_order_five_and_dense_output_of_order_four(name):
    method = METHODS[name]

    def errors(h):
        # y' = cos(t)·y², whose solution through y(0.3) = 1 is known.
        k = np.zeros(len(method.c))
        for i in range(len(k)):
            f = np.cos(0.3 + method.c[i] * h) * (1 + method.a[i] @ k) ** 2
            extra = method.coupling[i] @ np.r_[-h * np.sin(0.3), k / h]
            k[i] = (f + extra) / (1 / (method.gamma * h) - 2 * np.cos(0.3)) if method.gamma else h * f
        found = 1 + np.array([method.weights[0] @ k, 0.4 ** np.arange(1, 5) @ method.weights[3:] @ k])
        return np.abs(found - 1 / (1 + np.sin(0.3) - np.sin(0.3 + h * np.array([1, 0.4]))))

    step, within = np.log2(errors(0.02) / errors(0.01)) - 1
    assert step > 4.6
    assert within > 3.6


def test_the_method_is_chosen_by_stiffness_for_each_model_and_member():
    def solvers(r, **options):
        forcing = {"events": [{"every": 1, "node": "a", "multiply": 0.999}]}
        return osiris.run({"nodes": {"a": {"type": "logistic", "r": r}}}, forcing, engine="fast", **options).solver

    assert solvers(0.5).tolist() == [1]
    assert solvers(30_000).tolist() == [2]
    assert set(solvers({"lognormal": [0.5, 5]}, members=100)) == {1, 2}


@pytest.mark.parametrize("method", [EXPLICIT, STIFF])
def test_a_member_does_not_depend_on_its_neighbours_or_on_the_saved_times(method):
    experiment = load_experiment(*random_web(1))
    compiled, timeline = Compiled(experiment, ["nodes.n0.r"]), quiet_timeline(experiment)
    r, times = np.logspace(-1, 2, 21)[np.newaxis], np.arange(0, 6.1, 0.5)
    together, _ = compiled.integrate(method, r, timeline, times, 1e-6)
    for member in (0, 9, 20):
        alone, _ = compiled.integrate(method, r[:, [member]], timeline, times[::4], 1e-6)
        np.testing.assert_array_equal(alone[0], together[member, ::4])


def test_a_member_that_the_fast_engine_cannot_finish_goes_to_solve_ivp():
    # The fast engine raises a negative number only to a power that is a constant.
    node = {"type": "formula", "rate": "(-2)^p", "parameters": {"p": {"samples": [2, 3]}}, "living": False}
    with pytest.warns(osiris.OsirisWarning, match="could not finish 4 member"):
        run = osiris.run({"nodes": {"a": node}}, members=4, years=1)
    assert run.state[:, -1, 0] == pytest.approx(1 + (-2) ** run.parameters[:, 0])
    assert run.solver.tolist() == [3] * 4


def test_a_member_that_blows_up_is_flagged_and_counted_aloud(engine):
    node = {"type": "formula", "rate": "a*n^2", "parameters": {"a": {"uniform": [0, 2]}}}
    with pytest.warns(osiris.OsirisWarning, match="2 of 4 members could not be integrated. In member"):
        run = osiris.run({"nodes": {"x": node}}, members=4, years=1, engine=engine)
    a = run.parameters[:, 0]
    np.testing.assert_array_equal(run.status, a > 1)
    np.testing.assert_allclose(run.state[:, -1, 0], np.where(a > 1, np.nan, 1 / (1 - a)), rtol=1e-3)


@pytest.mark.parametrize("method", ["RK45", "RK23", "DOP853", "Radau", "BDF"])
def test_solve_ivp_takes_any_method_by_name(method):
    run = osiris.run({"nodes": {"a": {"type": "abiotic", "r": 1, "initial": 0}}}, years=2, method=method)
    assert run.state[0, -1, 0] == pytest.approx(1 - np.exp(-2), rel=1e-4)
