"""What figures need from a run, read in bounded memory."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from osiris._errors import InputError, choose
from osiris.analysis.member_statistics.differences import paired_blocks
from osiris.analysis.member_statistics.summaries import QUANTILES, summarise
from osiris.analysis.scenarios import select
from osiris.ensemble.choice import cheaper_engine
from osiris.ensemble.members import Ensemble
from osiris.ensemble.pool import Pool
from osiris.ensemble.settings import Settings
from osiris.ensemble.simulator import Batch
from osiris.equations.summands import without_chance
from osiris.equations.system import UNITS, output_scales
from osiris.equations.timeline import Floats, is_noisy
from osiris.schema.consistency import main_outputs, outputs
from osiris.schema.experiment import Experiment
from osiris.store.patches import named_parts
from osiris.store.reader import Run

LOW, MEDIAN, HIGH = 0, 2, 4
"""Places in QUANTILES."""
SIDES = (-1, -1, 0, 1, 1, 0)
"""For `thin`: the side of each of QUANTILES, and then that of the central run."""
BINS = 32
_WIDE = 50
"""A course that peaks at this many times its start, or its usual level, is drawn on a logarithmic axis."""

Names = str | Sequence[str] | None


def labels_of(run: Run) -> list[str]:
    """A plain run goes by its forcing's name."""
    return run.scenarios or [run._job.scenarios[0].experiment.forcing.name]


def scenario_index(run: Run, scenario: str | int | None) -> int:
    """The place of a scenario to draw, from that place, its label, or settings such as "forcing=mild, synergy=0"."""
    labels = labels_of(run)
    if isinstance(scenario, int | np.integer):
        if not 0 <= scenario < len(labels):
            raise InputError(f"There is no scenario {scenario}. They are counted from 0 to {len(labels) - 1}.")
        fitting = [int(scenario)]
    else:
        fitting = list(range(len(labels))) if scenario is None else select(run, scenario)
    if len(fitting) > 1:
        raise InputError(f'{len(fitting)} scenarios fit. Choose one, such as scenario="{labels[fitting[-1]]}".')
    run._check_kept()
    if not run._succeeded(fitting[0]).any():
        raise InputError(f"{labels[fitting[0]]}: every member failed, so there is nothing to draw.")
    return fitting[0]


def node_indices(run: Run, nodes: str | Sequence[str]) -> list[int]:
    if not len(nodes):
        raise InputError("No node is chosen. Name at least one.")
    return [run.nodes.index(choose("node", name, run.nodes)) for name in ([nodes] if isinstance(nodes, str) else nodes)]


def based_nodes(run: Run) -> dict[str, str]:
    """The nodes of which a share of the baseline means something, each with its main output.

    It does not of a part of a node, such as its catch, nor of one that can start at 0 or below and names no baseline.
    """
    experiments = [scenario.experiment for scenario in run._job.scenarios]

    def lacks(experiment: Experiment, name: str) -> bool:
        node = experiment.ecosystem.nodes[name]
        if not node._traits.baseline_is_start:
            return False
        law = experiment.uncertain.get(f"nodes.{name}.initial")
        return bool((law.quantile(np.array([0.5 / run.members]))[0] if law else node.initial) <= 0)

    main = main_outputs(experiments[0].ecosystem)
    return {name: main[name] for name in main if not any(lacks(experiment, name) for experiment in experiments)}


def columns(run: Run) -> NDArray[np.intp]:
    """The places of a run's nodes among its ecosystem's outputs, some of which a report shows apart."""
    names = [output.name for output in outputs(run._job.scenarios[0].experiment.ecosystem)]
    return np.flatnonzero(np.isin(names, run.nodes))


def has_baseline(run: Run) -> NDArray[np.bool_]:
    known = getattr(run, "based", None)
    return (
        np.isin(named_parts(run, run.nodes)["base_name"], list(based_nodes(run).values())) if known is None else known
    )


def is_total(run: Run) -> NDArray[np.bool_]:
    """Which outputs are of the whole area. A figure shows no others unless they are named."""
    return np.array(named_parts(run, run.nodes)["patch"]) == ""


def states(run: Run, scenario: int, units: str = "relative") -> Iterator[Floats]:
    """The members that succeeded, in blocks (member, time, node). An output with no baseline keeps its own units."""
    return _sound(run, partial(run._blocks, scenario), units, run._succeeded(scenario))


def differences(run: Run, scenario: int, reference: int) -> Iterator[Floats]:
    """Likewise `scenario` less `reference`, in shares of the baselines, of the members that succeeded in both."""
    sound = run._succeeded(scenario) & run._succeeded(reference)
    return _sound(run, partial(paired_blocks, run, scenario, reference), "relative", sound)


def _sound(
    run: Run, read: Callable[[str], Iterator[tuple[slice, Floats]]], units: str, sound: NDArray[np.bool_]
) -> Iterator[Floats]:
    based = has_baseline(run)
    own = read("state") if units == "relative" and not based.all() else None
    for members, state in read(units):
        if own:
            state = np.where(based, state, next(own)[1])
        if sound[members].any():
            yield state if sound[members].all() else state[sound[members]]


def quantiles(
    blocks: Iterable[Floats], shape: tuple[int, ...], shares: Sequence[float] = QUANTILES, folder: Path | None = None
) -> Floats:
    """Over the members, which give way to the shares as the first axis."""
    summary = summarise(blocks, shape, shares, folder=folder or Path(tempfile.gettempdir()))
    return np.array(list(summary.values())[2:])


def final_quantiles(run: Run, scenario: int, units: str = "relative", shares: Sequence[float] = QUANTILES) -> Floats:
    """Shaped (share, node)."""
    return quantiles((block[:, -1] for block in states(run, scenario, units)), (run.members, len(run.nodes)), shares)


def histograms(values: Floats, edges: Floats) -> NDArray[np.int64]:
    """Counts (node, bin) of `values` (member, node) between edges (node, edge). The outer bins are open."""
    bins = (np.searchsorted(own[1:-1], column, "right") for own, column in zip(edges, values.T, strict=True))
    return np.array([np.bincount(places, minlength=edges.shape[1] - 1) for places in bins])


def bin_edges(low: float, high: float, log: bool = False) -> Floats:
    return np.geomspace(low, high, BINS + 1) if log and low > 0 else np.linspace(low, high, BINS + 1)


def run_again(
    run: Run, experiment: Experiment, times: Floats, paths: Sequence[str], values: Floats, compiled: bool = False
) -> Batch:
    """A few members of an experiment that has no noise, from their `values` (path, member).

    `compiled` says that the run has compiled these very equations, if its engine does that.
    """
    asked = run._job.settings
    engine = cheaper_engine(experiment, values.shape[1], compiled) if asked.engine == "fast" else asked.engine
    settings = Settings(rtol=asked.rtol, engine=engine)
    return Ensemble(settings, Pool(1)).simulator(experiment, times, paths)(values, range(values.shape[1]))


def central_run(run: Run, scenario: int, units: str = "relative") -> Floats:
    """The states (time, node) at the medians, with no noise and no random pulses; NaN if that run fails."""
    experiment, paths = run._job.scenarios[scenario].experiment, list[str]()
    if run.patches and not is_noisy(experiment):
        # So the members' own code serves, which for many patches is slow to compile.
        paths = list(experiment.uncertain)
    else:
        experiment = without_chance(experiment)
    batch = run_again(run, experiment, run.time, paths, np.reshape([experiment.numbers[at] for at in paths], (-1, 1)))
    state = batch.state[0] * (batch.settled if units == "absolute" and batch.settled is not None else 1)
    state = state[:, columns(run)]
    if choose("units", units, UNITS) == "state":
        return state
    scaled = state * output_scales(experiment.ecosystem, units == "absolute")[:, columns(run)]
    return np.where(has_baseline(run), scaled, state) if units == "relative" else scaled


def spans_orders(bands: Floats) -> NDArray[np.bool_]:
    """Which nodes of `bands` (share, time, node) a straight axis would flatten. A plain collapse is not one."""
    start, peak = bands[MEDIAN, 0], bands[HIGH].max(axis=0)
    usual = np.median(bands[MEDIAN], axis=0)
    ends_alive = bands[MEDIAN, -1] > 0
    swings = (peak > _WIDE * usual) & (usual > 0) & (peak > 2 * start)
    return (bands[LOW].min(axis=0) >= 0) & ends_alive & (((start > 0) & (peak > _WIDE * start)) | swings)


def thin(time: Floats, series: Floats, most: int, sides: Sequence[int]) -> tuple[Floats, Floats]:
    """Cut `series` (row, time, ...) to about `most` times, keeping both ends and every extreme.

    Taking every nth time would turn a fast cycle into a slow one. Instead each stretch gives two points: its lowest
    value twice for a row whose side is −1, its highest for +1, and for 0 both, in the order in which they came.
    """
    if len(time) <= most:
        return time, series
    times, pieces = [time[:1]], [series[:, :1]]
    side = np.reshape(sides, (-1,) + (1,) * (series.ndim - 1))
    for stretch in np.array_split(np.arange(1, len(time) - 1), max(1, (most - 2) // 2)):
        part = series[:, stretch]
        low, high = part.min(axis=1, keepdims=True), part.max(axis=1, keepdims=True)
        rising = part.argmin(axis=1, keepdims=True) <= part.argmax(axis=1, keepdims=True)
        pair = np.concatenate([np.where(rising, low, high), np.where(rising, high, low)], axis=1)
        pieces.append(np.where(side < 0, low, np.where(side > 0, high, pair)))
        times.append(time[stretch[[0, -1]]])
    return np.concatenate([*times, time[-1:]]), np.concatenate([*pieces, series[:, -1:]], axis=1)
