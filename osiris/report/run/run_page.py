"""The report of a run."""

import math
import shlex
from collections.abc import Sequence
from itertools import chain, islice, product
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from osiris.analysis.member_statistics.summaries import QUANTILES
from osiris.analysis.scenarios import sweep_axes
from osiris.analysis.unassessed import forced_stressors
from osiris.ensemble.doubts.wording import among
from osiris.equations.summands import summands
from osiris.equations.timeline import Floats
from osiris.report import words
from osiris.report.page import render
from osiris.report.run import catch, catch_words, evidence, findings, patch_words, payload, sweep_curves, sweep_grid
from osiris.report.run.cautions import cautions, event_rows
from osiris.report.run.digest import Digest, title_of
from osiris.report.run.forcing_figure import draw_stressors
from osiris.report.run.patch_digest import PatchDigest
from osiris.report.run.reading import HIGH, LOW, MEDIAN, has_baseline
from osiris.report.run.status_quo import status_quo
from osiris.report.run.web import draw_web, node_ends
from osiris.report.run.web_layout import lay_out
from osiris.schema.forcing import Forcing, Noise
from osiris.schema.values import is_uncertain
from osiris.store.reader import Run

_MOST_GRIDS, _MOST_PANELS, _MOST_EVENTS = 6, 64, 30
_MOST_STATIC_NODES, _MOST_STILL = 150, 6
_MOST_COLUMNS, _MOST_AT_RISK, _MOST_CAUGHT = 4, 8, 12
_UNNAMED = Forcing.model_fields["name"].default


def write_report(
    run: Run,
    digests: Sequence[Digest | None],
    catches: Sequence[catch.Catches | None],
    by_patch: Sequence[PatchDigest | None],
    references: Sequence[int | None],
    shown: int,
    below: float,
    path: Path,
    force: bool,
) -> dict[str, list[str]]:
    """Write the page, which opens at the scenario `shown`. Return what it says first."""
    digest, experiment = digests[shown], run._job.scenarios[shown].experiment
    assert digest
    ecosystem, job, local = experiment.ecosystem, run._job, by_patch[shown]
    caught, many, known = catches[shown], run.members > 1, evidence.evidence(run)
    marked, usual = (
        dict(zip(run.nodes, known.names, strict=True)),
        status_quo(run, shown, references[shown], bool(caught)),
    )
    warned, unassessed = usual.cautions + cautions(run, digests, known), evidence.unassessed_sentences(known)

    def told(names: Sequence[str]) -> tuple[list[str], ...]:
        """Of the nodes, of the catch, in the patches, and between the scenarios."""
        shown_as = dict(zip(run.nodes, names, strict=True))
        return (
            [findings.headline(run, names, digest, below), *findings.details(run, names, digest, below)],
            catch_words.sentences(caught, many, shown_as) if caught else [],
            patch_words.findings(run, names, digest, local, below) if local else [],
            findings.comparison(run, names, digests, shown, below),
        )

    summary, fished, placed, compared = told(known.names)
    doubts = [(f"{heading}:", text) for heading, text in among(run.notes)]
    layout = lay_out(ecosystem)
    drawable = layout.edges and len(layout.boxes) <= _MOST_STATIC_NODES
    swept, events = len(digests) > 1, event_rows(run)
    forcings = {scenario.experiment.forcing.name: scenario.experiment.forcing for scenario in job.scenarios}
    tables = catch_words.tables(caught, many, marked) if caught else {}
    curves = sweep_curves.page_curves(run) if swept else None
    losses = [findings.severity(run, other) for other in digests if other]
    drawn = _stressors_to_draw(run)
    resting = [name for name in ecosystem.stressors if name not in drawn]
    render(
        "report.html",
        path,
        force,
        title=_title(run),
        facts=_facts(run),
        about=ecosystem.description,
        opening=title_of(run, shown) if swept else "",
        harshest=findings.severity(run, digest) == max(losses) > min(losses) + 1e-6,
        findings=summary,
        at_risk=_at_risk(run, digest, known, usual.drift, below),
        status_quo=usual.said,
        unassessed=list(zip(unassessed, known.unassessed.values(), strict=True)),
        responses=evidence.response_rows(known),
        sourced=evidence.sourced_sentence(known) if known.responses else "",
        catch_findings=fished,
        catch_briefly=catch_words.briefly(caught, marked, _MOST_CAUGHT) if caught else {},
        catch_notes=catch_words.notes(caught, experiment, many) if caught else [],
        any_catch=any(catches),
        catch_rows={kind: [row for _, row in rows] for kind, rows in tables.items()},
        comparison=compared,
        patch_findings=placed,
        patches=local and _patches(run, shown, known.names, digest, local, caught, below),
        doubts=doubts,
        cautions=warned,
        ensemble=run.members > 1,
        year=words.number(run.time[-1]),
        thinned=len(digest.time) < len(run.time),
        curves=curves and sweep_curves.cards(run, curves, digests, catches, known.names, below),
        grids=_grids(run, known.names, digests, shown) if swept and not curves else None,
        static_rows=_rows(run, digest, known, below),
        static_web=draw_web(
            layout, node_ends(run, digest.end[MEDIAN]), run.time[-1], None, {*chain(*known.unassessed.values())}
        )
        if drawable
        else None,
        feeding=any(edge.share is not None for edge in layout.edges),
        influences=any(edge.share is None for edge in layout.edges),
        forcing_figure=draw_stressors(run, drawn) if drawn else None,
        resting=words.listed(resting, 20) if resting else "",
        uncertain_forcing=any(path.startswith(("forcing.", "stressors.")) for path in run.parameter_paths),
        events=events[:_MOST_EVENTS],
        more_events=max(len(events) - _MOST_EVENTS, 0),
        sources=[
            ("Ecosystem", ecosystem),
            *(("Forcing", forcing) for name, forcing in forcings.items() if name != _UNNAMED),
        ],
        command=f"{run.command} -o again.h5" if run.command else "",
        repeat=shlex.join(["osiris", "repeat", run.path.name, "-o", "again.h5"]) if run.path else "",
        software=str(run._variables.attrs.get("software", "")) if isinstance(run._variables, h5py.File) else "",
        fingerprint=run._fingerprint,
        inputs=payload.inputs(run),
        inputs_command=payload.command_for_inputs(run),
        data=payload.payload(run, digests, catches, by_patch, known, references, shown, below),
    )
    summary, fished, placed, compared = told(run.nodes)
    said = (
        summary
        + fished
        + unassessed
        + usual.said
        + placed
        + (patch_words.notes(experiment) if local else [])
        + compared
    )
    return {"findings": said, "cautions": [" ".join(caution) for caution in doubts + warned]}


def _patches(
    run: Run,
    shown: int,
    names: Sequence[str],
    digest: Digest,
    local: PatchDigest,
    caught: catch.Catches | None,
    below: float,
) -> dict[str, Any]:
    """What a viewer that runs no scripts shows of them."""
    experiment = run._job.scenarios[shown].experiment
    tables = [patch_words.table(run, shown), patch_words.static_rows(run, names, digest, local, below)]
    if caught:
        titles, (rows, *_) = catch_words.by_patch(caught, run.members > 1)
        named = zip([*run.patches, "the whole area"], rows, strict=True)
        tables.append([dict(zip(["the catch in", *titles[1:]], [name, *row], strict=True)) for name, row in named])
    return {"notes": patch_words.notes(experiment), "tables": tables}


def _stressors_to_draw(run: Run) -> list[str]:
    """Of many, such as a fleet's effort each, only those that move."""
    experiments = [scenario.experiment for scenario in run._job.scenarios]
    known, moved = experiments[0].ecosystem.stressors, {*chain(*map(forced_stressors, experiments))}
    return [name for name in known if len(known) <= _MOST_STILL or name in moved or known[name].seasons is not None]


def _title(run: Run) -> str:
    experiment = run._job.scenarios[0].experiment
    name, forcing = experiment.ecosystem.name, experiment.forcing.name
    if len(run.scenarios) > 1:
        return f"{name} under {len(run.scenarios)} scenarios"
    return name if forcing == _UNNAMED else f"{name} under the forcing “{forcing}”"


def _facts(run: Run) -> list[str]:
    members = words.counted(run.members, "member") if run.members > 1 else "a single run"
    facts = [
        words.counted(len(run._job.scenarios[0].experiment.ecosystem.nodes), "node")
        + f" in {len(run.patches)} patch{'es' * (len(run.patches) > 1)}" * bool(run.patches),
        f"years {words.number(run.time[0])} to {words.number(run.time[-1])}",
        members + " in each scenario" * (len(run.scenarios) > 1),
    ]
    experiments = [scenario.experiment for scenario in run._job.scenarios]
    synergies = [experiment.ecosystem.synergy for experiment in experiments]
    common = synergies[0]
    nodes = [node for experiment in experiments for node in experiment.ecosystem.nodes.values()]
    own = [node.synergy for node in nodes if len(node.responses) > 1]
    patches = (patch for experiment in experiments for patch in (experiment.ecosystem.patches or {}).values())
    local = any("synergy" in place for patch in patches for place in patch._settings)
    if own and all((synergy.rule, synergy.chi) == (common.rule, common.chi) for synergy in synergies):
        if all(synergy.rule in (None, common.rule) for synergy in own):
            facts.append(words.setting("rule", common.rule or "osiris"))
        uniform = all(synergy.chi in (None, common.chi) and not synergy._listed for synergy in [common, *own])
        if uniform and not local and not is_uncertain(common.chi):
            facts.append(words.setting("synergy", common.chi or 0))
    scales = {experiment.forcing.noise_scale for experiment in experiments}
    if len(scales) == 1 and any(isinstance(summand.signal, Noise) for summand in chain(*map(summands, experiments))):
        facts.append(words.setting("noise", scales.pop()))
    return facts


def _grids(run: Run, names: Sequence[str], digests: Sequence[Digest | None], shown: int) -> dict[str, Any]:
    axes, failed = sweep_axes(run), np.full((len(QUANTILES), len(run.nodes)), np.nan)
    ends = {index: digest.end if digest else failed for index, digest in enumerate(digests)}
    nodes = sweep_grid.grid_nodes(run, list(ends.values()))
    rows, columns, others = sweep_grid.arrange(axes)
    total = int(np.prod([len(axes[axis]) for axis in others]))
    panels = len(digests) // total
    places = islice(product(*(axes[axis] for axis in others)), _MOST_GRIDS if nodes and panels <= _MOST_PANELS else 0)
    figures, down, across = {}, sweep_grid.places(axes, rows), sweep_grid.places(axes, columns)
    step = math.ceil(len(across) / math.ceil(len(across) / _MOST_COLUMNS))
    for values in places:
        where = dict(zip(others, values, strict=True))
        title = ", ".join(words.setting(*setting) for setting in where.items())
        figures[title] = [
            sweep_grid.draw_grid(run, ends, nodes, names, down, across[first : first + step], where)
            for first in range(0, len(across), step)
        ]
    opening = ", ".join(words.setting(axis, run._job.scenarios[shown].settings[axis]) for axis in others)
    return {
        "figures": figures,
        "open": opening if opening in figures else next(iter(figures), None),
        "total": total,
        "nodes": len(nodes),
        "all_nodes": len(nodes) == has_baseline(run).sum(),
    }


def _at_risk(
    run: Run, digest: Digest, known: evidence.Evidence, drift: Floats | None, below: float
) -> list[dict[str, str]]:
    rows = []
    for node in findings.most_at_risk(run, digest, below, _MOST_AT_RISK):
        low, middle, high = map(words.change, digest.end[[LOW, MEDIAN, HIGH], node])
        chance, limit = digest.risk.final.p[0, node], words.threshold(below)
        row = {"node": known.names[node]}
        if run.members > 1:
            row[f"chance of ending below {limit}"] = words.percent(chance)
        else:
            row[f"ends below {limit}"] = "yes" if chance else "no"
        row["change"] = middle + f" ({low} to {high})" * (low != high)
        row |= {} if drift is None else {"without the forcing": words.change(drift[node])}
        rows.append(row | ({"unassessed for": ", ".join(known.lacks[node]) or "–"} if known.unassessed else {}))
    return rows


def _rows(run: Run, digest: Digest, known: evidence.Evidence, below: float) -> list[dict[str, Any]]:
    """For a reader whose viewer runs no scripts."""
    rows, limit, risk = [], words.threshold(below), digest.risk
    final, ever = risk.final.p[0], risk.ever.p[0]
    for node in findings.ranking(run, digest):
        row = {"node": known.names[node], "change": words.change(digest.end[MEDIAN, node])}
        if run.members > 1:
            row["90% of members"] = " to ".join(words.change(end) for end in digest.end[[LOW, HIGH], node])
        for name, share in ((f"ends below {limit}", final[node]), ("is ever below it", ever[node])):
            row[name] = words.percent(share) if run.members > 1 else "yes" if share else "no"
        row |= {"unassessed for": ", ".join(known.lacks[node]) or "–"} if known.unassessed else {}
        rows.append(row | ({"members left out": run.members - digest.members} if digest.members < run.members else {}))
    return rows
