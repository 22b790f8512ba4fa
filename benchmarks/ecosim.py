"""Ecosim's dynamics beside a lean solve_ivp loop: 50 years at twice the effort, one core, equal measured error."""

import argparse
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import compare
import numpy as np
from scipy.integrate import solve_ivp

import osiris
from osiris.ensemble.members import Ensemble
from osiris.ensemble.pool import Pool
from osiris.ensemble.settings import Settings
from osiris.equations.ecosim.balance import Balance
from osiris.equations.terms import Frame
from osiris.readers.models import load_experiment

EFFORT, TIMES = 2.0, np.arange(51.0)


def experiment_of(model: Path, stages: bool) -> Any:
    ecosystem = osiris.import_(model, dynamics="ecosim", no_stages=not stages)["ecosystem"]
    return load_experiment(ecosystem, {"stressors": {"fishing": {"mean": EFFORT}}})


def ours(experiment: Any, members: int, tolerance: float) -> Any:
    ensemble = Ensemble(Settings(rtol=tolerance), Pool(1))
    simulator = ensemble.simulator(experiment, TIMES)
    groups = [simulator.system.outputs.index(name) for name in experiment.ecosystem.nodes]
    return lambda: simulator(np.zeros((0, members)), range(members)).state[:, :, groups]


def lean(experiment: Any, method: str, tolerance: float) -> Any:
    """Written for the default arenas alone, as matrices with an analytic Jacobian. It keeps no catches."""
    ecosystem = experiment.ecosystem
    b = Balance(Frame(experiment), ecosystem.nodes, ecosystem.links)
    size = b.size
    flows, fates = np.zeros((size + 1, size)), np.zeros((size, size))
    np.add.at(flows, (b.food, b.eater), b.flow)
    np.add.at(fates, (b.fates.pool, b.fates.owner), b.fates.share)
    inner, outside, per_biomass = flows[:size], flows[size], 1 / b.biomass[:, np.newaxis]
    of_gain = (np.diag(b.efficiency) + fates * b.unassimilated) * per_biomass
    linear = fates * (b.rotting * b.biomass)
    discards = b.discard_fates
    np.add.at(linear, (discards.pool, b.stock[discards.owner]), EFFORT * discards.share * b.discards[discards.owner])
    linear = linear * per_biomass - np.diag(b.mortality + b.upkeep + (b.emigration + EFFORT * b.caught) / b.biomass)
    steady, losses = (b.supply + b.immigration) / b.biomass, inner * per_biomass

    def rate(t: float, n: Any) -> Any:
        food, search = 1000 * n / (999 + n), 2 * n / (1 + n)
        return of_gain @ (search * (food @ inner + outside)) - food * (losses @ search) + linear @ n + steady

    def jacobian(t: float, n: Any) -> Any:
        food, search, more_food, more_search = (
            1000 * n / (999 + n),
            2 * n / (1 + n),
            999e3 / (999 + n) ** 2,
            2 / (1 + n) ** 2,
        )
        gains = np.diag(more_search * (food @ inner + outside)) + search[:, np.newaxis] * inner.T * more_food
        return (
            of_gain @ gains
            - np.diag(more_food * (losses @ search))
            - food[:, np.newaxis] * losses * more_search
            + linear
        )

    options = {"jac": jacobian} if method in ("LSODA", "BDF", "Radau") else {}
    solve = partial(solve_ivp, rate, (0, 50), np.ones(size), method, TIMES, rtol=tolerance, atol=tolerance * 1e-3)
    return lambda: np.array([solve(**options).y.T for _ in range(compare.CHECKED)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", type=Path, help="Ecopath models, each a file or a folder")
    parser.add_argument("--quick", action="store_true", help="the default tolerance alone, to see that it runs")
    given = parser.parse_args()
    warnings.simplefilter("ignore", osiris.OsirisWarning)
    for model in given.models[: 1 if given.quick else None]:
        plain = experiment_of(model, stages=False)
        truth, own = lean(plain, "LSODA", 1e-12)(), partial(ours, plain, 64)
        default = compare.measure(own, 1e-6, truth)
        print(f"{model.name}: {len(plain.ecosystem.nodes)} groups")
        print(f"  at rtol 1e-6: {default.seconds * 1e6:,.0f} µs with error {default.error:.1e}", flush=True)
        if given.quick:
            continue
        ladder = compare.ladder(own, truth, np.inf)
        peers = {method: partial(lean, plain, method) for method in ("LSODA", "BDF", "Radau")}
        ladders = {method: compare.ladder(peer, truth, np.inf) for method, peer in peers.items()}
        for target in compare.TARGETS:
            best = min(ladders, key=lambda method, target=target: compare.cost_at(ladders[method], target))
            theirs = compare.cost_again(peers[best], ladders[best], target, truth)
            mine = compare.cost_again(own, ladder, target, truth)
            print(
                f"  error {target:g}: OSIRIS {mine * 1e6:,.0f} µs, {best} {theirs * 1e6:,.0f} µs: {theirs / mine:.1f} ×"
            )
        if (staged := experiment_of(model, stages=True)).ecosystem.life_stages:
            cost = compare.measure(partial(ours, staged, 8), 1e-6, truth).seconds
            again = compare.measure(own, 1e-6, truth).seconds
            print(f"  with life stages: {cost * 1e6:,.0f} µs, {cost / again:.0f} times a plain member", flush=True)


if __name__ == "__main__":
    main()
