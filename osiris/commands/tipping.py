"""`tipping`: where an ecosystem tips, as a stressor or a number changes."""

from collections.abc import Mapping, Sequence
from typing import Any

from osiris._files import PathLike
from osiris.analysis.tipping.study import study
from osiris.commands._results import Destinations
from osiris.readers.models import EcosystemLike, ForcingLike, load_experiment


def tipping(
    ecosystem: EcosystemLike,
    forcing: ForcingLike = None,
    *,
    vary: str,
    from_: float,
    to: float,
    node: str | Sequence[str] = (),
    method: str | None = None,
    members: int | None = None,
    steps: int | None = None,
    years: float | None = None,
    spread: float = 0,
    synergy: float | None = None,
    rule: str | None = None,
    noise: float | None = None,
    seed: int = 0,
    set: Mapping[str, Any] | None = None,
    workers: int | None = None,
    output: PathLike | None = None,
    plot: PathLike | None = None,
    report: PathLike | None = None,
    force: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Find the tipping points along `vary`, a stressor or a path. The options are those of `osiris tipping`.

    Equilibria are followed by continuation. An ecosystem with noise, seasons, recurring events or fixed steps is
    scanned up and down instead, in `steps` steps with `years` at each level.
    """
    destinations = Destinations(output, plot, report, force, [ecosystem, forcing])
    result = study(
        load_experiment(ecosystem, forcing, spread=spread, synergy=synergy, rule=rule, noise=noise, set=set),
        vary,
        float(from_),
        float(to),
        nodes=[node] if isinstance(node, str) else node or (),
        method=method,
        members=members,
        steps=steps,
        years=years,
        seed=seed,
        workers=workers,
        progress=progress,
    )
    if destinations.any:
        from osiris.report.analyses.tipping import COLUMNS, plot_tipping, sections, table

        destinations.write(result, f"Tipping points: {result['ecosystem']}", table, plot_tipping, sections, COLUMNS)
    return result
