"""Random streams. Each parameter and each source of noise has its own, keyed by its path."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from osiris._special import ndtri
from osiris.equations.timeline import Floats

_RUN = 64
"""Each member takes its noise in runs of this many draws, so that a longer simulation starts with the same."""
_STRIDE = 0x9E3779B97F4A7C15F39CC0605CEDC835
"""Between a member's runs, as in PCG64.jumped. States a power of two apart share low bits and are correlated."""


def stream(seed: int, path: str) -> np.random.Generator:
    digest = hashlib.sha256(f"{seed}/{path}".encode()).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest)))


def inside_unit(u: Floats) -> Floats:
    """Keep shares off 0 and 1, whose quantiles may be infinite."""
    return np.minimum(np.maximum(u, 2**-54), 1 - 2**-53)


def normals(seed: int, members: NDArray[np.intp], path: str, count: int) -> Floats:
    """Standard normal draws, shaped (member, count), that depend only on the seed, path and member's index."""
    generator = stream(seed, path)
    bits = generator.bit_generator
    assert isinstance(bits, np.random.PCG64)
    first, span = int(members.min()), int(np.ptp(members)) + 1
    runs = []
    bits.advance(first * _RUN)
    for _ in range(0, count, _RUN):
        runs.append(generator.random((span, _RUN))[members - first])
        bits.advance(_STRIDE - span * _RUN)
    return ndtri(inside_unit(np.hstack(runs)[:, :count])) if runs else np.empty((len(members), 0))
