"""Principal components of communities: the few directions in which their states differ most."""

from typing import NamedTuple

import numpy as np

from osiris._errors import InputError
from osiris.equations.timeline import Floats


class Components(NamedTuple):
    scores: Floats
    """(sample, component); NaN for a sample that held NaN."""
    loadings: Floats
    """(component, variable). Each row has length 1, and its largest entry is positive."""
    explained: Floats
    """Each component's share of the variance."""
    mean: Floats
    sd: Floats
    """Of each variable; 0 for one that does not vary."""


def principal_components(table: Floats, count: int | None = None, tolerance: float = 1e-12) -> Components:
    """The first `count` components of a table (sample, variable), once each variable is centred and of unit variance.

    Samples that hold NaN take no part. A variable whose sd is below `tolerance` times its size has loadings of 0,
    since scaling would give its rounding errors the weight of a species.
    """
    sound = np.isfinite(table).all(axis=1)
    if sound.sum() < 2:
        raise InputError("Principal components need at least two runs that succeeded.")
    scaled = np.asarray(table[sound], dtype=float)
    mean, sd = scaled.mean(axis=0), scaled.std(axis=0, ddof=1)
    varies = sd > tolerance * np.abs(mean)
    if not varies.any():
        raise InputError("Every run gives the same states, so they have no principal components.")
    scaled = (scaled[:, varies] - mean[varies]) / sd[varies]
    variances, vectors = np.linalg.eigh(scaled.T @ scaled)
    variances, vectors = np.maximum(variances[::-1], 0), vectors.T[::-1][:count]
    # Rounded, so that the first of two equal loadings sets the sign on every machine.
    largest = np.abs(vectors).round(9).argmax(axis=1)
    vectors = vectors * np.sign(vectors[np.arange(len(vectors)), largest])[:, np.newaxis]
    loadings, scores = np.zeros((len(vectors), len(sd))), np.full((len(table), len(vectors)), np.nan)
    loadings[:, varies], scores[sound] = vectors, scaled @ vectors.T
    return Components(scores, loadings, variances[:count] / variances.sum(), mean, np.where(varies, sd, 0.0))
