"""What happens where a run reaches past the data of a series."""

import math

import numpy as np

from osiris import _limits
from osiris._errors import InputError
from osiris.readers.series.dates import Array
from osiris.readers.series.measurements import duration
from osiris.schema.series import Samples, Series

_SLACK = 1e-6


def reaching(samples: Samples, signal: Series, start: float, end: float) -> Samples:
    """The samples for a run from `start` to `end`, or a refusal if they fall short of it."""
    begins, ends = samples.covers or (samples.time[0], samples.time[-1])
    interval = samples._interval
    if signal.extend == "repeat":
        completed = samples.model_copy(update={"covers": (begins, ends), "interval": interval})
        return _repeated(completed, signal, start, end)
    # Months and years differ a little in length, so an interval is not one exact number.
    reach = interval * 1.03 + _SLACK
    if signal.extend is None and (start < begins - reach or end > ends + reach):
        raise InputError(
            f"{signal.file}: the run, from {start:.7g} to {end:.7g}, reaches more than one sampling interval"
            f" ({duration(interval)}) past the data, which cover {begins:.7g} to {ends:.7g}. Change the"
            ' "start" and "end" of the forcing, or give the series "extend": "hold" or "repeat".'
        )
    return samples


def _repeated(samples: Samples, signal: Series, start: float, end: float) -> Samples:
    """Whole years are repeated, so that the seasons stay in their place."""
    assert samples.covers and samples.interval is not None
    (begins, ends), time, value = samples.covers, np.array(samples.time), np.array(samples.value)
    # Stored samples hold the copies made for their own run, which must not be copied again.
    own = (time >= begins) & (time <= ends)
    time, value = time[own], value[own]
    years = math.floor(time[-1] - time[0] + 1.5 * samples.interval) if time.size else 0
    if years < 1:
        raise InputError(f'{signal.file}: "repeat" needs a whole year of data. Use "extend": "hold".')
    before = math.ceil((time[0] - start) / years) if start < time[0] else 0
    after = math.ceil((end - time[-1]) / years) if end > time[-1] else 0
    if (before + after) * len(time) > _limits.STOPS:
        raise InputError(
            f"{signal.file}: repeated over this run, the series has more than {_limits.STOPS:,} values."
            ' Give it an "average", or shorten the run.'
        )
    apart = samples.interval / 4
    head, tail = time < time[0] + years - apart, time > time[-1] - years + apart
    pieces: list[tuple[Array, Array]] = [(time[head] - n * years, value[head]) for n in range(before, 0, -1)]
    pieces += [(time, value), *((time[tail] + n * years, value[tail]) for n in range(1, after + 1))]
    knots, values = (np.concatenate(part).tolist() for part in zip(*pieces, strict=True))
    return samples.model_copy(update={"time": knots, "value": values})
