"""Marzloff's (2012) models of Tasmanian reefs, and the published results of two other packages."""

import csv
import json
import re

import numpy as np
import pytest

import osiris
from osiris.readers.signed_graph import shipped_graphs

# Figures 2.4 and 2.5, a row at a time. Brackets hold the signs that the thesis gives under a condition.
OVERSTOREY = ["+ (-) - 0", "- + + 0", "- + + 0"]
FIGURES = {
    "a": [*OVERSTOREY, "- + + (+)"],
    "b": [*OVERSTOREY, "? ? ? (+)"],
    "c": [*OVERSTOREY, "- ? + (+)"],
    "d": [*OVERSTOREY, "? ? ? (+)"],
    "e": ["+ - - -", "- (+) + (+)", "- (+) (+) (+)", "- + + (+)"],
    "g": ["+ - 0 -", "- + 0 +", "- + (+) (+)", "- + 0 (+)"],
}
# Each number is the row and column of a magnitude. Conditions 1, 3 and 6 of E are left out: as they
# survive, each has a product with two magnitudes from one row or one column, which no determinant has.
CONDITIONS = {
    "a": ["13 32 > 12 33", "11 22 33 + 12 21 33 > 13 32 21"],
    "e": [
        "32 11 44 + 31 12 44 + 34 41 12 > 14 41 32",
        "24 11 33 + 21 13 34 + 21 14 33 > 13 31 24",
        "34 11 22 + 32 24 11 + 32 21 14 + 31 12 24 + 31 14 22 > 12 21 34",
    ],
    "f": ["11 22 > 12 21", "34 11 22 + 32 24 11 + 32 21 14 > 12 21 34", "11 22 33 > 12 21 33 + 21 13 32"],
    "g": ["11 22 44 > 12 21 44 + 41 12 24", "34 11 22 + 31 12 24 > 12 21 34", "11 22 > 12 21"],
    "h": ["66 55 44 > 56 65 44 + 64 45 56", "32 13 > 12 33", "11 22 33 + 12 21 33 > 13 32 21", "66 55 > 65 56"],
}


def sides(inequality):
    digits = re.sub("[a_]", "", inequality).replace("*", " ")
    return [sorted(sorted(term.split()) for term in side.split("+")) for side in digits.split(">")]


def test_eight_models_ship_each_with_a_description():
    assert list(shipped_graphs()) == [f"tasmania-{letter}" for letter in "abcdefgh"]
    assert shipped_graphs()["tasmania-g"] == "Tasmanian reef, model G: understorey in the brown state."


@pytest.mark.parametrize("model", FIGURES)
def test_the_tasmanian_models_have_the_signs_of_the_thesis(model):
    result = osiris.loops(f"tasmania-{model}", draws=0)
    printed = [row.split() for row in FIGURES[model]]
    assert result["nodes"] == (["CR", "SW", "RL", "AB"] if model < "e" else ["BB", "PB", "AB", "SW"])
    assert result["signs"] == [["?" if "(" in cell else cell for cell in row] for row in printed]
    for entry in result["ambiguous"]:
        cell = printed[result["nodes"].index(entry["node"])][result["nodes"].index(entry["press"])]
        assert cell in ("?", "(+)" if entry["sign"] > 0 else "(-)")


@pytest.mark.parametrize("model", CONDITIONS)
def test_the_conditions_of_the_thesis_are_derived(model):
    derived = [sides(condition["inequality"]) for condition in osiris.loops(f"tasmania-{model}", draws=0)["conditions"]]
    for printed in CONDITIONS[model]:
        assert sides(printed) in derived


def test_the_overstorey_needs_strong_positive_feedback_and_stability():
    result = osiris.loops("tasmania-a", draws=2000)
    strong, stable = result["conditions"]
    assert (strong["meaning"], stable["meaning"], stable["share"]) == ("strong positive feedback", "stability", 1)
    assert result["alternative_states"][0]["share"] == strong["share"]
    assert [cycle["nodes"] for cycle in result["cycles"] if cycle["sign"] > 0] == [["CR", "SW", "RL"]]


@pytest.mark.parametrize(
    ("model", "states"),
    [
        ("a", [("CR", "SW RL AB")]),
        ("b", [("CR", "SW RL")]),
        ("d", [("CR", "SW RL")]),
        ("e", [("BB", "PB AB SW")]),
        ("g", [("BB", "PB AB SW")]),
        ("h", [("AB PB", "BB"), ("CR", "SW RL")]),
    ],
)
def test_the_alternative_states_are_barrens_against_kelp_and_brown_against_pink(model, states):
    found = osiris.loops(f"tasmania-{model}", draws=1000)["alternative_states"]
    assert [(" ".join(state["high"]), " ".join(state["low"])) for state in found] == states


@pytest.mark.parametrize("model", "abcd")
@pytest.mark.filterwarnings("ignore:The simulation stopped short")
def test_only_models_b_and_d_let_abalone_fall_in_a_lobster_reserve(model):
    result = osiris.loops(f"tasmania-{model}", press="RL", observed={"AB": "-"}, draws=200)
    assert result["simulation"]["kept"] == (200 if model in "bd" else 0)


def test_the_five_variable_matrices_are_exact(shared, tmp_path):
    known = json.loads((shared / "data/loops/five_variable_known_answer.json").read_text())
    rows = [f"x{j},x{i},{sign}" for (j, i), sign in np.ndenumerate(np.transpose(known["A"])) if sign]
    (tmp_path / "five.csv").write_text("\n".join(["from,to,sign", *rows]))
    result = osiris.loops(tmp_path / "five.csv", draws=0)
    assert result["nodes"] == [f"x{i}" for i in range(5)]
    assert (result["adjoint"], result["terms"], result["weighted"]) == (known["adjoint"], known["T"], known["W"])


def test_hares_always_rise_in_snowshoe_a_and_fall_in_almost_two_fifths_of_b(shared):
    a, b = (osiris.loops(shared / f"data/loops/Snowshoe-{model}.txt", press="V")["simulation"] for model in "AB")
    assert a["response"]["H"]["positive"] == 1
    assert 0.35 < b["response"]["H"]["negative"] < 0.41


@pytest.mark.parametrize(("model", "low", "high"), [("a", 0.45, 0.6), ("b", 0.8, 0.9)])
def test_lake_b_explains_the_mesocosms_better_than_lake_a(shared, model, low, high):
    """QPress gives only round figures, from 1,000 draws: about 50% and over 80%."""
    observed = dict.fromkeys(["Phos", "Herb2", "Carn2", "AlgP"], 1)
    result = osiris.loops(shared / f"data/loops/Lake-{model}.txt", press="Phos", observed=observed, draws=3000)
    assert low < result["simulation"]["agreement"] < high


def test_macquarie_island_responds_to_rabbits_as_published(shared):
    with (shared / "data/loops/macquarie_collate_all.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["experiment name"] == "Uniform M")
    observed = {"rabbits": 1, "tussock": -1}
    result = osiris.loops(shared / "data/loops/macquarie_edges.csv", press="rabbits", observed=observed, draws=4000)
    drawn, tried = result["simulation"], 500 + int(row[" no rejected matrices"])
    assert drawn["kept"] / drawn["tried"] == pytest.approx(500 / tried, abs=3 * (0.25 / tried) ** 0.5)
    # Nothing affects grassland. The published rises and falls of it can only be rounding.
    assert drawn["response"].pop("grassland") == {"positive": 0, "negative": 0}
    for node, shares in drawn["response"].items():
        p = shares["positive"]
        error = (p * (1 - p) * (1 / 500 + 1 / 4000)) ** 0.5
        assert p == pytest.approx(int(row[f"S pos {node}"]) / 500, abs=3 * error), node
