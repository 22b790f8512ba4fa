"""Long sums that are worked out by a loop over a table."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from osiris.engine.fast import dots, native
from osiris.engine.fast.compiled import Compiled
from osiris.engine.fast.tableaus import EXPLICIT, STIFF
from osiris.equations.timeline import quiet_timeline
from osiris.readers.models import load_experiment

TIMES = np.array([0.0, 0.5, 3])


def web(seed, size, switching=0.0):
    """With the matrix of its rates per head."""
    random, matrix, links = np.random.default_rng(seed), np.zeros((size, size)), []
    for prey, predator in np.argwhere(np.triu(random.random((size, size)) < 0.8, 1)).tolist():
        gain, loss = random.uniform(0.01, 0.2, 2)
        matrix[predator, prey], matrix[prey, predator] = gain, -loss
        links.append({"type": "predation", "prey": f"n{prey}", "predator": f"n{predator}", "gain": gain, "loss": loss})
    node = {"type": "logistic", "r": 2, "r_max": 100, "switching": switching}
    nodes = {f"n{at}": node | {"initial": random.uniform(0.5, 1.5)} for at in range(size)}
    return {"nodes": nodes, "links": links}, matrix


def run(ecosystem, method, every, fewest, scales=(1.0,)):
    """Every so-manyth of the links' numbers is a parameter, which each member scales. Also whether there was a loop."""
    experiment, texts, load = load_experiment(ecosystem, {"end": 3}), [], native.load
    paths = [path for path in experiment.numbers if path.startswith("links.")][::every]
    values = np.outer([experiment.numbers[path] for path in paths], scales)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dots, "_FEWEST_IN_ALL", fewest)
        patch.setattr(native, "load", lambda text, **options: texts.append(text) or load(text, **options))
        states, _ = Compiled(experiment, paths).integrate(method, values, quiet_timeline(experiment), TIMES, 1e-10)
    return states, "call void @dots" in texts[0]


@settings(max_examples=4)
@given(st.integers(0, 100), st.integers(9, 14), st.sampled_from([EXPLICIT, STIFF]))
def test_each_member_follows_lotka_and_volterra_with_its_own_coefficients(seed, size, method):
    (ecosystem, matrix), scales = web(seed, size), np.linspace(0.5, 1.5, 9)
    found, looped = run(ecosystem, method, 1, 1, scales)
    assert looped
    start = [node["initial"] for node in ecosystem["nodes"].values()]
    for scale, states in zip(scales, found, strict=True):

        def rate(_, n, matrix=scale * matrix):
            return n * (2 * (1 - n) + matrix @ (n - 1))

        assert_allclose(states, solve_ivp(rate, (0, 3), start, t_eval=TIMES, rtol=1e-11, atol=1e-13).y.T, rtol=1e-8)


@pytest.mark.parametrize("patches", [None, {"a": {"set": {"nodes.n1.r": 3}}, "b": {"area": 2}}])
def test_loops_that_mix_constants_and_parameters_give_what_the_written_sums_do(patches):
    ecosystem, _ = web(0, 11, switching=0.3)
    if patches:
        ecosystem["nodes"]["n2"]["dispersal"] = 1
        ecosystem |= {"patches": patches, "routes": [{"between": ["a", "b"]}]}
    (found, looped), (expected, also) = (run(ecosystem, STIFF, 3, fewest, (1, 1.2)) for fewest in (1, 10**6))
    assert looped and not also
    assert_allclose(found, expected, rtol=1e-11)
