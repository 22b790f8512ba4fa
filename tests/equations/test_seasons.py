import json

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.integrate import quad

import osiris

MONTHS = [-4, -5, -4, -2, 0, 3, 5, 6, 4, 1, -1, -3]
COSINE = {"amplitude": 5, "peak": 0.6}
CURVES = [
    {"type": "linear", "slope": -0.1},
    {"type": "polynomial", "coefficients": [0.02, -0.01]},
    {"type": "gaussian", "optimum": 11, "width": 5},
    {"type": "saturating", "half": 3},
    {"type": "sigmoid", "midpoint": 14, "width": -3},
    {"type": "points", "points": [[0, 0.2], [12, 1], [30, 0.1]]},
    {"type": "formula", "expression": "exp(0.06*x)"},
]


def cycle(seasons, t):
    if isinstance(seasons, dict):
        return seasons["amplitude"] * np.cos(2 * np.pi * (t - seasons["peak"]))
    return np.interp(t % 1, (np.arange(-1, 13) + 0.5) / 12, [seasons[-1], *seasons, seasons[0]])


def sea(seasons, **fields):
    """A node that responds through each curve, and another that each influences."""
    nodes = {f"r{i}": {"type": "logistic", "r": 3, "responses": {"x": curve}} for i, curve in enumerate(CURVES)}
    nodes |= {f"i{i}": {"type": "logistic", "r": 3} for i in range(len(CURVES))}
    links = [{"type": "influence", "source": "x", "target": f"i{i}", "effect": c} for i, c in enumerate(CURVES)]
    return {"stressors": {"x": {"baseline": 12, "seasons": seasons, **fields}}, "nodes": nodes, "links": links}


def seen(seasons, mean=None, start=2000, years=3, **fields):
    """The times, and the stressor as a formula sees it: each fixed step copies it into a node."""
    meter = {"type": "formula", "rate": "(x - n)*24", "initial": 0, "living": False}
    stressors = {"x": {"baseline": 12, "seasons": seasons, **fields}}
    forcing = {"start": start, "end": start + years, "stressors": {"x": {"mean": mean}}}
    run = osiris.run({"stressors": stressors, "nodes": {"m": meter}, "time_step": "1/24"}, forcing, every=1 / 24)
    return run.time[:-1], run.state[0, 1:, 0]


def monthly_file(folder, value):
    rows = [f"{y}-{m + 1:02},{value(y, m)}" for y in range(1999, 2005) for m in range(12)]
    (folder / "sst.csv").write_text("\n".join(["date,sst", *rows]))
    return {"type": "series", "file": str(folder / "sst.csv")}


@pytest.mark.parametrize(("seasons", "step"), [(COSINE, None), (MONTHS, None), (MONTHS, "1/26")])
def test_an_ordinary_year_leaves_every_node_at_its_baseline(engine, seasons, step):
    ecosystem = sea(seasons, sd=1.5, shape=0.2, min=8) | {"time_step": step}
    run = osiris.run(ecosystem, {"start": 1990.7, "end": 1991.3}, engine=engine, every=1 / 13)
    assert run.state == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("seasons", [COSINE, MONTHS])
def test_warming_is_measured_from_the_cycle(engine, seasons):
    """With r = 0 an influence integrates to ln n, and an abiotic node is a weighted mean of its past k."""
    bell = {"type": "gaussian", "optimum": 11, "width": 5}
    ecosystem = {
        "stressors": {"x": {"baseline": 12, "seasons": seasons}},
        "nodes": {"a": {"type": "logistic", "r": 0}, "b": {"type": "abiotic", "r": 1, "responses": {"x": bell}}},
        "links": [{"type": "influence", "source": "x", "target": "a", "effect": bell}],
    }
    end = osiris.run(ecosystem, {"end": 1, "stressors": {"x": {"mean": 14}}}, engine=engine, rtol=1e-9).state[0, -1]

    def c(t, warming):
        return np.exp(-((1 + warming + cycle(seasons, t)) ** 2) / 50)

    def over_the_year(function):
        return quad(function, 0, 1, points=(np.arange(12) + 0.5) / 12)[0]

    assert np.log(end[0]) == pytest.approx(over_the_year(lambda t: c(t, 2) - c(t, 0)), rel=1e-6)
    assert end[1] == pytest.approx(np.exp(-1) + over_the_year(lambda t: np.exp(t - 1) * c(t, 2) / c(t, 0)), rel=1e-6)


@pytest.mark.parametrize(
    ("mean", "level", "cycles"),
    [
        (None, 12, 1),
        (14, 14, 1),
        ({"type": "ramp", "change": 2, "to": 1990}, 14, 1),
        ({"type": "points", "points": [[2000, 15], [2001, 15]]}, 15, 1),
        ({"type": "points", "points": [[1980, 9], [1990, 9], [1990.01, 15]]}, 15, 1),
        ({"type": "points", "points": [[2000 + i / 4, 1] for i in range(13)], "relative": True}, 13, 1),
        ({"type": "points", "points": [[2000 + i / 4, 15] for i in range(13)]}, 15, 0),
        ({"type": "sum", "terms": [14, 13]}, 15, 1),
        ({"type": "sum", "terms": [14, {"type": "points", "points": [[2000 + i / 4, 15] for i in range(13)]}]}, 17, 0),
    ],
)
def test_the_cycle_is_added_to_all_but_fine_absolute_values(mean, level, cycles):
    time, x = seen(MONTHS, mean)
    assert x == pytest.approx(level + cycles * cycle(MONTHS, time), abs=1e-6)


def test_a_monthly_series_counts_the_seasons_once(tmp_path):
    series = monthly_file(tmp_path, lambda year, month: 20 + 2 * MONTHS[month] + (year >= 2002))
    time, absolute = seen(MONTHS, series, start=2002.5, years=2)
    assert absolute == pytest.approx(21 + 2 * cycle(MONTHS, time), abs=1e-6)
    for interpolation in ("linear", "step"):
        anomaly = series | {"anomaly": [1999, 2001], "interpolation": interpolation}
        assert seen(MONTHS, anomaly, start=2002.5, years=2)[1] == pytest.approx(13 + cycle(MONTHS, time), abs=1e-6)
    yearly = seen(MONTHS, series | {"average": "year"}, start=2002.5, years=2)[1]
    assert yearly == pytest.approx(21 + cycle(MONTHS, time), abs=1e-6)


@pytest.mark.parametrize(("step", "within"), [("D", 0.005), ("MS", 0.03)])
def test_the_anomaly_of_dated_values_leaves_little_of_their_cycle(tmp_path, step, within):
    import pandas as pd

    dates = pd.date_range("1999-01-01", "2004-12-31", freq=step)
    value = 20 + cycle(COSINE, (dates.day_of_year.to_numpy() - 1) / (365 + dates.is_leap_year))
    pd.DataFrame({"date": dates, "sst": value}).to_csv(tmp_path / "sst.csv", index=False)
    time, x = seen(MONTHS, {"type": "series", "file": str(tmp_path / "sst.csv"), "anomaly": [1999, 2002]})
    assert x == pytest.approx(12 + cycle(MONTHS, time), abs=within)


@settings(max_examples=8)
@given(st.floats(-9, 9), st.floats(-2, 2), st.floats(-50, 2100))
def test_the_cycle_keeps_to_the_calendar_and_to_the_limits(amplitude, peak, start):
    seasons = {"amplitude": amplitude, "peak": peak}
    time, x = seen(seasons, start=round(start, 3), years=1, min=8, max=15)
    assert x == pytest.approx(np.clip(12 + cycle(seasons, time), 8, 15), abs=1e-6)


def test_each_member_has_its_own_uncertain_month(engine):
    seasons = [{"uniform": [0, 12]}, *[0] * 10, -1]
    meter = {"type": "formula", "rate": "x", "initial": 0, "living": False}
    ecosystem = {"stressors": {"x": {"baseline": 0, "seasons": seasons}}, "nodes": {"sum": meter}}
    run = osiris.run(ecosystem, {"end": 1}, members=4, engine=engine)
    assert run.state[:, -1, 0] == pytest.approx((run.parameters[:, 0] - 1) / 12, abs=1e-6)


def test_seasons_come_from_a_series_beside_the_ecosystem_and_the_run_keeps_them(tmp_path):
    monthly_file(tmp_path, lambda year, month: 9 + MONTHS[month] * (1 if year <= 2001 else 3))
    (tmp_path / "sea.json").write_text(json.dumps(sea({"file": "sst.csv", "years": [1999, 2001]})))
    (tmp_path / "far").mkdir()
    (tmp_path / "far/variant.json").write_text(json.dumps({"extends": "../sea.json"}))
    assert osiris.load_ecosystem(tmp_path / "far/variant.json").stressors["x"].seasons == pytest.approx(MONTHS)
    shown = osiris.series(tmp_path / "sst.csv", seasons=True, ordinary=[2002, 2004])
    assert [shown["yearly_mean"], *shown["seasons"]] == pytest.approx([9, *(3 * np.array(MONTHS))])
    osiris.run(tmp_path / "sea.json", years=0.5, output=tmp_path / "run.h5").close()
    (tmp_path / "sst.csv").unlink()
    assert osiris.repeat(tmp_path / "run.h5").state == pytest.approx(1)


def test_a_response_that_is_nil_in_some_season_is_refused():
    algae = {"type": "logistic", "r": 1, "responses": {"light": {"type": "saturating", "half": 1}}}
    polar = {
        "stressors": {"light": {"baseline": 2, "seasons": {"amplitude": 2, "peak": 0.4567}}},
        "nodes": {"a": algae},
    }
    with pytest.raises(osiris.InputError, match=r"nodes.a.responses.light: .* every season, and it is 0 in December"):
        osiris.check(polar)


@pytest.mark.parametrize(
    ("seasons", "words"),
    [
        ([1, -1], r"stressors.x.seasons: give twelve departures .* not 2"),
        ("sst.csv", r'stressors.x.seasons: give {"amplitude"'),
        ({"amplitud": 1}, r'stressors.x.seasons.amplitud: there is no such field. Did you mean "amplitude"'),
        ([*MONTHS[:11], "a"], r"stressors.x.seasons\[11\]: this must be a number"),
        ({"file": "a.csv", "years": [2, 1]}, r"stressors.x.seasons.years: give the first year"),
        ({"type": "series", "file": "none.csv"}, r"stressors.x.seasons: .*none.csv"),
    ],
)
def test_bad_seasons_are_named(seasons, words):
    with pytest.raises(osiris.InputError, match=words):
        osiris.load_ecosystem(sea(seasons))
