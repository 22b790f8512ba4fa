"""The warnings of one observed record."""

from collections import Counter
from typing import Any

import numpy as np

from osiris import _limits
from osiris._errors import InputError, warn
from osiris.analysis.early_warnings.generalised import ESTIMATED, check_sampling, estimate
from osiris.analysis.early_warnings.indicators import Rolling, trend
from osiris.analysis.early_warnings.spectra import critical_value
from osiris.analysis.early_warnings.surrogates import p_values
from osiris.equations.timeline import Floats
from osiris.readers.series.monitoring import Record
from osiris.schema.structure import Structure

_UNEVEN = 0.15
"""Months differ by less than this share."""


def analyse_record(
    record: Record,
    origin: str,
    structure: Structure | None,
    rolling: Rolling,
    span: tuple[float | None, float | None],
    interpolate: bool,
    test: tuple[int, str, int],
    progress: bool,
) -> dict[str, Any]:
    """The indicators are of the first column. `test` is the number of surrogates, their null model and the seed."""
    record = _within(record, *span, origin)
    record = record.interpolated() if interpolate else record.merged() if structure else record
    column, value = next(iter(record.values.items()))
    known = np.isfinite(value)
    if test[0] and known.sum() > _limits.SURROGATE_LENGTH:
        raise InputError(
            f"{origin}: the record has {known.sum():,} values, and the limit for p-values is "
            f"{_limits.SURROGATE_LENGTH:,}. Pass --surrogates 0, shorten it with --start, or give daily means."
        )
    rolling = rolling.counted(int(known.sum()), origin)
    _warn_if_uneven(record.time[known], origin)

    residuals = rolling.residuals(value[known, np.newaxis])
    indicators = rolling.indicators(residuals)
    taus = {name: float(trend(values)[0]) for name, values in indicators.items()}
    if np.isnan(taus["variance"]):
        warn(f'{origin}: "{column}" does not vary about its trend, or always varies alike, so it gives no warning.')
    series = {name: np.full(len(value), np.nan) for name in ("residual", *indicators)}
    for name, values in {"residual": residuals, **indicators}.items():
        series[name][known] = values[:, 0]
    analysis = {
        "source": origin,
        "column": column,
        "structure": structure and structure.name,
        "window": int(rolling.window),
        "detrend": rolling.detrend,
        "ages": record.ages,
        "transition": span[1],
        "kendall_tau": taus,
        "p_value": p_values(residuals[:, 0], taus, rolling, *test, progress),
        "surrogates": test[0],
        "null": test[1],
        "critical": {},
        "time": 0.0 - record.time if record.ages else record.time,
        "value": value,
        **series,
    }
    if not structure:
        return analysis

    check_sampling(structure, record.time, origin)
    needed = [*structure.populations, *structure._observed]
    estimated = estimate(structure, record.time, {name: record.values[name][:, np.newaxis] for name in needed})
    flaws = estimated.flaw[:, 0]
    if np.mean(flaws != "") > 0.5:
        reason = Counter(flaws[flaws != ""]).most_common(1)[0][0]
        warn(f"{origin}: {np.sum(flaws != '')} of {len(flaws)} estimates are ill-conditioned, most because {reason}.")
    return analysis | {
        "kendall_tau": taus | {ESTIMATED: float(trend(estimated.trusted)[0])},
        "critical": {ESTIMATED: critical_value(structure.time_step)},
        ESTIMATED: estimated.leading[:, 0],
        "ill_conditioned": [flaw or None for flaw in flaws],
        "populations": structure.populations,
        "jacobian": estimated.jacobian[:, 0],
        "eigenvalues": np.stack([estimated.eigenvalues.real, estimated.eigenvalues.imag], axis=-1)[:, 0],
    }


def _within(record: Record, start: float | None, transition: float | None, origin: str) -> Record:
    sign = -1 if record.ages else 1
    first, last = -np.inf if start is None else sign * start, np.inf if transition is None else sign * transition
    kept = record.take((first <= record.time) & (record.time < last))
    for name, values in kept.values.items():
        if len(np.unique(kept.time[np.isfinite(values)])) < 2:
            raise InputError(
                f'{origin}: "{name}" has values at fewer than two times. The record runs from '
                f"{sign * record.time[0]:g} to {sign * record.time[-1]:g}: check it, and any --start and --transition."
            )
    return kept


def _warn_if_uneven(time: Floats, origin: str) -> None:
    steps = np.diff(time)
    usual = np.median(steps[steps > 0])
    if odd := int(np.sum(np.abs(steps - usual) > _UNEVEN * usual)):
        warn(
            f"{origin}: {odd} of {len(steps)} intervals are not the usual {usual:.4g}, and the rolling indicators "
            "take the values as evenly spaced. --interpolate evens them, though that raises their autocorrelation."
        )
