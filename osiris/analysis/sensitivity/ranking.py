"""Which uncertain numbers matter: a design, run on the fast engine and reduced to indices."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osiris import _limits
from osiris._errors import InputError, check_whole, choose, suggest, warn
from osiris._progress import progress_bar
from osiris.analysis.member_statistics.components import principal_components
from osiris.analysis.sensitivity.designs import DESIGNS, Design
from osiris.analysis.sensitivity.measures import Measure
from osiris.ensemble.doubts.wording import give
from osiris.ensemble.hypercube import Quantiles
from osiris.ensemble.members import Ensemble
from osiris.ensemble.simulator import Status, checked_system
from osiris.ensemble.streams import inside_unit
from osiris.equations.timeline import Floats, is_noisy
from osiris.schema.consistency import whole_outputs
from osiris.schema.experiment import Experiment
from osiris.schema.paths import matching
from osiris.schema.values import SAMPLES

Groups = Mapping[str, str | Sequence[str]]
_CORRELATED = 0.3


def factors(experiment: Experiment, groups: Groups) -> dict[str, list[str]]:
    """The paths of each factor: the groups, and then each draw or uncertain number that is in none."""
    uncertain = experiment.uncertain
    if not uncertain:
        raise InputError(
            f'"{experiment.ecosystem.name}" has no uncertain numbers. Give some a range, such as '
            '{"uniform": [1, 2]}, in the file or with --set, or pass --spread 0.05.'
        )
    grouped: dict[str, list[str]] = {}
    owner: dict[str, str] = {}
    for name, patterns in groups.items():
        if name in uncertain or not patterns:
            raise InputError(f"--group {name}: a group needs a name that is no path, and at least one pattern.")
        for pattern in [patterns] if isinstance(patterns, str) else patterns:
            paths = matching(pattern, uncertain)
            if not paths:
                hint = suggest(pattern, uncertain)
                raise InputError(f'--group {name}: no uncertain number has the path "{pattern}". {hint}')
            for path in paths:
                if owner.setdefault(path, name) != name:
                    raise InputError(f'--group: "{path}" is in both "{owner[path]}" and "{name}". Keep it in one.')
        grouped[name] = [path for path in uncertain if owner.get(path) == name]
    for path, law in uncertain.items():
        if path not in owner:
            grouped.setdefault(f"draw.{law.draw}" if law.draw else path, []).append(path)
    return grouped


def analyse(
    ensemble: Ensemble,
    experiment: Experiment,
    nodes: Sequence[str],
    measure: Measure,
    *,
    component: bool,
    method: str,
    groups: Groups,
    runs: int | None,
    every: float | None,
) -> dict[str, Any]:
    seed, rtol = ensemble.settings.seed, ensemble.settings.rtol
    if runs is not None:
        check_whole("--runs", runs, 1, _limits.MEMBERS)
    nodes, times = _subjects(experiment, nodes, component, measure), measure.times(experiment, every)
    members = factors(experiment, groups)
    owner = {path: index for index, paths in enumerate(members.values()) for path in paths}
    owners = np.array([owner[path] for path in experiment.uncertain])
    design = DESIGNS[choose("method", method, DESIGNS)](owners, is_noisy(experiment), runs and int(runs), seed)
    total = design.blocks * design.length
    if total * len(nodes) > _limits.MEMBER_VALUES:
        raise InputError(f"{total:,} runs of {len(nodes):,} node(s) are too many to hold. Lower --runs.")

    table, tally = _run(ensemble, experiment, times, design, nodes, measure)
    subject = "the first principal component" if component else nodes[0]
    result: dict[str, Any] = {
        "ecosystem": experiment.ecosystem.name,
        "forcing": experiment.forcing.name,
        "method": method,
        "measure": measure.describe(subject, experiment.forcing._end),
        "nodes": nodes,
        "runs": total,
        **tally,
    }
    if measure.level is not None:
        result["censored"] = censored = int(np.isinf(table).sum())
        table = np.minimum(table, times[-1] - times[0])
        if censored:
            warn(f"{censored:,} of {total:,} runs never pass the threshold. Each counts as the run's whole length.")
    if component:
        leading = principal_components(table, 1, rtol)
        loadings = dict(zip(nodes, leading.loadings[0].tolist(), strict=True))
        result["component"] = {"explained": float(leading.explained[0]), "loadings": loadings}
        table = leading.scores
    result |= _spread(table[:, 0], result["measure"], rtol) | ({"mean": 0.0} if component else {})
    rows = _rows(design.indices(table.reshape(design.blocks, design.length)))
    ranked = sorted(zip(members, rows, strict=False), key=lambda pair: -pair[1].get("mu_star", pair[1]["total"]))
    return result | {
        "parameters": dict(ranked),
        "noise": rows[-1] if len(rows) > len(members) else None,
        "groups": {name: paths for name, paths in members.items() if name not in experiment.uncertain},
    }


def _subjects(experiment: Experiment, nodes: Sequence[str], component: bool, measure: Measure) -> list[str]:
    outputs = checked_system(experiment).outputs
    chosen = list(dict.fromkeys(choose("node", node, outputs) for node in nodes))
    if component and measure.level is not None:
        raise InputError("A threshold is for one node. Leave out --component.")
    whole = [output.name for output in whole_outputs(experiment.ecosystem)]
    if component or (len(whole) == 1 and not chosen):
        return chosen or [name for name in whole if name in experiment.ecosystem.nodes] or whole
    if len(chosen) != 1:
        hint = "" if chosen else f" {suggest('', whole)}"
        raise InputError(f"Give one --node, or --component for the first principal component of several.{hint}")
    return chosen


def _sampler(experiment: Experiment, owners: NDArray[np.intp]) -> Callable[[Floats], Floats]:
    """From shares to values. Lists of samples, and numbers that name one draw, stay joint within a factor."""
    laws, rows = dict(experiment.uncertain), np.arange(len(owners))
    listed = {row: path for row, (path, law) in enumerate(laws.items()) if law.kind == SAMPLES}
    for row, path in listed.items():
        rows[row], *others = (other for other in listed if owners[other] == owners[row])
        if not others:
            laws[path] = replace(laws[path], arguments=tuple(sorted(laws[path].arguments)))
    leaders: dict[tuple[str, int], int] = {}
    for row, law in enumerate(laws.values()):
        if law.draw:
            rows[row] = leaders.setdefault((law.draw, owners[row]), row)
    samples = [experiment.uncertain[path].arguments for path in listed.values()]
    if len(samples) > 1 and len({*map(len, samples)}) == 1:
        apart = owners[list(listed)] != owners[list(listed), np.newaxis]
        with np.errstate(all="ignore"):
            ties = np.nan_to_num(np.corrcoef(samples)) * apart
        first, second = (list(listed.values())[at] for at in np.unravel_index(np.abs(ties).argmax(), ties.shape))
        if np.abs(ties).max() > _CORRELATED:
            warn(
                f"The samples of {first} and {second} are correlated by {ties.flat[np.abs(ties).argmax()]:.2f}, but "
                "each factor is varied on its own, which misstates their effect. Put them in one --group."
            )
    quantiles = Quantiles(laws)
    return lambda shares: quantiles(inside_unit(shares[rows]))


def _run(
    ensemble: Ensemble, experiment: Experiment, times: Floats, design: Design, nodes: Sequence[str], measure: Measure
) -> tuple[Floats, dict[str, int]]:
    """The measure of each node in each run, shaped (run, node), and the counts of the runs in which it is NaN."""
    simulator, values_at = ensemble.simulator(experiment, times), _sampler(experiment, design.owners)
    # Members share their indices here, so the runs are counted as they come.
    rejections, simulator.rejections = simulator.rejections, None
    columns = [simulator.system.outputs.index(node) for node in nodes]

    def tasks() -> Iterator[tuple[Floats, range]]:
        for shares, noise in design:
            for part in ensemble.batches(range(design.length), simulator.batch_size, design.blocks):
                yield shares[:, part.start : part.stop], range(noise + part.start, noise + part.stop)

    def run(task: tuple[Floats, range]) -> tuple[Floats, NDArray[np.int8], Floats | None]:
        batch = simulator(values_at(task[0]), task[1])
        return measure(batch.state[:, :, columns], simulator.times), batch.status, batch.settled

    table, done, forbidden = np.empty((design.blocks * design.length, len(nodes))), 0, 0
    with progress_bar(len(table), "runs", ensemble.pool.progress) as bar:
        for measured, status, settled in ensemble.pool.map(run, tasks()):
            table[done : done + len(status)] = measured
            if rejections and settled is not None:
                rejections.see(range(done, done + len(status)), settled)
            done, forbidden = done + len(status), forbidden + int((status == Status.FORBIDDEN_DRAW).sum())
            bar.update(len(status))
    tally = ensemble.tally(int(np.isnan(table).any(axis=1).sum()))
    failed = tally["failed"]
    for doubt in rejections.doubts("runs") if rejections else ():
        if 2 * tally["rejected"] > done:
            raise InputError(f"In the burn-in, {doubt.gist}: too many for a ranking. {doubt.rest}")
        give(doubt.heading, f"{doubt.gist}. {doubt.rest}")
    if failed:
        causes = {"drew numbers out of their required order": forbidden, "could not be integrated": failed - forbidden}
        message = f"{failed:,} of {done:,} runs failed: " + "; ".join(f"{n:,} {why}" for why, n in causes.items() if n)
        if failed == done:
            raise InputError(f"{message}. See whether `osiris run` succeeds, and narrow the ranges.")
        warn(f"{message}.")
    return table, tally


def _spread(results: Floats, name: str, rtol: float) -> dict[str, float]:
    mean, sd = float(np.nanmean(results)), float(np.nanstd(results))
    if sd <= 1e-13 * abs(mean):
        raise InputError(
            f"Every run gives {mean:.6g} for {name}, so there is no variance to share out. An ecosystem that starts "
            "at rest stays there: give a forcing, or choose another node or measure."
        )
    if sd < 10 * rtol * abs(mean):
        warn(f"The runs differ by only {sd / abs(mean):.1g} of their mean, near the integrator's error. Lower --rtol.")
    return {"mean": mean, "sd": sd}


def _rows(indices: Mapping[str, Floats]) -> list[dict[str, Any]]:
    """Every row has `first` and `total`. What a method cannot tell is None."""
    return [
        {"first": None, "total": None}
        | {key: None if math.isnan(value) else float(value) for key, value in zip(indices, row, strict=True)}
        for row in zip(*indices.values(), strict=True)
    ]
