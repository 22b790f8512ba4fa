"""Events that set several nodes from formulas, on both engines."""

import numpy as np
import pytest

import osiris

pytestmark = pytest.mark.parametrize("engine", ["fast", "scipy"])


def still(**initial):
    return {name: {"type": "formula", "rate": "0", "initial": value} for name, value in initial.items()}


def test_formulas_all_see_the_states_before_the_event_as_a_leslie_matrix_does(engine):
    event = {"every": 1, "formulas": {"young": "f * old", "old": "0.4 * young + 0.5 * n"}, "parameters": {"f": 2}}
    run = osiris.run({"nodes": still(young=3, old=1), "events": [event]}, {"end": 8}, engine=engine)
    leslie = np.array([[0, 2], [0.4, 0.5]])
    assert run.state[0] == pytest.approx(np.array([np.linalg.matrix_power(leslie, t) @ [3, 1] for t in range(9)]))


def test_crowding_within_the_year_and_spawning_at_its_end_give_beverton_and_holts_map(engine):
    ecosystem = {
        "nodes": {"fish": {"type": "formula", "rate": "-0.5 * n^2", "initial": 0.1}},
        "events": [{"every": 1, "formulas": {"fish": "3 * n"}}],
    }
    expected = [0.1]
    for _ in range(10):
        expected.append(3 * expected[-1] / (1 + 0.5 * expected[-1]))
    assert osiris.run(ecosystem, {"end": 10}, engine=engine, rtol=1e-9).state[0, :, 0] == pytest.approx(expected)


def test_a_recurring_event_sees_the_time_and_stressors_from_its_first_time_until_its_last(engine):
    event = {"time": 2001.5, "every": 2, "until": 2005.5, "formulas": {"x": "n + heat * (t - 2000)"}}
    forcing = {"start": 2000, "end": 2010, "stressors": {"heat": {"mean": {"type": "ramp", "change": 10}}}}
    ecosystem = {"stressors": {"heat": {"baseline": 0}}, "nodes": still(x=1)}
    run = osiris.run(ecosystem, forcing | {"events": [event]}, engine=engine)
    assert run.state[0, -1, 0] == pytest.approx(1 + 1.5**2 + 3.5**2 + 5.5**2)


def test_the_ecosystems_events_come_before_the_forcings_and_those_before_the_noise(engine):
    def end(events, forced):
        nodes = {"x": {"type": "formula", "rate": "0", "noise": "0.1"}}
        forcing = {"end": 2, "noise_step": 2, "events": forced}
        return osiris.run({"nodes": nodes, "events": events}, forcing, engine=engine).state[0, -1, 0]

    both = end([{"time": 1, "formulas": {"x": "n + 2"}}], [{"time": 1, "formulas": {"x": "n^2"}}])
    assert both == pytest.approx(9 + end([], []) - 1)


def test_an_event_can_empty_a_node_and_restock_it_but_not_make_it_negative(engine):
    events = [{"time": 1, "formulas": {"x": "n - 5"}}, {"time": 3, "formulas": {"x": "y / 2"}}]
    run = osiris.run({"nodes": still(x=1, y=4), "events": events}, {"end": 3}, engine=engine)
    assert run.state[0, :, 0].tolist() == [1, 0, 0, 2]


def test_each_member_draws_its_own_event_parameters(engine):
    event = {"every": 1, "formulas": {"x": "g * n"}, "parameters": {"g": {"uniform": [1, 2]}}}
    run = osiris.run({"nodes": still(x=1), "events": [event]}, {"end": 3}, members=5, engine=engine)
    assert run.state[:, -1, 0] == pytest.approx(run.parameters[:, 0] ** 3)


@pytest.mark.parametrize("formula", ["log(n - 2)", "1 / (n - 1)"])
def test_an_event_that_gives_no_number_fails_the_member_aloud(engine, formula):
    ecosystem = {"nodes": still(x=1), "events": [{"time": 1, "formulas": {"x": formula}}]}
    with pytest.warns(osiris.OsirisWarning, match="1 of 1 members could not be integrated"):
        assert osiris.run(ecosystem, {"end": 2}, engine=engine).status.tolist() == [1]
