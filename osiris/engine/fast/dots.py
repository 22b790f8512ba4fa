"""Long sums of coefficient × value, as a loop over a table.

Written out, those of a large web are more code than the processor can fetch as fast as it multiplies.
"""

import copy
import struct
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from osiris.engine.fast.slots import LANES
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
            if coefficient not in inside and graph.level[coefficient] < graph.level[value] == Level.STATE:
                terms.update({node: (coefficient, value)} if uses[value] >= _FEWEST_USES else {})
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


def _blocks(graph: Graph, dots: Iterable[int]) -> list[list[tuple[int, list[tuple[int, int]], list[tuple[int, int]]]]]:
    """Each dot with its terms of both kinds, beside others of about its length."""
    rows = []
    for node in dots:
        terms = list(zip(graph.operands[node][::2], graph.operands[node][1::2], strict=True))
        rows.append((node, *([term for term in terms if (term[0] in graph.constants) == kind] for kind in (1, 0))))
    rows.sort(key=lambda row: -len(row[1]) - len(row[2]))
    return [rows[first : first + _ROWS] for first in range(0, len(rows), _ROWS)]


def coefficients(graph: Graph, nodes: Iterable[int]) -> list[int]:
    """Those of the dots among `nodes` that are no constants, in the order in which they are read."""
    return [
        terms[at][0]
        for block in _blocks(graph, (node for node in nodes if graph.operation[node] == DOT))
        for at in range(max(len(terms) for _, _, terms in block))
        for _, _, terms in block
        if at < len(terms)
    ]


def tabled(graph: Graph, dots: Sequence[int], slots: Mapping[int, int], zeros: int, spare: int) -> Dots:
    """Short sums are filled up from the slot of `zeros`, and a block's idle rows go to a `spare` one."""
    words, size = list[int](), 8 * LANES
    for block in _blocks(graph, dots):
        fixed, varied = ([row[kind] for row in block] + [[]] * (_ROWS - len(block)) for kind in (1, 2))
        words += (lengths := [max(map(len, fixed)), max(map(len, varied))])
        for at, terms in ((at, terms) for at in range(lengths[0]) for terms in fixed):
            number, slot = (graph.constants[terms[at][0]], slots[terms[at][1]]) if at < len(terms) else (0.0, zeros)
            words += *struct.unpack("<q", struct.pack("<d", number)), slot * size
        for at, terms in ((at, terms) for at in range(lengths[1]) for terms in varied):
            high, low = map(slots.__getitem__, terms[at]) if at < len(terms) else (zeros, zeros)
            words.append(high * size << 32 | low * size)
        words += [slots[node] * size for node, _, _ in block] + [spare * size] * (_ROWS - len(block))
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
