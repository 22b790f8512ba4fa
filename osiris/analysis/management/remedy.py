"""The remedy: searched for, confirmed on fresh members, and set against things as they stand."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from osiris._errors import InputError, warn
from osiris.analysis.management import ranks
from osiris.analysis.management.direction import Direction
from osiris.analysis.management.line import Line
from osiris.analysis.management.trials import Cohort, Model, Trial
from osiris.analysis.member_statistics.left_out import with_failed
from osiris.analysis.member_statistics.probability import probability
from osiris.ensemble.simulator import Status
from osiris.equations.timeline import Floats
from osiris.schema.catches import usual_outputs, without_catches
from osiris.schema.patches import split

_BEYOND = 2
"""With several levers, the line goes on to so many times the move that was found."""


def find_remedy(model: Model, for_catch: bool, steps: int) -> dict[str, Any]:
    """The keys of the result that are worked out."""
    levers, target, cohort = model.levers, model.target, Cohort(model)
    if for_catch and not model.catches.stocks:
        raise InputError(
            "--aim catch: nothing is caught here. It needs a catch or harvest link, or a linear influence of negative "
            "slope from a stressor with fishing, harvest or effort in its name."
        )
    present = cohort.at_present()
    if not len(ranks.sound(present.margins)):
        model.ensemble.announce_failures(cohort.size, "as things stand")
    holds = bool(ranks.chances(ranks.tested(present.margins, target)).max() <= target.risk)
    stays = holds and not for_catch
    line = _scanned(cohort, present, for_catch, stays, steps)
    at = line.origin if stays else line.answer()
    values, trial = line.values(at), present if stays else line.trial(at)
    feasible = bool(ranks.chances(ranks.tested(trial.margins, target)).max() <= target.risk)
    ends = _interval(line, at, trial) if feasible and not stays and cohort.size > 1 else (None, None)
    fresh = None
    if cohort.size > 1:
        fresh = Cohort(model, fresh=True).at_present() if stays else Cohort(model, fresh=True).at(values)

    risks = list(_risks(model, present, trial, fresh))
    tests = [row for row in risks if (row["node"] is None) == target.any_node]
    confirmed = None
    if fresh and len(ranks.sound(fresh.margins)):
        too_high = any(row["p_fresh_low"] > target.risk for row in tests)
        confirmed = not too_high if feasible else any(row["p_fresh_high"] > target.risk for row in tests)
    chosen: dict[str, Any] = {}
    for lever, value in zip(levers.each, values.tolist(), strict=True):
        chosen |= lever.now if stays and lever.present is None else {lever.name: lever.present if stays else value}
    _warn_of_search(line, trial)
    if (kept := len(ranks.sound(trial.margins))) > 1 and feasible and probability(0, kept).high > target.risk:
        warn(f"{kept:,} members are too few to rule out a risk of {target.risk:g}. Raise --members.")
    return {
        "levers": chosen,
        "feasible": feasible,
        "already_met": holds,
        "confirmed": confirmed,
        **_tally(cohort, trial),
        "changes": list(_changes(line, at, ends, stays)),
        "risks": risks,
        "pieces": _pieces(line),
        "trade_off": _trade_off(line, None if stays and not _is_present(line) else at),
        "effects": list(_effects(cohort, present, trial)),
        "window": model.window[[0, -1]].tolist(),
    }


def _scanned(cohort: Cohort, present: Trial, for_catch: bool, stays: bool, steps: int) -> Line:
    """One lever's places are its values. For several, 1 is the best that a few members found."""
    levers = cohort.model.levers
    if len(levers.each) == 1:
        line = Line(cohort, lambda at: np.array([at]), float(levers.nearest[0]), for_catch)
        low, high, kept = levers.low[0], levers.high[0], [line.origin]
    else:
        found = None if stays else Direction(cohort, present, for_catch)
        start = found.safe if found and for_catch else levers.nearest
        move = (found.best if found else start) - start
        if not move.any():
            # With no move to follow, the trade-off is that of moving every lever to its farther end.
            move = np.where(start - levers.low >= levers.high - start, levers.low, levers.high) - start
        room = (np.where(move > 0, levers.high, levers.low) - start)[move != 0] / move[move != 0]
        line = Line(cohort, lambda at: np.clip(start + at * move, levers.low, levers.high), 0.0, for_catch)
        low, high, kept = 0.0, float(np.clip(room.max(), 1, _BEYOND)), [0.0, 1.0]
    if _is_present(line):
        line.keep(line.origin, present)
    even = [float(f"{at:.14g}") for at in np.linspace(low, high, steps + 1)[1:-1]]
    apart = [at for at in even if np.abs(np.subtract(kept, at)).min() > (high - low) / (4 * steps)]
    line.scan(sorted({float(low), float(high), *kept, *apart}))
    return line


def _is_present(line: Line) -> bool:
    """Whether the line's origin is things as they stand, which may lie outside the ranges."""
    return bool([lever.present for lever in line.cohort.model.levers.each] == line.values(line.origin).tolist())


def _interval(line: Line, at: float, trial: Trial) -> tuple[float | None, float | None]:
    """The answers if the deciding rank were higher, and lower, by its error. Each is None if it is out of reach."""
    cohort, target = line.cohort, line.cohort.model.target
    tests = ranks.tested(trial.margins, target)
    errors, count = ranks.rank_errors(tests, cohort.shares.values(), target.risk), len(ranks.sound(tests))
    lenient, strict = line.best(errors), line.best(-errors)
    # Beyond the lowest or the highest member there is nothing to go by.
    tightest = errors[ranks.slacks(tests, target.risk).argmin()]
    if count * target.risk + 0.5 - tightest < 0.5:
        strict = None
    if count * (1 - target.risk) + 0.5 - tightest < 0.5:
        lenient = None
    return (None, None) if {lenient, strict} <= {at, None} else (lenient, strict)


def _changes(line: Line, at: float, ends: tuple[float | None, float | None], stays: bool) -> Iterator[dict[str, Any]]:
    known = [end for end in ends if end is not None]
    table = np.array([line.values(place) for place in (at, *known)])
    for index, lever in enumerate(line.cohort.model.levers.each):
        value, column = float(table[0, index]), table[:, index]
        low, high = (float(column.min()), float(column.max())) if known else (None, None)
        if len(known) == 1:
            # The missing end lies across the answer from the known one, or else onward from the present.
            onward = value - column[1] or (value - lever.nearest) * (1 if ends[1] is None else -1)
            low, high = None if onward < 0 else low, None if onward > 0 else high
        yield {
            "lever": lever.name,
            "low": lever.low,
            "high": lever.high,
            "present": lever.present,
            "value": lever.present if stays else value,
            "value_low": low,
            "value_high": high,
        }


def _risks(model: Model, present: Trial, trial: Trial, fresh: Trial | None) -> Iterator[dict[str, Any]]:
    def columns(margins: Floats) -> Floats:
        return np.column_stack([margins, margins.min(axis=1)])

    before, after = (ranks.chances(columns(item.margins)) for item in (present, trial))
    kept = ranks.sound(columns(fresh.margins)) if fresh else np.empty((0, len(before)))
    again = probability((kept < 0).sum(axis=0), len(kept))
    for at, node in enumerate([*model.target.nodes, *[None] * model.target.any_node]):
        chances = {"p_fresh": again.p[at], "p_fresh_low": again.low[at], "p_fresh_high": again.high[at]}
        row = {"node": node, "p_present": float(before[at]), "p": float(after[at])}
        yield row | {key: None if np.isnan(p) else float(p) for key, p in chances.items()}


def _pieces(line: Line) -> int:
    risk = line.cohort.model.target.risk
    return sum(meets for meets, _ in groupby(line.risk(at) <= risk for at in sorted(line.places)))


def _trade_off(line: Line, answer: float | None) -> list[dict[str, Any]]:
    model, rows, places = line.cohort.model, [], sorted(line.places)
    for at in places:
        place, values = line.places[at], line.values(at)
        tests = ranks.sound(ranks.tested(place.margins, model.target))
        chance = probability((tests < 0).sum(axis=0).max(), len(tests))
        worst = np.lexsort([ranks.slacks(place.margins, model.target.risk), -ranks.chances(place.margins)])[0]
        chances = {"p": chance.p, "p_low": chance.low, "p_high": chance.high}
        rows.append(
            {
                "levers": dict(zip((lever.name for lever in model.levers.each), values.tolist(), strict=True)),
                "change": float(model.levers.change(values)),
                **{key: None if np.isnan(p) else float(p) for key, p in chances.items()},
                "most_at_risk": model.target.nodes[worst],
                "catch": place.catch if model.catches.stocks and len(tests) else None,
                "meets": line.risk(at) <= model.target.risk,
                "chosen": at == answer,
            }
        )
    return with_failed(rows, [max(line.places[at].failed - line.cohort.rejected, 0) for at in places])


def _effects(cohort: Cohort, present: Trial, trial: Trial) -> Iterator[dict[str, Any]]:
    """Over the members that have a result both ways."""
    model, catches = cohort.model, cohort.model.catches
    web = model.levers.present.ecosystem
    nodes = [
        name
        for name in usual_outputs(web)
        if name.rpartition(".")[0] not in catches.stocks or not name.endswith("catch")
    ]
    nodes += without_catches(web, [name for name in model.target.nodes if split(name, web.patches)[1]])
    names = [("node", name) for name in nodes] + [("whole catch", "the whole catch")] * bool(catches.stocks)
    names += [("stock", name) for name in catches.stocks] + [("fleet", name) for name in catches.fleets]
    names += [("patch", name) for name in catches.patches]

    def table(item: Trial) -> Floats:
        ends = item.runs.ends[:, [model.outputs.index(name) for name in nodes]]
        return np.column_stack([ends, *[cohort.whole_catch(item)] * bool(catches.stocks), item.runs.catches])

    paired = (present.runs.status == Status.SUCCESS) & (trial.runs.status == Status.SUCCESS)
    if not paired.any():
        return
    for (kind, name), before, after in zip(names, table(present)[paired].T, table(trial)[paired].T, strict=True):
        usual, managed = float(before.mean()), float(after.mean())
        low, high = (np.quantile(after - before, [0.05, 0.95]) / usual).tolist() if usual > 0 else (None, None)
        yield {
            "kind": kind,
            "name": name,
            "present": usual,
            "managed": managed,
            "change": managed / usual - 1 if usual > 0 else None,
            "change_q05": low if cohort.size > 1 else None,
            "change_q95": high if cohort.size > 1 else None,
        }


def _tally(cohort: Cohort, trial: Trial) -> dict[str, int]:
    ensemble, left_out = cohort.model.ensemble, cohort.size - len(ranks.sound(trial.margins))
    failed = max(left_out - cohort.rejected, 0)
    if ensemble.rejections:
        ensemble.announce_failures(0, "", fatal=False)
    if failed:
        reason = "".join(ensemble._reasons) or "They drew numbers in a forbidden order."
        warn(f"{failed:,} of {cohort.size:,} members failed whatever was done. They are left out. {reason}")
    return {"failed": failed} | ({"rejected": cohort.rejected} if ensemble.rejections else {})


def _warn_of_search(line: Line, trial: Trial) -> None:
    model, places = line.cohort.model, list(line.places.values())
    if broken := max(place.broken for place in places):
        warn(
            f"Up to {broken:,} members have a result as things stand, and none at some values of the levers "
            f"({trial.broken:,} at the answer). There they count as having fallen. {''.join(model.ensemble._reasons)}"
        )
    if all(np.allclose(place.margins, places[0].margins, 1e-6, 1e-6, equal_nan=True) for place in places):
        warn("The levers do not move the target's nodes at all. See that something links them to those nodes.")
