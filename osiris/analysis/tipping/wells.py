"""The nodes' potential wells at several places on an axis, where they vanish, and their spread among members."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from osiris import _limits
from osiris._errors import InputError, check_whole, choose, warn
from osiris._progress import progress_bar
from osiris.analysis.member_statistics.summaries import quantile_name
from osiris.analysis.monthly import monthly_obstacle
from osiris.analysis.tipping.axis import (
    READS_TIME,
    Axis,
    counted,
    filled_by_migrants,
    never_rests,
    prepare,
    through_time,
    warn_of_memory,
)
from osiris.analysis.tipping.equilibria import Equations
from osiris.analysis.tipping.populations import Places
from osiris.analysis.tipping.potential import Potential, Well
from osiris.analysis.tipping.quotients import EDGE
from osiris.analysis.tipping.rest import Rest
from osiris.ensemble.doubts.wording import quoted
from osiris.ensemble.members import Ensemble
from osiris.equations.summands import random_pulses, without_chance
from osiris.equations.timeline import Floats
from osiris.schema.experiment import Experiment
from osiris.schema.patches import and_by_patch

Rows = list[dict[str, Any]]
MOST_LEVELS = 100
_STRIDE, _MEMBER_STRIDE, _SHORTEST = 1 / 32, 1 / 8, 1e-6
"""Shares of the axis: between the equilibria that lead from level to level, and to which a change is narrowed down."""
_MEASURES = ("position", "width", "depth", "return_rate")


def study(
    ensemble: Ensemble,
    experiment: Experiment,
    vary: str | None,
    span: tuple[float | None, float | None],
    levels: int,
    nodes: Sequence[str],
    others: str,
) -> dict[str, Any]:
    settled = choose("choice of --others", others, ("held", "settled")) == "settled"
    check_whole("--levels", levels, 2, MOST_LEVELS)
    experiment, axis, changing = _ready(experiment, vary, *span)
    try:
        equations = Equations(experiment, axis)
    except InputError as error:
        raise InputError(str(error).replace("--method scan", "`osiris tipping --method scan`")) from None
    names = list(experiment.ecosystem.nodes)
    known = and_by_patch(names, experiment.ecosystem.patches)
    chosen = {name: equations.places(choose("node", name, known)) for name in nodes or names}
    places = np.linspace(0, 1, levels) if changing else np.zeros(1)
    values = [float(f"{value:.14g}") for value in axis.value(places)]
    with np.errstate(all="ignore"):
        walk = _Walk(equations, chosen, _STRIDE)
        rests = list(walk.through(places))
        _check_rests(experiment, values, rests)
        rows: Rows = []
        curves: Rows = []
        with progress_bar(len(chosen), "nodes", ensemble.pool.progress) as bar:
            for name, node in chosen.items():
                potentials = [Potential(equations, rest, node, settled) if rest else None for rest in rests]
                wells = [potential.well() if potential else Well("no rest") for potential in potentials]
                for value, well, rest in zip(values, wells, rests, strict=True):
                    slowest = _slowest(equations, rest)
                    rows.append({"node": name, "value": value, **well._asdict(), "web_return_rate": slowest})
                curves += [{"node": name} | curve for curve in _curves(values, potentials, wells, settled)]
                bar.update()
        _warn_of_rows(rows, settled)
        failed = _add_members(ensemble, experiment, equations, places, list(chosen.values()), settled, rows)
    return {
        "ecosystem": experiment.ecosystem.name,
        "forcing": experiment.forcing.name,
        "vary": axis.stressor or axis.path or "time",
        "unit": experiment.ecosystem._stressor(axis.stressor).unit if axis.stressor else None if axis.path else "years",
        "levels": values,
        "others": others,
        "nodes": list(chosen),
        "wells": rows,
        "vanishes": walk.vanished,
        "curves": curves,
        "members": ensemble.members,
        "failed": failed,
    }


def _ready(
    experiment: Experiment, vary: str | None, start: float | None, end: float | None
) -> tuple[Experiment, Axis, bool]:
    """With whether anything changes along the axis."""
    name = experiment.ecosystem.name
    if obstacle := monthly_obstacle(experiment.ecosystem):
        raise InputError(
            f"{name}: a well needs an equilibrium, and there is none with {obstacle[0]}. So {obstacle[1]}."
        )
    if random_pulses(experiment):
        warn("Pulses at random times are left out: they are shocks that a well must withstand, and no part of it.")
    if experiment.ecosystem.burn_in:
        warn("There is no burn-in here: no member is rejected, and states are shares of the balance.")
        experiment = experiment.with_parts({("ecosystem", "burn_in"): None})
    if vary is None:
        experiment, axis, changing = through_time(experiment, start, end)
    elif start is None or end is None:
        raise InputError(f'--vary "{vary}" needs --from and --to, its first and last levels.')
    else:
        (experiment, axis), changing = prepare(experiment, vary, float(start), float(end)), True
    if (restless := never_rests(experiment)) and (axis.path or restless != READS_TIME):
        remedy = (
            "Leave out --vary, for its wells at several times" if restless == READS_TIME else "Try `osiris perturb`"
        )
        raise InputError(f'"{name}" {restless}, so it has no equilibrium, and its nodes no wells. {remedy}.')
    if excess := counted(experiment, "wells"):
        raise InputError(f"{excess} Merge those that are alike, or try `osiris perturb`.")
    if obstacle_of_patches := filled_by_migrants(experiment):
        raise InputError(f"{obstacle_of_patches}. Try `osiris perturb`.")
    warn_of_memory(experiment, axis)
    return without_chance(experiment), axis, changing


class _Walk:
    """The web's equilibrium, carried along the axis from its initial state as a slow change would carry it.

    A step over which one of the `watched` nodes changes much is halved until the change is smooth, or is pinned down.
    """

    def __init__(self, equations: Equations, watched: dict[str, Places], stride: float) -> None:
        self._equations, self._watched, self._stride = equations, watched, stride
        self._y, self._pins = np.append(equations.initial, 0.0), np.zeros(equations.size + 1, dtype=np.int8)
        self._rest: Rest | None = None
        self.vanished: Rows = []

    def through(self, places: Floats) -> Iterator[Rest | None]:
        """The stable equilibrium at each place, if one is found."""
        self._accept(0.0, self._settle(0.0))
        yield self._rest
        for start, end in pairwise(places):
            for place in np.linspace(start, end, 1 + int(np.ceil((end - start) / self._stride)))[1:]:
                self._advance(float(place))
            yield self._rest

    def _settle(self, place: float) -> Rest | None:
        y = np.append(self._y[:-1], place)
        rest = self._equations.resettle(y, self._pins) if self._rest else self._equations.settle(y)
        if rest and not rest.stable:
            # From exactly on a saddle, the flow would never leave.
            sizes = np.where(np.isinf(self._equations.low), 1.0, rest.y)[:-1]
            rest = self._equations.settle(np.append(rest.y[:-1] - sizes * np.linspace(0.01, 0.02, len(sizes)), place))
        return rest if rest and rest.stable else None

    def _accept(self, place: float, rest: Rest | None) -> None:
        self._rest = rest
        self._y, self._pins = (rest.y, rest.pins) if rest else (np.append(self._y[:-1], place), self._pins)

    def _advance(self, place: float) -> None:
        there, start = self._settle(place), float(self._y[-1])
        if (here := self._rest) and (lost := self._lost(here, there)):
            if place - start > _SHORTEST:
                self._advance((start + place) / 2)
                self._advance(place)
                return
            self._record(lost, here, there, (start + place) / 2)
        self._accept(place, there)

    def _lost(self, here: Rest, there: Rest | None) -> list[str]:
        """The watched nodes that are present here, and absent or far off there."""
        before, after = self._levels(here), there and self._levels(there)
        return [
            name
            for name, level in before.items()
            if level is not None and (not after or after[name] is None or _far(level, after[name]))
        ]

    def _levels(self, rest: Rest) -> dict[str, float | None]:
        """Of each watched node, in the units of a coordinate; None where it is absent."""
        equations, levels = self._equations, {}
        named = equations.named(rest.y, rest.pins) if self._watched else {}
        for name, places in self._watched.items():
            if equations.is_plain(places):
                levels[name] = None if rest.pins[places[0]] < 0 else rest.y[places[0]]
            else:
                lowest, _, size = equations.extent(rest, places)
                levels[name] = None if named[name] == lowest else np.arcsinh(named[name] / size)
        return levels

    def _record(self, lost: list[str], here: Rest, there: Rest | None, place: float) -> None:
        equations = self._equations
        # A step in the forcing only moves a well, and the web goes back if the step is undone.
        back = there and equations.settle(np.append(there.y[:-1], here.y[-1]))
        undone = not equations.axis.path and back and not _far(here.y, back.y).any()
        last, first = self._levels(here), self._levels(there) if there else {}
        for name in lost:
            if there and undone and first[name] is not None:
                continue
            kind = "no rest" if there is None else "jump" if _far(last[name], first[name] or EDGE) else "extinction"
            before, after = (rest and equations.named(rest.y, rest.pins)[name] for rest in (here, there))
            value = float(equations.axis.value(place))
            before, leader = 0.0 if kind == "extinction" else before, None
            if there and kind == "jump":
                leader = equations.leader(equations.most_moved(here, there.y - here.y), here, there)
            self.vanished.append(
                {"node": name, "value": value, "kind": kind, "before": before, "after": after, "led_by": leader}
            )


def _far(here: Any, there: Any) -> Any:
    return np.abs(there - here) > 0.1 * np.maximum(np.abs(here), np.abs(there)) + 0.005


def _slowest(equations: Equations, rest: Rest | None) -> float | None:
    """The mix of an absent population is nothing that returns."""
    if rest:
        pins = np.append(rest.pins[equations.populations.lead], 0).astype(np.int8)
        rest = Rest(rest.y, pins, rest.quotients, rest.slopes, rest.weights)
    return float(-rest.eigenvalues[0].real) if rest and len(rest.eigenvalues) else None


def _check_rests(experiment: Experiment, values: list[float], rests: list[Rest | None]) -> None:
    reasons = "It may cycle, grow without end, or conserve a total. `osiris tipping` or `osiris run` shows which."
    if not any(rests):
        raise InputError(f'"{experiment.ecosystem.name}" settles to no equilibrium, so it has no wells. {reasons}')
    if restless := [f"{value:g}" for value, rest in zip(values, rests, strict=True) if not rest]:
        warn(f"At {', '.join(restless)} the web settles to no equilibrium, so it has no wells there. {reasons}")


def _warn_of_rows(rows: Rows, settled: bool) -> None:
    def having(status: str) -> list[str]:
        return list(dict.fromkeys(row["node"] for row in rows if row["status"] == status))

    if (names := having("no well")) and settled:
        warn(f"With {quoted(names)} held still, the other nodes do not settle, so there is no well. Try --others held.")
    elif names:
        warn(
            f"With the others held, nothing draws {quoted(names)} back, so there is no well: only the web's response "
            "does that. Try --others settled."
        )
    if names := having("unsettled"):
        cause = (
            "the others cease to settle. Try --others held" if settled else "its rate has no value. Mend its formula"
        )
        warn(f"No barrier is found for {quoted(names)}: as it is lowered, {cause}.")


def _curves(values: list[float], potentials: list[Potential | None], wells: list[Well], settled: bool) -> Rows:
    """Over one range of states, which holds all of the node's wells and barriers."""
    found = [(value, potential) for value, potential in zip(values, potentials, strict=True) if potential]
    first = found[0][1]
    marks = [well.position for well in wells if well.position is not None] or [first.scale]
    # Beyond a barrier that is not at 0 lies another well.
    marks += [
        well.barrier + (well.barrier - well.position) for well in wells if well.barrier and well.position is not None
    ]
    low, high = (0.0 if first.lowest == 0 else min(marks)), max(marks)
    margin = 0.3 * (high - low) if first.lowest == 0 else max(0.3 * (high - low), 0.5 * first.scale)
    curves = []
    for value, potential in found:
        ends = max(low - margin, potential.lowest), min(high + margin, potential.highest)
        well = wells[values.index(value)]
        own = [mark for mark in (well.position, well.barrier) if mark is not None]
        states = np.unique([*np.linspace(*ends, 41 if settled else 121), *own])
        heights = potential.curve(states)
        kept = np.isfinite(heights)
        curves.append({"value": value, "state": states[kept].tolist(), "potential": heights[kept].tolist()})
    return curves


def _add_members(
    ensemble: Ensemble,
    experiment: Experiment,
    equations: Equations,
    places: Floats,
    nodes: list[Places],
    settled: bool,
    rows: Rows,
) -> int:
    """Give the rows their intervals. It returns how many members failed."""
    members = ensemble.members
    if members == 1:
        return 0
    if members * len(rows) * len(_MEASURES) > _limits.MEMBER_VALUES:
        raise InputError("These are too many wells to hold. Lower --members or --levels, or choose nodes with --node.")
    drawn = dict(zip(experiment.uncertain, ensemble.values(experiment), strict=True))
    allowed = np.ones(members, dtype=bool)
    for end in (equations.axis.start, equations.axis.end):
        allowed &= experiment.allows(
            drawn | ({equations.axis.path: np.full(members, end)} if equations.axis.path else {})
        )
    if not allowed.any():
        raise InputError("Every member drew numbers in a forbidden order. Narrow their distributions.")
    if failed := int((~allowed).sum()):
        warn(f"{failed:,} of {members:,} members drew numbers in a forbidden order, and are left out.")
    measures = np.full((members - failed, len(nodes), len(places), len(_MEASURES)), np.nan)
    with progress_bar(len(measures), "members", ensemble.pool.progress) as bar:
        for own, member in zip(measures, np.flatnonzero(allowed), strict=True):
            equations.select({path: float(draws[member]) for path, draws in drawn.items()})
            for level, rest in enumerate(_Walk(equations, {}, _MEMBER_STRIDE).through(places)):
                if rest is None:
                    continue
                for at, node in enumerate(nodes):
                    well = Potential(equations, rest, node, settled).well()
                    # A lost well has no depth left, and leaving such members out would hide the worst.
                    own[at, level] = 0 if well.status == "absent" else [getattr(well, name) for name in _MEASURES]
            bar.update()
    for row, each in zip(rows, measures.reshape(len(measures), len(rows), -1).transpose(1, 2, 0), strict=True):
        row["share"] = float(np.mean(each[-1] > 0))
        for name, known in zip(_MEASURES, (column[np.isfinite(column)] for column in each), strict=True):
            for share in (0.05, 0.5, 0.95):
                row[f"{name}_{quantile_name(share)}"] = float(np.quantile(known, share)) if len(known) else None
        row.update({"failed": failed} if failed else {})
    return failed
