"""Sobol, eFAST and Morris: where each runs the model, and the indices that SALib makes of the results.

A design gives its runs in blocks of equal length, and takes their results as one array (block, run). A factor
is an uncertain number, or a group of them; `owners` holds the factor of each number.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris import _limits
from osiris._errors import InputError, warn
from osiris.ensemble.streams import stream
from osiris.equations.timeline import Floats

Indices = dict[str, Floats]
"""For each statistic, a value for each factor, and last one for the noise if the design measures it."""

_USUAL_RUNS = 2**16


class Block(NamedTuple):
    shares: Floats
    """(path, run): the quantile at which each number is taken."""
    noise: int
    """The member whose noise the first run gets. The other runs get the following members'."""


class Design(ABC):
    blocks: int
    length: int

    def __init__(self, owners: NDArray[np.intp], noisy: bool, runs: int | None, seed: int) -> None:
        self.owners, self.noisy, self.factors = owners, noisy, int(owners.max()) + 1
        self.random = stream(seed, "sensitivity")
        self._lay_out(runs)

    @abstractmethod
    def _lay_out(self, runs: int | None) -> None: ...

    @abstractmethod
    def __iter__(self) -> Iterator[Block]: ...

    @abstractmethod
    def indices(self, results: Floats) -> Indices: ...

    def _share_out(self, runs: int, blocks: int, least: int) -> None:
        if runs < blocks * least:
            raise InputError(
                f"--runs {runs:,} is too few for {self.factors:,} factor(s). Give at least {blocks * least:,}, "
                "or make fewer factors with --group."
            )
        self.blocks, self.length = blocks, runs // blocks

    def _refuse_excess(self, values: int) -> None:
        if values > _limits.MEMBER_VALUES:
            raise InputError(
                f"The design would hold {values:,} values, and the limit is {_limits.MEMBER_VALUES:,}. "
                "Lower --runs, or make fewer factors with --group."
            )

    def _whole(self, results: Floats, unit: str) -> NDArray[np.bool_]:
        """The samples with no failure in any block. One NaN would make all of SALib's Sobol indices 0."""
        whole = np.asarray(np.isfinite(results).all(axis=0))
        if whole.sum() < max(2, self.length / 2):
            raise InputError(
                f"Only {whole.sum():,} of {self.length:,} {unit} are free of failed runs, too few to stand for the "
                "ranges. Narrow the ranges, so that their runs succeed."
            )
        if not whole.all():
            warn(
                f"{(~whole).sum():,} of {self.length:,} {unit} hold a failed run and are left out. The indices "
                "describe only the part of the ranges where runs succeed, and are biased if failures are common."
            )
        return whole


class Sobol(Design):
    """Saltelli's design: a sample A, then A with each factor in turn taken from a second sample B, then B.

    Noise is one more factor. The rows are those of SALib's sampler, which would hold them all at once and
    fill them a number at a time.
    """

    def _lay_out(self, runs: int | None) -> None:
        blocks = self.factors + self.noisy + 2
        self._share_out(runs or max(_USUAL_RUNS, 256 * blocks), blocks, 16)
        # Sobol's sequence is balanced only at powers of 2.
        self.length = 2 ** (self.length.bit_length() - 1)
        self._refuse_excess(2 * self.length * len(self.owners))

    def __iter__(self) -> Iterator[Block]:
        from scipy.stats import qmc

        if 2 * len(self.owners) <= qmc.Sobol.MAXDIM:
            both = qmc.Sobol(2 * len(self.owners), seed=self.random).random(self.length)
        else:
            both = self.random.random((self.length, 2 * len(self.owners)))
        a, b = np.split(both.T, 2)
        yield Block(a, 0)
        for factor in range(self.factors):
            yield Block(np.where((self.owners == factor)[:, np.newaxis], b, a), 0)
        if self.noisy:
            yield Block(a, self.length)
        yield Block(b, self.length)

    def indices(self, results: Floats) -> Indices:
        from SALib.analyze.sobol import analyze

        rows = results[:, self._whole(results, "samples")].T
        problem = {"num_vars": self.blocks - 2, "names": list(range(self.blocks - 2))}
        # SALib takes a seed of 0 for no seed.
        indices = analyze(problem, rows.ravel(), calc_second_order=False, seed=int(self.random.integers(1, 2**32)))
        keys = {"first": "S1", "total": "ST", "first_error": "S1_conf", "total_error": "ST_conf"}
        return {ours: indices[theirs] for ours, theirs in keys.items()}


class Efast(Design):
    """The extended Fourier amplitude sensitivity test: a closed curve for each number, on which it swings fastest.

    Each number has a random phase of its own, as in Saltelli et al. (1999). SALib's sampler gives them all one
    phase, so that two numbers which share a frequency move as one. Variances are divided by that of all the
    curves together, since one curve sees too little of the ranges.

    Every run has its own noise. A last block repeats some runs with other noise, which measures its variance.
    That is spread evenly over the frequencies, and is taken out of the indices.
    """

    def _lay_out(self, runs: int | None) -> None:
        if self.factors < len(self.owners):
            raise InputError("eFAST cannot treat several numbers as one factor. For --group, use sobol or morris.")
        blocks, distinct = self.factors + self.noisy, 64 * (self.factors - 1) + 1
        self._share_out(runs or max(_USUAL_RUNS, 513 * blocks), blocks, 65)
        # More harmonics miss less of a sharp response, but leave fewer frequencies for the other numbers.
        self._harmonics = int(np.clip(np.sqrt(self.length / (16 * self.factors)), 4, 8))
        self._fastest = (self.length - 1) // (2 * self._harmonics)
        self.length = 2 * self._harmonics * self._fastest + 1
        self._repeated = self.random.permutation(self.length) % self.factors
        if self.length < distinct:
            warn(
                f"Below {distinct * blocks:,} runs, eFAST must give some of the {self.factors:,} numbers the same "
                "frequency. Their phases keep them apart, but the indices are rough: compare two seeds."
            )

    def __iter__(self) -> Iterator[Block]:
        angle = 2 * np.pi * np.arange(self.length) / self.length
        slow = np.arange(1, self._fastest // (2 * self._harmonics) + 1)
        repeats = np.empty((self.factors, self.length))
        for factor in range(self.factors):
            others = self.random.permutation(np.resize(self.random.permutation(slow), self.factors - 1))
            frequency = np.insert(others, factor, self._fastest)[:, np.newaxis]
            phase = self.random.uniform(0, 2 * np.pi, frequency.shape)
            shares = 0.5 + np.arcsin(np.sin(frequency * angle + phase)) / np.pi
            repeats[:, self._repeated == factor] = shares[:, self._repeated == factor]
            yield Block(shares, factor * self.length)
        if self.noisy:
            yield Block(repeats, self.factors * self.length)

    def indices(self, results: Floats) -> Indices:
        from SALib.analyze.fast import compute_orders

        if not np.isfinite(results).all():
            raise InputError("eFAST needs every run of its curves. Narrow the ranges, or use --method sobol.")
        results = (results - results.mean()) / results.std()
        curves = results[: self.factors]
        orders = np.zeros((2, self.factors))
        for factor, curve in enumerate(curves):
            if np.ptp(curve):
                shares = compute_orders(curve, self.length, self._harmonics, self._fastest)
                orders[:, factor] = np.array(shares) * curve.var()
        first, total = orders
        if self.noisy:
            noise = np.mean((results[-1] - curves[self._repeated, np.arange(self.length)]) ** 2) / 2
            each = noise / (self.length // 2)
            first = np.append(first - each * self._harmonics, np.nan)
            total = np.append(total - noise + each * (self._fastest // 2), noise)
        return {"first": first, "total": total}


class Morris(Design):
    """Elementary effects, on trajectories that move one factor at a time between four levels.

    A trajectory keeps one history of noise, so that each difference is the factor's doing.
    """

    _TAIL = 0.005
    """The outer levels stop short of the ends of a range, which may be infinite or forbidden."""

    def _lay_out(self, runs: int | None) -> None:
        from SALib.sample.morris import sample

        blocks, paths = self.factors + 1, len(self.owners)
        self._share_out(runs or blocks * int(np.clip(2**22 // (blocks * paths), 10, 100)), blocks, 4)
        self._refuse_excess(max(self.blocks * self.length, paths) * paths)
        self._levels = sample(self._problem(), self.length, seed=self.random).reshape(self.length, blocks, paths)

    def _problem(self) -> dict[str, object]:
        paths = len(self.owners)
        names = [str(path) for path in range(paths)]
        return {"num_vars": paths, "names": names, "bounds": [[0, 1]] * paths, "groups": list(map(str, self.owners))}

    def __iter__(self) -> Iterator[Block]:
        for step in range(self.blocks):
            yield Block(self._TAIL + (1 - 2 * self._TAIL) * self._levels[:, step].T, 0)

    def indices(self, results: Floats) -> Indices:
        from SALib.analyze.morris import analyze

        whole = self._whole(results, "trajectories")
        levels, rows = self._levels[whole].reshape(-1, len(self.owners)), results[:, whole].T / (1 - 2 * self._TAIL)
        effects = analyze(self._problem(), levels, rows.ravel(), seed=self.random)
        order = np.argsort([int(name) for name in effects["names"]])
        keys = {"mu_star": "mu_star", "mu_star_error": "mu_star_conf", "mu": "mu", "sigma": "sigma"}
        indices = {ours: np.asarray(effects[theirs], dtype=float)[order] for ours, theirs in keys.items()}
        # The numbers of a group move in different directions at once, so their effect has no sign.
        indices["mu"][np.bincount(self.owners) > 1] = np.nan
        return indices


DESIGNS: dict[str, type[Design]] = {"sobol": Sobol, "efast": Efast, "morris": Morris}
