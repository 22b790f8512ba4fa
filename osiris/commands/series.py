"""`series`: how a file of measurements is read."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from osiris._errors import choose
from osiris._files import PathLike, check_output
from osiris.readers.series import dates
from osiris.readers.series.averaging import summarise
from osiris.readers.series.samples import read_series, warn_of_kelvin

_PERIODS = {dates.YEAR: "year", dates.QUARTER: "quarter", dates.MONTH: "month"}


def series(
    file: PathLike,
    column: str | None = None,
    *,
    where: Mapping[str, str | float] | None = None,
    sheet: str | None = None,
    time: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    missing: Sequence[float] | None = None,
    scale: float = 1.0,
    offset: float = 0.0,
    average: str | None = None,
    baseline: float | None = None,
    plot: PathLike | None = None,
    force: bool = False,
) -> dict[str, Any]:
    """Read a column of a table, or a variable of a netCDF file, as a `series` signal would.

    The result has `time` (decimal years, in order) and `value`, without the missing values, and says
    what was understood. With `average` ("year" or "month") they are the periods' middles and means, and
    `count`, `sd` and `shape` stand beside them. `baseline` is checked for kelvin against Celsius.
    `plot` names a .png, .svg or .pdf file to draw.
    """
    if average is not None:
        choose("average", average, ["year", "month"])
    if plot is not None:
        from osiris.report.style import check_figure

        check_output(plot, force, [file])
        check_figure(plot, force)
    read = read_series(
        file,
        column,
        where=where or {},
        sheet=sheet,
        time=time,
        day_first=day_first,
        decimal=decimal,
        missing=missing,
        scale=scale,
        offset=offset,
    )
    if baseline is not None:
        warn_of_kelvin(read, baseline)
    shown, statistics = summarise(read, average) if average else (read, {})
    shown.warn_of_gaps()
    result = {
        "file": str(file),
        "column": read.column,
        "unit": read.unit,
        "where": read.where,
        "time_from": read.time_from,
        "period": _PERIODS.get(shown.times.period),
        "interval": shown.interval,
        "missing": read.missing,
        "repeated": read.repeated,
        "gaps": [list(gap) for gap in shown.gaps],
        "time": shown.time.tolist(),
        "value": shown.value.tolist(),
    }
    if statistics:
        result["count"] = statistics["count"].astype(int).tolist()
        for name in ("sd", "shape"):
            result[name] = [None if np.isnan(value) else float(value) for value in statistics[name]]
    if plot is not None:
        from osiris.report.analyses.series import axes_with_values, plot_series
        from osiris.report.style import save_figure

        behind = axes_with_values(read.time, read.value, read.gaps) if average else None
        save_figure(plot_series(result, behind), plot, force)
    return result
