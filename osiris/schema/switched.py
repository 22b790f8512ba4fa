"""A forcing with switches, so that all the treatments of an experiment are one model with different numbers."""

from collections.abc import Iterable

from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Forcing
from osiris.schema.values import Number, Value


class Switched(Forcing):
    """No file holds one. Each switch is 1 or 0."""

    stressor_is_on: dict[str, Number] = {}
    """One that is off stays at the ecosystem's values, with its seasons. The run still stops at its jumps and kinks."""
    node_is_exposed: dict[str, Number] = {}
    """For one that is not, every stressor that has a switch is off."""


def with_switches(experiment: Experiment, stressors: Iterable[str], of_nodes: bool = False) -> Experiment:
    """All the switches are at 1."""
    forcing = Switched.model_construct(
        **dict(experiment.forcing),
        stressor_is_on=dict.fromkeys(stressors, Value(1)),
        node_is_exposed=dict.fromkeys(experiment.ecosystem.nodes if of_nodes else (), Value(1)),
    )
    return experiment.under(forcing)


def switches(experiment: Experiment, field: str) -> dict[str, str]:
    """The path of each switch in one field of `Switched`, by its stressor or node."""
    return {name: experiment.path(("forcing", field, name)) for name in getattr(experiment.forcing, field)}
