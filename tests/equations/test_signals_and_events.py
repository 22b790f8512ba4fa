import numpy as np
import pytest

import osiris

METER = {
    "stressors": {"x": {"baseline": 2}},
    "nodes": {"sum": {"type": "formula", "rate": "x", "initial": 0, "living": False}},
}
STILL = {"nodes": {"a": {"type": "logistic", "r": 0}}}


def integral(engine, driver, ecosystem=METER, **options):
    """The running integral of a stressor shows what the equations saw of it."""
    forcing = {"end": 10, "stressors": {"x": driver}}
    return osiris.run(ecosystem, forcing, engine=engine, **{"rtol": 1e-9, **options}).state[..., 0]


@pytest.mark.parametrize(
    ("signal", "area"),
    [
        (3, 30),
        ({"type": "ramp", "change": 4}, 40),
        ({"type": "ramp", "change": 4, "from": 2, "to": 4}, 20 + 4 + 24),
        ({"type": "ramp", "change": 4, "from": 3, "to": 3}, 20 + 28),
        ({"type": "ramp", "change": 4, "from": -10, "to": 10}, 20 + 30),
        ({"type": "ramp", "change": 4, "from": 20}, 20),
        ({"type": "points", "points": [[2, 0], [4, 6]]}, 6 + 36),
        ({"type": "points", "points": [[2, 0], [4, 6]], "relative": True}, 20 + 42),
        ({"type": "points", "points": [[0, 0], [5, 1e4], [5.0001, 0]], "interpolation": "step"}, 1),
        ({"type": "seasonal", "amplitude": 1, "period": 40, "peak": 10}, 20 + 20 / np.pi),
        (
            {"type": "sum", "terms": [5, {"type": "ramp", "change": 2}, {"type": "sum", "terms": [1]}]},
            20 + 30 + 10 - 10,
        ),
    ],
)
def test_each_signal_has_its_area(engine, signal, area):
    assert integral(engine, {"mean": signal})[0, -1] == pytest.approx(area, rel=1e-7)


def test_the_mean_is_clipped_to_the_stressors_range(engine):
    ecosystem = METER | {"stressors": {"x": {"baseline": 2, "min": 1, "max": 3}}}
    signal = {"type": "points", "points": [[0, 0], [10, 5]]}
    assert integral(engine, {"mean": signal}, ecosystem)[0, -1] == pytest.approx(2 + 8 + 12, rel=1e-7)


def test_a_series_is_read_beside_its_forcing_and_kept_in_the_run(tmp_path):
    (tmp_path / "x.csv").write_text("year,x\n2000,10\n2001,12\n2002,17\n")
    signal = '{"type": "series", "file": "x.csv", "column": "x", "interpolation": "step", "anomaly": [2000, 2001]}'
    (tmp_path / "f.json").write_text(f'{{"start": 2000, "end": 2003, "stressors": {{"x": {{"mean": {signal}}}}}}}')
    run = osiris.run(METER, tmp_path / "f.json", tmp_path / "run.h5")
    assert np.diff(run.state[0, :, 0]) == pytest.approx([1, 3, 8], rel=1e-5)
    (tmp_path / "x.csv").unlink()
    np.testing.assert_array_equal(osiris.repeat(tmp_path / "run.h5").state, run.state)


def test_noise_has_its_sd_and_autocorrelation_and_is_held_for_its_interval():
    driver = {"noise": {"sd": 3, "interval": 2, "autocorrelation": 0.6}}
    yearly = np.diff(integral("fast", driver, members=8000, noise=0.5), axis=1) - 2
    np.testing.assert_allclose(yearly[:, ::2], yearly[:, 1::2], atol=1e-7)
    assert yearly[:, ::2].std(axis=0) == pytest.approx([1.5] * 5, rel=0.04)
    assert np.corrcoef(yearly[:, 4], yearly[:, 6])[0, 1] == pytest.approx(0.6, abs=0.03)
    assert abs(np.corrcoef(yearly[1:, 0], yearly[:-1, 0])[0, 1]) < 0.04


def test_a_members_noise_is_the_same_on_both_engines_and_in_a_longer_run():
    driver = {"noise": {"sd": 1, "interval": 0.1}}
    short = integral("fast", driver, members=3)
    np.testing.assert_allclose(integral("scipy", driver, members=3), short, atol=1e-6)
    np.testing.assert_allclose(integral("fast", driver, members=20, years=30)[:3, :11], short, atol=1e-9)


def test_the_output_at_an_events_time_shows_the_state_after_all_its_events(engine):
    events = [
        {"time": 0, "node": "a", "set": 2},
        {"every": 0.1, "until": 0.3, "node": "a", "add": 1},
        {"time": 0.3, "node": "a", "multiply": 10},
        {"time": 0.9, "node": "a", "add": -99},
        {"time": 5, "node": "a", "set": 7},
    ]
    run = osiris.run(STILL, {"end": 0.9, "events": events}, every=0.3, engine=engine)
    assert run.state[0, :, 0].tolist() == [2, 50, 50, 0]


def test_uncertain_times_give_each_member_its_own_stops(engine):
    events = [{"every": {"uniform": [1, 4]}, "node": "sum", "add": 100}]
    ramp = {"type": "ramp", "change": 1, "to": {"uniform": [2, 8]}}
    forcing = {"end": 10, "stressors": {"x": {"mean": ramp}}, "events": events}
    run = osiris.run(METER, forcing, members=11, engine=engine, rtol=1e-9)
    to, every = run.parameters.T
    np.testing.assert_allclose(run.state[:, -1, 0], 30 - to / 2 + 100 * (10 // every), rtol=1e-7)


@pytest.mark.parametrize("path", ["noise.sd", "noise_scale"])
def test_members_that_draw_no_noise_follow_the_quiet_course(engine, path):
    web = {"stressors": {"heat": {"baseline": 0}}, "nodes": {"x": {"type": "formula", "rate": "heat", "initial": 1}}}
    mostly_none = {"samples": [0] * 7 + [1]}
    noise, scale = (mostly_none, 1) if path == "noise.sd" else (1, mostly_none)
    heat = {"mean": {"type": "ramp", "change": 2}, "noise": {"sd": noise}}
    forcing = {"end": 4, "noise_scale": scale, "stressors": {"heat": heat}}
    run = osiris.run(web, forcing, members=32, engine=engine, workers=1)
    quiet = run.parameters[:, 0] == 0
    assert quiet.sum() == 28
    assert np.allclose(run.state[quiet, -1, 0], 1 + 2 * 4 / 2, rtol=1e-5)
    assert not np.isclose(run.state[~quiet, -1, 0], 5, rtol=1e-5).any()
