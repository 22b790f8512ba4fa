import numpy as np
import pytest
from hypothesis import given, strategies as st
from pytest import approx
from textbook import (
    CAPACITY,
    GRAZING,
    driven,
    fished,
    formula,
    grazing,
    grazing_folds,
    kinds,
    rosenzweig_macarthur,
    tip,
    values,
)

import osiris
from osiris.analysis.tipping.axis import Axis
from osiris.analysis.tipping.changes import Reader
from osiris.analysis.tipping.scan import swing

AXIS = Axis("p", None, 0, 40, 0)


def read(means):
    """The reader of one node's (member, level) means along AXIS, and each member's points."""
    means = np.array(means, dtype=float)[..., np.newaxis]
    reader = Reader(AXIS, 40, ["x"], [False], means, 0 * means)
    return reader, [reader.points(member, 0 * member) for member in means]


@pytest.mark.parametrize(("start", "end"), [(1, 3), (3, 1)])
def test_a_slow_scan_shifts_within_a_step_of_each_fold(start, end):
    result = tip(grazing(), start, end, GRAZING, method="scan", steps=100, years=500)
    assert kinds(result) == [("shift", "falling"), ("shift", "rising")]
    assert values(result) == approx(grazing_folds(), abs=0.02)
    assert result["hysteresis"] == [approx(grazing_folds(), abs=0.02)]


def test_a_gradual_decline_follows_its_equilibrium_and_is_no_tipping_point():
    result = tip(fished(r=1), 0, 0.5, method="scan")
    assert result["points"] == result["hysteresis"] == []
    for leg in result["legs"]:
        assert leg["state"]["cod"] == approx(1 - np.array(leg["value"]), abs=1e-4)


def test_a_yearly_catch_is_scanned_and_ends_the_stock_where_it_undoes_a_years_growth():
    forcing = {"events": [{"every": 1, "node": "cod", "multiply": 0.5}]}
    result = tip(fished(r=1), 0, 1, forcing=forcing, years=2000)
    assert values(result, "extinction") == approx([1 - np.log(2)], abs=0.025)


def test_noise_tips_an_allee_stock_before_its_fold_and_more_noise_sooner():
    forcing = {"stressors": {"p": {"noise": {"sd": 0.1}}}}
    with pytest.warns(osiris.OsirisWarning, match="--method continuation"):
        calm, rough = (tip(fished(r=1, threshold=0.2), 0, 1, forcing=forcing, noise=scale) for scale in (1, 3))
    assert calm["members"] == 40
    assert values(rough, "shift")[0] + 0.1 < values(calm, "shift")[0] < 0.8


def test_cycles_are_an_oscillation_just_past_the_hopf_point_and_no_shift():
    result = tip(rosenzweig_macarthur(), 1, 5, CAPACITY, method="scan", years=1000)
    assert kinds(result) == [("oscillation", "rising")]
    assert 7 / 3 < values(result)[0] < 7 / 3 + 0.2


def test_a_recovery_into_noise_is_no_oscillation():
    grass = formula("n*(1 - n/10) - p*n^2/(1 + n^2)", 0.4) | {"noise": "0.1*n"}
    result = tip(driven(grass=grass), 3, 1, method="scan", members=8, steps=20, years=30)
    assert {row["kind"] for row in result["distribution"]} == {"shift"}


def test_the_lake_fishery_collapses_at_its_published_harvest():
    result = tip("lake-fishery", 1.5, 2, "harvest", noise=0, years=500, steps=25)
    assert values(result, "shift") == approx([1.76], abs=0.02)


def test_a_kelp_bed_lost_to_lobster_fishing_does_not_return_at_the_same_fishing():
    result = tip("tasmanian-reef", 0, 3, "lobster_fishing", node="seaweed", members=16, steps=15)
    out, back = (np.array(leg["state"]["seaweed"]) for leg in result["legs"])
    [shift] = values(result, "shift")
    assert out[0] > 2e5 > 2e4 > back[-2]
    assert result["hysteresis"] == [approx([0, shift], abs=0.21)]


def test_size_classes_are_scanned_along_a_number_with_each_level_afresh(tmp_path):
    path, options = "nodes.lobster.mortality", {"years": 20, "members": 3, "seed": 4}
    with pytest.warns(osiris.OsirisWarning, match="no way back"):
        result = tip("tasmanian-reef", 0.2, 0.8, path, steps=15, report=tmp_path / "page.html", **options)
    [leg] = result["legs"]
    run = osiris.run("tasmanian-reef", set={path: 0.8}, every=1 / 26, **options)
    means = run.state[:, run.time >= 10, run.nodes.index("lobster")].mean(axis=1)
    assert leg["state"]["lobster"][-1] == approx(np.median(means), rel=0.02)
    assert result["hysteresis"] == []


def test_the_ensembles_point_counts_members_that_had_tipped_from_the_start():
    # Two members are down from the start, so the third of the five to fall is the one at 10.5.
    levels = np.r_[0:41, 39:-1:-1]
    reader, _ = read([np.where(np.maximum.accumulate(levels) > last, 0, 1) for last in (-1, -1, 10, 20, 30)])
    row = {"kind": "shift", "node": "x", "direction": "rising", "values": [None, None, 10.5, 20.5, 30.5]}
    assert 10.5 <= reader.halfway(row, [True] * 5)["value"] < 15


@given(st.integers(3, 36), st.integers(0, 10**6))
def test_a_step_in_noise_is_found_where_it_is_and_noise_alone_has_none(step, seed):
    noise = 5 + np.random.default_rng(seed).uniform(-0.1, 0.1, 81)
    _, [points] = read([noise - 3 * (np.arange(81) > step)])
    assert [(point["kind"], point["value"]) for point in points] == [("shift", approx(step + 0.5))]
    assert read([noise])[1] == [[]]


def test_a_drift_has_no_swing_and_a_wave_swings_from_trough_to_crest():
    t = np.linspace(0, 4 * np.pi, 401)
    assert swing(np.c_[np.exp(-t), t, 3 * np.sin(t)]) == approx([0, 0, 6])


def test_a_point_in_the_first_step_is_doubted():
    with pytest.warns(osiris.OsirisWarning, match="leaving its initial state"):
        tip(driven(x=formula("1 + 0.01*p - n", 1000)), 0, 1, method="scan", years=5)
