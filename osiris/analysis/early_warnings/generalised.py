"""Lade and Gross's warning: the Jacobian of a generalised model, estimated from observed series.

The populations X change by S·f, where f are the flows and S holds what each adds to each population. So the
Jacobian is S·∂f/∂X, to which a map adds the identity.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osiris._errors import InputError
from osiris.analysis.early_warnings.local_fits import Fit, trailing_fit
from osiris.analysis.early_warnings.spectra import Complexes, size, spectrum
from osiris.equations.timeline import Floats
from osiris.schema.structure import Structure

ESTIMATED = "estimated_eigenvalue"
_ERRORS = 5
"""A divisor must lie this many standard errors from 0. It is tried at every time, so noise often passes 2 or 3."""
_RESOLUTION = 1e-5
"""A change in one memory of less than this share is taken for rounding, or for an integrator's error."""


class Estimate(NamedTuple):
    jacobian: Floats
    """(time, series, population, population)"""
    eigenvalues: Complexes
    """(time, series, population), the leading one first."""
    leading: Floats
    """(time, series): the real part for a flow, and the modulus for a map."""
    flaw: NDArray[np.object_]
    """(time, series): why the estimate is ill-conditioned, or "" where it is not."""

    @property
    def trusted(self) -> Floats:
        return np.where(self.flaw == "", self.leading, np.nan)


def check_sampling(structure: Structure, time: Floats, origin: str) -> None:
    interval, step = float(np.median(np.diff(time))), structure.time_step
    if step and interval < 0.75 * step:
        raise InputError(
            f'{origin}: the values are {interval:.4g} apart, and "{structure.name}" is a map with a "time_step" of '
            f"{step:g}. Give one row, or save one state, for each step."
        )
    if structure.memory < interval / 2:
        raise InputError(
            f'{origin}: the values are {interval:.4g} apart, so a "memory" of {structure.memory:g} forgets each before '
            "the next arrives. Give --memory in the units of the times, several intervals long."
        )


def estimate(structure: Structure, time: Floats, observed: Mapping[str, Floats]) -> Estimate:
    """`observed` has every population and observed flow, shaped (time, series)."""
    step = structure.time_step
    fits = {name: trailing_fit(time, observed[name], structure.memory) for name in structure.populations}
    measured = {name: trailing_fit(time, observed[name], structure.memory) for name in structure._observed}
    if step is None:
        net = np.array([[fit.slope, fit.curvature] for fit in fits.values()])
    else:
        # The newest whole step began one step ago, and its flows stand in the row of that time.
        net = np.array([[fit.level - fit.moved(-step).level, step * fit.curvature] for fit in fits.values()])
        fits = {name: fit.moved(-step) for name, fit in fits.items()}
        rows = np.maximum(np.searchsorted(time, time - 0.75 * step, side="right") - 1, 0)
        late = (time - step - time[rows])[:, np.newaxis]
        measured = {name: fit.take(rows).moved(late) for name, fit in measured.items()}

    with np.errstate(all="ignore"):
        slopes = _slopes(structure, fits, _flows(structure, fits, measured, net))
        jacobian = np.einsum("pf,fqts->tspq", structure._changes, slopes)
    if step is not None:
        jacobian += np.eye(len(fits))
    eigenvalues = spectrum(jacobian, step)
    leading = size(eigenvalues[..., 0], step)
    return Estimate(jacobian, eigenvalues, leading, _flaws(structure, time, observed, fits, leading))


def _flows(structure: Structure, fits: dict[str, Fit], measured: dict[str, Fit], net: Floats) -> Floats:
    """Each flow and its change in time, shaped (flow, 2, time, series). `net` is the same of S·f."""
    flows = np.zeros((len(structure.flows), *net.shape[1:]))
    for row, (name, flow) in enumerate(structure.flows.items()):
        if flow.observed:
            flows[row] = measured[name].level, measured[name].slope
        elif flow.coefficient is not None:
            powers = [(fits[population], power or 0.0) for population, power in flow.depends_on.items()]
            flows[row, 0] = flow.coefficient * np.prod([fit.level**power for fit, power in powers], axis=0)
            flows[row, 1] = flows[row, 0] * sum(power * fit.slope / fit.level for fit, power in powers)
    inferred, changes = [flow._inferred for flow in structure.flows.values()], structure._changes
    if any(inferred):
        flows[inferred] = np.tensordot(np.linalg.pinv(changes[:, inferred]), net - np.tensordot(changes, flows, 1), 1)
    return flows


def _slopes(structure: Structure, fits: dict[str, Fit], flows: Floats) -> Floats:
    """∂f/∂X, shaped (flow, population, time, series).

    A power p gives p·f/X. The one unknown slope takes what is left of df/dt = Σ ∂f/∂X · dX/dt.
    """
    slopes = np.zeros((len(flows), len(fits), *flows.shape[2:]))
    column = structure.populations.index
    for row, flow in enumerate(structure.flows.values()):
        amount, unexplained = flows[row]
        for name, power in flow.depends_on.items():
            if power is not None:
                slopes[row, column(name)] = power * amount / fits[name].level
                unexplained = unexplained - slopes[row, column(name)] * fits[name].slope
        for name in flow._unknown:
            slopes[row, column(name)] = unexplained / fits[name].slope
    return slopes


def _flaws(
    structure: Structure, time: Floats, observed: Mapping[str, Floats], fits: dict[str, Fit], leading: Floats
) -> NDArray[np.object_]:
    """The first reason that holds. The estimate divides by levels and by slopes, so those must be clear of 0."""
    seen = {name: np.where(np.isnan(values).all(axis=1), np.nan, time) for name, values in observed.items()}
    last = {name: np.fmax.accumulate(times)[:, np.newaxis] for name, times in seen.items()}
    spans = [last[name] - np.fmin.accumulate(times)[:, np.newaxis] for name, times in seen.items()]
    flaws = {"the record is too short": ~(np.min(spans, axis=0) >= structure.memory)}
    recent = max(structure.memory, structure.time_step or 0)
    for name, newest in last.items():
        flaws[f"{name} has no recent value"] = time[:, np.newaxis] - newest > recent
    for flow in structure.flows.values():
        for name, power in flow.depends_on.items():
            fit = fits[name]
            if power is None:
                least = np.maximum(_ERRORS * fit.slope_error, _RESOLUTION * np.abs(fit.level) / structure.memory)
                flaws[f"{name} is not changing"] = np.abs(fit.slope) <= least
            else:
                flaws[f"{name} is near 0"] = (np.abs(fit.level) <= _ERRORS * fit.level_error) | (observed[name] == 0)
    flaws["the values are too few"] = np.isnan(leading)
    reasons = np.array(["", *flaws], dtype=object)
    return reasons[np.select(np.broadcast_arrays(*flaws.values()), range(1, len(reasons)))]
