"""The jobs that people really run, beside another checkout: processor time, and error against a tight reference."""

import argparse
import compileall
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

TOP = Path(__file__).resolve().parents[1]
TIGHT = "--rtol 1e-11"
WEBS = {
    "temperate": ("temperate moderate --synergy 0.3", "temperate-ecosim.json moderate --synergy 0.3"),
    "North Sea": ("sea.json warm.json", "sea-ecosim.json warm.json"),
}
"""Each with linear feeding, and then its twin under Ecosim's dynamics."""
PER_MEMBER = """
import json, sys, time, warnings, osiris
warnings.simplefilter("ignore")
web, options, least = json.loads(sys.argv[1])

def seconds(members):
    start = time.process_time()
    osiris.run(*web, members=members, spread=0.05, workers=1, engine="fast", **options).close()
    return time.process_time() - start

few, members = min(seconds(8) for _ in range(3 if least else 1)), 128
while (more := seconds(8 + members) - few) < least:
    members = 8 * round(members / 8 * min(1.5 * least / max(more, 1e-3), 10))
print(more / members)
"""
"""What more members add to a run in memory, by the public function, which every checkout has."""


class Job(NamedTuple):
    title: str
    web: str
    line: str
    """The command, with {} for the web and its forcing."""
    kind: str = "command"
    """Or a `member` of that run, or a `cold` start."""
    repeats: int = 2


SPREAD = "--spread 0.05 --members"
JOBS = {
    "members": [
        Job("a `temperate` member, smooth", "temperate", f"run {{}} --noise 0 {SPREAD} 8", "member", 1),
        Job("the same with yearly noise", "temperate", f"run {{}} --noise 0.5 {SPREAD} 8", "member", 1),
        Job("a North Sea member, without noise", "North Sea", f"run {{}} --noise 0 {SPREAD} 8", "member", 1),
        Job("the same with noise", "North Sea", f"run {{}} --noise 1 {SPREAD} 8", "member", 1),
    ],
    "commands": [
        Job("the start of a North Sea ensemble (8 members)", "North Sea", f"run {{}} {SPREAD} 8"),
        Job("a single North Sea run", "North Sea", "run {}"),
        Job("North Sea `interactions`", "North Sea", "interactions {}"),
        Job("1,000 North Sea members with noise", "North Sea", f"run {{}} {SPREAD} 1000", repeats=1),
    ],
    "others": [
        Job("the first North Sea ensemble after installing", "North Sea", f"run {{}} {SPREAD} 8", "cold", 1),
        Job("`sweep` of 4 North Sea scenarios", "North Sea", f"sweep {{}} --synergy 0,0.1,0.2,0.3 {SPREAD} 8"),
        Job("the start, with its `report`", "North Sea", f"run {{}} {SPREAD} 8 --report page.html"),
        Job("North Sea `attribute`", "North Sea", "attribute {}"),
    ],
}
QUICK = [Job("a single `temperate` run", "temperate", "run {} --years 2", repeats=1)]


class Refused(Exception):
    """The checkout lacks the command or the model's types."""


class Checkout:
    """A copy of the package, with its bytecode as `pip` would leave it, and caches of its own."""

    def __init__(self, source: Path, home: Path) -> None:
        self.home = home
        for name in ("osiris", "ecosystems", "forcings"):
            shutil.copytree(source / name, home / name, ignore=shutil.ignore_patterns("__pycache__"))
        compileall.compile_dir(home / "osiris", quiet=2)

    def python(self, *words: str, cold: bool = False) -> tuple[float, str]:
        """The processor time, with that of any process that it starts, and what it printed."""
        cache = tempfile.mkdtemp(dir=self.home) if cold else str(self.home / "cache")
        places = {"PYTHONPATH": str(self.home), "OSIRIS_CACHE": cache, "NUMBA_CACHE_DIR": cache}
        environment, before = os.environ | places | {"OPENBLAS_NUM_THREADS": "1"}, os.times()
        done = subprocess.run([sys.executable, *words], env=environment, capture_output=True, encoding="utf-8")
        if done.returncode:
            raise (Refused if done.returncode == 2 else RuntimeError)(done.stderr)
        return sum(os.times()[2:4]) - sum(before[2:4]), done.stdout

    def osiris(self, line: str, cold: bool = False) -> tuple[float, Any]:
        """With the numbers that it gave: a store's states, or the treatments' final states."""
        stores = line.startswith(("run", "sweep"))
        words = [*line.split(), "--json", "--workers", "1", *["-o", "run.h5", "--force"] * stores]
        seconds, printed = self.python("-m", "osiris", *words, cold=cold)
        if stores:
            with h5py.File("run.h5") as file:
                return seconds, file["state"][()]
        rows = json.loads(printed).get("pairs", [])
        return seconds, np.array([[row[key] for key in ("control", "a", "b", "both")] for row in rows], dtype=float)

    def measure(self, job: Job, line: str, least: float) -> tuple[float, Any]:
        seconds, numbers = self.osiris(line, cold=job.kind == "cold")
        if job.kind == "member":
            _, ecosystem, forcing, *words = line.split()
            options = {flag[2:]: float(x) for flag, x in zip(words[:-4:2], words[1:-4:2], strict=True)}
            seconds = float(self.python("-c", PER_MEMBER, json.dumps([[ecosystem, forcing], options, least]))[1])
        return seconds, numbers


def unpacked(name: str, folder: Path) -> Path:
    """The folder of that name, or else that revision of this repository."""
    if Path(name).is_dir():
        return Path(name).resolve()
    archive = subprocess.run(["git", "-C", TOP, "archive", name], stdout=subprocess.PIPE, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def make_webs(data: Path, case: Path, ours: Checkout, oldest: Checkout) -> None:
    """The linear North Sea is as the other checkout imports it, so that both can read it."""
    shutil.copy(case / "forcing.json", "warm.json")
    sea = ["-m", "osiris", "import", str(data / "ecopath/ewe-csv/north-sea"), "--responses", f"{case}/responses.csv"]
    oldest.python(*sea, "-o", "sea.json")
    ours.python(*sea, "--dynamics", "ecosim", "-o", "sea-ecosim.json")
    recipe = TOP / "ecosystems/recipes/temperate"
    bank = ["-m", "osiris", "import", str(data / "ecopath/rpath/georges-bank"), "--merge", f"{recipe}-groups.csv"]
    ours.python(*bank, "--responses", f"{recipe}-responses.csv", "--dynamics", "ecosim", "-o", "temperate-ecosim.json")


def duration(seconds: float) -> str:
    size, unit = (1, "s") if seconds >= 0.1 else (1e-3, "ms") if seconds >= 1e-3 else (1e-6, "µs")
    return f"{seconds / size:.{1 if seconds / size < 20 else 0}f} {unit}"


def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Refused:
        return None


def compare(job: Job, line: str, checkouts: list[Checkout], quick: bool) -> list[tuple[float, str] | None]:
    """For each checkout its least time, and its error. They take turns, since a machine's speed drifts."""
    # A first, small turn fills the caches, and shows whether the other checkout has the command.
    small = line.replace("--members 1000", "--members 8")
    brief = small + " --years 1" * ("--members" not in line)
    able = [item for item in checkouts if item is checkouts[0] or attempt(item.osiris, brief)]
    if job.kind == "command" and not quick:
        checkouts[0].osiris(small)
    turns = [[item.measure(job, line, 1.5) for item in able] for _ in range(job.repeats)]
    errors = [""] * len(able)
    if small == line and job.kind != "cold" and turns[0][0][1].size:
        # The reference is the older checkout's where it can, so that it owes nothing to what is on trial.
        if line.startswith("interactions"):
            truth = able[-1].osiris(f"{line} {TIGHT} --members 2")[1]
        else:
            truth = able[-1].osiris(f"{line} {TIGHT}" + " --engine fast" * (line.startswith("run") and not quick))[1]
        errors = [f"{np.max(np.abs(got - truth) / np.maximum(np.abs(truth), 1)):.0e}" for _, got in turns[0]]
    found = {item: (min(turn[at][0] for turn in turns), errors[at]) for at, item in enumerate(able)}
    return [found.get(item) for item in checkouts]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of published data, which has ecopath/")
    parser.add_argument("--case", type=Path, help="responses.csv and forcing.json; else DATA/../cases/north-sea")
    parser.add_argument("--beside", metavar="FOLDER|REVISION", help="the checkout to compare with")
    parser.add_argument("--only", nargs="+", choices=JOBS, default=["members", "commands"])
    parser.add_argument("--no-twins", action="store_true", help="leave out the twins under Ecosim's dynamics")
    parser.add_argument("--quick", action="store_true", help="one small job, to see that it works")
    options = parser.parse_args()
    data = options.data.resolve()
    case = (options.case or data.parent / "cases/north-sea").resolve()
    with tempfile.TemporaryDirectory() as folder:
        sources = [TOP, *([unpacked(options.beside, Path(folder, "revision"))] if options.beside else [])]
        checkouts = [Checkout(source, Path(folder, str(at))) for at, source in enumerate(sources)]
        os.chdir(folder)
        if not options.quick:
            make_webs(data, case, checkouts[0], checkouts[-1])
        print(f"| job | takes | error | {options.beside or 'beside'} | its error | faster | Ecosim's twin | error |")
        print("|---" * 8 + "|")
        for job in QUICK if options.quick else [job for name in options.only for job in JOBS[name]]:
            plain, ecosim = (job.line.format(web) for web in WEBS[job.web])
            ours, theirs, *_ = *compare(job, plain, checkouts, options.quick), None
            twin = None if options.quick or options.no_twins else compare(job, ecosim, checkouts[:1], False)[0]
            cells = [f"{duration(item[0])} | {item[1]}" if item else " | " for item in (ours, theirs, twin)]
            ratio = f"{theirs[0] / ours[0]:.1f} ×" if ours and theirs else ""
            print(f"| {job.title} | {cells[0]} | {cells[1]} | {ratio} | {cells[2]} |", flush=True)
        os.chdir(TOP)


if __name__ == "__main__":
    main()
