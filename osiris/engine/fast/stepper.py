"""One step of any tableau, for all lanes at once."""

from typing import Any

from osiris.engine.crossings import NEVER, SAMPLES, TURN, crossing_rule
from osiris.engine.fast.factors import factorise, solve
from osiris.engine.fast.lanes import call, choose, inner, item, larger, load, onward, sqrt, store
from osiris.engine.fast.slots import Calls, Slots
from osiris.engine.fast.sparsity import Pattern
from osiris.engine.fast.sums import copy, quartic, weigh, weigh_twice
from osiris.engine.fast.tableaus import DEGREE, Tableau

EXACT, FITTED, AFRESH = 1, 2, 4
"""What the lanes need of a step: the clock itself, its polynomial, and a first rate that is not known yet."""
_FORGIVEN_A_YEAR, _MOST_FORGIVEN, _COARSEST = 30.0, 1000.0, 1e-3
"""A fast state passes some of its error on to slower ones, which need years to forget it. So its tolerance grows by no
more than the first for each year of grace, nor beyond the second. After one year it stops at the third."""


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
    needs: int,
) -> None:
    """Step from the state at `elapsed`. Leave the trial state, the increments, and error over tolerance.

    An explicit method's increments are kept as k/h, and a Rosenbrock method's as −k.
    """
    t, h, fitted = load(work, at.elapsed), load(work, at.step), load(work, at.fitted)
    stages, implicit, blocks = len(method.c), method.gamma > 0, at.increments
    scale, per_step, per_length = choose(0.0, method.gamma, -1.0, h), 1.0 / h, 1.0 / fitted
    given = at.scratch if calls.solve else at.rate
    for stage in range(0 if implicit or needs & AFRESH else 1, stages):
        now = t + item(method.c, stage) * h
        store(work, at.elapsed, now)
        shares, coupling = onward(method.a, stage * stages), onward(method.coupling, stage * (stages + 1))
        if implicit:
            coupled = onward(method.coupling, stage * (stages + 1) + 1)
            weigh_twice(work, size, blocks, stage, shares, coupled, scale, at.state, at.trial, at.dense)
        else:
            weigh(work, size, blocks, stage, shares, scale, at.state, at.trial)
        if implicit and stage == 0:
            for index in range(len(pattern.fill)):
                store(work, at.matrix + item(pattern.fill, index), 0.0)
            call(calls.jacobian, work, constants)
            for i in range(size):
                store(work, at.drift + i, load(work, at.drift + i) * (0.0 - h * h))
            if method.forgiving:
                _note_decay(work, at, pattern)
            factorise(work, at, pattern, per_step * (1 / method.gamma))
        else:
            if stage == 0 or item(method.c, stage) != item(method.c, stage - 1):
                if needs & EXACT:
                    call(calls.clock, work, constants)
                if needs & FITTED:
                    count, exact = at.readings - at.clock, at.clock if needs & EXACT else -1
                    quartic(work, count, at.readings, at.course, now * per_length, fitted, exact, at.clock)
            call(calls.rate, work, constants)
        if implicit:
            for i in range(size):
                lag = load(work, at.dense + i) + coupling[0] * load(work, at.drift + i)
                store(work, given + i, load(work, at.rate + i) - per_step * lag)
            if calls.solve:
                call(calls.solve, work, constants)
            else:
                solve(work, at, pattern)
        copy(work, at.rate, blocks + stage * size, size)

    # An explicit method's last stage is at the step's result.
    if implicit:
        step, second = onward(method.weights, 0), onward(method.weights, 2 * stages)
        weigh_twice(work, size, blocks, stages, step, second, scale, at.state, at.trial, at.dense + 2 * size)
    weigh(work, size, blocks, stages, onward(method.weights, stages), scale, at.zeros, at.dense + size)
    grace = load(work, at.grace)
    heed, forgiven = choose(grace, 0.0, 1.0, 0.01), choose(grace, 0.0, 0.0, method.forgiving * grace)
    years = max(1.0, min(_MOST_FORGIVEN, _COARSEST / rtol) / _FORGIVEN_A_YEAR)
    most = _FORGIVEN_A_YEAR * choose(grace, years, larger(grace, 1.0), years)
    worst = spoilt = 0.0 * h
    for i in range(size):
        y, after, error = load(work, at.state + i), load(work, at.trial + i), load(work, at.dense + size + i)
        # Near a ceiling it is the room left that decides how soon the state can fall again.
        extent, room = larger(y, after), load(work, at.highest + i) - y
        allowed = rtol * (load(work, at.smallest + i) + choose(room, extent, room, extent)) + 1e-14 * extent
        if implicit:
            error, fades = larger(error, heed * load(work, at.dense + 2 * size + i)), load(work, at.decay + i)
            allowed = allowed * choose(forgiven * fades, most, 1.0 + forgiven * fades, most)
        worst, spoilt = larger(worst, error / allowed), spoilt + 0.0 * (after + error)
    store(work, at.error, worst + spoilt)


@inner
def _note_decay(work: Any, at: Slots, pattern: Pattern) -> None:
    """It is −∂f/∂y, less the state's own relative rate: an error that falls only with its state has not faded."""
    for row in range(len(pattern.state)):
        i = item(pattern.state, row)
        falling = larger(load(work, at.rate + i) / load(work, at.state + i), 0.0)
        decay = 0.0 - load(work, at.matrix + item(pattern.diagonal, row)) - falling
        store(work, at.decay + i, choose(0.0, decay, decay, 0.0))


@inner
def densify(work: Any, at: Slots, method: Tableau, size: int) -> None:
    """The terms of the last step's dense output."""
    stages, scale = len(method.c), choose(0.0, method.gamma, -1.0, load(work, at.step))
    for power in range(DEGREE):
        first, target = (3 + power) * stages, at.dense + power * size
        weigh(work, size, at.increments, stages, onward(method.weights, first), scale, at.zeros, target)


@inner
def interpolate(work: Any, at: Slots, size: int) -> None:
    """Put the state at `fraction` of the step into the trial state. A fraction of 0 needs no step."""
    theta = load(work, at.fraction)
    quartic(work, size, at.state, at.dense, theta, theta, at.state, at.trial)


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
            turned = larger(last - first, 0.0)
            early = choose(TURN, turned, 0.8 * TURN / turned, NEVER)
        clear = choose(early, clear, early, clear)
    store(work, at.clear, clear)
    store(work, at.sure, sure)
