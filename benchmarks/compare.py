"""OSIRIS beside solve_ivp, diffrax and heyoka: the same model and draws, one core, equal measured error."""

import argparse
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import peers
from webs import as_arrays, random_web

from osiris.ensemble.hypercube import draws
from osiris.ensemble.members import Ensemble
from osiris.ensemble.pool import Pool
from osiris.ensemble.settings import Settings
from osiris.ensemble.simulator import Solver
from osiris.readers.models import load_experiment

PEERS = ["solve_ivp", "diffrax", "heyoka"]
TARGETS = (1e-4, 1e-6)
TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10)
CHECKED = 4
"""The members whose error is measured."""


class Point(NamedTuple):
    error: float
    seconds: float
    compiling: float


def timed(function: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return function(), time.process_time() - start


def measure(contender: peers.Contender, tolerance: float, truth: Any) -> Point:
    """Processor time for each member: the least of the runs that fit into a second, since machines waver."""
    run, compiling = timed(partial(contender, tolerance))
    with np.errstate(all="ignore"):
        states, seconds = timed(run)
        seconds = min([seconds, *(timed(run)[1] for _ in range(max(int(1 / seconds), int(seconds < 2))))])
    error = np.abs(states[:CHECKED] - truth).max() if states[:CHECKED].shape == truth.shape else np.inf
    return Point(np.nan_to_num(error, nan=np.inf), seconds / len(states), compiling)


def cost_at(points: list[Point], target: float) -> float:
    """The least time at the target error, on straight lines between the points on logarithmic axes."""
    costs = [point.seconds for point in points if point.error <= target]
    for coarse, fine in pairwise(points):
        if fine.error <= target < coarse.error < np.inf:
            share = np.log(coarse.error / target) / np.log(coarse.error / fine.error)
            costs.append(coarse.seconds * (fine.seconds / coarse.seconds) ** share)
    return min(costs, default=np.inf)


def ladder(contender: peers.Contender, truth: Any, rival: float) -> list[Point]:
    """Tighten the tolerance until the last target is met, or the form is slower than its `rival` was there."""
    points: list[Point] = []
    for tolerance in TOLERANCES:
        points.append(measure(contender, tolerance, truth))
        stalled = len(points) > 1 and points[-1].error == np.inf
        if points[-1].error <= min(TARGETS) or points[-1].seconds > 1.5 * rival or stalled:
            break
    return points


def cost_again(contender: peers.Contender, points: list[Point], target: float, truth: Any) -> float:
    """Time once more the rungs of a ladder that decide its cost at the target."""
    reached = [index for index, point in enumerate(points) if point.error <= target]
    if not reached:
        return np.inf
    rungs = sorted({max(reached[0] - 1, 0), reached[0], min(reached, key=lambda index: points[index].seconds)})
    return cost_at([measure(contender, TOLERANCES[index], truth) for index in rungs], target)


def forms(peer: str, web: Any, arrays: dict[str, Any], fastest: float) -> Iterator[tuple[str, Callable[[], Any]]]:
    """Explicit methods are left out only where stability alone would need over 20,000 steps."""
    explicit = fastest * web.years / 3 < 20_000
    if peer == "solve_ivp":
        for method in ("LSODA", "BDF", "Radau", *(("RK45", "DOP853", "RK23") if explicit else ())):
            yield method, lambda m=method: partial(peers.solve_ivp_loop, web, arrays, CHECKED, m)
    elif arrays["noise"].any() or not find_spec(peer):
        return
    elif peer == "diffrax":
        trials = [("Tsit5", 32, False), ("Tsit5", 256, False), ("Bosh3", 32, False), ("Bosh3", 256, False)] * explicit
        trials += [("Tsit5", 256, True)] * (explicit and len(web.prey) < 100)
        for solver, members, unrolled in [*trials, ("Kvaerno5", 32, False), ("Kvaerno3", 32, False)]:
            name = f"{solver}, {members} at once" + ", unrolled" * unrolled
            yield name, partial(peers.diffrax_batch, web, arrays, members, solver, unrolled)
    elif explicit and web.size <= 20:
        for width in (8, 16):
            yield f"batch of {width}", lambda w=width: partial(peers.heyoka_batch, web, arrays, 256, w)


def compare(title: str, ecosystem: Any, forcing: Any, chosen: list[str], **options: Any) -> str:
    """Print what is found on the way, and give the row of the manual's table."""
    experiment = load_experiment(ecosystem, forcing, spread=0.05, **options)
    values = draws(experiment.uncertain, 1024, seed=0)
    web, arrays = as_arrays(experiment, values[:, :256])
    truth = peers.solve_ivp_loop(web, arrays, CHECKED, "LSODA", 1e-12)()
    fallbacks = 0

    def ours(tolerance: float) -> Any:
        ensemble = Ensemble(Settings(rtol=tolerance), Pool(1))
        simulator = ensemble.simulator(experiment, np.arange(web.years + 1.0))
        states = np.zeros((values.shape[1], *truth.shape[1:]))

        def run() -> Any:
            nonlocal fallbacks
            for members, batch in ensemble.stream(simulator, values):
                fallbacks += int((batch.solver == Solver.SOLVE_IVP).sum())
                if members.start == 0:
                    states[:CHECKED] = batch.state[:CHECKED]
            return states

        return run

    default, own = measure(ours, 1e-6, truth), ladder(ours, truth, np.inf)
    plain = measure(partial(peers.solve_ivp_loop, web, arrays, CHECKED, "LSODA"), 1e-6, truth)
    print(f"\n{title}: {web.size} nodes, {len(web.prey)} feeding links; {fallbacks} members handed to solve_ivp")
    print(
        f"  at rtol 1e-6: OSIRIS {default.seconds * 1e6:,.0f} µs with error {default.error:.1e}, LSODA "
        f"{plain.seconds * 1e6:,.0f} µs with error {plain.error:.1e}: {plain.seconds / default.seconds:,.0f} ×"
    )
    general = Ensemble(Settings(engine="scipy"), Pool(1))
    simulator = general.simulator(experiment, np.arange(web.years + 1.0))
    seconds = timed(lambda: general.run(simulator, values[:, :CHECKED]))[1] / CHECKED
    print(f"  at rtol 1e-6: --engine scipy {seconds * 1e6:,.0f} µs: {seconds / default.seconds:,.0f} ×")
    print(f"  compiling: OSIRIS {default.compiling:.1f} s")
    ratios: dict[str, list[float]] = {peer: [] for peer in PEERS}
    costs = dict.fromkeys(TARGETS, np.inf)
    for peer in chosen:
        tried: dict[str, tuple[list[Point], peers.Contender, float]] = {}
        for name, build in forms(peer, web, arrays, 2 * float(arrays["r"].max())):
            contender, compiling = timed(build)
            rival = min((cost_at(points, min(TARGETS)) for points, *_ in tried.values()), default=np.inf)
            points = ladder(contender, truth, rival)
            tried[name] = points, contender, compiling + points[-1].compiling
        for target in TARGETS if tried else ():
            name = min(tried, key=lambda name, target=target: cost_at(tried[name][0], target))
            points, contender, compiling = tried[name]
            # A machine's speed drifts, so the best form and OSIRIS are timed again, one straight after the other.
            theirs, mine = cost_again(contender, points, target, truth), cost_again(ours, own, target, truth)
            print(
                f"  error {target:g}: OSIRIS {mine * 1e6:,.1f} µs, {peer} {theirs * 1e6:,.0f} µs: "
                f"{theirs / mine:,.1f} × ({name}; compiling {compiling:.1f} s)",
                flush=True,
            )
            ratios[peer].append(theirs / mine)
            costs[target] = min(costs[target], mine * 1e6)
    pairs = [list(costs.values()) if chosen else [], *ratios.values()]
    cells = [f"{rounded(pair[1])} ({rounded(pair[0])})" if pair else "" for pair in pairs]
    return f"| {title} | {web.size}, {len(web.prey)} | {' | '.join(cells)} |"


def rounded(number: float) -> str:
    return f"{float(f'{number:.2g}'):,g}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=Path, help="a folder with benchmark/ and stiff/; else random webs stand in")
    parser.add_argument("--only", nargs="+", help="the models to run")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    parser.add_argument("--quick", action="store_true", help="one small web beside LSODA alone, to see that it runs")
    options = parser.parse_args()
    if options.quick:
        options.cases, options.only, options.peers = None, ["random"], []
    for peer in ("diffrax", "heyoka"):
        if peer in options.peers and not find_spec(peer):
            print(f'{peer} is left out. To include it: pip install --only-binary heyoka ".[peers]"')
    models: dict[str, tuple[Any, Any, dict[str, Any]]] = {
        "random": (random_web(16, 41, 8), "moderate", {}),
        "random-stiff": (random_web(80, 700, 20_000, switching=0), "moderate", {}),
    }
    if options.cases:
        folders = [options.cases / name for name in ("benchmark", "stiff")]
        models = {folder.name: (folder / "ecosystem.json", folder / "forcing.json", {}) for folder in folders}
    models |= {
        "temperate": ("temperate", "moderate", {"synergy": 0.3}),
        "temperate-noise": ("temperate", "moderate", {"synergy": 0.3, "noise": 0.5}),
        "bering-sea": ("bering-sea", "moderate", {"synergy": 0.3}),
    }
    with tempfile.TemporaryDirectory() as os.environ["OSIRIS_CACHE"]:
        # Load the integrator now, so that what is timed as compiling is the model alone.
        Ensemble(Settings(), Pool(1)).simulator(load_experiment(random_web(2, 1, 1)), np.arange(2.0))
        titles = options.only or models
        rows = [compare(title, *models[title][:2], options.peers, **models[title][2]) for title in titles]
    print("\n| model | nodes, feeding links | OSIRIS, µs a member | `solve_ivp` | diffrax | heyoka |")
    print("|---" * 6 + "|", *rows, sep="\n")


if __name__ == "__main__":
    main()
