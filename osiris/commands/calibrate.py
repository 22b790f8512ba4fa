"""`calibrate`: fit a model's uncertain numbers to observations."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Unpack

import numpy as np

from osiris._errors import InputError
from osiris.analysis.calibration.fit import Fit
from osiris.analysis.calibration.yearly import yearly_sums
from osiris.commands import Former, Option, Output, PathLike, Source, command, experiment_of, shared, table
from osiris.commands._ensemble import ensemble_of, warn_of_inputs, warn_of_step
from osiris.ensemble.simulator import checked_system
from osiris.readers.frames import TableLike, as_table
from osiris.readers.observations import ABSOLUTE, TIME, read_observations
from osiris.results import CalibrateResult
from osiris.schema.overrides import override
from osiris.schema.patches import split
from osiris.store.posterior import write_posterior

_NOT_NETCDF = (".csv", ".tsv", ".txt", ".parquet", ".json", ".html", ".png", ".svg", ".pdf")
_Data = TableLike | Mapping[str, Any]


class _Options(shared.Model, shared.Synergy, shared.Years, shared.Integration, shared.Encoding, shared.Outputs): ...


@command()
def calibrate(
    ecosystem: shared.Ecosystem,
    forcing: shared.Forcing = None,
    *,
    data: Annotated[_Data, Source("Columns node, value, optionally sd and n, and time or the stressors.", "TABLE")],
    sigma: Annotated[
        float | Sequence[float], Option("The uniform prior of the errors' sd. Equal ends fix it.", "LOW HIGH")
    ],
    sigma_by_node: Annotated[bool, Option("Give each node a sigma of its own.")] = False,
    errors: Annotated[str, Option("gaussian or lognormal.")] = "gaussian",
    row_errors: Annotated[bool, Option("Add each row's own error, from a column se, cv or Stdev, to sigma.")] = False,
    free_scale: Annotated[
        str | Sequence[str], Option("This node's data are an index, whose scale is fitted. * and ? match many.", "NODE")
    ] = (),
    scale: Annotated[str | Sequence[str], Former("free_scale")] = (),
    units: shared.Units = "state",
    sheet: Annotated[str | None, Option("The sheet of a workbook that holds the data.", "NAME")] = None,
    best_fit: Annotated[bool, Option("Find only the posterior's peak, and its width there. Far quicker.")] = False,
    hold_out: Annotated[
        float | None, Option("Fit the data before this year, and score the forecast of the rest.", "YEAR")
    ] = None,
    samples: Annotated[int, Option("Samples of the posterior, in four chains.")] = 2000,
    output: Annotated[
        PathLike | None, Output("Write the samples, for ArviZ and for --posterior.", "POSTERIOR.nc")
    ] = None,
    bands: Annotated[PathLike | None, table("Write the 68% and 95% bands.")] = None,
    **options: Unpack[_Options],
) -> CalibrateResult:
    """Fit the uncertain numbers to steady states or time series.

    The files' distributions are the priors. So are the samples of an earlier posterior, if one is given.
    The data may also be Ecosim's time series, or Rpath's Group, Year, Value.
    NODE.yearly_catch is the catch of the year that starts at a row's time.
    """
    if output is not None and Path(output).suffix.lower() in _NOT_NETCDF:
        raise InputError(f"{output}: the posterior is a netCDF file. End its name in .nc; --bands writes a table.")
    experiment = experiment_of(ecosystem, forcing, options)
    outputs, stressors = checked_system(experiment).outputs, list(experiment.ecosystem.stressors)
    yearly = list(yearly_sums(outputs, experiment.ecosystem.patches))
    observed = read_observations(as_table(data, "data"), outputs + yearly, stressors, sheet, experiment, row_errors)
    weighed = {split(name, experiment.ecosystem.patches)[0] for name in observed.node[observed.type == ABSOLUTE]}
    absolute = map(experiment.ecosystem.nodes.get, weighed)
    if units == "state" and any(node is not None and node.biomass is not None for node in absolute):
        units = "absolute"
    if forcing is None and options["years"] is None and not observed.steady:
        # Without a forcing the run has no end of its own. Data that begin after its usual one may be calendar years.
        times = observed.at[TIME]
        last = (times + np.isin(observed.node, yearly)).max()
        if times.min() <= experiment.forcing._end and last > experiment.forcing.start:
            experiment = override(experiment, years=float(last - experiment.forcing.start))

    if experiment.ecosystem.burn_in and (observed.steady or units == "absolute"):
        raise InputError(
            f"{experiment.ecosystem.name}: steady states and absolute units are measured from the balance, and a "
            "burn-in moves each member off it. Add --set burn_in=0."
        )
    fitting: dict[str, Any] = {"sigma": sigma, "sigma_by_node": sigma_by_node, "errors": errors}
    fitting |= {"scale": shared.listed(free_scale), "samples": samples} | ({} if units == "state" else {"units": units})
    fitting |= ({"best_fit": True} if best_fit else {}) | ({} if hold_out is None else {"first_withheld": hold_out})
    if best_fit and output is not None and not experiment.uncertain:
        raise InputError(f"{output}: no number of the model is uncertain, so there are no samples. Leave out -o.")
    warn_of_inputs({"": experiment}, complete=False)
    warn_of_step(experiment)
    with ensemble_of(options, output) as ensemble:
        fit = Fit(ensemble, experiment, observed, **fitting)
        result = CalibrateResult(fit.result())
    if output is not None:
        record = fitting | {"seed": str(options["seed"]), "rtol": options["rtol"]} | experiment.to_dict()
        given = json.dumps(record, default=lambda item: item.tolist())
        write_posterior(output, options["force"], **fit.contents(), record={"input": given})
    return result
