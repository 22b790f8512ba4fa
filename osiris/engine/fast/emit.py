"""LLVM's text for the nodes of a graph, with a vector of members in place of each number."""

import math
from collections.abc import Sequence

import numpy as np

from osiris.engine.fast.dots import Dots
from osiris.engine.fast.pieces import Piece, Shape
from osiris.engine.fast.slots import LANES, bits

_V, _I, _MASK = f"<{LANES} x double>", f"<{LANES} x i64>", f"<{LANES} x i1>"
_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_INTRINSICS = {"abs": "fabs", "sqrt": "sqrt", "sin": "sin", "cos": "cos", "tan": "tan", "tanh": "tanh"}
DECLARATIONS = "".join(f"declare {_V} @llvm.{name}.v{LANES}f64({_V})\n" for name in _INTRINSICS.values())
DECLARATIONS += "declare double @erfc(double)\n"

# ln 2 in two parts; the first has so few digits that its product with an exponent is exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2**52
_MANY_EXPONENTIALS = 500
"""From so many, as on a fine grid, a copy of each would take far longer to compile than calls take to run."""


def _splat(x: float) -> str:
    return f"splat (double 0x{bits(x) % 2**64:016X})"


class Body:
    """One function, which reads and writes slots of the array `work`, and reads `constants`.

    If it is `brief`, it calls `shared_exp`, where it would otherwise hold a copy for each exponential.
    """

    def __init__(self, brief: bool = False) -> None:
        self.lines: list[str] = []
        self._brief = brief

    def _op(self, text: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {text}")
        return name

    def _slot(self, slot: int, base: str) -> str:
        return self._op(f"getelementptr [{LANES} x double], ptr {base}, i64 {slot}")

    def shifted(self, index: int) -> str:
        """The work array, from as many bytes on as an entry of the constants says."""
        place = self._op(f"getelementptr inbounds i64, ptr %constants, i64 {index}")
        return self._op(f"getelementptr i8, ptr %work, i64 {self._op(f'load i64, ptr {place}')}")

    def load(self, slot: int, base: str = "%work") -> str:
        return self._op(f"load {_V}, ptr {self._slot(slot, base)}, align 64")

    def store(self, value: str, slot: int, base: str = "%work") -> None:
        self.lines.append(f"store {_V} {value}, ptr {self._slot(slot, base)}, align 64")

    def constant(self, index: int) -> str:
        place = self._op(f"getelementptr inbounds double, ptr %constants, i64 {index}")
        # Or LLVM spends a sixth of its time on proving that no store changes it.
        value = self._op(f"load double, ptr {place}, !invariant.load !{{}}")
        first = self._op(f"insertelement {_V} poison, double {value}, i64 0")
        return self._op(f"shufflevector {_V} {first}, {_V} poison, <{LANES} x i32> zeroinitializer")

    def apply(self, operation: str, *x: str) -> str:
        if operation in _ARITHMETIC:
            return self._op(f"{_ARITHMETIC[operation]} contract {_V} {x[0]}, {x[1]}")
        if operation in _INTRINSICS:
            return self._op(f"call {_V} @llvm.{_INTRINSICS[operation]}.v{LANES}f64({_V} {x[0]})")
        return getattr(self, f"_{operation}")(*x)

    def _neg(self, x: str) -> str:
        return self._op(f"fneg contract {_V} {x}")

    def _erfc(self, x: str) -> str:
        vector = "poison"
        for lane in range(LANES):
            value = self._op(f"call double @erfc(double {self._op(f'extractelement {_V} {x}, i64 {lane}')})")
            vector = self._op(f"insertelement {_V} {vector}, double {value}, i64 {lane}")
        return vector

    def _choose(self, a: str, b: str, x: str, y: str, test: str = "olt") -> str:
        return self._op(f"select {_MASK} {self._op(f'fcmp {test} {_V} {a}, {b}')}, {_V} {x}, {_V} {y}")

    def _choose_or_equal(self, a: str, b: str, x: str, y: str) -> str:
        return self._choose(a, b, x, y, "ole")

    def _fma(self, a: str, b: str, c: str) -> str:
        return self.apply("add", self.apply("mul", a, b), c)

    def _polynomial(self, x: str, coefficients: Sequence[float]) -> str:
        """Estrin's scheme, whose short chains of dependence keep the processor busy."""
        terms = [_splat(coefficient) for coefficient in coefficients]
        while len(terms) > 1:
            odd = terms[-1:] if len(terms) % 2 else []
            terms = [self._fma(high, x, low) for low, high in zip(terms[::2], terms[1::2], strict=False)] + odd
            x = self.apply("mul", x, x) if len(terms) > 1 else x
        return terms[0]

    def _integers(self, x: str, *steps: tuple[str, int]) -> str:
        """Work on the bits of x."""
        x = self._op(f"bitcast {_V} {x} to {_I}")
        for operation, operand in steps:
            x = self._op(f"{operation} {_I} {x}, splat (i64 {operand})")
        return self._op(f"bitcast {_I} {x} to {_V}")

    def _exp(self, x: str) -> str:
        """exp(x) = 2^k·exp(r) with |r| ≤ ln(2)/2. The C library's would take the lanes one by one."""
        if self._brief:
            return self._op(f"call fastcc {_V} @shared_exp({_V} {x})")
        shifted = self._fma(x, _splat(1 / math.log(2)), _splat(_ROUNDER))
        k = self.apply("sub", shifted, _splat(_ROUNDER))
        r = self._fma(k, _splat(-_LN2_LOW), self._fma(k, _splat(-_LN2_HIGH), x))
        series = self._polynomial(r, [1 / math.factorial(power) for power in range(13)])
        value = self.apply("mul", series, self._integers(shifted, ("add", 1023), ("shl", 52)))
        value = self._choose(x, _splat(-708), _splat(0), value)
        return self._choose(_splat(709.4), x, _splat(math.inf), value)

    def _log(self, x: str) -> str:
        """ln(x) = k·ln(2) + 2·artanh((m − 1)/(m + 1)), where x = 2^k·m and m lies between √½ and √2."""
        root = bits(math.sqrt(0.5))
        shift = ("add", bits(1) - root)
        m = self._integers(x, shift, ("and", 2**52 - 1), ("add", root))
        k = self.apply("sub", self._integers(x, shift, ("lshr", 52), ("or", bits(2**52))), _splat(2**52 + 1023))
        s = self.apply("div", self.apply("sub", m, _splat(1)), self.apply("add", m, _splat(1)))
        series = self._polynomial(self.apply("mul", s, s), [2 / power for power in range(1, 21, 2)])
        value = self._fma(k, _splat(math.log(2)), self.apply("mul", s, series))
        value = self._choose(x, _splat(math.inf), value, x)
        edge = self._choose(x, _splat(0), _splat(math.nan), _splat(-math.inf))
        return self._choose(x, _splat(0), edge, value, "ole")

    def _pow(self, x: str, y: str) -> str:
        """A negative base gives NaN, even to a whole power; the graph has multiplied out the constant ones."""
        return self._choose(y, _splat(0), _splat(1), self._exp(self.apply("mul", y, self._log(x))), "oeq")


def _lines(shape: Shape, slots: Sequence[int], shifts: Sequence[int], brief: bool) -> list[str]:
    """For each of the `slots`, `shifts` give the entry of the constants that moves it, or −1."""
    body, values, bases = Body(brief), list[str](), {-1: "%work"}
    places, constants = zip(slots, shifts, strict=True), 0
    for operation, *operands in shape:
        if operation in ("load", "store"):
            slot, shift = next(places)
            base = bases[shift] = bases.get(shift) or body.shifted(shift)
            values.append(body.load(slot, base) if operation == "load" else "")
            if operation == "store":
                body.store(values[operands[0]], slot, base)
        elif operation == "constant":
            values.append(body.constant(constants))
            constants += 1
        elif operation in ("zero", "one"):
            values.append(_splat(operation == "one"))
        else:
            values.append(body.apply(operation, *(values[line] for line in operands)))
    return body.lines


def function(name: str, parts: Sequence[Piece | Dots], table: list[int], halved: bool = False) -> str:
    """It calls one function for each shape, and gives each piece its own stretch of the `table`, which grows here.

    A stretch holds the bits of the piece's constants, so that the code serves models that differ only in their numbers.
    Then come the distances of its slots from those of the first piece of its shape, once for all that move together.
    If it is `halved`, which only plain arithmetic can be, it goes through half of the lanes and then the rest.
    """
    alike: dict[Shape, list[int]] = {}
    pieces = {index: part for index, part in enumerate(parts) if isinstance(part, Piece)}
    for index, piece in pieces.items():
        alike.setdefault(piece.shape, []).append(index)
    brief = sum(line[0] == "exp" for shape in alike for line in shape) >= _MANY_EXPONENTIALS
    texts, calls = [], {at: ("dots", part.words) for at, part in enumerate(parts) if isinstance(part, Dots)}
    for number, (shape, members) in enumerate(alike.items()):
        first = pieces[members[0]]
        moved = (np.array([pieces[at].slots for at in members], dtype=np.int64) - first.slots) * 8 * LANES
        moves, shifts = dict[tuple[int, ...], int](), []
        for move in map(tuple, moved.T.tolist()):
            shifts.append(len(first.constants) + moves.setdefault(move, len(moves)) if any(move) else -1)
        texts.append(_defined(f"{name}{number}", _lines(shape, first.slots, shifts, brief), "internal "))
        for row, at in enumerate(members):
            calls[at] = f"{name}{number}", [*map(bits, pieces[at].constants), *(move[row] for move in moves)]
    lines = []
    for at, (part, stretch) in sorted(calls.items()):
        lines.append(f"%c{at} = getelementptr inbounds double, ptr %constants, i64 {len(table)}")
        lines.append(f"call void @{part}(ptr %work, ptr %c{at})")
        table += stretch
    if not halved:
        return "".join(texts) + _defined(name, lines)
    text = "".join(texts) + _defined(f"{name}_half", lines, "internal ")
    halves = [f"%rest = getelementptr double, ptr %work, i64 {LANES // 2}"]
    halves += [f"call void @{name}_half(ptr {start}, ptr %constants)" for start in ("%work", "%rest")]
    return text.replace(f"<{LANES} x", f"<{LANES // 2} x").replace("align 64", "align 32") + _defined(name, halves)


def shared_exp() -> str:
    body = Body()
    result = body.apply("exp", "%x")
    head = f"define internal fastcc {_V} @shared_exp({_V} %x) nounwind {{"
    return "\n".join([head, *body.lines, f"ret {_V} {result}", "}\n"])


def _defined(name: str, lines: Sequence[str], linkage: str = "") -> str:
    head = f"define {linkage}void @{name}(ptr noalias %work, ptr noalias %constants) nounwind {{"
    return "\n".join([head, *lines, "ret void", "}\n"])
