"""The fast engine's ways with patches: shared code, and factors block by block."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from osiris.engine.fast import native, sparsity
from osiris.engine.fast.compiled import Compiled
from osiris.engine.fast.tableaus import PARTLY_STIFF, STIFF
from osiris.equations.timeline import quiet_timeline
from osiris.readers.models import load_experiment

TIMES = np.array([0.0, 1, 10])


def stiff_web(routes, patches=5):
    """Seven nodes eat each other, and all but one move. The patches differ in their areas and in one rate."""
    random = np.random.default_rng(1)
    nodes = {
        f"n{at}": {"type": "logistic", "r": 3.0**at, "dispersal": 0.4 * at, "initial": 0.5 + at / 7} for at in range(7)
    }
    links = [
        {"type": "predation", "prey": f"n{a}", "predator": f"n{b}", "gain": 0.1 * 3.0**b, "loss": random.random() / 5}
        for a in range(7)
        for b in range(a)
    ]
    own = {
        f"p{at}": {"area": 1 + at, "set": {"nodes.n2.r": 2.5 + at, "nodes.n5.initial": 0.1 + at}}
        for at in range(patches)
    }
    ways = [{"between": [f"p{a}", f"p{b}"]} if a < b else {"from": f"p{a}", "to": f"p{b}"} for a, b in routes]
    return load_experiment({"nodes": nodes, "links": links, "patches": own, "routes": ways}, {"end": 10})


def stiffly(experiment):
    compiled = Compiled(experiment, [])
    states, steps = compiled.integrate(STIFF, np.zeros((0, 1)), quiet_timeline(experiment), TIMES, 1e-6)
    return states, steps[0], len(compiled.program(STIFF).pattern.blocks) // 4


@pytest.mark.parametrize(("routes", "blocks"), [([(0, 1), (1, 2), (3, 2), (3, 4)], 5), ([(0, 2), (1, 2), (4, 2)], 4)])
def test_factors_block_by_block_take_the_same_steps_as_those_of_the_whole_matrix(routes, blocks, monkeypatch):
    monkeypatch.setattr(sparsity, "_SMALL", 0)
    found = stiffly(stiff_web(routes))
    monkeypatch.setattr(sparsity, "_tree", lambda *given: None)
    expected = stiffly(stiff_web(routes))
    assert (found[1:], expected[2]) == ((expected[1], blocks), 0)
    assert_allclose(found[0], expected[0], rtol=1e-10)


def test_patches_in_a_ring_are_factorised_as_one_matrix(monkeypatch):
    monkeypatch.setattr(sparsity, "_SMALL", 0)
    assert not len(Compiled(stiff_web([(0, 1), (1, 2), (2, 0)]), [])._plans[STIFF].pattern.blocks)


def test_more_patches_bring_hardly_more_arithmetic_to_compile(monkeypatch):
    texts, load = [], native.load
    monkeypatch.setattr(native, "load", lambda text, **options: texts.append(text) or load(text, **options))
    for patches in (4, 16):
        Compiled(stiff_web([(at, at + 1) for at in range(patches - 1)], patches), []).program(STIFF)
    few, many = (sum(text.count(" fmul ") for text in part) for part in (texts[:2], texts[2:]))
    assert many < 1.5 * few


def test_the_method_that_leaves_slow_dispersal_out_of_its_matrix_still_conserves_biomass():
    nodes = {name: {"type": "logistic", "r": 0, "dispersal": pace} for name, pace in [("crab", 0.3), ("krill", 500)]}
    patches = {"a": {"set": {"nodes.*.initial": 3}}, "b": {"area": 5}, "c": {"area": 0.5}}
    routes = [{"between": ["a", "b"]}, {"from": "b", "to": "c"}, {"from": "c", "to": "a", "rate": 2}]
    forcing = {"end": 10, "events": [{"every": 1, "node": "crab", "multiply": 1}]}
    experiment = load_experiment({"nodes": nodes, "patches": patches, "routes": routes}, forcing)
    compiled = Compiled(experiment, [])
    assert sorted(compiled._plans[PARTLY_STIFF].staying) == [0, 2, 4]
    found, expected = (
        compiled.integrate(method, np.zeros((0, 1)), quiet_timeline(experiment), TIMES, rtol)[0][0]
        for method, rtol in [(PARTLY_STIFF, 1e-6), (STIFF, 1e-10)]
    )
    assert_allclose(found[:, :2], 8.5 / 6.5, rtol=1e-12)
    assert_allclose(found, expected, rtol=1e-5)
