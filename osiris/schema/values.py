"""Model numbers, each of which may be uncertain."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic_core import core_schema

from osiris._errors import suggest

DISTRIBUTIONS = {
    "uniform": ("low", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sigma"),
    "triangular": ("low", "mode", "high"),
    "loguniform": ("origin", "low", "high"),
}
SAMPLES = "samples"
"""Equally likely values. Each member takes the same place in every such list, so a posterior stays joint."""
DISCRETE = "discrete"
"""The whole numbers from 1, each as likely as its weight."""


@dataclass(frozen=True)
class Distribution:
    """`SAMPLES`, `DISCRETE`, or one of `DISTRIBUTIONS` truncated to [low, high]."""

    kind: str
    arguments: tuple[float, ...]
    low: float = -math.inf
    high: float = math.inf
    draw: str | None = None
    """Numbers that name the same draw rise and fall together: a member takes the same quantile of each."""

    @property
    def ends(self) -> tuple[float, float]:
        """Of a uniform distribution, once truncated."""
        return max(self.arguments[0], self.low), min(self.arguments[-1], self.high)

    def quantile(self, u: ArrayLike) -> NDArray[np.float64]:
        """The value below which the share u of draws lie."""
        u = np.asarray(u, dtype=float)
        first, last = self.arguments[0], self.arguments[-1]
        if self.kind == "uniform":
            x = uniform_quantile(u, *self.ends)
        elif self.kind == SAMPLES:
            x = np.quantile(self.arguments, u)
        elif self.kind == DISCRETE:
            likely = np.flatnonzero(self.arguments)
            edges = np.cumsum(np.take(self.arguments, likely))[:-1] / sum(self.arguments)
            x = np.asarray(likely[np.searchsorted(edges, u, side="right")] + 1, dtype=float)
        elif self.kind == "triangular":
            x = self._triangular_quantile(u)
        elif self.kind == "loguniform":
            least, most = max(self.arguments[1], self.low) - first, min(last, self.high) - first
            x = first + least * (most / least) ** u
        elif self.kind == "normal":
            x = first + last * _normal_quantile(u, (self.low - first) / last, (self.high - first) / last)
        else:
            with np.errstate(divide="ignore", over="ignore"):
                ends = (np.log(np.maximum([self.low, self.high], 0)) - math.log(first)) / last
                x = first * np.exp(last * _normal_quantile(u, *ends))
        return np.clip(x, self.low, self.high)

    def _triangular_quantile(self, u: NDArray[np.float64]) -> NDArray[np.float64]:
        a, mode, b = self.arguments
        left, right = (b - a) * (mode - a), (b - a) * (b - mode)

        def share_below(x: float) -> float:
            if not a < x < b:
                return float(x >= b)
            return (x - a) * (x - a) / left if x < mode else 1 - (b - x) * (b - x) / right

        p = share_below(self.low) + u * (share_below(self.high) - share_below(self.low))
        return np.where(p < (mode - a) / (b - a), a + np.sqrt(p * left), b - np.sqrt((1 - p) * right))


def uniform_quantile(u: Any, low: Any, high: Any) -> NDArray[np.float64]:
    return low + u * (high - low)


def _normal_quantile(u: NDArray[np.float64], low: float, high: float) -> NDArray[np.float64]:
    from osiris._special import ndtr, ndtri

    # The lower tail keeps its precision where the upper one rounds to 1.
    if low > 0:
        return -_normal_quantile(1 - u, -high, -low)
    return ndtri(ndtr(low) + u * (ndtr(high) - ndtr(low)))


class Value(float):
    """A model number. An uncertain one is its median, and carries its distribution."""

    distribution: Distribution | None = None

    def written(self) -> Any:
        if not (spread := self.distribution):
            return float(self)
        return {spread.kind: list(spread.arguments)} | ({"draw": spread.draw} if spread.draw else {})


def _finite(raw: Any) -> float:
    if isinstance(raw, bool) or not isinstance(raw, int | float | np.integer | np.floating):
        remedy = " Leave out the quotation marks." if isinstance(raw, str) else ""
        raise ValueError(f"this must be a number, not {raw!r:.40}.{remedy}")
    if not -1e150 <= raw <= 1e150:
        raise ValueError(f"this must be a finite number of ordinary size, not {raw!s:.40}.")
    return float(raw)


@dataclass(frozen=True)
class Range:
    """The valid range of a field. As an annotation, it makes the field a `Value`."""

    low: float = -math.inf
    high: float = math.inf
    exclusive: bool = False

    def __contains__(self, x: float) -> bool:
        return self.low < x < self.high if self.exclusive else self.low <= x <= self.high

    def __str__(self) -> str:
        if self.high == math.inf:
            return f"above {self.low:g}" if self.exclusive else f"{self.low:g} or more"
        return f"{'strictly ' if self.exclusive else ''}between {self.low:g} and {self.high:g}"

    def read(self, raw: Any) -> Value:
        if isinstance(raw, Value):
            raw = raw.written()
        if isinstance(raw, dict):
            return self._read_uncertain({k: v for k, v in raw.items() if k not in ("description", "source")})
        if _finite(raw) not in self:
            raise ValueError(f"this must be {self}, not {raw:g}.")
        return Value(raw)

    def _read_uncertain(self, raw: dict[str, Any]) -> Value:
        draw = raw.pop("draw", None)
        if draw is not None and (not isinstance(draw, str) or not draw or SAMPLES in raw):
            raise ValueError('"draw" is a name that several distributions share. Samples cannot have one.')
        if len(raw) != 1:
            raise ValueError('give a number, or one distribution such as {"uniform": [low, high]}.')
        [(kind, written)] = raw.items()
        if kind == SAMPLES:
            return self._read_samples(written)
        if kind == DISCRETE:
            return self._read_discrete(written, draw)
        if kind not in DISTRIBUTIONS:
            raise ValueError(f'there is no distribution "{kind}". {suggest(str(kind), DISTRIBUTIONS)}')
        form = f"[{', '.join(DISTRIBUTIONS[kind])}]"
        if not isinstance(written, list | tuple) or len(written) != len(DISTRIBUTIONS[kind]):
            raise ValueError(f"a {kind} distribution is written {form}.")
        arguments = tuple(map(_finite, written))
        first, last = arguments[0], arguments[-1]
        bounded = kind in ("uniform", "triangular", "loguniform")
        if bounded and list(arguments) != sorted(arguments):
            raise ValueError(f"the numbers of a {kind} distribution must rise: {form}.")
        if not bounded and last < 0:
            raise ValueError(f"the width of a {kind} distribution cannot be negative: {form}.")
        if kind == "lognormal" and first <= 0:
            raise ValueError("the median of a lognormal distribution must be above 0.")
        if kind == "loguniform" and (first := arguments[1]) == arguments[0]:
            raise ValueError(f"the logarithm is of the distance from the origin, so low must lie above that: {form}.")
        if last == (first if bounded else 0):
            return self.read(first)
        distribution = Distribution(kind, arguments, self.low, self.high, draw)
        if kind == "uniform":
            # --spread makes thousands, for which NumPy is slow.
            value = Value(uniform_quantile(0.5, *distribution.ends))
        else:
            with np.errstate(all="ignore"):
                value = Value(distribution.quantile(0.5))
        outside = bounded and (last <= self.low or first >= self.high)
        if outside or not self.low < value < self.high:
            raise ValueError(f"this must be {self}, and the distribution lies outside that. Move it.")
        value.distribution = distribution
        return value

    def _read_discrete(self, written: Any, draw: str | None) -> Value:
        weights = tuple(map(_finite, written)) if isinstance(written, list | tuple) else ()
        if not any(weights) or min(weights) < 0:
            raise ValueError("a discrete distribution is written as the weights of 1, 2, 3 and so on, such as [1, 1].")
        for number in np.flatnonzero(weights) + 1:
            self.read(number)
        distribution = Distribution(DISCRETE, weights, self.low, self.high, draw)
        value = Value(distribution.quantile(0.5))
        value.distribution = distribution
        return value

    def _read_samples(self, written: Any) -> Value:
        if not isinstance(written, list | tuple) or not written:
            raise ValueError("samples are written as a list of numbers.")
        samples = tuple(float(self.read(_finite(sample))) for sample in written)
        value = Value(np.median(samples))
        value.distribution = Distribution(SAMPLES, samples, self.low, self.high)
        return value

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(
            self.read, serialization=core_schema.plain_serializer_function_ser_schema(written)
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        keys = ("exclusiveMinimum", "exclusiveMaximum") if self.exclusive else ("minimum", "maximum")
        ends = {key: end for key, end in zip(keys, (self.low, self.high), strict=True) if math.isfinite(end)}
        return {"anyOf": [{"type": "number", **ends}, {"$anchorRef": "uncertain"}]}


def is_uncertain(item: Any) -> bool:
    return isinstance(item, Value) and item.distribution is not None


def written(item: Any) -> Any:
    """A number as a file holds it."""
    return item.written() if isinstance(item, Value) else item


Number = Annotated[float, Range()]
NonNegative = Annotated[float, Range(0)]
Positive = Annotated[float, Range(0, exclusive=True)]
Share = Annotated[float, Range(0, 1)]
