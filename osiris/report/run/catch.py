"""The catch of fleets and groups, which a report shows apart from the populations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from osiris.ensemble.doubts.traced import Traced
from osiris.ensemble.simulator import checked_system
from osiris.equations.timeline import Floats, quiet_timeline
from osiris.report.run import reading
from osiris.report.run.influenced_catch import InfluencedCatch, fishing_influences
from osiris.schema.catches import catch_outputs, usual_outputs
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Forcing
from osiris.schema.patches import in_patch
from osiris.schema.web.ecosim import Catch
from osiris.store.patches import member_shares
from osiris.store.reader import Run

_PAGE_VALUES, _FEWEST_TIMES, _MOST_TIMES = 200_000, 12, 600


class Populations(Run):
    """A run without its catches and patches, or else some `nodes` in the run's order, for reading in blocks."""

    def __init__(self, whole: Run, nodes: list[str] | None = None) -> None:
        vars(self).update(vars(whole), _job=whole._job)
        self.nodes = nodes or usual_outputs(whole._job.scenarios[0].experiment.ecosystem)
        self._whole, self._shape = whole, (*whole._shape[:-1], len(self.nodes))
        self.based = reading.has_baseline(self)
        """Kept, since a report asks for it often."""

    def _blocks(self, scenario: int = 0, units: str = "state") -> Iterator[tuple[slice, Floats]]:
        columns = reading.columns(self)
        return ((members, state[..., columns]) for members, state in self._whole._blocks(scenario, units))


@dataclass(frozen=True)
class PatchCatches:
    """Per unit of each patch's own area. Arrays are (share, patch, item)."""

    bands: Floats
    """(share, time, patch), of the whole catch."""
    usual: Floats
    end: Floats
    change: Floats
    part: Floats
    """The final catch times the patch's share of the area."""
    fraction: Floats
    """That over the same member's total."""


@dataclass(frozen=True)
class Catches:
    """The items are the whole catch, then the fleets, then the groups. Arrays are (share, item), over the members."""

    names: list[str]
    fleets: int
    unit: str
    """Of biomass; empty if the groups name none, or several."""
    time: Floats
    bands: Floats
    """(share, time, item)"""
    usual: Floats
    """At the baseline and the usual effort."""
    landed: Floats
    """NaN, like the next, where fishing is an influence."""
    mean: Floats
    """A year, over the whole run."""
    change: Floats
    """At the end, over the same member's usual catch; NaN where that is 0."""
    versus: Floats
    """Likewise over its catch in the reference scenario."""
    patches: PatchCatches | None = None


def _in_regions(run: Run, names: list[str]) -> list[str]:
    return names + [in_patch(name, patch) for patch in run.patches for name in names]


def _at_baseline(run: Run, scenario: int) -> Callable[[slice], Floats]:
    """Some members' outputs at the baseline, from their own catch links and from where a burn-in left them."""
    experiment = run._job.scenarios[scenario].experiment
    calm, links = Experiment(experiment.ecosystem, Forcing.model_validate({})), experiment.ecosystem.links
    places = {path: calm.places[path] for path in calm.uncertain}
    paths = [path for path, at in places.items() if at[1] == "links" and isinstance(links[int(at[2])], Catch)]
    paths += [path for path, at in places.items() if at[1] == "patches"]
    traced, held = Traced(calm, paths), quiet_timeline(calm).held[0, 0]
    observe = traced.function(traced.nodes(traced.system.observe(0.0, traced.state, traced.held)))
    baseline = checked_system(calm).baseline
    nodes = [name for name in experiment.ecosystem.nodes if name in run.nodes]
    nodes = _in_regions(run, nodes)[len(nodes) :] or nodes
    states, columns = [traced.system.states.index(name) for name in nodes], [run.nodes.index(name) for name in nodes]

    def outputs(members: slice) -> Floats:
        count, draws = members.stop - members.start, run._draws(scenario, members)
        state = np.tile(baseline, (count, 1))
        if run._settles:
            state[:, states] *= run._read("settled", scenario, members)[:, columns]
        values = np.reshape([draws[path] for path in paths], (len(paths), count))
        with np.errstate(all="ignore"):
            return observe(values, np.arange(count), np.tile(held, (count, 1)), 0.0, state).T

    return outputs


Measured = tuple[Floats, Floats, Floats, Floats]
"""For some members: the catch (member, time, owner), and the usual, landed and mean catch (member, owner).

In the first two, the owners of the whole area are followed by those of each patch.
"""
Measure = Callable[[slice, Floats], Measured]


def _fishery(run: Run, scenario: int) -> tuple[list[str], list[str], Measure] | None:
    """The fleets and the groups, which are the owners of catches, and how to measure those."""
    experiment = run._job.scenarios[scenario].experiment
    ecosystem, caught = experiment.ecosystem, catch_outputs(experiment.ecosystem)
    if groups := [name for name in ecosystem.nodes if f"{name}.total_catch" in caught]:
        fleets = list(dict.fromkeys(link._fleet for link in ecosystem.links if isinstance(link, Catch)))
        owners, usual = [*(f"fleet.{name}" for name in fleets), *groups], _at_baseline(run, scenario)
        catch = [run.nodes.index(name) for name in _in_regions(run, [f"{name}.catch" for name in owners])]
        landed = [run.nodes.index(f"{name}.landings") for name in owners]
        totals = [run.nodes.index(f"{name}.total_catch") for name in groups]

        def recorded(members: slice, state: Floats) -> Measured:
            mean = state[:, -1, totals] / (run.time[-1] - run.time[0])
            mean = np.hstack([np.full((len(mean), len(fleets)), np.nan), mean])
            return state[..., catch], usual(members)[:, catch], state[:, -1, landed], mean

        return fleets, groups, recorded
    if not fishing_influences(experiment):
        return None
    influenced = InfluencedCatch(run, scenario)

    def worked_out(members: slice, state: Floats) -> Measured:
        course, usual = influenced(members, state, patches=True)
        unknown = usual[:, : len(influenced.groups)] * np.nan
        return course, usual, unknown, unknown

    return [], influenced.groups, worked_out


def catches(run: Run, scenario: int, reference: int | None, folder: Path) -> Catches | None:
    """None if nothing is caught, or no member succeeded."""
    sound = run._succeeded(scenario)
    if not sound.any() or not (fishery := _fishery(run, scenario)):
        return None
    fleets, groups, measure = fishery
    count = 1 + len(fleets) + len(groups)

    def items(each: Floats) -> Floats:
        """The last axis becomes (region, item)."""
        each = each.reshape(*each.shape[:-1], -1, count - 1)
        return np.concatenate([each[..., len(fleets) :].sum(axis=-1, keepdims=True), each], axis=-1)

    def over(catch: Floats, other: Floats) -> Floats:
        return catch / np.where(other > 0, other, np.nan)

    def of_reference() -> Iterator[Floats]:
        """The final catches, where a group that the reference does not fish has none."""
        if reference is None or reference == scenario or not (theirs := _fishery(run, reference)):
            return
        columns = [len(theirs[0]) + theirs[1].index(name) if name in theirs[1] else -1 for name in groups]
        for members, state in run._blocks(reference):
            ends = np.pad(theirs[2](members, state)[0][:, -1, : len(theirs[0] + theirs[1])], ((0, 0), (0, 1)))
            whole = ends[:, len(theirs[0]) :].sum(axis=1, keepdims=True)
            yield np.hstack([whole, ends[:, : len(fleets)], ends[:, columns]])

    def measures() -> Iterator[Floats]:
        """For each member, flattened: (row, item) for the saved times and the five measures; then the patches'."""
        others = of_reference()
        for members, state in run._blocks(scenario):
            course, usual, landed, mean = map(items, measure(members, state))
            end, change = course[:, -1], over(course[:, -1], usual)
            versus = over(end[:, 0], next(others, end[:, 0] * np.nan))
            parts = [course[:, :, 0], usual[:, 0], landed, mean, change[:, 0], versus]
            if patches:
                part = end[:, 1:] * member_shares(run, scenario, members)[..., np.newaxis]
                parts += [course[:, :, 1:, 0], usual[:, 1:], end[:, 1:], change[:, 1:], part, over(part, end[:, :1])]
            if sound[members].any():
                yield np.hstack([part.reshape(len(state), -1) for part in parts])[sound[members]]

    times, patches = len(run.time), len(run.patches)
    edges = np.cumsum([(times + 5) * count, times * patches, 5 * patches * count])
    flat = reading.quantiles(measures(), (run.members, int(edges[-1])), folder=folder)
    table, courses, ends = np.split(flat, edges[:-1], axis=1)
    table = table.reshape(-1, times + 5, count)
    if not table[:, :-4].any():
        return None
    most = int(np.clip(_PAGE_VALUES // (5 * (count + patches) * len(run._job.scenarios)), _FEWEST_TIMES, _MOST_TIMES))
    time, bands = reading.thin(run.time, table[:, :-5], most, reading.SIDES[:-1])
    units = {run._job.scenarios[scenario].experiment.ecosystem.nodes[name].unit or "" for name in groups}
    names, unit = ["the whole catch", *fleets, *groups], units.pop() if len(units) == 1 else ""
    found = Catches(names, len(fleets), unit, time, bands, *table[:, -5:].swapaxes(0, 1))
    if not patches:
        return found
    courses = reading.thin(run.time, courses.reshape(-1, times, patches), most, reading.SIDES[:-1])[1]
    return replace(found, patches=PatchCatches(courses, *ends.reshape(-1, 5, patches, count).swapaxes(0, 1)))
