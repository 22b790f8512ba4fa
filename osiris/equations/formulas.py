"""The value of a user's formula."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from osiris.equations.arrays import Array
from osiris.equations.switches import comparison, kink, phase
from osiris.schema.formula_syntax import Call, Name, parse

_FADED = 14.0
"""Beyond this, exp(−x) is below a millionth. A smooth pulse or step is watched for where it reaches that."""


def _compare(test: Callable[..., Array], low: Array, high: Array) -> Array:
    comparison(low, high)
    return test(low, high) * 1.0


def _extreme(pick: Callable[..., Array], a: Array, b: Array) -> Array:
    kink(a, b)
    return pick(a, b)


def _turning(function: Callable[..., Array], levels: tuple[float, ...], x: Array) -> Array:
    kink(x, *levels)
    return function(x)


def _periodic(function: Callable[..., Array], angle: Array) -> Array:
    phase(angle)
    return function(angle)


def _as_written(operation: Any, a: Array, b: Array) -> Array:
    """Symbols take 0·x and 0/x for 0, and a/b for a·(1/b). A comparison could tell those from what NumPy gives."""
    traced = next((side for side in (a, b) if hasattr(side, "unsimplified")), None)
    return operation(a, b) if traced is None else traced.unsimplified(operation, a, b)


_TESTS: dict[str, Callable[..., Array]] = {
    "<": partial(_compare, np.less),
    "<=": partial(_compare, np.less_equal),
    ">": lambda a, b: _compare(np.less, b, a),
    ">=": lambda a, b: _compare(np.less_equal, b, a),
    "where": np.where,
}
_FUNCTIONS: dict[str, Callable[..., Array]] = _TESTS | {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negative": np.negative,
    "abs": partial(_turning, np.absolute, (0.0,)),
    "cos": partial(_periodic, np.cos),
    "exp": partial(_turning, np.exp, (-_FADED,)),
    "log": np.log,
    "log10": lambda x: np.log(x) / np.log(10),
    "sin": partial(_periodic, np.sin),
    "sqrt": np.sqrt,
    "tan": partial(_periodic, np.tan),
    "tanh": partial(_turning, np.tanh, (-_FADED / 2, _FADED / 2)),
    "min": partial(_extreme, np.minimum),
    "max": partial(_extreme, np.maximum),
}
_AS_WRITTEN = _FUNCTIONS | {"*": partial(_as_written, np.multiply), "/": partial(_as_written, np.divide)}


@lru_cache(maxsize=4096)
def _functions(expression: str) -> Mapping[str, Callable[..., Array]]:
    tests = any(isinstance(term, Call) and term.function in _TESTS for term in parse(expression))
    return _AS_WRITTEN if tests else _FUNCTIONS


@lru_cache(maxsize=4096)
def doubtful_summands(expression: str) -> frozenset[int]:
    """Where each of the formula's summands ends, of those that may have no finite value."""
    stack: list[list[int]] = []
    for index, term in enumerate(parse(expression)):
        function, first = (term.function, len(stack) - term.arity) if isinstance(term, Call) else ("", len(stack))
        inner = [end for ends in stack[first:] for end in ends]
        doubtful = inner or function in ("/", "^", "log", "log10", "sqrt")
        stack[first:] = [inner if function in ("+", "-") or not doubtful else [index]]
    return frozenset(stack[0])


def evaluate(
    expression: str,
    built_in: Mapping[str, Array],
    parameters: Mapping[str, Array],
    outside: Callable[[str], Array],
    mended: Callable[[Array], Array] | None = None,
) -> Array:
    """`outside` gives the value of a node or a stressor. Each doubtful summand is `mended`."""
    stack: list[Any] = []
    functions, doubtful = _functions(expression), doubtful_summands(expression)
    for index, term in enumerate(parse(expression)):
        if isinstance(term, Call):
            stack[-term.arity :] = [functions[term.function](*stack[-term.arity :])]
            if mended and index in doubtful:
                stack[-1] = mended(stack[-1])
        elif not isinstance(term, Name):
            stack.append(term)
        elif term.text in parameters:
            stack.append(parameters[term.text])
        elif term.quoted or term.text not in ("pi", *built_in):
            stack.append(outside(term.text))
        else:
            stack.append(built_in.get(term.text, np.pi))
    return stack[0]
