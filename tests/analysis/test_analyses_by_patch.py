"""Patches that no route joins must each give what that patch gives as a web of its own."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import osiris

SCIPY = {"engine": "scipy"}
LEVELS = {"north": (1, 0.5), "south": (3, 0.5)}
"""Each patch's warming and acidity."""


def web(**more):
    responses = {"heat": {"type": "linear", "slope": -0.1}, "acid": {"type": "linear", "slope": -0.4}}
    return {
        "stressors": {"heat": {"baseline": 0}, "acid": {"baseline": 0}},
        "synergy": {"rule": "pairwise"},
        "nodes": {
            "krill": {"type": "logistic", "r": 2, "responses": responses},
            "cod": {"type": "logistic", "r": 1, "responses": {"heat": responses["heat"]}},
        },
        "links": [{"type": "predation", "prey": "krill", "predator": "cod", "gain": 0.3, "loss": 0}],
    } | more


def coast(**south):
    return web(patches={"north": {"area": 1}, "south": {"area": 3, "set": south}})


def forcing(heat, acid, **entries):
    levels = {"heat": heat, "acid": acid} | entries
    return {"end": 30, "stressors": {name: {"mean": level} for name, level in levels.items()}}


UNEVEN = forcing(3, 0.5, **{"heat@north": 1})


def column(rows, key):
    return np.array([row[key] for row in rows])


def test_an_interaction_takes_a_stressors_patches_together_and_knows_a_patchs_own_chi():
    split = coast(**{"synergy.chi": 0.5})
    whole = osiris.interactions(split, UNEVEN, **SCIPY)
    assert (whole["stressors"], whole["nodes"]) == (["heat", "acid"], ["krill", "cod"])
    # The pairwise rule lowers k by χ(1 − α₁)(1 − α₂), on three quarters of the area.
    assert whole["pairs"][0]["from_chi"] == pytest.approx(-0.75 * 0.5 * 0.3 * 0.2, rel=1e-5)
    assert whole["pairs"][0]["effect_a"] == pytest.approx(-0.25 * 0.1 - 0.75 * 0.3, rel=1e-5)


def test_a_stressor_that_is_named_in_one_patch_stays_on_in_the_others():
    with pytest.warns(osiris.OsirisWarning, match="on in every treatment, the control too: heat, acid@north."):
        result = osiris.attribute(coast(), UNEVEN, stressor="acid@south", node="krill@*", no_direct=True, **SCIPY)
    assert_allclose(column(result["shares"], "effect"), [0, -0.2], atol=1e-5)


def test_the_shares_in_each_patch_and_their_direct_parts_are_those_of_that_patch_alone():
    found = osiris.attribute(coast(), UNEVEN, node=["cod@north", "cod@south", "cod"], **SCIPY)["shares"]
    apart = [osiris.attribute(web(), forcing(*levels), node="cod", **SCIPY)["shares"] for levels in LEVELS.values()]
    for key in ("effect", "direct", "through_web"):
        north, south = (column(rows, key) for rows in apart)
        assert_allclose(column(found, key), [*north, *south, *(north + 3 * south) / 4], atol=1e-5)


def test_the_critical_chi_is_one_for_all_patches_whatever_they_set():
    with warnings.catch_warnings(action="ignore"):
        options = {"node": ["krill", "krill@south"], "below": 0.48, "to": 4, "steps": 2, "every": 30, "members": 1}
        result = osiris.critical_synergy(coast(**{"synergy.chi": 3}), UNEVEN, **options, **SCIPY)
    assert_allclose(column(result["critical"], "chi"), [(0.55 - 0.48) / 0.05, (0.5 - 0.48) / 0.06], atol=1e-3)


def test_components_count_each_node_once_and_shifts_follow_one_patch():
    heats = [1, 2, 4, 5]
    run = osiris.sweep(coast(), UNEVEN, set={"forcing.heat@north.mean": heats}, every=10, **SCIPY)
    assert list(osiris.components(run, count=1)["nodes"]) == ["krill", "cod"]
    assert list(osiris.components(run, node="*@north", count=1)["nodes"]) == ["krill@north", "cod@north"]
    shifted = column(osiris.shifts(run, node="krill@north", below=0.45)["scenarios"], "shifted")
    assert shifted.tolist() == [0.8 - heat / 10 < 0.45 for heat in heats]


def test_parameters_lists_the_numbers_that_hold_in_a_patch():
    found = osiris.parameters(coast(**{"nodes.cod.r": 0.3}), match="nodes.*@south.r")["parameters"]
    assert {path: row["value"] for path, row in found.items()} == {
        "patches.south.set.nodes.krill.r": 2,
        "patches.south.set.nodes.cod.r": 0.3,
    }


def test_calibrate_finds_a_dispersal_rate_and_a_patchs_start_from_one_patch_and_the_total():
    pools = {
        "nodes": {"seed": {"type": "logistic", "r": 0, "dispersal": {"uniform": [0.05, 1]}}},
        "patches": {"north": {"set": {"nodes.seed.initial": {"uniform": [0.1, 0.9]}}}, "south": {}},
        "routes": [{"between": ["north", "south"]}],
    }
    time = np.array([0.5, 1, 2, 4])
    rows = [("seed@north", t, 0.7 - 0.3 * np.exp(-2 * 0.25 * t)) for t in time] + [("seed", 4, 0.7)]
    data = pd.DataFrame(rows, columns=["node", "time", "value"])
    fitted = osiris.calibrate(pools, data=data, sigma=(1e-4, 1e-4), best_fit=True, samples=100)["parameters"]
    medians = [fitted[path]["q50"] for path in ("nodes.seed.dispersal", "patches.north.set.nodes.seed.initial")]
    assert_allclose(medians, [0.25, 0.4], rtol=2e-3)


def test_measured_responses_go_into_every_patch_and_one_that_overrides_them_is_named():
    cells = [(0, 0, 10), (2, 0, 8), (0, 1, 7), (2, 1, 4)]
    table = pd.DataFrame(
        [("krill", *cell, 0.5, 8) for cell in cells], columns=["node", "heat", "acid", "mean", "sd", "n"]
    )
    with pytest.warns(osiris.OsirisWarning) as said:
        new = osiris.factorial(table, ecosystem=coast(**{"nodes.krill.responses.heat.slope": -0.2}))["ecosystem"]
    assert sum('In the patch "south", its own "nodes.krill.responses.heat' in str(item.message) for item in said) == 1
    run = osiris.run(new, forcing(2, 1), **SCIPY)
    assert run.state[0, -1, run.nodes.index("krill@north")] == pytest.approx(0.4, rel=1e-4)


def test_a_noisy_stressor_that_is_taken_apart_by_patch_keeps_its_noise():
    noisy = {"end": 3, "stressors": {"heat": {"mean": 1, "noise": {"sd": 1}}}}
    options = {"node": "krill", "no_direct": True, **SCIPY}
    whole = osiris.attribute(web(), noisy, **options)["changes"][0]["change"]
    shares = osiris.attribute(coast(), noisy, stressor=["heat@north", "heat@south"], **options)["shares"]
    assert_allclose(column(shares, "effect"), [whole / 4, 3 * whole / 4], rtol=1e-4)
