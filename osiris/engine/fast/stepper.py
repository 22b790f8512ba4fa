"""One step of any tableau, for all lanes at once."""

from typing import Any

from osiris.engine.crossings import NEVER, SAMPLES, TURN, crossing_rule
from osiris.engine.fast.factors import factorise, solve
from osiris.engine.fast.lanes import call, choose, inline, inner, item, load, sqrt, store
from osiris.engine.fast.slots import Calls, Slots
from osiris.engine.fast.sparsity import Pattern
from osiris.engine.fast.tableaus import DEGREE, MOST_STAGES, Tableau


@inline
def _combine(work: Any, at: Slots, method: Tableau, size: int, stage: int) -> None:
    """A stage's trial state, and in the result its Σ coupling·k."""
    row = stage * len(method.c)
    for i in range(size):
        y = load(work, at.state + i)
        coupled = choose(0.0, 0.0, y, 0.0)
        for j in range(stage):
            k = load(work, at.increments + i * MOST_STAGES + j)
            y, coupled = y + item(method.a, row + j) * k, coupled + item(method.coupling, row + j) * k
        store(work, at.trial + i, y)
        store(work, at.result + i, coupled)


@inner
def attempt(
    work: Any,
    constants: Any,
    at: Slots,
    calls: Calls,
    pattern: Pattern,
    method: Tableau,
    size: int,
    rtol: float,
) -> None:
    """Step from the state at `elapsed`. Leave the trial state, its dense output, and error over tolerance."""
    t, h = load(work, at.elapsed), load(work, at.step)
    per_step, stages, implicit = 1.0 / h, len(method.c), method.gamma > 0
    for stage in range(stages):
        store(work, at.elapsed, t + method.c[stage] * h)
        _combine(work, at, method, size, stage)
        if implicit and stage == 0:
            for index in range(len(pattern.fill)):
                store(work, at.matrix + item(pattern.fill, index), 0.0)
            call(calls.jacobian, work, constants)
            factorise(work, at, pattern, per_step * (1 / method.gamma))
        else:
            if stage == 0 or method.c[stage] != method.c[stage - 1]:
                call(calls.clock, work, constants)
            call(calls.rate, work, constants)
        if implicit:
            drift = method.drift[stage] * h
            for i in range(size):
                extra = load(work, at.result + i) * per_step + load(work, at.drift + i) * drift
                store(work, at.rate + i, load(work, at.rate + i) + extra)
            solve(work, at, pattern)
        scale = choose(0.0, method.gamma, -1.0, h)
        for i in range(size):
            store(work, at.increments + i * MOST_STAGES + stage, load(work, at.rate + i) * scale)

    worst = zero = spoilt = 0.0 * h
    weights = method.weights
    for i in range(size):
        y = load(work, at.state + i)
        change = error = within = d1 = d2 = d3 = d4 = zero
        for j in range(stages):
            k = load(work, at.increments + i * MOST_STAGES + j)
            change, error, within = (
                change + item(weights, 7 * j + 0) * k,
                error + item(weights, 7 * j + 1) * k,
                within + item(weights, 7 * j + 2) * k,
            )
            d1, d2 = d1 + item(weights, 7 * j + 3) * k, d2 + item(weights, 7 * j + 4) * k
            d3, d4 = d3 + item(weights, 7 * j + 5) * k, d4 + item(weights, 7 * j + 6) * k
        store(work, at.trial + i, y + change)
        store(work, at.dense + i * DEGREE, d1)
        store(work, at.dense + i * DEGREE + 1, d2)
        store(work, at.dense + i * DEGREE + 2, d3)
        store(work, at.dense + i * DEGREE + 3, d4)
        # Near a ceiling it is the room left that decides how soon the state can fall again.
        extent = _larger(y, y + change)
        room = load(work, at.highest + i) - y
        allowed = rtol * (load(work, at.smallest + i) + choose(room, extent, room, extent)) + 1e-14 * extent
        worst = _larger(worst, _larger(error, within) / allowed)
        spoilt = spoilt + 0.0 * (y + change + error)
    store(work, at.error, worst + spoilt)


@inner
def _larger(a: Any, b: Any) -> Any:
    """The larger of two magnitudes."""
    a, b = choose(a, 0.0, 0.0 - a, a), choose(b, 0.0, 0.0 - b, b)
    return choose(a, b, b, a)


@inner
def interpolate(work: Any, at: Slots, size: int) -> None:
    """Put the state at `fraction` of the step into the trial state. A fraction of 0 needs no step."""
    theta = load(work, at.fraction)
    for i in range(size):
        change = load(work, at.dense + i * DEGREE + DEGREE - 1) * theta
        for power in range(DEGREE - 2, -1, -1):
            change = (change + load(work, at.dense + i * DEGREE + power)) * theta
        store(work, at.trial + i, load(work, at.state + i) + choose(0.0, theta, change, 0.0))


_crossing = crossing_rule(choose, sqrt, inner)


@inner
def watch(work: Any, constants: Any, at: Slots, calls: Calls, size: int, began: Any) -> None:
    """Look for switches along the dense output of a step that `began` at that elapsed time."""
    margins, both, h = at.phases - at.margins, at.doubts - at.margins, load(work, at.step)
    for sample in range(len(SAMPLES)):
        store(work, at.fraction, SAMPLES[sample])
        store(work, at.elapsed, began + SAMPLES[sample] * h)
        interpolate(work, at, size)
        call(calls.margins, work, constants)
        if sample == 0:
            call(calls.doubts, work, constants)
        for i in range(both):
            store(work, at.samples + i * len(SAMPLES) + sample, load(work, at.margins + i))
    clear = sure = NEVER + 0.0 * h
    for i in range(both):
        row = at.samples + i * len(SAMPLES)
        first, last = load(work, row), load(work, row + 4)
        if i < margins:
            middle = load(work, row + 1), load(work, row + 2), load(work, row + 3)
            early, late = _crossing(first, middle[0], middle[1], middle[2], last, load(work, at.doubts + i))
            sure = choose(late, sure, late, sure)
        else:
            turned = _larger(last - first, 0.0 * h)
            early = choose(TURN, turned, 0.8 * TURN / turned, NEVER)
        clear = choose(early, clear, early, clear)
    store(work, at.clear, clear)
    store(work, at.sure, sure)
