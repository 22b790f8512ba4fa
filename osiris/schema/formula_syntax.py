"""Users' formulas, parsed against a short list of operators and functions. Nothing is ever executed."""

import ast
import math
import re
from collections.abc import Container, Iterator
from functools import lru_cache
from typing import Annotated, NamedTuple

from pydantic import AfterValidator

from osiris import _limits
from osiris._errors import suggest
from osiris.schema.base import Place, Reference

FUNCTIONS = dict.fromkeys(["abs", "cos", "exp", "log", "log10", "sin", "sqrt", "tan", "tanh"], 1) | {
    "min": 2,
    "max": 2,
    "where": 3,
}
_OPERATORS = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "^",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*|`[^`]+`)"
    r"|(?P<sign>\*\*|<=|>=|[-+*/^(),<>])|(?P<other>\S)"
)
_SHAPE = "it is not a whole arithmetic expression. Check its brackets, and write every product with *."


class Name(NamedTuple):
    text: str
    quoted: bool
    """In backticks, a name is never one of the built-in ones such as n, t and pi."""


class Call(NamedTuple):
    function: str
    arity: int


Term = float | Name | Call


@lru_cache(maxsize=4096)
def parse(text: str) -> tuple[Term, ...]:
    """The formula in postfix order."""
    if len(text) > _limits.FORMULA_LENGTH:
        raise ValueError(f"a formula is limited to {_limits.FORMULA_LENGTH:,} characters. Shorten it.")
    source, atoms = _mask_atoms(text)
    try:
        pending: list[ast.expr | Call] = [ast.parse(source, mode="eval").body]
    except SyntaxError:
        raise ValueError(_SHAPE) from None
    except (RecursionError, MemoryError):
        raise ValueError("the formula is nested too deeply. Simplify it.") from None
    terms: list[Term] = []
    while pending:
        item = pending.pop()
        if isinstance(item, Call):
            terms.append(item)
        elif isinstance(item, ast.Name):
            terms.append(atoms[item.id])
        else:
            calls, operands = _operation(item, atoms)
            pending += [*calls, *reversed(operands)]
    return tuple(terms)


def _mask_atoms(text: str) -> tuple[str, dict[str, float | Name]]:
    """Swap names and numbers for placeholders, so that Python's grammar sees only our signs."""
    atoms: dict[str, float | Name] = {}
    words = []
    for token in _TOKEN.finditer(text):
        word = token.group()
        if token.lastgroup == "other":
            raise ValueError(
                f"{word!r} at character {token.start() + 1} has no meaning in a formula. "
                "Use + - * / ^ and brackets, and put unusual names in `backticks`."
            )
        if token.lastgroup == "sign":
            words.append(word.replace("^", "**"))
            continue
        if token.lastgroup == "number" and not math.isfinite(float(word)):
            raise ValueError(f"{word:.20} is too large a number.")
        words.append(f"a{len(atoms)}")
        atoms[words[-1]] = float(word) if token.lastgroup == "number" else Name(word.strip("`"), word[0] == "`")
    return " ".join(words), atoms


def _operation(node: ast.expr, atoms: dict[str, float | Name]) -> tuple[list[Call], list[ast.expr]]:
    match node:
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if type(op) in _OPERATORS:
            return [Call(_OPERATORS[type(op)], 2)], [left, right]
        case ast.UnaryOp(op, operand):
            return [Call("negative", 1)] if isinstance(op, ast.USub) else [], [operand]
        case ast.Call(ast.Name(key), operands, []) if isinstance(name := atoms[key], Name):
            if name.text not in FUNCTIONS:
                raise ValueError(f'there is no function "{name.text}". {suggest(name.text, FUNCTIONS)}')
            arity = FUNCTIONS[name.text]
            repeats = len(operands) - 1 if arity == 2 else int(len(operands) == arity)
            if repeats < 1:
                raise ValueError(f"{name.text} takes {arity} argument(s), not {len(operands)}.")
            return [Call(name.text, arity)] * repeats, operands
    raise ValueError(_SHAPE)


def names(text: str) -> list[Name]:
    return list(dict.fromkeys(term for term in parse(text) if isinstance(term, Name)))


def outside_names(place: Place, text: str, parameters: Container[str], built_in: Container[str]) -> Iterator[Reference]:
    """The names in a formula that the ecosystem must supply."""
    for name in names(text):
        if name.text not in parameters and (name.quoted or name.text not in built_in):
            yield Reference(place, name.text, ("node", "stressor", "parameter"))


def _checked(text: str) -> str:
    parse(text)
    return text


Expression = Annotated[str, AfterValidator(_checked)]
