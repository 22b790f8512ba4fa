"""Everything that the result of a run depends on."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from osiris import _limits
from osiris._errors import InputError
from osiris.ensemble.hypercube import stream_keys
from osiris.ensemble.settings import Settings
from osiris.ensemble.simulator import checked_system
from osiris.equations.timeline import Floats, saved_times
from osiris.schema.experiment import Experiment


def shown(value: Any) -> str:
    """A value on an axis of the grid, as labels write it."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return repr(float(value) + 0.0).removesuffix(".0")
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


@dataclass(frozen=True)
class Scenario:
    experiment: Experiment
    label: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    """Its place in a sweep's grid."""


@dataclass(frozen=True)
class Job:
    """A plain run has one scenario, without a label. All scenarios share their nodes and their times."""

    scenarios: tuple[Scenario, ...]
    settings: Settings
    every: float

    def __post_init__(self) -> None:
        spans = {(item.experiment.forcing.start, item.experiment.forcing._end) for item in self.scenarios}
        if len(spans) > 1:
            shown = ", ".join(f"{start:g} to {end:g}" for start, end in sorted(spans))
            raise InputError(f"The scenarios of one store must cover the same years, not {shown}. Run them apart.")
        if len(self.times) * len(self.outputs) > _limits.MEMBER_VALUES:
            raise InputError(f"One member would pass the limit of {_limits.MEMBER_VALUES:,} values. Raise --every.")

    @property
    def swept(self) -> bool:
        return bool(self.scenarios[0].label)

    @cached_property
    def times(self) -> Floats:
        first = self.scenarios[0].experiment
        return saved_times(first.forcing, self.every, first.ecosystem.time_step)

    @cached_property
    def outputs(self) -> list[str]:
        return checked_system(self.scenarios[0].experiment).outputs

    @cached_property
    def paths(self) -> list[str]:
        """The numbers that are uncertain in any scenario."""
        return list({path: None for item in self.scenarios for path in item.experiment.uncertain})

    @cached_property
    def stream_keys(self) -> list[str]:
        return list({key: None for item in self.scenarios for key in stream_keys(item.experiment.uncertain)})

    @cached_property
    def text(self) -> str:
        """As JSON. Equal jobs have equal texts."""
        scenarios = [{"label": s.label, "settings": s.settings, **s.experiment.to_dict()} for s in self.scenarios]
        # The seed is text, because many readers of JSON round a large whole number.
        numbers = {"members": self.settings.members, "seed": str(self.settings.seed), "every": float(self.every)}
        others = {name: value for name, value in vars(self.settings).items() if name not in numbers}
        return json.dumps(numbers | others | {"scenarios": scenarios})

    @classmethod
    def from_text(cls, text: str, origin: str) -> "Job":
        data = json.loads(text)
        scenarios = (
            Scenario(Experiment.from_dict(s, origin), s["label"], s["settings"]) for s in data.pop("scenarios")
        )
        every = data.pop("every")
        return cls(tuple(scenarios), Settings(**data | {"seed": int(data["seed"])}), every)
