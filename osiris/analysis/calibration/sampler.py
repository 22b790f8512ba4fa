"""Sequential Monte Carlo: temper from the prior to the posterior, resampling and moving at each stage.

Several populations, the chains, advance together so that one call evaluates them all. Each is weighted and resampled
on its own, so their disagreement measures the error of the result.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from osiris._errors import InputError
from osiris.analysis.calibration.moves import KINDS, Moves, shares
from osiris.equations.timeline import Floats

CHAINS = 4
_KEPT = 0.5
"""The effective share of the particles that each rise in temperature keeps."""
_MOST_STAGES = 200
_MEMORY, _LAST_MEMORY = 0.4, 0.15
"""Moving stops once no trait is correlated more than this with where it began; less at the last stage."""
_MOST_SWEEPS, _LAST_MOST_SWEEPS = 30, 60
_FEWEST_SWEEPS = 3
_DISCOVERY, _SWEEPS_AFTER = 0.3, 2
"""A sweep that beats the best log likelihood by so much may have found a new peak. So many more follow, to fill it."""


class NoLikelihood(InputError):
    """A whole chain began where the likelihood is zero."""


@dataclass
class Population:
    z: Floats
    """(chain, draw, dimension), where the prior is a standard normal."""
    log_likelihood: Floats
    log_evidence: Floats = field(default_factory=lambda: np.zeros(CHAINS))
    """Each chain's estimate."""
    stages: list[dict[str, float]] = field(default_factory=list)


def sample(
    log_likelihood: Callable[[Floats], Floats],
    start: Floats,
    random: np.random.Generator,
    report: Callable[[float], None] = lambda temperature: None,
) -> Population:
    """`start` holds draws from the prior, shaped (CHAINS, draw, dimension).

    `log_likelihood` takes points (point, dimension), and gives −inf where the prior or the likelihood is zero.
    """

    def evaluate(z: Floats) -> Floats:
        return log_likelihood(z.reshape(-1, z.shape[2])).reshape(z.shape[:2])

    population = Population(start, evaluate(start))
    if not np.isfinite(population.log_likelihood).any(axis=1).all():
        raise NoLikelihood("Too few draws from the priors could have given the data.")
    temperature, gains = 0.0, np.zeros(KINDS)
    while temperature < 1:
        if len(population.stages) == _MOST_STAGES:
            raise InputError(
                f"The posterior was not reached in {_MOST_STAGES} stages: the data lie very far from what the priors"
                " give. Check their units, and raise the upper end of --sigma."
            )
        rise = _next_rise(population.log_likelihood, 1 - temperature)
        temperature = 1.0 if rise == 1 - temperature else temperature + rise
        report(temperature)
        _resample(population, rise * population.log_likelihood, random)
        population.stages.append(_move(population, evaluate, temperature, gains, random))
    return population


def _next_rise(log_likelihood: Floats, most: float) -> float:
    """By bisection of its logarithm, since the first rise may be of any order."""
    centred = log_likelihood - log_likelihood.max(axis=1, keepdims=True)
    wanted = _KEPT * np.isfinite(centred).sum()

    def keeps_enough(rise: float) -> bool:
        weights = np.exp(rise * centred)
        return bool(np.sum(weights.sum(axis=1) ** 2 / np.sum(weights**2, axis=1)) >= wanted)

    if keeps_enough(most):
        return most
    low, high = -690.0, np.log(most)
    for _ in range(18):
        middle = (low + high) / 2
        low, high = (middle, high) if keeps_enough(np.exp(middle)) else (low, middle)
    return float(np.exp(low))


def _resample(population: Population, log_weights: Floats, random: np.random.Generator) -> None:
    """Systematic resampling. The mean weight is this stage's factor of the evidence."""
    draws, totals = log_weights.shape[1], logsumexp(log_weights, axis=1)
    population.log_evidence += totals - np.log(draws)
    chosen = []
    for weights in np.exp(log_weights - log_weights.max(axis=1, keepdims=True)):
        edges = np.cumsum(weights)
        marks = (np.arange(draws) + random.random()) / draws * edges[-1]
        # Shuffled, so that copies are not neighbours and any run of draws is a fair sample.
        chosen.append(random.permutation(np.searchsorted(edges, marks)))
    at = np.arange(CHAINS)[:, np.newaxis], np.array(chosen)
    population.z, population.log_likelihood = population.z[at], population.log_likelihood[at]


def _move(
    population: Population,
    evaluate: Callable[[Floats], Floats],
    temperature: float,
    gains: Floats,
    random: np.random.Generator,
) -> dict[str, float]:
    """Metropolis–Hastings sweeps until the particles have forgotten where resampling left them."""
    z, likelihood = population.z, population.log_likelihood
    dimensions, began = z.shape[2], _traits(population)
    wanted, most = (_LAST_MEMORY, _LAST_MOST_SWEEPS) if temperature == 1 else (_MEMORY, _MOST_SWEEPS)
    moved, memory = np.zeros(likelihood.shape, dtype=bool), 1.0
    rates: list[float] = []
    best, fewest = likelihood.max(), _FEWEST_SWEEPS
    while (memory > wanted or len(rates) < fewest) and len(rates) < most:
        movers = [Moves(_guides(population, chain), random) for chain in range(CHAINS)]
        kinds = random.choice(KINDS, likelihood.shape, p=shares(gains, dimensions))
        proposals = [mover.propose(z[chain], kinds[chain], random) for chain, mover in enumerate(movers)]
        new, correction = (np.array(part) for part in zip(*proposals, strict=True))
        new_likelihood = evaluate(new)
        ratio = temperature * (new_likelihood - likelihood) + np.sum(z**2 - new**2, axis=2) / 2 + correction
        accepted = -random.exponential(size=ratio.shape) < ratio

        lengths = np.array([mover.distance(new[chain] - z[chain]) for chain, mover in enumerate(movers)])
        gains += (_mean_by_kind(accepted * np.sqrt(lengths / dimensions), kinds) - gains) / 2
        z[accepted], likelihood[accepted] = new[accepted], new_likelihood[accepted]
        moved |= accepted
        rates.append(accepted.mean())
        if likelihood.max() > best + _DISCOVERY:
            best, fewest = likelihood.max(), len(rates) + _SWEEPS_AFTER
        memory = max(_largest_correlation(began, _traits(population)), float(1 - moved.mean()))
    return {"temperature": temperature, "sweeps": len(rates), "acceptance": float(np.mean(rates)), "memory": memory}


def _guides(population: Population, chain: int) -> Floats:
    """The other chains' particles, the likeliest first."""
    z, likelihood = (np.concatenate(np.delete(x, chain, axis=0)) for x in (population.z, population.log_likelihood))
    return z[np.argsort(-likelihood, kind="stable")]


def _traits(population: Population) -> Floats:
    """What a particle must forget. Its likelihood shows when it is stuck in a peak too narrow for its place to show."""
    # Measured from its largest, so that a flat likelihood is exactly 0 and is correlated with nothing.
    return np.dstack([population.z, population.log_likelihood - population.log_likelihood.max()])


def _mean_by_kind(values: Floats, kinds: NDArray[np.intp]) -> Floats:
    flat = kinds.ravel()
    return np.bincount(flat, values.ravel(), KINDS) / np.maximum(np.bincount(flat, minlength=KINDS), 1)


def _largest_correlation(before: Floats, after: Floats) -> float:
    """Less what chance alone would give the largest of so many."""
    a, b = (z.reshape(-1, z.shape[2]) - z.mean(axis=(0, 1)) for z in (before, after))
    correlation = np.sum(a * b, axis=0) / np.sqrt(np.sum(a * a, axis=0) * np.sum(b * b, axis=0) + 1e-300)
    return float(correlation.max() - np.sqrt(2 * np.log(a.shape[1]) / len(a)))
