"""The rolling indicators of a table, their trends, and their surrogate tests."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import signal, stats

import osiris
from osiris.analysis.early_warnings.indicators import INDICATORS, Rolling, trend
from osiris.analysis.early_warnings.surrogates import NULLS, p_values


def slowing(count, seed=0):
    """An autoregression whose memory grows from 0 to 0.95."""
    values = np.random.default_rng(seed).standard_normal(count)
    for now, rho in enumerate(np.linspace(0, 0.95, count - 1), 1):
        values[now] += rho * values[now - 1]
    return values


@pytest.fixture
def table(tmp_path):
    def write(name="record.csv", **columns):
        pd.DataFrame(columns).to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return write


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(4, 30), st.sampled_from([1e-12, 1, 1e9]), st.sampled_from([0, 1e5]))
def test_each_indicator_is_its_textbook_value_in_its_window_whatever_the_units(seed, window, scale, offset):
    values = scale * (offset + slowing(40, seed))
    found = Rolling(window, "none", 0.2).indicators(values[:, np.newaxis])
    for end in (window, 40):
        seen = values[end - window : end]
        expected = seen.var(ddof=1), np.corrcoef(seen[1:], seen[:-1])[0, 1], stats.skew(seen, bias=False)
        assert [found[name][end - 1, 0] for name in INDICATORS] == pytest.approx(expected, rel=1e-6, abs=0)
    assert all(np.isnan(found[name][: window - 1]).all() for name in INDICATORS)


# From ewstools 2.1.3: for each indicator its first value, its last, and Kendall's τ.
EWSTOOLS = {
    "none": [
        [1.199995092, 1.271261657, -0.04260651629],
        [0.3178112094, 0.2608342676, -0.3458646617],
        [0.3494513353, -0.01530696357, -0.5877192982],
    ],
    "gaussian": [
        [0.6441082563, 0.9428837375, 0.7769423559],
        [-0.2297977578, -0.01158551606, 0.2055137845],
        [0.2535648268, -0.1301220595, -0.709273183],
    ],
}
STEPS = np.arange(121)
SCRAMBLED = np.sin(STEPS**2) * (1 + STEPS / 200) + STEPS / 24


@pytest.mark.parametrize("detrend", EWSTOOLS)
def test_indicators_and_trends_are_those_that_ewstools_gave(table, detrend):
    ours = osiris.warnings(table(time=STEPS, x=SCRAMBLED), "x", detrend=detrend, transition=111, surrogates=0)
    found = [[ours[name][54], ours[name][110], ours["kendall_tau"][name]] for name in INDICATORS]
    np.testing.assert_allclose(found, EWSTOOLS[detrend], rtol=1e-8)


@pytest.mark.parametrize("detrend", EWSTOOLS)
def test_every_value_agrees_with_ewstools_where_that_is_installed(table, detrend):
    peer = pytest.importorskip("ewstools").TimeSeries(SCRAMBLED, transition=110)
    if detrend == "gaussian":
        peer.detrend("Gaussian", bandwidth=0.2)
    peer.compute_var(0.5), peer.compute_auto(0.5), peer.compute_skew(0.5), peer.compute_ktau()
    # ewstools keeps the time of the transition itself.
    ours = osiris.warnings(table(time=STEPS, x=SCRAMBLED), "x", detrend=detrend, transition=111, surrogates=0)
    for name, theirs, noted in zip(INDICATORS, ("variance", "ac1", "skew"), EWSTOOLS[detrend], strict=True):
        np.testing.assert_allclose(np.array(ours[name], float), peer.ews[theirs][:111], rtol=1e-9)
        assert [peer.ews[theirs][54], peer.ews[theirs][110], peer.ktau[theirs]] == pytest.approx(noted, rel=1e-8)


@pytest.mark.parametrize("detrend", ["none", "difference", "trailing"])
def test_no_rolling_indicator_uses_later_data_unless_its_trend_does(table, detrend):
    values, options = slowing(80), {"window": 20, "bandwidth": 30, "detrend": detrend, "surrogates": 0}
    early = osiris.warnings(table(time=range(50), x=values[:50]), **options)
    values[50:] *= 30
    late = osiris.warnings(table(time=range(80), x=values), **options)
    for name in INDICATORS:
        assert late[name][25:50] == pytest.approx(early[name][25:], rel=1e-9)


@pytest.mark.parametrize(("detrend", "power"), [("linear", 1), ("difference", 1), ("trailing", 2)])
def test_detrending_removes_the_trend_that_it_is_for(table, detrend, power):
    values, time = slowing(60), np.arange(60)
    plain, trending = (
        osiris.warnings(table(time=time, x=values + size * time**power), detrend=detrend, surrogates=0)
        for size in (0, 3)
    )
    assert trending["variance"][40:] == pytest.approx(plain["variance"][40:])


def test_slowing_down_is_found_and_is_significant(table):
    file = table(time=range(600), x=slowing(600))
    for null in NULLS:
        result = osiris.warnings(file, null=null, surrogates=49)
        assert result["kendall_tau"]["autocorrelation"] > 0.85
        assert result["p_value"]["autocorrelation"] == 1 / 50


@pytest.mark.parametrize("null", NULLS)
def test_an_unchanging_series_has_uniform_p_values(null):
    rolling, found = Rolling(0.5, "none", 0.2).counted(80, ""), []
    records = signal.lfilter([1], [1, -0.6], np.random.default_rng(0).standard_normal((40, 120)))[:, 40:]
    for seed, record in enumerate(records):
        taus = {name: trend(values)[0] for name, values in rolling.indicators(record[:, np.newaxis]).items()}
        found.append(list(p_values(record, taus, rolling, 4, null, seed, False).values()))
    # With four surrogates, p is uniform on 1/5 to 5/5.
    assert np.mean(found, axis=0) == pytest.approx(0.6, abs=0.13)


def test_surrogates_keep_the_records_spectrum_or_its_variance_and_memory():
    record, generator = slowing(200), np.random.default_rng(0)
    record -= record.mean()
    assert np.abs(np.fft.rfft(NULLS["phase"](record, 1, generator)[0])) == pytest.approx(np.abs(np.fft.rfft(record)))
    made = NULLS["ar1"](record, 4000, generator)
    assert made.var(axis=0)[[0, -1]] == pytest.approx(record.var(), rel=0.08)
    assert np.mean(made[:, 1:] * made[:, :-1]) == pytest.approx(record[1:] @ record[:-1] / 200, rel=0.02)


@pytest.mark.parametrize("detrend", ["none", "gaussian", "linear", "trailing"])
def test_a_constant_series_gives_no_warning_and_says_so(table, detrend):
    with pytest.warns(osiris.OsirisWarning, match="does not vary"):
        result = osiris.warnings(table(time=range(40), x=np.full(40, 0.1)), detrend=detrend)
    assert result["kendall_tau"] == result["p_value"] == dict.fromkeys(INDICATORS)


@pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")
@pytest.mark.parametrize(
    ("columns", "order", "options"),
    [
        ({}, 1, {}),
        ({"Time (days)": np.arange(48) / 2}, 1, {}),
        ({"year": 1970 + np.arange(48)}, -1, {}),
        ({"date": pd.date_range("2001-01-15", periods=48, freq="MS")}, -1, {}),
        ({"year": 2001 + np.arange(48) // 12, "month": np.arange(48) % 12 + 1}, 1, {}),
        ({"time": 12_000 - np.arange(48) // 2}, 1, {}),
        ({"Age (yr BP)": 480 - 10 * np.arange(48)}, -1, {}),
        ({"depth": 48 - np.arange(48)}, -1, {"time": "depth", "ages": True}),
    ],
)
def test_a_record_is_read_from_its_earliest_value_however_its_times_are_written(table, columns, order, options):
    values = slowing(48)
    file = table(**{name: np.asarray(cells)[::order] for name, cells in (columns | {"x": values}).items()})
    assert osiris.warnings(file, "x", surrogates=0, **options)["value"] == pytest.approx(values)


def test_ages_are_announced_and_bound_the_record_as_the_file_has_them(table):
    file = table(time=12_000 - np.arange(60), x=slowing(60))
    with pytest.warns(osiris.OsirisWarning, match="read as ages"):
        result = osiris.warnings(file, start=11_990, transition=11_950, surrogates=0)
    assert (result["time"][0], result["time"][-1]) == (11_990, 11_951)
    assert osiris.warnings(file, ages=False, surrogates=0)["time"][0] == 11_941


def test_uneven_times_are_announced_and_can_be_evened(table):
    time = np.delete(np.arange(41.0), [5, 6, 20])
    file = table(time=time, x=2 * time)
    with pytest.warns(osiris.OsirisWarning, match="2 of 37 intervals are not the usual 1"):
        osiris.warnings(file, surrogates=0)
    assert osiris.warnings(file, interpolate=True, surrogates=0)["value"] == pytest.approx(np.linspace(0, 80, 38))


def test_two_lakes_in_one_table_are_not_mixed(table):
    values = slowing(60)
    file = table(time=np.arange(60) // 2, lake=["Peter", "Paul"] * 30, x=values)
    with pytest.raises(osiris.InputError, match="several series in one"):
        osiris.warnings(file, "x")
    assert osiris.warnings(file, "x", where={"lake": "Paul"}, surrogates=0)["value"] == pytest.approx(values[1::2])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"window": 0}, "--window is a share"),
        ({"window": 12.5}, "--window is a share"),
        ({"window": 1}, "a window of 30 values in a record of 30 gives no trend"),
        ({"window": 0.1}, "a window of 3 values"),
        ({"bandwidth": 0.01}, "bandwidth of 0.3 values"),
        ({"detrend": "gausian"}, 'Did you mean "gaussian"'),
        ({"column": "biomas"}, 'Did you mean "biomass"'),
        ({"surrogates": -1}, "--surrogates must be"),
        ({"transition": -5}, "runs from 0 to 29"),
        ({"memory": 3}, "Add --structure"),
        ({"steady": "other.h5"}, "--steady: only for a run"),
        ({"structure": "food-chian"}, 'Did you mean "food-chain"'),
        ({"plot": "figure.doc"}, "must end in"),
    ],
)
def test_bad_options_are_refused_with_a_remedy(table, options, words):
    with pytest.raises(osiris.InputError, match=words):
        osiris.warnings(table(time=range(30), biomass=slowing(30)), **options)


def test_the_cariaco_record_is_read_from_its_oldest_layer(shared):
    file = shared / "data/warnings/YD2PB_grayscale.csv"
    variance = pd.read_csv(file).x.rolling(1055).var().dropna()
    with pytest.warns(osiris.OsirisWarning):
        result = osiris.warnings(file, "x", detrend="none", surrogates=0)
    assert result["kendall_tau"]["variance"] == pytest.approx(stats.kendalltau(variance.index, variance)[0], abs=1e-5)


def test_the_command_prints_kendalls_tau_and_writes_a_table_and_a_page_in_which_names_stay_text(cli, table, tmp_path):
    name, values = "<b>$x_$", pd.Series(slowing(100))
    file = table(time=range(100), **{name: values})
    options = ["--window", 0.5, "--detrend", "none", "--surrogates", 9, "-o", "out.csv", "--report", "page.html"]
    found = json.loads(cli("warnings", file, "--column", name, *options, "--json").stdout)["kendall_tau"]
    expected = {"variance": values.rolling(50).var(), "autocorrelation": values.rolling(50).apply(pd.Series.autocorr)}
    for indicator, series in expected.items():
        assert found[indicator] == pytest.approx(stats.kendalltau(range(51), series[49:])[0])
        np.testing.assert_allclose(pd.read_csv(tmp_path / "out.csv")[indicator], series)
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$x_$" in page
    assert name not in page
    with pytest.raises(osiris.InputError, match="this file exists"):
        osiris.warnings(file, output=tmp_path / "out.csv")
