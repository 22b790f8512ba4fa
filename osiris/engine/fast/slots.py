"""What a model's compiled functions and the integrator agree on."""

from typing import NamedTuple


class Slots(NamedTuple):
    """Where each block begins in the work array, whose rows hold one number for each lane."""

    parameters: int
    held: int
    elapsed: int
    longest_step: int
    step: int
    fraction: int
    """Of a step, for dense output; or whether the step is accepted."""
    error: int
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
