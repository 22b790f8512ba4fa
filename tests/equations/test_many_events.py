"""Events that differ only in their numbers are one piece of the equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import osiris
from osiris.engine.graph.tracing import Trace
from osiris.readers.models import load_experiment

STILL = {"nodes": {name: {"type": "logistic", "r": 0} for name in ("cod", "eel")}}


def test_each_of_many_events_acts_with_its_own_numbers_and_in_the_files_order(engine):
    random, events, state = np.random.default_rng(1), [], {"cod": 1.0, "eel": 1.0}
    for _ in range(300):
        node, action = str(random.choice([*state])), str(random.choice(["multiply", "add", "formulas"]))
        a, b = random.uniform(0.5, 1.2, 2)
        change = (
            {"formulas": {node: "a*n + b"}, "parameters": {"a": a, "b": b}}
            if action == "formulas"
            else {"node": node, action: a}
        )
        events.append({"every": 1, **change})
    for event in events * 2:
        (node,) = event.get("formulas") or [event["node"]]
        numbers = event.get("parameters") or {"a": event.get("multiply", 1), "b": event.get("add", 0)}
        state[node] = numbers["a"] * state[node] + numbers["b"]
    run = osiris.run(STILL, {"end": 2, "events": events}, engine=engine)
    assert_allclose(run.state[0, -1], [*state.values()], rtol=1e-12)


def test_members_draw_the_times_and_sizes_of_events_that_share_a_form(engine):
    events = [{"time": {"uniform": [0, 2]}, "node": "cod", "multiply": {"uniform": [0.2, 0.9]}} for _ in range(3)]
    run = osiris.run(STILL, {"end": 1, "events": events}, members=8, engine=engine)
    drawn = dict(zip(run.parameter_paths, run.parameters.T, strict=True))
    kept = [
        np.where(drawn[f"forcing.events.{i}.time"] <= 1, drawn[f"forcing.events.{i}.multiply"], 1) for i in range(3)
    ]
    assert_allclose(run.state[:, -1, 0], np.prod(kept, axis=0))


def test_the_work_at_a_stop_does_not_grow_with_the_number_of_events():
    def operations(count):
        events = [{"every": 1, "node": "cod", "multiply": 1 - 1 / (i + 2)} for i in range(count)]
        trace = Trace(load_experiment(STILL, {"events": events}), [])
        return len(trace.graph.needed(trace.nodes(trace.system.jump(trace.state, trace.held))))

    assert operations(500) == operations(2)


def test_too_many_different_formulas_are_refused_with_the_remedy():
    events = [{"time": 1, "formulas": {"cod": f"n + {i}"}} for i in range(1001)]
    with pytest.raises(osiris.InputError, match=r'1,001 different sets of formulas.*"parameters"'):
        osiris.run(STILL, {"events": events})
