"""Two camps of nodes that rise and fall against each other, which is the mark of alternative states.

A positive cycle proposes the camps: a positive link joins nodes of one camp, and a negative link opposes them.
The pattern holds in a draw if a press on any member raises that member's whole camp and lowers the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from osiris.analysis.loops.topology import Cycle, Flags

Camps = dict[int, int]
"""Each member with its camp, 1 or −1."""

_LEAST_SHARE = 0.02
_MOST_PATTERNS = 20


@dataclass(frozen=True)
class Pattern:
    members: tuple[int, ...]
    camps: Camps
    """The members, and the other nodes that move with a camp in every draw in which the pattern holds."""
    share: float


def _in_step(camps: Camps, signs: NDArray[np.int8], nodes: Sequence[int]) -> NDArray[np.int8]:
    """Shaped (draw, node, member): 1 where the node moves with camp 1 as that member is pressed."""
    return signs[:, np.array(nodes)[:, None], list(camps)] * np.array(list(camps.values()), dtype=np.int8)


def _holds(camps: Camps, signs: NDArray[np.int8]) -> Flags:
    return (_in_step(camps, signs, list(camps)) == np.array(list(camps.values()))[:, None]).all(axis=(1, 2))


def _joined(one: Camps, other: Camps) -> Camps | None:
    """Both as one pattern, if they overlap and agree."""
    turns = {one[node] * other[node] for node in one.keys() & other.keys()}
    return one | {node: camp * min(turns) for node, camp in other.items()} if len(turns) == 1 else None


def patterns(feedback: Sequence[Cycle], signs: NDArray[np.int8]) -> list[Pattern]:
    """The most frequent first. `signs` are those of the responses in each of some stable draws."""
    proposed = [
        dict(zip(cycle.nodes, np.cumprod([1, *cycle.signs[:-1]]).tolist(), strict=True))
        for cycle in feedback
        if cycle.sign > 0 and len(cycle.nodes) > 1 and len(signs)
    ]
    shares = [float(_holds(camps, signs).mean()) for camps in proposed]
    kept: list[Camps] = []
    for share, camps in sorted(zip(shares, proposed, strict=True), key=lambda pair: -pair[0]):
        if share < _LEAST_SHARE:
            break
        for earlier in list(kept):
            # A larger pattern says more, so it replaces a smaller one unless it is much rarer.
            both = _joined(earlier, camps)
            if both and _holds(both, signs).mean() >= max(_holds(earlier, signs).mean() / 2, _LEAST_SHARE):
                kept.remove(earlier)
                camps = both
        if len(kept) < _MOST_PATTERNS:
            kept.append(camps)
    distinct: dict[frozenset[tuple[int, int]], Pattern] = {}
    for pattern in sorted((_pattern(camps, signs) for camps in kept), key=lambda pattern: -pattern.share):
        distinct.setdefault(frozenset(pattern.camps.items()), pattern)
    return list(distinct.values())


def _pattern(members: Camps, signs: NDArray[np.int8]) -> Pattern:
    holds = _holds(members, signs)
    steps = _in_step(members, signs[holds], range(signs.shape[1])).mean(axis=(0, 2))
    moving = np.flatnonzero(np.abs(steps) == 1).tolist()
    camps = {node: int(steps[node] * steps[moving[0]]) for node in moving}
    return Pattern(tuple(sorted(members)), camps, float(holds.mean()))
