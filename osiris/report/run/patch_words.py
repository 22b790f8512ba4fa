"""The patches, in sentences and tables."""

from collections.abc import Sequence

import numpy as np

from osiris.analysis.unassessed import is_called_fishing
from osiris.equations.summands import random_pulses, summands
from osiris.equations.timeline import is_noisy
from osiris.report import words
from osiris.report.run.digest import Digest, threshold_levels
from osiris.report.run.patch_digest import PatchDigest
from osiris.report.run.reading import MEDIAN, has_baseline
from osiris.report.run.stressors import last_levels
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Noise
from osiris.schema.patches import split
from osiris.schema.values import is_uncertain
from osiris.schema.web.ecosim import Catch
from osiris.schema.web.links import Harvest
from osiris.store.patches import member_shares
from osiris.store.reader import Run

_NOTABLE, _RISKIER, _MOST_LEVELS = 0.01, 0.05, 4


def findings(run: Run, names: Sequence[str], digest: Digest, local: PatchDigest, below: float) -> list[str]:
    """What the totals hide. A patch that has no area counts in nothing."""
    based, held = np.flatnonzero(has_baseline(run)[local.nodes]), np.flatnonzero(local.shares > 0)
    if not len(based) or len(held) < 2:
        return []
    nodes, many = np.take(local.nodes, based), run.members > 1
    patches = ["patch " * run.patches[at][0].isdigit() + run.patches[at] for at in held]
    start, end = (local.bands[MEDIAN, time][np.ix_(based, held)] for time in (0, -1))
    counts = local.final_below[np.ix_(based, held)][..., threshold_levels(below).tolist().index(below)]
    # A patch that starts empty is not at risk.
    risk, whole = np.where((start < below) & (end >= start), 0, counts / digest.members), digest.risk.final.p[0, nodes]
    excess, hidden = risk - whole[:, np.newaxis], []
    for at in np.lexsort((end.min(axis=1), -excess.max(axis=1))):
        if riskier := int((excess[at] >= _RISKIER).sum()):
            worst = np.lexsort((end[at], -risk[at]))[0]
            odds = f" ({words.percent(risk[at, worst])} against {words.percent(whole[at])})"
            others = f" (and in {riskier - 1} more)" * (riskier > 1)
            hidden.append(f"{names[nodes[at]]} in {patches[worst]}{odds if many else others}")
    lead = "Likelier to end below {} in a patch than in the whole area" if many else "Below {} only in some patches"
    said = [f"{lead.format(words.threshold(below))}: {words.listed(hidden)}."] if hidden else []

    widths = local.widths[based]
    spans = [
        f"{names[nodes[at]]}, from {words.change(end[at].min())} in {patches[end[at].argmin()]} "
        f"to {words.change(end[at].max())} in {patches[end[at].argmax()]}"
        for at in np.argsort(-widths, kind="stable")[:2]
        if widths[at] >= _NOTABLE
    ]
    if not spans:
        return [*said, f"Every node ends at much the same level in all patches{', in the median' * many}."]
    return [*said, f"The patches differ most for {'; and for '.join(spans)}."]


def notes(experiment: Experiment) -> list[str]:
    """How the patches are joined, and what they share."""
    return [_joining(experiment), *_noise(experiment), *_effort(experiment)]


def _is_on(number: float | None) -> bool:
    return bool(number) or is_uncertain(number)


def _joining(experiment: Experiment) -> str:
    web = experiment.ecosystem
    routes = [route for route in web.routes or () if _is_on(route.rate)]
    own = [item for patch in (web.patches or {}).values() for item in patch._settings.items()]

    def having(field: str) -> list[str]:
        local = {place[1] for place, value in own if (place[0], *place[2:]) == ("nodes", field) and _is_on(value)}
        return [name for name, node in web.nodes.items() if name in local or _is_on(getattr(node, field))]

    if not routes or not (moving := having("dispersal")):
        reason = "no node has a dispersal" if routes else "no route joins them"
        return f"Nothing moves between the patches, since {reason}."
    mixing = sum(bool(route.between) for route in routes)
    kinds = {"two-way route": mixing, "current": len(routes) - mixing}
    ways = words.listed([words.counted(count, kind) for kind, count in kinds.items() if count])
    who = "Every node" if len(moving) == len(web.nodes) > 1 else f"Of the nodes, {words.listed(moving, 5)}"
    seeking = [name for name in having("habitat_seeking") if name in moving and mixing]
    return f"{who} can move between patches, along {ways}." + (
        f" Poor habitat is left faster by {words.listed(seeking, 5)}." if seeking else ""
    )


def _noise(experiment: Experiment) -> list[str]:
    if not is_noisy(experiment):
        return ["There is no noise."]
    forcing, patches, sharing = experiment.forcing, experiment.ecosystem.patches, dict[str, list[str]]()
    drawn = [term.stressor for term in summands(experiment) if isinstance(term.signal, Noise)]
    drawn += [str(place[2]) for place in random_pulses(experiment)]
    drawn += [name for name, node in experiment.ecosystem.nodes.items() if "noise" in node._traits.formulas]
    for name in dict.fromkeys(drawn):
        stressor = split(name, patches)[0]
        entries = [forcing.stressors[key] for key in (name, stressor) if key in forcing.stressors]
        given = (*(entry.shared_noise for entry in entries), forcing.shared_noise)
        share = next((share for share in given if share is not None), 1.0)
        if share in (0, 1) and not is_uncertain(share):
            how = (
                "shared, so that a bad year strikes all patches at once"
                if share
                else "not shared: each patch draws its own"
            )
        else:
            how = f"partly shared, with a correlation between patches of {'about ' * is_uncertain(share)}{share:.2g}"
        sharing.setdefault(how, []).append(name)
    if len(sharing) == 1:
        return [f"The noise is {how}." for how in sharing]
    return [f"The noise of {words.listed(names)} is {how}." for how, names in sharing.items()]


def _effort(experiment: Experiment) -> list[str]:
    web, fates = experiment.ecosystem, dict[str, list[tuple[str, str]]]()
    efforts = {link.source for link in web.links if isinstance(link, Catch | Harvest)}
    efforts |= {link.effort for link in web.links if isinstance(link, Catch) and link.effort}
    for key, driver in experiment.forcing.stressors.items():
        (name, patch), moved = split(key, web.patches), driver.displaced
        if patch and (moved is not None or name in efforts or is_called_fishing(name)):
            share = f"{'about ' * is_uncertain(moved)}{words.percent(moved or 0)}" if _is_on(moved) else ""
            fates.setdefault(share, []).append((name, patch))
    said = []
    for share, entries in fates.items():
        names, patches = (words.listed(list(dict.fromkeys(part))) for part in zip(*entries, strict=True))
        spared = f"any {names} that is spared in {patches}"
        said.append(
            f"Effort is displaced: of {spared}, {share} moves to the open patches."
            if share
            else f"Effort is not displaced: {spared} does not move elsewhere."
        )
    return said


def table(run: Run, scenario: int) -> list[dict[str, str]]:
    """Each patch's area, the stressors that differ between patches, and what it has of its own."""
    experiment = run._job.scenarios[scenario].experiment
    web, shares = experiment.ecosystem, member_shares(run, scenario)[run._succeeded(scenario)]
    differing = [item for item in last_levels(experiment).items() if not np.allclose(item[1], item[1][0], 1e-9, 0)]
    events = [*web.events, *experiment.forcing.events]
    owners = {"forcing": [split(name, web.patches) for name in experiment.forcing.stressors]}
    owners["events"] = [split(name, web.patches) for item in events for name in item.formulas or [str(item.node)]]
    rows = []
    for at, (name, patch) in enumerate((web.patches or {}).items()):
        low, high = map(words.percent, np.quantile(shares[:, at], [0.05, 0.95]))
        row = {"patch": name, "share of the area": low if low == high else f"{low} to {high}"}
        for stressor, levels in differing[:_MOST_LEVELS]:
            unit = words.unit_name(web.stressors[stressor].unit)
            row[f"{stressor} in the last year" + f", {unit}" * bool(unit)] = words.number(levels[at], 3)
        own = {f"its own {kind}": [item for item, at in parts if at == name] for kind, parts in owners.items()}
        own["its own numbers"] = [
            f"{path} {'≈' if is_uncertain(x) else '='} {words.number(x, 3)}" for path, x in patch.set.items()
        ]
        rows.append(row | {title: words.listed([*dict.fromkeys(x)], 3) if x else "–" for title, x in own.items()})
    filled = [title for title in rows[0] if not title.startswith("its own") or any(row[title] != "–" for row in rows)]
    return [{title: row[title] for title in filled} for row in rows]


def static_rows(
    run: Run, names: Sequence[str], digest: Digest, local: PatchDigest, below: float
) -> list[dict[str, str]]:
    """For a viewer that runs no scripts: the node that is most at risk in each patch."""
    based, level = np.flatnonzero(has_baseline(run)[local.nodes]), threshold_levels(below).tolist().index(below)
    rows = []
    for at, patch in enumerate(run.patches if len(based) else ()):
        counts, ends = local.final_below[based, at, level], local.end[MEDIAN, based, at]
        worst = np.lexsort((ends, -counts))[0]
        chance = words.percent(counts[worst] / digest.members) if run.members > 1 else "yes" if counts[worst] else "no"
        row = {"patch": patch, "most at risk": names[local.nodes[based[worst]]], "change": words.change(ends[worst])}
        rows.append(row | {f"ends below {words.threshold(below)}": chance})
    return rows
