"""Each analysis on an ecosystem with seasons, and on a forcing with pulses."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import osiris
from osiris.analysis.early_warnings.control import held_steady
from osiris.analysis.early_warnings.truth import period_of
from osiris.readers.models import load_experiment
from osiris.report.run.reading import central_run
from osiris.report.run.stressors import courses

MONTHS = [-4, -5, -4, -2, 0, 3, 5, 6, 4, 1, -1, -3]
SEA = {
    "stressors": {"heat": {"baseline": 12, "seasons": MONTHS}, "nets": {"baseline": 0}},
    "nodes": {"cod": {"type": "logistic", "r": 2, "responses": {"heat": {"type": "linear", "slope": -0.1}}}},
    "links": [{"type": "influence", "source": "nets", "target": "cod", "effect": {"type": "linear", "slope": -1}}],
}
PULSES = {"type": "pulses", "size": 5, "duration": 0.1}


def heated(mean, end=4, **driver):
    return {"end": end, "stressors": {"heat": {"mean": mean, **driver}}}


def test_check_and_loops_tell_rates_that_follow_the_seasons_from_those_that_do_not():
    assert osiris.check(SEA)["slowest_rate"] == pytest.approx(2)
    # It is at rest all year, but only as stable as the season makes it.
    blooming = SEA | {"nodes": {"cod": {"type": "formula", "rate": "(heat - 9)*n*(1 - n)", "initial": 1}}}
    assert osiris.check(blooming)["stable"] is None
    with pytest.warns(osiris.OsirisWarning, match="follow the seasons"):
        assert osiris.loops(blooming, draws=10)["links"] == osiris.loops(SEA, draws=10)["links"]


def test_the_control_of_a_factorial_has_ordinary_seasons_and_no_pulses():
    forcing = heated(PULSES | {"time": 1, "duration": 30}, end=20)
    forcing["stressors"]["nets"] = {"mean": 0.5}
    [pair] = osiris.interactions(SEA, forcing)["pairs"]
    assert [pair[key] for key in ("control", "a", "b", "both")] == pytest.approx([1, 0.5, 0.75, 0.375], abs=1e-4)


def test_a_scan_moves_the_yearly_mean():
    scan = osiris.tipping(SEA, vary="heat", from_=12, to=18, steps=15, years_per_level=12)
    leg = scan["legs"][0]
    assert leg["state"]["cod"] == pytest.approx(1 - 0.1 * (np.array(leg["value"]) - 12), abs=1e-4)
    with pytest.raises(osiris.InputError, match="--years-per-level must be whole"):
        osiris.tipping(SEA, vary="heat", from_=12, to=18, years_per_level=0.5)


@pytest.mark.filterwarnings("ignore:.*so it is scanned")
def test_a_scan_can_raise_the_rate_of_pulses_from_nothing():
    """An abiotic node's mean is that of its k, which is 1 + slope·size·duration·rate."""
    cod = SEA["nodes"]["cod"] | {"type": "abiotic", "r": 1}
    calm = {"stressors": {"heat": {"baseline": 12}}, "nodes": {"cod": cod}}
    axis = {"vary": "forcing.heat.mean.rate", "from_": 0, "to": 4, "steps": 15, "members": 8}
    leg = osiris.tipping(calm, heated(PULSES | {"rate": 1}), **axis)["legs"][0]
    assert leg["state"]["cod"] == pytest.approx(1 - 0.05 * np.array(leg["value"]), abs=0.025)


def test_the_report_shows_the_cycle_the_noise_and_the_first_members_pulses():
    noise = {"sd": {"type": "ramp", "change": 2}, "autocorrelation": 0.9}
    run = osiris.run(SEA, heated(PULSES | {"rate": 3, "overlap": "merge"}, noise=noise), members=2)
    [course] = courses(run._job)
    cycle = 12 + np.interp(course.time, (np.arange(12) + 0.5) / 12, MONTHS, period=1)
    assert course.usual[:, 0] == pytest.approx(cycle)
    assert course.mean[:, 0] == pytest.approx(cycle)
    assert course.noise[1, :, 0] - cycle == pytest.approx(stats.norm.ppf(0.95) * course.time / 2, abs=1e-6)
    assert np.abs(np.diff(course.noise[2, :, 0])).max() == pytest.approx(5, abs=1e-3)
    assert central_run(run, 0) == pytest.approx(1)


@pytest.mark.filterwarnings("ignore:.*no column for heat")
def test_calibration_refuses_random_pulses_and_seasonal_steady_states():
    unsure = {"set": {"nodes.cod.r": {"uniform": [1, 3]}}, "sigma": 0.1}
    with pytest.raises(osiris.InputError, match=r"forcing.heat.mean: these pulses come at random times"):
        osiris.calibrate(
            SEA, heated(PULSES | {"rate": 1}), data=pd.DataFrame({"node": "cod", "time": [1], "value": 1}), **unsure
        )
    with pytest.raises(osiris.InputError, match='"heat" has seasons, so it has no steady state'):
        osiris.calibrate(SEA, data=pd.DataFrame({"node": "cod", "nets": [0.2], "value": 0.9}), **unsure)


def test_the_steady_control_keeps_seasons_and_random_pulses_but_no_trend():
    monthly = {"type": "points", "points": [[(i + 0.5) / 12, 13 + MONTHS[i % 12]] for i in range(-1, 80)]}
    rising = PULSES | {"rate": {"type": "points", "points": [[0, 1], [4, 9]]}}
    experiment = load_experiment(SEA, heated({"type": "sum", "terms": [monthly, PULSES | {"time": 0}, rising]}, end=6))
    level, single, random = held_steady(experiment).forcing.stressors["heat"].mean.terms
    assert [level.points[0][1], single.points[0][1]] == pytest.approx([13, 0])
    assert random.rate.points == [(0, 1)]
    assert period_of(experiment) == 1
    assert period_of(load_experiment(SEA, heated(PULSES | {"every": 1.5}, end=6))) == 3


def test_seasons_that_are_no_departures_and_values_that_lose_the_seasons_are_announced():
    with pytest.warns(osiris.OsirisWarning, match='seasons of "heat" all lie on one side of 0'):
        osiris.check(SEA, set={"stressors.heat.seasons": [12 + month for month in MONTHS]})
    with pytest.warns(osiris.OsirisWarning, match=r"forcing.heat.mean: .* none from 0.2 to 4\."):
        osiris.check(SEA, heated({"type": "points", "points": [[0, 12], [0.1, 18], [0.2, 12]]}))
