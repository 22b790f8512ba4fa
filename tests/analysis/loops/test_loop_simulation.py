"""Simulated shares, against probabilities that are known in closed form."""

from itertools import combinations

import numpy as np
import pytest

import osiris
from osiris import InputError, OsirisWarning

CHAIN = ["grass -* grass", "grass *-> hare", "hare -* hare", "hare *-> lynx", "lynx -* lynx"]
RIVALS = ["a -* a", "b -* b", "a *-* b"]


def about(share):
    return pytest.approx(share, abs=0.02)


def test_two_rivals_coexist_in_half_of_all_draws_and_make_two_camps():
    result = osiris.loops(RIVALS)
    assert result["simulation"]["stable"] / result["simulation"]["tried"] == about(0.5)
    assert result["correlations"] == [[1, -1], [-1, 1]]
    assert result["alternative_states"] == [{"high": ["a"], "low": ["b"], "drivers": ["a", "b"], "share": 1}]
    assert result["feedback"] == [
        {"level": 1, "positive": 0, "negative": 2},
        {"level": 2, "positive": 1, "negative": 1},
    ]


def test_damping_makes_rivals_stable_as_the_product_of_uniforms_says():
    # P(UV > c·XY) = 1 − c(1/2 − ln(c)/4), here with c = 1/2².
    drawn = osiris.loops(RIVALS, damping=2)["simulation"]
    assert drawn["stable"] / drawn["tried"] == about(1 - (0.5 + np.log(4) / 4) / 4)


def test_a_food_chain_is_always_stable_and_has_no_alternative_states():
    result = osiris.loops(CHAIN, draws=500)
    assert result["stability"] == "always"
    assert result["simulation"]["tried"] == result["simulation"]["kept"] == 500
    assert result["simulation"]["positive"] == [[1, 0, 1], [1, 1, 0], [1, 1, 1]]
    assert result["correlations"][0][1] == pytest.approx(-1 / 3)
    assert result["alternative_states"] == []


def test_two_presses_at_once_are_weighed_by_their_sizes():
    # b moves as U − 2V, which is positive with chance 1/4.
    drawn = osiris.loops(["a -> b"], self_limit=True, press={"a": 1, "b": -2})["simulation"]
    assert drawn["response"]["b"] == {"positive": about(0.25), "negative": about(0.75)}


def test_an_observation_tells_whether_an_uncertain_link_is_there():
    def present(**options):
        with pytest.warns(OsirisWarning, match="every uncertain link"):
            result = osiris.loops(["a *--> b"], self_limit=True, press="a", draws=5000, **options)
        return [link["present"] for link in result["links"] if link["uncertain"]], result["simulation"]["agreement"]

    (forth, back), agreement = present()
    assert forth == back == about(0.5)
    assert agreement is None
    assert present(observed={"b": "+"}) == ([1, 1], about(0.5))
    assert present(observed={"b": 0}) == ([0, 0], about(0.5))


def test_a_table_of_observations_may_hold_several_presses(tmp_path):
    (tmp_path / "seen.csv").write_text("press,node,sign\na,c,+\nb,c,-\nc,a,?\n")
    with pytest.warns(OsirisWarning, match="unknown sign"):
        result = osiris.loops(["a -<> c", "b -<> c"], self_limit=True, observations=tmp_path / "seen.csv", draws=3000)
    assert result["adjoint"] is None
    assert result["simulation"]["agreement"] == about(0.25)


def test_impossible_observations_end_the_simulation_with_the_reason():
    with pytest.warns(OsirisWarning, match="0 of [0-9,]+ stable draws agreed"):
        result = osiris.loops(CHAIN, press="grass", observed={"lynx": "-"})
    assert (result["simulation"]["agreement"], result["simulation"]["positive"]) == (0, None)


@pytest.mark.parametrize("lines", [["hare *-> lynx"], ["a -> b", "a -* a"], ["a <-> b", "a -* a"]])
def test_a_graph_that_is_never_stable_is_called_so(lines):
    with pytest.warns(OsirisWarning, match="No magnitudes make this graph stable"):
        result = osiris.loops(lines)
    assert (result["stability"], result["simulation"]) == ("never", None)


def test_a_large_web_is_simulated_and_the_reader_is_told():
    lines = [f"n{i} *-> n{j}" for i, j in combinations(range(30), 2)]
    with pytest.warns(OsirisWarning) as caught:
        result = osiris.loops(lines, self_limit=True, draws=100)
    assert [str(warning.message) for warning in caught] == result["notes"]
    assert "too large for exact counts" in result["notes"][0]
    assert f"self-limitation was drawn on (0, {result['simulation']['damping']:g})" in result["notes"][1]
    assert result["terms"] is result["weighted"] is None
    assert not result["cycles_complete"]
    assert result["simulation"]["kept"] == 100
    assert np.diag(result["simulation"]["positive"]).mean() > 0.8


def test_the_seed_alone_decides_the_draws():
    first, again, other = (osiris.loops("tasmania-b", draws=300, seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first["simulation"]["positive"] != other["simulation"]["positive"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"press": "hair"}, 'Did you mean "hare"'),
        ({"press": {"hare": 0}}, "other than 0"),
        ({"press": {"hare": "nan"}}, "other than 0"),
        ({"observed": {"hare": 1}}, "Name the pressed node"),
        ({"press": "hare", "observed": {"lynx": "maybe"}}, "for a rise"),
        ({"press": "hare", "draws": 0}, "--draws 0"),
        ({"draws": -1}, "whole number"),
        ({"seed": -1}, "whole number"),
        ({"damping": 0}, "--damping"),
        ({"set": {"nodes.hare.r": 1}}, "signed graph has none"),
    ],
)
def test_a_bad_option_is_refused_with_its_remedy(options, words):
    with pytest.raises(InputError, match=words):
        osiris.loops(CHAIN, **options)
