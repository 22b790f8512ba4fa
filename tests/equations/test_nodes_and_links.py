import numpy as np
import pytest
from scipy.special import lambertw

import osiris


def states(engine, nodes, forcing=None, *, links=(), stressors=None, **options):
    ecosystem = {"nodes": nodes, "links": list(links), "stressors": stressors or {}}
    run = osiris.run(ecosystem, forcing, engine=engine, **{"rtol": 1e-9, **options})
    assert run.status.tolist() == [0]
    assert run.to_dict()["fallback"] == 0
    return run.time, run.state[0]


def held(**means):
    return {"stressors": {name: {"mean": mean} for name, mean in means.items()}}


def test_logistic_and_abiotic_nodes_follow_their_closed_forms(engine):
    nodes = {"a": {"type": "logistic", "r": 0.7, "initial": 0.01}, "b": {"type": "abiotic", "r": 0.3, "initial": 3}}
    t, n = states(engine, nodes, every=0.37)
    np.testing.assert_allclose(n[:, 0], 1 / (1 + 99 * np.exp(-0.7 * t)), rtol=1e-7)
    np.testing.assert_allclose(n[:, 1], 1 + 2 * np.exp(-0.3 * t), rtol=1e-7)
    assert t[-1] == 50


def test_a_fished_logistic_stock_settles_at_one_minus_f_over_r(engine):
    link = {"type": "influence", "source": "f", "target": "cod", "effect": {"type": "linear", "slope": -1}}
    nodes = {"cod": {"type": "logistic", "r": 2}}
    _, n = states(engine, nodes, held(f=0.5), links=[link], stressors={"f": {"baseline": 0}})
    assert n[-1, 0] == pytest.approx(0.75)


def test_growth_is_capped_at_r_max(engine):
    t, n = states(engine, {"a": {"type": "logistic", "r": 5, "r_max": 0.1, "initial": 0.001}})
    np.testing.assert_allclose(n[:, 0], 0.001 * np.exp(0.1 * t), rtol=1e-7)


def test_an_allee_node_recovers_above_its_threshold_and_dies_below_it_or_when_k_is(engine):
    node = {"type": "allee", "r": 1, "threshold": 0.3}
    stressed = node | {"responses": {"x": {"type": "linear", "slope": -0.8}}}
    nodes = {"above": node | {"initial": 0.31}, "below": node | {"initial": 0.29}, "stressed": stressed}
    _, n = states(engine, nodes, held(x=1), stressors={"x": {"baseline": 0}})
    assert n[-1].tolist() == [pytest.approx(1), 0, 0]


def test_an_extinct_node_stays_at_zero_until_an_event_brings_it_back(engine):
    nodes = {"a": {"type": "logistic", "r": 1, "responses": {"x": {"type": "linear", "slope": -1}}}}
    pulse = {"type": "points", "interpolation": "step", "points": [[2000, 0], [2002, 1], [2003, 0]]}
    forcing = held(x=pulse) | {"start": 2000, "events": [{"time": 2020, "node": "a", "add": 0.1}]}
    _, n = states(engine, nodes, forcing, stressors={"x": {"baseline": 0}})
    assert not n[3:20].any()
    assert n[[2, 20, 50], 0] == pytest.approx([1, 0.1, 1])


@pytest.mark.parametrize("energy", [0.5, 1.5, 2.5, 6])
@pytest.mark.parametrize("crowding", ["logistic", "richards", "gompertz"])
def test_energy_sigmoid_nodes_reach_the_steady_states_of_mills_table_1(engine, energy, crowding):
    ec, esat, k = 0.8, 3.0, 80.0
    node = {"type": "energy_sigmoid", "energy": "light", "r": 1, "compensation": ec, "saturation": esat}
    node |= {"capacity": k, "initial": 30, "crowding": crowding, "exponent": 0.6}
    nodes = {model: node | {"model": model} for model in ("step", "linear", "geometric")}
    _, n = states(engine, nodes, held(light=energy), stressors={"light": {"baseline": 1}}, years=200, rtol=1e-7)
    geometric = k / energy * (ec * lambertw(-energy * np.exp(-energy / ec) / ec).real + energy)
    expected = [k, k * min((energy - ec) / (esat - ec), 1), geometric] if energy > ec else [0, 0, 0]
    assert n[-1] == pytest.approx(expected, rel=1e-5)
    assert 0 <= n.min() <= n.max() <= k


def test_a_helped_energy_sigmoid_node_stops_at_its_capacity(engine):
    node = {"type": "energy_sigmoid", "model": "step", "energy": "e", "r": 1, "compensation": 1, "initial": 0.5}
    link = {"type": "influence", "source": "e", "target": "a", "effect": {"type": "linear", "slope": 1}}
    _, n = states(engine, {"a": node}, held(e=3), links=[link], stressors={"e": {"baseline": 2}}, rtol=1e-6)
    assert n.max() == n[-1, 0] == 1


def test_formula_nodes_see_time_each_other_and_names_in_backticks(engine):
    free = {"type": "formula", "living": False}
    nodes = {
        "x 1": free | {"rate": "y", "initial": 0},
        "y": free | {"rate": "-lambda^2 * `x 1`", "parameters": {"lambda": 2}, "initial": 2},
        "z": free | {"rate": "cos(2*pi*t)", "initial": 0},
    }
    t, n = states(engine, nodes, years=5, every=0.1)
    expected = np.c_[np.sin(2 * t), 2 * np.cos(2 * t), np.sin(2 * np.pi * t) / (2 * np.pi)]
    np.testing.assert_allclose(n, expected, atol=1e-6)


def test_a_living_formula_stops_at_zero_and_outside_recruitment_revives_it(engine):
    t, n = states(engine, {"a": {"type": "formula", "rate": "t - 3"}}, years=6, every=0.5)
    expected = np.where(t < 3, np.maximum(1 - 3 * t + t * t / 2, 0), (t - 3) ** 2 / 2)
    np.testing.assert_allclose(n[:, 0], expected, atol=2e-6)


def test_switching_turns_effort_to_abundant_prey(engine):
    still = {"type": "logistic", "r": 0}
    nodes = {"many": still | {"initial": 2}, "few": still | {"initial": 0.5}, "hunter": still | {"switching": 0.5}}
    links = [
        {"type": "predation", "prey": prey, "predator": "hunter", "gain": gain, "loss": 0}
        for prey, gain in (("many", 0.1), ("few", 0.2))
    ]
    t, n = states(engine, nodes, links=links, years=5)
    # The weighted mean of the prey is 1, so s is 1.5 and 0.75.
    np.testing.assert_allclose(n[:, 2], np.exp(t * (0.1 * (3 - 1) + 0.2 * (0.375 - 1))), rtol=1e-7)


def test_a_grazed_stock_settles_at_the_root_of_its_quadratic(engine):
    nodes = {
        "kelp": {"type": "stock", "r": 2, "carrying_capacity": 100, "recruitment": 5, "initial": 100},
        "snail": {"type": "logistic", "r": 1},
    }
    _, n = states(engine, nodes, links=[{"type": "grazing", "resource": "kelp", "grazer": "snail", "rate": 37}])
    assert n[-1] == pytest.approx([80, 0.8, 1])


def test_with_a_time_step_a_plain_node_is_its_euler_map(engine):
    ecosystem = {"time_step": "1/4", "nodes": {"a": {"type": "formula", "rate": "-2*n"}}}
    forcing = {"end": 1.1, "events": [{"time": 0.4, "node": "a", "multiply": 4}]}
    run = osiris.run(ecosystem, forcing, every=0.2, engine=engine)
    assert run.state[0, :, 0].tolist() == [1, 1, 0.5, 1, 0.5, 0.25, 0.25]
