"""Where a rate changes its form. The equations note these places, so that no step passes over one unseen.

From a state of rest the error control sees nothing of a threshold that is crossed, and crossed back, within a step.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np

from osiris.equations.arrays import Array


@dataclass
class Switches:
    """Each is a pair of sides, and switches where they are equal."""

    comparisons: list[tuple[Array, Array]] = field(default_factory=list)
    """The rate may jump there."""
    kinks: list[tuple[Array, Array]] = field(default_factory=list)
    limits: list[tuple[Array, Array]] = field(default_factory=list)
    """The model's own floors and caps. They are in every model, and can hide something only in some."""
    phases: list[Array] = field(default_factory=list)
    """The arguments of periodic functions."""


_NOTED: ContextVar[Switches | None] = ContextVar("switches", default=None)


@contextmanager
def noting() -> Iterator[Switches]:
    """Gather the switches of whatever is worked out meanwhile."""
    token = _NOTED.set(switches := Switches())
    try:
        yield switches
    finally:
        _NOTED.reset(token)


def are_noted() -> bool:
    return _NOTED.get() is not None


def comparison(low: Array, high: Array) -> None:
    if noted := _NOTED.get():
        noted.comparisons.append((low, high))


def kink(x: Array, *levels: Array) -> None:
    if noted := _NOTED.get():
        noted.kinks += [(x, level) for level in levels]


def limit(x: Array, level: Array, among: Array = None) -> None:
    if noted := _NOTED.get():
        noted.limits.append((x, level) if among is None else (np.where(among, x, 0), np.where(among, level, 0)))


def phase(angle: Array) -> None:
    if noted := _NOTED.get():
        noted.phases.append(angle)


def at_least(x: Array, floor: Array, among: Array = None) -> Array:
    limit(x, floor, among)
    return np.maximum(x, floor) if among is None else np.where(among, np.maximum(x, floor), x)


def at_most(x: Array, cap: Array, among: Array = None) -> Array:
    limit(x, cap, among)
    return np.minimum(x, cap) if among is None else np.where(among, np.minimum(x, cap), x)
