"""Each probability says how many failed members it leaves out.

A rate with sqrt(a - t) fails before year 10 just where a < 10. A Latin hypercube of 20 members on (5, 25) puts one in
each unit, so 5 fail.
"""

import pandas as pd
import pytest
import xarray as xr
from in_process import typed
from tiny_webs import held, lone_fish

import osiris

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")
FORCING = held("heat", "acid", end=10)
SENTENCE = "Of 20 members, 5 failed and are left out."


def web(rate="-1e-9*sqrt(a - t)", lowest=5):
    ecosystem = lone_fish({"heat": {"uniform": [-0.7, -0.1]}, "acid": -0.1})
    parameters = {"a": {"uniform": [lowest, lowest + 20]}, "shift": 0}
    ecosystem["nodes"]["clock"] = {"type": "formula", "rate": rate, "parameters": parameters}
    return ecosystem


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """No member fails in the first scenario, 5 in the second, and 10 in the third."""
    path = tmp_path_factory.mktemp("failed") / "sweep.h5"
    shifts = {"nodes.clock.parameters.shift": [10, 0, -5]}
    ecosystem = web("-1e-9*sqrt(a + shift - t)")
    osiris.sweep(ecosystem, FORCING, path, set=shifts, members=20).close()
    return path


@pytest.mark.parametrize("options", [{"below": 0.5}, {"risk_table": True}, {"above": 1, "standard_errors": True}])
def test_an_exported_row_ends_with_the_failures_of_its_own_scenario(sweep, tmp_path, options):
    osiris.export(sweep, tmp_path / "all.csv", **options)
    osiris.export(sweep, tmp_path / "sound.csv", scenario="nodes.clock.parameters.shift=10", **options)
    table, sound = pd.read_csv(tmp_path / "all.csv"), pd.read_csv(tmp_path / "sound.csv")
    assert set(zip(table["nodes.clock.parameters.shift"], table["failed"], strict=True)) == {(10, 0), (0, 5), (-5, 10)}
    assert list(table) == [*sound, "failed"]


def test_a_difference_leaves_out_the_pairs_in_which_either_failed(sweep, tmp_path):
    osiris.export(sweep, tmp_path / "gap.nc", below=0, minus="nodes.clock.parameters.shift=0")
    with xr.open_dataset(tmp_path / "gap.nc") as data:
        assert data["failed"].values.tolist() == [5, 10]
        assert data.attrs["failed"] == 15


def test_shifts_and_thresholds_count_them_in_each_row(sweep):
    code, out, _ = typed("shifts", str(sweep), "--node", "fish", "--below", "0.5")
    heading, *rows = (line.split() for line in out.splitlines()[1:5])
    assert (code, heading[-1], [row[-1] for row in rows]) == (0, "failed", ["0", "5", "10"])
    against = ["nodes.fish.responses.heat.slope", "nodes.clock.parameters.shift"]
    fits = osiris.thresholds(sweep, node="fish", below=0.5, against=against)
    assert fits.to_dataframe()["failed"].tolist() == [0, 5, 10, 15]
    assert "15 member(s) failed" in osiris.plot_thresholds(fits).get_title("left")


def test_the_findings_of_a_report_count_those_of_the_scenario_that_they_are_about(sweep, tmp_path):
    findings = osiris.report(sweep, tmp_path / "page.html", scenario="nodes.clock.parameters.shift=0")["findings"]
    assert "with a probability of" in findings[0]
    assert findings[0].endswith(SENTENCE)
    assert any("5% or more (leaving out 15 members that failed)" in sentence for sentence in findings)


def test_interactions_count_them_beside_the_shares_of_the_classes(tmp_path):
    result = osiris.interactions(web(), FORCING, members=20)
    assert {row["failed"] for row in result["pairs"]} == {5}
    assert SENTENCE in osiris.plot_interactions(result).get_xlabel()
    sound = osiris.interactions(web(lowest=11), FORCING, members=20)
    assert list(result.to_dataframe()) == [*sound.to_dataframe(), "failed"]


def test_critical_synergy_counts_them_at_each_chi():
    """The clock fails in the members with a < 10, once χ has brought the fish below 0.4."""
    ecosystem = web("-1e-9*sqrt(a - 10 + 1000*max(fish - 0.4, 0))")
    ecosystem["nodes"]["fish"] = lone_fish({"heat": -0.2, "acid": -0.2})["nodes"]["fish"]
    result = osiris.critical_synergy(ecosystem, FORCING, node="fish", below=0.1, members=20, steps=1, to=0.5)
    [row] = result["critical"]
    assert (row["failed_from"], row["failed_to"], row["failed"]) == (0, 5, None)
    assert [(point["members"], point["failed"]) for point in result["curve"]] == [(20, 0), (15, 5)]


def test_perturb_counts_them_for_each_perturbation():
    ecosystem = web("-1e-9*sqrt(a - 10 + 1000*max(fish - 0.6, 0))")
    result = osiris.perturb(ecosystem, members=20, years=1)
    for rows in (result["overview"], result["responses"]):
        assert {(row["perturbed"], row["failed"]) for row in rows} == {("fish", 5), ("clock", 0)}


def test_the_share_of_members_that_tip_counts_them():
    ecosystem = web("-1e-9*sqrt(a - 10)")
    result = osiris.tipping(ecosystem, vary="acid", from_=0, to=12, members=20, method="scan", steps=15, years=5)
    assert set(result.to_dataframe()["failed"]) == {5}


def test_a_yield_curve_counts_them_at_each_effort():
    ecosystem = web("-1e-9*sqrt(a - 10*effort)")
    ecosystem["stressors"]["effort"] = {"baseline": 0}
    fishing = {"type": "influence", "source": "effort", "target": "fish", "effect": {"type": "linear", "slope": -0.5}}
    run = osiris.sweep(ecosystem | {"links": [fishing]}, set={"forcing.effort.mean": [0, 1]}, members=20, years=5)
    points = osiris.yields(run, node="fish")["curves"][0]["ecosystem"]["points"]
    assert [(point["members"], point["failed"]) for point in points] == [(20, 0), (15, 5)]


def test_sensitivity_counts_the_runs_beside_its_indices():
    result = osiris.sensitivity(web(lowest=9), FORCING, node="fish", runs=256)
    assert result["failed"] > 0
    assert set(result.to_dataframe()["failed"]) == {result["failed"]}
    assert f"Of 256 runs, {result['failed']} failed" in osiris.plot_sensitivity(result).get_title("left")
