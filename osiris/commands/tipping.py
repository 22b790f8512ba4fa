"""`tipping`: where an ecosystem tips, as a stressor or a number changes."""

from typing import Annotated, Any, Unpack

from osiris.analysis.tipping.study import study
from osiris.commands import Former, Option, PathLike, command, experiment_of, shared, table
from osiris.commands._ensemble import ensemble_of, warn_of_step
from osiris.results import TippingResult


class _Options(shared.Model, shared.Synergy, shared.Noise, shared.Integration, shared.Outputs): ...


@command()
def tipping(
    ecosystem: shared.Ecosystem,
    forcing: shared.Forcing = None,
    *,
    vary: Annotated[str, Option("The stressor or the number to vary.", "STRESSOR_OR_PATH")],
    from_: Annotated[float, Option("Its first value.", "A")],
    to: Annotated[float, Option("Its last value.", "B")],
    node: shared.Nodes = (),
    method: Annotated[str | None, Option("continuation or scan. By default, as the model needs.")] = None,
    members: Annotated[
        int | None, Option("Members of the ensemble. By default 1, or 40 for a scan with noise.")
    ] = None,
    steps: Annotated[int | None, Option("Steps of a scan, each way. By default 40.")] = None,
    years_per_level: Annotated[float | None, Option("Years at each level of a scan. By default up to 50.")] = None,
    years: Annotated[float | None, Former("years_per_level")] = None,
    output: Annotated[PathLike | None, table("Write the points.")] = None,
    **options: Unpack[_Options],
) -> TippingResult:
    """Find where an ecosystem tips, as a stressor or a number changes.

    Equilibria are followed by continuation. An ecosystem with noise, seasons, recurring events or fixed steps is
    scanned up and down instead.
    """
    experiment = experiment_of(ecosystem, forcing, options)
    how: dict[str, Any] = {"method": method, "members": members, "steps": steps, "years": years_per_level}
    warn_of_step(experiment)
    with ensemble_of(options, output) as ensemble:
        return TippingResult(
            study(ensemble, experiment, vary, float(from_), float(to), nodes=shared.listed(node), **how)
        )
