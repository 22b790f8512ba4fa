"""Community matrices with random magnitudes, kept where they are stable and agree with what was observed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from osiris._progress import progress_bar
from osiris.analysis.loops.counts import Floats, Integers
from osiris.analysis.loops.topology import Flags, can_respond
from osiris.ensemble.streams import stream
from osiris.schema.signed_graph import SignedGraph

TRIES_FOR_EACH = 200
_BATCH_VALUES = 200_000
_SAMPLE_VALUES = 4_000_000
_NEUTRAL = 1e-11
"""A real part this near zero is rounding, as in a cycle that neither grows nor fades."""


@dataclass(frozen=True)
class Observation:
    """Under a press, which gives a size for each node, one node was seen to move with this sign."""

    press: Floats
    node: int
    sign: int


@dataclass
class Simulation:
    """Counts over the kept draws. The first axis of `responses` and `pressed` is: rises, falls."""

    responses: Integers
    pressed: Integers
    agreement: Floats
    """For two nodes, the presses that move both the same way, less those that move them opposite ways."""
    both_move: Floats
    present: Integers
    matrices: Floats
    """The first kept draws, as many as fit in a few tens of megabytes."""
    signs: NDArray[np.int8]
    """The signs of −A⁻¹ for each of `matrices`."""
    tried: int = 0
    stable: int = 0
    kept: int = 0

    @property
    def correlations(self) -> Floats:
        """From −1 to 1, and NaN for two nodes that no press moves together."""
        return np.where(self.both_move > 0, self.agreement / np.maximum(self.both_move, 1), np.nan)


def is_stable(matrices: Floats) -> Flags:
    # The sign of the determinant rules out half of a large graph's draws at a twentieth of the cost.
    stable = np.linalg.slogdet(-matrices).sign > 0
    stable[stable] = np.linalg.eigvals(matrices[stable]).real.max(axis=1) < -_NEUTRAL
    return stable


class _Sampler:
    """Magnitudes are uniform on (0, 1), or on (0, damping) for self-limitation. Each doubt is an even chance."""

    def __init__(self, graph: SignedGraph, damping: float, seed: int) -> None:
        self._size, edges = len(graph.nodes), graph.edges
        self._rows, self._columns, signs = np.array([(edge.target, edge.source, edge.sign) for edge in edges]).T
        self._start = np.where(signs == 0, -1.0, 0.0)
        self._span = np.where(signs == 0, 2, signs) * np.where((self._rows == self._columns) & (signs < 0), damping, 1)
        self._certain = np.array([edge.doubt is None for edge in edges])
        self._doubts = np.unique([edge.doubt or 0 for edge in edges], return_inverse=True)[1]
        self._magnitudes, self._presence = stream(seed, "loops.magnitudes"), stream(seed, "loops.presence")
        self.batch = int(np.clip(_BATCH_VALUES // self._size**2, 1, 2_000))

    def draw(self, count: int) -> Floats:
        values = self._start + self._span * (1 - self._magnitudes.random((count, len(self._span))))
        included = self._presence.random((count, self._doubts.max() + 1))[:, self._doubts] < 0.5
        matrices = np.zeros((count, self._size, self._size))
        matrices[:, self._rows, self._columns] = values * (self._certain | included)
        return matrices

    def presence(self, matrices: Floats) -> Flags:
        return matrices[:, self._rows, self._columns] != 0


def responses(matrices: Floats) -> Floats:
    """−A⁻¹ for a stack of matrices. The graph says which responses are zero, so none that is merely faint is lost."""
    response = np.asarray(-np.linalg.inv(matrices), dtype=np.float64)
    alike: dict[bytes, list[int]] = {}
    for index, links in enumerate(matrices != 0):
        alike.setdefault(links.tobytes(), []).append(index)
    for members in alike.values():
        possible = can_respond(matrices[members[0]] != 0)
        response[members] *= False if possible is None else possible
    return response


def stable_share(graph: SignedGraph, damping: float, seed: int, count: int, enough: float) -> float:
    """The share of `count` draws that are stable, or of fewer once it is clear that it reaches `enough`."""
    sampler, stable, tried = _Sampler(graph, damping, seed), 0, 0
    while tried < count and stable < enough * count:
        matrices = sampler.draw(min(sampler.batch, count - tried))
        stable, tried = stable + int(is_stable(matrices).sum()), tried + len(matrices)
    return stable / tried


def workable_damping(graph: SignedGraph, seed: int) -> float:
    """1, unless under 1% of draws are then stable and a power of 4 makes it 10% or more."""
    count = 2_000 if len(graph.nodes) <= 60 else 200
    if stable_share(graph, 1, seed, count, 0.01) >= 0.01:
        return 1.0
    return next((4.0**k for k in range(1, 7) if stable_share(graph, 4.0**k, seed, count // 10, 0.1) >= 0.1), 1.0)


def simulate(
    graph: SignedGraph,
    draws: int,
    seed: int,
    damping: float,
    press: Floats,
    observations: Sequence[Observation],
    progress: bool = False,
) -> Simulation:
    """Draw until `draws` are kept, or until the share kept is clearly below one in `TRIES_FOR_EACH`."""
    size, sampler = len(graph.nodes), _Sampler(graph, damping, seed)
    room = min(draws, _SAMPLE_VALUES // size**2)
    tally = Simulation(
        responses=np.zeros((2, size, size), dtype=np.int64),
        pressed=np.zeros((2, size), dtype=np.int64),
        agreement=np.zeros((size, size)),
        both_move=np.zeros((size, size)),
        present=np.zeros(len(graph.edges), dtype=np.int64),
        matrices=np.zeros((room, size, size)),
        signs=np.zeros((room, size, size), dtype=np.int8),
    )
    grace = 100 if size <= 20 else 10
    with progress_bar(draws, "draws", progress) as bar:
        while tally.kept < draws and tally.tried < TRIES_FOR_EACH * (tally.kept + grace):
            drawn = sampler.draw(sampler.batch)
            stable = np.flatnonzero(is_stable(drawn))
            moved = responses(drawn[stable])
            agrees = np.ones(len(stable), dtype=bool)
            for seen in observations:
                agrees &= np.sign(moved[:, seen.node] @ seen.press) == seen.sign
            kept = np.flatnonzero(agrees)[: draws - tally.kept]
            is_last = tally.kept + len(kept) == draws
            tally.tried += int(stable[kept[-1]]) + 1 if is_last else len(drawn)
            tally.stable += int(kept[-1]) + 1 if is_last else len(stable)
            tally.present += sampler.presence(drawn[stable[kept]]).sum(axis=0)
            _add(tally, drawn[stable[kept]], moved[kept], press)
            bar.update(len(kept))
    tally.matrices, tally.signs = tally.matrices[: tally.kept], tally.signs[: tally.kept]
    return tally


def _add(tally: Simulation, matrices: Floats, moved: Floats, press: Floats) -> None:
    signs, pressed = np.sign(moved), moved @ press
    tally.responses += [(signs > 0).sum(axis=0), (signs < 0).sum(axis=0)]
    tally.pressed += [(pressed > 0).sum(axis=0), (pressed < 0).sum(axis=0)]
    by_node = signs.transpose(1, 0, 2).reshape(len(press), -1)
    tally.agreement += by_node @ by_node.T
    tally.both_move += np.abs(by_node) @ np.abs(by_node).T
    places = slice(tally.kept, tally.kept + len(matrices))
    room = len(tally.matrices[places])
    tally.matrices[places], tally.signs[places] = matrices[:room], signs[:room]
    tally.kept += len(matrices)


def own_responses(jacobian: Floats) -> list[list[float]] | None:
    """−A⁻¹ at an ecosystem's own magnitudes, if it is stable."""
    scaled = jacobian[None] / np.abs(jacobian).max()
    return (responses(jacobian[None])[0] + 0.0).tolist() if is_stable(scaled)[0] else None
