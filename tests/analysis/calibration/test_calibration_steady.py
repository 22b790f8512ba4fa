import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.special import lambertw

import osiris
from osiris.analysis.calibration.steady_states import steady_states
from osiris.ensemble.members import Ensemble
from osiris.ensemble.pool import Pool
from osiris.ensemble.settings import Settings
from osiris.readers.models import load_experiment


def settle(ecosystem, **values):
    experiment = load_experiment(ecosystem)
    paths = [next(path for path in experiment.numbers if path.endswith(f".{name}")) for name in values]
    return steady_states(Ensemble(Settings(), Pool(1)), experiment, paths)(
        np.array(np.broadcast_arrays(*values.values()), dtype=float)
    )


def formula(rate, initial, **parameters):
    return {"type": "formula", "rate": rate, "initial": initial, "parameters": parameters}


def algae(model, **fields):
    node = {"type": "energy_sigmoid", "model": model, "energy": "light", "r": 1, "compensation": 1, "initial": 0.1}
    return {"stressors": {"light": {"baseline": 1}}, "nodes": {"algae": node | fields}}


def test_a_node_a_hair_from_its_threshold_is_followed_until_it_has_really_settled():
    excess = np.array([-1e-12, -1e-9, -1e-4, 1e-4, 1e-9, 1e-12])
    assert settle(algae("step"), compensation=1 - excess)[:, 0] == pytest.approx([0, 0, 0, 1, 1, 1], abs=1e-9)


def test_geometric_algae_settle_where_lamberts_function_says_even_within_rounding_of_full_cover():
    ratio = np.concatenate([np.geomspace(1.001, 1000, 500), np.linspace(30, 40, 3000)])
    capacity = np.random.default_rng(0).uniform(1, 100, len(ratio))
    cover = settle(algae("geometric"), compensation=1 / ratio, capacity=capacity)[:, 0] / capacity
    assert cover == pytest.approx(1 + lambertw(-ratio * np.exp(-ratio)).real / ratio, rel=2e-5)


@pytest.fixture(scope="module")
def fished():
    experiment = load_experiment({"nodes": {"x": formula("r*n*(1 - n) - r*share*n", 0.5, r=1, share=0.5)}})
    return steady_states(
        Ensemble(Settings(), Pool(1)), experiment, ["nodes.x.parameters.r", "nodes.x.parameters.share"]
    )


@given(st.floats(-9, 5), st.floats(0, 0.999) | st.floats(1.001, 3))
def test_a_fished_stock_settles_at_one_minus_f_over_r_however_slow_or_fast_it_is(fished, power, share):
    assert fished(np.array([[10**power], [share]]))[0, 0] == pytest.approx(max(1 - share, 0), abs=1e-7)


def test_an_allee_stock_settles_on_the_side_of_the_threshold_where_it_starts():
    ecosystem = {"nodes": {"cod": {"type": "allee", "r": 1, "threshold": 0.25}}}
    # A quarter is exact in binary, so that no rounding pushes the last stock off its threshold.
    found = settle(ecosystem, initial=[0.1, 0.249999, 0.250001, 2, 0.25])[:, 0]
    assert found[:4] == pytest.approx([0, 0, 1, 1])
    assert np.isnan(found[4]), "the threshold itself is at rest, but unstable"


def test_algae_that_start_at_full_cover_in_the_dark_are_not_taken_for_settled():
    found = settle(algae("step", initial=1), compensation=[0.5, 2])[:, 0]
    assert found[0] == 1
    assert np.isnan(found[1])


def test_predator_and_prey_settle_below_the_hopf_point_and_not_above_it():
    # Rosenzweig and MacArthur: the prey rests at 1, and the cycle is born at K = 3.
    nodes = {
        "prey": formula("n*(1 - n/K) - n*predator/(1 + n)", 1.01, K=2),
        "predator": formula("n*prey/(1 + prey) - 0.5*n", 1.3),
    }
    capacity = np.array([2, 2.9, 3.01, 3.5])
    found = settle({"nodes": nodes}, K=capacity)
    assert found[:2] == pytest.approx(np.array([[1, 2 * (1 - 1 / k)] for k in capacity[:2]]), rel=1e-6)
    assert np.isnan(found[2:]).all()


def test_a_closed_system_settles_with_its_total_kept():
    nodes = {"a": formula("b - 3*n", 2), "b": formula("3*a - n", 1)}
    assert settle({"nodes": nodes}, initial=[2, 7]) == pytest.approx(np.array([[0.75, 2.25], [2, 6]]), rel=1e-6)


def test_what_grows_without_end_never_settles():
    assert np.isnan(settle({"nodes": {"x": formula("a", 1, a=1)}}, a=[1e-9, 1.0])).all()


def test_a_yearly_map_settles_on_its_fixed_point_and_not_in_a_two_year_cycle():
    ricker = {"every": 1, "formulas": {"x": "n*exp(r*(1 - n/5))"}, "parameters": {"r": 1}}
    found = settle({"nodes": {"x": formula("0", 1)}, "events": [ricker]}, r=[0.01, 1.5, 2.2])[:, 0]
    assert found[:2] == pytest.approx([5, 5], rel=1e-6)
    assert np.isnan(found[2])


def test_a_model_that_depends_on_time_has_no_steady_state():
    with pytest.raises(osiris.InputError, match="depends on the time t"):
        settle({"nodes": {"x": formula("a*sin(t) - n", 1, a=1)}}, a=[1.0])
