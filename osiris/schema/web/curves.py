"""The curves c(x) that serve both responses and influences. x₀ is the source's baseline."""

from collections.abc import Hashable, Iterator
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AliasChoices, Field, ValidationInfo, field_validator

from osiris.schema.base import Order
from osiris.schema.formula_syntax import Expression, Name, names
from osiris.schema.values import Number, Positive, Share, is_uncertain
from osiris.schema.web.traits import AnyOf, Kind


class BaseCurve(Kind):
    _POSITION: ClassVar[str | None] = None
    """The field that is a place on the x axis, which --spread measures from the baseline."""

    weight: Number | None = None
    """Of a response: its weight in the synergy rule, 1 by default."""

    @property
    def _form(self) -> Hashable:
        """Curves of one type and form differ only in their numbers."""
        return None

    @property
    def _widths(self) -> list[Any] | None:
        """The spans of x within which it may rise or fall all the way; None if they are not known."""
        return []

    @property
    def _feet(self) -> tuple[Any, Any] | None:
        """If it is a smooth peak or step, the values of x outside which it is flat to a millionth."""
        return None


class Linear(BaseCurve):
    """1 + slope·(x − x₀)"""

    type: Literal["linear"]
    slope: Number


class Polynomial(BaseCurve):
    """1 + Σ coefficients[q−1]·(x − x₀)^q"""

    type: Literal["polynomial"]
    coefficients: list[Number] = Field(min_length=1, max_length=20)

    @property
    def _form(self) -> Hashable:
        return len(self.coefficients)


class Gaussian(BaseCurve):
    """floor + (1 − floor)·exp(−(x − optimum)²/(2·width²))"""

    _POSITION = "optimum"

    type: Literal["gaussian"]
    optimum: Number
    width: Positive
    floor: Share = 0

    @property
    def _widths(self) -> list[Any]:
        return [self.width]

    @property
    def _feet(self) -> tuple[Any, Any]:
        return self.optimum - 5.3 * self.width, self.optimum + 5.3 * self.width


class Saturating(BaseCurve):
    """x/(half + x)"""

    type: Literal["saturating"]
    half: Positive


class Sigmoid(BaseCurve):
    """1/(1 + exp(−(x − midpoint)/width)); it falls if width is negative."""

    _POSITION = "midpoint"

    type: Literal["sigmoid"]
    midpoint: Number
    width: Number

    @property
    def _widths(self) -> list[Any]:
        return [abs(self.width)]

    @property
    def _feet(self) -> tuple[Any, Any]:
        return self.midpoint - 14 * abs(self.width), self.midpoint + 14 * abs(self.width)

    def _orders(self) -> Iterator[Order]:
        if not is_uncertain(self.width):
            yield Order(0, abs(self.width), "width", "this cannot be 0.")


def rising(points: list[tuple[float, float]]) -> Iterator[Order]:
    for before, after in pairwise(points):
        yield Order(before[0], after[0], "points", "each point's first number must be above the one before.")


class PointsCurve(BaseCurve):
    """Straight lines through the points, flat outside them."""

    type: Literal["points"]
    points: list[tuple[Number, Number]] = Field(min_length=1, max_length=1000)

    @property
    def _form(self) -> Hashable:
        return len(self.points)

    def _orders(self) -> Iterator[Order]:
        return rising(self.points)


class FormulaCurve(BaseCurve):
    """An expression in x."""

    type: Literal["formula"]
    expression: Expression = Field(validation_alias=AliasChoices("expression", "formula"))
    """It may also be written `formula`."""
    parameters: dict[str, Number] = {}

    @property
    def _form(self) -> Hashable:
        return self.expression, *self.parameters

    @property
    def _widths(self) -> None:
        return None

    @field_validator("parameters")
    @classmethod
    def _names_are_known(cls, parameters: dict[str, float], info: ValidationInfo) -> dict[str, float]:
        if "x" in parameters:
            raise ValueError('"x" is the curve\'s input. Give the parameter another name.')
        for name in names(info.data.get("expression", "x")):
            if name.text not in ("x", *parameters) and name != Name("pi", False):
                raise ValueError(f'the expression uses "{name.text}". Use x, or list it in the parameters.')
        return parameters


Curve = Annotated[BaseCurve, AnyOf(BaseCurve)]
