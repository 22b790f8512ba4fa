"""The compiled integrator. Members advance in lanes, each by its own steps, so none affects another."""

from typing import Any

import numpy as np

from osiris.engine import crossings
from osiris.engine.fast.ageing import age, stock
from osiris.engine.fast.clock import fit
from osiris.engine.fast.lanes import call, choose, inner, larger, load, sqrt, store
from osiris.engine.fast.slots import LANES, Calls, Slots
from osiris.engine.fast.sparsity import Pattern
from osiris.engine.fast.stepper import AFRESH, EXACT, FITTED, attempt, densify, interpolate, watch
from osiris.engine.fast.sums import copy
from osiris.engine.fast.tableaus import MOST_STAGES, Tableau
from osiris.equations.cohorts import Cohorts
from osiris.equations.signals import EVENT

_approach, _shortest_leap = inner(crossings.approach), inner(crossings.shortest_leap)


@inner
def _due(lane: Any, times: Any) -> bool:
    return lane.saved < len(times) and times[lane.saved] - lane.start < lane.reach and not lane.failed


@inner
def _save(work: Any, constants: Any, at: Slots, calls: Calls, size: int, lanes: Any, times: Any, out: Any) -> None:
    """Write the states of the times that lie before each lane's `reach`, from the dense output."""
    while True:
        due = 0
        for index in range(LANES):
            lane = lanes[index]
            work[at.fraction, index] = 0.0
            if _due(lane, times):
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
def _enter(work: Any, at: Slots, lanes: Any, starts: Any, held: Any, fixed: bool) -> int:
    """Move each lane that has ended a segment into its next. Give those lanes as bits, and mark their events."""
    entered, last = 0, starts.shape[1] - 1
    for index in range(LANES):
        lane = lanes[index]
        work[at.event, index] = 0.0
        if lane.elapsed < lane.length or lane.segment == last or lane.failed:
            continue
        entered |= 1 << index
        lane.segment = segment = lane.segment + 1
        line, own = min(lane.member, len(starts) - 1), min(lane.member, len(held) - 1)
        lane.start, lane.elapsed, lane.step, lane.growth = starts[line, segment], 0.0, lane.opening, 8.0
        lane.ideal, lane.crept, lane.cap, lane.next_cap, lane.stretch = 0.0, 0.0, np.inf, np.inf, 1.0
        lane.length = starts[line, min(segment + 1, last)] - lane.start
        while lane.eventful < last and (lane.eventful <= segment or held[own, lane.eventful, EVENT] < 0):
            lane.eventful += 1
        lane.calm = starts[line, lane.eventful] - lane.start
        # A state is saved only once all the events of its time are over.
        lane.reach = np.inf if segment == last else lane.length if fixed else min(lane.length, 1e-300)
        work[at.step, index] = np.inf
        for i in range(held.shape[2]):
            work[at.held + i, index] = held[own, segment, i]
        work[at.event, index] = held[own, segment, EVENT] >= 0
    return entered


@inner
def _fit_clock(work: Any, constants: Any, at: Slots, calls: Calls, lanes: Any, entered: int, rtol: float) -> None:
    """Where that is likely to pay, to judge by the lane's earlier segments. The others' polynomials stay the same."""
    tried = 0
    for index in range(LANES):
        lane = lanes[index]
        if entered >> index & 1:
            work[at.fitted, index] = 0.0
            if 0 < lane.length < work[at.longest_step, index] and at.readings > at.clock:
                if lane.steps - lane.earlier > 1 and (lane.misfits < 3 or lane.segment % 16 == 0):
                    work[at.fitted, index] = lane.length
                    tried |= 1 << index
                lane.earlier = lane.steps
    if tried:
        fit(work, constants, at, calls, rtol)
    for index in range(LANES):
        if tried >> index & 1:
            lanes[index].misfits = 0 if work[at.fitted, index] else lanes[index].misfits + 1


@inner
def _propose(work: Any, at: Slots, lanes: Any, times: Any, forgiving: float) -> int:
    """Set each lane's next step, and say which clocks they need. Lanes that have ended their segment idle."""
    needs = 0
    for index in range(LANES):
        lane = lanes[index]
        left, step, grace = lane.length - lane.elapsed, min(lane.step, work[at.longest_step, index]), -1.0
        if left > 0 and not lane.failed:
            needs |= FITTED if work[at.fitted, index] else EXACT
            step = left if left < 1.05 * step else left / 2 if left < 2 * step else step
            step = min(step, lane.cap)
            if forgiving:
                seen = times[lane.saved] - lane.start - lane.elapsed if lane.saved < len(times) else left
                grace = min(lane.calm - lane.elapsed, seen) - step
                # Amid transients a step's end is closer than its dense output, so it stops just past a lone saved time.
                lone = lane.saved + 1 < len(times) and times[lane.saved + 1] - lane.start - lane.elapsed > step
                if lone and 0 < seen < step and lane.length < work[at.longest_step, index] / 8:
                    step, grace = min(seen * (1 + 1e-6) + 1e-12, step), 0.0
        else:
            step = 1e-9
        work[at.elapsed, index], work[at.step, index], work[at.grace, index] = lane.elapsed, step, grace
    return needs


@inner
def _turns_back(work: Any, at: Slots, lane: Any, index: int, rtol: float) -> bool:
    """Whether the step passed over a switch, so that it must be tried again up to there."""
    step, clear = work[at.step, index], work[at.clear, index]
    leap = lane.stretch * _shortest_leap(rtol, lane.start, lane.elapsed)
    if clear <= 1 and step > leap:
        lane.cap, lane.next_cap = _approach(step, clear, work[at.sure, index], leap)
        lane.cap = max(lane.cap, min(4 * lane.crept, step / 4))
        # The switch may lie between the clock's readings.
        work[at.fitted, index] = 0.0
        return True
    if work[at.error, index] <= 1:
        lane.stretch = 4 * lane.stretch if clear <= 1 else 1.0
        lane.crept = step if clear > 1 and step <= max(leap, 4 * lane.crept) else 0.0
        lane.cap, lane.next_cap = lane.next_cap, np.inf
    return False


@inner
def _over_fifth_root(x: Any) -> Any:
    """x^−0.2 for x held between 1e-10 and 1e10, by Newton's method from x^−13/64. The library takes lanes singly."""
    x = choose(x, 1e10, larger(x, 1e-10), 1e10)
    eighth = sqrt(sqrt(sqrt(x)))
    sixteenth = sqrt(eighth)
    y = 1.0 / (eighth * sixteenth * sqrt(sqrt(sixteenth)))
    for _ in range(4):
        y = y * (1.2 - (0.2 * x * y) * ((y * y) * (y * y)))
    return y


@inner
def _judge(work: Any, at: Slots, lanes: Any, implicit: bool, rtol: float, budget: int) -> int:
    """Accept or reject each lane's step, and choose the size of its next. Say if that must start afresh."""
    afresh = 0
    store(work, at.fraction, _over_fifth_root(load(work, at.error)))
    for index in range(LANES):
        lane = lanes[index]
        lane.reach = -1.0
        if lane.failed or lane.elapsed >= lane.length:
            continue
        step, error = work[at.step, index], work[at.error, index]
        if at.phases > at.margins and np.isfinite(error) and _turns_back(work, at, lane, index, rtol):
            lane.steps += 1
            lane.failed |= lane.steps > budget
            afresh = AFRESH
            continue
        # No step can place a jump in the rate more finely than time is rounded, so there a larger error passes.
        shortest = max(2e-15 * lane.elapsed, 1e-30)
        cornered = step <= 2 * shortest
        factor = 0.9 * work[at.fraction, index] if np.isfinite(error) else 0.1
        # While a stiff transient fades, each step could have been longer than the last foretold. Follow that trend.
        trend = step * factor / lane.ideal if implicit and lane.ideal > 0 and error < 0.2 else 1.0
        lane.ideal = step * factor if error <= 1 else 0.0
        factor = min(max(factor * np.sqrt(max(trend, 1.0)), 0.1), lane.growth)
        lane.steps += 1
        if error <= 1 or (cornered and error * rtol < 1e-3):
            lane.reach = lane.length if step >= lane.length - lane.elapsed else lane.elapsed + step
            lane.growth = 8.0
            afresh |= AFRESH * (work[at.moved, index] != 0)
            # A step that was cut short by the segment's end says little against the longer one.
            factor = max(factor, lane.step / step) if factor >= 1 else factor
            if lane.elapsed == 0:
                lane.opening = min(step * factor, work[at.longest_step, index])
        else:
            lane.growth = 1.0
            lane.failed = cornered
        lane.failed |= lane.steps > budget
        lane.step = min(max(step * factor, shortest), work[at.longest_step, index])
    return afresh


@inner
def _take(work: Any, source: int, target: int, size: int, wanted: Any) -> None:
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
    patience: int,
    parameters: Any,
    starts: Any,
    held: Any,
    times: Any,
    lanes: Any,
    out: Any,
    steps: Any,
    carried: Any,
) -> None:
    """Fill `out`, and `steps` with the steps that each member tried, or −1 if it could not finish.

    To enter a segment costs as much for one lane as for all, so lanes idle until they have lost `patience` steps.
    """
    size, members, segments = at.trial - at.state, len(out), starts.shape[1]
    moving = (at.dense - at.increments) // MOST_STAGES
    stages, watched = len(method.c), at.phases > at.margins
    fixed = stages == 0
    store(work, at.tolerance, rtol)
    for first in range(0, members, LANES):
        for index in range(LANES):
            lane = lanes[index]
            lane.member = min(first + index, members - 1)
            lane.saved, lane.eventful, lane.steps, lane.failed, lane.opening = 0, 0, 0, 0, 0.1
            lane.earlier, lane.misfits, lane.segment, lane.elapsed, lane.length = -2, 0, -1, 0.0, 0.0
        for i in range(parameters.shape[0]):
            given, row = parameters[i], work[at.parameters + i]
            for index in range(LANES):
                row[index] = given[min(first + index, members - 1)]
        call(calls.member, work, constants)
        stock(work, at, cohorts)
        _carry(work, at, size, lanes, carried, np.False_)

        afresh: Any = np.intp(0)
        lost = 0
        while True:
            stepping = waiting = 0
            for index in range(LANES):
                lane = lanes[index]
                if not lane.failed:
                    stepping += lane.elapsed < lane.length
                    waiting += lane.elapsed >= lane.length and lane.segment < segments - 1
            if not stepping + waiting:
                break
            lost += waiting
            if lost > patience or not stepping:
                entered, events = _enter(work, at, lanes, starts, held, fixed), 0.0
                call(calls.segment, work, constants)
                for index in range(LANES):
                    events += work[at.event, index]
                if events:
                    copy(work, at.state, at.trial, size)
                    if len(cohorts.runs):
                        age(work, constants, at, calls, cohorts)
                    call(calls.jump, work, constants)
                    _take(work, at.result, at.state, size, load(work, at.event))
                copy(work, at.state + moving, at.trial + moving, size - moving)
                _save(work, constants, at, calls, moving, lanes, times, out)
                if fixed:
                    copy(work, at.state, at.trial, size)
                    call(calls.rate, work, constants)
                    for index in range(LANES):
                        lane = lanes[index]
                        work[at.fraction, index], lane.elapsed = lane.length, lane.length
                    _take(work, at.rate, at.state, size, load(work, at.fraction))
                else:
                    _fit_clock(work, constants, at, calls, lanes, entered, rtol)
                afresh, lost = AFRESH, 0
                continue

            needs = _propose(work, at, lanes, times, method.forgiving)
            began = load(work, at.elapsed)
            attempt(work, constants, at, calls, pattern, method, moving, rtol, needs | afresh)
            call(calls.bound, work, constants)
            moved = 0.0 * began
            for i in range(moving):
                moved = larger(moved, load(work, at.result + i) - load(work, at.trial + i))
            store(work, at.moved, moved)
            if watched:
                densify(work, at, method, moving)
                watch(work, constants, at, calls, moving, began)
            afresh, due = _judge(work, at, lanes, method.gamma > 0, rtol, budget), False
            for index in range(LANES):
                due |= _due(lanes[index], times)
            if due:
                if not watched:
                    densify(work, at, method, moving)
                _save(work, constants, at, calls, moving, lanes, times, out)
            for index in range(LANES):
                lane = lanes[index]
                work[at.fraction, index] = lane.reach
                lane.elapsed = max(lane.elapsed, lane.reach)
            accepted = load(work, at.fraction)
            _take(work, at.result, at.state, moving, accepted)
            if method.gamma == 0:
                # The last rate is the next step's first, to the bit, unless that must start afresh.
                _take(work, at.rate, at.increments, moving, accepted)

        _carry(work, at, size, lanes, carried, np.True_)
        for index in range(LANES):
            lane = lanes[index]
            # What is not finite stays so, and the last state tells.
            for value in out[lane.member, len(times) - 1]:
                lane.failed |= not np.isfinite(value)
            steps[lane.member] = -1 if lane.failed else lane.steps
