"""The value of a user's formula."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from osiris.equations.arrays import Array
from osiris.schema.formula_syntax import Call, Name, parse

_FUNCTIONS: dict[str, Callable[..., Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "<": lambda a, b: np.less(a, b) * 1.0,
    "<=": lambda a, b: np.less_equal(a, b) * 1.0,
    ">": lambda a, b: np.greater(a, b) * 1.0,
    ">=": lambda a, b: np.greater_equal(a, b) * 1.0,
    "negative": np.negative,
    "abs": np.absolute,
    "cos": np.cos,
    "exp": np.exp,
    "log": np.log,
    "log10": lambda x: np.log(x) / np.log(10),
    "sin": np.sin,
    "sqrt": np.sqrt,
    "tan": np.tan,
    "tanh": np.tanh,
    "min": np.minimum,
    "max": np.maximum,
    "where": np.where,
}


def evaluate(
    expression: str, built_in: Mapping[str, Array], parameters: Mapping[str, Array], outside: Callable[[str], Array]
) -> Array:
    """`outside` gives the value of a node or a stressor."""
    stack: list[Any] = []
    for term in parse(expression):
        if isinstance(term, Call):
            stack[-term.arity :] = [_FUNCTIONS[term.function](*stack[-term.arity :])]
        elif not isinstance(term, Name):
            stack.append(term)
        elif term.text in parameters:
            stack.append(parameters[term.text])
        elif term.quoted or term.text not in ("pi", *built_in):
            stack.append(outside(term.text))
        else:
            stack.append(built_in.get(term.text, np.pi))
    return stack[0]
