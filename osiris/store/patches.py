"""The patches of a run. Its file holds them as outputs called OUTPUT@PATCH, and their areas among its inputs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from osiris.equations.timeline import Floats
from osiris.schema.patches import area_shares, in_patch, split

if TYPE_CHECKING:
    from osiris.store.reader import Run


def member_shares(run: "Run", scenario: int, members: slice = slice(None)) -> Floats:
    """Each patch's share of the area, shaped (member, patch)."""
    experiment, chosen = run._job.scenarios[scenario].experiment, range(run.members)[members]
    places = experiment.places
    if paths := [path for path in experiment.uncertain if places[path][1] == "patches" and places[path][3] != "set"]:
        draws = run._draws(scenario, slice(chosen.start, chosen.stop))
        experiment = experiment.with_values({path: draws[path] for path in paths})
    shares = area_shares(experiment.ecosystem.patches or {})
    return np.stack([np.broadcast_to(share, len(chosen)) for share in shares], axis=-1).astype(float)


def mean_shares(run: "Run", scenario: int) -> Floats:
    """Over the members that succeeded, if any did. A share that is the same in all keeps its last digit."""
    shares, sound = member_shares(run, scenario), run._succeeded(scenario)
    shares = shares[sound] if sound.any() else shares
    return np.where((shares == shares[0]).all(axis=0), shares[0], shares.mean(axis=0))


def named_parts(run: "Run", names: Sequence[str]) -> dict[str, list[str]]:
    """Columns that take apart a name such as cod@north. That of a total has no patch."""
    parts = [split(name, run.patches) for name in names]
    return {"base_name": [name for name, _ in parts], "patch": [patch or "" for _, patch in parts]}


def of_outputs(run: "Run", names: Sequence[str], shares: Floats) -> Floats:
    """From `shares` (…, patch), the share of the area that each output stands for."""
    place = {patch: at for at, patch in enumerate([*run.patches, ""])}
    whole = np.ones((*shares.shape[:-1], 1))
    return np.concatenate([shares, whole], axis=-1)[..., [place[patch] for patch in named_parts(run, names)["patch"]]]


def as_grid(run: "Run", names: Sequence[str]) -> list[str]:
    """These outputs' totals, and then each in every patch that is named; or in all patches, if none is."""
    named = named_parts(run, names)
    whole = list(dict.fromkeys(named["base_name"]))
    patches = [patch for patch in run.patches if patch in named["patch"]] or run.patches
    return whole + [in_patch(name, patch) for patch in patches for name in whole]
