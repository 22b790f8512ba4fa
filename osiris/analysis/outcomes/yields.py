"""Yield curves: the catch of a node against the effort, in its ecosystem and as a single species."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from osiris._errors import InputError, choose, suggest, warn
from osiris._progress import progress_bar
from osiris.analysis.outcomes.endings import Ending, groups_along, last_fifth, values_of, varied_numbers
from osiris.analysis.outcomes.removals import Removals, removing_links
from osiris.analysis.outcomes.single_species import alone
from osiris.ensemble.members import Ensemble
from osiris.ensemble.pool import Pool
from osiris.ensemble.simulator import Status
from osiris.equations.system import output_scales
from osiris.equations.timeline import Floats
from osiris.schema.catches import catch_outputs
from osiris.schema.consistency import outputs
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.experiment import Experiment
from osiris.schema.patches import in_patch, split
from osiris.schema.web.ecosim import Catch
from osiris.schema.web.links import Harvest
from osiris.store.reader import Run

_BINS, _IN_A_BIN = 20, 25
_NEARLY = 0.95
Blocks = Iterable[tuple[slice, Floats]]


def _fishing_links(ecosystem: Ecosystem, node: str) -> dict[int, Any]:
    """By their places: the node's harvests, or else the straight-line influences by which a stressor removes it."""
    links = {at: link for at, link in enumerate(ecosystem.links) if link._ends[1] == node}
    harvests = {at: link for at, link in links.items() if isinstance(link, Harvest)}
    return harvests or {at: links[at] for at in removing_links(ecosystem) if at in links}


def _fishers(ecosystem: Ecosystem, node: str) -> list[str]:
    """The stressors that set how hard the node is fished."""
    if f"{node}.total_catch" not in catch_outputs(ecosystem):
        return list(dict.fromkeys(link.source for link in _fishing_links(ecosystem, node).values()))
    fleets = [link for link in ecosystem.links if isinstance(link, Catch) and link.target == node]
    efforts = [link.effort for link in fleets] + [link.source for link in fleets] + [f"fishing.{node}"] * bool(fleets)
    named = dict.fromkeys([*efforts, f"fishing_rate.{node}", f"catch.{node}"])
    return [name for name in named if name in ecosystem.stressors]


class Fishery:
    """A node, the stressor that fishes it, and the years over which its catch is averaged.

    The node and the stressor may each be that of one patch. `stock` is the node's name without it.
    """

    def __init__(self, run: Run, node: str, stressor: str | None, window: Sequence[float] | None, units: str) -> None:
        web = run._job.scenarios[0].experiment.ecosystem
        known = [*web.nodes, *(in_patch(name, patch) for patch in web.patches or () for name in web.nodes)]
        self.run, self.node, self._units = run, choose("node", node, known), units
        self.stock, patch = split(node, web.patches)
        self.stressor = self._choose_stressor(web, stressor)
        self.path, self._effort = f"forcing.{self.stressor}.mean", split(self.stressor, web.patches)[0]
        self._in_biomass = f"{self.stock}.total_catch" in catch_outputs(web)
        self._total = f"{self.stock}.total_catch" if patch is None else in_patch(f"{self.stock}.total_catch", patch)
        self._recorded = self._total in run.nodes
        drivers = (item for swept in run._job.scenarios for item in swept.experiment.forcing.stressors.items())
        noisy = [name for name, driver in drivers if driver.noise and split(name, web.patches)[0] == self._effort]
        if not self._recorded and noisy:
            raise InputError(f'"{noisy[0]}" has noise, which a run does not store. Run it without, for its catch.')
        if not self._recorded and self._effort in web._seasonal:
            raise InputError(
                f'"{self._effort}" has seasons, which a run does not store. Run it without, for its catch.'
            )
        self.ending = Ending(run.time, last_fifth(run.time)[[0, -1]].tolist() if window is None else window)

    def _choose_stressor(self, web: Ecosystem, given: str | None) -> str:
        fishers = _fishers(web, self.stock)
        fishers += [in_patch(name, patch) for patch in web.patches or () for name in fishers]
        if not fishers:
            raise InputError(
                f'Nothing fishes "{self.node}". It needs a harvest or catch link, or a linear influence of negative '
                "slope from a stressor."
            )
        named = fishers if given is None else [choose(f'stressor that fishes "{self.node}" called', given, fishers)]
        varied = [name for name in named if f"forcing.{name}.mean" in varied_numbers(self.run)]
        if not varied:
            raise InputError(
                f"A yield curve needs several constant efforts, and this run has one. Make it with `osiris sweep --set "
                f"forcing.{named[0]}.mean=0,0.5,1,2`, or give that path a distribution."
            )
        if len(varied) > 1:
            raise InputError(f"Say which effort to follow, with --stressor. {suggest('', varied)}")
        return varied[0]

    def _measure(self, experiment: Experiment) -> Callable[[slice, dict[str, Floats], Floats], Floats]:
        """It gives the catch in a year and the stock (member, 2), from members' draws and their window's states."""
        web, time = experiment.ecosystem, self.ending.time
        names, mean, removals = [output.name for output in outputs(web)], Ending(time, self.ending.window), None
        columns = [names.index(self._total if self._in_biomass else self.node), names.index(self.node)]
        if links := [at for at, link in _fishing_links(web, self.stock).items() if link.source == self._effort]:
            seed = self.run._job.settings.seed
            removals = None if self._recorded else Removals(experiment, links, experiment.uncertain, seed)

        def measured(members: slice, draws: dict[str, Floats], state: Floats) -> Floats:
            catch: Any = np.zeros(len(state))
            if self._recorded:
                total = state[:, :, names.index(self._total)]
                catch = (total[:, -1] - total[:, 0]) / (time[-1] - time[0])
            elif removals:
                removed, _ = removals(draws, members.start + np.arange(len(state)), time, state)
                catch = mean(removed)[:, removals.names.index(self.node)]
            fished = np.column_stack([catch, mean(state)[:, columns[1]]])
            if self._units == "state":
                return fished
            drawn = experiment.with_values(draws).ecosystem
            return fished * output_scales(drawn, self._units == "absolute")[:, columns]

        return measured

    def in_ecosystem(self, scenario: int) -> Iterator[tuple[slice, Floats]]:
        measured = self._measure(self.run._job.scenarios[scenario].experiment)
        for members, state in self.run._blocks(scenario):
            fished = measured(members, self.run._draws(scenario, members), state[:, self.ending.saved])
            if self._units == "absolute" and self.run._settles:
                fished[:, 1] *= self.run._read("settled", scenario, members)[:, self.run.nodes.index(self.node)]
            yield members, fished

    def single(self, scenario: int, pool: Pool) -> Iterator[tuple[slice, Floats]]:
        """The node is run again on its own, with each member's draws and noise."""
        job, succeeded = self.run._job, self.run._succeeded(scenario)
        experiment, paths = alone(job.scenarios[scenario].experiment, self.stock)
        ensemble, measured = Ensemble(job.settings, pool), self._measure(experiment)
        simulator = ensemble.simulator(experiment, self.ending.time)
        values = np.reshape([values_of(self.run, scenario, path) for path in paths.values()], (-1, self.run.members))
        for members, batch in ensemble.stream(simulator, values):
            draws = dict(zip(paths, values[:, members], strict=True))
            fished = measured(members, draws, batch.state)
            yield members, np.where(succeeded[members, np.newaxis], fished, np.nan)


def curves(fishery: Fishery, pool: Pool) -> list[dict[str, Any]]:
    run, comparable = fishery.run, True
    try:
        for swept in run._job.scenarios:
            alone(swept.experiment, fishery.stock)
    except InputError as error:
        warn(f"There is no single-species curve, since the node's own equations name another.\n{error}")
        comparable = False
    rows, points, lost = [], [], 0
    with progress_bar(len(run.scenarios) or 1, "scenarios", pool.progress) as bar:
        for label, group in groups_along(run, fishery.path).items():
            ecosystem, single = [], []
            for scenario in group:
                effort = values_of(run, scenario, fishery.path)
                kept = run.status.reshape(-1, run.members)[scenario] != Status.REJECTED
                ecosystem += _points(effort, fishery.in_ecosystem(scenario), kept)
                single += _points(effort, fishery.single(scenario, pool), kept) if comparable else []
                bar.update()
            lost += sum(point["members"] for point in ecosystem) - sum(point["members"] for point in single)
            rows.append({"scenario": label, "ecosystem": _curve(ecosystem), "single_species": _curve(single)})
            points += ecosystem + single
    if not any(point["failed"] for point in points):
        for point in points:
            del point["failed"]
    if comparable and lost:
        warn(f"{lost:,} single-species runs failed, and are left out of their curves.")
    return rows


def _points(effort: Floats, blocks: Blocks, kept: Any) -> list[dict[str, Any]]:
    """One point for a constant effort. Drawn efforts are sorted into bins that hold equally many members."""
    if not kept.any():
        return []
    measured, effort = np.concatenate([fished for _, fished in blocks])[kept], effort[kept]
    count = int(np.clip(len(effort) // _IN_A_BIN, min(len(effort), 4), _BINS)) if np.ptp(effort) else 1
    points = []
    for drawn in np.array_split(np.argsort(effort), count):
        members = drawn[~np.isnan(measured[drawn, 0])]
        if len(members):
            catch, stock = measured[members].T
            points.append(
                {
                    "effort": float(effort[members].mean() if count > 1 else effort[0]),
                    "members": len(members),
                    "catch": float(catch.mean()) + 0.0,
                    "se": float(catch.std(ddof=1) / np.sqrt(len(catch))) if len(catch) > 1 else None,
                    "stock": float(stock.mean()),
                    "failed": len(drawn) - len(members),
                }
            )
    return points


def _curve(points: list[dict[str, Any]]) -> dict[str, Any] | None:
    """The highest point, and the least effort that gives 95% of it, on straight lines between the points."""
    if not points:
        return None
    points = sorted(points, key=lambda point: point["effort"])
    effort, catch = (np.array([point[name] for point in points]) for name in ("effort", "catch"))
    best = int(catch.argmax())
    near = int((catch >= _NEARLY * catch[best]).argmax())
    nearly = np.interp(_NEARLY * catch[best], catch[near - 1 : near + 1], effort[near - 1 : near + 1]) if near else None
    return {
        "yield": points[best]["catch"],
        "se": points[best]["se"],
        "effort": points[best]["effort"],
        "effort_95": None if nearly is None else float(nearly),
        "at_edge": best in (0, len(points) - 1),
        "points": points,
    }
