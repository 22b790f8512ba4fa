"""The equations of an experiment, run once on symbols."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from osiris.engine.graph.derivatives import derivatives
from osiris.engine.graph.expressions import CHOICES, Graph, Level
from osiris.engine.graph.margins import Margins
from osiris.engine.graph.symbols import Symbols, nodes_of
from osiris.equations.switches import Switches
from osiris.equations.system import System
from osiris.schema.experiment import Experiment


class Trace:
    """`paths` name the numbers that stay inputs of the graph. All others are constants.

    With fixed steps, `rate` holds the next state. A trace that is `watched`, as for an integrator, has the margins of
    its switches, and a rate that can slide along them. Both depend on the `tolerance`.
    """

    def __init__(
        self, experiment: Experiment, paths: Sequence[str], watched: bool = False, tallies: bool = True
    ) -> None:
        self.graph = graph = Graph()
        self.parameters = Symbols.inputs(graph, len(paths), Level.MEMBER)
        self.system = System(experiment.with_values({p: self.parameters[i] for i, p in enumerate(paths)}), tallies)
        self.held = Symbols.inputs(graph, self.system.held, Level.SEGMENT)
        self.elapsed = Symbols.inputs(graph, 1, Level.TIME)[0]
        self.state = Symbols.inputs(graph, self.system.size, Level.STATE)
        self.stepped = experiment.ecosystem.time_step is not None
        self.tolerance = Symbols.inputs(graph, 1, Level.MEMBER)[0]
        if self.stepped:
            rate, switches = self.system.advance(self.state, self.held), Switches()
        elif watched:
            rate, switches = self.system.watched_rate(self.elapsed, self.state, self.held)
        else:
            rate, switches = self.system.rate(self.elapsed, self.state, self.held), Switches()
        allowed = self.nodes(self.tolerance * (np.abs(self.state) + self.system.smallest))
        errors = dict(zip(self.nodes(self.state), allowed, strict=True))
        self.switches = Margins(graph, self.nodes(rate), errors, switches)
        self.rate = self.switches.rate

    def nodes(self, item: Any) -> list[int]:
        return nodes_of(self.graph, item).ravel().tolist()

    @cached_property
    def jacobian(self) -> list[dict[int, int]]:
        """A row for each rate, and a column for each state. One more column, the last, is for time."""
        return derivatives(self.graph, self.rate, self.nodes(self.state) + self.nodes(self.elapsed))

    @cached_property
    def dependencies(self) -> list[frozenset[int]]:
        """The states that each rate may depend on, found without the cost of the derivatives."""
        reads = {node: frozenset([index]) for index, node in enumerate(self.nodes(self.state))}
        nothing: frozenset[int] = frozenset()
        for node in self.graph.needed(self.rate, given=set(reads), above=Level.TIME):
            operands = self.graph.operands[node][2 if self.graph.operation[node] in CHOICES else 0 :]
            reads[node] = nothing.union(*(reads.get(operand, nothing) for operand in operands))
        return [reads.get(node, nothing) for node in self.rate]
