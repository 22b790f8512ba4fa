"""`calibrate`: fit a model's uncertain numbers to observations."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from osiris._errors import InputError
from osiris._files import PathLike, check_output
from osiris.analysis.calibration.fit import Fit
from osiris.commands._results import Destinations
from osiris.ensemble.simulator import checked_system
from osiris.readers.models import EcosystemLike, ForcingLike, load_experiment
from osiris.readers.observations import TIME, DataLike, read_observations
from osiris.schema.overrides import override
from osiris.store.posterior import write_posterior


def calibrate(
    ecosystem: EcosystemLike,
    forcing: ForcingLike = None,
    *,
    data: DataLike,
    sigma: float | Sequence[float],
    sigma_by_node: bool = False,
    errors: str = "gaussian",
    scale: str | Sequence[str] = (),
    sheet: str | None = None,
    samples: int = 2000,
    spread: float = 0,
    synergy: float | None = None,
    rule: str | None = None,
    seed: int = 0,
    set: Mapping[str, Any] | None = None,
    years: float | None = None,
    rtol: float = 1e-6,
    workers: int | None = None,
    output: PathLike | None = None,
    bands: PathLike | None = None,
    plot: PathLike | None = None,
    report: PathLike | None = None,
    force: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Find the posterior of the files' uncertain numbers, given `data`. The options are those of `osiris calibrate`.

    `data` is a table's path, a DataFrame or a dictionary of columns. `sigma` is the two ends of the uniform prior of
    the errors' standard deviation, or its known value. `scale` names the nodes whose data are an index.
    """
    inputs = [ecosystem, forcing, data]
    destinations = Destinations(bands, plot, report, force, inputs)
    if output is not None:
        _check_posterior(output, force, inputs)
    experiment = load_experiment(ecosystem, forcing, spread=spread, synergy=synergy, rule=rule, set=set, years=years)
    observed = read_observations(data, checked_system(experiment).outputs, list(experiment.ecosystem.stressors), sheet)
    if forcing is None and years is None and not observed.steady:
        # Without a forcing the run has no end of its own. Data that begin after its usual one may be calendar years.
        times = observed.at[TIME]
        if times.min() <= experiment.forcing._end and times.max() > experiment.forcing.start:
            experiment = override(experiment, years=float(times.max() - experiment.forcing.start))

    options: dict[str, Any] = {
        "sigma": sigma,
        "sigma_by_node": sigma_by_node,
        "errors": errors,
        "scale": [scale] if isinstance(scale, str) else list(scale or ()),
        "samples": samples,
        "seed": seed,
        "rtol": rtol,
    }
    fit = Fit(experiment, observed, **options, workers=workers, progress=progress)
    result = fit.result() | {"output": None if output is None else str(output)}
    if output is not None:
        given = json.dumps(options | {"seed": str(seed)} | experiment.to_dict(), default=lambda item: item.tolist())
        write_posterior(output, force, **fit.contents(), record={"input": given})
    if destinations.any:
        from osiris.report.analyses.calibration import plot_fit, sections, table

        destinations.write(result, f"Calibration: {result['ecosystem']}", table, plot_fit, sections)
    return result


def _check_posterior(output: PathLike, force: bool, inputs: list[Any]) -> None:
    if Path(output).suffix.lower() in (".csv", ".tsv", ".txt", ".parquet", ".json", ".html", ".png", ".svg", ".pdf"):
        raise InputError(f"{output}: the posterior is a netCDF file. End its name in .nc; --bands writes a table.")
    check_output(output, force, inputs)
