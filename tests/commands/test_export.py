import json
import tracemalloc
from math import log

import numpy as np
import pandas as pd
import pytest
import xarray
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import binomtest
from tiny_webs import exploding, held, lone_fish

import osiris
from osiris import InputError, OsirisWarning, _scratch
from osiris.analysis.member_statistics import summaries
from osiris.analysis.member_statistics.probability import probability
from osiris.analysis.member_statistics.risk import assess
from osiris.store import reader

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")

WEB = lone_fish({"heat": {"uniform": [-0.6, 0]}, "acid": -0.1}, biomass=20)
WEB["nodes"]["silt"] = {"type": "formula", "rate": "fish - n", "initial": {"uniform": [2, 4]}, "biomass": 5}
FORCING = held("heat", "acid", end=4)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    with osiris.run(WEB, FORCING, tmp_path_factory.mktemp("plain") / "run.h5", members=101) as run:
        yield run


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    path = tmp_path_factory.mktemp("grid") / "grid.h5"
    with osiris.sweep(WEB, [FORCING], path, synergy=[0, 0.3], rule=["osiris", "pairwise"], members=41) as run:
        yield run


@pytest.fixture(params=["in memory", "through a scratch file"])
def export(request, tmp_path, monkeypatch):
    """Exports, and reads back."""
    if request.param != "in memory":
        monkeypatch.setattr(_scratch, "MEMORY_BYTES", 0)
        monkeypatch.setattr(reader, "BLOCK_BYTES", 700)
        monkeypatch.setattr(summaries, "BLOCK_BYTES", 2500)

    def exported(run, **options):
        result = osiris.export(run, tmp_path / "table.csv", force=True, **options)
        # Some versions of pandas' own parser lose the last digit.
        table = pd.read_csv(tmp_path / "table.csv", engine="pyarrow")
        assert (result["rows"], len(list(tmp_path.iterdir()))) == (len(table), 1)
        return table

    return exported


def assert_summarises(table, state):
    expected = {"mean": state.mean(axis=0), "sd": state.std(axis=0, ddof=1)}
    expected |= {f"q{share:02}": np.percentile(state, share, axis=0) for share in (5, 25, 50, 75, 95)}
    for name, values in expected.items():
        np.testing.assert_allclose(table[name], values.ravel(), rtol=1e-12, atol=1e-14)


def test_the_default_table_has_numpys_statistics(export, plain):
    table = export(plain.path)
    assert ",".join(table) == "time,node,mean,sd,q05,q25,q50,q75,q95"
    assert list(zip(table.time, table.node, strict=True))[:3] == [(0, "fish"), (0, "silt"), (1, "fish")]
    assert_summarises(table, plain.state)


def test_quantiles_and_thresholds_can_be_chosen(export, plain):
    table = export(plain, quantiles=[0, 0.025, 1], below=[0.5, 0.5], above=1)
    assert ",".join(table) == "time,node,mean,sd,q00,q02.5,q100,p_below_0.5,p_above_1"
    assert list(table["q100"]) == list(plain.state.max(axis=0).ravel())
    assert list(table["p_below_0.5"]) == list((plain.state < 0.5).mean(axis=0).ravel())
    assert list(table["p_above_1"]) == list((plain.state > 1).mean(axis=0).ravel())


def test_errors_are_the_standard_error_and_wilsons_interval(export, plain):
    row, fish = export(plain, below=0.5, errors=True).iloc[-2], plain.state[:, -1, 0]
    test = binomtest(int((fish < 0.5).sum()), 101)
    assert (row["p_below_0.5_low"], row["p_below_0.5_high"]) == pytest.approx(test.proportion_ci(method="wilson"))
    assert row["p_below_0.5_se"] == pytest.approx((fish < 0.5).std() / 101**0.5)
    assert row["mean_se"] == pytest.approx(fish.std(ddof=1) / 101**0.5)


def test_each_member_is_scaled_by_its_own_baseline(export, plain):
    relative = plain.state / plain.state[:, :1]
    assert_summarises(export(plain, units="relative"), relative)
    assert_summarises(export(plain, units="absolute"), relative * [20, 5])


def test_members_are_exported_to_the_last_digit(export, plain):
    table = export(plain, members=True)
    assert ",".join(table) == "member,time,node,value"
    assert np.array_equal(table.value, plain.state.ravel())
    assert np.array_equal(table.member, np.repeat(np.arange(101), 10))


def test_a_sweep_has_a_column_for_each_axis_that_varies(export, grid):
    table = export(grid)
    assert list(table)[:5] == ["scenario", "synergy", "rule", "time", "node"]
    assert_summarises(table, grid.state.swapaxes(0, 1))
    assert_summarises(export(grid, scenario="rule=pairwise"), grid.state[1::2].swapaxes(0, 1))


def test_a_difference_is_taken_member_by_member(export, grid):
    difference = grid.state[2:] - grid.state[:2]
    table = export(grid, minus="synergy=0")
    assert list(table.minus.unique()) == grid.scenarios[:2]
    assert_summarises(table, difference.swapaxes(0, 1))
    one = export(grid, scenario=grid.scenarios[3], minus=grid.scenarios[0], members=True)
    assert np.array_equal(one.value, (grid.state[3] - grid.state[0]).ravel())
    risk = export(grid, minus="synergy=0", risk=True, below=-0.1)
    assert list(risk.p_ever) == list((difference.min(axis=2) < -0.1).mean(axis=1).ravel())


def test_the_risks_of_exponential_decay_follow_from_its_rate(export):
    nodes = {
        "fish": {"type": "formula", "rate": "-m * n", "parameters": {"m": {"uniform": [0, 2]}}},
        "silt": {"type": "abiotic", "r": 1, "initial": 0},
    }
    run = osiris.run({"nodes": nodes}, members=200, years=10, every=0.02)
    table = export(run, risk=True, below=0.5, above=0.9).set_index(["node", "side"])
    fish, silt = table.loc["fish", "below"], table.loc["silt", "below"]
    # The fish halves at ln 2/m, and is extinct once it is below a millionth.
    assert (fish.p_ever, fish.p_extinct) == pytest.approx((1 - log(2) / 20, 1 - log(1e6) / 20), abs=0.005)
    assert fish.crossing_q50 == pytest.approx(log(2) / (1 + log(2) / 20), abs=0.025)
    assert (silt.p_ever, silt.p_final, silt.crossing_mean, np.isnan(silt.p_extinct)) == (1, 0, 0, True)
    assert table.loc["silt", "above"].crossing_q05 == 2.32
    assert ",".join(export(run, risk=True)) == "node,members,p_extinct,p_extinct_se,p_extinct_low,p_extinct_high"


def test_failed_members_are_announced_and_in_no_statistic(export):
    web = WEB | {"nodes": WEB["nodes"] | {"bomb": exploding(0.25)}}
    run = osiris.sweep(web, FORCING, set={"nodes.bomb.parameters.u": [0, 1, {"uniform": [0, 1]}]}, members=8)
    sound = run.status[2] == 0
    with pytest.warns(OsirisWarning, match="10 of 24 members could not be integrated"):
        table = export(run, below=0.5, errors=True)
    assert table["mean"][:15].isna().all()
    assert_summarises(table[30:], run.state[2, sound])
    assert list(export(run, risk=True, below=0.5).members[::3]) == [0, 8, 6]
    with pytest.warns(OsirisWarning, match="2 pairs of members are left out"):
        table = export(run, scenario=run.scenarios[1], minus=run.scenarios[2])
    assert_summarises(table, (run.state[1] - run.state[2])[sound])
    with pytest.raises(InputError, match="every member failed"):
        export(run, scenario=run.scenarios[0])


@pytest.mark.parametrize("options", [{}, {"minus": "synergy=0", "below": 0}])
def test_every_format_holds_the_same_numbers(tmp_path, plain, grid, options):
    for suffix in ("tsv", "parquet", "nc"):
        osiris.export(grid if options else plain, tmp_path / f"table.{suffix}", **options)
    table = pd.read_csv(tmp_path / "table.tsv", sep="\t")
    pd.testing.assert_frame_equal(table, pd.read_parquet(tmp_path / "table.parquet"), check_dtype=False)
    with xarray.open_dataset(tmp_path / "table.nc") as data:
        assert data.q95.dims == ("scenario",) * bool(options) + ("time", "node")
        np.testing.assert_allclose(data.q95.values.ravel(), table.q95)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("a.xls", {}, "no kind of export"),
        ("a.csv", {"quantiles": [5]}, "shares from 0 to 1"),
        ("a.csv", {"above": np.nan}, "--above takes finite"),
        ("a.csv", {"units": "tonnes"}, "no units"),
        ("a.csv", {"members": True, "risk": True}, "--each-member goes with none"),
        ("a.nc", {"risk": True}, "not a grid"),
        ("a.csv", {"scenario": "synergy=0", "minus": "synergy=0"}, "from itself"),
        ("a.csv", {"minus": "synergy=0", "risk": True}, "needs --below or --above"),
    ],
)
def test_an_export_that_makes_no_sense_is_refused_and_leaves_no_file(tmp_path, grid, name, options, words):
    with pytest.raises(InputError, match=words):
        osiris.export(grid, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_nothing_is_overwritten_unasked_and_a_plain_run_has_no_scenarios(tmp_path, plain):
    (tmp_path / "kept.csv").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        osiris.export(plain, tmp_path / "kept.csv")
    with pytest.raises(InputError, match="no scenarios"):
        osiris.export(plain, tmp_path / "kept.csv", minus="synergy=0", force=True)
    assert (tmp_path / "kept.csv").read_text() == "mine"


def test_summarising_holds_a_small_part_of_the_members_at_once(monkeypatch, tmp_path):
    monkeypatch.setattr(_scratch, "MEMORY_BYTES", 0)
    monkeypatch.setattr(summaries, "BLOCK_BYTES", 2**18)
    random = np.random.default_rng(0)
    tracemalloc.start()
    found = summaries.summarise((random.random((500, 200)) for _ in range(20)), (10_000, 200), folder=tmp_path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 10_000 * 200 / 4
    assert found["q25"] == pytest.approx(0.25, abs=0.03)


STATES = arrays(float, st.tuples(st.integers(1, 9), st.just(4), st.just(2)), elements=st.integers(0, 5).map(float))


@given(STATES, st.floats(0, 1), st.integers(1, 4))
def test_crossing_times_are_those_found_by_looking_at_each_member(state, share, pieces):
    time = np.array([2000, 2001, 2003, 2003.5])
    risk = assess(np.array_split(state, pieces), time, 2, below=[2])
    for node in range(2):
        times = [time[member < 2][0] for member in state[:, :, node] if (member < 2).any()]
        expected = (np.quantile(times, share), np.mean(times)) if times else (np.nan, np.nan)
        assert (risk.crossing_time(share)[0, node], risk.mean_crossing_time[0, node]) == pytest.approx(
            expected, nan_ok=True
        )
        assert risk.ever.p[0, node] == len(times) / len(state)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@given(STATES, st.floats(0, 1))
def test_a_value_that_is_undefined_is_left_out_of_its_own_column_only(state, share):
    state = np.where(state == 5, np.nan, state)
    mean, _, quantile = summaries.summarise([state], state.shape, [share]).values()
    np.testing.assert_allclose([mean, quantile], [np.nanmean(state, 0), np.nanquantile(state, share, 0)], atol=1e-12)


@given(st.integers(2, 10**6), st.floats(0, 1))
def test_the_interval_of_a_probability_is_scipys(members, share):
    count = round(share * members)
    assert probability(count, members)[2:] == pytest.approx(binomtest(count, members).proportion_ci(method="wilson"))


def test_the_command_exports_the_risk_of_a_difference(cli, tmp_path, grid):
    options = ["--risk", "--below", "-0.1,-0.2", "--minus", "synergy=0", "--scenario", "rule=osiris", "--json"]
    done = cli("export", grid.path, "-o", "risk.csv", *options)
    assert json.loads(done.stdout)["rows"] == 4, done.stderr
    assert list(pd.read_csv(tmp_path / "risk.csv").threshold) == [-0.1, -0.2] * 2
