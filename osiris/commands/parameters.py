"""`parameters`: the path and value of every model number."""

from typing import Annotated, Unpack

from osiris._errors import suggest, warn
from osiris.commands import Option, command, experiment_of, shared
from osiris.results import ParametersResult
from osiris.schema.paths import matching


class _Options(shared.Model, shared.Synergy, shared.Noise): ...


@command()
def parameters(
    ecosystem: shared.Ecosystem,
    forcing: shared.Forcing = None,
    *,
    match: Annotated[str, Option("Only these paths; * and ? match many.", "PATTERN")] = "*",
    uncertain: Annotated[bool, Option("Only the uncertain numbers.")] = False,
    **options: Unpack[_Options],
) -> ParametersResult:
    """List the path and value of every model number."""
    experiment, rows = experiment_of(ecosystem, forcing, options), {}
    for path in matching(match, experiment.uncertain if uncertain else experiment.numbers):
        number = experiment.numbers[path]
        rows[path] = {"value": float(number), "distribution": number.written() if number.distribution else None}
    if not matching(match, experiment.numbers):
        warn(f'--match: no number has the path "{match}". {suggest(match, experiment.numbers)}')
    return ParametersResult(parameters=rows)
