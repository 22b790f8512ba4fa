"""The kinds of node."""

from collections.abc import Collection, Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, StrictBool, model_validator

from osiris.schema.base import Fixed, Order, Place, Reference, refuse
from osiris.schema.formula_syntax import Expression, names, outside_names
from osiris.schema.values import NonNegative, Number, Positive, Range, Share
from osiris.schema.web.curves import Curve
from osiris.schema.web.links import Harvest
from osiris.schema.web.sizes import Growth, Recruitment, SizeClasses, SizeRange, Weight
from osiris.schema.web.synergy import Synergy
from osiris.schema.web.traits import AnyOf, Kind, NodeTraits, Output, Problems, Web, links_into


def _own_baseline(baseline: Any, initial: Any) -> dict[str, Any]:
    """The traits of a node whose `baseline` is by default its initial state, or 1 if that is 0."""
    usual = np.where(initial, initial, 1.0) if baseline is None else baseline
    return {"is_share": False, "baseline": usual, "baseline_is_start": baseline is None}


class BaseNode(Kind):
    initial: NonNegative = 1
    """The state at the start."""
    responses: dict[str, Curve] = {}
    """For each stressor, the curve by which it moves the carrying capacity."""
    synergy: Synergy = Field(default_factory=Synergy)
    switching: Share = 0
    """How far, as a predator, it turns towards abundant prey."""
    biomass: Annotated[Fixed, Field(gt=0)] | None = None
    """The amount at baseline, for output in absolute units."""
    unit: str | None = None
    trophic_level: Fixed | None = None
    """Where figures place the node. By default it is worked out from the links."""
    dispersal: NonNegative | None = None
    """With patches, the share of it that takes a route of rate 1 in a year. By default it stays where it is."""
    habitat_seeking: Annotated[float, Range(0, 10)] | None = None
    """s: it leaves a patch exp(s·(1 − k)) times as fast, and so gathers where its k is high. Currents are unchanged."""

    @property
    def _traits(self) -> NodeTraits:
        return NodeTraits()

    @property
    def _r_max(self) -> float | None:
        return None

    def _decline_max(self, web: Web) -> float | None:
        return None

    def _period(self, name: str, web: Web) -> float | None:
        return self._traits.period

    def _outputs(self, name: str, web: Web) -> list[Output]:
        """What is stored of it. Each is one of the system's states, or else its term works it out."""
        return [Output(name, name, self._traits.lives)]

    def _misfits(self, name: str, web: Web) -> Problems:
        """What in the rest of the ecosystem does not suit it."""
        yield from ()

    def _references(self) -> Iterator[Reference]:
        for stressor in self.responses:
            yield Reference(("responses", stressor), stressor, ("stressor",))


class FlowingNode(BaseNode):
    decline_max: NonNegative | None = None
    """The fastest rate, per head and year, at which its own term can lower it. By default the ecosystem's."""

    def _decline_max(self, web: Web) -> float | None:
        if self._traits.signed:
            return None
        return web.decline_max if self.decline_max is None else self.decline_max

    def _misfits(self, name: str, web: Web) -> Problems:
        if self._traits.signed and self.decline_max is not None:
            yield ("nodes", name, "decline_max"), "a state that may be negative has no rate per head. Remove this."


class CappedNode(FlowingNode):
    r_max: NonNegative | None = None
    """The highest rate of growth, per head and year."""

    @property
    def _r_max(self) -> float | None:
        return self.r_max


class Logistic(CappedNode):
    """r·n·(1 − n/k)"""

    type: Literal["logistic"]
    r: NonNegative

    @property
    def _traits(self) -> NodeTraits:
        return NodeTraits(needs_capacity=True)


class Allee(CappedNode):
    """r·n·(1 − n/k)·(n/threshold − 1)"""

    type: Literal["allee"]
    r: NonNegative
    threshold: Annotated[float, Range(0, 1, exclusive=True)]
    """The share of the baseline below which it declines."""

    @property
    def _traits(self) -> NodeTraits:
        return NodeTraits(needs_capacity=True)


class Abiotic(FlowingNode):
    """r·(k − n)"""

    type: Literal["abiotic"]
    r: NonNegative

    @property
    def _traits(self) -> NodeTraits:
        return NodeTraits(lives=False, supply="r")


class EnergySigmoid(CappedNode):
    """Sigmoid growth that needs more than a compensation level of energy."""

    type: Literal["energy_sigmoid"]
    model: Literal["step", "linear", "geometric"]
    energy: str
    """The stressor or node that supplies the energy."""
    r: NonNegative
    compensation: Positive
    """The energy below which it declines."""
    capacity: Positive = 1
    """The room that there is, which the state never passes."""
    initial: NonNegative
    crowding: Literal["logistic", "richards", "gompertz"] = "logistic"
    exponent: Positive | None = None
    """Of Richards crowding."""
    saturation: Positive | None = None
    """Of the linear model: the energy at which the node fills its capacity."""
    baseline: Positive | None = None
    """The state that links take for normal; by default `initial`, or 1 if that is 0."""

    @property
    def _traits(self) -> NodeTraits:
        return NodeTraits(
            ceiling="capacity", never_full=self.model == "geometric", **_own_baseline(self.baseline, self.initial)
        )

    @model_validator(mode="after")
    def _has_what_its_form_needs(self) -> Self:
        needs = [("saturation", "model", "linear"), ("exponent", "crowding", "richards")]
        refuse(
            [
                ((field,), f'this field is needed when {switch} is "{form}". Add it.')
                for field, switch, form in needs
                if getattr(self, switch) == form and getattr(self, field) is None
            ]
        )
        return self

    def _orders(self) -> Iterator[Order]:
        yield Order(self.initial, self.capacity, "initial", "this cannot exceed the capacity.", True)
        if self.model == "linear" and self.saturation is not None:
            yield Order(self.compensation, self.saturation, "saturation", "this must be above compensation.")

    def _references(self) -> Iterator[Reference]:
        yield from super()._references()
        yield Reference(("energy",), self.energy, ("stressor", "node"))


class Formula(CappedNode):
    """A rate of the user's own."""

    type: Literal["formula"]
    rate: Expression
    """An expression in n, t, the parameters, and the names of nodes and stressors."""
    noise: Expression | None = None
    """An expression that multiplies a Wiener increment, in Itô's sense."""
    parameters: dict[str, Number] = {}
    initial: Number = 1
    living: StrictBool = True
    """If false, the state may be negative and never goes extinct."""
    baseline: Positive | None = None
    """The state that links take for normal; by default `initial`, or 1 if that is 0."""

    @property
    def _traits(self) -> NodeTraits:
        life = NodeTraits(self.living, not self.living, self.living, **_own_baseline(self.baseline, self.initial))
        return life._replace(
            any_size=True, formulas={"rate": self.rate} | ({"noise": self.noise} if self.noise else {})
        )

    def _parameters(self) -> Collection[str]:
        return self.parameters

    @model_validator(mode="after")
    def _names_are_clear(self) -> Self:
        problems: list[tuple[Place, str]] = [
            (("parameters", name), f'"{name}" has a meaning of its own in a formula. Use another name.')
            for name in ("n", "t")
            if name in self.parameters
        ]
        if self.responses and ("k" in self.parameters or ("k", False) not in names(self.rate)):
            problems.append((("responses",), "these act through k. Use k in the rate, and not as a parameter."))
        refuse(problems)
        return self

    def _orders(self) -> Iterator[Order]:
        if self.living:
            yield Order(0, self.initial, "initial", 'this can be negative only with "living": false.', True)

    def _references(self) -> Iterator[Reference]:
        yield from super()._references()
        built_in = ("n", "t", "pi", "k") if self.responses else ("n", "t", "pi")
        for field, expression in self._traits.formulas.items():
            yield from outside_names((field,), expression, self.parameters, built_in)


class Stock(CappedNode):
    """recruitment + r·n·(1 − n/(k·carrying_capacity)), in absolute units. Its baseline is the capacity."""

    type: Literal["stock"]
    r: NonNegative
    carrying_capacity: Positive
    recruitment: NonNegative = 0
    """What arrives from outside in a year."""
    initial: NonNegative

    @property
    def _traits(self) -> NodeTraits:
        amount = NodeTraits(is_share=False, is_amount=True, baseline=self.carrying_capacity)
        return amount._replace(takes_inflow=True, supply="recruitment")

    def _outputs(self, name: str, web: Web) -> list[Output]:
        return [*super()._outputs(name, web), Output(f"{name}.cover", None)]


class SizeStructured(BaseNode):
    """Biomass in classes of length. Its responses scale its recruitment."""

    type: Literal["size_structured"]
    sizes: SizeClasses
    growth: Growth
    weight: Weight
    mortality: NonNegative
    """Natural mortality in a year, the same in all classes."""
    recruitment: Recruitment = Field(default_factory=Recruitment)
    initial: NonNegative
    """The total, spread over the classes as in an unfished stock."""
    initial_sizes: SizeRange | None = None
    """Spread it evenly over these sizes instead."""
    ranges: dict[str, SizeRange] = {}
    """Each becomes the output NODE.RANGE."""
    record_classes: StrictBool = False
    """Whether each class is an output too, named by its middle length."""
    baseline: Positive | None = None
    """The total that links take for normal; by default `initial`, or 1 if that is 0."""

    @property
    def _class_labels(self) -> list[str]:
        return [f"{self.sizes.smallest + index * self.sizes.width:.8g}" for index in range(self.sizes.count)]

    @property
    def _traits(self) -> NodeTraits:
        own = _own_baseline(self.baseline, self.initial)
        return NodeTraits(supply="recruitment.rate", is_amount=True, stepped=True, draws_recruits=True, **own)

    def _outputs(self, name: str, web: Web) -> list[Output]:
        harvested = any(isinstance(link, Harvest) for link in links_into(web, name))
        parts = [*self.ranges, *["catch", "total_catch"] * harvested, *self._class_labels * self.record_classes]
        return [*super()._outputs(name, web), *(Output(f"{name}.{part}", name) for part in parts)]

    def _misfits(self, name: str, web: Web) -> Problems:
        if (web.time_step or 0) > 1:
            yield ("time_step",), "size classes need a step of a year or less. Shorten it."
        for text in self.initial_sizes._misses(self.sizes) if self.initial_sizes else ():
            yield ("nodes", name, "initial_sizes"), text


class Taxon(BaseNode):
    """A member of the ecosystem's `community`. Its responses scale its growth rate."""

    type: Literal["taxon"]
    optimum: Number
    """The temperature, in °C, about which its niche lies."""
    niche: Positive
    """Its breadth, in K³."""
    sinking: Share
    """The share of its cells that sink in a step. On the coast they become cysts."""
    initial: NonNegative
    """In each compartment."""
    mean_abundance: Positive | None = None
    """Where a MAR matrix was fitted."""
    max_abundance: Positive | None = None
    """Needed for the form common_maximum."""
    baseline: Positive | None = None
    """The abundance that links take for normal; by default `initial`, or 1 if that is 0."""

    @property
    def _traits(self) -> NodeTraits:
        return NodeTraits(supply="initial", is_amount=True, stepped=True, **_own_baseline(self.baseline, self.initial))

    def _outputs(self, name: str, web: Web) -> list[Output]:
        return [Output(f"{name}.{compartment}", name, True) for compartment in ("coast", "ocean", "bank")]

    def _misfits(self, name: str, web: Web) -> Problems:
        if web.community and web.community.form == "common_maximum" and self.max_abundance is None:
            yield ("nodes", name, "max_abundance"), 'the form "common_maximum" needs this field. Add it.'


Node = Annotated[BaseNode, AnyOf(BaseNode)]
