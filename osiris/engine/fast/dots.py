"""Long sums of coefficient × value, as a loop over a table.

Written out, those of a large web are more code than the processor can fetch as fast as it multiplies.
"""

import copy
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

from osiris.engine.fast.slots import LANES, bits
from osiris.engine.graph.expressions import Graph, Level

DOT = "dot"
"""An operation whose operands are a coefficient and a value for each term."""
_FEWEST_IN_ALL, _FEWEST_IN_ONE, _FEWEST_USES = 600, 4, 3
_ROWS = 4
"""Sums that are worked out side by side, so that none waits for its last term."""


class Dots(NamedTuple):
    """For each block of `_ROWS` sums: its two lengths, its terms with constant coefficients, its other terms, and the
    places of its results. All places are in bytes. A length of −1 ends it."""

    words: list[int]


def with_dots(graph: Graph, nodes: Sequence[int], wanted: Iterable[int], patches: int) -> Graph:
    """A copy of the graph in which the long sums among `nodes` are dots, or itself if that would gain nothing.

    A value must be stored before a dot can read it, so only those that many terms share are taken.
    """
    inside, operation, operands = set(nodes), graph.operation, graph.operands
    uses = Counter([*wanted, *(operand for node in nodes for operand in operands[node])])
    terms = {}
    for node in nodes:
        if operation[node] == "mul" and uses[node] == 1:
            coefficient, value = sorted(operands[node], key=graph.level.__getitem__)
            is_known = coefficient not in inside and graph.level[coefficient] < Level.STATE
            if is_known and graph.level[value] == Level.STATE and uses[value] >= _FEWEST_USES:
                terms[node] = coefficient, value
    if len(terms) < _FEWEST_IN_ALL * patches:
        return graph

    leaves: dict[int, list[int]] = {}
    for node in (node for node in nodes if operation[node] == "add"):
        first, second = (leaves.pop(part) if part in leaves and uses[part] == 1 else [part] for part in operands[node])
        leaves[node] = first + second
    view, count = copy.copy(graph), 0
    view.operation, view.operands, view.level = list(operation), list(operands), list(graph.level)
    for root, parts in leaves.items():
        if len(own := [terms[part] for part in parts if part in terms]) >= _FEWEST_IN_ONE:
            made = DOT, tuple(factor for term in own for factor in term)
            for other in (part for part in parts if part not in terms):
                made = "add", (view._append(*made, Level.STATE), other)
            view.operation[root], view.operands[root] = made
            count += len(own)
    return view if count >= _FEWEST_IN_ALL * patches else graph


class _Block(NamedTuple):
    """Up to `_ROWS` dots, and their terms of each kind, row after row for each turn of the loop. None fills a gap."""

    nodes: list[int]
    fixed: list[tuple[int, int] | None]
    varied: list[tuple[int, int] | None]


def _blocks(graph: Graph, dots: Iterable[int]) -> Iterator[_Block]:
    """Dots of about one length go together."""

    def terms(nodes: list[int], fixed: bool) -> list[tuple[int, int] | None]:
        pairs = (zip(graph.operands[node][::2], graph.operands[node][1::2], strict=True) for node in nodes)
        rows = [[term for term in row if (term[0] in graph.constants) == fixed] for row in pairs]
        return list(chain.from_iterable(zip_longest(*rows, *[()] * (_ROWS - len(rows)))))

    ordered = sorted(dots, key=lambda node: (-len(graph.operands[node]), node))
    for nodes in (ordered[first : first + _ROWS] for first in range(0, len(ordered), _ROWS)):
        yield _Block(nodes, terms(nodes, fixed=True), terms(nodes, fixed=False))


def coefficients(graph: Graph, nodes: Iterable[int]) -> list[int]:
    """Those of the dots among `nodes` that are no constants, in the order in which they are read."""
    blocks = _blocks(graph, (node for node in nodes if graph.operation[node] == DOT))
    return [term[0] for block in blocks for term in block.varied if term]


def tabled(graph: Graph, dots: Sequence[int], slots: Mapping[int, int], zeros: int, spare: int) -> Dots:
    """Gaps are filled from the slot of `zeros`, and a block's idle rows go to a `spare` one."""
    words, size = list[int](), 8 * LANES
    for block in _blocks(graph, dots):
        words += len(block.fixed) // _ROWS, len(block.varied) // _ROWS
        for term in block.fixed:
            words += (bits(graph.constants[term[0]]), slots[term[1]] * size) if term else (0, zeros * size)
        for term in block.varied:
            coefficient, value = (slots[term[0]], slots[term[1]]) if term else (zeros, zeros)
            words.append(coefficient * size << 32 | value * size)
        words += [slots[node] * size for node in block.nodes] + [spare * size] * (_ROWS - len(block.nodes))
    return Dots([*words, -1])


def _loop(name: str, before: str, after: str, start: str, sums: Sequence[str], words: int) -> list[str]:
    """So many `words` to a term. It leaves the table's next place in %NAME.at, and the sums in %NAME.s0 and so on."""
    vector, me = f"<{LANES} x double>", f"%{name}"
    lines = [f"{name}:", f"{me}.at = phi ptr [{start}, %{before}], [{me}.next, {me}.body]"]
    lines += [f"{me}.s{row} = phi {vector} [{x}, %{before}], [{me}.{row}.sum, {me}.body]" for row, x in enumerate(sums)]
    lines += (
        f"{me}.left = phi i64 [{me}.length, %{before}], [{me}.less, {me}.body]",
        f"{me}.done = icmp eq i64 {me}.left, 0",
    )
    lines += f"br i1 {me}.done, label %{after}, label {me}.body", f"{name}.body:"
    for row in range(_ROWS):
        own = f"{me}.{row}"
        lines += f"{own}.p = getelementptr i64, ptr {me}.at, i64 {words * row}", f"{own}.w = load i64, ptr {own}.p"
        if words == 2:
            lines += [
                f"{own}.number = bitcast i64 {own}.w to double",
                f"{own}.one = insertelement {vector} poison, double {own}.number, i64 0",
                f"{own}.c = shufflevector {vector} {own}.one, {vector} poison, <{LANES} x i32> zeroinitializer",
                f"{own}.q = getelementptr i64, ptr {own}.p, i64 1",
                f"{own}.low = load i64, ptr {own}.q",
            ]
        else:
            lines += [
                f"{own}.high = lshr i64 {own}.w, 32",
                f"{own}.q = getelementptr i8, ptr %work, i64 {own}.high",
                f"{own}.c = load {vector}, ptr {own}.q, align 64",
                f"{own}.low = and i64 {own}.w, {2**32 - 1}",
            ]
        lines += [
            f"{own}.r = getelementptr i8, ptr %work, i64 {own}.low",
            f"{own}.x = load {vector}, ptr {own}.r, align 64",
            f"{own}.term = fmul contract {vector} {own}.c, {own}.x",
            f"{own}.sum = fadd contract {vector} {me}.s{row}, {own}.term",
        ]
    lines += f"{me}.next = getelementptr i64, ptr {me}.at, i64 {words * _ROWS}", f"{me}.less = sub i64 {me}.left, 1"
    return [*lines, f"br label {me}"]


def definition() -> str:
    """LLVM's text for the function that works through `Dots`."""
    lines = [
        "define internal void @dots(ptr noalias %work, ptr noalias %table) nounwind {",
        "entry:",
        "br label %block",
        "block:",
        "%at = phi ptr [%table, %entry], [%next, %results]",
        "%fixed.length = load i64, ptr %at",
        "%ended = icmp slt i64 %fixed.length, 0",
        "br i1 %ended, label %end, label %lengths",
        "lengths:",
        "%second = getelementptr i64, ptr %at, i64 1",
        "%varied.length = load i64, ptr %second",
        "%terms = getelementptr i64, ptr %at, i64 2",
        "br label %fixed",
        *_loop("fixed", "lengths", "varied", "%terms", ["zeroinitializer"] * _ROWS, 2),
        *_loop("varied", "fixed", "results", "%fixed.at", [f"%fixed.s{row}" for row in range(_ROWS)], 1),
        "results:",
    ]
    for row in range(_ROWS):
        lines += [
            f"%p{row} = getelementptr i64, ptr %varied.at, i64 {row}",
            f"%o{row} = load i64, ptr %p{row}",
            f"%t{row} = getelementptr i8, ptr %work, i64 %o{row}",
            f"store <{LANES} x double> %varied.s{row}, ptr %t{row}, align 64",
        ]
    lines += f"%next = getelementptr i64, ptr %varied.at, i64 {_ROWS}", "br label %block", "end:", "ret void", "}\n"
    return "\n".join(lines)
