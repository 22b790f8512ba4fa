"""The compiled integrator. Members advance in lanes, each by its own steps, so none affects another."""

from typing import Any

import numpy as np

from osiris.engine import crossings
from osiris.engine.fast.ageing import age, stock
from osiris.engine.fast.lanes import call, choose, inner, load, store
from osiris.engine.fast.slots import LANES, Calls, Slots
from osiris.engine.fast.sparsity import Pattern
from osiris.engine.fast.stepper import attempt, interpolate, watch
from osiris.engine.fast.tableaus import MOST_STAGES, Tableau
from osiris.equations.cohorts import Cohorts
from osiris.equations.signals import EVENT

_approach, _shortest_leap = inner(crossings.approach), inner(crossings.shortest_leap)


@inner
def _save(work: Any, constants: Any, at: Slots, calls: Calls, size: int, lanes: Any, times: Any, out: Any) -> None:
    """Write the states of the times that lie before each lane's `reach`, from the dense output."""
    while True:
        due = 0
        for index in range(LANES):
            lane = lanes[index]
            work[at.fraction, index] = 0.0
            if lane.saved < len(times) and times[lane.saved] - lane.start < lane.reach and not lane.failed:
                work[at.fraction, index] = (times[lane.saved] - lane.start - lane.elapsed) / work[at.step, index]
                work[at.elapsed, index] = times[lane.saved] - lane.start
                due |= 1 << index
        if not due:
            return
        interpolate(work, at, size)
        call(calls.observe, work, constants)
        for index in range(LANES):
            if due >> index & 1:
                lane = lanes[index]
                row = out[lane.member, lane.saved]
                for i in range(len(row)):
                    row[i] = work[at.output + i, index]
                lane.saved += 1


@inner
def _propose(work: Any, at: Slots, lanes: Any) -> bool:
    """Set each lane's next step. Lanes that have ended their segment idle through a step that is not used."""
    active = False
    for index in range(LANES):
        lane = lanes[index]
        left, step = lane.length - lane.elapsed, min(lane.step, work[at.longest_step, index])
        if left > 0 and not lane.failed:
            active = True
            step = left if left < 1.05 * step else left / 2 if left < 2 * step else step
            step = min(step, lane.cap)
        else:
            step = 1e-9
        work[at.elapsed, index], work[at.step, index] = lane.elapsed, step
    return active


@inner
def _turns_back(work: Any, at: Slots, lane: Any, index: int, rtol: float) -> bool:
    """Whether the step passed over a switch, so that it must be tried again up to there."""
    step, clear = work[at.step, index], work[at.clear, index]
    leap = lane.stretch * _shortest_leap(rtol, lane.start, lane.elapsed)
    if clear <= 1 and step > leap:
        lane.cap, lane.next_cap = _approach(step, clear, work[at.sure, index], leap)
        lane.cap = max(lane.cap, min(4 * lane.crept, step / 4))
        return True
    if work[at.error, index] <= 1:
        lane.stretch = 4 * lane.stretch if clear <= 1 else 1.0
        lane.crept = step if clear > 1 and step <= max(leap, 4 * lane.crept) else 0.0
        lane.cap, lane.next_cap = lane.next_cap, np.inf
    return False


@inner
def _judge(work: Any, at: Slots, lanes: Any, implicit: bool, rtol: float, budget: int) -> None:
    """Accept or reject each lane's step, and choose the size of its next."""
    for index in range(LANES):
        lane = lanes[index]
        lane.reach = -1.0
        if lane.failed or lane.elapsed >= lane.length:
            continue
        step, error = work[at.step, index], work[at.error, index]
        if at.phases > at.margins and np.isfinite(error) and _turns_back(work, at, lane, index, rtol):
            lane.steps += 1
            lane.failed |= lane.steps > budget
            continue
        # No step can place a jump in the rate more finely than time is rounded, so there a larger error passes.
        shortest = max(2e-15 * lane.elapsed, 1e-30)
        cornered = step <= 2 * shortest
        factor = 0.9 * max(error, 1e-10) ** -0.2 if np.isfinite(error) else 0.1
        # While a stiff transient fades, each step could have been longer than the last foretold. Follow that trend.
        trend = step * factor / lane.ideal if implicit and lane.ideal > 0 and error < 0.2 else 1.0
        lane.ideal = step * factor if error <= 1 else 0.0
        factor = min(max(factor * np.sqrt(max(trend, 1.0)), 0.1), lane.growth)
        lane.steps += 1
        if error <= 1 or (cornered and error * rtol < 1e-3):
            lane.reach = lane.length if step >= lane.length - lane.elapsed else lane.elapsed + step
            lane.growth = 8.0
            # A step that was cut short by the segment's end says little against the longer one.
            factor = max(factor, lane.step / step) if factor >= 1 else factor
            if lane.elapsed == 0:
                lane.opening = min(step * factor, work[at.longest_step, index])
        else:
            lane.growth = 1.0
            lane.failed = cornered
        lane.failed |= lane.steps > budget
        lane.step = min(max(step * factor, shortest), work[at.longest_step, index])


@inner
def _copy(work: Any, source: int, target: int, size: int, wanted: Any) -> None:
    for i in range(size):
        store(work, target + i, choose(0.0, wanted, load(work, source + i), load(work, target + i)))


@inner
def _carry(work: Any, at: Slots, size: int, lanes: Any, carried: Any, back: bool) -> None:
    """Load each lane's states and cohorts from its member's row, unless that is blank; or write them `back`."""
    for index in range(LANES if len(carried) else 0):
        row = carried[lanes[index].member]
        for i in range(len(row) if back or not np.isnan(row[0]) else 0):
            place = at.state + i if i < size else at.table + i - size
            if back:
                row[i] = work[place, index]
            else:
                work[place, index] = row[i]


@inner
def integrate(
    work: Any,
    constants: Any,
    at: Slots,
    calls: Calls,
    pattern: Pattern,
    cohorts: Cohorts,
    method: Tableau,
    rtol: float,
    budget: int,
    parameters: Any,
    starts: Any,
    held: Any,
    times: Any,
    lanes: Any,
    out: Any,
    steps: Any,
    carried: Any,
) -> None:
    """Fill `out`, and `steps` with the steps that each member tried, or −1 if it could not finish."""
    size, members, segments = at.trial - at.state, len(out), starts.shape[1]
    moving = (at.dense - at.increments) // MOST_STAGES
    everywhere, fixed = choose(0.0, 1.0, 1.0, 1.0), len(method.c) == 0
    store(work, at.tolerance, rtol)
    for first in range(0, members, LANES):
        for index in range(LANES):
            lane = lanes[index]
            lane.member = min(first + index, members - 1)
            lane.saved, lane.steps, lane.failed, lane.opening = 0, 0, 0, 0.1
        for i in range(parameters.shape[0]):
            given, row = parameters[i], work[at.parameters + i]
            for index in range(LANES):
                row[index] = given[min(first + index, members - 1)]
        call(calls.member, work, constants)
        stock(work, at, cohorts)
        _carry(work, at, size, lanes, carried, np.False_)

        for segment in range(segments):
            any_event = False
            for index in range(LANES):
                lane = lanes[index]
                line, own = min(lane.member, len(starts) - 1), min(lane.member, len(held) - 1)
                lane.start, lane.elapsed, lane.step, lane.growth = starts[line, segment], 0.0, lane.opening, 8.0
                lane.ideal, lane.crept, lane.cap, lane.next_cap, lane.stretch = 0.0, 0.0, np.inf, np.inf, 1.0
                lane.length = starts[line, min(segment + 1, segments - 1)] - lane.start
                # A state is saved only once all the events of its time are over.
                lane.reach = lane.length if fixed else min(lane.length, 1e-300)
                lane.reach = np.inf if segment == segments - 1 else lane.reach
                work[at.step, index] = np.inf
                for i in range(held.shape[2]):
                    work[at.held + i, index] = held[own, segment, i]
                any_event |= held[own, segment, EVENT] >= 0
            call(calls.segment, work, constants)
            if any_event:
                _copy(work, at.state, at.trial, size, everywhere)
                if len(cohorts.runs):
                    age(work, constants, at, calls, cohorts)
                call(calls.jump, work, constants)
                _copy(work, at.result, at.state, size, load(work, at.held + EVENT) + 1.0)
            _copy(work, at.state + moving, at.trial + moving, size - moving, everywhere)
            _save(work, constants, at, calls, moving, lanes, times, out)

            if fixed:
                _copy(work, at.state, at.trial, size, everywhere)
                call(calls.rate, work, constants)
                for index in range(LANES):
                    work[at.fraction, index] = lanes[index].length
                _copy(work, at.rate, at.state, size, load(work, at.fraction))
                continue
            while _propose(work, at, lanes):
                began = load(work, at.elapsed)
                attempt(work, constants, at, calls, pattern, method, moving, rtol)
                call(calls.bound, work, constants)
                if at.phases > at.margins:
                    watch(work, constants, at, calls, moving, began)
                _judge(work, at, lanes, method.gamma > 0, rtol, budget)
                _save(work, constants, at, calls, moving, lanes, times, out)
                for index in range(LANES):
                    lane = lanes[index]
                    work[at.fraction, index] = lane.reach
                    lane.elapsed = max(lane.elapsed, lane.reach)
                _copy(work, at.result, at.state, moving, load(work, at.fraction))

        _carry(work, at, size, lanes, carried, np.True_)
        for index in range(LANES):
            lane = lanes[index]
            # What is not finite stays so, and the last state tells.
            for value in out[lane.member, len(times) - 1]:
                lane.failed |= not np.isfinite(value)
            steps[lane.member] = -1 if lane.failed else lane.steps
