"""Numbers that stand for "no value", such as -999."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

_NUMBER = r"(?<![\w.,-])-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?(?![\w-]|[.,]\d)"
_TOPIC = re.compile(r"missing|fill.?value|no.?data|bad.?flag|undef|not available|fehlwert|manquant")
_STATED = re.compile(rf"(?:missing.?(?:value|data)?.?(?:code|flag|mark|value)|fill.?value)\s*(?:=|:|is)?\s*({_NUMBER})")
_NINES = re.compile(r"-?9{2,}(\.9*)?|-9(\.9+)?|-0\.99+|-3276[78]")
_HUGE = 1e19


def declared_marks(notes: Iterable[str]) -> set[float]:
    """The marks that a preamble or a footer states, in words or as a number alone on its line."""
    marks = []
    for note in (note[:2000].lower() for note in notes):
        if _TOPIC.search(note) or re.fullmatch(_NUMBER, note):
            marks += [n for n in re.findall(_NUMBER, note) if n.startswith("-") or is_usual_mark(_float(n))]
            marks += _STATED.findall(note)
    return set(map(_float, marks))


def _float(number: str) -> float:
    return float(number.replace(",", "."))


def is_usual_mark(value: float) -> bool:
    return abs(value) >= _HUGE or _NINES.fullmatch(f"{value:.7g}") is not None


def inferred_marks(values: NDArray[np.float64], *, measured: bool) -> tuple[list[float], list[float]]:
    """The values that must be marks, and those that may be.

    A mark has a usual form, and lies well outside the other values. Only among `measured` values is one
    such as 99 or -9 looked for, since a table of parameters can hold any number.
    """
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    # Heat contents in joules are huge too, but not in one or two values alone.
    largest = np.inf if np.sum(np.abs(levels) >= _HUGE) <= 2 < len(levels) else _HUGE
    likely = (counts > 1) | (np.arange(len(levels)) < 4) | (np.arange(len(levels)) >= len(levels) - 4)
    suspects = [i for i in np.flatnonzero(likely) if is_usual_mark(levels[i]) and abs(levels[i]) < largest]
    rest = np.delete(levels, suspects)
    verdicts = {float(levels[i]): _is_mark(float(levels[i]), int(counts[i]), rest) for i in suspects}
    if len(rest) > 10 and rest[0] < 0 and rest[1] / 2 - rest[0] / 2 > 5 * (rest[-1] / 2 - rest[1] / 2):
        verdicts[float(rest[0])] = None
    verdicts = {value: verdict for value, verdict in verdicts.items() if measured or not -99 < value < _HUGE}
    return [v for v in verdicts if verdicts[v]], [v for v in verdicts if verdicts[v] is None]


def _is_mark(value: float, count: int, rest: NDArray[np.float64]) -> bool | None:
    """None where it cannot be told."""
    if not rest.size:
        return value < -99 or value >= 999 or None
    low, high = float(rest[0]), float(rest[-1])
    distance = max(low - value, value - high)
    if distance <= 0:
        return None if count > 1 and value < -99 else False
    far = distance > max(high - low, -low / 2, high / 2)
    if value < -99 or (value == -99 and (far or low >= 0)) or (value <= -9 and low >= 0 and count > 1):
        return True
    if far:
        return abs(value) >= 999 or count > 1 or bool(value % 1) or None
    return None if count > 2 and (value >= 999 or value < 0 <= low) else False
