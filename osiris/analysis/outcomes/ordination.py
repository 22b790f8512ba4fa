"""Principal components of how the members of a stored run end, with all its scenarios on one set of axes."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from osiris._errors import InputError, check_whole
from osiris.analysis.member_statistics.components import principal_components
from osiris.analysis.outcomes.endings import Ending, column
from osiris.equations.timeline import Floats
from osiris.schema.consistency import main_outputs
from osiris.store.reader import Run

_SAMPLE = 3000
"""The most members whose scores a result holds, for drawing."""


class Ordination:
    def __init__(self, run: Run, nodes: Sequence[str], ending: Ending, count: int, units: str) -> None:
        check_whole("--count", count, 1)
        self.nodes = list(dict.fromkeys(nodes) or main_outputs(run._job.scenarios[0].experiment.ecosystem).values())
        self._run, self._ending, self._units = run, ending, units
        self._columns = [column(run, node) for node in self.nodes]
        # Fixed steps have no error of integration, but they still round.
        noise = run._job.settings.rtol if run._job.scenarios[0].experiment.ecosystem.time_step is None else 1e-12
        self._components = principal_components(self._condensed(), count, noise)
        self.names = [f"PC{index + 1}" for index in range(len(self._components.explained))]

    def _endings(self) -> Iterator[tuple[int, Any, Floats]]:
        """Of the members that succeeded, with their scenario and their indices."""
        for scenario in range(len(self._run.scenarios) or 1):
            for members, table in self._ending.of(self._run, scenario, self._columns, self._units):
                sound = np.isfinite(table).all(axis=1)
                if sound.any():
                    yield scenario, members.start + np.flatnonzero(sound), table[sound]

    def _condensed(self) -> Floats:
        """A few rows with the mean and covariance of all the members, and so with their components.

        In the QR factors of [1, X], the first row of R gives the mean of X and the others a root of its scatter.
        """
        width = len(self._columns)
        root: Any = np.zeros((width + 1, width + 1))
        origin, count = np.zeros(width), 0
        for _, _, table in self._endings():
            origin = origin if count else table[0]
            rows = np.column_stack([np.ones(len(table)), table - origin])
            root, count = np.linalg.qr(np.vstack([root, rows]), mode="r"), count + len(table)
        if count < 2:
            raise InputError("Principal components need at least two members that succeeded. Run with --members.")
        spread = root[1:, 1:] * np.sqrt((2 * width - 1) / (2 * (count - 1)))
        return origin + root[0, 1:] / root[0, 0] + np.vstack([spread, -spread])

    def scores(self) -> Iterator[tuple[int, Any, Floats]]:
        components = self._components
        weights = (components.loadings / np.where(components.sd > 0, components.sd, 1)).T
        for scenario, members, table in self._endings():
            yield scenario, members, (table - components.mean) @ weights

    def to_dict(self) -> dict[str, Any]:
        components, scenarios = self._components, self._run._job.scenarios
        sums, counts = np.zeros((len(scenarios), len(self.names))), [0] * len(scenarios)
        samples: list[list[Any]] = [[] for _ in scenarios]
        for scenario, members, scores in self.scores():
            sums[scenario] += scores.sum(axis=0)
            counts[scenario] += len(members)
            # A hypercube's members are in random order, so its first are a fair sample.
            samples[scenario] += scores[: max(_SAMPLE // len(scenarios), 1) - len(samples[scenario])].tolist()
        return {
            "explained": components.explained.tolist(),
            "nodes": {
                node: {"mean": float(components.mean[at]), "sd": float(components.sd[at])}
                | {"loadings": (components.loadings[:, at] + 0.0).tolist()}
                for at, node in enumerate(self.nodes)
            },
            "scenarios": [
                {"scenario": scenario.label, "members": count, "mean": (total / count).tolist() if count else None}
                | {"sample": sample}
                for scenario, count, total, sample in zip(scenarios, counts, sums, samples, strict=True)
            ],
        }
