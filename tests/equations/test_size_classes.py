import warnings

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy.stats import kstest, norm
from sized_stocks import (
    LENGTH,
    STEP,
    WEIGHT,
    biomass_step,
    classes,
    fish,
    fish_step,
    output,
    pond,
    simulate,
    still,
    yearly_moves,
)

import osiris

FIRST = np.eye(5)[0]
growths = st.one_of(
    st.fixed_dictionaries(
        {
            "type": st.just("von_bertalanffy"),
            "l_infinity": st.floats(1, 200),
            "k": st.floats(0, 3),
            "cv": st.floats(0, 1),
            "sd": st.floats(0, 30),
        }
    ),
    st.fixed_dictionaries(
        {
            "type": st.just("inverse_logistic"),
            "max_increment": st.floats(0, 60),
            "l50": st.floats(0, 40),
            "l95": st.floats(41, 90),
            "max_sd": st.floats(0, 20),
        }
    ),
)


@settings(max_examples=25)
@given(growths, st.sampled_from([1, 0.5, "1/7"]), st.floats(0, 4))
def test_growth_alone_conserves_numbers_and_nobody_shrinks(growth, step, power):
    run = simulate(pond({"fish": fish(growth=growth, weight={"a": 2, "b": power})}, step=step), 3)
    numbers = classes(run) / LENGTH**power
    assert_allclose(numbers.sum(axis=1), numbers[0].sum(), rtol=1e-12)
    assert (np.diff(numbers.cumsum(axis=1), axis=0) <= 1e-12 * numbers[0].sum()).all()


def test_growth_moves_animals_as_the_normal_increment_says(engine):
    run = simulate(pond({"fish": fish()}), 5, engine)
    expected = [np.linalg.matrix_power(fish_step(), 4 * year) @ np.full(5, 20) for year in range(6)]
    assert_allclose(classes(run), expected, rtol=1e-10)
    assert_allclose((classes(run) / WEIGHT).sum(axis=1), (20 / WEIGHT).sum(), rtol=1e-12)
    assert_allclose(output(run, "fish"), classes(run).sum(axis=1), rtol=1e-12)


@pytest.mark.parametrize(
    "growth",
    [
        {"type": "inverse_logistic", "max_increment": 14, "l50": 30, "l95": 50, "max_sd": 6},
        {
            "type": "formula",
            "mean": "a/(1 + 19**(x/20 - 1.5))",
            "sd": "6/(1 + 19**(x/20 - 1.5))",
            "parameters": {"a": 14},
        },
    ],
)
def test_inverse_logistic_growth_is_halved_at_l50_and_a_twentieth_at_l95(growth):
    share = np.array([19 / 20, 1 / (1 + 19**-0.5), 1 / 2, 1 / (1 + 19**0.5), 1 / 20])
    year = biomass_step(yearly_moves(LENGTH, 14 * share, 6 * share), WEIGHT, 1)
    assert_allclose(classes(simulate(pond({"fish": fish(growth=growth)}, step=1), 1))[-1], year @ np.full(5, 20))


def test_an_unfished_stock_reaches_the_equilibrium_of_linear_algebra(engine):
    run = simulate(pond({"fish": fish(mortality=0.5, recruitment={"rate": 8})}), 80, engine, every=80)
    rest = np.linalg.solve(np.eye(5) - fish_step() * np.exp(-0.5 * STEP), STEP * 8 * FIRST)
    assert_allclose(classes(run)[-1], rest, rtol=1e-10)


def test_a_stock_starts_with_the_sizes_of_an_unfished_one():
    rest = np.linalg.solve(np.eye(5) - fish_step() * np.exp(-0.5 * STEP), FIRST)
    run = simulate(pond({"fish": fish(mortality=0.5, initial_sizes=None)}), 1)
    assert_allclose(classes(run)[0], 100 * rest / rest.sum())


def test_a_size_range_counts_a_class_by_the_share_of_its_width_inside():
    ranges = {"middle": {"min_size": 17.5, "max_size": 40}, "large": {"min_size": 45}}
    run = simulate(pond({"fish": still(ranges=ranges)}), 1)
    assert output(run, "fish.middle")[-1] == pytest.approx(20 * (0.75 + 1 + 0.5))
    assert output(run, "fish.large")[-1] == pytest.approx(20)


def test_a_slot_limit_gives_baranovs_catch_and_spares_other_sizes(engine):
    link = {"type": "harvest", "source": "effort", "target": "fish", "min_size": 15, "max_size": 35, "rate": 2}
    run = simulate(pond({"fish": still(mortality=0.2)}, [link], effort=0.3), 3, engine)
    assert_allclose(classes(run)[-1], 20 * np.exp(-3 * np.array([0.2, 0.8, 0.8, 0.2, 0.2])))

    def baranov(years):
        return 40 * 0.6 / 0.8 * (1 - np.exp(-0.8 * years))

    assert_allclose(output(run, "fish.total_catch"), baranov(run.time))
    assert output(run, "fish.catch")[-1] == pytest.approx((baranov(3) - baranov(3 - STEP)) / STEP)


def test_two_fisheries_add_their_mortalities_and_a_negative_effort_catches_nothing():
    links = [{"type": "harvest", "source": name, "target": "fish"} for name in ("boats", "divers", "nobody")]
    run = simulate(pond({"fish": still()}, links, boats=0.3, divers=0.1, nobody=-5), 2)
    assert_allclose(output(run, "fish"), 100 * np.exp(-0.4 * run.time))
    assert_allclose(output(run, "fish") + output(run, "fish.total_catch"), 100)


@pytest.mark.parametrize(
    ("response", "intake"),
    [
        ({"type": "holling_1", "attack": 0.01, "maximum": 5}, 0.2),
        ({"type": "holling_1", "attack": 0.01, "maximum": 0.15}, 0.15),
        ({"type": "holling_2", "attack": 0.01, "saturation": 0.05}, 0.1),
        ({"type": "holling_3", "attack": 0.001, "saturation": 0.01}, 0.08),
    ],
)
def test_only_predators_that_are_large_enough_eat_by_hollings_response(response, intake):
    # The limit is 25 for prey of 20 and 35 for prey of 40, so that three and then two classes of predator can eat.
    slope = 10 / np.log(2)
    limit = {"slope": slope, "offset": slope * np.log(20) - 25}
    link = {"type": "size_predation", "prey": "fish", "predator": "pike", "response": response, "size_limit": limit}
    run = simulate(pond({"fish": still(), "pike": still()}, [link | {"min_size": 15, "max_size": 45}]), STEP)
    able = 20 * np.array([0, 3, 3 - np.log2(1.5), 2, 0])
    assert_allclose(classes(run)[-1], 20 - STEP * intake * able)
    assert_allclose(classes(run, "pike")[-1], 20)


def test_predators_cannot_eat_more_than_there_is():
    response = {"type": "holling_1", "attack": 50, "maximum": 50}
    link = {"type": "size_predation", "prey": "fish", "predator": "pike", "response": response, "max_size": 25}
    assert_allclose(classes(simulate(pond({"fish": still(), "pike": still()}, [link]), 1))[-1], [0, 0, 20, 20, 20])


def test_a_grazed_stock_settles_where_growth_meets_grazing_or_else_is_lost():
    def rest(rate):
        kelp = {"type": "stock", "r": 2, "carrying_capacity": 1000, "initial": 1000}
        link = {"type": "grazing", "resource": "kelp", "grazer": "fish", "rate": rate}
        return output(simulate(pond({"kelp": kelp, "fish": still()}, [link]), 25, every=25), "kelp.cover")[-1]

    assert rest(3.2) == pytest.approx(0.8)  # 2·1000·0.8·0.2 = 3.2·100
    assert rest(6) == 0


def test_an_influence_acts_on_every_class_alike():
    link = {"type": "influence", "source": "heat", "target": "fish", "effect": {"type": "linear", "slope": -0.1}}
    run = simulate(pond({"fish": still()}, [link], heat=10), 2, forcing={"stressors": {"heat": {"mean": 13}}})
    assert_allclose(classes(run)[-1], 20 * np.exp(-0.6))


@pytest.fixture(scope="module")
def year_classes():
    """(member, year), as multiples of the rate."""
    node = still(initial=0, recruitment={"rate": 10, "sigma": 0.5, "probability": 0.4})
    run = simulate(pond({"fish": node}), 40, "fast", members=200, every=STEP)
    steps = np.diff(run.state[:, :, 0]).reshape(200, 40, 4) / (10 * STEP)
    assert_allclose(steps, np.repeat(steps[:, :, :1], 4, axis=2), atol=1e-10)
    return steps[:, :, 0]


def test_recruitment_fails_wholly_in_some_years_and_is_lognormal_with_a_mean_of_one_in_the_rest(year_classes):
    good = year_classes[year_classes > 0]
    assert len(good) / 8000 == pytest.approx(0.4, abs=3 * np.sqrt(0.24 / 8000))
    assert kstest(np.log(good), norm(-(0.5**2) / 2, 0.5).cdf).pvalue > 0.01


def test_years_and_members_recruit_independently(year_classes):
    for first, second in ((year_classes[:, 1:], year_classes[:, :-1]), (year_classes[1:], year_classes[:-1])):
        assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 3 / np.sqrt(first.size)


def test_without_noise_recruitment_is_its_mean():
    node = still(initial=0, recruitment={"rate": 10, "sigma": 0.5, "probability": 0.4})
    assert_allclose(output(simulate(pond({"fish": node}), 3, noise=0), "fish"), [0, 4, 8, 12])


def test_the_noise_option_scales_recruitments_sigma_without_a_warning():
    def deviate(noise):
        run = simulate(pond({"fish": still(initial=0, recruitment={"rate": 1, "sigma": 0.3})}), 1, noise=noise)
        return np.log(output(run, "fish")[-1]) / (0.3 * noise) + 0.3 * noise / 2

    with warnings.catch_warnings():
        warnings.simplefilter("error", osiris.OsirisWarning)
        assert deviate(2) == pytest.approx(deviate(1))


@pytest.mark.parametrize(("kelp", "recruits"), [(0, 6), (250, 7), (1000, 10), (1500, 10)])
def test_recruitment_falls_in_a_straight_line_with_the_habitats_cover(kelp, recruits):
    nodes = {
        "fish": still(initial=0, recruitment={"rate": 10, "habitat": {"node": "kelp", "without": 0.6}}),
        "kelp": {"type": "stock", "r": 0, "carrying_capacity": 1000, "initial": kelp},
    }
    assert output(simulate(pond(nodes), 1), "fish")[-1] == pytest.approx(recruits)


def test_warming_drives_recruitment_through_a_response(engine):
    node = still(initial=0, recruitment={"rate": 10}, responses={"heat": {"type": "linear", "slope": 0.25}})
    warming = {
        "stressors": {"heat": {"mean": {"type": "points", "interpolation": "step", "points": [[0, 12], [1, 14]]}}}
    }
    assert_allclose(output(simulate(pond({"fish": node}, heat=12), 2, engine, forcing=warming), "fish"), [0, 10, 25])


def test_translocation_adds_large_animals_as_an_unfished_stock_would_hold_them(engine):
    event = {"time": 1, "node": "fish", "add": 30, "min_size": 35}
    run = simulate(pond({"fish": fish(initial=0, mortality=0.5)}), 1, engine, [event])
    large = np.linalg.solve(np.eye(5) - fish_step() * np.exp(-0.5 * STEP), FIRST) * (LENGTH > 35)
    assert_allclose(classes(run)[-1], 30 * large / large.sum())
    assert_allclose(output(run, "fish"), [0, 30])


@pytest.mark.parametrize(
    ("action", "after"),
    [({"multiply": 0.5}, 10), ({"set": 3}, 3), ({"add": -5}, 15), ({"add": -50}, 0)],
)
def test_an_event_changes_only_its_own_sizes(action, after):
    run = simulate(pond({"fish": still()}), 1, events=[{"time": 1, "node": "fish", "min_size": 45} | action])
    assert_allclose(classes(run)[-1], [20, 20, 20, 20, after])


def test_events_wait_for_the_next_step_and_saved_states_are_those_of_the_last():
    events = [{"time": 0.3, "node": "fish", "add": 50}, {"time": 0.4, "node": "fish", "multiply": 2}]
    run = simulate(pond({"fish": still()}), 0.6, events=events, every=0.1)
    assert_allclose(output(run, "fish"), [100] * 5 + [300] * 2)


def test_a_node_with_one_state_takes_euler_steps(engine):
    run = simulate(pond({"grass": {"type": "logistic", "r": 3, "initial": 0.1}}, step="1/2"), 1, engine, every=0.5)
    assert_allclose(output(run, "grass"), [0.1, 0.235, 0.235 + 1.5 * 0.235 * 0.765])


GRASS = {"type": "logistic", "r": 1}


@pytest.mark.parametrize(
    ("ecosystem", "words"),
    [
        (pond({"fish": fish()}, step=None), "time_step: a size_structured node needs fixed steps"),
        (pond({"fish": fish()}, step=2), "a step of a year or less"),
        (pond({"fish": fish()}, step="1/0"), 'a fraction such as "1/26"'),
        (pond({"fish": fish(sizes={"smallest": 1, "width": 1, "count": 201})}), "nodes.fish.sizes.count"),
        (pond({"fish": fish(initial_sizes={"min_size": 55})}), "initial_sizes: no class has these sizes.* 5 to 55"),
        (pond({"fish": fish(ranges={"odd": {"min_size": 30, "max_size": 20}})}), "must be above min_size"),
        (pond({"fish": fish(ranges={"10": {}})}), 'two outputs would be called "fish.10"'),
        (pond({"fish": fish(growth={"type": "formula", "mean": "L/2"})}), "Use x for length"),
        (pond({"fish": fish(recruitment={"habitat": {"node": "kelp", "without": 0}})}), 'no node "kelp"'),
        (pond({"grass": GRASS}, [{"type": "harvest", "source": "f", "target": "grass"}], f=1), "Use an influence"),
    ],
)
def test_a_faulty_size_structure_is_refused_with_its_place(ecosystem, words):
    with pytest.raises(osiris.InputError, match=words):
        osiris.load_ecosystem(ecosystem)


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"node": "fish", "min_size": 140}, r"events\[0\]: no class has these sizes"),
        ({"node": "fish", "max_size": 5}, r"events\[0\]: no class has these sizes"),
        ({"node": "grass", "min_size": 20}, "need a size_structured node"),
    ],
)
def test_animals_cannot_be_released_into_sizes_that_do_not_exist(event, words):
    with pytest.raises(osiris.InputError, match=words):
        simulate(pond({"fish": fish(), "grass": GRASS}), 1, events=[{"time": 0, "add": 1} | event])
