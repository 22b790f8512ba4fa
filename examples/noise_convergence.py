"""How exact is the noise scheme? An Ornstein–Uhlenbeck node's moments, and the orders of convergence.

    python examples/noise_convergence.py [--quick] [--output FOLDER]

A node's Wiener increments depend only on its name, the seed and the step. So a node with no rate and a noise of 1
shows the very path that drove another of the same name, and exact solutions can be set beside each member.
docs/studies/checks.md gives the results.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import osiris


def paths(rate, noise, initial, step, members, end=1, **options):
    """(member, time)"""
    node = {"type": "formula", "rate": rate, "noise": noise, "initial": initial, "living": False}
    forcing = {"end": end, "noise_step": step}
    return osiris.run({"nodes": {"x": node}}, forcing, members=members, rtol=1e-9, **options).state[..., 0]


def moments(members):
    """Of dx = −0.8·x·dt + 0.5·dW. Members are independent, so their scatter gives the standard errors."""
    x = paths("-0.8 * n", "0.5", 0, 0.01, members, end=30)[:, 10:]
    squares, products = np.mean(x[:, :-1] ** 2, axis=1), np.mean(x[:, 1:] * x[:, :-1], axis=1)
    variance, rho = squares.mean(), products.mean() / squares.mean()
    return pd.DataFrame(
        {
            "moment": ["variance", "autocorrelation after a year"],
            "measured": [variance, rho],
            "standard_error": np.array([squares.std(), np.std(products - rho * squares) / variance]) / np.sqrt(members),
            "exact": [0.5**2 / 1.6, np.exp(-0.8)],
        }
    )


def errors(step, members):
    """After a year: the root mean square error of a path (strong), and the error of the mean square (weak)."""
    # dx = 0.3·x·dt + 0.5·x·dW has the solution exp(0.175·t + 0.5·W).
    found = paths("0.3 * n", "0.5 * n", 1, step, members)[:, -1]
    exact = np.exp(0.175 + 0.5 * paths("0", "1", 0, step, members)[:, -1])
    # dx = −x·dt + dW ends as ∫ exp(s − 1) dW. The scheme's weight for each increment comes from a regression, and
    # Itô's isometry then gives both errors with no sampling.
    increments = np.diff(paths("0", "1", 0, step, 100, every=step))
    weights = np.linalg.lstsq(increments, paths("-n", "1", 0, step, 100)[:, -1])[0]
    s = (np.arange(2**14) + 0.5) / 2**14
    return {
        "additive, strong": np.sqrt(np.mean((weights[(s / step).astype(int)] - np.exp(s - 1)) ** 2)),
        "additive, weak": abs(step * np.sum(weights**2) - (1 - np.exp(-2)) / 2),
        "multiplicative, strong": np.sqrt(np.mean((found - exact) ** 2)),
        "multiplicative, weak": abs(np.mean(found**2 - exact**2)),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="too few members to trust the last order")
    parser.add_argument("--output", type=Path, default=Path("results/noise_convergence"))
    arguments = parser.parse_args()
    steps = 2.0 ** -np.arange(1, 3 if arguments.quick else 6)
    convergence = pd.DataFrame([errors(step, 5000 if arguments.quick else 2_000_000) for step in steps], steps)
    convergence.loc["order"] = np.polyfit(np.log(steps), np.log(convergence), 1)[0]
    tables = {
        "moments": moments(200 if arguments.quick else 20_000),
        "convergence": convergence.reset_index(names="step"),
    }
    arguments.output.mkdir(parents=True, exist_ok=True)
    for title, table in tables.items():
        table.to_csv(arguments.output / f"{title}.csv", index=False)
        print(table.to_string(index=False, float_format="{:.4g}".format), end="\n\n")


if __name__ == "__main__":
    main()
