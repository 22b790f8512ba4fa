"""The warnings about a run: each is given when it is true, says who and when, and is silent otherwise."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import osiris
from osiris.engine.graph.enclosures import Enclosure
from osiris.engine.graph.expressions import CHOICES, OPERATIONS, Graph, Level
from osiris.ensemble.doubts import watch
from osiris.ensemble.doubts.wording import among
from osiris.store.writer import Writer

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")

# k = 1 − (heat − 20)/4, which is 0 at 24.
HEAT = {"heat": {"type": "linear", "slope": -0.25}}


def web(node=None, **fields):
    turtle = {"type": "logistic", "r": 0.05, "responses": HEAT} | (node or {})
    return {"stressors": {"heat": {"baseline": 20}, "nets": {"baseline": 1}}, "nodes": {"turtle": turtle}} | fields


def forcing(mean, end=6, **fields):
    return {"end": end, "stressors": {"heat": {"mean": mean}}} | fields


def steps(*points, **fields):
    return {"type": "points", "interpolation": "step", "points": [list(point) for point in points]} | fields


def spell(level, start=2.25, length=0.02):
    return forcing(steps((0, 20), (start, level), (start + length, 20)))


def doubts(result):
    return dict(among(result.notes if hasattr(result, "notes") else result["notes"]))


def test_a_week_without_capacity_is_named_with_its_time_loss_and_remedy(engine):
    text = doubts(osiris.run(web(), spell(23.999), engine=engine))["Sudden collapse"]
    k = 0.00025
    left = k / (1 + (k - 1) * math.exp(-0.05 * 0.02))
    assert all(part in text for part in ('"turtle"', "year 2.25", f"to {left:.2g}.", "decline_max"))


def test_a_collapse_is_found_though_the_saved_states_show_nothing(engine):
    run = osiris.run(web({"r": 40}), spell(23.99), engine=engine)
    assert run.state.min() > 0.999
    assert "year 2.25" in doubts(run)["Sudden collapse"]


def test_a_ramp_through_a_narrow_notch_in_a_response_is_found():
    notch = {"type": "points", "points": [[20, 1], [22.99, 1], [23, 0], [23.01, 0], [23.02, 1]]}
    run = osiris.run(web({"responses": {"heat": notch}}), forcing({"type": "ramp", "change": 6}), engine="fast")
    assert "first in year 3." in doubts(run)["Sudden collapse"]


@pytest.mark.parametrize(
    "node",
    [
        {"type": "allee", "threshold": 0.2},
        {"type": "stock", "carrying_capacity": 5000, "initial": 5000},
        {"type": "formula", "r": None, "rate": "0.05*n*(1 - n/max(k, 1e-9))"},
        {"decline_max": 1e5},
    ],
)
def test_every_kind_of_population_can_collapse(node):
    ecosystem = web(node)
    ecosystem["nodes"]["turtle"] = {key: value for key, value in ecosystem["nodes"]["turtle"].items() if value}
    assert "year 2.25" in doubts(osiris.run(ecosystem, spell(25)))["Sudden collapse"]


@pytest.mark.parametrize(
    ("ecosystem", "course"),
    [
        (web({"decline_max": 0.5}), spell(25, length=2)),
        (web(decline_max=0.5), spell(25, length=2)),
        (web(), spell(23.9)),
        (web({"r": 30}), forcing({"type": "ramp", "change": 3.99}, end=50)),
        (web(events=[{"time": 2.1, "node": "turtle", "set": 0}]), spell(25)),
        (web(events=[{"time": 2.26, "node": "turtle", "multiply": 0.01}]), spell(23.9)),
        (
            web(
                links=[
                    {"type": "influence", "source": "heat", "target": "turtle", "effect": HEAT["heat"], "strength": 200}
                ]
            ),
            spell(23.9),
        ),
    ],
    ids=["own brake", "shared brake", "small loss", "keeps up with k", "gone before", "an event", "a link"],
)
def test_no_collapse_is_claimed_where_k_did_not_cause_one(ecosystem, course):
    assert not doubts(osiris.run(ecosystem, course))


NOISY = {"end": 6, "stressors": {"heat": {"noise": {"sd": 1.8}}}}


def test_the_members_that_noise_collapses_are_counted_alike_on_any_workers_and_engine():
    run = osiris.run(web(), NOISY, members=40, workers=1)
    # Left alone, the stock cannot halve in a year, and a year at k = 0 ends it.
    fallen = int((run.state[:, 1:, 0] < 0.4 * run.state[:, :-1, 0]).any(axis=1).sum())
    assert 0 < fallen < 40 and f"in {fallen} of 40 members" in doubts(run)["Sudden collapse"]
    assert doubts(osiris.run(web(), NOISY, members=40, workers=3)) == doubts(run)
    assert doubts(osiris.run(web(), NOISY, members=40, engine="scipy")) == doubts(run)


def test_random_heatwaves_collapse_the_members_that_meet_one():
    run = osiris.run(web(), forcing({"type": "pulses", "size": 5, "duration": 0.02, "rate": 0.1}), members=50)
    fallen = int((run.state[:, -1, 0] < 0.5).sum())
    assert 0 < fallen < 50 and f"in {fallen} of 50 members" in doubts(run)["Sudden collapse"]


def test_a_cluster_gives_the_same_warning():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, processes=False, dashboard_address=None) as cluster:
        remote = osiris.run(web(), NOISY, members=40, scheduler=cluster.scheduler_address)
    assert doubts(remote) == doubts(osiris.run(web(), NOISY, members=40)) != {}


def test_a_count_from_a_sample_of_the_members_says_so(monkeypatch):
    monkeypatch.setattr(watch, "_MOST_DIPPING", 10)
    run = osiris.run(web({"r": {"uniform": [0.04, 0.06]}}), spell(25), members=30)
    assert "in about 30 of 30 members" in doubts(run)["Sudden collapse"]


def test_a_resumed_run_counts_the_members_of_its_first_attempt(tmp_path, monkeypatch):
    whole, write = osiris.run(web(), NOISY, members=40), Writer.write

    def interrupted(writer, piece):
        if piece.members.start >= 24:
            raise KeyboardInterrupt
        write(writer, piece)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Writer, "write", interrupted)
        osiris.run(web(), NOISY, tmp_path / "run.h5", members=40)
    osiris.run(web(), NOISY, tmp_path / "run.h5", members=40, resume=True).close()
    with osiris.open_run(tmp_path / "run.h5") as stored:
        assert doubts(stored) == doubts(whole) != {}
    with pytest.warns(osiris.OsirisWarning, match="decline_max"):
        assert osiris.run(web(), NOISY, tmp_path / "run.h5", members=40, resume=True).notes == whole.notes


def test_many_nodes_and_scenarios_share_one_short_warning():
    many = web() | {"nodes": {f"stock {at}": web()["nodes"]["turtle"] for at in range(12)}}
    (note,) = osiris.sweep(many, forcing(20), set={"forcing.heat.mean": [21, 25, 26]}, engine="scipy").notes
    assert '"stock 0"' in note and "9 more" in note and len(note) < 500
    assert "mean=25" in note and "mean=26" in note and "mean=21" not in note


def test_the_report_leads_with_the_warnings_and_readers_of_the_store_repeat_them(tmp_path):
    ecosystem = web() | {"nodes": {"St. Kilda <b>": web()["nodes"]["turtle"]}}
    run = osiris.run(ecosystem, spell(25), tmp_path / "run.h5")
    run.close()
    for result in (osiris.report(run.path, tmp_path / "r.html"), osiris.export(run.path, tmp_path / "r.csv")):
        (note,) = result["notes"]
        assert note.endswith('"St. Kilda <b>" falls far faster than its own rates allow, first in year 2.25.')
    top = (tmp_path / "r.html").read_text(encoding="utf-8").split('<section id="findings">')[0]
    assert "decline_max" in top and "St. Kilda &lt;b&gt;" in top


def test_a_report_made_with_its_run_has_the_warning_and_does_not_repeat_it(tmp_path):
    assert len(osiris.run(web(), spell(25), report=tmp_path / "r.html").notes) == 1
    assert "decline_max&" in (tmp_path / "r.html").read_text(encoding="utf-8").split('<section id="findings">')[0]


def test_analyses_warn_once_of_what_their_runs_did():
    ecosystem = web({"r": {"uniform": [0.04, 0.06]}, "responses": HEAT | {"nets": HEAT["heat"]}})
    course = spell(25) | {"stressors": spell(25)["stressors"] | {"nets": {"mean": 1.2}}}
    for result in (
        osiris.interactions(ecosystem, course, engine="scipy"),
        osiris.perturb(ecosystem, course, pulse=0.5, engine="scipy"),
        osiris.critical_synergy(ecosystem, course, members=16, steps=2),
        osiris.sensitivity(
            ecosystem, course, node="turtle", method="morris", set={"nodes.turtle.initial": {"uniform": [0.9, 1]}}
        ),
    ):
        (text,) = [text for heading, text in among(result["notes"]) if heading == "Sudden collapse"]
        assert "year 2.25" in text


def grower(rate, **fields):
    return {"nodes": {"weed": {"type": "formula", "rate": rate} | fields}}


def test_a_pool_that_grows_without_end_is_named_with_the_year(engine):
    # dn/dt = n·0.5 from 1, which passes 1,000 at 13.8.
    link = {"type": "influence", "source": "nets", "target": "silt", "effect": {"type": "linear", "slope": 0.5}}
    ecosystem = {
        "stressors": {"nets": {"baseline": 1}},
        "nodes": {"silt": {"type": "abiotic", "r": 0}},
        "links": [link],
    }
    run = osiris.run(ecosystem, {"end": 20, "stressors": {"nets": {"mean": 2}}}, engine=engine)
    assert '"silt" grows past 1,000 by year 14.' in doubts(run)["Runaway"]


def test_a_member_that_fails_by_reaching_infinity_is_a_runaway():
    # n = 1/(1 − t/4)
    assert re.match('"weed" .* by year 4[.]', doubts(osiris.run(grower("n*n/4"), {"end": 6}))["Runaway"])


@pytest.mark.parametrize(
    "ecosystem",
    [
        grower("0.8*n"),
        grower("n*(1 - n/1e6)", initial=1e-3),
        web({"r": 2, "initial": 1e-5}),
        web({"r": 0.01}, events=[{"time": 3, "node": "turtle", "add": 5000}]),
    ],
)
def test_honest_growth_is_no_runaway(ecosystem):
    assert not doubts(osiris.run(ecosystem))


def named_step(text):
    return re.search(r'"time_step" of "(1/\d+)" was tried', text)[1]


def test_the_step_that_is_named_as_safe_follows_continuous_time(engine):
    # Euler's rule is stable for a logistic node only while r·step < 2.
    course, fast = forcing({"type": "ramp", "change": 1}, end=3), {"r": 30}
    text = doubts(osiris.run(web(fast, time_step="1/12"), course, engine=engine))["Step too long"]
    assert '"turtle"' in text and "1/12" in text
    assert doubts(osiris.check(web(fast, time_step="1/12"), course)) == {"Step too long": text}
    mended = osiris.run(web(fast, time_step=named_step(text)), course)
    assert not mended.notes and mended.state == pytest.approx(osiris.run(web(fast), course).state, abs=0.005)
    assert not doubts(osiris.run(web({"r": 20}, time_step="1/12"), course))


def test_a_step_that_stress_makes_too_long_is_named_with_that_time():
    # One step takes 4·(1/0.2 − 1)/12 of the stock, which is more than all of it.
    course = spell(23.2, start=2, length=1)
    run = osiris.run(web({"r": 4}, time_step="1/12"), course)
    assert run.state[0, -1, 0] == 0 and "from year 2." in (text := doubts(run)["Step too long"])
    assert osiris.run(web({"r": 4}, time_step=named_step(text)), course).state[0, 3, 0] == pytest.approx(0.2, abs=0.01)


def test_a_step_that_only_a_few_members_cannot_bear_is_found():
    run = osiris.run(web({"r": {"uniform": [1, 24.5]}, "initial": 0.99}, time_step="1/12"), {"end": 2}, members=100)
    member = int(re.search(r"in member (\d+)", doubts(run)["Step too long"])[1])
    assert run.parameters[member, 0] > 23


def test_a_step_that_feeds_a_damped_cycle_is_too_long():
    # The eigenvalues are −0.05 ± 3i, which Euler's rule damps only for steps below 0.1/9.
    nodes = {name: {"type": "logistic", "r": 0.05} for name in ("hare", "lynx")}
    cycle = {"nodes": nodes, "links": [{"type": "predation", "prey": "hare", "predator": "lynx", "gain": 3, "loss": 3}]}
    text = doubts(osiris.check(cycle | {"time_step": "1/12"}, {"end": 10}))["Step too long"]
    assert int(named_step(text)[2:]) > 90


MONTHS = (np.arange(48) + 0.5) / 12
WAVE = 20 + 2 * np.cos(2 * np.pi * (MONTHS - 0.6)) + 0.1 * MONTHS
CYCLE = {"type": "seasonal", "amplitude": 2, "peak": 0.6}


@pytest.mark.parametrize("kind", ["seasonal", "points", "series"])
def test_seasons_that_the_baseline_lacks_are_measured_for_the_remedy(kind, tmp_path):
    np.savetxt(tmp_path / "t.csv", np.c_[2000 + MONTHS, WAVE], delimiter=",", header="time,heat", comments="")
    signal = {
        "seasonal": CYCLE,
        "points": {"type": "points", "points": np.c_[2000 + MONTHS, WAVE].tolist()},
        "series": {"type": "series", "file": str(tmp_path / "t.csv")},
    }[kind]
    course = forcing(signal, start=2000, end=2004)
    text = doubts(osiris.check(web(), course))["Seasons"]
    amplitude, peak = map(float, re.search(r'"seasons": {"amplitude": (.*), "peak": (.*)}', text).groups())
    assert '"turtle"' in text and (amplitude, peak) == (pytest.approx(2, rel=0.05), 0.6)
    used = {"heat": {"baseline": 20, "seasons": {"amplitude": amplitude, "peak": peak}}}
    assert not doubts(osiris.check(web(stressors=used), course))


@pytest.mark.parametrize(
    "signal",
    [
        CYCLE | {"period": 11},
        CYCLE | {"amplitude": 0},
        steps((0, 20), (2.3, 22), (2.8, 20)),
        steps(*((year + at, level) for year in range(6) for at, level in ((0.5, 22), (0.54, 20)))),
        {"type": "points", "points": np.c_[MONTHS, 20 + 0.5 * MONTHS].tolist()},
        steps(*((year, 20 + year / 3) for year in range(7))),
        steps(*zip(MONTHS, np.random.default_rng(1).normal(20, 0.5, 48), strict=True)),
    ],
    ids=["sunspots", "flat", "one summer", "yearly heatwaves", "monthly trend", "staircase", "weather"],
)
def test_what_is_no_yearly_cycle_is_not_called_one(signal):
    assert not doubts(osiris.check(web(), forcing(signal)))


def test_seasons_that_reach_only_a_formula_are_its_own_business():
    assert not doubts(osiris.check(grower("(heat - 20)*n") | {"stressors": web()["stressors"]}, forcing(CYCLE)))


@pytest.mark.parametrize(
    ("stressor", "mean", "scale"),
    [
        ({"baseline": 20}, 295, "kelvin"),
        ({"baseline": 293, "unit": "K"}, steps((0, 20), (3, 22)), "Celsius"),
        ({"baseline": 20, "unit": "°C"}, 70, "Fahrenheit"),
        ({"baseline": 20, "unit": "µg/l"}, 295, None),
        ({"baseline": 293}, steps((0, 0), (3, 2), relative=True), None),
        ({"baseline": 20}, 23, None),
    ],
)
def test_a_forcing_in_another_scale_of_temperature_is_named(stressor, mean, scale):
    text = doubts(osiris.check(web(stressors={"heat": stressor}), forcing(mean))).get("Units")
    assert f"look like {scale}" in text if scale else text is None


def test_a_sweep_names_the_scenario_whose_setting_is_in_kelvin():
    run = osiris.sweep(web({"decline_max": 1}), {"end": 2}, set={"forcing.heat.mean": [21, 294]}, engine="scipy")
    assert re.search(r'kelvin.*scenario "[^"]*mean=294"\.', doubts(run)["Units"])


BOTH = {"responses": HEAT | {"nets": {"type": "gaussian", "optimum": 1, "width": 2}}}
PAIR = {"rule": "pairwise", "pairs": [{"between": ["heat", "nets"], "chi": 2}]}
WARM, WARM_AND_FISHED = forcing(21), {"end": 6, "stressors": {"heat": {"mean": 21}, "nets": {"mean": 2}}}
PLATEAU = {"responses": {"heat": {"type": "points", "points": [[25, 1], [30, 0]]}}}


@pytest.mark.parametrize(
    ("ecosystem", "course", "path", "said"),
    [
        (web(synergy=PAIR), WARM_AND_FISHED, "synergy.pairs.0.chi", 'such as "turtle" a response to "nets"'),
        (web(BOTH, synergy=PAIR), WARM, "synergy.pairs.0.chi", "--set forcing.nets.mean"),
        (web(BOTH, synergy={"rule": "dominance", "chi": 1}), WARM_AND_FISHED, "synergy.chi", "dominance rule has no χ"),
        (web(PLATEAU), WARM, "nodes.turtle.responses.heat.points.1.1", "reaches, 21,"),
        (web({"r": 0}), WARM, "nodes.turtle.responses.heat.slope", '"r" is 0'),
        (web(), {"end": 6, "stressors": {"nets": {"mean": 2}}}, "forcing.nets.mean", 'Nothing responds to "nets"'),
    ],
)
def test_what_is_said_to_have_no_effect_has_none(ecosystem, course, path, said):
    run = osiris.run(ecosystem, course)
    assert said in doubts(run)["No effect"]
    assert osiris.run(ecosystem, course, set={path: 0.3}).state == pytest.approx(run.state, rel=1e-12)


@pytest.mark.parametrize(
    ("path", "said"),
    [
        ("nodes.turtle.responses.nets.width", "--set forcing.nets.mean"),
        ("forcing.heat.noise.sd", "--noise 1"),
        ("forcing.events.0.multiply", "does not fall within the run"),
        ("nodes.turtle.switching", "do not use that number"),
        ("nodes.turtle.responses.heat.slope", None),
        ("nodes.turtle.responses.*", None),
        ("nodes.turtle.initial", None),
        ("forcing.events.0.time", None),
    ],
)
def test_a_setting_is_called_idle_exactly_when_it_changes_nothing(path, said):
    course = {"end": 6, "noise_scale": 0, "stressors": {"heat": {"mean": 21, "noise": {"sd": 1}}}}
    course["events"] = [{"time": 9, "node": "turtle", "multiply": 0.5}]
    run = osiris.run(web(BOTH), course, set={path: 0.3})
    assert np.allclose(run.state, osiris.run(web(BOTH), course).state, rtol=1e-9) == bool(said)
    assert said in doubts(run)["No effect"] if said else not doubts(run)


def test_stressors_left_alone_and_a_sweeps_controls_raise_nothing():
    assert not doubts(osiris.run(web(BOTH, synergy={"chi": 0.5}), WARM))
    assert not doubts(osiris.run(web(BOTH, synergy=PAIR)))
    seasonal = {"heat": {"baseline": 20, "seasons": {"amplitude": 1, "peak": 0}}}
    assert not doubts(osiris.run(web(stressors=seasonal), forcing(20)))
    courses = [WARM | {"name": "warm"}, WARM_AND_FISHED | {"name": "both"}]
    widths = {"nodes.turtle.responses.nets.width": [1, 2]}
    assert not doubts(osiris.sweep(web(BOTH, synergy=PAIR), courses, set=widths, engine="scipy"))


def test_varying_a_chi_that_waits_for_an_unforced_stressor_is_said_to_be_idle():
    ecosystem = web(BOTH, synergy={"rule": "pairwise"})
    swept = osiris.sweep(ecosystem, WARM, synergy=[0, 1], engine="scipy")
    assert "forcing.nets.mean" in doubts(swept)["No effect"] and (swept.state[0] == swept.state[1]).all()
    assert "forcing.nets.mean" in doubts(osiris.critical_synergy(ecosystem, WARM, steps=1, engine="scipy"))["No effect"]


def test_a_series_in_kelvin_gets_the_same_heading(tmp_path):
    (tmp_path / "t.csv").write_text("time,heat\n0.5,294\n6.5,295\n")
    assert (
        "kelvin" in doubts(osiris.check(web(), forcing({"type": "series", "file": str(tmp_path / "t.csv")})))["Units"]
    )


CULL = {"node": "turtle", "multiply": 0.5}


@pytest.mark.parametrize(
    ("own", "forced", "start", "carried", "warned"),
    [
        ([CULL | {"time": 1990, "every": 2}], [], 1994, False, True),
        ([], [CULL | {"time": 1990, "every": 2}], 1994, False, True),
        ([CULL | {"time": 1994}], [], 1994, False, True),
        ([], [CULL | {"time": 1994}], 1994, True, True),
        ([], [CULL | {"time": 1994}], 1994, False, False),
        ([CULL | {"time": 0}], [], 0, True, False),
        ([CULL | {"time": 1990, "every": 2}], [], 1995, True, False),
        ([CULL | {"every": 2}], [], 1994, True, False),
        ([{"node": "turtle", "set": 0.5, "time": 1990, "every": 2}], [], 1994, True, False),
    ],
)
def test_an_event_at_the_start_is_named_if_the_run_may_continue_another(own, forced, start, carried, warned):
    course = {"start": start, "end": start + 3, "events": forced}
    text = doubts(osiris.run(web(events=own), course, set={"nodes.turtle.initial": 0.4} if carried else None))
    assert f'"turtle" in year {start}' in text["Event at the start"] if warned else not text


def test_the_readmes_run_raises_nothing():
    assert osiris.run("temperate", "moderate", members=1000, spread=0.05, synergy=0.3, noise=0.5).notes == []


ARITY = dict.fromkeys(["add", "sub", "mul", "div", "pow"], 2) | dict.fromkeys(CHOICES, 4)


@pytest.mark.parametrize("operation", sorted(OPERATIONS.keys() - {"tan", "erfc"}))
def test_a_narrow_box_has_a_narrow_enclosure(operation):
    graph = Graph()
    inputs = [graph.input(Level.MEMBER) for _ in range(ARITY.get(operation, 1))]
    lowest = np.c_[1.0 : len(inputs) + 1]
    low, high = Enclosure(graph, inputs, [graph.apply(operation, *inputs)])(lowest, lowest + 1e-6)
    assert 0 < (high - low).item() < 1e-5


@settings(max_examples=150)
@given(st.integers(0, 2**32))
def test_an_enclosure_holds_every_value_within_its_box(seed):
    random, graph = np.random.default_rng(seed), Graph()
    inputs = [graph.input(Level.MEMBER) for _ in range(3)]
    nodes = [*inputs, graph.constant(2)]
    for operation in random.choice(list(OPERATIONS), 8).tolist():
        nodes.append(graph.apply(operation, *random.choice(nodes, ARITY.get(operation, 1)).tolist()))
    enclosure, lowest = Enclosure(graph, inputs, nodes), random.uniform(-4, 4, (3, 1))
    highest = lowest + random.exponential(1, (3, 1))
    low, high = enclosure(lowest, highest)
    values = graph.function(inputs, nodes)(random.uniform(lowest, highest, (3, 200)))
    with np.errstate(invalid="ignore"):
        slack = 1e-9 * (1 + np.abs(values))
        # Where a part of the box has no value at all, a comparison with it says nothing.
        assert not (((values < low - slack) | (values > high + slack)) & np.isfinite(values).all(axis=0)).any()
