from math import log

import numpy as np
import pytest
from scipy.stats import binom
from tiny_webs import exploding, held, lone_fish, stressed

import osiris
from osiris import InputError, OsirisWarning
from osiris.analysis.experiments.critical import deciding_ranks

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")

FISH, BOTH = lone_fish({"heat": -0.2, "acid": -0.2}), held("heat", "acid")
UNSURE = lone_fish({"heat": {"uniform": [-0.3, -0.1]}, "acid": -0.2})


def chi_for(loss):
    """At which k = 1 − loss − 0.2 + χ·ln(0.8·(1 − loss)) is a half."""
    return (loss - 0.3) / log(0.8 * (1 - loss))


def test_a_certain_model_falls_at_the_closed_form_synergy():
    result = osiris.critical_synergy(FISH, BOTH)
    [row] = result["critical"]
    assert (row["outcome"], row["chi"]) == ("found", pytest.approx(chi_for(0.2), abs=1e-4))
    assert (result["members"], row["chi_low"], row["chi_high"]) == (1, None, None)
    assert any("Nothing is uncertain" in note for note in result["notes"])
    [row] = osiris.critical_synergy(FISH, BOTH, rule="pairwise", to=4)["critical"]
    assert row["chi"] == pytest.approx(0.1 / 0.04, abs=4e-4)


def test_the_critical_synergy_is_that_of_the_member_at_the_risks_quantile():
    [row] = osiris.critical_synergy(UNSURE, BOTH, risk=0.25, members=400, steps=4)["critical"]
    error = 1.96 * (0.25 * 0.75 / 400) ** 0.5
    expected = [chi_for(0.3 - 0.2 * share) for share in (0.25 - error, 0.25, 0.25 + error)]
    assert [row["chi_low"], row["chi"], row["chi_high"]] == pytest.approx(expected, abs=2e-3)


def test_the_curve_is_what_a_sweep_gives():
    options = {"members": 50, "seed": 3}
    curve = osiris.critical_synergy(UNSURE, BOTH, steps=4, **options)["curve"]
    state = osiris.sweep(UNSURE, BOTH, synergy=[0.25, 0.5], **options).state
    assert [row["p"] for row in curve if row["chi"] in (0.25, 0.5)] == list((state.min(axis=(2, 3)) < 0.5).mean(axis=1))


@pytest.mark.parametrize(("members", "risk"), [(100, 0.05), (1000, 0.05), (200, 0.5), (1000, 0.9)])
def test_the_interval_covers_the_truth_95_times_in_100(members, risk):
    low, _, high = deciding_ranks(members, risk)
    assert 0.93 < binom.cdf(high - 1, members, risk) - binom.cdf(low - 1, members, risk) < 0.97


def test_a_risk_that_is_never_reached_or_is_passed_from_the_start_is_said_plainly():
    nodes = {"hardy": stressed({"heat": -0.01, "acid": -0.01}), "frail": stressed({"heat": -0.4, "acid": -0.3})}
    hardy, frail = osiris.critical_synergy(FISH | {"nodes": nodes}, BOTH, steps=2)["critical"]
    assert (hardy["outcome"], hardy["chi"], hardy["p_to"]) == ("not within this range", None, 0)
    assert (frail["outcome"], frail["chi"]) == ("already passed", 0)


def test_the_smallest_synergy_is_found_though_the_risk_falls_again():
    # The watcher is lowest when the fish is at 0.4, and below a half within 0.05 of that.
    watcher = {"type": "formula", "rate": "5 * (10 * abs(fish - 0.4) - n)"}
    web = FISH | {"nodes": FISH["nodes"] | {"watcher": watcher}}
    result = osiris.critical_synergy(web, BOTH, node="watcher", final=True)
    assert result["critical"][0]["chi"] == pytest.approx(-0.15 / log(0.64), abs=1e-4)
    assert "falls back again" in result["notes"][-1]


def test_a_passing_dip_counts_unless_only_the_end_is_asked_for():
    dipped = held("heat", "acid", events=[{"time": 5, "node": "fish", "multiply": 0.1}])
    outcomes = [osiris.critical_synergy(FISH, dipped, final=final)["critical"][0]["outcome"] for final in (False, True)]
    assert outcomes == ["already passed", "found"]


def test_failures_and_too_few_members_are_announced():
    web = FISH | {"nodes": FISH["nodes"] | {"bomb": exploding(0.25)}}
    with pytest.warns(OsirisWarning, match="2 of 8 members failed"):
        result = osiris.critical_synergy(web, BOTH, node="fish", members=8, steps=2)
    assert result["critical"][0]["chi"] == pytest.approx(chi_for(0.2), abs=1e-4)
    assert (result["failed"], result["critical"][0]["chi_low"]) == (2, 0)
    assert "6 members are too few" in result["notes"][-1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rule": "dominance"}, "χ changes nothing"),
        ({"risk": 5}, "between 0 and 1"),
        ({"from_": 1, "to": 0}, "--from must be below --to"),
        ({"below": np.inf}, "finite"),
        ({"steps": 0}, "--steps"),
        ({"node": "fsh"}, 'Did you mean "fish"'),
        ({"set": {"*.chi": 1}}, "what this command varies"),
    ],
)
def test_a_search_that_makes_no_sense_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        osiris.critical_synergy(FISH, BOTH, **options)


def test_the_command_says_when_nothing_is_within_range(cli):
    done = cli("critical-synergy", "temperate", "mild", "--node", "squid", "--from", -0.1, "--to", 0.1, "--steps", 1)
    assert "squid  not within this range" in done.stdout, done.stderr
