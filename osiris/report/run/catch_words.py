"""The catch, in sentences and tables."""

from collections.abc import Callable, Mapping

import numpy as np

from osiris.equations.timeline import Floats
from osiris.report import words
from osiris.report.run.catch import Catches
from osiris.report.run.reading import HIGH, LOW, MEDIAN
from osiris.schema.experiment import Experiment
from osiris.schema.patches import split
from osiris.schema.web.ecosim import Catch

_NOTABLE = 0.005
Marked = Mapping[str, str]
"""The names of the groups as they are to be shown."""


def _amount(value: float) -> str:
    if np.isnan(value):
        return "–"
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 1000 else words.number(value, 3)


def _change(share: float) -> str:
    return "–" if np.isnan(share) else words.change(share)


def _range(bands: Floats, say: Callable[[float], str]) -> str:
    low, high = say(bands[LOW]), say(bands[HIGH])
    return "–" if low == high else f"{low} to {high}"


def _said(change: Floats) -> str:
    within = _range(change, _change)
    return _change(change[MEDIAN]) + ("" if within == "–" else f" ({within})")


def _is_new(found: Catches, at: int) -> bool:
    return bool(found.usual[MEDIAN, at] == 0 < found.bands[MEDIAN, -1, at])


def _outcome(found: Catches, at: int) -> str:
    return "from none" if _is_new(found, at) else _said(found.change[:, at])


def names(found: Catches, marked: Marked) -> list[str]:
    return [marked.get(name, name) if at > found.fleets else name for at, name in enumerate(found.names)]


def _by_kind(found: Catches, weight: Floats) -> dict[str, list[int]]:
    """The items of the fleets and of the groups, the heaviest first."""
    order = (np.argsort(-weight[1:], kind="stable") + 1).tolist()
    return {"fleet": [at for at in order if at <= found.fleets], "group": [at for at in order if at > found.fleets]}


def _moves(found: Catches) -> Floats:
    """In biomass a year."""
    return found.bands[MEDIAN, -1] - found.usual[MEDIAN]


def tables(found: Catches, many: bool, marked: Marked) -> dict[str, list[tuple[int, dict[str, str]]]]:
    """For fleets and for groups, each row with its item. The largest catch comes first."""
    year, end, shown = words.number(found.time[-1]), found.bands[:, -1], names(found, marked)

    def row(kind: str, at: int) -> dict[str, str]:
        cells = {kind: shown[at], "status quo": _amount(found.usual[MEDIAN, at])}
        cells[f"year {year}"] = _amount(end[MEDIAN, at])
        cells |= {"90% of members": _range(end[:, at], _amount)} if many else {}
        cells |= {"landed": _amount(found.landed[MEDIAN, at])} if _discards(found) else {}
        if kind == "group" and np.isfinite(found.mean).any():
            cells["mean of the run"] = _amount(found.mean[MEDIAN, at])
        cells |= {"change": _change(found.change[MEDIAN, at])}
        cells |= {"90% of changes": _range(found.change[:, at], _change)} if many else {}
        return cells | ({} if np.isnan(found.versus).all() else {"from reference": _said(found.versus[:, at])})

    kinds = _by_kind(found, np.maximum(found.usual[MEDIAN], end[MEDIAN]))
    kinds["fleet" if found.fleets else "group"].insert(0, 0)
    return {kind: [(at, row(kind, at)) for at in items] for kind, items in kinds.items() if items}


def by_patch(found: Catches, many: bool) -> tuple[list[str], list[list[list[str]]]]:
    """The titles of a table, and for each item its rows without their names: the patches, and then the whole area."""
    local, year = found.patches, words.number(found.time[-1])
    assert local
    titles = ["patch", "status quo, per unit of area", f"year {year}, per unit of area", "change"]
    titles += ["90% of changes"] * many + ["part of the total", "share of the total"]

    def row(usual: Floats, end: Floats, change: Floats, part: float, fraction: float) -> list[str]:
        cells = [_amount(usual[MEDIAN]), _amount(end[MEDIAN]), _change(change[MEDIAN])] + [
            _range(change, _change)
        ] * many
        return [*cells, _amount(part), "–" if np.isnan(fraction) else words.percent(fraction)]

    def rows(at: int) -> list[list[str]]:
        each = [part[..., at].T for part in (local.usual, local.end, local.change)]
        each += [local.part[MEDIAN, :, at], local.fraction[MEDIAN, :, at]]
        end = found.bands[:, -1, at]
        whole = row(found.usual[:, at], end, found.change[:, at], end[MEDIAN], 1 if end[MEDIAN] else np.nan)
        return [*(row(*own) for own in zip(*each, strict=True)), whole]

    return titles, [rows(at) for at in range(len(found.names))]


def _discards(found: Catches) -> bool:
    return bool((found.landed[:, 0] < found.bands[:, -1, 0] * (1 - 1e-9)).any())


def briefly(found: Catches, marked: Marked, most: int) -> dict[str, list[dict[str, str]]]:
    """By their titles, short tables of the fleets and of the groups that win or lose the most biomass."""
    shown, short, year = names(found, marked), {}, words.number(found.time[-1])
    for kind, items in _by_kind(found, np.abs(_moves(found))).items():
        title = f"The catch by {kind}" + f": the {most} largest changes of {len(items)}" * (len(items) > most)
        short[title] = [
            {
                kind: shown[at],
                "status quo": _amount(found.usual[MEDIAN, at]),
                f"year {year}": _amount(found.bands[MEDIAN, -1, at]),
                "change": _outcome(found, at),
            }
            for at in sorted(items[:most], key=lambda at: _moves(found)[at])
        ]
    return {title: rows for title, rows in short.items() if rows}


def subtitles(found: Catches) -> list[str]:
    return [
        f"ends at {_amount(end)}" + ("" if np.isnan(change[MEDIAN]) else f" · {_said(change)}")
        for end, change in zip(found.bands[MEDIAN, -1], found.change.T, strict=True)
    ]


def sentences(found: Catches, many: bool, marked: Marked) -> list[str]:
    """The whole catch, and then the fleets and the groups that lose or win the most biomass."""
    change, shown, unit = found.change, names(found, marked), f" {found.unit}" * bool(found.unit)
    usual, year = found.usual[MEDIAN, 0], words.number(found.time[-1])
    said = f"The whole catch in year {year} is {_amount(found.bands[MEDIAN, -1, 0])}{unit} a year"
    if np.isnan(change[MEDIAN, 0]):
        lines = [said + (", where the status quo has none." if usual == 0 else ".")]
    else:
        within = _range(change[:, 0], _change)
        spread = f" ({within} in 90% of members)" * (many and within != "–")
        lines = [f"{said}, against {_amount(usual)} in the status quo: {_change(change[MEDIAN, 0])}{spread}."]
    for kind, items in _by_kind(found, np.abs(_moves(found))).items():
        losing = [at for at in items if change[MEDIAN, at] < 1 - _NOTABLE]
        gaining = [at for at in items if change[MEDIAN, at] > 1 + _NOTABLE or _is_new(found, at)]
        for some, side in ((losing, "falls"), (gaining, "rises")):
            if some and len(items) > 1:
                named = words.listed([f"{shown[at]} {_outcome(found, at)}" for at in some[:3]])
                tally = f"The catch {side} for {len(some)} of {len(items)} {kind}s"
                lines.append(f"{tally}{', by the most biomass for' if len(some) > 3 else ':'} {named}.")
    return lines


def notes(found: Catches, experiment: Experiment, many: bool) -> list[str]:
    """How to read the catch's numbers."""
    ecosystem = experiment.ecosystem
    said = [f"Catches are in {found.unit or 'the model’s units of biomass'} a year."]
    if np.isnan(found.landed).all():
        said.append(
            "Here fishing is an influence, so a catch is its fishing mortality times the effort and the biomass. "
            "For fleets, landings and discards, import the Ecopath model with --dynamics ecosim."
        )
    if any(isinstance(link, Catch) and link.discards for link in ecosystem.links):
        said.append("They include dead discards.")
    forced = (f"{control}.{name}" for control in ("catch", "fishing_rate") for name in ecosystem.nodes)
    if found.fleets and {split(name, ecosystem.patches)[0] for name in experiment.forcing.stressors} & {*forced}:
        said.append("A catch that the forcing sets belongs to no fleet.")
    if many:
        said.append("Each member is set against its own status quo. Single numbers are medians, and need not add up.")
    return said
