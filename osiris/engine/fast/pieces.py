"""Cutting a function into pieces, so that many have the same shape and are compiled only once.

LLVM's time grows faster than a function's length, and code that outgrows the processor's caches runs slowly. So each
patch's equations are cut at the same places, and all else into one piece for each value that is wanted.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from osiris.engine.fast.dots import DOT, Dots, tabled
from osiris.engine.graph.expressions import Graph, Level

COSTS = {"exp": 22, "log": 28, "pow": 55, "div": 5, "sqrt": 9, "choose": 2, "choose_or_equal": 2} | dict.fromkeys(
    ["sin", "cos", "tan", "tanh", "erfc"], 200
)
"""The rough cost of an operation, where a multiplication is 1."""

Results = list[tuple[int, int]]
"""Nodes, each with the slot that it goes to."""
Shape = tuple[tuple[Any, ...], ...]
"""Lines, each an operation and the earlier lines that it takes. Beside the graph's, the operations are "load",
"store", "constant", "zero" and "one"."""

_LONGEST = 600
_FEW = 4
"""Fewer operations than this on one patch's states are left to whatever joins the patches."""
_COPIES = 32
_STORE = 6
"""What a result counts for where patches share the code. LLVM is very slow over many stores whose places may vary."""
_SEVERAL = -1


class Piece(NamedTuple):
    shape: Shape
    constants: list[float]
    slots: list[int]
    """Of its loads and stores, in order."""


def _homes(graph: Graph, nodes: Sequence[int], given: Mapping[int, int]) -> dict[int, int]:
    """The patch from whose states alone each node is worked out, or else `_SEVERAL`."""
    homes = dict(given)
    for node in nodes:
        if node not in homes and (found := {homes[operand] for operand in graph.operands[node] if operand in homes}):
            homes[node] = found.pop() if len(found) == 1 else _SEVERAL
    return homes


def _runs(
    graph: Graph, nodes: list[int], wanted: list[int], given: Mapping[int, int]
) -> Iterator[tuple[int, list[int]]]:
    """All the `nodes` in an order that works, in runs, each with its patch."""
    homes, left, is_wanted = _homes(graph, nodes, given), set(nodes), set(wanted)

    def rest_of(root: int) -> list[int]:
        order, pending, seen = [], [(root, False)], set()
        while pending:
            node, ready = pending.pop()
            if ready:
                order.append(node)
            elif node in left and node not in seen:
                seen.add(node)
                pending += [(node, True), *((operand, False) for operand in reversed(graph.operands[node]))]
        return order

    def singly(roots: Iterable[int]) -> Iterator[tuple[int, list[int]]]:
        for root in roots:
            left.difference_update(run := rest_of(root))
            yield _SEVERAL, run

    read = {operand for node in nodes if graph.level[node] == Level.STATE for operand in graph.operands[node]}
    yield from singly(node for node in nodes if node in given or (graph.level[node] < Level.STATE and node in read))
    joined = {operand for node in nodes if homes.get(node) == _SEVERAL for operand in graph.operands[node]}
    roots = defaultdict(list)
    for node in nodes:
        if homes.get(node, _SEVERAL) != _SEVERAL and (node in is_wanted or node in joined):
            roots[homes[node]].append(node)
    for home, own in roots.items():
        run = []
        for root in own:
            if len(rest := rest_of(root)) >= _FEW or root in is_wanted:
                left.difference_update(rest)
                run += rest
        yield home, run
    yield from singly(wanted)


def _phases(graph: Graph, run: list[int]) -> list[list[int]]:
    """In turn, other nodes and all the dots that can then be worked out."""
    phase: dict[int, int] = {}
    for node in run:
        latest = max(phase.get(operand, 0) for operand in graph.operands[node])
        phase[node] = (latest + 1) | 1 if graph.operation[node] == DOT else latest + latest % 2
    # What no dot waits for comes last, so that it is still used soon after it is made.
    last = max(phase.values(), default=0)
    due = dict.fromkeys(run, last + last % 2)
    for node in reversed(run):
        phase[node] = phase[node] if graph.operation[node] == DOT else due[node]
        for operand in graph.operands[node]:
            due[operand] = min(due.get(operand, 0), phase[node] - phase[node] % 2)
    return [list(nodes) for _, nodes in groupby(sorted(run, key=phase.__getitem__), phase.__getitem__)]


def _cut(graph: Graph, run: list[int], dear: Container[int]) -> Iterator[list[int]]:
    if graph.operation[run[0]] == DOT:
        yield run
        return
    first, load = 0, 0
    for index, node in enumerate(run):
        load += min(COSTS.get(graph.operation[node], 1), 55) + _STORE * (node in dear)
        if load > _LONGEST or index == len(run) - 1:
            yield run[first : index + 1]
            first, load = index + 1, 0


def _shaped(
    graph: Graph, nodes: Sequence[int], stores: Mapping[int, list[int]], slots: Mapping[int, int], copies: Results
) -> Piece:
    """Work out `nodes` in order, put those in `stores` into their slots, and then make the `copies`."""
    lines: list[tuple[Any, ...]] = []
    piece, line_of, inside = Piece((), [], []), dict[int, int](), set(nodes)

    def value(node: int) -> int:
        if node in line_of:
            return line_of[node]
        if node in (graph.zero, graph.one):
            lines.append(("zero" if node == graph.zero else "one",))
        elif node in graph.constants:
            # Each use has its own, so that the shape does not hang on which numbers happen to be equal.
            lines.append(("constant",))
            piece.constants.append(graph.constants[node])
        else:
            lines.append(("load",))
            piece.slots.append(slots[node])
            line_of[node] = len(lines) - 1
        return len(lines) - 1

    for node in nodes:
        operation, operands = graph.operation[node], graph.operands[node]
        if operation in ("add", "mul") and not inside.issuperset(operands):
            operands = tuple(sorted(operands, key=lambda at: (at not in inside, -graph.level[at])))
        lines.append((operation, *map(value, operands)))
        line_of[node] = len(lines) - 1
        for slot in stores.get(node, ()):
            lines.append(("store", line_of[node]))
            piece.slots.append(slot)
    for node, slot in copies:
        lines.append(("store", value(node)))
        piece.slots.append(slot)
    return piece._replace(shape=tuple(lines))


def pieces(
    graph: Graph,
    nodes: list[int],
    results: Results,
    kept: Mapping[int, int],
    homes: Mapping[int, int],
    new_slot: Callable[[], int],
    zeros: int,
) -> list[Piece | Dots]:
    """`nodes` are what the `results` need beyond what is `kept` in slots. `homes` give the patches of the states."""
    runs = _runs(graph, nodes, [node for node, _ in results], homes)
    dear = {node for node, _ in results} if any(homes.values()) else set()
    dots = {node for node in nodes if graph.operation[node] == DOT}
    runs = ((home, some) for home, run in runs if run for some in (_phases(graph, run) if dots else [run]))
    parts = [(home, part) for home, run in runs for part in _cut(graph, run, dear)]
    part_of = {node: index for index, (_, part) in enumerate(parts) for node in part}
    slots, stores, copies = dict(kept), defaultdict(list), []
    for node, slot in results:
        if node in part_of and not (node in dots and node in stores):
            stores[node].append(slot)
            slots[node] = slot
        else:
            copies.append((node, slot))

    readers = defaultdict(set)
    for node in nodes:
        for operand in graph.operands[node]:
            if part_of.get(operand, part_of[node]) != part_of[node]:
                readers[operand].add(parts[part_of[node]][0])
    # What passes only between the pieces of one patch takes the same slots in every patch, which stay in the cache.
    pool, used = list[int](), dict[int, int]()
    for home, part in parts:
        for node in (node for node in part if node in readers and node not in stores):
            if home != _SEVERAL and readers[node] == {home}:
                used[home] = used.get(home, 0) + 1
                pool += [new_slot()] if used[home] > len(pool) else []
                slots[node] = pool[used[home] - 1]
            else:
                slots[node] = new_slot()
            stores[node] = [slots[node]]

    copies.sort(key=lambda copy: (copy[0] == graph.zero, copy[0] == graph.one, copy[0] in graph.constants))
    spare = new_slot() if dots else 0
    made = [
        tabled(graph, part, slots, zeros, spare) if part[0] in dots else _shaped(graph, part, stores, slots, [])
        for _, part in parts
    ]
    return made + [_shaped(graph, (), {}, slots, copies[at : at + _COPIES]) for at in range(0, len(copies), _COPIES)]
