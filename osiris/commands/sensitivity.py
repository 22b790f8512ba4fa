"""`sensitivity`: which uncertain numbers matter to a result."""

from collections.abc import Sequence
from typing import Annotated, Any, Unpack

from osiris.analysis.sensitivity.measures import Measure
from osiris.analysis.sensitivity.ranking import Groups, analyse
from osiris.commands import Option, PathLike, command, experiment_of, shared, spelling, table
from osiris.commands._ensemble import ensemble_of
from osiris.results import SensitivityResult
from osiris.schema.consistency import outputs


class _Options(shared.Scenario, shared.Integration, shared.Outputs): ...


@command()
def sensitivity(
    ecosystem: shared.Ecosystem,
    forcing: shared.Forcing = None,
    *,
    node: Annotated[str | Sequence[str], Option("The node to study, or several for a component.", "NAME")] = (),
    method: Annotated[str, Option("sobol, efast or morris.")] = "sobol",
    runs: Annotated[int | None, Option("The most runs to make. By default, set by the number of factors.")] = None,
    group: Annotated[
        Groups | None, Option("Count these paths as one factor.", "NAME=PATTERN", parse=spelling.lists_by_name)
    ] = None,
    window: Annotated[Sequence[float] | None, Option("Study the mean over these years.", "FROM TO")] = None,
    below: Annotated[float | None, Option("Study the years until the node's state is below this.")] = None,
    above: Annotated[float | None, Option("Study the years until the node's state is above this.")] = None,
    component: Annotated[bool, Option("Study the nodes' first principal component; by default, of all.")] = False,
    every: Annotated[float | None, Option("Years between looks at a window or a threshold.")] = None,
    output: Annotated[PathLike | None, table("Write the indices.")] = None,
    **options: Unpack[_Options],
) -> SensitivityResult:
    """Rank the uncertain numbers by their effect on a result.

    Unless another is chosen, that result is the node's final state.
    """
    experiment = experiment_of(ecosystem, forcing, options)
    measure = Measure(None if window is None else tuple(window), below, above)
    nodes = shared.chosen(node, [item.name for item in outputs(experiment.ecosystem)]) if shared.listed(node) else []
    design: dict[str, Any] = {"method": method, "groups": group or {}, "runs": runs, "every": every}
    with ensemble_of(options, output, experiment) as ensemble:
        return SensitivityResult(analyse(ensemble, experiment, nodes, measure, component=component, **design))
