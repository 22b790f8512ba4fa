"""`parameters`: the path and value of every model number."""

from typing import Annotated, Unpack

from osiris._errors import suggest, warn
from osiris.commands import Option, command, experiment_of, shared
from osiris.results import ParametersResult
from osiris.schema.overrides import numbers_in_a_patch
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
    experiment = experiment_of(ecosystem, forcing, options)
    numbers = numbers_in_a_patch(experiment, match)
    numbers |= {path: experiment.numbers[path] for path in matching(match, experiment.numbers)}
    rows = {
        path: {"value": float(number), "distribution": number.written() if number.distribution else None}
        for path, number in numbers.items()
        if number.distribution or not uncertain
    }
    if not numbers:
        warn(f'--match: no number has the path "{match}". {suggest(match, experiment.numbers)}')
    return ParametersResult(parameters=rows)
