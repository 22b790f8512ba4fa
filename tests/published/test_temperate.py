"""The behaviour that sections 4.2 and 4.3 of the OSIRIS paper ask of a food web."""

import numpy as np
import pytest

import osiris


def course(years, every=1, events=(), stressors=None):
    """Each node's states, by name."""
    forcing = {"end": years, "events": list(events), "stressors": stressors or {}}
    run = osiris.run("temperate", forcing, every=every, engine="scipy")
    return dict(zip(run.nodes, np.asarray(run.state)[0].T, strict=True))


def states(nodes, index):
    return np.array([values[index] for values in nodes.values()])


def removal(*nodes):
    return [{"time": 0, "node": node, "set": 0} for node in nodes]


def test_the_baseline_stays_at_one_under_background_forcing():
    run = osiris.run("temperate", "background", engine="scipy")
    assert len(run.nodes) == 17
    np.testing.assert_allclose(run.state, 1, atol=1e-9)


def test_a_node_at_zero_stays_there_while_its_prey_thrive():
    nodes = course(30, events=removal("large fish"))
    assert (nodes["large fish"] == 0).all()
    assert nodes["small fish"][-1] > 1


def test_a_consumer_without_prey_dies_out():
    links = osiris.load_ecosystem("temperate").links
    prey = {link.prey for link in links if link.type == "predation" and link.predator == "seabirds"}
    living = prey - {"detritus"}
    seabirds = course(150, events=removal(*living))["seabirds"]
    assert (np.diff(seabirds) <= 0).all()
    assert seabirds[-1] == 0


def test_without_toothed_whales_the_web_settles_in_a_new_state():
    nodes = course(600, every=100, events=removal("toothed whales"))
    np.testing.assert_allclose(states(nodes, -1), states(nodes, -2), atol=1e-4)
    assert nodes["squid"][-1] > 1.01
    assert np.count_nonzero(states(nodes, -1)) == 16


def test_heavy_fishing_holds_a_new_state_until_it_stops():
    effort = {"type": "points", "points": [[0, 3], [500, 1]], "interpolation": "step"}
    nodes = course(1000, every=100, stressors={"fishing": {"mean": effort}})
    np.testing.assert_allclose(states(nodes, 5), states(nodes, 4), atol=1e-3)
    assert nodes["large fish"][5] < 0.9
    np.testing.assert_allclose(states(nodes, -1), 1, atol=1e-3)


def test_recovery_is_slower_under_stress():
    def deficit_left_after_two_years(stressors):
        blow = [{"time": 300, "node": "large fish", "multiply": 0.9}]
        struck, spared = (course(302, 2, events, stressors)["large fish"] for events in (blow, []))
        return (1 - struck[-1] / spared[-1]) / 0.1

    stress = {"temperature": {"mean": 14.9}, "ph": {"mean": 7.9}, "pollution": {"mean": 1.3}}
    assert 0 < deficit_left_after_two_years({}) < deficit_left_after_two_years(stress) < 1


HALVING = [{"time": 0, "node": "large zooplankton", "multiply": 0.5}]


def test_halving_large_zooplankton_at_first_frees_its_food_and_starves_its_predators():
    nodes = course(0.01, every=0.002, events=HALVING)
    assert (nodes["phytoplankton"][1:] > 1).all()
    assert (nodes["small fish"][1:] < 1).all()
    assert (nodes["jellyfish"][1:] < 1).all()


def test_the_web_recovers_from_the_halving_within_ten_years():
    assert states(course(10, events=HALVING), -1) == pytest.approx(1, abs=0.01)
