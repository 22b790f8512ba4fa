"""Random models with switches, on both engines, against Heun's method in a million equal steps."""

import numpy as np
from hypothesis import given, settings, strategies as st
from numba import njit
from numpy.testing import assert_allclose

import osiris

YEARS, STEPS, SAVED = 4, 2_000_000, 8
RANGES = {"t": (0, YEARS), "heat": (7, 13), "drift": (1, 1 + YEARS / 10), "a": (0.5, 1.1), "b": (0.5, 1.1)}


def random_signal(random):
    """As the forcing file has it, and as an expression in t."""
    amplitude, period, peak, change = random.uniform([1, 0.5, 0, -2], [3, 2, 1, 2]).round(3)
    season = {"type": "seasonal", "amplitude": amplitude, "period": period, "peak": peak}
    ramp = {"type": "ramp", "change": change}
    cycle, trend = f"{amplitude}*cos(2*pi*(t - {peak})/{period})", f"{change}*t/{YEARS}"
    return [
        (season, f"10 + {cycle}", 10 + amplitude),
        (ramp, f"10 + {trend}", 10 + change / 2),
        ({"type": "sum", "terms": [season, ramp]}, f"10 + {cycle} + {trend}", 10 + amplitude + change / 2),
    ][random.integers(3)]


def random_switch(random, hottest):
    """An expression that is 0 but for short spells, over which it adds up to about 0.2."""
    x = random.choice(["t", "heat", "drift"])
    low, high = RANGES[x]
    at, width = round(random.uniform(low, high), 4), round((high - low) * 10 ** random.uniform(-2.3, -1.5), 5)
    size, top = round(0.05 * (high - low) / width, 2), round(hottest - 10 ** random.uniform(-1.5, 0), 4)
    own, limit = random.choice(["a", "b"]), round(random.uniform(0.6, 0.95), 3)
    return random.choice(
        [
            f"{size}*({x} > {at})*({x} <= {at + width})",
            f"where(abs({x} - {at}) < {width / 2}, {size}, 0)",
            f"where(({x} < {at}) + ({x} >= {at + width}), 0, {size})",
            f"{size}*max(1 - (({x} - {at})/{width})**2, 0)",
            f"{size}*min(max({x} - {at}, 0), max({at + width} - {x}, 0))/{width / 4}",
            f"{size}*exp(-(({x} - {at})/{width / 2})**2)",
            f"{size / 2}*(tanh(({x} - {at})/{width / 20}) - tanh(({x} - {at + width})/{width / 20}))",
            f"3*max(heat - {top}, 0)",
            f"where(heat >= {top}, 1, 0)",
            f"{size}*(max(max({x} - {at}, 0), 0) > 0)*(abs(min({x} - {at + width}, 0)) > 0)",
            f"2*(sin({round(random.uniform(5, 60), 2)}*t) > 0.99)",
            f"where({own} > {limit}, 0.8, 0)",
            f"({own} >= {limit} + 0.05*sin(3*t))*(heat < 11)",
            f"max({own} - {limit}, 0)",
        ]
    )


def random_curve(random, source, hottest):
    """Flat at 1 but for one spike or, at the top of the season, one step."""
    low, high = RANGES[source]
    at, width = random.uniform(low + 0.01, high), (high - low) * 10 ** random.uniform(-2.3, -1.5)
    if source == "heat" and random.random() < 0.5:
        xs, ys = [hottest - 0.2, hottest - 0.1], [1, 0.3]
    else:
        xs, ys = [at, at + width, at + 2 * width], [1, 0.1, 1]
    text = f"interp({source}, {tuple(map(float, xs))}, {tuple(map(float, ys))})"
    return (
        {"type": "points", "points": list(zip(xs, ys, strict=True))},
        text,
        float(np.interp(low if source == "drift" else 10, xs, ys)),
    )


@njit
def where(condition, x, y):
    return float(x) if condition else float(y)


@njit
def interp(x, xs, ys):
    for i in range(len(xs) - 1):
        if xs[i] <= x < xs[i + 1]:
            return ys[i] + (ys[i + 1] - ys[i]) * (x - xs[i]) / (xs[i + 1] - xs[i])
    return ys[0] if x < xs[0] else ys[-1]


@njit
def heun(rates):
    y, h, saved = np.ones(3), YEARS / STEPS, np.ones((SAVED + 1, 3))
    for step in range(STEPS):
        p = rates(step * h, y[0], y[1], y[2])
        q = rates((step + 1) * h, y[0] + h * p[0], y[1] + h * p[1], y[2] + h * p[2])
        for i in range(3):
            y[i] += h * (p[i] + q[i]) / 2
        if (step + 1) % (STEPS // SAVED) == 0:
            saved[(step + 1) // (STEPS // SAVED)] = y
    return saved


def random_case(seed):
    """An ecosystem at rest but for its switches, its forcing, and the reference."""
    random = np.random.default_rng(seed)
    signal, heat, hottest = random_signal(random)
    losses = [" + ".join(random_switch(random, hottest) for _ in range(random.integers(1, 3))) for _ in "ab"]
    rates = f"a*(0.4*(1 - a) + 0.1*(b - 1) - ({losses[0]}))", f"b*(0.7*(1 - b) - 0.2*(a - 1) - ({losses[1]}))"
    response, alpha, usual = random_curve(random, "heat", hottest)
    effect, gamma, normal = random_curve(random, source := str(random.choice(["heat", "drift"])), hottest)
    nodes = {name: {"type": "formula", "rate": rate} for name, rate in zip("ab", rates, strict=True)}
    nodes["c"] = {"type": "logistic", "r": 0.5, "responses": {"heat": response}}
    nodes["drift"] = {"type": "formula", "rate": "0.1"}
    link = {"type": "influence", "source": source, "target": "c", "effect": effect, "strength": 2}
    ecosystem = {"stressors": {"heat": {"baseline": 10}}, "nodes": nodes, "links": [link]}
    c = f"c*(0.5*(1 - c*{usual}/{alpha}) + 2*({gamma} - {normal}))"
    scope = {name: getattr(np, name) for name in ("sin", "cos", "exp", "tanh", "pi")} | {
        "where": where,
        "interp": interp,
    }
    exec(f"def rates(t, a, b, c):\n heat, drift = {heat}, 1 + 0.1*t\n return {rates[0]}, {rates[1]}, {c}", scope)
    return ecosystem, {"end": YEARS, "stressors": {"heat": {"mean": signal}}}, heun(njit(scope["rates"]))


@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_no_engine_steps_over_a_switch(seed):
    ecosystem, forcing, expected = random_case(seed)
    for engine in ("fast", "scipy"):
        run = osiris.run(ecosystem, forcing, engine=engine, every=YEARS / SAVED)
        assert (run.solver[0] == 3) == (engine == "scipy")
        assert_allclose(run.state[0, :, :3], expected, atol=2e-4, err_msg=engine)
