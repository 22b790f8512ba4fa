"""What the graph alone settles: its cycles, which responses are zero, and whether it must be stable."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching, shortest_path

from osiris.analysis.loops.counts import Integers

Flags = NDArray[np.bool_]

_MOST_CYCLES = 2_000
_MOST_STEPS = 2_000_000


@dataclass(frozen=True)
class Cycle:
    nodes: tuple[int, ...]
    """Each affects the next, and the last affects the first."""
    signs: tuple[int, ...]

    @property
    def sign(self) -> int:
        return int(np.prod(self.signs))

    @property
    def entries(self) -> list[tuple[int, int]]:
        """The row and column of each link in the community matrix."""
        return list(zip((*self.nodes[1:], self.nodes[0]), self.nodes, strict=True))


def subsystems(links: Flags) -> Integers:
    """A label for each node, shared by nodes that each affect the other, however indirectly."""
    return connected_components(csr_array(links), connection="strong")[1]


def cycles(signs: Integers) -> tuple[list[Cycle], bool]:
    """The feedback cycles, shortest first, and whether that is all. If not, it is all up to the last one's length."""
    labels, effects = subsystems(signs != 0), signs.T.tolist()
    onward = [np.flatnonzero((signs[:, node] != 0) & (labels == labels[node])).tolist() for node in range(len(signs))]
    feedback: list[Cycle] = []
    paths: list[tuple[int, ...]] = [(node,) for node in range(len(signs))]
    while paths:
        closed = [path for path in paths if effects[path[-1]][path[0]]]
        if len(feedback) + len(closed) > _MOST_CYCLES:
            return feedback, False
        for path in closed:
            feedback.append(Cycle(path, tuple(effects[a][b] for a, b in zip(path, (*path[1:], path[0]), strict=True))))
        if sum(len(onward[path[-1]]) * len(path) for path in paths) > _MOST_STEPS:
            return feedback, False
        paths = [(*path, node) for path in paths for node in onward[path[-1]] if node > path[0] and node not in path]
    return feedback, True


def can_respond(links: Flags) -> Flags | None:
    """Where A⁻¹ has any terms, or None if A is singular whatever the magnitudes.

    Once the columns are ordered so that the diagonal is full, A⁻¹ has terms where the graph has a path.
    """
    columns = maximum_bipartite_matching(csr_array(links), perm_type="column")
    if (columns < 0).any():
        return None
    return np.isfinite(shortest_path(csr_array(links[:, columns]), unweighted=True))[np.argsort(columns)]


def sign_stable(signs: Integers) -> bool:
    """Whether every matrix with these signs is stable, by the theorem of Jeffries, Klee and van den Driessche."""
    labels = subsystems(signs != 0)
    within = np.where(labels[:, None] == labels, signs, 0)
    np.fill_diagonal(within, 0)
    neighbours = within != 0
    is_forest = neighbours.sum() == 2 * (len(signs) - len(set(labels)))
    if (signs.diagonal() > 0).any() or (within != -within.T).any() or not is_forest or can_respond(signs != 0) is None:
        return False
    # The colour test. A node can keep swinging only if it is undamped and swings with a neighbour,
    # and a node can stay still only if no single neighbour swings alone.
    swinging = signs.diagonal() == 0
    while True:
        near = (neighbours & swinging).sum(axis=1)
        remaining = swinging & (near > 0) & ~neighbours[~swinging & (near == 1)].any(axis=0)
        if (remaining == swinging).all():
            return not swinging.any()
        swinging = remaining
