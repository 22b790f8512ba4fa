"""The three shipped models, true eigenvalues, and the scores of a run."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import mannwhitneyu

import osiris
from osiris.analysis.early_warnings.control import held_steady
from osiris.analysis.early_warnings.scores import alarm_level, lead_times, roc_area
from osiris.analysis.early_warnings.survey import Observer
from osiris.readers.models import load_experiment
from osiris.readers.structures import load_structure

pytestmark = pytest.mark.filterwarnings("ignore:This run has no noise", "ignore:No member tips", "ignore:Scores need a")


def formula(rate, initial=1.0, **fields):
    return {"type": "formula", "rate": rate, "initial": initial, **fields}


def true_eigenvalues(tmp_path, ecosystem, forcing, **options):
    """The run, and the eigenvalues (member, time) from the table that `warnings` writes."""
    run = osiris.run(ecosystem, {"end": 20} | forcing, engine="fast", **options)
    osiris.warnings(run, run.nodes[0], window=4, detrend="none", output=tmp_path / "all.csv", transition=99, force=True)
    return run, pd.read_csv(tmp_path / "all.csv").true_eigenvalue.to_numpy().reshape(run.members, -1)


def test_the_fisherys_fold_is_at_a_harvest_of_1_76():
    def adults_after(harvest):
        forcing = {"end": 2000, "noise_scale": 0, "stressors": {"harvest": {"mean": harvest}}}
        return osiris.run("lake-fishery", forcing, every=2000, engine="fast").state[0, -1, 0]

    assert adults_after(1.5) == pytest.approx(osiris.load_ecosystem("lake-fishery").nodes["adults"].initial, rel=1e-5)
    # Carpenter's equations under SciPy alone, solved for the harvest that holds each stock, peak at 1.7637.
    assert adults_after(1.763) > 90
    assert adults_after(1.765) == 0


def test_the_other_two_models_lose_stability_where_their_descriptions_say():
    # The population rests where m = 20·x/(1 + x²), and the fold is the highest such m.
    assert -minimize_scalar(lambda x: -20 * x / (1 + x**2), (0.5, 2)).fun == pytest.approx(10)
    forcing = {"end": 300, "noise_scale": 0, "stressors": {"mortality": {"mean": {"uniform": [9.98, 10.02]}}}}
    run = osiris.run("allee-collapse", forcing, members=4, every=300)
    assert ((run.state[:, -1, 0] > 0) == (run.parameters[:, 0] < 10)).all()

    def routh_hurwitz(m):
        x2 = np.sqrt(m / (1 - m))
        x1 = brentq(lambda x: 4 - x - x * x2 / (1 + x**2), 1, 4)
        g2, g1 = x1**2 / (1 + x1**2), 2 * x1 * x2 / (1 + x1**2) ** 2
        h2 = 2 * g2 * (1 - m)
        _, a, b, c = np.poly([[4 - 2 * x1 - g1, -g2, 0], [g1, g2 - h2, -m], [0, h2, 0]])
        return a * b - c

    hopf = brentq(routh_hurwitz, 0.3, 0.7)
    assert hopf == pytest.approx(0.5046, abs=5e-5)
    found = osiris.warnings(osiris.run("food-chain", "food-chain", noise=0, engine="fast"), "predator")
    assert 0.2 + 0.001 * found["transition"] == pytest.approx(hopf, abs=0.002)


@pytest.mark.parametrize(("name", "every"), [("allee-collapse", 0.05), ("lake-fishery", 1), ("food-chain", 1)])
def test_without_noise_the_estimated_eigenvalue_moves_towards_its_critical_value(name, every):
    result = osiris.warnings(osiris.run(name, name, noise=0, every=every, engine="fast"), structure=name)
    table = pd.DataFrame({key: result[key] for key in ("time", "estimated_eigenvalue", "true_eigenvalue")}).dropna()
    time, estimated, true = table.to_numpy(float).T
    gap = result["critical"]["estimated_eigenvalue"] - estimated
    assert time[-1] == pytest.approx(result["transition"] - every)
    assert result["kendall_tau"]["estimated_eigenvalue"] > 0.95
    assert abs(gap[-1]) < gap[0] / 4
    assert result["eigenvalue_error"] == pytest.approx(np.median(abs(estimated - true)))
    assert result["eigenvalue_error"] < gap[0] / 10


def test_a_flows_true_eigenvalue_follows_each_members_own_state_draws_and_ramp(tmp_path):
    ecosystem = {
        "stressors": {"fishing": {"baseline": 0}},
        "nodes": {"x": formula("r * n * (1 - n) - fishing * n", 0.8, parameters={"r": {"uniform": [1, 2]}})},
    }
    for change in (0.5, {"uniform": [0.2, 0.8]}):
        forcing = {"stressors": {"fishing": {"mean": {"type": "ramp", "change": change}}}}
        run, found = true_eigenvalues(tmp_path, ecosystem, forcing, members=3)
        fishing = (0.5 if change == 0.5 else run.parameters[:, 1:]) * run.time / 20
        assert found == pytest.approx(run.parameters[:, :1] * (1 - 2 * run.state[..., 0]) - fishing)


def test_an_extinct_node_has_no_part_in_the_eigenvalue(tmp_path):
    nodes = {"a": {"type": "logistic", "r": 2}, "b": {"type": "logistic", "r": 0.5}}
    _, found = true_eigenvalues(tmp_path, {"nodes": nodes}, {"events": [{"time": 10, "node": "b", "set": 0}]})
    assert found[0] == pytest.approx([-0.5] * 10 + [-2] * 11)


@pytest.mark.parametrize("every", [1, 0.5])
def test_with_a_recurring_event_the_true_eigenvalue_is_that_of_the_periods_map(tmp_path, every):
    """Beverton and Holt's map, entered at any time of year, under crowding that a default ramp raises."""
    ecosystem = {
        "stressors": {"crowding": {"baseline": 0.5}},
        "nodes": {"x": formula("-crowding * n^2", {"uniform": [2, 3]})},
        "events": [{"every": 1, "formulas": {"x": "g * n"}, "parameters": {"g": {"uniform": [2, 3]}}}],
    }
    forcing = {"stressors": {"crowding": {"mean": {"type": "ramp", "change": 1}}}}
    run, found = true_eigenvalues(tmp_path, ecosystem, forcing, members=2, every=every, rtol=1e-10)
    lag, x, g = round(1 / every), run.state[..., 0], run.parameters[:, 1:]
    # 1/x maps to 1/(g·x) plus a constant, so the slope is (x′/x)²/g.
    assert found[:, :-lag] == pytest.approx((x[:, lag:] / x[:, :-lag]) ** 2 / g, rel=1e-4)
    assert np.isnan(found[:, -lag:]).all()


def test_a_periods_map_keeps_the_baseline_that_links_see_and_spans_all_recurring_events(tmp_path):
    ecosystem = {
        "nodes": {"x": formula("0", {"uniform": [2, 4]})},
        "links": [{"type": "influence", "source": "x", "target": "x", "effect": {"type": "linear", "slope": -0.3}}],
        "events": [{"every": 2, "node": "x", "multiply": 0.9}, {"every": 3, "node": "x", "multiply": 0.8}],
    }
    run, found = true_eigenvalues(tmp_path, ecosystem, {}, members=2, rtol=1e-10)
    x = run.state[..., 0]
    assert found[:, :-6] == pytest.approx((x[:, 6:] / x[:, :-6]) ** 2 * np.exp(-0.3 * 6) / 0.9**3 / 0.8**2, rel=1e-4)


def test_under_seasons_the_true_eigenvalue_is_floquets_multiplier(tmp_path):
    ecosystem = {"stressors": {"loss": {"baseline": 0.5}}, "nodes": {"x": formula("1 - loss * n")}}
    forcing = {"stressors": {"loss": {"mean": {"type": "seasonal", "amplitude": 2}}}}
    assert true_eigenvalues(tmp_path, ecosystem, forcing)[1][0, :-1] == pytest.approx(np.exp(-0.5), rel=1e-3)


def test_with_fixed_steps_the_true_eigenvalue_is_that_of_the_steps_and_events_in_a_period(tmp_path):
    ecosystem = {"time_step": 0.25, "nodes": {"x": formula("1 - n")}}
    assert true_eigenvalues(tmp_path, ecosystem, {})[1][0, :-1] == pytest.approx(0.75)
    forcing = {"events": [{"every": 1, "node": "x", "multiply": 0.5}]}
    assert true_eigenvalues(tmp_path, ecosystem, forcing)[1][0, :-1] == pytest.approx(0.5 * 0.75**4)


def test_a_model_whose_states_are_not_stored_still_gets_its_indicators():
    run = osiris.run("tasmanian-reef", years=30, engine="scipy")
    with pytest.warns(osiris.OsirisWarning, match="no true eigenvalue, since the run does not store every state"):
        result = osiris.warnings(run, run.nodes[0])
    assert result["critical"] == {}
    assert result["variance"][-1] > 0


def test_an_observed_flow_has_each_members_own_noisy_stressor():
    forcing = {"end": 5, "stressors": {"rain": {"noise": {"sd": {"uniform": [1, 2]}}}}}
    ecosystem = {
        "stressors": {"rain": {"baseline": 9}},
        "nodes": {"x": formula("rain"), "y": formula("0", noise="0.1")},
    }
    run = osiris.run(ecosystem, forcing, members=4, seed=3)
    flows = {"inflow": {"changes": {"x": 1}, "observed": True, "in_run": "rain"}}
    structure = load_structure({"memory": 1, "populations": ["x"], "flows": flows})
    observer = Observer(structure, run._job.scenarios[0].experiment, run.nodes, run.time, 3)
    seen = observer(run.state[2:], np.array([2, 3]), {run.parameter_paths[0]: run.parameters[2:, 0]})
    assert np.diff(run.state[2:, :, 0]) == pytest.approx(seen["inflow"][:-1].T)


def test_a_steady_forcing_keeps_seasons_and_recurring_events_and_nothing_that_drives():
    terms = [
        {"type": "ramp", "change": 4, "from": -2, "to": 2},
        {"type": "points", "points": [[0, 11], [2, 50]]},
        {"type": "seasonal", "amplitude": 1, "period": 4},
    ]
    events = [{"time": 0.5, "node": "x", "add": 100}, {"every": 1, "node": "x", "add": 1000}]
    forcing = {"end": 1, "stressors": {"s": {"mean": {"type": "sum", "terms": terms}}}, "events": events}
    steady = held_steady(load_experiment({"stressors": {"s": {"baseline": 10}}, "nodes": {"x": formula("s")}}, forcing))
    assert osiris.run(steady.ecosystem, steady.forcing).state[0, -1, 0] == pytest.approx(
        1 + 13 + 2 / np.pi + 1000, 1e-7
    )


def test_the_roc_area_is_mann_and_whitneys_and_one_steady_member_in_twenty_raises_an_alarm():
    tipping, steady = np.round(np.random.default_rng(0).normal([[0.5], [0]], 1, (2, 100)), 1)
    assert roc_area(tipping, steady[:70]) == pytest.approx(mannwhitneyu(tipping, steady[:70]).statistic / 7000)
    assert alarm_level(np.arange(100.0)) == 94
    values = np.array([[np.nan, 0], [1, 0], [3, 2], [1, np.nan]])
    np.testing.assert_equal(lead_times(np.arange(4.0), values, 2, np.array([7, 7])), [5, np.nan])


@pytest.fixture(scope="module")
def collapse(tmp_path_factory):
    path = tmp_path_factory.mktemp("runs") / "collapse.h5"
    osiris.run("allee-collapse", "allee-collapse", path, members=40, every=0.05).close()
    return path


def test_rising_variance_tells_a_coming_collapse_from_a_steady_population(collapse, tmp_path):
    with pytest.warns(osiris.OsirisWarning, match="9.% of the steady members' eigenvalue estimates are ill"):
        result = osiris.warnings(collapse, structure="allee-collapse", output=tmp_path / "all.csv")
    assert (result["tipped"], result["steady"], result["failed"]) == (40, 40, 0)
    assert 12.5 < result["transition"] < 14.5
    assert result["scores"]["variance"]["roc_area"] > 0.6
    assert result["scores"]["estimated_eigenvalue"]["lead_time"] > 5
    table = pd.read_csv(tmp_path / "all.csv")
    unstable = (table.true_eigenvalue > 0).groupby(table.member).cummax()
    assert table.variance[unstable].isna().all()
    assert result["variance"][200] == pytest.approx(table.variance[table.time == 10].median())

    figure = Figure()
    top = osiris.plot_warnings(result, ax=figure.add_subplot())
    assert len(figure.axes) == 5
    assert top.lines[0].get_ydata() == pytest.approx(result["value"])
    assert "Leading" in osiris.plot_warnings(result, "eigenvalue").get_ylabel()


@pytest.mark.filterwarnings("ignore:Nothing is uncertain")
def test_a_runs_ill_conditioned_times_are_marked_with_the_reason_for_each_member(tmp_path):
    """Mortality is still until year 4, and the structure's memory is one year."""
    forcing = {
        "end": 8,
        "noise_scale": 0,
        "stressors": {"mortality": {"mean": {"type": "ramp", "change": 1, "from": 4}}},
    }
    run = osiris.run("allee-collapse", forcing, members=2, every=0.1)
    result = osiris.warnings(run, structure="allee-collapse", output=tmp_path / "all.csv")
    expected = ["the record is too short", "population is not changing", None]
    assert [result["ill_conditioned"][row] for row in (5, 30, 70)] == expected
    table = pd.read_csv(tmp_path / "all.csv")
    assert table.ill_conditioned[[81 + 5, 81 + 30]].tolist() == expected[:2]
    assert (table.ill_conditioned.isna() == table.estimated_eigenvalue.notna()).all()


def test_scores_from_few_tipping_members_come_with_a_warning(collapse):
    run = osiris.run("allee-collapse", "allee-collapse", members=2, every=0.05, seed=5)
    with pytest.warns(osiris.OsirisWarning, match="rest on 2 tipping member"):
        assert osiris.warnings(run, steady=collapse, transition=10)["steady"] == 40


def test_a_run_scored_against_itself_is_no_better_than_a_guess(collapse):
    scores = osiris.warnings(collapse, steady=collapse, transition=10)["scores"]
    assert [(score["roc_area"], score["warned"]) for score in scores.values()] == [(0.5, 0.05)] * 3


def test_a_trend_that_looks_ahead_stops_at_the_transition_and_gives_no_lead_time(collapse, tmp_path):
    with osiris.open_run(collapse) as run:
        pd.DataFrame({"time": run.time, "x": run.state[7, :, 0]}).to_csv(tmp_path / "one.csv", index=False)
    options = {"detrend": "gaussian", "transition": 12}
    result = osiris.warnings(collapse, output=tmp_path / "all.csv", **options)
    alone = osiris.warnings(tmp_path / "one.csv", surrogates=0, **options)["variance"]
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "all.csv").query("member == 7").variance[:240], np.array(alone, float)
    )
    assert result["scores"]["variance"]["lead_time"] is None


def test_failed_members_are_counted_and_left_out():
    node = formula("sqrt(a) * (1 - n)", noise="0.1", parameters={"a": {"uniform": [-1, 3]}})
    with pytest.warns(osiris.OsirisWarning, match="2 of 8 members could not"):
        result = osiris.warnings(osiris.run({"nodes": {"x": node}}, {"noise_step": 0.5}, members=8))
    assert (result["failed"], result["tipped"], result["scores"]) == (2, 0, {})
    assert None not in result["true_eigenvalue"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"column": "populaton"}, 'Did you mean "population"'),
        ({"column": "population", "structure": "food-chain"}, r'populations\[0\]: the run has no node "producer"'),
        ({"surrogates": 10}, "--surrogates: only for a table"),
        ({"transition": 0.2}, "gives no trend"),
        ({"scenario": "mild"}, "no scenarios to choose from"),
    ],
)
def test_what_does_not_fit_a_run_is_refused(collapse, options, words):
    with pytest.raises(osiris.InputError, match=words):
        osiris.warnings(collapse, **options)
