"""What a model's compiled functions and the integrator agree on."""

from typing import NamedTuple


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
    increments: int
    dense: int
    drift: int
    """∂f/∂t"""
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
    bound: int
    jump: int
    observe: int
    margins: int
    """It gives the phases too."""
    doubts: int
    ageing: int
    cohort: int
