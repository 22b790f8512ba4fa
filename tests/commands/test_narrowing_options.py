"""`--scenario` and `--node` give what a smaller question would, and a scan obeys `--rtol` and `--engine`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from harbour import COD, EFFORT, GROWTH, KELP, SLOPE, URCHIN, in_harbour  # noqa: F401
from option_probes import WEB, numbers
from textbook import fished

import osiris

pytestmark = [pytest.mark.usefixtures("in_harbour"), pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")]


def grid(chis, output=None):
    return osiris.sweep("web.json", "warm.json", output, set={EFFORT: [0.1, 0.4, 0.8]}, synergy=chis, members=24)


@pytest.mark.parametrize("output", [None, "whole.h5"])
@pytest.mark.parametrize(
    ("command", "options", "keys"),
    [
        ("shifts", {"node": COD, "below": 0.55}, ["scenarios"]),
        ("thresholds", {"node": COD, "below": 0.55, "against": [EFFORT, GROWTH, SLOPE, KELP]}, ["fits"]),
        ("thresholds", {"node": KELP, "share": True, "against": [SLOPE, URCHIN]}, ["fits"]),
        ("components", {"units": "absolute"}, ["explained", "nodes", "scenarios"]),
        ("yields", {"node": COD}, ["curves"]),
    ],
)
def test_some_scenarios_of_a_sweep_give_what_a_sweep_of_only_those_gives(command, options, keys, output):
    with grid([0, 0.3], output) as whole:
        part = getattr(osiris, command)(whole, scenario="synergy=0.3", **options)
    alone = getattr(osiris, command)(grid([0.3]), **options)
    for key in keys:
        assert np.isfinite(numbers(alone[key])).sum() > 2
        np.testing.assert_allclose(numbers(part[key]), numbers(alone[key]), rtol=1e-9)


def test_the_warnings_of_one_scenario_are_those_of_a_run_of_it_alone():
    part = osiris.warnings("meadows.h5", "grass", scenario="forcing.p.mean.change=4")
    run = osiris.run("meadow.json", "overgrazing.json", set={"forcing.p.mean.change": 4}, members=20)
    alone = osiris.warnings(run, "grass")
    assert alone["scores"]
    assert part | {"source": None, "command": ""} == alone


@pytest.mark.parametrize(
    "options", [{}, {"each_member": True}, {"risk_table": True, "below": 0.6}, {"minus": "synergy=0"}]
)
def test_an_export_of_some_nodes_is_their_rows_of_the_whole(options):
    osiris.export("grid.h5", "whole.csv", units="absolute", **options)
    osiris.export("grid.h5", "part.csv", units="absolute", node=[COD, KELP], **options)
    whole, part = pd.read_csv("whole.csv"), pd.read_csv("part.csv")
    assert list(part.node.unique()) == [COD, KELP]
    for node in (COD, KELP):
        pd.testing.assert_frame_equal(*(table[table.node == node].reset_index(drop=True) for table in (part, whole)))


def test_the_interactions_of_some_nodes_are_their_rows_of_the_whole():
    whole, part = (osiris.interactions(**WEB, members=4, units="absolute", node=node) for node in ((), [COD, KELP]))
    for key in ("pairs", "higher_order"):
        assert part[key] == [pytest.approx(row) for node in (COD, KELP) for row in whole[key] if row["node"] == node]


@pytest.mark.parametrize("engine", ["fast", "scipy"])
def test_a_scan_comes_closer_to_the_logistic_curve_as_rtol_falls(engine):
    """At the first level nothing is fished, and the second half of its six years is looked at 37 times."""
    times = 3 + 3 * (np.arange(37) + 0.5) / 37
    exact, stock = np.mean(1 / (1 + 99 * np.exp(-times))), fished(r=1, initial=0.01)

    def error(rtol):
        scan = {"method": "scan", "steps": 15, "years_per_level": 6, "engine": engine, "rtol": rtol}
        return abs(osiris.tipping(stock, vary="p", from_=0, to=0.5, **scan)["legs"][0]["state"]["cod"][0] - exact)

    assert error(1e-10) < 1e-8 < error(1e-3) < 1e-2


@pytest.mark.parametrize("options", [{"rtol": 1e-3}, {"engine": "scipy"}])
def test_continuation_refuses_the_options_of_an_integrator(options):
    with pytest.raises(osiris.InputError, match="--rtol and --engine belong to a scan"):
        osiris.tipping(Path("stock.json"), vary="p", from_=0, to=2, **options)
