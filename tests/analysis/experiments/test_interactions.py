import json
from math import log, prod

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from tiny_webs import exploding, held, lone_fish, stressed

import osiris
from osiris import InputError, OsirisWarning
from osiris.analysis.experiments import nulls

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")

RULES = {
    "osiris": lambda a, b, chi: a + b - 1 + chi * log(a * b),
    "pairwise": lambda a, b, chi: a + b - 1 - chi * (1 - a) * (1 - b),
    "multiplicative": lambda a, b, chi: a * b,
    "dominance": lambda a, b, chi: min(a, b),
}
NULLS = {
    "additive": lambda a, b: a + b - 1,
    "multiplicative": lambda a, b: a * b,
    "dominance": lambda a, b: max(a, b, key=lambda state: abs(state - 1)),
}
FISH, BOTH = lone_fish({"heat": -0.2, "acid": -0.3}), held("heat", "acid")


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("alphas", [(0.8, 0.7), (1.3, 0.9)])
def test_a_lone_logistic_node_has_the_closed_form_interaction(rule, null, alphas):
    def closed_form(chi):
        a, b, both = (RULES[rule](*pair, chi) for pair in [(alphas[0], 1), (1, alphas[1]), alphas])
        return a, b, both, both - NULLS[null](a, b)

    web = lone_fish({"heat": alphas[0] - 1, "acid": alphas[1] - 1})
    [row] = osiris.interactions(web, BOTH, rule=rule, null=null, synergy=0.4)["pairs"]
    a, b, both, interaction = closed_form(0.4)
    expected = {"control": 1, "a": a, "b": b, "both": both, "interaction": interaction}
    expected |= {"effect_a": a - 1, "effect_b": b - 1, "effect_both": both - 1, "expected": both - interaction}
    expected |= {"from_web": closed_form(0)[-1], "from_chi": interaction - closed_form(0)[-1]}
    assert {key: row[key] for key in expected} == pytest.approx(expected, abs=1e-7)
    assert (row["class"] == "additive") == (abs(interaction) < 1e-9)


def test_the_osiris_rule_amplifies_without_interacting_and_says_so():
    with pytest.warns(OsirisWarning, match="amplifies a stressor even when it acts alone"):
        result = osiris.interactions(FISH, BOTH, synergy=0.4)
    assert result["pairs"][0]["class"] == "additive"
    assert result["pairs"][0]["effect_a"] < -0.28
    assert osiris.interactions(FISH, BOTH, synergy=0.4, rule="pairwise")["notes"] == []


@pytest.mark.parametrize(
    ("a", "b", "joint", "crain", "piggott"),
    [
        (-1, -2, -3, "additive", "additive"),
        (-1, -2, -4, "synergistic", "negative synergistic"),
        (-1, -2, -2.5, "antagonistic", "negative antagonistic"),
        (-1, -2, -0.5, "antagonistic", "negative antagonistic"),
        (-1, -2, 1, "antagonistic", "positive synergistic"),
        (1, 2, 4, "synergistic", "positive synergistic"),
        (1, 2, 2.5, "antagonistic", "positive antagonistic"),
        (1, 2, -1, "antagonistic", "negative synergistic"),
        (-1, 2, 0, "synergistic", "positive antagonistic"),
        (-1, 2, -2, "synergistic", "negative synergistic"),
        (-1, 2, 1.5, "antagonistic", "negative antagonistic"),
        (-1, 2, 3, "antagonistic", "positive synergistic"),
        (0, 2, 3, "synergistic", "positive synergistic"),
        (0, 0, 1, "synergistic", "positive synergistic"),
        (0, 0, -1, "synergistic", "negative synergistic"),
    ],
)
def test_classes_follow_crain_and_piggott(a, b, joint, crain, piggott):
    interaction = np.array(joint - a - b, dtype=float)
    assert nulls.CLASSES[nulls.crain(a, b, interaction, 0.01, 1e-6)] == crain
    assert nulls.DIRECTIONS[nulls.piggott(a, b, joint, interaction, 0.01, 1e-6)] == piggott


@given(st.floats(0.01, 9), st.floats(0.01, 9), st.floats(0.01, 9), st.sampled_from(list(NULLS)))
def test_no_null_cares_for_order_or_for_a_stressor_without_effect(control, a, b, name):
    null = nulls.NULLS[name]
    assert null(control, np.array([a, b])) == pytest.approx(null(control, np.array([b, control, a])))


def test_what_pairs_leave_of_three_multiplied_losses_is_their_product():
    slopes = {"heat": -0.2, "acid": -0.3, "oil": -0.1}
    result = osiris.interactions(lone_fish(slopes), held(*slopes), rule="multiplicative")
    assert [row["interaction"] for row in result["pairs"]] == pytest.approx([0.06, 0.02, 0.03], abs=1e-7)
    [row] = result["higher_order"]
    assert row["stressors"] == "heat + acid + oil"
    assert (row["from_pairs"], row["remainder"]) == pytest.approx((0.11, prod(slopes.values())), abs=1e-7)


def test_stressors_that_are_not_switched_stay_on():
    slopes = {"heat": -0.2, "acid": -0.3, "oil": -0.1}
    result = osiris.interactions(lone_fish(slopes), held(*slopes), rule="multiplicative", stressor=["oil", "heat"])
    [row] = result["pairs"]
    assert (row["control"], row["a"], row["b"]) == pytest.approx((0.7, 0.63, 0.56))
    assert "acid" in result["notes"][0]


def test_members_give_the_interval_and_each_class_its_probability():
    chi = {"synergy.chi": {"uniform": [-0.25, 0.75]}}
    [row] = osiris.interactions(FISH, BOTH, rule="pairwise", set=chi, members=200, tolerance=0.003)["pairs"]
    # The interaction is −0.06 χ, so it is within the tolerance for |χ| < 0.05.
    chances = [row[f"p_{name}"] for name in ("synergistic", "additive", "antagonistic")]
    assert chances == pytest.approx([0.7, 0.1, 0.2])
    assert row["p_synergistic_se"] == pytest.approx((0.7 * 0.3 / 200) ** 0.5)
    assert (row["class"], row["p_negative_antagonistic"]) == ("synergistic", 0.2)
    assert (row["interaction_q05"], row["interaction_q95"]) == pytest.approx((-0.042, 0.012), abs=6e-4)
    assert (row["from_web_q05"], row["from_web_q95"]) == pytest.approx((0, 0), abs=1e-7)


RAMP = {"type": "ramp", "change": {"uniform": [0.8, 1.2]}}
SEASONS = {"type": "sum", "terms": [RAMP, {"type": "seasonal", "amplitude": 0.3}]}


@pytest.mark.parametrize(
    "acid", [{"mean": SEASONS}, {"mean": {"type": "points", "points": [[0, 0.5], [4, 1]]}, "sd": RAMP}]
)
def test_the_factorial_is_four_separate_runs_with_the_same_draws_and_noise(acid):
    web = lone_fish({"heat": -0.2, "acid": -0.3})
    web["nodes"]["seal"] = {"type": "logistic", "r": 0.5}
    web["links"] = [{"type": "predation", "prey": "fish", "predator": "seal", "gain": 0.4, "loss": 0.3}]
    drivers = {"heat": {"mean": RAMP, "noise": {"sd": 0.2}}, "acid": acid | {"noise": {"sd": 0.2}}}
    options = {"members": 3, "spread": 0.2, "seed": 4, "synergy": 0.3}

    def state(*on):
        forcing = {"end": 4, "stressors": {name: drivers[name] for name in on}}
        return osiris.run(web, forcing, engine="scipy", rtol=1e-9, **options).state[:, 3]

    interaction = state("heat", "acid") - state("heat") - state("acid") + state()
    rows = osiris.interactions(web, {"end": 4, "stressors": drivers}, time=3, **options)["pairs"]
    # Members of opposite signs cancel in the mean, so the ends of their range are compared too.
    assert np.ptp(interaction, axis=0).min() > 1e-3
    expected = np.c_[interaction.mean(axis=0), *np.quantile(interaction, [0.05, 0.95], axis=0)]
    found = [[row[f"interaction{end}"] for end in ("", "_q05", "_q95")] for row in rows]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-7)


def test_the_tolerance_is_a_share_of_the_baseline_in_any_units():
    web = lone_fish({"heat": -0.2, "acid": -0.3}, biomass=1000)
    [row] = osiris.interactions(web, BOTH, rule="pairwise", synergy=0.1, units="absolute", tolerance=0.01)["pairs"]
    assert (row["interaction"], row["class"]) == (pytest.approx(-6, abs=1e-4), "additive")


def test_an_absent_node_has_no_multiplicative_null_and_spoils_no_other():
    web = FISH | {"nodes": FISH["nodes"] | {"ghost": stressed({}, initial=0)}}
    result = osiris.interactions(web, BOTH, null="multiplicative")
    fish, ghost = result["pairs"]
    assert (ghost["class"], ghost["interaction"], ghost["both"]) == ("undefined", None, 0)
    assert fish["interaction"] == pytest.approx(-0.06)
    assert "ghost" in result["notes"][0]


def test_failed_members_are_counted_and_left_out():
    web = FISH | {"nodes": FISH["nodes"] | {"bomb": exploding(0.25)}}
    with pytest.warns(OsirisWarning, match="2 of 8 members failed"):
        result = osiris.interactions(web, BOTH, members=8)
    assert (result["failed"], result["pairs"][0]["p_additive"]) == (2, 1)
    assert result["pairs"][0]["both"] == pytest.approx(0.5)
    with pytest.raises(InputError, match=r"Every member failed.*bomb"):
        osiris.interactions(web, BOTH, set={"nodes.bomb.parameters.u": 0})


def test_a_model_with_fixed_steps_reaches_the_same_capacities():
    [row] = osiris.interactions(FISH | {"time_step": 0.1}, BOTH, rule="multiplicative")["pairs"]
    assert row["interaction"] == pytest.approx(0.06)


@pytest.mark.parametrize(
    ("forcing", "options", "words"),
    [
        (held("heat"), {}, 'moves only "heat"'),
        (BOTH, {"null": "aditive"}, 'Did you mean "additive"'),
        (BOTH, {"stressor": ["heat", "acd"]}, 'Did you mean "acid"'),
        (BOTH, {"stressor": "heat"}, "Name another"),
        (BOTH, {"time": 31}, "by its end, 30"),
        (BOTH, {"tolerance": float("nan")}, "--tolerance"),
        (BOTH, {"higher_order": "more.csv"}, "three or more"),
        (BOTH, {"output": "same.csv", "higher_order": "same.csv"}, "cannot be one file"),
        (BOTH, {"plot": "figure.bmp"}, ".png"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(forcing, options, words):
    with pytest.raises(InputError, match=words):
        osiris.interactions(FISH, forcing, **options)


def test_the_command_writes_the_promised_columns(cli, tmp_path):
    (tmp_path / "fish.json").write_text(json.dumps(FISH))
    (tmp_path / "both.json").write_text(json.dumps(BOTH))
    done = cli("interactions", "fish.json", "both.json", "-o", "table.csv", "--rule", "pairwise", "--synergy", 0.5)
    assert "1 synergistic" in done.stdout, done.stderr
    table = pd.read_csv(tmp_path / "table.csv")
    assert ",".join(table.columns[:9]) == "node,stressor_a,stressor_b,control,a,b,both,interaction,class"
    assert table.interaction[0] == pytest.approx(-0.03)
