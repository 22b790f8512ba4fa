"""A small size-structured stock, and the textbook matrices that its tests expect."""

import numpy as np
from scipy.stats import norm

import osiris

LENGTH = np.array([10.0, 20, 30, 40, 50])
WEIGHT = 0.01 * LENGTH**3
STEP = 0.25


def fish(**changes):
    return {
        "type": "size_structured",
        "sizes": {"smallest": 10, "width": 10, "count": 5},
        "growth": {"type": "von_bertalanffy", "l_infinity": 55, "k": 0.4, "cv": 0.2, "sd": 2},
        "weight": {"a": 0.01, "b": 3},
        "mortality": 0,
        "initial": 100,
        "initial_sizes": {},
        "record_classes": True,
    } | changes


def still(**changes):
    """Nobody grows, so each class holds a fifth of the start until something takes it."""
    return fish(growth={"type": "formula", "mean": "0"}, **changes)


def pond(nodes, links=(), step=STEP, **stressors):
    stressors = {name: {"baseline": value} for name, value in stressors.items()}
    return {"time_step": step, "stressors": stressors, "nodes": nodes, "links": list(links)}


def simulate(ecosystem, years, engine="scipy", events=(), forcing=None, **options):
    forcing = {"end": years, "events": list(events)} | (forcing or {})
    return osiris.run(ecosystem, forcing, engine=engine, workers=1, **options)


def output(run, name):
    """(time,) of the first member."""
    return run.state[0, :, run.nodes.index(name)]


def classes(run, node="fish"):
    """(time, class) of the first member."""
    return np.column_stack([output(run, f"{node}.{length:g}") for length in LENGTH])


def yearly_moves(length, mean, sd):
    """The chance that a normal increment takes an animal from the column's class to the row's."""
    half = (length[1] - length[0]) / 2
    moves = np.zeros((len(length), len(length)))
    for start in range(len(length)):
        edges = [-np.inf, *(length[start:-1] + half), np.inf]
        moves[start:, start] = np.diff(norm.cdf(edges, length[start] + mean[start], sd[start]))
    return moves


def biomass_step(moves, weight, step):
    identity = np.eye(len(weight))
    return np.diag(weight) @ (identity + step * (moves - identity)) @ np.diag(1 / weight)


def fish_step():
    mean = (55 - LENGTH) * (1 - np.exp(-0.4))
    return biomass_step(yearly_moves(LENGTH, mean, 0.2 * mean + 2), WEIGHT, STEP)
