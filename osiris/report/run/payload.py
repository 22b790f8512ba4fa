"""The numbers from which the page's script draws."""

import base64
import gzip
import json
import math
import shlex
from collections.abc import Sequence
from typing import Any

import numpy as np

from osiris._files import readable_json
from osiris.analysis.member_statistics.risk import can_go_extinct
from osiris.equations.system import output_scales
from osiris.equations.timeline import Floats
from osiris.report import words
from osiris.report.run import catch_words, patch_map, patch_words, web_layout
from osiris.report.run.catch import Catches
from osiris.report.run.digest import Digest, threshold_levels, title_of
from osiris.report.run.evidence import Evidence
from osiris.report.run.patch_digest import PatchDigest
from osiris.report.run.reading import MEDIAN, columns, final_quantiles, has_baseline
from osiris.report.run.web import box_colours, colour_reach
from osiris.schema.consistency import main_outputs
from osiris.schema.web.ecosim import Group
from osiris.store.reader import Run

_LARGEST_INPUTS = 1_000_000
"""Bytes on the page. Larger inputs stay in the run's file alone."""


def payload(
    run: Run,
    digests: Sequence[Digest | None],
    catches: Sequence[Catches | None],
    by_patch: Sequence[PatchDigest | None],
    known: Evidence,
    references: Sequence[int | None],
    shown: int,
    below: float,
) -> str:
    ecosystem, based = run._job.scenarios[shown].experiment.ecosystem, has_baseline(run)
    sound = [digest for digest in digests if digest]
    layout, levels = web_layout.lay_out(ecosystem), threshold_levels(below)
    reach = colour_reach(np.array([digest.end[MEDIAN, based] for digest in sound]))
    mortal, main = can_go_extinct(ecosystem, run.nodes) & based, main_outputs(ecosystem)
    nodes = [
        {
            "name": name,
            "marked": known.names[at],
            "unassessed": known.lacks[at],
            "based": bool(based[at]),
            "mortal": bool(mortal[at]),
            "unit": ecosystem.nodes[name].unit if name in ecosystem.nodes else None,
        }
        for at, name in enumerate(run.nodes)
    ]
    web = {
        "size": [web_layout.WIDTH, layout.height],
        "boxHeight": web_layout.BOX_HEIGHT,
        "letters": web_layout.LETTERS,
        "boxes": [box._asdict() | {"output": main[box.name]} for box in layout.boxes],
        "edges": [edge._asdict() for edge in layout.edges],
        "rows": layout.rows,
        "reach": reach,
        "colours": [box_colours(1 + depth, 1)[0] for depth in np.linspace(-1, 1, 13)],
    }
    scenarios: list[Any] = [digest and _scenario(run, index, digest, reach) for index, digest in enumerate(digests)]
    for scenario, found in zip(scenarios, catches, strict=True):
        if scenario and found:
            scenario["catch"] = _catch(found, run.members > 1, dict(zip(run.nodes, known.names, strict=True)))
    patches = _with_patches(run, scenarios, digests, by_patch, shown) if run.patches else {}
    return _packed(
        {
            **patches,
            "time": sound[0].time.tolist(),
            "ensemble": run.members > 1,
            "nodes": nodes,
            "levels": levels.tolist(),
            "level": levels.tolist().index(below),
            "web": web,
            "shown": shown,
            "references": list(references),
            "titles": [title_of(run, index) for index in range(len(digests))],
            "scenarios": scenarios,
        }
    )


def _scenario(run: Run, index: int, digest: Digest, reach: float) -> dict[str, Any]:
    """Arrays have the node first."""

    def courses(bands: Floats) -> Any:
        return _numbers(np.moveaxis(bands if run.members > 1 else bands[[MEDIAN]], -1, 0))

    ends = [end if based else None for end, based in zip(digest.end[MEDIAN], has_baseline(run), strict=True)]
    difference = digest.difference
    return {
        "members": digest.members,
        "failed": digest.failed,
        "bands": courses(digest.bands),
        "central": None if digest.central is None else _numbers(digest.central.T),
        "log": digest.log.tolist(),
        "final": digest.final_below.tolist(),
        "ever": digest.ever_below.tolist(),
        "zero": digest.risk.zero.tolist(),
        "extremes": _numbers(digest.extremes.T),
        "histogram": digest.histogram.tolist(),
        "boxes": [["" if end is None else words.change(end), *box_colours(end, reach)] for end in ends],
        "scales": _scales(run, index),
        "biomass": _biomass(run, index),
        "difference": difference and vars(difference) | {"bands": courses(difference.bands)},
    }


def _with_patches(
    run: Run, scenarios: list[Any], digests: Sequence[Digest | None], by_patch: Sequence[PatchDigest | None], shown: int
) -> dict[str, Any]:
    """Add each scenario's patches to it, and give what holds for all. Arrays are (node, patch, …)."""
    opening, sound = by_patch[shown], [local for local in by_patch if local]
    assert opening
    based = has_baseline(run)[opening.nodes]
    reach = colour_reach(np.array([local.end[MEDIAN, based] for local in sound]))

    def box(end: float, is_based: bool) -> list[str]:
        text = words.change(end) if is_based else words.number(end, 3)
        return [text, *box_colours(end if is_based else None, reach)]

    for index, (digest, local) in enumerate(zip(digests, by_patch, strict=True)):
        if digest and local:
            experiment = run._job.scenarios[index].experiment
            ends = np.column_stack([local.end[MEDIAN], digest.end[MEDIAN, local.nodes]])
            scenarios[index]["patches"] = {
                "shares": local.shares.tolist(),
                "time": local.time.tolist(),
                "bands": _numbers((local.bands if run.members > 1 else local.bands[[MEDIAN]]).transpose(2, 3, 0, 1), 5),
                "final": local.final_below.tolist(),
                "boxes": [[box(end, own) for end in row] for row, own in zip(ends, based, strict=True)],
                "routes": patch_map.routes(experiment.ecosystem),
                "notes": patch_words.notes(experiment),
                "table": patch_words.table(run, index),
            }
    largest = np.max([local.shares for local in sound], axis=0)
    common = {"names": run.patches, "nodes": opening.nodes, "reach": reach}
    common |= {"first": int(np.where(based, np.max([local.widths for local in sound], axis=0), -1).argmax())}
    return {"patches": common | {"map": patch_map.lay_out(run._job.scenarios[shown].experiment.ecosystem, largest)}}


def _biomass(run: Run, index: int) -> Any:
    """The final medians of Ecosim's groups, whose members may each have a biomass of their own."""
    if not all(isinstance(node, Group) for node in run._job.scenarios[index].experiment.ecosystem.nodes.values()):
        return None
    return _numbers(final_quantiles(run, index, "absolute")[MEDIAN])


def _catch(found: Catches, many: bool, marked: catch_words.Marked) -> dict[str, Any]:
    patches = {}
    if local := found.patches:
        titles, rows = catch_words.by_patch(found, many)
        bands = _numbers(np.moveaxis(local.bands if many else local.bands[[MEDIAN]], -1, 0), 5)
        patches["patches"] = {
            "titles": titles,
            "rows": rows,
            "bands": bands,
            "usual": _numbers(local.usual[MEDIAN, :, 0]),
        }
    return {
        **patches,
        "time": found.time.tolist(),
        "names": catch_words.names(found, marked),
        "subtitles": catch_words.subtitles(found),
        "bands": _numbers(np.moveaxis(found.bands if many else found.bands[[MEDIAN]], -1, 0)),
        "usual": _numbers(found.usual[MEDIAN]),
        "change": _numbers(found.change.T),
        "tables": catch_words.tables(found, many, marked),
    }


def _scales(run: Run, index: int) -> dict[str, Any]:
    """What turns the page's numbers into other units; None for an output where that differs between members."""
    experiment = run._job.scenarios[index].experiment
    laws = experiment.uncertain if run.members > 1 else {}
    probe = {
        path: law.quantile(np.array([0.5, 0.1, 0.9]))
        for path, law in laws.items()
        if path.startswith(("nodes.", "patches."))
    }
    ecosystem = experiment.with_values(probe).ecosystem
    factors = {"state": 1 / np.where(has_baseline(run), output_scales(ecosystem, False)[:, columns(run)], 1)}
    if all(node.biomass is not None for node in ecosystem.nodes.values()) and not ecosystem.burn_in:
        factors["absolute"] = factors["state"] * output_scales(ecosystem, True)[:, columns(run)]
    fixed = {units: np.where(np.isclose(f, f[0], 1e-12, 0).all(axis=0), f[0], np.nan) for units, f in factors.items()}
    return {units: _numbers(factor) for units, factor in fixed.items() if (np.nan_to_num(factor, nan=1) != 1).any()}


def inputs(run: Run) -> str:
    """Each scenario's two files, and the command that runs them. Empty if they are too large for a page."""
    job, texts, files = run._job, dict[str, int](), []
    for scenario in job.scenarios:
        whole = scenario.experiment.to_dict()
        files.append({kind: texts.setdefault(json.dumps(part), len(texts)) for kind, part in whole.items()})
    packed = _packed({"texts": [readable_json(json.loads(text)) for text in texts], "files": files})
    return packed if len(packed) <= _LARGEST_INPUTS else ""


def command_for_inputs(run: Run) -> str:
    job = run._job
    options: dict[str, Any] = {"members": job.settings.members, "seed": job.settings.seed, "every": float(job.every)}
    options |= {"rtol": job.settings.rtol, "engine": job.settings.engine}
    options |= {"method": job.settings.method} if job.settings.engine == "scipy" else {}
    flags = [word for name, value in options.items() for word in (f"--{name}", str(value))]
    return shlex.join(["osiris", "run", "ecosystem.json", "forcing.json", "-o", "again.h5", *flags])


def _numbers(values: Floats, figures: int = 6) -> Any:
    """JSON has no infinity or NaN."""
    flat = [float(f"{value:.{figures}g}") if math.isfinite(value) else None for value in values.ravel().tolist()]
    return np.array(flat, dtype=object).reshape(values.shape).tolist()


def _packed(content: Any) -> str:
    """Base 64 of gzipped JSON: small, and with no character that means anything in HTML."""
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()
