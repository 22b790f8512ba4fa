"""A posterior in numbers: its intervals, its evidence, and whether the sampler can be trusted."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import logsumexp, ndtri
from scipy.stats import rankdata

from osiris.analysis.calibration.sampler import CHAINS
from osiris.equations.timeline import Floats

QUANTILES = {"q025": 0.025, "q16": 0.16, "q50": 0.5, "q84": 0.84, "q975": 0.975}
"""The median, and the ends of the central 68% and 95%."""
_BINS = 40
_LARGEST_R_HAT = 1.05
_LARGEST_EVIDENCE_ERROR = 0.5
_LARGEST_MEMORY = 0.7


def describe(samples: Floats) -> dict[str, float]:
    quantiles = np.quantile(samples, list(QUANTILES.values())).tolist()
    sd = float(samples.std(ddof=1)) if np.ptp(samples) else 0.0
    named = dict(zip(QUANTILES, quantiles, strict=True))
    return {"mean": float(samples.mean() if sd else samples[0]), "sd": sd, **named, "r_hat": r_hat(samples)}


def r_hat(samples: Floats) -> float:
    """Vehtari et al.'s (2021) rank-normalised and folded R-hat. Chains are not split, as their draws have no order."""

    def of_ranks(x: Floats) -> float:
        z = ndtri((rankdata(x) - 3 / 8) / (len(x) + 1 / 4)).reshape(CHAINS, -1)
        within, between = z.var(axis=1, ddof=1).mean(), z.mean(axis=1).var(ddof=1)
        return float(np.sqrt(1 - 1 / z.shape[1] + between / max(within, 1e-12)))

    return max(of_ranks(samples), of_ranks(np.abs(samples - np.median(samples)))) if np.ptp(samples) else 1.0


def histogram(samples: Floats, prior: Floats | None) -> dict[str, Any]:
    """Densities over all but the posterior's furthest tails."""
    edges = np.histogram_bin_edges(samples, _BINS, tuple(np.quantile(samples, [0.001, 0.999])))

    def density(x: Floats) -> list[float]:
        return (np.histogram(x, edges)[0] / len(x) / np.diff(edges)).tolist()

    return {"edges": edges.tolist(), "posterior": density(samples), "prior": None if prior is None else density(prior)}


def evidence(by_chain: Floats) -> tuple[float, float]:
    """ln of the chains' mean evidence, and its standard error."""
    return float(logsumexp(by_chain) - np.log(CHAINS)), float(by_chain.std(ddof=1) / np.sqrt(CHAINS))


def doubts(parameters: Mapping[str, Mapping[str, float]], evidence_error: float, memory: float) -> list[str]:
    """The signs that the sampler has not converged."""
    worst = max(parameters, key=lambda name: parameters[name]["r_hat"])
    largest = parameters[worst]["r_hat"]
    signs = {
        f"the chains disagree on {worst} (R-hat {largest:.2f})": largest > _LARGEST_R_HAT,
        f"the log evidence is uncertain by {evidence_error:.2g}": evidence_error > _LARGEST_EVIDENCE_ERROR,
        "the samples hardly moved at the last stage": memory > _LARGEST_MEMORY,
    }
    return [sign for sign, shown in signs.items() if shown]
