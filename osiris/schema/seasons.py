"""A stressor's ordinary yearly cycle."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Tag, WrapSerializer, model_validator

from osiris.schema.base import Fixed, Model, refuse
from osiris.schema.series import Column
from osiris.schema.values import Number, written


class Cycle(Model):
    """The departure from the baseline is amplitude·cos(2π·(t − peak))."""

    amplitude: Number
    peak: Number = 0
    """The time of year at which it is highest, in years: 0.6 is early August."""


class Climatology(Column):
    """Twelve monthly departures, worked out from a series when the ecosystem is read."""

    years: tuple[Fixed, Fixed] | None = None
    """The first and last of the years that count as ordinary. By default all."""

    @model_validator(mode="after")
    def _check_years(self) -> Self:
        if self.years and self.years[0] > self.years[1]:
            refuse([(("years",), "give the first year, then the last.")])
        return self


def _twelve(months: list[float]) -> list[float]:
    if len(months) != 12:
        raise ValueError(f"give twelve departures from the baseline, January first, not {len(months)}.")
    return months


def _known_form(seasons: Any) -> Any:
    if isinstance(seasons, str | int | float):
        raise ValueError('give {"amplitude": A, "peak": P}, a list of twelve monthly departures, or {"file": NAME}.')
    return seasons


def _kind(seasons: Any) -> str:
    if isinstance(seasons, dict):
        return "<series>" if "file" in seasons or seasons.get("type") == "series" else "<cycle>"
    return "<cycle>" if isinstance(seasons, Cycle) else "<series>" if isinstance(seasons, Climatology) else "<months>"


def _write(seasons: Any, handler: Any) -> Any:
    return seasons.to_dict() if isinstance(seasons, Model) else [written(month) for month in seasons]


Seasons = Annotated[
    Annotated[Cycle, Tag("<cycle>")]
    | Annotated[list[Number], AfterValidator(_twelve), Tag("<months>")]
    | Annotated[Climatology, Tag("<series>")],
    Discriminator(_kind),
    BeforeValidator(_known_form),
    WrapSerializer(_write),
]
