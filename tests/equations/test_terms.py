"""Terms with states of their own, periodic updates and outputs that depend on time, against closed forms."""

import subprocess
import sys
from typing import Literal

import numpy as np
import pytest
from new_kinds import define_nursery, forgotten_afterwards
from scipy.linalg import expm

import osiris
from osiris.schema.web.links import BaseLink

WARMING = {"end": 2, "stressors": {"heat": {"mean": {"type": "ramp", "change": 4}}}}


@pytest.fixture(scope="module", autouse=True)
def nursery_type():
    with forgotten_afterwards():
        define_nursery()
        yield


def nursery(**fields):
    fish = {"type": "nursery", "mortality": 0.5, "fecundity": 0.8} | fields
    return {"stressors": {"heat": {"baseline": 10}}, "nodes": {"fish": fish}}


def test_a_terms_own_state_moves_in_continuous_time(engine):
    run = osiris.run(nursery(hatching=3), WARMING, every=0.25, engine=engine, rtol=1e-9)
    exact = [expm(np.array([[-0.5, 3], [0.8, -3]]) * t) @ [1, 0] for t in run.time]
    assert run.nodes == ["fish", "fish.eggs", "fish.warmth"]
    np.testing.assert_allclose(run.state[0, :, :2], exact, rtol=1e-7)


def test_an_output_sees_the_time_and_the_stressors_between_steps(engine):
    run = osiris.run(nursery(), WARMING, every=0.07, engine=engine)
    np.testing.assert_allclose(run.state[0, :, 2], (10 + 2 * run.time) * run.time, rtol=1e-12)


def monthly_factor(mortality, fecundity):
    surviving = np.exp(-mortality / 12)
    return surviving + fecundity * (1 - surviving) / mortality


def test_a_monthly_update_acts_at_each_months_end_in_every_member(engine):
    web = nursery(monthly=True, mortality={"uniform": [0.2, 1.5]})
    run = osiris.run(web, WARMING, every=0.5, members=9, engine=engine, rtol=1e-9)
    np.testing.assert_allclose(run.state[..., 0], monthly_factor(run.parameters, 0.8) ** (12 * run.time), rtol=1e-7)
    assert not run.state[..., 1].any()
    assert run.to_dict()["fallback"] == 0


def test_an_event_comes_after_the_update_of_the_same_moment(engine):
    forcing = {"end": 2, "events": [{"time": 1, "node": "fish", "set": 3}]}
    run = osiris.run(nursery(monthly=True), forcing, engine=engine, rtol=1e-9)
    np.testing.assert_allclose(run.state[0, :, 0], [1, 3, 3 * monthly_factor(0.5, 0.8) ** 12], rtol=1e-7)


def test_the_same_term_runs_under_a_fixed_step(engine):
    run = osiris.run(nursery(monthly=True) | {"time_step": "1/12"}, {"end": 1}, engine=engine)
    assert run.state[0, -1, 0] == pytest.approx((1 + (0.8 - 0.5) / 12) ** 12)


def test_check_and_tipping_take_in_the_further_states():
    web = nursery(fecundity=1.5, hatching=1.5, crowding=1, eggs=1)
    checked = osiris.check(web)
    slowest, fastest = sorted(-np.linalg.eigvals([[-2.5, 1.5], [1.5, -1.5]]))
    assert checked["stable"]
    assert (checked["slowest_rate"], checked["fastest_rate"]) == pytest.approx((slowest, fastest))
    [branch] = osiris.tipping(web, vary="nodes.fish.mortality", from_=0.1, to=1)["branches"]
    np.testing.assert_allclose(branch["state"]["fish"], 1.5 - np.array(branch["value"]), rtol=1e-5)


def test_an_ecosystem_with_updates_has_no_equilibria_to_follow():
    assert osiris.check(nursery(monthly=True))["equilibrium"] is None
    with pytest.raises(osiris.InputError, match="has periodic updates"):
        osiris.tipping(nursery(monthly=True), vary="heat", from_=5, to=15, method="continuation")


def test_a_type_without_an_equation_stops_every_run():
    with forgotten_afterwards():

        class Mutualism(BaseLink):
            type: Literal["mutualism"]

        with pytest.raises(TypeError, match="no equation for Mutualism"):
            osiris.check("temperate")


def test_a_type_without_an_equation_is_an_error_when_the_package_loads():
    script = """
from typing import Literal
from osiris.schema.web.nodes import BaseNode
class Gompertz(BaseNode):
    type: Literal["gompertz"]
from osiris import run
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert "TypeError: There is no equation for Gompertz" in done.stderr
