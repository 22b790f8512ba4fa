"""The few array idioms that the equations share.

An `Array` is a NumPy array, or anything that speaks NumPy's protocols, such as the engine's symbols. So
equations never branch on a value and never assign into an array.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = Any
T = TypeVar("T")
TINY = 1e-300


def vector(items: Iterable[Any]) -> Array:
    items = list(items)
    return np.array(items, dtype=float) if all(isinstance(item, float) for item in items) else np.hstack(items)


def column(objects: Iterable[Any], field: str) -> Array:
    return vector(getattr(item, field) for item in objects)


def indices(items: Iterable[int]) -> NDArray[np.intp]:
    return np.array(list(items), dtype=np.intp)


def absent(x: Array) -> bool:
    """Whether x is known to be zero throughout, so that its term can be left out."""
    return not x.any() if isinstance(x, np.ndarray) else isinstance(x, (int, float)) and not x


def total(owner: NDArray[np.intp], terms: Array, size: int) -> Array:
    """For each of `size` owners, the sum of its terms."""
    return np.bincount(owner, terms, size) if len(owner) else np.zeros(size)


class Groups(Generic[T]):
    """Items sorted into kinds, so that each kind is worked out in one array operation."""

    def __init__(self, items: Sequence[T], kind: Callable[[T], Hashable]) -> None:
        places: dict[Hashable, list[int]] = {}
        for index, item in enumerate(items):
            places.setdefault(kind(item), []).append(index)
        self.positions = [indices(group) for group in places.values()]
        self.members = [[items[index] for index in group] for group in places.values()]
        self._order = np.argsort([index for group in places.values() for index in group])

    def join(self, results: Sequence[Array]) -> Array:
        """One result for each group, as one array in the order of the items."""
        if len(results) < 2:
            return results[0] if results else np.zeros(0)
        return np.concatenate(results)[self._order]
