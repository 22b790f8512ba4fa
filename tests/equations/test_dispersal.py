"""Patches, against closed forms, against the equations written out afresh, and against models of one patch."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import minimize_scalar

import osiris
from osiris.ensemble.members import Ensemble
from osiris.ensemble.pool import Pool
from osiris.ensemble.settings import Settings
from osiris.ensemble.streams import normals
from osiris.equations.signals import Signals
from osiris.equations.system import System
from osiris.equations.timeline import timeline
from osiris.readers.models import load_ecosystem, load_experiment
from osiris.schema.unfolding import unfolded

STILL = {"type": "logistic", "r": 0, "dispersal": 0.7}
HEAT = {"heat": {"baseline": 10}}
FALLS = {"heat": {"type": "linear", "slope": -0.1}}
FISHED = {"type": "influence", "source": "fishing", "target": "cod", "effect": {"type": "linear", "slope": -1}}
COD = {"type": "consumer", "biomass": 2, "pb": 0.6, "qb": 3, "imported": {"share": 1}}
STAGES = [{"node": "fry", "first_month": 0, "mortality": 1.5}, {"node": "cod", "first_month": 18, "mortality": 0.6}]


def course(web, forcing, times, engine="scipy", rtol=1e-9, **options):
    experiment = load_experiment(web, {"end": max(times)} | forcing, **options)
    ensemble = Ensemble(Settings(engine=engine, rtol=rtol), Pool(1))
    simulator = ensemble.simulator(experiment, np.array(times, dtype=float), fallback=False)
    return dict(zip(simulator.system.outputs, ensemble.run(simulator, simulator.medians)[0].T, strict=True))


def places(node, areas, starts, routes, **fields):
    patches = {
        name: {"area": area, "set": {"nodes.cod.initial": start}}
        for name, area, start in zip("abcdef", areas, starts, strict=False)
    }
    return {"nodes": {"cod": node}, "patches": patches, "routes": routes} | fields


def in_chain(web, count, dispersal=0.5):
    web = load_ecosystem(web).to_dict()
    names = [f"p{at}" for at in range(count)]
    return web | {
        "nodes": {name: node | {"dispersal": dispersal} for name, node in web["nodes"].items()},
        "patches": {name: {"area": 1 + at % 3} for at, name in enumerate(names)},
        "routes": [{"between": pair} for pair in pairwise(names)],
    }


def staged_cod(dispersal, **patches):
    nets = {"type": "catch", "source": "effort.nets", "target": "cod", "landings": 0.4}
    fry = COD | {"biomass": 0.2, "pb": 1.5, "qb": 8}
    return {
        "stressors": {"effort.nets": {"baseline": 1}},
        "nodes": {"cod": COD | {"dispersal": dispersal}, "fry": fry | {"dispersal": dispersal}},
        "links": [nets],
        "life_stages": {"cod": {"growth": 0.4, "stages": STAGES}},
    } | ({"patches": patches, "routes": [{"between": list(patches)}]} if patches else {})


def test_two_patches_approach_their_mean_at_twice_the_rate_whatever_their_areas(engine):
    """The difference falls at D·rate·H·(1/A + 1/A′), which is 2·D·rate."""
    times = np.linspace(0, 3, 7)
    found = course(places(STILL, [1, 3], [2, 0.4], [{"between": ["a", "b"], "rate": 1.5}]), {}, times, engine)
    gap = 1.6 * np.exp(-2 * 0.7 * 1.5 * times)
    assert_allclose([found["cod@a"], found["cod@b"]], [0.8 + 0.75 * gap, 0.8 - 0.25 * gap], atol=1e-8)
    assert_allclose(found["cod"], 0.8, atol=1e-13)


def test_a_current_drains_its_source_to_nothing_and_loses_none_of_it(engine):
    times = np.array([0, 1, 5, 60])
    found = course(places(STILL, [1, 4], [1, 0], [{"from": "a", "to": "b"}]), {}, times, engine, rtol=1e-6)
    assert_allclose(found["cod@a"], np.exp(-0.7 * times), atol=1e-5)
    assert found["cod@a"][-1] == 0
    assert_allclose(found["cod@a"] + 4 * found["cod@b"], 1, atol=1e-12)


@st.composite
def seas(draw):
    count = draw(st.integers(2, 5))
    areas, starts = (draw(st.lists(st.floats(*ends), min_size=count, max_size=count)) for ends in [(0.1, 30), (0, 3)])
    pairs = [(a, b, mixes) for a in range(count) for b in range(count) for mixes in (False, True) if a < b]
    pairs += [(b, a, False) for a, b, mixes in pairs if mixes]
    ways = draw(st.dictionaries(st.sampled_from(pairs), st.floats(0.01, 20), min_size=1, max_size=6))
    return np.array(areas), np.array([1 + starts[0], *starts[1:]]), ways


def _routes(ways):
    def ends(a, b, mixes):
        return {"between": ["abcdef"[a], "abcdef"[b]]} if mixes else {"from": "abcdef"[a], "to": "abcdef"[b]}

    return [ends(*way) | {"rate": rate} for way, rate in ways.items()]


def _matrix(areas, ways):
    moved = np.zeros((len(areas), len(areas)))
    for (a, b, mixes), rate in ways.items():
        for here, there in [(a, b), (b, a)][: 1 + mixes]:
            amount = 0.7 * rate * (2 / (1 / areas[a] + 1 / areas[b]) if mixes else areas[a])
            moved[[here, there], here] += -amount / areas[here], amount / areas[there]
    return moved


@settings(max_examples=25)
@given(seas())
def test_dispersal_alone_conserves_biomass_and_follows_the_exponential_of_its_matrix(sea):
    areas, starts, ways = sea
    web = places(STILL, areas.tolist(), starts.tolist(), _routes(ways))
    found = course(web, {}, [0, 0.5, 30])
    states = np.array([found[f"cod@{name}"] for name in web["patches"]])
    assert_allclose(areas @ states, areas @ starts, rtol=1e-10)
    assert_allclose(found["cod"], areas @ starts / areas.sum(), rtol=1e-10)
    assert_allclose(states[:, 1], expm(0.5 * _matrix(areas, ways)) @ starts, atol=1e-3, rtol=1e-6)


@pytest.mark.parametrize("rate", [1, 3000])
def test_the_fast_engine_conserves_biomass_at_its_default_tolerance_by_either_method(rate):
    areas, ways = np.array([1, 7, 0.2, 3]), {(0, 1, True): rate, (1, 2, False): 2, (2, 3, True): 0.3, (3, 0, False): 1}
    found = course(places(STILL, areas.tolist(), [2, 0, 0, 0.1], _routes(ways)), {}, np.arange(51), "fast", 1e-6)
    states = np.array([found[f"cod@{name}"] for name in "abcd"])
    assert_allclose(areas @ states, 2.3, rtol=1e-10)
    assert_allclose(states[:, 1], expm(_matrix(areas, ways)) @ [2, 0, 0, 0.1], atol=1e-5)


def test_a_patch_with_its_own_biomass_exchanges_shares_of_it_and_stays_at_its_balance():
    web = places(STILL | {"biomass": 2}, [1, 3], [1, 1], [{"between": ["a", "b"]}])
    web["patches"]["b"]["set"]["nodes.cod.biomass"] = 10
    event = {"time": 1, "node": "cod@b", "multiply": 0.5}
    run = osiris.run(web, {"end": 40, "events": [event]})
    total, a, b = (run.state[0][:, run.nodes.index(name)] for name in ("cod", "cod@a", "cod@b"))
    assert_allclose([a[0], b[0], a[-1], b[-1]], [1, 1, 17 / 32, 17 / 32], rtol=1e-5)
    assert_allclose(2 * a[1:] + 30 * b[1:], 17, rtol=1e-10)
    assert_allclose(total[1:], 17 / 32, rtol=1e-10)


@pytest.mark.parametrize("r_max", [None, 0.1])
def test_an_empty_patch_is_recolonised_by_fewer_migrants_than_the_extinction_floor(engine, r_max):
    node = {"type": "logistic", "r": 1, "dispersal": 1e-12, "r_max": r_max}
    found = course(places(node, [1, 1], [1, 0], [{"between": ["a", "b"]}]), {}, [0, 5, 400], engine)
    growth = r_max or 1
    assert_allclose(found["cod@b"], [0, 1e-12 * np.expm1(5 * growth) / growth, 1], rtol=1e-2)


def test_a_population_that_is_rare_everywhere_dies_out_and_so_does_one_that_nothing_can_reach(engine):
    node, routes = {"type": "logistic", "r": 1, "dispersal": 0.1}, [{"from": "a", "to": "b"}, {"between": ["b", "c"]}]
    web = places(node, [1, 1, 1], [1, 1, 1], routes)
    crashes = [
        {"time": time, "node": name, "multiply": 1e-7} for time, name in [(1, "cod@a"), (2, "cod@b"), (50, "cod")]
    ]
    found = course(web, {"events": crashes}, [0, 49, 100], engine)
    assert [found[f"cod@{name}"][1] for name in "abc"] == [0, pytest.approx(1), pytest.approx(1)]
    assert found["cod"][2] == 0


def test_a_front_moves_at_fishers_speed_but_for_what_the_spacing_and_the_time_explain():
    """On a chain, c = min (r + 2·D·(cosh λ − 1))/λ, near 2·√(r·D). The front lags by 1.5·ln(t)/λ (Bramson)."""
    web = in_chain({"nodes": {"cod": {"type": "logistic", "r": 1, "initial": 0}}}, 150, dispersal=2)
    web["patches"] = {name: {} for name in web["patches"]} | {"p0": {"set": {"nodes.cod.initial": 1}}}
    found = course(web, {}, [0, 20, 45], "fast", 1e-6)
    first, last = sum(found[f"cod@{name}"][1:] for name in web["patches"])
    slowest = minimize_scalar(lambda x: (1 + 4 * (np.cosh(x) - 1)) / x, bounds=(0.1, 3))
    speed = (last - first + 1.5 / slowest.x * np.log(45 / 20)) / 25
    assert speed == pytest.approx(slowest.fun, rel=0.005)
    assert speed == pytest.approx(2 * np.sqrt(2), rel=0.025)


def test_seekers_gather_as_the_exponential_of_their_k_and_none_is_lost(engine):
    node = STILL | {"habitat_seeking": 3, "responses": FALLS}
    web = places(node, [1, 3], [1, 1], [{"between": ["a", "b"]}], stressors=HEAT)
    found = course(web, {"stressors": {"heat@b": {"mean": 14}}}, [0, 1, 40], engine)
    assert found["cod@a"][-1] / found["cod@b"][-1] == pytest.approx(np.exp(3 * 0.4))
    assert_allclose(found["cod"], 1, rtol=1e-10)


@pytest.mark.parametrize("displaced", [None, 0.5, 1])
def test_a_reserve_follows_the_equations_written_out_afresh(engine, displaced):
    web = {
        "stressors": {"fishing": {"baseline": 0}},
        "nodes": {"cod": {"type": "logistic", "r": 0.4, "dispersal": 0.2}},
        "links": [FISHED],
        "patches": {"reserve": {"share": 0.25}, "open": {"set": {"nodes.cod.r": 0.3}}},
        "routes": [{"between": ["reserve", "open"]}],
    }
    drivers = {"fishing": {"mean": 0.24}, "fishing@reserve": {"mean": 0.06, "displaced": displaced}}
    effort = np.array([0.06, 0.24 + (displaced or 0) * 0.18 / 3])

    def rate(t, n):
        flow = 0.2 * 0.375 * (n[0] - n[1])
        return np.array([0.4, 0.3]) * n * (1 - n) - effort * n + [-flow / 0.25, flow / 0.75]

    expected = solve_ivp(rate, (0, 30), [1, 1], t_eval=[0, 5, 30], rtol=1e-11, atol=1e-13).y
    found = course(web, {"stressors": drivers}, [0, 5, 30], engine)
    assert_allclose([found["cod@reserve"], found["cod@open"]], expected, rtol=1e-7)
    assert_allclose(found["cod"], np.array([0.25, 0.75]) @ expected, rtol=1e-7)


def test_a_reserve_of_no_area_changes_nothing():
    web = {"stressors": {"fishing": {"baseline": 0}}, "nodes": {"cod": STILL | {"r": 0.4}}, "links": [FISHED]}
    alone = course(web, {"stressors": {"fishing": {"mean": 0.3}}}, [0, 20])
    web |= {"patches": {"reserve": {}, "open": {}}, "routes": [{"between": ["reserve", "open"]}]}
    options = {"patches.reserve.share": 0, "forcing.fishing@reserve.mean": 0, "forcing.fishing@reserve.displaced": 1}
    assert_allclose(
        course(web, {"stressors": {"fishing": {"mean": 0.3}}}, [0, 20], set=options)["cod"], alone["cod"], 1e-7
    )


def _same_everywhere(web, forcing, times, engine, **options):
    alone, split = (course(item, forcing, times, engine, **options) for item in (web, in_chain(web, 3)))
    assert len(split) == 4 * len(alone)
    for place in ("", "@p0", "@p1", "@p2"):
        assert_allclose([split[name + place] for name in alone], list(alone.values()), rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("rule", ["osiris", "cumulative"])
def test_identical_patches_give_the_result_of_one_under_noise_pulses_formulas_and_events(rule):
    acid = {"acid": {"type": "linear", "slope": -0.2}}
    web = {
        "stressors": HEAT | {"acid": {"baseline": 0}},
        "synergy": {"rule": rule, "pairs": [{"between": ["heat", "acid"], "chi": 0.4}]},
        "nodes": {
            "cod": {"type": "logistic", "r": 0.5, "responses": FALLS | acid},
            "sea lice": {"type": "formula", "rate": "n * (cod - n) + 0.01 * heat", "noise": "0.1 * n", "initial": 2},
            "kelp": {"type": "stock", "r": 1, "carrying_capacity": 40, "initial": 10},
        },
        "links": [{"type": "predation", "prey": "kelp", "predator": "cod", "gain": 0.2, "loss": 0.1}],
    }
    heat = {"mean": {"type": "pulses", "size": 2, "duration": 0.2, "rate": 1}, "noise": {"sd": 0.5}}
    events = [{"time": 1, "node": "kelp", "multiply": 0.5}, {"time": 2, "formulas": {"cod": "n / 2 + `sea lice` / 9"}}]
    forcing = {"noise_step": 0.5, "stressors": {"heat": heat, "acid": {"mean": {"type": "ramp", "change": 1}}}}
    _same_everywhere(web, forcing | {"events": events}, [0, 1.5, 4], "scipy")


def test_identical_patches_give_the_result_of_one_under_ecosims_dynamics(engine):
    web = staged_cod(None)
    web["nodes"]["cod"] |= {"shared_arena": 0.5, "foraging": 0.3}
    drivers = {"effort.nets": 1.5, "availability.outside": 0.9, "catch.fry": 0.01}
    _same_everywhere(web, {"stressors": {key: {"mean": x} for key, x in drivers.items()}}, [0, 0.6, 2], engine)


def test_patches_that_nothing_joins_each_give_the_result_of_their_own_numbers_and_forcing():
    web = staged_cod(None)
    web["nodes"]["cod"] |= {"shared_arena": 1}
    both = web | {"patches": {"north": {"area": 3}, "south": {"set": {"nodes.cod.imported.vulnerability": 4}}}}
    own = {"effort.nets": {"mean": 2}, "availability.outside": {"mean": 0.7}}
    found = course(both, {"stressors": {f"{name}@south": driver for name, driver in own.items()}}, [0, 2])
    south = course(web, {"stressors": own}, [0, 2], set={"nodes.cod.imported.vulnerability": 4})
    assert_allclose([found[f"{name}@south"] for name in south], list(south.values()), rtol=1e-6)
    assert_allclose(found["cod@north"], 1, rtol=1e-6)
    assert_allclose(found["fleet.nets.catch"], 0.75 * 0.4 + 0.25 * south["cod.catch"], rtol=1e-6)


def test_cohorts_move_to_an_empty_patch_as_their_biomass_does_and_breed_there(engine):
    web = staged_cod(0.6, home={}, empty={"area": 3, "set": {"nodes.*.initial": 0}})
    found = course(web, {}, [0, 1 / 12, 60 if engine == "fast" else 0.25], engine)
    assert_allclose([found["cod@empty"][1], found["fry@empty"][1]], 0.25 * -np.expm1(-1.2 / 12), rtol=1e-6)
    assert found["cod"][1] == pytest.approx(0.25)
    if engine == "fast":
        assert_allclose([found["cod@empty"][2], found["fry@empty"][2]], 1, rtol=1e-2)


def test_a_reserve_is_no_more_than_less_effort_to_life_stages_that_mix_fast():
    """Cohorts mix only monthly, which spares var(F)/24 of them a year: 0.125% here, and 1.25% in ten years at most."""
    drivers = {"effort.nets": {"mean": 2}, "effort.nets@reserve": {"mean": 0}}
    found = course(staged_cod(200, reserve={}, open={"area": 3}), {"stressors": drivers}, [0, 3, 10], "fast", 1e-6)
    alone = course(staged_cod(None), {"stressors": {"effort.nets": {"mean": 1.5}}}, [0, 3, 10], "fast", 1e-6)
    assert alone["cod"][-1] < 0.8
    assert_allclose([found["cod@reserve"], found["fry@open"]], [alone["cod"], alone["fry"]], rtol=0.0125)


def _heat(drivers, members=4000, **fields):
    """In each patch, through the segments of many members, with how long each lasts."""
    web = places(STILL, [1, 1], [1, 1], [], stressors=HEAT)
    experiment = load_experiment(web, {"end": 3, "stressors": drivers} | fields)
    starts, held = timeline(experiment, lambda *stream: normals(0, np.arange(members), *stream))
    signals, names = Signals(experiment), list(unfolded(experiment).ecosystem.stressors)
    means = np.array([[signals(0.0, row).mean for row in member[:-1]] for member in held])
    own = [names.index(name) if name in names else 0 for name in ("heat@a", "heat@b")]
    return *np.moveaxis(means[..., own] - 10, -1, 0), np.diff(starts)


def test_patches_share_their_noise_unless_the_forcing_says_how_far():
    a, b, _ = _heat({"heat": {"noise": {"sd": 1}}, "heat@b": {"noise": {"sd": 2}}}, 5)
    assert_allclose(b, 2 * a)
    assert a.std() > 0.5
    for fields, driver in [({"shared_noise": 0}, {}), ({"shared_noise": 1}, {"shared_noise": 0.6})]:
        a, b, _ = (part.ravel() for part in _heat({"heat": {"noise": {"sd": 1}} | driver}, 700, **fields))
        assert_allclose(np.cov(a, b), np.eye(2) + driver.get("shared_noise", 0) * (1 - np.eye(2)), atol=0.1)


def test_a_share_of_random_pulses_strikes_all_patches_and_each_keeps_its_rate():
    pulses = {"type": "pulses", "size": 1, "duration": 1e-4, "rate": 2}
    a, b, _ = _heat({"heat": {"mean": {"type": "sum", "terms": [10, pulses]}}, "heat@b": {"mean": pulses}}, 3)
    assert_array_equal(a, b)
    assert a.any()
    a, b, lasting = _heat({"heat": {"mean": pulses}}, 100, shared_noise=0.4)
    counts = [(x * lasting).sum() / 1e-4 / 300 for x in (a, b, a * b)]
    assert_allclose(counts, [2, 2, 0.8], rtol=0.15)


def test_an_uncertain_number_is_one_draw_for_all_patches_unless_one_sets_its_own():
    node = {"type": "logistic", "r": {"uniform": [0.2, 1]}, "initial": 0.1}
    own = {"set": {"nodes.cod.r": {"normal": [0.1, 1]}}}
    run = osiris.run({"nodes": {"cod": node}, "patches": {"a": {}, "b": {}, "c": own}}, {"end": 1}, members=8)
    drawn = dict(zip(run.parameter_paths, run.parameters.T, strict=True))
    for patch, path in [("a", "nodes.cod.r"), ("b", "nodes.cod.r"), ("c", "patches.c.set.nodes.cod.r")]:
        assert drawn[path].min() >= 0
        assert_allclose(run.state[:, -1, run.nodes.index(f"cod@{patch}")], 1 / (1 + 9 * np.exp(-drawn[path])), 1e-5)


def test_a_patchs_new_entry_starts_as_the_common_one_with_what_the_same_command_sets_of_that():
    settings = {"forcing.heat@b.mean": 11, "forcing.heat.noise.sd": 3}
    web, forcing = places(STILL, [1, 1], [1, 1], [], stressors=HEAT), {"stressors": {"heat": {"noise": {"sd": 1}}}}
    driver = load_experiment(web, forcing, set=settings).forcing.stressors["heat@b"]
    assert (driver.mean, driver.noise.sd) == (11, 3)


def test_a_patch_that_draws_effort_in_leaves_the_others_none_and_never_less():
    web = places(STILL | {"dispersal": 0}, [1, 1], [1, 1], [], stressors={"fishing": {"baseline": 0}}, links=[FISHED])
    drivers = {"fishing": {"mean": 0.1}, "fishing@a": {"mean": 0.5, "displaced": 1}}
    found = course(web, {"stressors": drivers}, [0, 2])
    assert_allclose([found["cod@a"][-1], found["cod@b"][-1]], [np.exp(-1), 1], rtol=1e-7)


def test_an_equation_reads_the_stressor_of_its_own_patch_and_is_refused_if_it_names_none():
    kelp = {"type": "energy_sigmoid", "model": "step", "energy": "heat", "r": 0.1, "compensation": 5, "initial": 0.5}
    web, forcing = places(kelp, [1, 1], [0.5, 0.5], [], stressors=HEAT), {"stressors": {"heat@b": {"mean": 20}}}
    found = course(web, forcing, [0, 2])
    assert_allclose([found["cod@a"][-1], found["cod@b"][-1]], 1 / (1 + np.exp([-0.2, -0.6])), rtol=1e-7)
    system = System(load_experiment(web, forcing))
    with pytest.raises(osiris.InputError, match='"heat", which differs between patches'):
        system.at(0.0, system.initial, np.zeros(system.held)).value("heat")
