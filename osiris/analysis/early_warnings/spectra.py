"""Eigenvalues, and the one that decides stability."""

import numpy as np
from numpy.typing import NDArray

from osiris.equations.timeline import Floats

Complexes = NDArray[np.complex128]


def critical_value(period: float | None) -> float:
    """A flow loses stability when a real part passes 0, and a map of some period when a modulus passes 1."""
    return 0.0 if period is None else 1.0


def size(eigenvalues: Complexes, period: float | None) -> Floats:
    """What is held against the critical value."""
    return eigenvalues.real if period is None else np.abs(eigenvalues)


def spectrum(matrices: Floats, period: float | None) -> Complexes:
    """The eigenvalues of each matrix, the leading one first; NaN where a matrix is not finite."""
    sound = np.isfinite(matrices).all(axis=(-2, -1))
    values = np.full(matrices.shape[:-1], complex(np.nan, np.nan))
    values[sound] = np.linalg.eigvals(matrices[sound])
    return np.take_along_axis(values, np.argsort(-size(values, period), axis=-1, kind="stable"), axis=-1)
