"""A traced model as compiled functions over one work array, each run only as often as its inputs change."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from osiris.engine.crossings import SAMPLES
from osiris.engine.fast import dots, emit, native
from osiris.engine.fast.matrices import Matrix
from osiris.engine.fast.pieces import COSTS, Results, pieces
from osiris.engine.fast.slots import COHORT_INPUTS, COHORT_RESULTS, LANES, Calls, Slots
from osiris.engine.fast.sparsity import plan
from osiris.engine.fast.substitution import is_small, substituted
from osiris.engine.fast.tableaus import DEGREE, MOST_STAGES
from osiris.engine.graph.expressions import CHOICES, Graph, Level
from osiris.engine.graph.symbols import Symbols
from osiris.engine.graph.tracing import Trace
from osiris.equations.arrays import vector
from osiris.equations.cohorts import SUMS, a_month_older
from osiris.equations.signals import EVENT

# Each function, with the level at and below which it finds values worked out. Only the rate shares the clock, since
# the others are called at other times.
_FREQUENT = {"rate": Level.TIME} | dict.fromkeys(
    ["clock", "bound", "jump", "observe", "margins", "doubts", "ageing", "cohort"], Level.SEGMENT
)
_RARE = {"jacobian": Level.SEGMENT, "solve": Level.SEGMENT, "segment": Level.MEMBER, "member": Level.CONSTANT}


def cost(graph: Graph, nodes: list[int]) -> int:
    return sum(COSTS.get(graph.operation[node], 1) for node in nodes)


def _worth_fitting(trace: Trace) -> list[int]:
    """All that the rate reads of the clock, unless a polynomial for each would cost as much."""
    graph, rate = trace.graph, trace.rate[: trace.system.moving]
    read = [operand for node in graph.needed(rate, above=Level.TIME) for operand in graph.operands[node]] + rate
    timed = [node for node in dict.fromkeys(read) if graph.level[node] == Level.TIME and graph.operands[node]]
    return timed if cost(graph, graph.needed(timed, above=Level.SEGMENT)) > 10 * len(timed) else []


def _spills(graph: Graph, nodes: list[int]) -> bool:
    """Whether these are short of registers but not of the nearest cache, and so run faster on half the lanes."""
    plain = {graph.operation[node] for node in nodes} <= {"add", "sub", "mul", "div", "neg", *CHOICES}
    return plain and 200 < len(nodes) < 1000 and "+avx512f" not in str(native.target())


class Program:
    """With a `matrix`, it includes the Jacobian."""

    def __init__(self, trace: Trace, matrix: Matrix | None) -> None:
        self._graph, system, pattern = trace.graph, trace.system, matrix and matrix.pattern
        self.pattern = pattern or plan([[]])[0]
        size, switches = system.size, trace.switches
        timed = _worth_fitting(trace)
        lengths = dict.fromkeys(Slots._fields, size) | {
            "parameters": len(trace.nodes(trace.parameters)),
            "held": system.held,
            **dict.fromkeys(["tolerance", "elapsed", "longest_step", "step", "fraction", "error", "clear", "sure"], 1),
            **dict.fromkeys(["grace", "moved", "event", "fitted"], 1),
            "zeros": max(size, len(timed)),
            "clock": len(timed),
            "readings": len(timed) * (DEGREE + 1),
            "course": len(timed) * DEGREE,
            "margins": len(switches.margins),
            "phases": len(switches.phases),
            "doubts": len(switches.doubts),
            "samples": len(SAMPLES) * len(switches.margins + switches.phases),
            "given": 1 + system.cohorts.given,
            "aged": len(SUMS) * len(system.cohorts.runs),
            "cohort": COHORT_INPUTS + COHORT_RESULTS,
            "table": 2 * len(system.cohorts.gain),
            "output": len(system.outputs),
            "drift": system.moving,
            "increments": system.moving * MOST_STAGES,
            "dense": size * DEGREE,
            "matrix": 0,
        }
        self.slots = at = Slots(*np.cumsum([0, *lengths.values()])[:-1].tolist())
        self._size = sum(lengths.values())

        def listed(first: int, nodes: list[int]) -> Results:
            return [(node, first + index) for index, node in enumerate(nodes)]

        def into(first: int, item: Any) -> Results:
            return listed(first, trace.nodes(item))

        before, aged, cohort = (
            Symbols.inputs(self._graph, n, Level.STATE) for n in (size, lengths["aged"], COHORT_INPUTS)
        )
        inputs = [(at.parameters, trace.parameters), (at.held, trace.held), (at.elapsed, trace.elapsed)]
        inputs += [
            (at.trial, trace.state),
            (at.state, before),
            (at.tolerance, trace.tolerance),
            (at.aged, aged),
            (at.cohort, cohort),
        ]
        self._kept = dict(entry for first, symbols in inputs for entry in into(first, symbols))
        self._kept |= listed(at.clock, timed)
        self._patches = int(system.patch.max()) + 1
        self.order = self._arrange(trace.nodes(trace.parameters), trace.rate[: system.moving])
        """Of the parameters in their slots."""

        rate = listed(at.rate, trace.rate[: system.moving])
        member, bounded = into(at.state, system.initial), trace.state
        if not trace.stepped:
            bounded = system.bound(trace.state, before)
            member += into(at.smallest, system.smallest) + into(at.highest, system.highest)
        results: dict[str, Results] = {
            "member": member,
            "segment": [] if trace.stepped else into(at.longest_step, system.longest_step(trace.held)),
            "clock": listed(at.clock, timed),
            "rate": rate,
            "bound": into(at.result, bounded),
            "jump": into(at.result, system.jump(trace.state, trace.held, aged)),
            "observe": into(at.output, system.observe(0.0 if trace.stepped else trace.elapsed, bounded, trace.held)),
            "margins": listed(at.margins, switches.margins + switches.phases),
            "doubts": listed(at.doubts, switches.doubts),
        }
        results["ageing"], results["cohort"] = [], []
        if system.month is not None:
            due = np.abs(trace.held[EVENT] - system.month) < 0.5
            results["ageing"] = into(at.given, vector([due, system.ageing(trace.state, trace.held)]))
            older = a_month_older(*(cohort[i] for i in range(COHORT_INPUTS)))
            results["cohort"] = into(at.cohort + COHORT_INPUTS, vector(older))
        # With patches, whether a state is extinct hangs on the others. Once bounded, it is its patch's own again.
        states = [trace.state, before, *[bounded] * bool(system.patch.any())]
        self._homes = {
            node: at for part in states for node, at in zip(trace.nodes(part), system.patch.tolist(), strict=True)
        }
        self._table: list[int] = []
        # These come first and stand apart, so that a program with the Jacobian finds them compiled already.
        frequent = self._text(_FREQUENT, results)
        self.slots = at._replace(matrix=self._new_slot(len(self.pattern.column)))
        results["jacobian"] = rate + self._jacobian(trace, matrix.staying) if matrix else []
        results["solve"], entries = [], len(self.pattern.column)
        if pattern and is_small(pattern):
            factors, given = (trace.nodes(Symbols.inputs(self._graph, n, Level.STATE)) for n in (entries, len(rate)))
            self._kept |= listed(self.slots.matrix, factors) + listed(at.scratch, given)
            results["solve"] = listed(at.rate, substituted(self._graph, pattern, factors, given))
        self._engines = native.load(frequent), native.load(self._text(_RARE, results), may_hurry=True)
        self._link()
        self.constants = np.array([*self._table, 0], dtype=np.int64).view(float)

    def _needed(self, wanted: list[int], floor: Level) -> tuple[Graph, list[int]]:
        """A graph, and its operations that make the `wanted` nodes from what is known at the `floor`."""

        def within(graph: Graph) -> list[int]:
            return [node for node in graph.needed(wanted, above=floor) if graph.operands[node]]

        graph = dots.with_dots(self._graph, nodes := within(self._graph), wanted, self._patches)
        return graph, nodes if graph is self._graph else within(graph)

    def _arrange(self, parameters: list[int], rate: list[int]) -> Any:
        """Lay the parameters out as the rate reads them, so that the processor can fetch them ahead."""
        place = {node: index for index, node in enumerate(parameters)}
        read = dots.coefficients(*self._needed(rate, Level.TIME)) if parameters else []
        order = [node for node in dict.fromkeys(read + parameters) if node in place]
        self._kept |= {node: self.slots.parameters + index for index, node in enumerate(order)}
        return np.array([place[node] for node in order], dtype=np.intp) if read else slice(None)

    def _link(self) -> None:
        self.calls = Calls(*(self._engines[name in _RARE].get_function_address(name) for name in Calls._fields))
        self.calls = self.calls if is_small(self.pattern) else self.calls._replace(solve=0)

    def __getstate__(self) -> tuple[Any, ...]:
        """It is kept without its graph, and with the keys of its machine code. All that is public is kept."""
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return public, self._size, [engine.key for engine in self._engines]

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        public, self._size, keys = state
        vars(self).update(public, _engines=tuple(map(native.recalled, keys)))
        if not all(self._engines):
            raise LookupError
        self._link()

    def work(self) -> Any:
        """A fresh work array, aligned for the processor's vectors. Each thread needs its own."""
        room = np.zeros((self._size + 8) * LANES)
        skip = -room.ctypes.data % 64 // 8
        return room[skip : skip + self._size * LANES].reshape(-1, LANES)

    def _jacobian(self, trace: Trace, staying: Mapping[int, int]) -> Results:
        graph, pattern, size = self._graph, self.pattern, trace.system.size
        entries, patch = [], trace.system.patch.tolist()
        for state, row in enumerate(np.argsort(pattern.state).tolist()):
            slopes = trace.jacobian[state]
            entries.append((slopes.get(size, graph.zero), self.slots.drift + state))
            first, last = pattern.start[row : row + 2].tolist()
            for column, entry in sorted(
                zip(pattern.state[pattern.column[first:last]].tolist(), range(first, last), strict=True)
            ):
                if column in trace.dependencies[state] and (patch[column] == patch[state] or state not in staying):
                    spared = staying.get(state, graph.zero) if column == state else graph.zero
                    entries.append((graph.add(slopes.get(column, graph.zero), spared), self.slots.matrix + entry))
        return entries

    def _text(self, floors: dict[str, Level], results: dict[str, Results]) -> str:
        """Each function leaves what changes more slowly than it does to the function of that level."""
        slower = {Level.MEMBER: "member", Level.SEGMENT: "segment", Level.TIME: "clock"}
        texts, tabled = [emit.DECLARATIONS, emit.shared_exp()], False
        for name, floor in floors.items():
            wanted = [node for node, _ in results[name]]
            graph, nodes = self._needed(wanted, floor)
            operands = dots.coefficients(graph, nodes) + [operand for node in nodes for operand in graph.operands[node]]
            tabled |= graph is not self._graph
            for node in wanted + operands:
                if Level.CONSTANT < graph.level[node] <= floor and node not in self._kept:
                    self._kept[node] = self._new_slot()
                    results[slower[Level(graph.level[node])]].append((node, self._kept[node]))
            cut = pieces(graph, nodes, results[name], self._kept, self._homes, self._new_slot, self.slots.zeros)
            texts.append(emit.function(name, cut, self._table, name == "rate" and _spills(graph, nodes)))
        return "".join(texts) + dots.definition() * tabled

    def _new_slot(self, count: int = 1) -> int:
        self._size += count
        return self._size - count
