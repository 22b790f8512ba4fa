"""A member's cost on a chain of patches, over that of as many single ones; and the wait for a first run."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

from osiris.ensemble.members import Ensemble
from osiris.ensemble.pool import Pool
from osiris.ensemble.settings import Settings
from osiris.equations.timeline import saved_times
from osiris.readers.models import load_ecosystem, load_experiment, load_forcing
from osiris.report.run.web_layout import trophic_levels

JOBS = [
    ("temperate", 0, 0),
    ("temperate", 0, 0.5),
    ("bering-sea", 3.5, 0),
    ("bering-sea", 3.5, 0.25),
    ("bering-sea", 0, 0),
    ("bering-sea", 0, 0.25),
    ("bering-sea", 0, 0.5),
]
"""A web, the trophic level from which its nodes disperse, and the scale of the noise."""


def chain(name: str, count: int, level: float = 0) -> tuple[dict[str, Any], dict[str, Any]]:
    """The ecosystem and the forcing. The areas differ, and the warming runs from half to all of `moderate`'s."""
    ecosystem, forcing = load_ecosystem(name), load_forcing("moderate").to_dict()
    web, names = ecosystem.to_dict(), [f"patch {at + 1}" for at in range(count)]
    if count == 1:
        return web, forcing
    for node, own in zip(web["nodes"].values(), trophic_levels(ecosystem), strict=True):
        node |= {"dispersal": 0.5} if own >= level else {}
    web["patches"] = {patch: {"area": 1 + at % 3} for at, patch in enumerate(names)}
    web["routes"] = [{"between": pair} for pair in pairwise(names)]
    common = forcing["stressors"]["temperature"]
    for at, patch in enumerate(names):
        ramp = common["mean"] | {"change": common["mean"]["change"] * (1 + at / (count - 1)) / 2}
        forcing["stressors"][f"temperature@{patch}"] = common | {"mean": ramp}
    return web, forcing


def timer(files: tuple[Any, Any], noise: float, least: float) -> Callable[[], float]:
    """What gives a member's processor time, from a batch that takes about `least` seconds."""
    experiment = load_experiment(*files, spread=0.05, synergy=0.3, noise=noise)
    ensemble = Ensemble(Settings(members=2048), Pool(1))
    simulator, values = ensemble.simulator(experiment, saved_times(experiment.forcing, 1)), ensemble.values(experiment)

    def each(members: int) -> float:
        start = time.process_time()
        ensemble.run(simulator, values[:, :members], keep=(slice(None), -1))
        return (time.process_time() - start) / members

    each(8)
    members = min(2048, 32 * max(1, round(least / each(8) / 32)))
    return lambda: each(members)


def costs(jobs: list[Any], counts: list[int], repeats: int) -> None:
    print(
        "| web | nodes that disperse | `--noise` | one patch, ms |",
        " | ".join(f"{count} patches" for count in counts),
        "|",
    )
    print("|---" * (4 + len(counts)) + "|")
    for name, level, noise in jobs:
        timers = [timer(chain(name, count, level), noise, 0.1 * repeats) for count in (1, *counts)]
        one, *many = map(min, zip(*([timed() for timed in timers] for _ in range(repeats)), strict=True))
        nodes = chain(name, 2, level)[0]["nodes"].values()
        moving = f"{sum('dispersal' in node for node in nodes)} of {len(nodes)}"
        ratios = " | ".join(f"{cost / count / one:.2f}" for cost, count in zip(many, counts, strict=True))
        print(f"| `{name}` | {moving} | {noise:g} | {1000 * one:.2g} | {ratios} |", flush=True)


def starts(name: str, count: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{kind}.json") for kind in ("web", "forcing")]
        for file, content in zip(files, chain(name, count), strict=True):
            file.write_text(json.dumps(content), encoding="utf-8")
        line = ["run", *map(str, files), "--members", "8", "--spread", "0.05", "-o", f"{folder}/run.h5", "--force"]
        for title, models in [("nothing", "a"), ("the engine", "b"), ("the engine and the model", "b")]:
            caches = {"NUMBA_CACHE_DIR": f"{folder}/engine", "OSIRIS_CACHE": f"{folder}/{models}"}
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "osiris", *line], env=os.environ | caches, capture_output=True, check=True
            )
            print(
                f"8 members of `{name}` in {count} patches, with {title} compiled: {time.perf_counter() - start:.1f} s"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one small job, and no cold start")
    warnings.simplefilter("ignore")
    if parser.parse_args().quick:
        costs(JOBS[:1], [2], 1)
    else:
        starts("bering-sea", 10)
        costs(JOBS, [2, 5, 10, 20], 3)


if __name__ == "__main__":
    main()
