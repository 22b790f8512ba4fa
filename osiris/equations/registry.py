"""Which equation belongs to each type of node, link and curve."""

from collections.abc import Callable
from typing import Any, TypeVar

from osiris.schema.web.traits import KINDS

T = TypeVar("T", bound=Callable[..., Any])
EQUATIONS: dict[type, Any] = {}
"""For each type of node or link, what makes its term; for each type of curve, what binds its numbers."""


def equation_of(*kinds: type) -> Callable[[T], T]:
    def register(equation: T) -> T:
        EQUATIONS.update(dict.fromkeys(kinds, equation))
        return equation

    return register


def check_equations() -> None:
    """Or a type whose equation was forgotten would load, run, and do nothing."""
    if lacking := [kind.__name__ for kind in KINDS if kind not in EQUATIONS]:
        raise TypeError(
            f"There is no equation for {', '.join(lacking)}. Give one with growth_of, effect_of or equation_of."
        )
