"""Warnings about a node that cannot leave its ceiling, and one whose decline_max lets it outgrow its own limit."""

import pytest

import osiris

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")


def kelp_notes(light, engine="fast", members=1, **fields):
    kelp = {"type": "energy_sigmoid", "model": "step", "energy": "light", "r": 2, "compensation": 5, "initial": 0.5}
    ecosystem = {"stressors": {"light": {"baseline": 10}}, "nodes": {"kelp": kelp | fields}}
    return osiris.run(ecosystem, {"stressors": {"light": {"mean": light}}}, engine=engine, members=members).notes


def dark_from(year):
    return {"type": "points", "interpolation": "step", "points": [[0, 10], [year, 0]]}


def test_kelp_that_stays_full_in_the_dark_is_named_with_the_year(engine):
    (note,) = kelp_notes(dark_from(25), engine)
    assert note.startswith('Stuck at capacity: "kelp" stays at its capacity from year 25,')
    assert "geometric" in note


def test_each_member_is_measured_against_its_own_capacity():
    (note,) = kelp_notes(dark_from(25), members=8, capacity={"uniform": [0.6, 2]})
    assert "in member 0" in note


@pytest.mark.parametrize(
    ("light", "fields"),
    [
        (dark_from(10), {}),
        (dark_from(25), {"model": "geometric"}),
        (11, {}),
        ({"type": "seasonal", "amplitude": 10}, {}),
    ],
)
def test_kelp_that_falls_in_time_or_has_light_enough_over_the_year_raises_nothing(light, fields):
    assert not kelp_notes(light, **fields)


@pytest.mark.parametrize(("decline_max", "warned"), [(0.3, True), (0.5, False)])
def test_a_stock_outgrows_its_limit_if_the_end_of_fishing_gives_it_more_than_its_decline_max(decline_max, warned):
    ecosystem = {
        "stressors": {"fishing": {"baseline": 1}},
        "nodes": {"dogfish": {"type": "logistic", "r": 0.2, "decline_max": decline_max}},
        "links": [
            {"type": "influence", "source": "fishing", "target": "dogfish", "effect": {"type": "linear", "slope": -0.4}}
        ],
    }
    run = osiris.run(ecosystem, {"end": 30, "stressors": {"fishing": {"mean": 0}}})
    # Unhindered, it settles at 1 + 0.4/r.
    assert (run.state[0, -1, 0] > 3.01) == warned
    assert ['"dogfish" outgrows its own limit by year' in note for note in run.notes] == [True] * warned
