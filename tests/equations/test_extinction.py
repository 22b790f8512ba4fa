"""An extinction is a result, even where it leaves a formula without a value."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import osiris


def formula(rate, **fields):
    return {"type": "formula", "rate": rate, **fields}


def states(engine, nodes, **parts):
    run = osiris.run({"nodes": nodes, **parts}, {"end": 30}, engine=engine)
    assert run.status[0] == 0
    assert (run.solver[0] == 3) == (engine == "scipy" and "time_step" not in parts)
    return run.state[0]


def test_gompertz_stocks_that_are_fished_out_count_as_extinct(engine, tmp_path):
    """ln n falls as -(F/r)(1 - exp(-r t)), and so passes ln 1e-6 by the end if F is above a known value."""
    stock = formula("-0.05*n*log(n) - F*n", parameters={"F": {"uniform": [0.5, 1.5]}})
    run = osiris.run({"nodes": {"ray": stock}}, {"end": 20}, members=8, engine=engine)
    doomed = run.parameters[:, 0] > 0.05 * np.log(1e6) / (1 - np.exp(-1))
    assert 0 < doomed.mean() < 1
    assert not run.status.any()
    osiris.export(run, tmp_path / "risk.csv", risk=True)
    assert pd.read_csv(tmp_path / "risk.csv")["p_extinct"].tolist() == [doomed.mean()]


@pytest.mark.parametrize("step", [None, 0.1])
@pytest.mark.parametrize("rate", ["n*log(1/n)", "n*(log(2) - log(n))", "n/(n + gone)", "-n*n/n", "n*(1 - n/gone)"])
def test_an_extinct_node_stays_at_zero(engine, rate, step):
    nodes = {"ray": formula(rate, initial=0), "gone": formula("0", initial=0)}
    assert not states(engine, nodes, **({"time_step": step} if step else {})).any()


def test_recruits_still_reach_it(engine):
    n = states(engine, {"ray": formula("0.5*log(2) - 0.25*n*log(n)", initial=0)})
    assert_allclose(n[-1], 2, rtol=1e-4)


def test_a_predator_whose_capacity_is_its_prey_dies_with_it(engine):
    n = states(engine, {"lynx": formula("0.1*n*(1 - n/hare)"), "hare": formula("-n")})
    assert n[13].all()
    assert not n[14:].any()


def test_a_node_that_depends_on_the_logarithm_of_another_dies_with_it(engine):
    link = {"type": "influence", "source": "kelp", "target": "snail", "strength": 0.01}
    link["effect"] = {"type": "formula", "expression": "log(x)"}
    n = states(engine, {"snail": {"type": "logistic", "r": 1}, "kelp": formula("-0.08")}, links=[link])
    assert n[12].all()
    assert not n[13:].any()


def test_a_yearly_map_leaves_an_extinct_node_at_zero(engine):
    events = [{"every": 1, "formulas": {"moth": "n*exp(0.5*log(3/n))"}}, {"time": 2.5, "node": "moth", "set": 0}]
    n = states(engine, {"moth": formula("0")}, events=events)
    assert_allclose(n[:4, 0], [1, 3**0.5, 3**0.75, 0])
    assert not n[4:].any()


def test_a_living_node_whose_rate_has_no_limit_fails_and_says_who_had_died(engine):
    nodes = {"seal": formula("n*(cod/(cod + eel) - 0.5)"), "cod": formula("-n"), "eel": formula("-n")}
    with pytest.warns(osiris.OsirisWarning, match='"seal" is not finite at time 13.8.*"cod" and "eel" had died out'):
        assert osiris.run({"nodes": nodes}, engine=engine).status[0] == 1
