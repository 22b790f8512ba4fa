"""The jobs that people really run, beside another checkout: processor time, and error against a tight reference."""

import argparse
import compileall
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

import osiris

TOP = Path(osiris.__file__).resolve().parents[1]
TIGHT = 1e-11
WEBS = {
    "temperate": ("temperate moderate --synergy 0.3", "temperate-ecosim.json moderate --synergy 0.3"),
    "North Sea": ("sea.json warm.json", "sea-ecosim.json warm.json"),
}
"""Each with linear feeding, and then its twin under Ecosim's dynamics."""
SERVER = """
import json, sys, time, warnings, numpy, osiris
warnings.simplefilter("ignore")
for line in sys.stdin:
    (web, options), start = json.loads(line), time.process_time()
    run = osiris.run(*web, workers=1, **options)
    seconds = time.process_time() - start
    numpy.save("states.npy", run.state[:8])
    print(seconds, flush=True)
"""
"""Runs in memory, by the public function, which every checkout has."""


class Job(NamedTuple):
    title: str
    web: str
    line: str
    """The command, with {} for the web and its forcing."""
    kind: str = "command"
    """Or a `member` with those options, a `new` model that is yet to be compiled, or a wholly `cold` start."""
    repeats: int = 5


SPREAD = "--spread 0.05 --members"
JOBS = {
    "members": [
        Job("a `temperate` member, smooth", "temperate", "{} --noise 0", "member"),
        Job("the same with yearly noise", "temperate", "{} --noise 0.5", "member"),
        Job("a North Sea member, without noise", "North Sea", "{} --noise 0", "member"),
        Job("the same with noise", "North Sea", "{} --noise 1", "member"),
    ],
    "commands": [
        Job("the start of a North Sea ensemble (8 members)", "North Sea", f"run {{}} {SPREAD} 8"),
        Job("a single North Sea run", "North Sea", "run {}"),
        Job("the same, the first time for that model", "North Sea", "run {}", "new", 1),
        Job("North Sea `interactions`", "North Sea", "interactions {}"),
        Job("the same, the first time for that model", "North Sea", "interactions {}", "new", 1),
        Job("`interactions` with 100 members", "North Sea", f"interactions {{}} {SPREAD} 100", repeats=3),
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
        self.home, self._server = home, None
        for name in ("osiris", "ecosystems", "forcings"):
            shutil.copytree(source / name, home / name, ignore=shutil.ignore_patterns("__pycache__"))
        compileall.compile_dir(home / "osiris", quiet=2)

    def _environment(self, kind: str = "") -> dict[str, str]:
        kept, empty = str(self.home / "cache"), tempfile.mkdtemp(dir=self.home)
        places = {"PYTHONPATH": str(self.home), "OSIRIS_CACHE": empty if kind in ("new", "cold") else kept}
        places["NUMBA_CACHE_DIR"] = empty if kind == "cold" else kept
        return os.environ | places | {"OPENBLAS_NUM_THREADS": "1"}

    def python(self, *words: str, kind: str = "") -> tuple[float, str]:
        """The processor time, with that of any process that it starts, and what it printed."""
        environment, before = self._environment(kind), os.times()
        done = subprocess.run([sys.executable, *words], env=environment, capture_output=True, encoding="utf-8")
        if done.returncode:
            raise (Refused if done.returncode == 2 else RuntimeError)(done.stderr)
        return sum(os.times()[2:4]) - sum(before[2:4]), done.stdout

    def osiris(self, line: str, kind: str = "") -> tuple[float, Any]:
        """With the numbers that it gave: a store's states, or the treatments' final states."""
        stores = line.startswith(("run", "sweep"))
        words = [*line.split(), "--json", "--workers", "1", *["-o", "run.h5", "--force"] * stores]
        seconds, printed = self.python("-m", "osiris", *words, kind=kind)
        if stores:
            with h5py.File("run.h5") as file:
                return seconds, file["state"][()]
        rows = json.loads(printed).get("pairs", [])
        return seconds, np.array([[row[key] for key in ("control", "a", "b", "both")] for row in rows], dtype=float)

    def members(self, line: str, members: int, rtol: float = 1e-6) -> tuple[float, Any]:
        """The time of a run in a process that stays, and its first members' states."""
        if self._server is None:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            self._server = subprocess.Popen([sys.executable, "-c", SERVER], env=self._environment(), **pipes)
        words = line.split()
        options = {flag[2:]: float(value) for flag, value in zip(words[2::2], words[3::2], strict=True)}
        options |= {"members": members, "spread": 0.05, "rtol": rtol}
        print(json.dumps([words[:2], options]), file=self._server.stdin, flush=True)
        return float(self._server.stdout.readline()), np.load("states.npy")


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


def error(found: Any, truth: Any) -> str:
    return f"{np.max(np.abs(found - truth) / np.maximum(np.abs(truth), 1)):.1e}"


def per_member(job: Job, line: str, checkouts: list[Checkout]) -> list[tuple[float, str]]:
    """What each further member adds to a run of eight, from one that takes a second or more longer."""
    states, sizes = [item.members(line, 8)[1] for item in checkouts], []
    for item in checkouts:
        few, size = item.members(line, 8)[0], 64
        while item.members(line, 8 + size)[0] - few < max(1, 2 * few):
            size *= 2
        sizes.append(size)
    turns = [
        [[item.members(line, 8 + more)[0] for more in (0, size)] for item, size in zip(checkouts, sizes, strict=True)]
        for _ in range(job.repeats)
    ]
    costs, truth = np.diff(np.median(turns, axis=0))[:, 0] / sizes, checkouts[-1].members(line, 8, TIGHT)[1]
    return [(cost, error(found, truth)) for cost, found in zip(costs, states, strict=True)]


def per_command(job: Job, line: str, checkouts: list[Checkout]) -> list[tuple[float, str]]:
    small, able = re.sub("--members 1000?", "--members 8", line), checkouts[:1]
    if job.kind == "command" and job not in QUICK:
        checkouts[0].osiris(small)
    # A first turn fills the caches, and shows whether the other checkout has the command.
    for item in checkouts[1:]:
        with suppress(Refused):
            if job.kind == "command":
                item.osiris(small + " --years 1" * (line.startswith("run") and "--members" not in line))
            able.append(item)
    turns = [[item.osiris(line, job.kind) for item in able] for _ in range(job.repeats)]
    errors = [""] * len(able)
    if small == line and job.kind == "command" and turns[0][0][1].size:
        is_run = line.startswith("run") and job not in QUICK
        truth = (able[-1] if is_run else able[0]).osiris(f"{line} --rtol {TIGHT}" + " --engine fast" * is_run)[1]
        errors = [error(found, truth) for _, found in turns[0]]
    return [(float(np.median([turn[at][0] for turn in turns])), errors[at]) for at in range(len(able))]


def compare(job: Job, web: str, checkouts: list[Checkout]) -> list[tuple[float, str]]:
    """The median time and the error of each checkout that has the job. They take turns, since a machine's speed drifts.

    A run's reference comes from the last checkout, so that it owes nothing to what is on trial.
    """
    return (per_member if job.kind == "member" else per_command)(job, job.line.format(web), checkouts)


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
            plain, ecosim = WEBS[job.web]
            ours, theirs, *_ = *compare(job, plain, checkouts), None
            twin = None if options.quick or options.no_twins else compare(job, ecosim, checkouts[:1])[0]
            cells = [f"{duration(item[0])} | {item[1]}" if item else " | " for item in (ours, theirs, twin)]
            ratio = f"{theirs[0] / ours[0]:.1f} ×" if ours and theirs else ""
            print(f"| {job.title} | {cells[0]} | {cells[1]} | {ratio} | {cells[2]} |", flush=True)
        os.chdir(TOP)


if __name__ == "__main__":
    main()
