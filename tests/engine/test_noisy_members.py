"""What makes a noisy member cheap must not make it wrong, or tie it to its neighbours."""

from functools import cache, partial
from itertools import combinations_with_replacement

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.integrate import quad
from scipy.linalg import expm

import osiris
from osiris.engine.fast import w_method
from osiris.engine.fast.compiled import Compiled
from osiris.engine.fast.tableaus import EXPLICIT, METHODS, PARTLY_STIFF, STIFF
from osiris.ensemble.simulator import Solver
from osiris.ensemble.streams import normals
from osiris.equations.timeline import quiet_timeline, timeline
from osiris.readers.models import load_experiment


@cache
def trees(order):
    """Each as its children, and whether a lone child is reached through W or through the rest of the Jacobian."""
    smaller = [(size, tree) for size in range(1, order) for tree in trees(size)]
    broods = (brood for count in range(order) for brood in combinations_with_replacement(smaller, count))
    fitting = [tuple(tree for _, tree in brood) for brood in broods if sum(size for size, _ in brood) == order - 1]
    return [(children, rest) for children in fitting for rest in (False, True)[: 1 + (len(children) == 1)]]


def test_the_w_method_has_order_four_for_any_matrix_and_five_for_the_jacobian():
    method = METHODS[PARTLY_STIFF]
    gammas = np.linalg.inv(np.eye(len(method.c)) / w_method.GAMMA - method.coupling[:, 1:])
    alpha, (step, error) = method.a @ gammas, method.weights[:2] @ gammas

    def walk(children, rest):
        """The stages' values, and the tree's order, its density, and whether it has any of the rest."""
        values, order, density = np.ones(len(step)), 1, 1
        matrix = alpha + gammas if len(children) == 1 and not rest else alpha
        for k, size, own, inexact in (walk(*child) for child in children):
            values, order, density, rest = values * (matrix @ k), order + size, density * own, rest or inexact
        return values, order, density * order, rest

    # Hairer and Wanner count 21 conditions for a W-method of order 4, and 58 for order 5.
    assert [len(trees(order)) for order in range(1, 6)] == [1, 2, 5, 13, 37]
    for k, order, density, inexact in (walk(*tree) for size in range(1, 6) for tree in trees(size)):
        if order + inexact <= 5:
            assert step @ k == pytest.approx(1 / density, abs=1e-12)
        if order + inexact <= 4:
            assert error @ k == pytest.approx(0, abs=1e-12)

    def growth(z):
        return abs(1 + z * step @ np.linalg.solve(np.eye(len(step)) - z * (alpha + gammas), np.ones(len(step))))

    assert max(growth(z) for z in np.geomspace(1e-2, 1e4, 200) * np.exp(1j * np.radians(95))) <= 1
    assert growth(-1e9) < 1e-6


RATES = np.array([3000, 60, 1.5, 0.8, 0.5, 0.2])


@cache
def pools():
    """Linear pools, two of them fast, of which yearly noise feeds the first three."""
    rates, size = RATES, len(RATES)
    matrix = rates[:, np.newaxis] * (np.random.default_rng(0).uniform(-1, 1, (size, size)) / size - np.eye(size))
    fed = rates * (np.arange(size) < 3)
    nodes = {}
    for i, row in enumerate(matrix.tolist()):
        rate = " + ".join([f"({slope!r})*(p{j} - 1)" for j, slope in enumerate(row)] + [f"{fed[i]}*heat"])
        nodes[f"p{i}"] = {"type": "formula", "rate": rate, "initial": 1}
    forcing = {"end": 10, "stressors": {"heat": {"noise": {"sd": 0.1}}}}
    experiment = load_experiment({"stressors": {"heat": {"baseline": 0}}, "nodes": nodes}, forcing)
    return experiment, Compiled(experiment, []), matrix, fed


@settings(max_examples=5)
@given(st.integers(0, 10**6), st.sampled_from([1, 0.02]))
def test_stiff_pools_under_noise_follow_the_matrix_exponential_ever_closer(seed, every):
    experiment, compiled, matrix, fed = pools()
    line = timeline(experiment, partial(normals, seed, np.arange(1)))
    times, heat = np.round(np.arange(0, 10.01, every), 9), line.held[0, :, 2]
    exact, flow = [np.zeros(6)], expm(matrix * every)
    for time in times[:-1]:
        rest = np.linalg.solve(matrix, -fed * heat[int(time)])
        exact.append(rest + flow @ (exact[-1] - rest))
    for method in (STIFF, PARTLY_STIFF):
        for rtol in (1e-4, 1e-6, 1e-9):
            found, _ = compiled.integrate(method, np.zeros((0, 1)), line, times, rtol)
            assert np.abs(found[0] - 1 - exact).max() < 2 * rtol


def shelf():
    """A chain with fast plankton, whose members' k may reach 0, under pulses that come at their own times."""
    nodes = {
        f"n{i}": {"type": "logistic", "r": r, "responses": {"heat": {"type": "gaussian", "optimum": -1, "width": 3}}}
        for i, r in enumerate(RATES / 3)
    }
    nodes["n3"]["responses"] = {"heat": {"type": "linear", "slope": -0.4}}
    links = [
        {"type": "predation", "prey": f"n{i}", "predator": f"n{i + 1}", "gain": 0.2, "loss": 0.1} for i in range(5)
    ]
    terms = [{"type": "ramp", "change": 0.3}, {"type": "pulses", "size": 1.5, "duration": 0.3, "rate": 0.5}]
    forcing = {"end": 12, "stressors": {"heat": {"mean": {"type": "sum", "terms": terms}, "noise": {"sd": 0.7}}}}
    return {"stressors": {"heat": {"baseline": 0, "max": 3}}, "nodes": nodes, "links": links}, forcing


@pytest.mark.parametrize("method", [EXPLICIT, STIFF, PARTLY_STIFF])
def test_a_noisy_member_does_not_depend_on_its_neighbours_or_on_how_long_they_wait(method, monkeypatch):
    experiment = load_experiment(*shelf())
    compiled, times = Compiled(experiment, []), np.arange(0, 12.1, 0.4)

    def run(members):
        line = timeline(experiment, partial(normals, 0, members))
        return compiled.integrate(method, np.zeros((0, len(members))), line, times, 1e-6, budget=50_000)

    together, steps = run(np.arange(19))
    assert (steps > 0).sum() > 10
    for member in np.flatnonzero(steps > 0)[::3]:
        np.testing.assert_array_equal(run(np.array([member]))[0][0], together[member])
    for patience in (0, 10**9):
        monkeypatch.setattr(compiled, "_patience", lambda *_, patience=patience: patience)
        np.testing.assert_array_equal(run(np.arange(19))[0][steps > 0], together[steps > 0])


def test_the_w_method_follows_collapses_as_the_whole_jacobian_does():
    experiment = load_experiment(*shelf())
    given = np.zeros((0, 16)), timeline(experiment, partial(normals, 1, np.arange(16))), np.arange(0, 12.1, 0.25)
    compiled = Compiled(experiment, [])
    found, close = compiled.integrate(PARTLY_STIFF, *given, 1e-6)[0], compiled.integrate(STIFF, *given, 1e-10)[0]
    assert 0 < (close[:, -1, 3] == 0).sum() < 16
    np.testing.assert_array_equal(found == 0, close == 0)
    np.testing.assert_allclose(found, close, atol=1e-6)


def test_a_large_noisy_web_with_one_fast_node_takes_the_w_method():
    warmth = {"heat": {"type": "gaussian", "optimum": -1, "width": 3}}
    nodes = {f"n{i}": {"type": "logistic", "r": 1 if i else 5000, "responses": warmth} for i in range(24)}
    links = [
        {"type": "predation", "prey": f"n{i}", "predator": f"n{j}", "gain": 0.02, "loss": 0.01}
        for j in range(24)
        for i in range(j)
    ]
    ecosystem = {"stressors": {"heat": {"baseline": 0}}, "nodes": nodes, "links": links}
    forcing = {"end": 10, "stressors": {"heat": {"noise": {"sd": 0.3}}}}
    assert osiris.run(ecosystem, forcing, engine="fast").solver.tolist() == [Solver.W_METHOD]


@pytest.mark.parametrize("method", [EXPLICIT, STIFF])
@pytest.mark.parametrize(
    ("text", "supply"),
    [
        ("exp(x/5)", lambda x: np.exp(x / 5)),
        ("exp(x/5)*max(x, 0.4567)", lambda x: np.exp(x / 5) * max(x, 0.4567)),
        ("exp(x/5) + 50*(abs(x - 0.4567) < 0.0002)", lambda x: np.exp(x / 5) + 50 * (abs(x - 0.4567) < 0.0002)),
    ],
)
def test_a_kink_or_a_spike_between_the_readings_of_the_clock_is_not_lost(method, text, supply):
    ecosystem = {
        "stressors": {"x": {"baseline": 0}},
        "nodes": {"pool": {"type": "formula", "rate": f"{text} - n", "initial": 1}},
    }
    # Stops that change nothing, close enough for the clock to be fitted between them.
    points = [[time, time / 10] for time in np.linspace(0, 10, 41)]
    experiment = load_experiment(
        ecosystem, {"end": 10, "stressors": {"x": {"mean": {"type": "points", "points": points}}}}
    )
    found, _ = Compiled(experiment, []).integrate(method, np.zeros((0, 1)), quiet_timeline(experiment), [10.0], 1e-10)
    gained = quad(lambda t: supply(t / 10) * np.exp(t - 10), 0, 10, points=[4.565, 4.567, 4.569], epsabs=1e-13)[0]
    assert found[0, 0, 0] == pytest.approx(np.exp(-10) + gained, rel=1e-8)


@pytest.mark.parametrize("read", [False, True])
def test_an_error_that_is_forgiven_for_years_does_not_lodge_in_a_state_that_forgets_nothing(read):
    """Plankton follow the noise. A store sums them up, or an event reads them in the midst of their transient."""
    pace, years, delay = 40.0, 60, 0.03
    nodes = {
        "plankton": {"type": "formula", "rate": f"{pace}*(1 + heat - plankton)", "initial": 1},
        "store": {"type": "formula", "rate": "0" if read else "2*(plankton - 1)", "initial": 10},
    }
    events = [{"time": 5 + delay, "formulas": {"store": "plankton"}}] * read
    forcing = {"end": years, "stressors": {"heat": {"noise": {"sd": 0.2}}}, "events": events}
    experiment = load_experiment({"stressors": {"heat": {"baseline": 0}}, "nodes": nodes}, forcing)
    line, compiled = timeline(experiment, partial(normals, 0, np.arange(8))), Compiled(experiment, [])
    heat = line.held[:, np.isin(line.starts[0], np.arange(years)), 2]
    if read:
        exact = 1 + heat[:, 5] + (heat[:, 4] - heat[:, 5]) * np.exp(-pace * delay)
    else:
        exact = 10 + 2 * (heat.sum(axis=1) - heat[:, -1] / pace)
    for rtol in (1e-4, 1e-6, 1e-8):
        (found, steps), (_, yearly) = (
            compiled.integrate(PARTLY_STIFF, np.zeros((0, 8)), line, times, rtol)
            for times in (np.array([0.0, years]), np.arange(years + 1.0))
        )
        np.testing.assert_allclose(found[:, -1, 1], exact, rtol=rtol)
    assert (steps < yearly).all()


def test_no_error_is_forgiven_where_a_threshold_reads_the_state():
    """The second node counts the time for which the first, which follows the noise, is above 1."""
    nodes = {
        "plankton": {"type": "formula", "rate": "40*(1 + heat - plankton)", "initial": 0.5},
        "bloom": {"type": "formula", "rate": "plankton > 1", "initial": 1},
    }
    forcing = {"end": 10, "stressors": {"heat": {"noise": {"sd": 0.15}}}}
    experiment = load_experiment({"stressors": {"heat": {"baseline": 0}}, "nodes": nodes}, forcing)
    line = timeline(experiment, partial(normals, 0, np.arange(16)))
    heat = line.held[:, :10, 2]
    before = np.hstack([np.full((16, 1), -0.5), heat[:, :-1]])
    crossing = np.log(np.where(before * heat < 0, 1 - before / heat, 1)) / 40
    exact = 1 + np.where(heat > 0, 1 - crossing, crossing).sum(axis=1)
    found, _ = Compiled(experiment, []).integrate(PARTLY_STIFF, np.zeros((0, 16)), line, np.array([0, 10.0]), 1e-6)
    np.testing.assert_allclose(found[:, -1, 1], exact, rtol=1e-6)
