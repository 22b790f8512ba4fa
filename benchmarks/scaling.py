"""Whole commands: start-up, two workers, a million members, and a very large web. Needs Linux and 20 GB of disk."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from webs import random_web

from osiris.engine.fast.compiled import EXPLICIT, Compiled
from osiris.equations.timeline import quiet_timeline
from osiris.readers.models import load_experiment

ENSEMBLE = "moderate --spread 0.05 --synergy 0.3 -o run.h5 --quiet --members"


def python(*arguments: str, **environment: str) -> tuple[float, float]:
    """Seconds on the clock, and peak memory in MB."""
    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *arguments], env=os.environ | environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as process:
        said = process.stderr.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, said
    return time.perf_counter() - start, usage.ru_maxrss / 1000


def osiris(line: str, **environment: str) -> tuple[float, float]:
    if line.startswith("run"):
        Path("run.h5").unlink(missing_ok=True)
    return python("-m", "osiris", *line.split(), **environment)


def start_up() -> None:
    line = f"run temperate {ENSEMBLE} 1000"
    seconds = osiris(line, NUMBA_CACHE_DIR="numba", OSIRIS_CACHE="code")[0]
    print(f"First run, with empty caches: {seconds:.1f} s")
    osiris(line)
    pairs = [(osiris(line)[0], python("-c", "import numpy, scipy.integrate, h5py, numba")[0]) for _ in range(5)]
    ours, imports = np.median(pairs, axis=0)
    print(f"1,000 members, warm: {ours:.2f} s, which is {ours / imports:.2f} × the imports' {imports:.2f} s")


def workers() -> None:
    for model in (f"temperate {ENSEMBLE} 60000 --noise 0.5", f"temperate {ENSEMBLE} 600000"):
        osiris(f"run {model} --members 8")
        one, two = (osiris(f"run {model} --workers {count}")[0] for count in (1, 2))
        print(f"{model}: one worker {one:.1f} s, two {two:.1f} s: {one / two:.2f} ×", flush=True)


def million(sizes: tuple[int, ...] = (250_000, 500_000, 1_000_000)) -> None:
    for members in sizes:
        run, export = (
            osiris(f"run temperate {ENSEMBLE} {members}"),
            osiris("export run.h5 -o out.csv --below 0.5 --force"),
        )
        print(
            f"{members:9,} members: run {run[0]:.1f} s, {run[1]:.0f} MB; export {export[0]:.1f} s, {export[1]:.0f} MB"
        )


def large() -> None:
    for title, fastest in (("not stiff", 8), ("stiff", 3000)):
        Path("web.json").write_text(json.dumps(random_web(500, 5000, fastest, 0.3 if fastest < 100 else 0)), "utf-8")
        cold, warm = (osiris(f"run web.json {ENSEMBLE} 8", OSIRIS_CACHE=title)[0] for _ in range(2))
        print(f"500 nodes and 5,000 links, {title}: 8 members take {cold:.1f} s at first, and then {warm:.1f} s")
    for links in (1250, 2500, 5000, 10_000):
        experiment = load_experiment(random_web(links // 10, links, 8), "moderate")
        compiled, timeline = Compiled(experiment, []), quiet_timeline(experiment)
        arguments = EXPLICIT, np.empty((0, 64)), timeline, np.array([50.0]), 1e-6
        compiled.integrate(*arguments)
        start = time.process_time()
        steps = compiled.integrate(*arguments)[1].sum()
        each = (time.process_time() - start) / steps / 7
        print(
            f"{links:6,} links: {each * 1e6:.2f} µs for a member's right-hand side, {each / links * 1e9:.2f} ns a link"
        )


def main() -> None:
    parts = {part.__name__: part for part in (start_up, workers, million, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--quick", action="store_true", help="one small run, to see that it works")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for part in [partial(million, (1000,))] if options.quick else [parts[name] for name in options.only]:
            part()


if __name__ == "__main__":
    main()
