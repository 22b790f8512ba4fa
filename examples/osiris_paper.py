"""Repeat the experiments of Figures 5 to 10 of the OSIRIS paper on the shipped `temperate` ecosystem.

The paper is Bailey & van der Grient, "A model for integrating the effects of multiple stressors on marine
ecosystems". Its parameters are not available, so the experiments are the same and the numbers are not.
This writes the figures, a report of the grid, and findings.json, whose numbers docs/studies/osiris-paper.md discusses.
"""

import argparse
import json
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import skew, spearmanr

import osiris

NOISES = [0, 0.5, 1]
PREDATORS = ["sharks", "seabirds", "toothed whales"]
WEB = osiris.load_ecosystem("temperate")
LIVING = [name for name, node in WEB.nodes.items() if node.type != "abiotic"]
LEVELS = [WEB.nodes[name].trophic_level for name in LIVING]


class Plan(NamedTuple):
    forcings: tuple = ("mild", "moderate", "intense")
    synergies: tuple = (0, 0.3, 0.6)
    members: int = 1000
    resamples: int = 100
    long_run: int = 400
    engine: str = "fast"


# So few members are done before the fast engine has compiled.
QUICK = Plan(("moderate",), (0.3,), members=2, resamples=2, long_run=100, engine="scipy")


def panels(rows, columns, size, **sharing):
    return Figure(figsize=size, layout="constrained").subplots(rows, columns, squeeze=False, **sharing).ravel()


def states(run, names):
    """With those nodes along the last axis."""
    return run.state[..., [run.nodes.index(name) for name in names]]


def by_name(names, values):
    return dict(zip(names, np.round(values, 4).tolist(), strict=True))


def alone(forcing, every):
    return osiris.run(WEB, forcing, every=every, engine="scipy")


def settled(run, state):
    """The year from which every node stays within 0.01 of `state`, or None if they never do."""
    away = np.flatnonzero(np.abs(run.state[0] - state).max(axis=1) > 0.01)
    return None if away[-1] == len(run.time) - 1 else float(run.time[away[-1] + 1])


def new_states(plan, save):
    """Figure 5. The paper does not say how strong its "strong" fishing is, so we triple the effort."""
    removal = {"events": [{"time": 1, "node": "toothed whales", "set": 0}]}
    effort = {"type": "points", "points": [[0, 1], [2, 3], [12, 1]], "interpolation": "step"}
    fishing = {"stressors": {"fishing": {"mean": effort}}}
    left, right = panels(1, 2, (10, 3.6))
    osiris.plot_fan(alone(removal | {"end": 30}, 0.1), ["squid", "small fish", "large fish", "sharks"], ax=left)
    osiris.plot_fan(alone(fishing | {"end": 30}, 0.1), ["squid", "small fish", "large fish", "sharks"], ax=right)
    left.set_title("Toothed whales removed in year 1", loc="left")
    left.get_legend().remove()
    right.set_title("Fishing tripled from year 2 to 12", loc="left")
    save(left, "figure-5")

    removed, fished = alone(removal | {"end": plan.long_run}, 1), alone(fishing | {"end": plan.long_run}, 1)
    others = [name for name in removed.nodes if name != "toothed whales"]
    return {
        "without toothed whales, in the end": by_name(others, states(removed, others)[0, -1]),
        "without toothed whales, settled by year": settled(removed, removed.state[0, -1]),
        "fished, in year 12": by_name(fished.nodes, fished.state[0, 12]),
        "fished, change from year 11 to 12": by_name(fished.nodes, fished.state[0, 12] - fished.state[0, 11]),
        "fished, recovered by year": settled(fished, 1),
    }


def perturbation(save):
    """Figure 6."""
    run = alone({"end": 12, "events": [{"time": 1, "node": "large zooplankton", "multiply": 0.5}]}, 0.005)
    nodes = ["phytoplankton", "jellyfish", "small fish", "benthopelagic fish", "large fish"]
    ax = osiris.plot_fan(run, nodes)
    ax.set_xlim(0.5, 6)
    ax.set_title("Large zooplankton halved in year 1", loc="left")
    save(ax, "figure-6")
    change = states(run, nodes)[0] - 1
    first = change[(np.abs(change) > 1e-4).argmax(axis=0), range(len(nodes))]
    return {
        "first move": dict(zip(nodes, np.where(first > 0, "up", "down").tolist(), strict=True)),
        "lowest": by_name(nodes, 1 + change.min(axis=0)),
        "highest": by_name(nodes, 1 + change.max(axis=0)),
        "recovered by year": settled(run, 1),
    }


def forcing_and_synergy(plan, save, page):
    """Figures 7 and 8, and the same grid under the rule in which χ is a true interaction."""
    grid = osiris.sweep(WEB, plan.forcings, synergy=plan.synergies, engine="scipy")
    axes = panels(1, len(plan.forcings), (11, 3.4), sharey=True)
    for ax, forcing, chi in zip(axes, plan.forcings, plan.synergies, strict=True):
        nodes = ["phytoplankton", "small fish", "large fish", *PREDATORS]
        osiris.plot_fan(grid, nodes, scenario=f"forcing={forcing}, synergy={chi}", ax=ax)
        ax.set_title(f"{forcing}, χ = {chi}", loc="left")
        ax.get_legend().set_visible(ax is axes[0])
        ax.label_outer()
    save(axes, "figure-7")
    save(osiris.plot_grid(grid), "figure-8")
    if page:
        osiris.report(grid, page, force=True)

    course = states(grid, LIVING)[:, 0]
    loss = 1 - course[:, -1]
    steps = np.diff(course, axis=1)
    turning = (np.maximum(steps, 0).sum(axis=1) > 0.001) & (np.minimum(steps, 0).sum(axis=1) < -0.001)
    pairwise = osiris.sweep(WEB, "intense", synergy=[0, 0.6], rule="pairwise", engine="scipy")
    return {
        "mean loss": by_name(grid.scenarios, loss.mean(axis=1)),
        "mean loss under the pairwise rule, intense": by_name(
            pairwise.scenarios, 1 - states(pairwise, LIVING)[:, 0, -1].mean(axis=1)
        ),
        "rank correlation of loss with trophic level": by_name(
            grid.scenarios, [spearmanr(LEVELS, row).statistic for row in loss]
        ),
        "phytoplankton": by_name(grid.scenarios, course[:, -1, LIVING.index("phytoplankton")]),
        "sharks' loss in the second 25 years over the first": by_name(
            grid.scenarios, [(row[25] - row[50]) / (row[0] - row[25]) for row in course[..., LIVING.index("sharks")]]
        ),
        "nodes that turn": {
            label: [name for name, turns in zip(LIVING, row, strict=True) if turns]
            for label, row in zip(grid.scenarios, turning, strict=True)
        },
    }


def noise(plan, save):
    """Figure 9, which has χ = 0.3, and what the other synergies make of the same noise."""
    run = osiris.sweep(
        WEB, "moderate", synergy=plan.synergies, noise=NOISES, members=plan.members, every=50, engine=plan.engine
    )
    nodes, axes = ["large fish", "sharks"], panels(1, 2, (10, 3.2), sharex=True)
    for ax, node in zip(axes, nodes, strict=True):
        osiris.plot_final(run, node, scenario=[f"synergy=0.3, noise={level}" for level in NOISES], ax=ax)
    save(axes, "figure-9")
    found = {}
    for index, label in enumerate(run.scenarios):
        final, living = (states(run, names)[index, :, -1] for names in (nodes, LIVING))
        found[label] = {
            "median": by_name(nodes, np.median(final, axis=0)),
            "extinct": by_name(nodes, (final == 0).mean(axis=0)),
        }
        if np.ptp(final, axis=0).all():
            found[label]["sd"] = by_name(nodes, final.std(axis=0))
            found[label]["skewness"] = by_name(nodes, skew(final))
            found[label]["rank correlation of sd with trophic level"] = round(
                spearmanr(LEVELS, living.std(axis=0))[0], 4
            )
    return found


def uncertainty(plan, save):
    """Figure 10."""
    run = osiris.run(WEB, "moderate", synergy=0.3, spread=0.05, members=plan.resamples, engine=plan.engine)
    axes = panels(1, 3, (10, 3.4), sharey=True)
    for ax, node in zip(axes, PREDATORS, strict=True):
        osiris.plot_fan(run, node, ax=ax)
        ax.get_legend().set_visible(ax is axes[0])
        ax.label_outer()
    save(axes, "figure-10")
    final = states(run, PREDATORS)[:, -1]
    return {
        "uncertain numbers": len(run.parameter_paths),
        "median": by_name(PREDATORS, np.median(final, axis=0)),
        "lowest": by_name(PREDATORS, final.min(axis=0)),
        "probability below 0.5": by_name(PREDATORS, (final < 0.5).mean(axis=0)),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("results/osiris_paper"))
    parser.add_argument("--quick", action="store_true", help="a few members and no report, to see that it runs")
    options = parser.parse_args()
    # docs/studies/osiris-paper.md says what each sweep would repeat here.
    warnings.filterwarnings("ignore", "Under the osiris rule")

    def save(axes, name):
        osiris.save_figure(axes, options.folder / f"{name}.png", force=True, dpi=50 if options.quick else 120)

    plan = QUICK if options.quick else Plan()
    findings = {
        "figure 5": new_states(plan, save),
        "figure 6": perturbation(save),
        "figures 7 and 8": forcing_and_synergy(plan, save, None if options.quick else options.folder / "report.html"),
        "figure 9": noise(plan, save),
        "figure 10": uncertainty(plan, save),
    }
    (options.folder / "findings.json").write_text(json.dumps(findings, indent=1), encoding="utf-8")
    print(f"Wrote the figures and findings.json in {options.folder}.")


if __name__ == "__main__":
    main()
