"""The structure file: what is known of the flows between populations, without their formulas."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, StrictBool, model_validator

from osiris._errors import suggest
from osiris.schema.base import Fixed, Model, Place, refuse
from osiris.schema.formula_syntax import Expression
from osiris.schema.problems import Format

_POWERS = {"linear": 1.0, "quadratic": 2.0, "unknown": None}


def _power(form: Any) -> Any:
    if not isinstance(form, str):
        return form
    if form not in _POWERS:
        raise ValueError(f'"{form[:60]}" is neither a form nor a power. {suggest(form, _POWERS)}')
    return _POWERS[form]


def _listed(names: list[str]) -> str:
    return " and ".join(f'"{name}"' for name in names)


class Flow(Model):
    """Births, deaths, feeding, catch or migration. One that is neither observed nor known is inferred."""

    changes: dict[str, Fixed] = Field(min_length=1)
    """What one unit of the flow adds to each population."""
    depends_on: dict[str, Annotated[Fixed | None, BeforeValidator(_power)]] = {}
    """For each population that it depends on: linear, quadratic, another power, or unknown."""
    driven: StrictBool = False
    """Whether an outside pressure changes it too."""
    coefficient: Fixed | None = None
    """If given, the flow is known: this number, times each population to its power."""
    observed: StrictBool = False
    """If true, a table has a column with the flow's name."""
    in_run: Expression | None = None
    """An observed flow in a run, which stores no flows: a formula of nodes, stressors and paths."""

    @property
    def _inferred(self) -> bool:
        return not self.observed and self.coefficient is None

    @property
    def _unknown(self) -> list[str]:
        return [name for name, power in self.depends_on.items() if power is None]

    @model_validator(mode="after")
    def _can_be_determined(self) -> Self:
        if self.coefficient is not None and (self.observed or self.driven or self._unknown):
            raise ValueError(
                'a flow with a "coefficient" is known in full, so it cannot be observed, driven or of unknown form. '
                "Keep one or the other."
            )
        if self.in_run and not self.observed:
            raise ValueError('"in_run" is for an observed flow. Add "observed": true, or remove it.')
        causes = [f'"{name}"' for name in self._unknown] + ["an outside pressure"] * self.driven
        if len(causes) > 1:
            raise ValueError(
                f"the data cannot determine this flow: its one change cannot be shared out between "
                f"{' and '.join(causes)}. Say in which populations it is linear or quadratic."
            )
        return self


class Structure(Model):
    """A generalised model, after Lade and Gross."""

    format: Format = 1
    name: str = "structure"
    time_step: Annotated[Fixed, Field(gt=0)] | None = None
    """If given, the model is a map with this step, and flows are amounts in a step. Otherwise they are rates."""
    memory: Annotated[Fixed, Field(gt=0)]
    """The time in which an observation's weight falls by a factor of e."""
    populations: list[str] = Field(min_length=1, max_length=100)
    """All are observed: each is a column of the table, or a node of the run."""
    flows: dict[str, Flow] = Field(min_length=1, max_length=1000)

    @property
    def _changes(self) -> NDArray[np.float64]:
        """(population, flow)"""
        return np.array([[flow.changes.get(name, 0.0) for flow in self.flows.values()] for name in self.populations])

    @property
    def _observed(self) -> list[str]:
        return [name for name, flow in self.flows.items() if flow.observed]

    @model_validator(mode="after")
    def _can_be_determined(self) -> Self:
        refuse(list(self._misnamed()))
        refuse(list(self._undetermined()))
        return self

    def _misnamed(self) -> Iterator[tuple[Place, str]]:
        for index, name in enumerate(self.populations):
            if name in self.populations[:index]:
                yield ("populations", index), f'"{name}" is listed twice. Keep one.'
        for label, flow in self.flows.items():
            if label in self.populations:
                yield ("flows", label), "a population has this name too. Rename the flow."
            for field in ("changes", "depends_on"):
                for name in getattr(flow, field):
                    if name not in self.populations:
                        hint = suggest(name, self.populations)
                        yield ("flows", label, field, name), f'there is no population "{name}". {hint}'

    def _undetermined(self) -> Iterator[tuple[Place, str]]:
        for index in np.flatnonzero(~self._changes.any(axis=1)):
            yield ("populations", int(index)), "no flow changes this population. Add one, or remove the population."
        inferred = [name for name, flow in self.flows.items() if flow._inferred]
        if not inferred:
            return
        # Each population's balance is one equation. What lies in their null space changes no population.
        balances = self._changes[:, [flow._inferred for flow in self.flows.values()]]
        free = np.linalg.svd(balances)[2][np.linalg.matrix_rank(balances) :]
        if len(free):
            confounded = [name for name, share in zip(inferred, np.abs(free).max(axis=0), strict=True) if share > 1e-9]
            yield (
                ("flows",),
                f"the data cannot determine {_listed(confounded)}: other sizes of these flows would change the "
                f'populations in just the same way. Observe {len(free)} of them, give a "coefficient", or merge them.',
            )
