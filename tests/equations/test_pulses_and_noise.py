import tracemalloc
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import osiris
from osiris.ensemble.streams import normals
from osiris.equations.signals import Signals
from osiris.equations.timeline import quiet_timeline, timeline
from osiris.readers.models import load_experiment

METER = {
    "stressors": {"x": {"baseline": 0}},
    "nodes": {"sum": {"type": "formula", "rate": "x", "initial": 0, "living": False}},
}
HEAT = {"type": "pulses", "size": 100, "duration": 0.01}
"""Each has an area of 1, so the meter counts them."""


def forcing(end=10, **driver):
    return {"end": end, "stressors": {"x": driver}}


def area(mean, ecosystem=METER, end=10, **options):
    return osiris.run(ecosystem, forcing(end, mean=mean), **{"engine": "fast", "rtol": 1e-9, **options}).state[..., 0]


def conditions(times, members, ecosystem=METER, **driver):
    """Mean, sd and shape, shaped (field, time, member)."""
    experiment = load_experiment(ecosystem, forcing(**driver))
    signals, (starts, held) = Signals(experiment), timeline(experiment, partial(normals, 0, np.arange(members)))
    at = np.searchsorted(starts[0], times, side="right") - 1
    values = [[signals(t - starts[0, i], row[i])[:3] for row in held] for t, i in zip(times, at, strict=True)]
    return np.moveaxis(np.array(values)[..., 0], -1, 0)


@pytest.mark.parametrize(
    ("when", "count"),
    [
        ({"time": 3.3}, 1),
        ({"time": -0.005}, 0.5),
        ({"time": 11}, 0),
        ({"time": 0.6, "every": 1}, 10),
        ({"time": -100.4, "every": 1}, 10),
        ({"every": 3}, 3),
        ({"time": 9, "every": 0.005}, 199.5),
        ({"time": 9, "every": 0.005, "overlap": "merge"}, 100),
        ({"rate": 0}, 0),
    ],
)
def test_timed_pulses_have_their_area(engine, when, count):
    assert area(HEAT | when, engine=engine)[0, -1] == pytest.approx(count, abs=1e-5)


@pytest.mark.parametrize(
    ("rate", "by_year_5", "by_year_10"),
    [
        (0.8, 4, 8),
        ({"type": "ramp", "change": 2}, 2.5, 10),
        ({"type": "sum", "terms": [1, {"type": "points", "points": [[0, 0], [5, 2]], "interpolation": "step"}]}, 5, 20),
        ({"type": "seasonal", "amplitude": 3, "peak": 0.5}, 15 / np.pi, 30 / np.pi),
    ],
)
def test_random_pulses_are_a_poisson_process(rate, by_year_5, by_year_10):
    counts = area(HEAT | {"rate": rate, "size": 1e5, "duration": 1e-5}, members=2000, every=5).round()
    first, second = counts[:, 1], counts[:, 2] - counts[:, 1]
    for count, mean in [(first, by_year_5), (second, by_year_10 - by_year_5)]:
        assert count.mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / 2000))
        levels = np.arange(60)
        assert np.abs((count[:, None] <= levels).mean(axis=0) - stats.poisson.cdf(levels, mean)).max() < 0.036
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.08


def test_a_seasonal_rate_keeps_pulses_out_of_winter():
    summer = HEAT | {"rate": {"type": "seasonal", "amplitude": 30, "peak": 0.5}}
    gains = np.diff(area(summer, end=1, members=20, every=0.1), axis=1).sum(axis=0)
    assert not gains[[0, 1, 8, 9]].any()
    assert gains[3:7].all()


def test_merged_pulses_cover_the_share_of_time_that_theory_gives():
    covered = area({"type": "pulses", "size": 1, "duration": 0.5, "rate": 2, "overlap": "merge"}, members=1000)
    assert (covered[:, 10] - covered[:, 1]).mean() / 9 == pytest.approx(1 - np.exp(-1), abs=0.015)


def test_a_members_pulses_are_its_own_in_any_batch_engine_or_length_of_run(monkeypatch):
    heat = HEAT | {"rate": {"uniform": [1, 40]}, "duration": {"uniform": [0.01, 0.03]}}
    whole = area(heat, end=4, members=5, workers=1)
    assert len({*whole[:, -1]}) == 5
    assert area(heat, end=1, members=5, engine="scipy") == pytest.approx(whole[:, :2], abs=1e-6)
    assert area(heat, end=4, members=5, noise=0) == pytest.approx(whole)
    monkeypatch.setattr("osiris.ensemble.simulator.batch_size", lambda *_: 1)
    assert np.array_equal(area(heat, end=4, members=5, workers=2), whole)


def test_two_pulse_signals_are_independent_and_a_single_run_is_the_first_member():
    heat = HEAT | {"rate": 3}
    assert area(heat)[0] == pytest.approx(area(heat, members=3)[0])
    difference = area({"type": "sum", "terms": [heat, heat | {"size": -100}]}, members=1000)[:, -1]
    assert difference.var() == pytest.approx(60, rel=0.15)


def test_members_that_draw_high_rates_do_not_swell_the_batch(monkeypatch):
    sizes = []

    def watched(experiment, draws):
        segments = timeline(experiment, draws)
        sizes.append(segments.held.nbytes)
        return segments

    monkeypatch.setattr("osiris.ensemble.simulator.timeline", watched)
    monkeypatch.setattr("osiris.ensemble.simulator._BATCH_BYTES", 2**18)
    run = osiris.run(METER, forcing(mean=HEAT | {"rate": {"lognormal": [0.1, 2.5]}}), members=200, workers=1)
    expected = 10 * run.parameters[:, 0]
    assert (np.abs(run.state[:, -1, 0] - expected) < 5 * np.sqrt(expected) + 2).all()
    assert max(sizes) < 16 * 2**18


@settings(max_examples=12)
@given(st.floats(0, 5), st.floats(1e-3, 3), st.sampled_from([1, 1 / 3, 0.1]))
@pytest.mark.filterwarnings("ignore:.*a pulse lasts")
def test_fixed_steps_keep_the_whole_of_a_pulse(start, duration, step):
    pulse = {"type": "pulses", "size": 2, "time": start, "duration": duration}
    total = area(pulse, METER | {"time_step": step}, every=step, engine="scipy")[0]
    assert total[-1] == pytest.approx(2 * duration, rel=1e-5)
    assert np.diff(total).max() == pytest.approx(2 * min(duration, step), rel=1e-5)


def test_a_pulse_shorter_than_a_fixed_step_is_announced(engine):
    with pytest.warns(osiris.OsirisWarning, match=r"forcing.x.mean: a pulse lasts 0.01 years .* at 10% of its size"):
        counts = area(HEAT | {"rate": 2}, METER | {"time_step": 0.1}, members=3, engine=engine)[:, -1]
    assert counts == pytest.approx(counts.round())
    assert counts == pytest.approx(area(HEAT | {"rate": 2}, members=3)[:, -1], abs=2)


@pytest.mark.parametrize("rho", [0, 0.6])
def test_interpolated_noise_joins_the_same_draws_and_has_less_variance_between_them(rho):
    noise = {"sd": 2, "interval": 3, "autocorrelation": rho}
    joined = conditions([6, 7.5, 9, 9.75], 1500, noise=noise | {"interpolation": "linear"})[0]
    assert joined[[0, 2]] == pytest.approx(conditions([6, 9], 1500, noise=noise)[0])
    assert joined[1] == pytest.approx((joined[0] + joined[2]) / 2)
    u = np.array([0, 0.5, 0, 0.25])
    assert joined.var(axis=1) == pytest.approx(4 * (1 - 2 * u * (1 - u) * (1 - rho)), rel=0.1)


@pytest.mark.parametrize("interpolation", ["step", "linear"])
def test_noise_whose_sd_is_a_signal_is_that_signal_times_the_draws(engine, interpolation):
    sd = {"type": "sum", "terms": [0.5, {"type": "ramp", "change": 1}, {"type": "seasonal", "amplitude": 1}]}
    t = np.linspace(0, 2, 401)[:-1] + 1 / 400
    unit = conditions(t, 1, end=2, noise={"sd": 1, "interpolation": interpolation})[0, :, 0]
    expected = np.maximum(0.5 + t / 2 + np.cos(2 * np.pi * t), 0) * unit
    driven = forcing(2, noise={"sd": sd, "interpolation": interpolation})
    assert osiris.run(METER, driven, noise=3, engine=engine).state[0, -1, 0] == pytest.approx(
        6 * expected.mean(), abs=1e-3
    )
    experiment = load_experiment(METER, driven)
    held = timeline(experiment, partial(normals, 0, np.arange(1))).held[0]
    assert Signals(experiment).speeds(held[0])[0] >= np.abs(np.diff(expected[:200])).max() * 200


def test_only_its_whole_path_sets_the_interpolation_of_noise():
    driven = forcing(mean={"type": "points", "points": [[0, 1]]}, noise={"sd": 1})
    for path, chosen in [("forcing.x.noise.interpolation", "linear"), ("forcing.*.interpolation", None)]:
        assert load_experiment(METER, driven, set={path: "linear"}).forcing.stressors["x"].noise.interpolation == chosen


def test_the_sd_and_shape_have_independent_noise_of_their_own():
    spread = METER | {"stressors": {"x": {"baseline": 5, "sd": 1, "shape": 0.1}}}
    noises = {"noise": {"sd": 2}, "sd_noise": {"sd": 1}, "shape_noise": {"sd": 0.05}}
    mean, sd, shape = conditions([2.5], 2000, spread, **noises)[:, 0]
    assert np.array_equal(mean, conditions([2.5], 2000, spread, noise={"sd": 2})[0, 0])
    assert (sd == 0).mean() == pytest.approx(stats.norm.cdf(-1), abs=0.025)
    assert (shape.mean(), shape.std()) == pytest.approx((0.1, 0.05), rel=0.06)
    assert np.abs(np.corrcoef([mean, sd, shape]) - np.eye(3)).max() < 0.08


def test_noise_in_the_sd_reaches_a_response(engine):
    bell = {"type": "gaussian", "optimum": 0, "width": 2}
    node = {"type": "abiotic", "r": 50, "responses": {"x": bell}}
    ecosystem = {"stressors": {"x": {"baseline": 0}}, "nodes": {"a": node}}
    sd = conditions([0.5], 6, ecosystem, sd_noise={"sd": 3})[1, 0]
    end = osiris.run(ecosystem, forcing(1, sd_noise={"sd": 3}), members=6, engine=engine).state[:, -1, 0]
    assert sd.any()
    assert end == pytest.approx(2 / np.hypot(2, sd), rel=1e-5)


def test_series_can_give_a_rate_and_the_sd_of_noise(tmp_path):
    (tmp_path / "x.csv").write_text("year,x\n" + "".join(f"{2000 + i},{30 * (i == 2)}\n" for i in range(4)))
    series = {"type": "series", "file": str(tmp_path / "x.csv"), "interpolation": "step"}
    for driver in ({"mean": HEAT | {"rate": series, "duration": 1e-6}}, {"noise": {"sd": series}}):
        run = osiris.run(METER, forcing(2004, **driver) | {"start": 2000})
        assert (np.diff(run.state[0, :, 0]) != 0).tolist() == [False, False, True, False]


@pytest.mark.parametrize(
    ("driver", "words"),
    [
        ({"mean": HEAT}, r'stressors.x.mean: say when, with either "time"'),
        ({"mean": HEAT | {"time": 1, "rate": 1}}, r'stressors.x.mean: say when, with either "time"'),
        ({"mean": HEAT | {"rate": -1}}, r"stressors.x.mean.rate: this must be 0 or more"),
        ({"mean": HEAT | {"rate": 1e12}}, r"the limit is 1,000,000"),
        ({"mean": HEAT | {"time": 0, "duration": 0}}, r"stressors.x.mean.duration: this must be"),
        ({"sd_noise": {"sd": {"type": "ramp"}}}, r"stressors.x.sd_noise.sd.change: this field is needed"),
    ],
)
def test_bad_pulses_and_noise_are_named(driver, words):
    with pytest.raises(osiris.InputError, match=words):
        osiris.check(METER, forcing(**driver))


def test_too_many_recurring_events_are_refused_before_their_times_are_all_made():
    experiment = load_experiment(METER, {"events": [{"every": 1e-4, "node": "sum", "add": 1}] * 200})
    tracemalloc.start()
    with pytest.raises(osiris.InputError, match="would stop at least"):
        quiet_timeline(experiment)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
