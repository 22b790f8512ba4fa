"""One calibration, from its checked options to its result."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from osiris._errors import InputError, choose, suggest, warn
from osiris.analysis.calibration import diagnostics, hold_out
from osiris.analysis.calibration.bands import bands
from osiris.analysis.calibration.best_fit import MOST_STEPS, find_best_fit
from osiris.analysis.calibration.likelihood import Likelihood
from osiris.analysis.calibration.posterior import find_posterior
from osiris.analysis.calibration.predictions import Course, Rest
from osiris.analysis.calibration.sampler import CHAINS
from osiris.ensemble.doubts.wording import likewise
from osiris.ensemble.members import Ensemble
from osiris.equations.capacity import chi_of, rule_of
from osiris.equations.system import UNITS
from osiris.equations.timeline import Floats
from osiris.readers.observations import RELATIVE, Observations
from osiris.schema.experiment import Experiment
from osiris.schema.patch_checks import local_webs
from osiris.schema.paths import matching
from osiris.schema.values import SAMPLES, is_uncertain

_FEWEST_SAMPLES = 100
_MOST_VALUES = 5 * 10**7
"""Of samples times the rows of data, and of samples times the uncertain numbers."""
_SAMPLES_A_NUMBER = 10
_MOST_FITTED = 2000
_LARGEST_MISMATCH = 2
_FEWEST_SPARE = 8


class Fit:
    def __init__(
        self,
        ensemble: Ensemble,
        experiment: Experiment,
        data: Observations,
        *,
        sigma: float | Sequence[float],
        sigma_by_node: bool,
        errors: str,
        scale: Sequence[str],
        samples: int,
        units: str = "state",
        best_fit: bool = False,
        first_withheld: float | None = None,
    ) -> None:
        seed, progress, whole = ensemble.settings.seed, ensemble.pool.progress, data
        self._held = None
        if first_withheld is not None:
            data, later = hold_out.split(whole, first_withheld)
            self._held = first_withheld, later
        self._data, self._seed, self._errors = data, seed, choose("kind of errors", errors, ("gaussian", "lognormal"))
        self._sigma, lognormal = _checked_sigma(sigma), errors == "lognormal"
        if lognormal:
            _check_logarithms(data)
        self._likelihood = Likelihood(data, lognormal, self._sigma, sigma_by_node, _scaled_series(scale, data))
        self.model = (Rest if data.steady else Course)(ensemble, experiment, whole, choose("units", units, UNITS))
        self._samples = _checked_samples(samples, self.model.experiment, whole, best_fit)
        given = self.model, data, self._likelihood, self._samples, seed, progress
        posterior = find_best_fit(*given, ensemble.settings.rtol) if best_fit else find_posterior(*given)
        self._posterior = posterior
        sigmas = {name: posterior.errors.sigma[group[0]] for name, group in self._likelihood.groups.items()}
        self._others = sigmas | {f"scale.{name}": draws for name, draws in posterior.errors.scale.items()}

    def result(self) -> dict[str, Any]:
        posterior, experiment = self._posterior, self.model.experiment
        samples = posterior.values | self._others
        parameters: dict[str, dict[str, Any]] = {name: diagnostics.describe(draws) for name, draws in samples.items()}
        if best := posterior.best:
            log_evidence, error, doubts = float(posterior.log_evidence[0]), None, []
            parameters = {name: row | {"r_hat": None} for name, row in parameters.items()}
        else:
            log_evidence, error = diagnostics.evidence(posterior.log_evidence)
            doubts = diagnostics.doubts(parameters, error, posterior.stages[-1]["memory"])
        notes = self._notes(parameters, doubts) + (_doubts_of_best_fit(best) if best else [])
        for note in notes:
            warn(note)
        return {
            "ecosystem": experiment.ecosystem.name,
            "forcing": experiment.forcing.name,
            "steady": self._data.steady,
            "errors": self._errors,
            "samples": self._samples,
            "parameters": parameters,
            "log_evidence": log_evidence,
            "log_evidence_error": error,
            "converged": best["converged"] if best else not doubts,
            "warnings": notes,
            "diagnostics": {
                "chains": CHAINS,
                **posterior.counts,
                "missing": self._data.missing,
                "stages": posterior.stages,
            },
            "histograms": {
                name: diagnostics.histogram(draws, posterior.prior.get(name))
                for name, draws in samples.items()
                if np.ptp(draws) > 1e-12 * np.abs(draws).max()
            },
            "observations": _observations(self._data, self._scaled(self._data, posterior.predicted)),
            "bands": bands(self.model, self._data, self._likelihood, posterior, self._seed),
            **({"best_fit": {key: item for key, item in best.items() if key != "converged"}} if best else {}),
            **({"hold_out": self._scores(*self._held)} if self._held else {}),
        }

    def _scaled(self, data: Observations, predicted: Floats) -> Floats:
        scales = self._posterior.errors.scale
        return np.transpose(
            [column * scales.get(name, 1) for name, column in zip(data.series, predicted.T, strict=True)]
        )

    def _scores(self, first: float, held: Observations) -> dict[str, Any]:
        """The forecast is the median of the samples that could be run."""
        posterior, predict = self._posterior, self.model.predictor(held.node.tolist(), held.at)
        predicted = self._scaled(held, posterior.simulate(predict, np.arange(self._samples)))
        ran = ~np.isnan(predicted).any(axis=1)
        predicted = predicted[ran] if ran.any() else predicted
        fitted, median = np.median(self._scaled(self._data, posterior.predicted), axis=0), np.median(predicted, axis=0)
        table = hold_out.forecasts(first, self._data, fitted, held, np.where(median > 1e-100, median, 0))
        overall, by_series = hold_out.scores(held, table)
        rows = [
            row | {name: float(np.exp(logs[index])) for name, logs in table.items() if name != "model"}
            for index, row in enumerate(_observations(held, predicted))
        ]
        return {"first": first, "all": overall, "series": by_series, "observations": rows}

    def _notes(self, parameters: dict[str, dict[str, float]], doubts: list[str]) -> list[str]:
        counts, (low, high), notes = self._posterior.counts, self._sigma, []
        if counts["failed"] and not self._posterior.best:
            notes.append(
                f"{counts['failed']:,} of the {counts['evaluations']:,} draws that were tried {self.model.failure}."
                " They were given zero likelihood, so the posterior and the evidence leave such draws out."
            )
        if (best := self._posterior.best) and low < high:
            rows = np.where(np.isnan(self._data.sd), 1, self._data.n).sum() - len(self._posterior.errors.scale)
            if (spare := (rows - best["determined"]) / len(self._likelihood.groups)) < _FEWEST_SPARE:
                notes.append(
                    f"Only {spare:.1f} values are left over to measure each sigma by, and the best fit takes it as"
                    " known. So its intervals are too narrow. Fix --sigma, or leave out --best-fit."
                )
        if doubts:
            notes.append(f"The sampler has not converged: {', and '.join(doubts)}. Raise --samples.")
        if nodes := _fits_chi_under("cumulative", self.model.experiment):
            notes.append(
                f'χ is fitted under the cumulative rule, as at "{nodes[0]}". There a positive χ strengthens each'
                " stressor alone, and a sudden pair then does less than their sum. To measure an interaction, pass"
                " --rule pairwise."
            )
        if nodes := _fits_chi_under("osiris", self.model.experiment):
            more = f" and {len(nodes) - 1:,} more" * (len(nodes) > 1)
            notes.append(
                f'χ is fitted under the osiris rule, at "{nodes[0]}"{more}. There it strengthens each stressor alone'
                " just as it does both together, so no data can show an interaction. To measure one, pass"
                " --rule pairwise."
            )
        listed = [path for path, law in self.model.experiment.uncertain.items() if law.kind == SAMPLES]
        if listed and (left := len(np.unique(self._posterior.values[listed[0]]))) < _FEWEST_SAMPLES / 2:
            notes.append(
                f"Only {left} of the prior's samples suit these data, too few to stand for the posterior. "
                "Calibrate to both sets of data at once."
            )
        if tails := self._posterior.in_tails:
            more = f" and {len(tails) - 3:,} more" if len(tails) > 3 else ""
            notes.append(
                f"The data push {', '.join(tails[:3])}{more} to the very edge of the prior. Widen the prior, or check"
                " that the data have the model's units; an index needs --free-scale."
            )
        pressing: dict[tuple[float, str], list[str]] = {}
        for name in self._likelihood.groups if low < high else ():
            row = parameters[name]
            for end, near, remedy in ((high, row["q84"], "Raise HIGH"), (low, row["q16"], "Lower LOW")):
                # The 16% beside the bound lie nearly as densely as the central 68%, so the bound cuts off a part.
                if near == end or abs(end - near) < min(0.3 * (row["q84"] - row["q16"]), 0.25 * end):
                    pressing.setdefault((end, remedy), []).append(name)
        for (end, remedy), names in pressing.items():
            others = likewise(names, "do")
            notes.append(f"{names[0]} presses against {end:g}, an end of its prior{others}. {remedy} in --sigma.")
        return notes

    def contents(self) -> dict[str, Any]:
        """What the posterior file holds."""
        data, posterior = self._data, self._posterior
        typed = {"series": data.series, "weight": data.weight} if data.type[0] else {}
        typed |= {"se": data.error} if data.error.any() else {}

        def by_chain(draws: Floats) -> Floats:
            return draws.reshape(CHAINS, -1, *draws.shape[1:])

        return {
            "parameters": {name: by_chain(draws) for name, draws in posterior.values.items()},
            "errors": {name: by_chain(draws) for name, draws in self._others.items()},
            "log_evidence": np.broadcast_to(posterior.log_evidence, CHAINS),
            "observed": {**data.at, "node": data.node, "value": data.value, "sd": data.sd, "n": data.n} | typed,
            "log_likelihood": by_chain(self._likelihood.pointwise(posterior.predicted, posterior.errors)),
        }


def _observations(data: Observations, predicted: Floats) -> list[dict[str, Any]]:
    fitted = np.quantile(predicted, [0.025, 0.5, 0.975], axis=0).T.tolist()
    return [
        {
            "node": node,
            **({"series": series, "weight": float(data.weight[row])} if data.type[row] else {}),
            "at": {name: float(levels[row]) for name, levels in data.at.items()},
            "value": float(data.value[row]),
            "sd": None if np.isnan(data.sd[row]) else float(data.sd[row]),
            **({"se": float(data.error[row])} if data.error[row] else {}),
            "n": int(data.n[row]),
            **dict(zip(("q025", "q50", "q975"), fitted[row], strict=True)),
        }
        for row, (node, series) in enumerate(zip(data.node, data.series, strict=True))
    ]


def _doubts_of_best_fit(best: dict[str, Any]) -> list[str]:
    if not best["converged"]:
        cause = "was still gaining" if best["steps"] == MOST_STEPS else "came to a jump, a kink or runs that fail"
        return [
            f"The search for the best fit {cause} after {best['steps']} steps, so a better one may lie further on."
            " Narrow the priors, lower --rtol, or leave out --best-fit."
        ]
    if best["mismatch"] > _LARGEST_MISMATCH:
        return [
            "The best fit stands, but its intervals and evidence are rough: they take the model to be a straight line"
            f" in its numbers, and across them that misses the log posterior by {best['mismatch']:.3g}. For intervals"
            " to rely on, leave out --best-fit."
        ]
    return []


def _checked_sigma(sigma: float | Sequence[float]) -> tuple[float, float]:
    try:
        low, high = np.broadcast_to(np.asarray(sigma, dtype=float), 2).tolist()
    except (TypeError, ValueError):
        low = high = math.nan
    if not (0 <= low <= high and 1e-40 < high < 1e100 and (low == 0 or low > 1e-50)):
        raise InputError(
            f"--sigma needs two numbers, LOW and HIGH, with 0 ≤ LOW ≤ HIGH and HIGH above 0, not {sigma}."
            " To fix sigma, give its value twice."
        )
    return low, high


def _check_logarithms(data: Observations) -> None:
    remedy = "Leave such cells empty, or pass --errors gaussian."
    data.refuse(data.value <= 0, "value", f"lognormal errors need values above 0. {remedy}")
    if np.any(data.n > 1):
        warn(
            "Lognormal errors need the mean and sd of the replicates' logarithms, which are estimated from those of"
            " the values. For an exact likelihood, give each replicate a row."
        )


def _scaled_series(patterns: Sequence[str], data: Observations) -> list[str]:
    chosen, known = set(data.series[data.type == RELATIVE]), dict.fromkeys([*data.nodes, *data.node_of])
    for pattern in patterns:
        if not (matched := matching(pattern, known)):
            raise InputError(f'--free-scale: the data have no node "{pattern}". {suggest(pattern, known)}')
        chosen.update(series for series, node in data.node_of.items() if series in matched or node in matched)
    for series in sorted(chosen):
        rows = data.series == series
        if rows.sum() < 2 or not data.value[rows] @ (data.n * data.weight)[rows] > 0:
            cause = data.origin if data.type[rows][0] == RELATIVE else "--free-scale"
            raise InputError(f'{cause}: a free scale for "{series}" needs two values or more, whose mean is above 0.')
    return [series for series in data.node_of if series in chosen]


def _fits_chi_under(rule: str, experiment: Experiment) -> list[str]:
    """The nodes whose χ is fitted under this rule."""
    webs, nodes = local_webs(experiment.ecosystem), []
    for name, node in experiment.ecosystem.nodes.items():
        chis = (chi_of(web, name, *pair) for web in webs for pair in combinations(node.responses, 2))
        if rule_of(experiment.ecosystem, name) == rule and any(map(is_uncertain, chis)):
            nodes.append(name)
    return nodes


def _checked_samples(samples: int, experiment: Experiment, data: Observations, best_fit: bool) -> int:
    """Rounded up, so that the chains are equal."""
    numbers = len(experiment.uncertain)
    if best_fit and numbers > _MOST_FITTED:
        raise InputError(
            f"{experiment.ecosystem.name}: {numbers:,} numbers are uncertain, and --best-fit takes at most"
            f" {_MOST_FITTED:,}. Fix those that the data cannot inform."
        )
    if not (numbers or best_fit):
        raise InputError(
            f"{experiment.ecosystem.name}: no number is uncertain, so there is nothing to calibrate. Give each unknown"
            ' a prior, such as {"uniform": [0, 5]}, in the file or with --set.'
        )
    fewest = max(_FEWEST_SAMPLES, _SAMPLES_A_NUMBER * numbers * (not best_fit))
    if not isinstance(samples, int | np.integer) or samples < fewest:
        raise InputError(
            f"--samples must be a whole number, and at least {fewest:,} for {numbers:,} uncertain number(s)."
        )
    if samples * max(numbers, len(data.value), 50) > _MOST_VALUES:
        raise InputError(
            f"{samples:,} samples of {numbers:,} number(s) and {len(data.value):,} rows pass the limit of"
            f" {_MOST_VALUES:,} values. Lower --samples, or summarise replicates with the columns sd and n."
        )
    return CHAINS * math.ceil(samples / CHAINS)
