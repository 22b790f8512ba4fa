"""Sudden changes to nodes."""

from collections.abc import Collection, Iterator
from typing import Any, Self

from pydantic import PrivateAttr, model_validator

from osiris.schema.base import Reference
from osiris.schema.formula_syntax import Expression, outside_names
from osiris.schema.values import NonNegative, Number, Positive
from osiris.schema.web.sizes import SizeRange


class Event(SizeRange):
    """A change at `time`, or `every` so many years, starting at `time` if both are given."""

    _MAY_NAME_A_PATCH = True

    time: Number | None = None
    every: Positive | None = None
    until: Number | None = None
    """The last time at which a recurring event may happen."""
    node: str | None = None
    """What `multiply`, `add` or `set` changes. Give one of those three, or else `formulas`. With patches it is changed
    in all of them, or as NODE@PATCH in one."""
    multiply: NonNegative | None = None
    add: Number | None = None
    set: Number | None = None
    formulas: dict[str, Expression] | None = None
    """New states for several nodes, all worked out from the states just before the event."""
    parameters: dict[str, Number] = {}
    _also: tuple[str, ...] = PrivateAttr(())
    """Once patches are unfolded, its node in the other patches."""

    @property
    def _nodes(self) -> tuple[str, ...]:
        return () if self.node is None else (self.node, *self._also)

    @model_validator(mode="after")
    def _says_when_and_what(self) -> Self:
        if self.time is None and self.every is None:
            raise ValueError('say when, with "time" or "every".')
        if sum(action is not None for action in (self.multiply, self.add, self.set, self.formulas)) != 1:
            raise ValueError('give exactly one of "multiply", "add", "set" and "formulas".')
        if (self.node is None) == (self.formulas is None):
            raise ValueError('give either a "node" or "formulas", which name their own nodes.')
        if {"n", "t"} & {*self.parameters}:
            raise ValueError("n and t have their own meanings in a formula. Rename the parameter.")
        return self

    def _applied(self, state: Any) -> Any:
        if self.multiply is not None:
            return state * self.multiply
        return self.set if self.add is None else state + self.add

    def _parameters(self) -> Collection[str]:
        return self.parameters

    def _references(self) -> Iterator[Reference]:
        if self.node is not None:
            yield Reference(("node",), self.node, ("node",))
        for node, expression in (self.formulas or {}).items():
            yield Reference(("formulas", node), node, ("node",))
            yield from outside_names(("formulas", node), expression, self.parameters, ("n", "t", "pi"))
