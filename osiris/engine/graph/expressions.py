"""An expression graph, in which equal expressions are one node and what is constant is already folded."""

import math
from collections.abc import Callable, Container, Iterable
from enum import IntEnum
from functools import reduce
from typing import Any

import numpy as np

from osiris._special import erfc


class Level(IntEnum):
    """How often a value changes, and so how often it must be worked out."""

    CONSTANT = 0
    MEMBER = 1
    SEGMENT = 2
    TIME = 3
    STATE = 4


OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "neg": np.negative,
    "abs": np.absolute,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "tanh": np.tanh,
    "erfc": erfc,
    "choose": lambda a, b, x, y: np.where(a < b, x, y),
    "choose_or_equal": lambda a, b, x, y: np.where(a <= b, x, y),
}
CHOICES = ("choose", "choose_or_equal")
"""As in NumPy, both take their last operand if either side is NaN."""


class Graph:
    """Nodes are numbered so that each comes after its operands."""

    def __init__(self) -> None:
        self.operation: list[str] = []
        self.operands: list[tuple[int, ...]] = []
        self.level: list[int] = []
        self.constants: dict[int, float] = {}
        self._known: dict[Any, int] = {}
        self.zero, self.one = self.constant(0), self.constant(1)

    def _append(self, operation: str, operands: tuple[int, ...], level: int) -> int:
        self.operation.append(operation)
        self.operands.append(operands)
        self.level.append(level)
        return len(self.level) - 1

    def input(self, level: Level) -> int:
        return self._append("input", (), level)

    def constant(self, value: float) -> int:
        value = float(value)
        if value not in self._known:
            self._known[value] = self._append("constant", (), Level.CONSTANT)
            self.constants[self._known[value]] = value
        return self._known[value]

    def apply(self, operation: str, *operands: int) -> int:
        key = (operation, operands)
        node = self._known.get(key)
        if node is None:
            level = max(map(self.level.__getitem__, operands))
            if level == Level.CONSTANT:
                with np.errstate(all="ignore"):
                    node = self.constant(OPERATIONS[operation](*map(self.constants.get, operands)))
            else:
                node = self._append(operation, operands, level)
            self._known[key] = node
        return node

    def add(self, a: int, b: int) -> int:
        if self.zero in (a, b):
            return b if a == self.zero else a
        return self.apply("add", min(a, b), max(a, b))

    def in_fours(self, terms: list[int]) -> list[int]:
        """Fewer terms with the same sum, so that each addition does not wait for the last."""
        whole = len(terms) // 4 * 4
        return [reduce(self.add, terms[first : first + 4]) for first in range(0, whole, 4)] + terms[whole:]

    def sub(self, a: int, b: int) -> int:
        if b == self.zero:
            return a
        if self.operation[a] == "add" and b == self.one and b in self.operands[a]:
            return self.operands[a][1]
        return self.neg(b) if a == self.zero else self.apply("sub", a, b)

    def neg(self, a: int) -> int:
        return self.operands[a][0] if self.operation[a] == "neg" else self.apply("neg", a)

    def mul(self, a: int, b: int) -> int:
        if self.zero in (a, b):
            return self.zero
        if self.one in (a, b):
            return b if a == self.one else a
        return self.apply("mul", min(a, b), max(a, b))

    def div(self, a: int, b: int) -> int:
        if a == self.zero or b == self.one:
            return a
        if self.level[b] < self.level[a]:
            return self.mul(a, self.apply("div", self.one, b))
        return self.apply("div", a, b)

    def pow(self, a: int, b: int) -> int:
        exponent = self.constants.get(b, math.nan)
        if exponent == 0.5:
            return self.apply("sqrt", a)
        if not (exponent.is_integer() and abs(exponent) <= 64):
            return self.apply("pow", a, b)
        if exponent <= 0:
            return self.div(self.one, self.pow(a, self.constant(-exponent))) if exponent else self.one
        root = self.pow(a, self.constant(exponent // 2))
        return self.mul(self.mul(root, root), a if exponent % 2 else self.one)

    def choose(self, a: int, b: int, x: int, y: int, operation: str = "choose") -> int:
        """x if a < b, else y; or as the other of the `CHOICES` has it."""
        low, high = self.constants.get(a), self.constants.get(b)
        if x == y or (operation == "choose" and (a == b or low == math.inf or high == -math.inf)):
            return y
        if low is not None and high is not None:
            return x if OPERATIONS[operation](low, high, True, False) else y
        return self.apply(operation, a, b, x, y)

    def where(self, condition: int, x: int, y: int) -> int:
        """x unless the condition is 0."""
        if (operation := self.operation[condition]) in CHOICES:
            a, b, *outcomes = self.operands[condition]
            if set(outcomes) == {self.zero, self.one}:
                x, y = (x, y) if outcomes[0] == self.one else (y, x)
                return self.choose(a, b, x, y, operation)
        return self.choose(self.apply("abs", condition), self.zero, y, x, "choose_or_equal")

    def extreme(self, a: int, b: int, lowest: bool) -> int:
        """The lower or the higher of two values. As in NumPy, a NaN in either comes through."""
        if self.level[a] < self.level[b]:
            a, b = b, a
        picked = self.choose(b, a, b, a) if lowest else self.choose(a, b, b, a)
        if b in self.constants or a == b:
            return picked
        if lowest:
            return self.choose(self.constant(-math.inf), b, picked, b)
        return self.choose(b, self.constant(math.inf), picked, b)

    def needed(self, results: Iterable[int], given: Container[int] = (), above: int = -1) -> list[int]:
        """What `results` are made of, short of what is `given` and of levels up to `above`.

        The order is depth first, so that each value is used soon after it is made.
        """
        order, seen = [], set()
        pending = [(node, False) for node in results][::-1]
        while pending:
            node, ready = pending.pop()
            if ready:
                order.append(node)
            elif node not in seen and self.level[node] > above and node not in given:
                seen.add(node)
                pending.append((node, True))
                pending += [(operand, False) for operand in reversed(self.operands[node])]
        return order

    def function(self, inputs: list[int], results: list[int]) -> Callable[[Any], Any]:
        """`results` in NumPy. The first axis is over inputs or results, and any others are a batch."""
        steps = [node for node in self.needed(results) if self.operands[node]]
        program = [(node, OPERATIONS[self.operation[node]], self.operands[node]) for node in steps]

        def evaluate(arguments: Any) -> Any:
            arguments = np.asarray(arguments, dtype=float)
            values: dict[int, Any] = self.constants | dict(zip(inputs, arguments, strict=True))
            with np.errstate(all="ignore"):
                for node, operation, operands in program:
                    values[node] = operation(*map(values.__getitem__, operands))
            outputs = np.empty((len(results), *arguments.shape[1:]))
            for row, node in enumerate(results):
                outputs[row] = values[node]
            return outputs

        return evaluate
