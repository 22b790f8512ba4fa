import json
from math import exp, log

import numpy as np
import pytest
from scipy.linalg import expm
from tiny_webs import exploding, held, lone_fish

import osiris
from osiris import InputError, OsirisWarning

APART = {"nodes": {"fish": {"type": "logistic", "r": 0.5}, "silt": {"type": "abiotic", "r": 100}}}
HUNT = {
    "nodes": {"fish": {"type": "logistic", "r": 1}, "seal": {"type": "logistic", "r": 0.5}},
    "links": [{"type": "predation", "prey": "fish", "predator": "seal", "gain": 0.8, "loss": 0.3}],
}


def responses(*arguments, **options):
    return {(row["perturbed"], row["node"]): row for row in osiris.perturb(*arguments, **options)["responses"]}


def test_slow_and_fast_nodes_recover_when_their_closed_forms_do():
    found = responses(APART)
    assert found["fish", "fish"]["recovery_time"] == pytest.approx(log(99) / 0.5, rel=1e-4)
    assert found["silt", "silt"]["recovery_time"] == pytest.approx(log(50) / 100, rel=1e-3)
    assert (found["fish", "fish"]["peak"], found["fish", "fish"]["peak_time"]) == (-0.5, 0)
    assert (found["fish", "silt"]["peak"], found["fish", "silt"]["recovery_time"]) == (pytest.approx(0, abs=1e-6), 0)


def test_what_has_not_recovered_by_the_end_has_no_recovery_time():
    row = responses(APART, years=2)["fish", "fish"]
    assert (row["recovery_time"], row["p_recovered"]) == (None, 0)
    assert row["final"] == pytest.approx(1 / (1 + exp(-1)) - 1, abs=1e-5)


def test_a_small_pulse_spreads_as_the_jacobians_exponential():
    times = np.linspace(0, 12, 2401)
    seal = 0.001 * expm(np.array([[-1, -0.3], [0.8, -0.5]]) * times[:, None, None])[:, 1, 0]
    row = responses(HUNT, node="fish", pulse=1.001, tolerance=1e-6, rtol=1e-10, years=12)["fish", "seal"]
    assert row["peak"] == pytest.approx(seal.max(), rel=2e-3)
    assert row["peak_time"] == pytest.approx(times[seal.argmax()], abs=0.02)
    assert row["recovery_time"] == pytest.approx(times[np.abs(seal) > 1e-6][-1], abs=0.02)


def test_removal_frees_the_prey_and_starves_the_predator():
    result = osiris.perturb(HUNT, remove=True, years=100)
    _, starved, freed, _ = result["responses"]
    assert (starved["final"], starved["p_extinct"]) == (-1, 1)
    assert (freed["final"], freed["p_extinct"]) == (pytest.approx(0.3, abs=1e-5), 0)
    assert [(row["most_moved"], row["others_extinct"]) for row in result["overview"]] == [("seal", 1), ("fish", 0)]


def test_a_removed_node_stays_away_whatever_supplies_it():
    nodes = {
        "silt": {"type": "abiotic", "r": 1},
        "larvae": {"type": "formula", "rate": "4 - n", "initial": 4},
        "weed": {"type": "stock", "r": 1, "carrying_capacity": 50, "recruitment": 5, "initial": 50},
    }
    found = responses({"nodes": nodes}, remove=True)
    # The weed settles where 5 + n − n²/50 is 0.
    settled = {"silt": 1, "larvae": 1, "weed": (1 + 1.4**0.5) / 2}
    assert {name: -found[name, name]["final"] for name in nodes} == pytest.approx(settled, abs=1e-5)
    assert found["silt", "larvae"]["peak"] == pytest.approx(0, abs=1e-6)
    with pytest.raises(InputError, match="held there only from the start"):
        osiris.perturb({"nodes": nodes}, remove=True, at=1)


def test_a_removal_that_an_event_undoes_is_announced():
    with pytest.warns(OsirisWarning, match="brought these back after their removal: fish"):
        osiris.perturb(APART, {"events": [{"time": 3, "node": "fish", "add": 0.1}]}, remove=True)


def test_a_later_pulse_is_measured_from_the_forced_run_and_from_its_own_time():
    row = responses(lone_fish({"heat": -0.2}), held("heat"), at=20)["fish", "fish"]
    assert (row["peak"], row["peak_time"]) == (pytest.approx(-0.4, abs=1e-5), 0)
    assert row["recovery_time"] == pytest.approx(log(79) / 2, rel=1e-3)


def test_members_give_quantiles_and_the_probability_of_recovery():
    rates = {"nodes.fish.r": {"uniform": [0.1, 1.1]}}
    row = responses(APART, node="fish", set=rates, members=100, years=log(99) / 0.3)["fish", "fish"]
    assert (row["p_recovered"], row["p_recovered_se"]) == pytest.approx((0.8, 0.04))
    assert [row["recovery_time_q05"], row["recovery_time"]] == pytest.approx([log(99) / 1.05, log(99) / 0.6], rel=0.02)
    assert row["recovery_time_q95"] is None


def test_with_fixed_steps_recovery_takes_whole_steps():
    halving = {"time_step": 0.25, "nodes": {"silt": {"type": "abiotic", "r": 2}}}
    result = osiris.perturb(halving, at=0.9, years=5)
    assert (result["at"], result["responses"][0]["recovery_time"]) == (1, 6 * 0.25)


def test_failed_members_are_counted_and_left_out():
    with pytest.warns(OsirisWarning, match='2 of 8 members failed when "fish" was perturbed'):
        result = osiris.perturb({"nodes": APART["nodes"] | {"bomb": exploding(0.25)}}, node="fish", members=8)
    row = result["responses"][0]
    assert (result["failed"], row["members"], row["peak"], row["p_recovered"]) == (2, 6, -0.5, 1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pulse": 0.2, "remove": True}, "Choose one"),
        ({"pulse": -0.5}, "0.5 halves it"),
        ({"pulse": 1}, "other than 1"),
        ({"at": 50}, "before its end"),
        ({"node": "fsh"}, 'Did you mean "fish"'),
        ({"tolerance": 0}, "--tolerance"),
        ({"every": 0}, "--every"),
        ({"members": 0}, "--members"),
    ],
)
def test_a_perturbation_that_makes_no_sense_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        osiris.perturb(APART, **options)


def test_the_command_prints_every_response_as_json(cli, tmp_path):
    (tmp_path / "hunt.json").write_text(json.dumps(HUNT))
    done = cli("perturb", "hunt.json", "--remove", "--node", "seal", "--json")
    assert [row["final"] for row in json.loads(done.stdout)["responses"]] == pytest.approx([0.3, -1], abs=1e-5)
