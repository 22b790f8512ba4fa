"""`sensitivity`: which uncertain numbers matter to a result."""

from collections.abc import Mapping, Sequence
from typing import Any

from osiris._files import PathLike
from osiris.analysis.sensitivity.measures import Measure
from osiris.analysis.sensitivity.ranking import Groups, analyse
from osiris.commands._results import Destinations
from osiris.readers.models import EcosystemLike, ForcingLike, load_experiment


def sensitivity(
    ecosystem: EcosystemLike,
    forcing: ForcingLike = None,
    *,
    node: str | Sequence[str] = (),
    method: str = "sobol",
    runs: int | None = None,
    group: Groups | None = None,
    window: Sequence[float] | None = None,
    below: float | None = None,
    above: float | None = None,
    component: bool = False,
    spread: float = 0,
    synergy: float | None = None,
    rule: str | None = None,
    noise: float | None = None,
    seed: int = 0,
    set: Mapping[str, Any] | None = None,
    years: float | None = None,
    every: float | None = None,
    rtol: float = 1e-6,
    workers: int | None = None,
    output: PathLike | None = None,
    plot: PathLike | None = None,
    report: PathLike | None = None,
    force: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Rank the uncertain numbers by their effect on a result. The options are those of `osiris sensitivity`.

    The result is the final state of `node`, its mean over a `window`, or the years until it is `below` or `above`
    a level. With `component` it is the first principal component of several nodes, by default of all. `group`
    maps a name to the patterns of the paths that count as one factor.
    """
    destinations = Destinations(output, plot, report, force, [ecosystem, forcing])
    changes = {"spread": spread, "synergy": synergy, "rule": rule, "noise": noise, "set": set, "years": years}
    result = analyse(
        load_experiment(ecosystem, forcing, **changes),
        [node] if isinstance(node, str) else node or (),
        Measure(None if window is None else tuple(window), below, above),
        component=component,
        method=method,
        groups=group or {},
        runs=runs,
        seed=seed,
        every=every,
        rtol=rtol,
        workers=workers,
        progress=progress,
    )
    if destinations.any:
        from osiris.report.analyses.sensitivity import plot_sensitivity, sections, table

        destinations.write(result, f"Sensitivity: {result['ecosystem']}", table, plot_sensitivity, sections)
    return result
