"""What a model's compiled functions and the integrator agree on."""

import struct
from typing import NamedTuple

import numpy as np

from osiris.equations.cohorts import GIVEN, SUMS

LANES = 8
COHORT_INPUTS, COHORT_RESULTS = 3 + len(GIVEN) - 1, 1 + len(SUMS)
"""The arguments and results of `a_month_older`."""
Lane = np.dtype(
    [
        ("member", np.int64),
        ("segment", np.int64),
        ("start", np.float64),
        ("length", np.float64),
        ("elapsed", np.float64),
        ("step", np.float64),
        # The step to try at the start of a segment: one segment's opening is the best guide to the next's.
        ("opening", np.float64),
        ("growth", np.float64),
        # The step that the last error called for; 0 after a rejection, and at the start of a segment.
        ("ideal", np.float64),
        # On the way to a switch, the longest that the next step may be, and the one after it.
        ("cap", np.float64),
        ("next_cap", np.float64),
        # The shortest leap over a switch is stretched while leaps follow each other, in case rounding undoes them.
        ("stretch", np.float64),
        # The last short step that met no switch, though one had seemed just ahead. The next such step is longer.
        ("crept", np.float64),
        ("reach", np.float64),
        ("saved", np.int64),
        # The next segment that starts with an event, and the years from this one's start until then.
        ("eventful", np.int64),
        ("calm", np.float64),
        # The steps tried before this segment, and the segments in a row through which the clock was no polynomial.
        ("earlier", np.int64),
        ("misfits", np.int64),
        ("steps", np.int64),
        ("failed", np.int64),
    ]
)


def bits(x: float) -> int:
    """As the table of constants holds it."""
    return struct.unpack("<q", struct.pack("<d", x))[0]


class Slots(NamedTuple):
    """Where each block begins in the work array, whose rows hold one number for each lane."""

    parameters: int
    tolerance: int
    held: int
    elapsed: int
    longest_step: int
    step: int
    fraction: int
    """Of a step, for dense output; or whether the step is accepted."""
    error: int
    grace: int
    """The time from a step's end until the next event or saved time. Below 0, the state within the step counts."""
    moved: int
    """How far the bounds moved the step's end."""
    event: int
    """Whether the lane has just entered a segment that starts with one."""
    fitted: int
    """The length of the segment, if the clock is a polynomial through it, and else 0."""
    clear: int
    """The share of the step that is clear of switches, and that by which one is surely crossed."""
    sure: int
    state: int
    trial: int
    """The state that the functions read."""
    rate: int
    result: int
    smallest: int
    highest: int
    output: int
    zeros: int
    drift: int
    """∂f/∂t."""
    increments: int
    """A block of states for each stage."""
    dense: int
    decay: int
    """How fast each state forgets a relative error."""
    clock: int
    """What the rate reads that depends on time alone. It is empty if that costs no more than a polynomial."""
    readings: int
    course: int
    margins: int
    phases: int
    doubts: int
    samples: int
    """Of the margins and phases, along the step."""
    given: int
    """Whether a month is over, and then what the table of cohorts is given. `aged` holds what it gives back."""
    aged: int
    cohort: int
    """The arguments and results for one row of the table, whose rows hold numbers and weight."""
    table: int
    scratch: int
    matrix: int
    """The Jacobian, and then in its place the factors."""


class Calls(NamedTuple):
    """The addresses of the functions."""

    member: int
    segment: int
    clock: int
    rate: int
    jacobian: int
    """It gives the rate too."""
    solve: int
    """From the scratch into the rate. It is 0 where `factors.solve` serves."""
    bound: int
    jump: int
    observe: int
    margins: int
    """It gives the phases too."""
    doubts: int
    ageing: int
    cohort: int
