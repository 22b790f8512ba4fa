"""The posterior of a model's uncertain numbers, given observations."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from osiris._errors import InputError
from osiris._progress import progress_bar
from osiris.analysis.calibration.likelihood import Errors, Likelihood
from osiris.analysis.calibration.predictions import Course, Rest
from osiris.analysis.calibration.sampler import CHAINS, NoLikelihood, sample
from osiris.ensemble.hypercube import Quantiles, stream_keys
from osiris.ensemble.streams import inside_unit, stream
from osiris.equations.timeline import Floats
from osiris.readers.observations import Observations
from osiris.schema.experiment import Experiment

_BLOCK = 4096
_MOST_PRIOR_ROUNDS = 1000
_TAIL = 4
"""In standard normal coordinates: 3 in 100,000 of a prior lie further out on each side."""


@dataclass(frozen=True)
class Posterior:
    """Samples lie chain after chain."""

    values: dict[str, Floats]
    prior: dict[str, Floats]
    """As many draws from the prior, of those that the schema allows."""
    in_tails: list[str]
    """The numbers whose median lies where the prior has almost no weight."""
    errors: Errors
    predicted: Floats
    """(sample, row), before any scale."""
    log_evidence: Floats
    """Each chain's estimate."""
    stages: list[dict[str, float]]
    counts: dict[str, int]


class _Prior:
    """The files' distributions, as functions of standard normal coordinates, less what the schema forbids."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self.paths = experiment, list(experiment.uncertain)
        self._quantiles, keys = Quantiles(experiment.uncertain), stream_keys(experiment.uncertain)
        coordinates = {key: index for index, key in enumerate(dict.fromkeys(keys))}
        self.size, self.coordinate = len(coordinates), [coordinates[key] for key in keys]
        """Of each path. Lists of samples share one, and so stay joint."""

    def values(self, z: Floats) -> Floats:
        """From (point, path) to (path, point)."""
        return self._quantiles(inside_unit(ndtr(z.T[self.coordinate])))

    def allows(self, values: Floats) -> NDArray[np.bool_]:
        return np.broadcast_to(self._experiment.allows(dict(zip(self.paths, values, strict=True))), values.shape[1])

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """By rejection, so that the evidence is that of a prior which still sums to 1."""
        kept = np.empty((0, self.size))
        for _ in range(_MOST_PRIOR_ROUNDS):
            z = random.standard_normal((count, self.size))
            kept = np.vstack([kept, z[self.allows(self.values(z))]])
            if len(kept) >= count:
                return kept[:count]
        raise InputError(
            f"{self._experiment.ecosystem.name}: hardly any draw from the priors keeps in order the numbers that must"
            " be, such as compensation and saturation, or initial and capacity. Move those priors apart."
        )


def find_posterior(
    model: Course | Rest, data: Observations, likelihood: Likelihood, samples: int, seed: int, progress: bool
) -> Posterior:
    prior, random = _Prior(model.experiment), stream(seed, "calibration")
    predict = model.predictor(data.node.tolist(), data.at)
    counts = {"evaluations": 0, "forbidden": 0, "failed": 0, "impossible": 0}

    def log_likelihood(z: Floats) -> Floats:
        values, result = prior.values(z), np.full(len(z), -np.inf)
        allowed = np.flatnonzero(prior.allows(values))
        counts["forbidden"] += len(z) - len(allowed)
        for first in range(0, len(allowed), _BLOCK):
            block = allowed[first : first + _BLOCK]
            predicted = predict(values[:, block])
            result[block] = likelihood(predicted)
            failed = np.isnan(predicted).any(axis=1)
            counts["evaluations"] += len(block)
            counts["failed"] += int(failed.sum())
            counts["impossible"] += int(np.sum(np.isinf(result[block]) & ~failed))
            bar.update(len(block))
        return result

    start = prior.draw(samples, random)
    with progress_bar(None, "draws", progress) as bar:
        try:
            population = sample(
                log_likelihood,
                start.reshape(CHAINS, -1, prior.size),
                random,
                lambda temperature: bar.set_postfix_str(f"temperature {temperature:.3g} of 1", refresh=False),
            )
        except NoLikelihood as error:
            raise InputError(
                f"{error} Of {samples:,}, {counts['failed']:,} {model.failure}, and {counts['impossible']:,} predict"
                " what cannot be observed, such as 0 under lognormal errors. Check the model with `osiris run`, change"
                " the priors or the initial state, or raise --samples."
            ) from None
    z = population.z.reshape(samples, -1)
    values = prior.values(z)
    predicted, middles = predict(values), np.median(z, axis=0)[prior.coordinate]
    return Posterior(
        dict(zip(prior.paths, values, strict=True)),
        dict(zip(prior.paths, prior.values(start), strict=True)),
        [path for path, middle in zip(prior.paths, middles, strict=True) if abs(middle) > _TAIL],
        likelihood.draw(predicted, random),
        predicted,
        population.log_evidence,
        population.stages,
        counts,
    )
