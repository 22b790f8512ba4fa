"""A logistic stock in a reserve and the open water beside it, whose steady state is the root of a cubic."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import osiris
from osiris.report.run.influenced_catch import InfluencedCatch

SHARE, EFFORT, DISPLACED = "patches.reserve.share", "forcing.fishing.mean", "forcing.fishing@reserve.displaced"
QUICK = {"engine": "scipy", "every": 10}
FISHED = {"type": "influence", "source": "fishing", "target": "cod", "effect": {"type": "linear", "slope": -1}}


def bay(dispersal=0.5, **reserve):
    return {
        "stressors": {"fishing": {"baseline": 0, "min": 0}},
        "nodes": {"cod": {"type": "logistic", "r": 1, "biomass": 500, "dispersal": dispersal}},
        "links": [FISHED],
        "patches": {"reserve": {"area": 1, **reserve}, "open": {"area": 3}},
        "routes": [{"between": ["reserve", "open"]}],
    }


def closed(effort, displaced=0):
    return {"stressors": {"fishing": {"mean": effort}, "fishing@reserve": {"mean": 0, "displaced": displaced}}}


def at_rest(share, effort, displaced=0, dispersal=0.5):
    """The whole stock and its catch, from x(1 − x) = 2D(1 − a)(x − y) and y(1 − y) − F·y = 2D·a(y − x)."""
    rate, x = effort * (1 + displaced * share / (1 - share)), Polynomial([0, 1])
    y = x - x * (1 - x) / (2 * dispersal * (1 - share))
    roots = ((y * (1 - y) - rate * y - 2 * dispersal * share * (y - x)) // x).roots()
    inside = max(root.real for root in roots if abs(root.imag) < 1e-9)
    return share * inside + (1 - share) * y(inside), (1 - share) * rate * y(inside)


def test_a_sweep_of_the_reserves_share_follows_the_closed_form_with_effort_lost_or_displaced():
    axes = {SHARE: [0, 0.2, 0.6], DISPLACED: [0, 1]}
    run = osiris.sweep(bay(), closed(0.6), set=axes, **QUICK)
    for at, (share, moved) in enumerate((share, moved) for share in axes[SHARE] for moved in (0, 1)):
        stock, catch = at_rest(share, 0.6, moved)
        assert run.state[at, 0, -1, 0] == pytest.approx(stock, rel=1e-5)
        caught, _ = InfluencedCatch(run, at)(slice(0, 1), run.state[at], patches=True)
        assert_allclose(caught[0, -1], 500 * np.array([catch, 0, catch / (1 - share)]), rtol=1e-5)


def test_yields_counts_displaced_effort_in_the_whole_and_in_one_patch():
    efforts = [0.2, 0.6, 2]
    run = osiris.sweep(bay(), closed(1, displaced=1), set={EFFORT: efforts}, **QUICK)
    expected = np.array([500 * at_rest(0.25, effort, 1)[1] for effort in efforts])
    for node, per_area in (("cod", 1), ("cod@open", 1 / 0.75)):
        [found] = osiris.yields(run, node=node, units="absolute")["curves"]
        for model in ("ecosystem", "single_species"):
            assert_allclose([point["catch"] for point in found[model]["points"]], expected * per_area, rtol=1e-5)


def test_a_single_species_keeps_the_numbers_and_events_that_its_patches_give_it():
    web = bay(0, set={"nodes.*.r": 2, "nodes.kelp.initial": 0.5, "nodes.cod.biomass": 100})
    web["nodes"]["kelp"] = {"type": "logistic", "r": 1, "biomass": 1}
    wiped = {"events": [{"time": 1, "node": name, "set": 0} for name in ("cod@open", "kelp@open")]}
    path = "forcing.fishing@reserve.mean"
    run = osiris.sweep(web, wiped, set={path: [0.5, 1, 1.5]}, **QUICK)
    result = osiris.yields(run, node="cod", units="absolute")
    assert result["stressor"] == "fishing@reserve"
    for model in ("ecosystem", "single_species"):
        assert result["curves"][0][model]["yield"] == pytest.approx(0.25 * 100 * 2 / 4, rel=1e-5)


def managed(web, forcing, lever, **options):
    with pytest.warns(osiris.OsirisWarning, match="Nothing is uncertain"):
        return osiris.manage(web, forcing, lever=lever, steps=3, **QUICK | options)


def test_manage_finds_the_share_that_holds_the_stock_where_the_file_gives_only_areas():
    result = managed(bay(), closed(0.9, displaced=1), {SHARE: (0, 0.8)}, below=0.45)
    share = brentq(lambda share: at_rest(share, 0.9, 1)[0] - 0.45, 0.1, 0.8)
    assert result["nodes"] == ["cod"]
    assert (result["changes"][0]["present"], result["levers"][SHARE]) == (0.25, pytest.approx(share, rel=1e-4))
    catch, effects = 500 * at_rest(share, 0.9, 1)[1], {row["name"]: row["managed"] for row in result["effects"][1:]}
    assert effects == pytest.approx(
        {"the whole catch": catch, "cod": catch, "reserve": 0, "open": catch / (1 - share)}, 1e-3
    )


@pytest.mark.parametrize(
    ("lever", "span", "present", "answer"),
    [("fishing@reserve", (0, 1), 0.6, 0.25), ("nodes.cod@reserve.r", (1, 4), 1, 2.4)],
)
def test_a_lever_of_one_patch_starts_from_the_common_value(lever, span, present, answer):
    fished = {"stressors": {"fishing": {"mean": 0.6}}}
    result = managed(bay(0), fished, {lever: span}, node="cod@reserve", below=0.75)
    assert (result["changes"][0]["present"], result["levers"][lever]) == (present, pytest.approx(answer, rel=1e-4))


def test_a_closure_is_blamed_with_the_effort_that_it_displaces():
    # Isolated, the open patch settles at 1 − F, and the reserve at 1 − 0.1.
    forcing = closed(0.4, displaced=1)
    forcing["stressors"]["fishing@reserve"]["mean"] = 0.1
    options = {"node": ["cod", "cod@*"], "engine": "scipy"}
    whole = osiris.attribute(bay(0), forcing, **options)
    assert whole["stressors"] == {"fishing": ["fishing"]}
    assert_allclose([row["effect"] for row in whole["shares"]], [-0.4, -0.1, -0.5], atol=1e-5)
    parted = osiris.attribute(bay(0), forcing, group={"inside": "*@reserve", "outside": "*@open"}, **options)
    assert parted["stressors"] == {"inside": ["fishing@reserve"], "outside": ["fishing@open"]}
    assert_allclose([row["effect"] for row in parted["shares"]], [-0.1, -0.3, -0.1, 0, -0.1, -0.4], atol=1e-5)
