"""Latin hypercubes, made a column at a time so that their size is not bound by memory."""

import builtins
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from osiris._progress import doing
from osiris._scratch import BLOCK_BYTES, Transposer
from osiris.ensemble.pool import in_order
from osiris.ensemble.streams import inside_unit, stream
from osiris.equations.timeline import Floats
from osiris.schema.values import SAMPLES, Distribution, uniform_quantile

_CENTRE = 0.5
"""The share of a single member, which stands for the median."""


@cache
def _lhs() -> Callable[..., Floats]:
    """pydoe's classic design, from the factors, the samples and a generator.

    It comes without the parts of SciPy that only the other criteria need, and that take a second to load; and without
    the wrapper `lhs`, which doubles the cost of a short column.
    """

    def importer(name: str, scope: Any = None, local: Any = None, wanted: Any = (), level: int = 0) -> Any:
        if name == "scipy":
            return SimpleNamespace(**dict.fromkeys(wanted or ()))
        return builtins.__import__(name, scope, local, wanted, level)

    # If pydoe is ever laid out otherwise, it is imported whole.
    with suppress(Exception):
        package: Any = find_spec("pydoe")
        [file] = Path(package.origin).parent.rglob("lhs.py")
        scope: dict[str, Any] = {"__name__": "lhs", "__builtins__": vars(builtins) | {"__import__": importer}}
        exec(compile(file.read_bytes(), file, "exec"), scope)
        if np.array_equal(scope["lhs"](1, 9, seed=0), scope["_lhsclassic"](1, 9, np.random.default_rng(0))):
            return scope["_lhsclassic"]
    return lambda factors, samples, generator: import_module("pydoe").lhs(factors, samples, seed=generator)


def column(seed: int, members: int, path: str) -> Floats:
    """One share in each of `members` equal strata, in random order. A single member takes the median."""
    if members == 1:
        return np.array([_CENTRE])
    return inside_unit(_lhs()(1, members, stream(seed, path))[:, 0])


def stream_keys(uncertain: Mapping[str, Distribution]) -> list[str]:
    """Each number has its own column, except lists of samples, which share one, and those that name one draw."""
    return [
        SAMPLES if law.kind == SAMPLES else f"draw.{law.draw}" if law.draw else path for path, law in uncertain.items()
    ]


class Hypercube:
    @doing("Drawing the members' numbers")
    def __init__(self, seed: int, members: int, paths: Sequence[str], folder: Path | None, workers: int) -> None:
        self._row = {path: index for index, path in enumerate(paths)}
        self._table = Transposer(members, len(paths), folder)
        self._first, self._block = 0, np.empty((len(paths), 0))
        # A column's making takes seven times its size, so very long ones are made one by one.
        threads = max(1, min(workers, 4 * 10**6 // members)) if members > 5000 else 1
        for shares in in_order(partial(column, seed, members), paths, threads, lambda: threads + 1):
            self._table.append(shares[np.newaxis])

    def shares(self, paths: Sequence[str], members: range) -> Floats:
        """Shaped (path, member)."""
        if not self._first <= members.start <= members.stop <= self._first + self._block.shape[1]:
            self._first = members.start
            width = max(len(members), BLOCK_BYTES // (8 * len(self._row) + 8))
            self._block = self._table.read(members.start, members.start + width)
        return self._block[
            [self._row[path] for path in paths], members.start - self._first : members.stop - self._first
        ]

    def close(self) -> None:
        self._table.close()


class Quantiles:
    """Turns shares, shaped (path, member), into the values of those uncertain numbers."""

    def __init__(self, uncertain: Mapping[str, Distribution]) -> None:
        distributions = list(uncertain.values())
        # --spread makes thousands of uniform ones, so they are all done in one operation.
        self._low, self._high = np.reshape([item.ends for item in distributions], (-1, 2)).T[..., np.newaxis]
        self._others = [(row, item) for row, item in enumerate(distributions) if item.kind != "uniform"]

    def __call__(self, shares: Floats) -> Floats:
        values = uniform_quantile(shares, self._low, self._high)
        for row, distribution in self._others:
            values[row] = distribution.quantile(shares[row])
            if distribution.kind == SAMPLES:
                picked = np.take(distribution.arguments, (shares[row] * len(distribution.arguments)).astype(int))
                values[row] = np.where(shares[row] == _CENTRE, values[row], picked)
        return values


def draws(uncertain: Mapping[str, Distribution], members: int, seed: int) -> Floats:
    """A whole hypercube in memory, shaped (path, member): the same values that a run would store."""
    shares = np.reshape([column(seed, members, path) for path in stream_keys(uncertain)], (len(uncertain), members))
    return Quantiles(uncertain)(shares)
