"""Means, exact quantiles and probabilities over the members of a run, in bounded memory."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from osiris._errors import InputError
from osiris._progress import through
from osiris._scratch import BLOCK_BYTES, Transposer
from osiris.equations.timeline import Floats

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def quantile_name(share: float) -> str:
    """q05 for 0.05, and q02.5 for 0.025."""
    whole, point, rest = f"{100 * share:.10f}".rstrip("0").rstrip(".").partition(".")
    return f"q{whole:0>2}{point}{rest}"


def threshold_name(side: str, level: float) -> str:
    return f"p_{side}_{level:.12g}"


def check_statistics(quantiles: Sequence[float], below: Sequence[float], above: Sequence[float] = ()) -> None:
    for share in quantiles:
        if not 0 <= share <= 1:
            raise InputError(f"--quantiles are shares from 0 to 1, such as 0.05, not {share:g}.")
    for option, levels in (("--below", below), ("--above", above)):
        if not np.isfinite(levels).all():
            raise InputError(f"{option} takes finite numbers, such as 0.5.")


def summarise(
    blocks: Iterable[Floats],
    shape: tuple[int, ...],
    quantiles: Sequence[float] = QUANTILES,
    below: Sequence[float] = (),
    folder: Path | None = None,
    above: Sequence[float] = (),
) -> dict[str, Floats]:
    """Statistics over the first axis of an array of at most `shape`, which comes in `blocks` along that axis.

    NaN is left out. A large array needs a scratch file, which goes in `folder`.
    """
    names = ["mean", "sd", *map(quantile_name, quantiles)]
    names += [threshold_name("below", level) for level in below] + [threshold_name("above", level) for level in above]
    results = np.full((len(names), int(np.prod(shape[1:]))), np.nan)
    for columns, ordered in sorted_columns(blocks, shape, folder):
        if not np.isnan(ordered[:, -1]).any():
            results[:, columns] = _statistics(ordered, quantiles, below, above)
            continue
        counts = (~np.isnan(ordered)).sum(axis=1)
        for count in np.unique(counts[counts > 0]):
            rows = np.flatnonzero(counts == count)
            results[:, columns.start + rows] = _statistics(ordered[rows, :count], quantiles, below, above)
    return {name: values.reshape(shape[1:]) for name, values in zip(names, results, strict=True)}


def sorted_columns(
    blocks: Iterable[Floats], shape: tuple[int, ...], folder: Path | None = None
) -> Iterator[tuple[slice, Floats]]:
    """Some of each member's flattened values at a time, shaped (value, member) and sorted with any NaN last.

    A member that is all NaN, as a failed one is, is left out. A large array is turned on its side in a scratch
    file, so that it is read once and each of its columns can be sorted whole.
    """
    width = int(np.prod(shape[1:]))
    with closing(Transposer(width, shape[0], folder)) as table:
        count = 0
        for block in blocks:
            rows = block.reshape(len(block), width)
            sound = ~np.isnan(rows).all(axis=1)
            if sound.any():
                table.append(rows if sound.all() else rows[sound])
                count += int(sound.sum())
        step = max(1, BLOCK_BYTES // (8 * shape[0]))
        for first in through(range(0, width if count else 0, step), -(-width // step), "Working out the quantiles"):
            ordered = np.array(table.read(first, first + step).T, order="C")
            ordered.sort(axis=1)
            yield slice(first, first + len(ordered)), ordered


def _statistics(
    ordered: Floats, quantiles: Sequence[float], below: Sequence[float], above: Sequence[float]
) -> list[Floats]:
    """Of each sorted row. Quantiles lie on straight lines between the members, as in NumPy and R."""
    last = ordered.shape[1] - 1
    # Measured from the middle member, equal members give their own value and an sd of exactly 0.
    middle = ordered[:, last // 2]
    departures = ordered - middle[:, np.newaxis]
    statistics = [middle + departures.mean(axis=1), departures.std(axis=1, ddof=min(last, 1))]
    for share in quantiles:
        index = int(share * last)
        low, high = ordered[:, index], ordered[:, min(index + 1, last)]
        statistics.append(low + (share * last - index) * (high - low))
    statistics += [(ordered < level).mean(axis=1) for level in below]
    return statistics + [(ordered > level).mean(axis=1) for level in above]
