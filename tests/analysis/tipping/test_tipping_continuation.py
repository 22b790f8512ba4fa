import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from pytest import approx
from textbook import (
    CAPACITY,
    GRAZING,
    allee_fold,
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


@settings(max_examples=8)
@given(st.floats(0.05, 20), st.floats(0.02, 0.9), st.sampled_from([0, 0.01, 1, 50]), st.floats(1.1, 30), st.booleans())
def test_a_fished_allee_stock_folds_at_its_greatest_growth_from_any_start(r, a, initial, reach, backwards):
    fold = allee_fold(r, a)
    result = tip(fished(r=r, threshold=a, initial=initial), *[0, reach * fold][:: -1 if backwards else 1])
    [point] = result["points"]
    assert (point["kind"], point["direction"], point["after"]) == ("fold", "rising", {"cod": 0})
    assert point["value"] == approx(fold, rel=1e-9)
    assert point["state"]["cod"] == approx((1 + a) / 2, rel=1e-6)
    assert result["hysteresis"] == [approx([0, fold])]


@pytest.mark.parametrize(("size", "initial"), [(1, 1), (1, 0.2), (1, 0), (1e6, 1), (1e-6, 1e-6)])
def test_an_allee_formula_folds_at_the_same_place_in_any_units(size, initial):
    result = tip(driven(cod=formula("n*(1 - n/K)*(5*n/K - 1) - p*n", initial, K=size)), 0, 1)
    assert values(result) == approx([0.8], abs=1e-9)


@pytest.mark.parametrize(("initial", "start", "end"), [(1, 1, 3), (10, 3, 1), (0, 0, 1000), (1e-9, 5, 0)])
def test_the_grazing_model_has_two_folds_with_hysteresis_between(initial, start, end):
    result = tip(grazing(initial), start, end, GRAZING)
    assert kinds(result) == [("fold", "falling"), ("fold", "rising")]
    assert values(result) == approx(grazing_folds(), abs=1e-9)
    assert result["hysteresis"] == [approx(grazing_folds())]


def test_every_drawn_point_is_an_equilibrium_and_only_the_middle_branch_is_unstable():
    branches = tip(grazing(), 1, 3, GRAZING)["branches"]
    assert [branch["stable"] for branch in branches] == [True, False, True]
    for branch in branches:
        c, n = np.array(branch["value"]), np.array(branch["state"]["grass"])
        assert n * (1 - n / 10) == approx(c * n**2 / (1 + n**2))
        slopes = (1 - n / 5 - 2 * c * n / (1 + n**2) ** 2)[1:-1]
        assert ((slopes < 0) == branch["stable"]).all()


@pytest.mark.parametrize(
    ("model", "axis"), [(grazing(), (2, 2.2, GRAZING)), (fished(r=1, threshold=0.2), (0.1, 0.3, "p"))]
)
def test_short_of_the_folds_all_three_branches_are_found_though_none_joins_another(model, axis):
    result = tip(model, *axis)
    assert result["points"] == []
    assert result["hysteresis"] == [approx(axis[:2])]
    assert sorted(branch["stable"] for branch in result["branches"]) == [False, True, True]


@pytest.mark.parametrize(("m", "initial", "start", "end"), [(0.4, 1, 0, 5), (0.25, 0, 4, 0.1)])
def test_enrichment_first_admits_the_predator_and_then_starts_cycles(m, initial, start, end):
    x, result = m / (1 - m), tip(rosenzweig_macarthur(m, initial), start, end, CAPACITY)
    assert kinds(result) == [("transcritical", "falling"), ("hopf", "rising")]
    assert values(result) == approx([x, 1 + 2 * x], abs=1e-8)
    [hopf] = [point for point in result["points"] if point["kind"] == "hopf"]
    assert hopf["period"] == approx(2 * math.pi / math.sqrt(m * (1 - x / (1 + 2 * x)) / (1 + x)))


@pytest.mark.parametrize(("r", "end"), [(0.7, 1), (0.7, 0.7), (3e4, 1e5)])
def test_a_logistic_stock_dies_out_where_fishing_equals_r(r, end):
    result = tip(fished(r=r, r_max=r / 10), 0, end)
    assert kinds(result) == [("transcritical", "rising")]
    assert values(result) == approx([r])
    assert result["hysteresis"] == []


def test_warming_collapses_an_allee_stock_where_its_capacity_meets_its_threshold():
    cod = {"type": "allee", "r": 1, "threshold": 0.2, "responses": {"p": {"type": "linear", "slope": -0.1}}}
    assert values(tip(driven(cod=cod), 0, 12), "fold") == approx([8])


def test_algae_appear_at_the_compensation_light_and_fill_the_rock_at_saturation():
    alga = {"type": "energy_sigmoid", "model": "linear", "energy": "p", "r": 1, "initial": 0.5}
    result = tip(driven(alga=alga | {"compensation": 0.8, "saturation": 2}), 0, 5)
    assert [(p["value"], p["state"]["alga"]) for p in result["points"]] == [approx((0.8, 0)), approx((2, 1))]


def test_strong_rivals_exclude_each_other_between_their_invasion_thresholds():
    result = tip(driven(x=formula("n*(p - n - 2*y)"), y=formula("n*(1 - n - 2*x)")), 0.1, 4)
    assert [(p["node"], p["after"]) for p in result["points"]] == [
        ("y", approx({"x": 0, "y": 1}, abs=0.01)),
        ("x", approx({"x": 2, "y": 0}, abs=0.01)),
    ]
    assert result["hysteresis"] == [approx([0.5, 2], abs=1e-8)]


def test_both_arms_of_the_lorenz_pitchfork_have_their_hopf_point():
    rates = {"x": "10*(y - n)", "y": "x*(p - z) - n", "z": "x*y - 8/3*n"}
    result = tip(driven(**{name: formula(rate, living=False) for name, rate in rates.items()}), 0, 30)
    assert values(result, "transcritical") == approx([1], abs=1e-6)
    assert values(result, "hopf") == approx([470 / 19] * 2)


@pytest.mark.parametrize(("rate", "folds"), [("1 - n^2 - 4*p^2", [-0.5, 0.5]), ("p - abs(n)", [0])])
def test_a_closed_loop_and_a_corner_are_followed_once_round(rate, folds):
    assert values(tip(driven(x=formula(rate, living=False)), -1, 1), "fold") == approx(folds, abs=1e-6)


def test_an_input_of_zero_at_the_end_of_the_axis_is_no_tipping_point():
    result = tip(driven(x=formula("1 - (p + 1)*n + n^2*y"), y=formula("p*x - x^2*n")), 0, 4)
    assert kinds(result) == [("hopf", "rising")]
    assert values(result) == approx([2])


def test_a_food_webs_first_extinction_parts_the_runs_that_keep_the_node_from_those_that_lose_it():
    first = tip("temperate", 12, 22, "temperature")["points"][0]

    def final(change):
        forcing = {"end": 300_000, "stressors": {"temperature": {"mean": first["value"] + change}}}
        return osiris.run("temperate", forcing, every=300_000).state[0, -1]

    assert (final(-0.05) > 0).all()
    assert np.flatnonzero(final(0.05) == 0).tolist() == [list(first["state"]).index(first["node"])]


def test_members_folds_follow_their_growth_rates_and_those_out_of_range_are_counted():
    # The fold is 0.8·r, uniform from 0.4 to 1.2. A hypercube has one member in each twentieth of that.
    result = tip(fished(r={"uniform": [0.5, 1.5]}, threshold=0.2), 0, 1, members=20)
    [row] = result["distribution"]
    folds = np.sort([value for value in row["values"] if value is not None])
    assert np.floor((folds - 0.4) / 0.04).tolist() == list(range(15))
    assert (row["share"], row["q50"], result["failed"]) == (0.75, np.median(folds), 0)


def test_members_have_folds_that_the_medians_lack():
    # The cusp is at K = 3√3 = 5.196, so the median of 5 has none.
    result = tip(grazing(k={"uniform": [2, 8]}), 1, 3, GRAZING, members=12)
    assert result["points"] == []
    assert sorted(row["direction"] for row in result["distribution"]) == ["falling", "rising"]
    assert {round(12 * row["share"]) for row in result["distribution"]} in ({5}, {6})


def test_a_stock_that_rests_at_the_level_of_extinction_is_warned_of():
    with pytest.warns(osiris.OsirisWarning, match='Give it a "baseline"'):
        tip(grazing(1e6), 1, 3, GRAZING)


def test_an_endless_row_of_folds_is_cut_short_aloud(monkeypatch):
    for module in ("continuation", "diagram"):
        monkeypatch.setattr(f"osiris.analysis.tipping.{module}.MOST_FOLDS", 2)
    with pytest.warns(osiris.OsirisWarning) as caught:
        result = tip(driven(x=formula("sin(n) - 2*p", living=False)), -1, 1)
    assert "stopped at its limit" in str(caught[-1].message)
    assert np.abs(values(result)) == approx([0.5] * 4)
