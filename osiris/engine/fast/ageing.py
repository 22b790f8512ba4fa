"""The monthly pass over a table of cohorts, for all lanes at once."""

from typing import Any

from osiris.engine.fast.lanes import call, choose, inner, item, load, store
from osiris.engine.fast.slots import COHORT_INPUTS, Calls, Slots
from osiris.equations.arrays import TINY
from osiris.equations.cohorts import GIVEN, SUMS, Cohorts, exchanged

_GIVEN, _SUMS = len(GIVEN), len(SUMS)
_exchanged = inner(exchanged)


@inner
def stock(work: Any, at: Slots, cohorts: Cohorts) -> None:
    for row in range(len(cohorts.gain)):
        store(work, at.table + 2 * row, item(cohorts.numbers, row))
        store(work, at.table + 2 * row + 1, item(cohorts.weight, row))


@inner
def age(work: Any, constants: Any, at: Slots, calls: Calls, cohorts: Cohorts) -> None:
    """Fill in the sums. Only the lanes whose month is over keep the new table."""
    call(calls.ageing, work, constants)
    due, results = load(work, at.given), at.cohort + COHORT_INPUTS
    for run in range(len(cohorts.runs)):
        first, end, given = cohorts.runs[run, 0], cohorts.runs[run, 1], at.given + 1 + run * _GIVEN
        for i in range(_GIVEN - 1):
            store(work, at.cohort + 3 + i, load(work, given + i))
        if cohorts.runs[run, 2]:
            store(work, at.table + 2 * first, load(work, given + _GIVEN - 1))
        numbers = biomass = appetite = eggs = 0.0 * due
        for row in range(end - 1, first - 1, -1):
            place = at.table + 2 * row
            store(work, at.cohort, load(work, place))
            store(work, at.cohort + 1, load(work, place + 1))
            store(work, at.cohort + 2, item(cohorts.gain, row))
            call(calls.cohort, work, constants)
            store(work, place + 2, choose(0.0, due, load(work, results + 1), load(work, place + 2)))
            store(work, place + 3, choose(0.0, due, load(work, results), load(work, place + 3)))
            numbers, biomass = numbers + load(work, results + 1), biomass + load(work, results + 2)
            appetite, eggs = appetite + load(work, results + 3), eggs + load(work, results + 4)
        sums = at.aged + run * _SUMS
        store(work, sums, numbers)
        store(work, sums + 1, biomass)
        store(work, sums + 2, appetite)
        store(work, sums + 3, eggs)
    _move(work, at, cohorts)


@inner
def _move(work: Any, at: Slots, cohorts: Cohorts) -> None:
    """Between patches, once the cohorts have aged."""
    due = load(work, at.given)
    for move in range(len(cohorts.moves)):
        given = at.given + 1 + len(cohorts.runs) * _GIVEN + 4 * cohorts.moves[move, 3]
        shares = load(work, given), load(work, given + 1), load(work, given + 2), load(work, given + 3)
        for row in range(cohorts.moves[move, 2]):
            both = at.table + 2 * (cohorts.moves[move, 0] + row), at.table + 2 * (cohorts.moves[move, 1] + row)
            a, b = load(work, both[0]), load(work, both[1])
            numbers = _exchanged(a, b, shares)
            biomass = _exchanged(a * load(work, both[0] + 1), b * load(work, both[1] + 1), shares)
            for side in range(2):
                place, weight = both[side], biomass[side] / (numbers[side] + TINY)
                store(work, place, choose(0.0, due, numbers[side], load(work, place)))
                store(work, place + 1, choose(0.0, due, weight, load(work, place + 1)))
