import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.integrate import quad
from scipy.stats import norm

import osiris
from osiris.equations.system import System
from osiris.equations.timeline import quiet_timeline
from osiris.readers.models import load_experiment


def capacity(responses, stressors, drivers, node=None, **ecosystem):
    nodes = {"a": {"type": "logistic", "r": 1, "responses": responses, **(node or {})}}
    experiment = load_experiment({"nodes": nodes, "stressors": stressors, **ecosystem}, {"stressors": drivers})
    system = System(experiment)
    return system.at(0.0, system.initial, quiet_timeline(experiment).held[0, 0]).k[0]


def combined(alphas, weights=(1, 1, 1), **options):
    names = "xyz"[: len(alphas)]
    responses = {name: {"type": "linear", "slope": 1, "weight": w} for name, w in zip(names, weights, strict=False)}
    drivers = {name: {"mean": alpha} for name, alpha in zip(names, alphas, strict=True)}
    return capacity(responses, {name: {"baseline": 1} for name in names}, drivers, **options)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("osiris", 1 - 0.2 * 2 - 0.1 + 0.1 * 0.5 + 0.3 * math.log(0.8 * 0.9 * 0.8 * 1.1 * 0.9 * 1.1)),
        ("pairwise", 1 - 0.2 * 2 - 0.1 + 0.1 * 0.5 - 0.3 * (0.02 - 0.02 - 0.01)),
        ("multiplicative", 0.64 * 0.9 * math.sqrt(1.1)),
        ("dominance", 0.8),
    ],
)
def test_each_rule_combines_three_responses_as_written(rule, expected):
    assert combined([0.8, 0.9, 1.1], [2, 1, 0.5], synergy={"rule": rule, "chi": 0.3}) == pytest.approx(expected)


def test_the_osiris_rule_is_the_small_step_limit_of_the_papers_update():
    alpha = np.linspace([1, 1], [0.7, 0.9], 100_001)
    k = 1 + np.diff(alpha, axis=0).sum() + 0.4 * ((alpha[1:] / alpha[:-1]).prod(axis=1) - 1).sum()
    assert combined([0.7, 0.9], synergy={"chi": 0.4}) == pytest.approx(k, abs=1e-5)


def test_k_is_zero_once_a_response_is_even_under_antagonism():
    assert combined([-1, 1], synergy={"chi": -0.5}) == 0


def test_chi_comes_from_the_nodes_pair_then_its_chi_then_the_ecosystems():
    def pair(chi):
        return [{"between": ["y", "x"], "chi": chi}]

    whole = {"rule": "pairwise", "pairs": pair(0.3), "chi": 0.4}
    cases = [({"pairs": pair(0.1), "chi": 0.2}, whole), ({"chi": 0.2}, whole), ({}, whole), ({}, whole | {"pairs": []})]
    found = [(3 - combined([2, 2], node={"synergy": own}, synergy=shared)) for own, shared in cases]
    assert found == pytest.approx([0.1, 0.2, 0.3, 0.4])


CURVES = [
    ({"type": "linear", "slope": 0.1}, lambda x: 1 + 0.1 * (x - 20)),
    (
        {"type": "polynomial", "coefficients": [0.1, 0.02, 0.001]},
        lambda x: 1 + 0.1 * (x - 20) + 0.02 * (x - 20) ** 2 + 0.001 * (x - 20) ** 3,
    ),
    (
        {"type": "gaussian", "optimum": 21, "width": 1, "floor": 0.1},
        lambda x: 0.1 + 0.9 * math.exp(-((x - 21) ** 2) / 2),
    ),
    ({"type": "gaussian", "optimum": 19, "width": 1}, lambda x: math.exp(-((x - 19) ** 2) / 2)),
    ({"type": "saturating", "half": 10}, lambda x: max(x, 0) / (10 + max(x, 0))),
    ({"type": "sigmoid", "midpoint": 21, "width": -1}, lambda x: 1 / (1 + math.exp(x - 21))),
    ({"type": "formula", "expression": "a + tanh(x - 20)", "parameters": {"a": 2}}, lambda x: 2 + math.tanh(x - 20)),
]


@given(st.sampled_from(CURVES), st.floats(18, 22), st.floats(0.2, 1), st.integers(-30, 30))
def test_the_mean_over_a_skewed_spread_matches_adaptive_quadrature(case, mean, sd, hundredths):
    (curve, function), kappa = case, hundredths / 100
    # tanh is a sigmoid of width one half.
    sd = sd / 2 if curve["type"] == "formula" else sd

    def average(f):
        return quad(lambda y: f(y) * math.exp(-y * y / 2), -10, 10, epsabs=1e-12, limit=200)[0] * norm.pdf(0)

    def w(y):
        return -math.expm1(-kappa * y) / kappa if kappa else y

    centre = average(w)
    spread = math.sqrt(average(lambda y: (w(y) - centre) ** 2))
    expected = average(lambda y: function(mean + sd * (w(y) - centre) / spread)) / function(20)
    found = capacity({"x": curve}, {"x": {"baseline": 20}}, {"x": {"mean": mean, "sd": sd, "shape": kappa}})
    assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("x", [-5, 0.5, 1, 2, 9])
def test_a_points_curve_is_straight_between_its_points_and_flat_outside(x):
    curve = {"type": "points", "points": [[0, 2], [1, 4], [3, 1]]}
    found = capacity({"x": curve}, {"x": {"baseline": 0}}, {"x": {"mean": x}})
    assert found == pytest.approx(np.interp(x, [0, 1, 3], [2, 4, 1]) / 2)


def test_a_response_that_is_zero_at_baseline_is_refused():
    node = {"type": "logistic", "r": 1, "responses": {"t": {"type": "gaussian", "optimum": 285, "width": 2}}}
    with pytest.raises(osiris.InputError, match=r"nodes\.a\.responses\.t: .* Check the units"):
        osiris.run({"stressors": {"t": {"baseline": 12}}, "nodes": {"a": node}})
