"""A burn-in, as in Ecosense: each member first runs unforced, and is rejected if a group dies out or explodes."""

import threading
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris._errors import InputError
from osiris.ensemble.doubts.wording import REJECTED, Doubt
from osiris.equations.system import System
from osiris.equations.timeline import Floats
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Forcing
from osiris.schema.patches import split
from osiris.schema.values import Value
from osiris.schema.web.ecosim import Group

BOUND = 1000
"""A group has died out or exploded once it is so many times below or above its start."""
_STOPS = (0, 1, 2, 4, 10, *range(30, 1000, 20))
"""Years. At each the rejected members are dropped, most of them early, and the rest are packed together."""
_FEW = 100

Members = NDArray[np.intp]
Advance = Callable[[int, Members, Floats], tuple[Floats, str]]
"""Runs the leg of this number for some members, from and into their rows of what is carried."""


class Settled(NamedTuple):
    shares: Floats
    """(member, output): each group over its balance, when the burn-in ended or rejected the member; otherwise 1."""
    carried: Floats
    """(member, number): the states and cohorts that the run goes on from."""
    kept: NDArray[np.bool_]
    reason: str


def out_of_bounds(shares: Floats) -> NDArray[np.bool_]:
    return (shares < 1 / BOUND) | (shares > BOUND)


class BurnIn:
    """`paths` name the numbers that differ between members. Those of the ecosystem are at `rows` among them."""

    def __init__(self, experiment: Experiment, paths: Sequence[str], system: System) -> None:
        ecosystem, years = experiment.ecosystem, int(experiment.ecosystem.burn_in or 0)
        groups = [name for name, node in ecosystem.nodes.items() if isinstance(node, Group)]
        if started := {*paths} & {f"nodes.{name}.initial" for name in groups}:
            raise InputError(
                f"{ecosystem.name}: this varies {min(started)}, and after a burn-in a member starts where it has "
                "settled. Add --set burn_in=0."
            )
        self.rows = [row for row, path in enumerate(paths) if experiment.places[path][0] == "ecosystem"]
        self._groups = np.array([system.outputs.index(name) for name in groups])
        self._regions = 1 + len(ecosystem.patches or ())
        states = (split(name, ecosystem.patches)[0] for name in system.states)
        self._tallies = [
            at for at, name in enumerate(states) if name.endswith(".total_catch") and name not in ecosystem.nodes
        ]
        self._outputs, self._carried = len(system.outputs), system.size + 2 * len(system.cohorts.gain)
        self.numbers = 3 * self._carried + 20 * self._outputs
        """About how many it holds for each member."""

        def leg(first: float, last: float) -> tuple[Experiment, Floats]:
            calm = Forcing.model_construct(start=first, end=last, noise_scale=Value(0))
            return Experiment(ecosystem, calm), np.linspace(first, last, round(last - first) + 1)[1:]

        edges = experiment.forcing.start + np.array([*(stop - years for stop in _STOPS if stop < years), 0])
        self.legs = [leg(first, last) for first, last in pairwise(edges.tolist())]
        """Each with the times at which it is judged."""

    def __call__(self, advance: Advance, allowed: NDArray[np.bool_]) -> Settled:
        """Groups are judged at the end of each year. A member that cannot be integrated has NaN for its shares."""
        count, left, reason = len(allowed), np.flatnonzero(allowed), ""
        shares, carried = np.ones((count, self._outputs)), np.full((count, self._carried), np.nan)
        for leg in range(len(self.legs)):
            if not len(left):
                break
            going = carried[left]
            states, why = advance(leg, left, going)
            states, carried[left], reason = states[:, :, self._groups], going, reason or why
            out: Any = np.any(out_of_bounds(states) | np.isnan(states), axis=2)
            year = np.where(out.any(axis=1), out.argmax(axis=1), -1)
            shares[left[:, np.newaxis], self._groups] = states[np.arange(len(left)), year]
            left = left[year < 0]
        carried[:, self._tallies] = 0
        # A group is judged over the whole area, and where it has settled as a whole is its baseline in each patch.
        shares = np.tile(shares[:, : self._outputs // self._regions], self._regions)
        return Settled(shares, carried, np.isin(np.arange(count), left), reason)


class Rejections:
    """A count of the members that were rejected, and of the groups that caused it. A member is counted once."""

    def __init__(self, outputs: Sequence[str], ecosystem: Ecosystem) -> None:
        outputs = [name for name in outputs if split(name, ecosystem.patches)[1] is None]
        self._outputs, self._lock, self._seen = outputs, threading.Lock(), np.zeros(0, dtype=bool)
        self._died, self._exploded = np.zeros((2, len(outputs)), dtype=int)
        self.members = self.rejected = 0

    def see(self, members: range | Members, shares: Floats) -> None:
        indices = np.asarray(members)
        with self._lock:
            if (short := int(indices.max()) + 1 - len(self._seen)) > 0:
                self._seen = np.pad(self._seen, (0, max(short, len(self._seen))))
            shares = shares[~self._seen[indices], : len(self._outputs)]
            self._seen[indices], self.members = True, self.members + len(shares)
            out = out_of_bounds(shares)
            self.rejected += int(out.any(axis=1).sum())
            self._died += (out & (shares < 1)).sum(axis=0)
            self._exploded += (out & (shares > 1)).sum(axis=0)

    def causes(self) -> list[dict[str, str | int]]:
        """The commonest first. Several groups may leave their bounds in one member's last year."""
        both = self._died + self._exploded
        return [
            {"node": self._outputs[at], "died_out": int(self._died[at]), "exploded": int(self._exploded[at])}
            for at in np.argsort(-both, kind="stable")
            if both[at]
        ]

    def doubts(self, noun: str = "members") -> list[Doubt]:
        if not self.rejected:
            return []
        kept, causes = self.members - self.rejected, self.causes()
        fates = [
            f'"{row["node"]}" {fate.replace("_", " ")} in {row[fate]:,}'
            for row in causes[:5]
            for fate in ("died_out", "exploded")
            if row[fate]
        ]
        rest = "Without any forcing, " + ", ".join(fates)
        rest += f", and {len(causes) - 5} more group(s) in fewer" * (len(causes) > 5)
        rest += ". No summary includes them."
        if (kept < _FEW and 2 * kept < self.members) or 20 * kept < self.members:
            rest += " To keep more, narrow the ranges of those groups and of what eats them" + (
                f", or run about {-(-_FEW * self.members // kept):,} {noun} to keep {_FEW}." if 0 < kept < _FEW else "."
            )
        gist = f"{kept:,} of {self.members:,} {noun} were kept, and {self.rejected:,} rejected"
        return [Doubt(REJECTED, gist, rest)]
