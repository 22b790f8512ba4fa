"""What a monitoring programme would see of a run: its populations, and the flows that a structure observes."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from osiris._errors import suggest
from osiris.analysis.early_warnings.truth import Draws
from osiris.engine.graph.expressions import Graph, Level
from osiris.engine.graph.symbols import Symbols, nodes_of
from osiris.ensemble.simulator import batch_size
from osiris.ensemble.streams import normals
from osiris.equations.formulas import evaluate
from osiris.equations.signals import Signals
from osiris.equations.timeline import Floats, held_draws, timeline
from osiris.schema.base import Place
from osiris.schema.experiment import Experiment
from osiris.schema.formula_syntax import outside_names
from osiris.schema.patches import in_patch
from osiris.schema.problems import complain
from osiris.schema.structure import Structure
from osiris.schema.unfolding import unfolded


class Observer:
    def __init__(
        self, structure: Structure, experiment: Experiment, outputs: list[str], time: Floats, seed: int
    ) -> None:
        self._rows = _stressor_rows(experiment)
        _check_names(structure, [*outputs, *self._rows, *experiment.numbers], outputs)
        self._structure, self._outputs, self._time, self._seed = structure, outputs, time, seed
        # The nodes' noise would add a stop for every increment, and has no part in the stressors.
        self._experiment = experiment.with_parts(
            {("ecosystem", "nodes", name, "noise"): None for name in held_draws(experiment).wiener}
        )
        graph, paths = Graph(), list(experiment.uncertain)
        values = Symbols.inputs(graph, len(paths), Level.MEMBER)
        signals = Signals(experiment.with_values({path: values[row] for row, path in enumerate(paths)}))
        held, elapsed = Symbols.inputs(graph, signals.held, Level.SEGMENT), Symbols.inputs(graph, 1, Level.TIME)
        *inputs, means = (
            nodes_of(graph, x).ravel().tolist() for x in (values, held, elapsed, signals(elapsed[0], held).mean)
        )
        self._paths, self._held = paths, signals.held
        self._means = graph.function([node for nodes in inputs for node in nodes], means)

    def __call__(self, outputs: Floats, members: NDArray[np.intp], draws: Draws) -> dict[str, Floats]:
        """From (member, time, output), each population and observed flow, shaped (time, member)."""
        known = dict(zip(self._outputs, outputs.T, strict=True))
        step = batch_size(self._experiment, len(self._paths), len(self._time), "fast")
        batches = [slice(first, first + step) for first in range(0, len(members), step)]
        means = [self._stressors(members[rows], {path: draws[path][rows] for path in self._paths}) for rows in batches]
        table = np.concatenate(means, axis=-1)
        stressors = {name: table[row] for name, row in self._rows.items()}
        names = {**self._experiment.numbers, **draws, **stressors, **known}
        clock = {"t": self._time[:, np.newaxis]}
        observed = {name: known[name] for name in self._structure.populations}
        for name in self._structure._observed:
            formula = self._structure.flows[name].in_run
            with np.errstate(all="ignore"):
                flow = evaluate(formula, clock, {}, names.__getitem__) if formula else known[name]
            observed[name] = np.broadcast_to(flow, outputs.shape[1::-1])
        return observed

    def _stressors(self, members: NDArray[np.intp], draws: Draws) -> Floats:
        """The mean of each, with the member's own noise, shaped (stressor, time, member)."""
        starts, held = timeline(self._experiment.with_values(draws), partial(normals, self._seed, members))
        segment = np.array([np.searchsorted(row, self._time, side="right") - 1 for row in starts])
        elapsed = self._time - np.take_along_axis(starts, segment, axis=1)
        now = np.take_along_axis(held[..., : self._held], segment[..., np.newaxis], axis=1)
        rows = [*(draws[path] for path in self._paths), *now.T, elapsed.T]
        return self._means([np.broadcast_to(row, (len(self._time), len(members))) for row in rows])


def _stressor_rows(experiment: Experiment) -> dict[str, int]:
    """Among the signals. A stressor that differs between patches is known only by each patch's name for it."""
    web, rows = experiment.ecosystem, dict[str, int]()
    own = {name: row for row, name in enumerate(unfolded(experiment, links=False).ecosystem.stressors)}
    for name in web.stressors:
        local = {in_patch(name, patch): own.get(in_patch(name, patch), own[name]) for patch in web.patches or ()}
        rows |= local | ({name: own[name]} if {*local.values()} <= {own[name]} else {})
    return rows


def _check_names(structure: Structure, known: list[str], outputs: list[str]) -> None:
    problems: list[tuple[Place, str]] = [
        (("populations", index), f'the run has no node "{name}". {suggest(name, outputs)}')
        for index, name in enumerate(structure.populations)
        if name not in outputs
    ]
    for label in structure._observed:
        formula = structure.flows[label].in_run
        if not formula and label not in outputs:
            problems.append((("flows", label), 'a run stores no flows. Give this one\'s formula as "in_run".'))
        problems += [
            (place, f'the run has no node, stressor or path "{name}". {suggest(name, known)}')
            for place, name, _ in outside_names(("flows", label, "in_run"), formula or "0", (), ("t", "pi"))
            if name not in known
        ]
    complain(structure.name, problems)
