"""Types of node and link that the package does not have, defined for the length of a test."""

from contextlib import contextmanager
from typing import Literal

import numpy as np

import osiris.equations.system  # noqa: F401  The package's own equations must be there before any are forgotten.
from osiris.equations.arrays import column
from osiris.equations.registry import EQUATIONS, equation_of
from osiris.equations.terms import Term
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.values import NonNegative
from osiris.schema.web.nodes import BaseNode
from osiris.schema.web.traits import KINDS, NodeTraits, Output


@contextmanager
def forgotten_afterwards():
    kinds, equations = list(KINDS), dict(EQUATIONS)
    try:
        yield
    finally:
        KINDS[:] = kinds
        EQUATIONS.clear()
        EQUATIONS.update(equations)
        Ecosystem.model_rebuild(force=True)


def define_nursery():
    """Adults die at `mortality` and lay `fecundity`·k eggs a year. The eggs hatch at `hatching`, or all at once."""

    class Nursery(BaseNode):
        type: Literal["nursery"]
        mortality: NonNegative
        fecundity: NonNegative
        hatching: NonNegative = 0
        crowding: NonNegative = 0
        eggs: NonNegative = 0
        monthly: bool = False

        @property
        def _traits(self):
            return NodeTraits(takes_inflow=True, period=1 / 12 if self.monthly else None)

        def _outputs(self, name, web):
            return [*super()._outputs(name, web), Output(f"{name}.eggs", name), Output(f"{name}.warmth", None)]

    @equation_of(Nursery)
    class Nurseries(Term):
        def prepare(self):
            self.eggs = np.concatenate([self.frame.add_states(n, ["eggs"], x.eggs) for n, x in self.nodes.items()])
            self.monthly = np.array([node.monthly for node in self.nodes.values()])
            self.rates = [column(self.nodes.values(), f) for f in ("mortality", "fecundity", "hatching", "crowding")]

        def flows(self, now):
            (mortality, fecundity, hatching, crowding), adults = self.rates, now.n[self.places]
            hatched = hatching * now.state[self.eggs]
            laid = fecundity * now.k[self.places] * adults
            return [(self.places, hatched - (mortality + crowding * adults) * adults), (self.eggs, laid - hatched)]

        def update(self, now, period):
            adults, eggs = self.places[self.monthly], self.eggs[self.monthly]
            return [(adults, now.n[adults] + now.state[eggs]), (eggs, 0 * now.state[eggs])] if period else []

        def outputs(self, now):
            return {f"{name}.warmth": now.value("heat") * now.t for name in self.nodes}
