"""The forcing file: what the stressors do in time, and events."""

from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import Annotated, Any, Literal, Optional, Self

from pydantic import Discriminator, Field, PrivateAttr, StrictBool, Tag, WithJsonSchema, WrapSerializer, model_validator

from osiris.schema.base import Fixed, Model, Order, Place, Reference, walk
from osiris.schema.choices import options_of, picks_of
from osiris.schema.events import Event
from osiris.schema.patches import in_patch, split
from osiris.schema.problems import Format
from osiris.schema.series import ABOUT_A_YEAR, Series
from osiris.schema.values import NonNegative, Number, Positive, Range, Share, written
from osiris.schema.web.curves import rising

DEFAULT_YEARS = 50.0
Time = Annotated[Fixed, Field(ge=-1e7, le=1e7)]
Interval = Annotated[Fixed, Field(gt=0)]


class Ramp(Model):
    """The baseline, rising by `change` between `from` and `to`: by default the run's start and end."""

    type: Literal["ramp"]
    change: Number
    from_: Number | None = Field(None, alias="from")
    to: Number | None = None

    def _orders(self) -> Iterator[Order]:
        if self.from_ is not None and self.to is not None:
            yield Order(self.from_, self.to, "to", 'this cannot be before "from".', True)


class Points(Model):
    """Through the points [time, value], and flat outside them."""

    type: Literal["points"]
    points: list[tuple[Number, Number]] = Field(min_length=1)
    interpolation: Literal["linear", "step"] = "linear"
    relative: StrictBool = False
    """If true, the values are departures from the baseline."""
    _is_yearly: bool = PrivateAttr(True)
    """Whether most of its span lies between values a year or more apart. The medians settle it for all members."""

    def model_post_init(self, context: Any) -> None:
        gaps = [later[0] - earlier[0] for earlier, later in pairwise(self.points)]
        self._is_yearly = 2 * sum(gap for gap in gaps if gap >= ABOUT_A_YEAR) >= sum(gaps)

    def _orders(self) -> Iterator[Order]:
        return rising(self.points)


class Seasonal(Model):
    """baseline + amplitude·cos(2π·(t − peak)/period)"""

    type: Literal["seasonal"]
    amplitude: Number
    period: Positive = 1
    peak: Number = 0


class Pulses(Model):
    """The baseline, raised by `size` for `duration` years at a time: heatwaves or spills."""

    type: Literal["pulses"]
    size: Number
    duration: Annotated[float, Range(1e-7)]
    time: Number | None = None
    """When the first starts. Give this or `rate`."""
    every: Positive | None = None
    """Years from one start to the next. Without `time`, the first is one interval after the run's start."""
    rate: Optional["Amount"] = None
    """The mean number that start in a year, at random times that each member draws. A signal's baseline is 0 here."""
    overlap: Literal["add", "merge"] = "add"
    """Whether pulses that overlap add up, or become one longer pulse of the same size."""

    @model_validator(mode="after")
    def _says_when(self) -> Self:
        if (self.rate is None) == (self.time is None and self.every is None):
            raise ValueError('say when, with either "time" (and "every" if they recur) or else "rate".')
        return self


class Sum(Model):
    """The baseline plus the departures of the terms from it."""

    type: Literal["sum"]
    terms: list["Signal"]


class Choice(Model):
    """One of several signals, such as the projections of several climate models. Each member draws its own."""

    type: Literal["choice"]
    name: str = Field(min_length=1)
    """Choices of one name are one draw, and have the same options."""
    options: dict[str, "Signal"] = Field(min_length=1, max_length=100)


def _kind(signal: Any) -> str:
    if isinstance(signal, dict):
        return str(signal.get("type", "<number>"))
    return getattr(signal, "type", "<number>")


def _write_signal(signal: Any, handler: Any) -> Any:
    return signal.to_dict() if isinstance(signal, Model) else written(signal)


_Course = (
    Annotated[Ramp, Tag("ramp")]
    | Annotated[Points, Tag("points")]
    | Annotated[Seasonal, Tag("seasonal")]
    | Annotated[Series, Tag("series")]
    | Annotated[Pulses, Tag("pulses")]
    | Annotated[Sum, Tag("sum")]
    | Annotated[Choice, Tag("choice")]
)
Signal = Annotated[Annotated[Number, Tag("<number>")] | _Course, Discriminator(_kind), WrapSerializer(_write_signal)]
Amount = Annotated[
    Annotated[NonNegative, Tag("<number>")] | _Course, Discriminator(_kind), WrapSerializer(_write_signal)
]
"""A signal whose baseline is 0, and which counts as 0 wherever it is below that."""


class Noise(Model):
    """Normal draws, one in each `interval` of years."""

    sd: Amount
    """A signal's baseline is 0 here, so a `ramp` rises from 0."""
    interval: Interval = 1
    autocorrelation: Annotated[float, Range(-1, 1)] = 0
    """Between one draw and the next."""
    interpolation: Literal["step", "linear"] | None = None
    """Whether each draw is held until the next, as by default, or joined to it by a straight line."""


class Driver(Model):
    """What one stressor does. What is left out stays at the ecosystem's value."""

    mean: Signal | None = None
    sd: Signal | None = None
    shape: Signal | None = None
    noise: Noise | None = None
    """Is added to the mean."""
    sd_noise: Noise | None = None
    """Is added to the sd, which stays at 0 or more."""
    shape_noise: Noise | None = None
    """Is added to the shape."""
    unit: str | None = None
    """Of its values. If this begins "share of", a run warns where the ecosystem's stressor has another kind of unit."""
    shared_noise: Share | None = None
    """The forcing's field of this name, for this stressor alone."""
    displaced: Share | None = None
    """Of STRESSOR@PATCH: the share of what the patch is spared, such as fishing effort, that moves to the patches with
    no entry of their own. By default none does."""

    @property
    def _noises(self) -> dict[str, Noise]:
        """By the field that holds each."""
        return {key: noise for key in ("noise", "sd_noise", "shape_noise") if (noise := getattr(self, key))}

    def _orders(self) -> Iterator[Order]:
        if self.sd is not None and not isinstance(self.sd, Model):
            yield Order(0, self.sd, "sd", "this must be 0 or more.", True)


class Forcing(Model):
    """The course of the stressors, and any events. Time is in years."""

    _MAY_NAME_A_PATCH = True

    format: Format = 1
    name: str = "unforced"
    start: Time = 0
    end: Time | None = None
    """By default, 50 years after the start."""
    noise_scale: NonNegative = 1
    """Multiplies all noise. Pulses are left as they are."""
    noise_step: Interval = 0.01
    """Years between the Wiener increments of formula nodes that have noise."""
    shared_noise: Share | None = None
    """The correlation between patches of all noise, and the share of random pulses that strike them all at once. By
    default it is 1; at 0 each patch draws its own."""
    stressors: dict[str, Driver] = {}
    """With patches, an entry for STRESSOR@PATCH takes the place of STRESSOR there."""
    choices: dict[str, Annotated[Number, WithJsonSchema({})]] | None = None
    """For a `choice`, by its name: the option to take, or weights as in {"discrete": [2, 1, 1]}. By default all options
    are equally likely. Results give an option by its number, from 1."""
    events: list[Event] = Field([], max_length=10_000)

    @model_validator(mode="wrap")
    @classmethod
    def _has_a_number_for_each_choice(cls, data: Any, validate: Any) -> Self:
        if not isinstance(data, dict) or not isinstance(given := data.get("choices") or {}, dict):
            return validate(data)
        forcing = validate(data | {"choices": None})
        picks = picks_of(forcing._choices, given)
        return forcing.model_copy(update={"choices": picks}) if picks else forcing

    @property
    def _choices(self) -> dict[Place, Choice]:
        return {place: part for place, part in walk(self.stressors, ("stressors",)) if isinstance(part, Choice)}

    @property
    def _options(self) -> dict[str, list[str]]:
        """Of each choice by its name, in the order of their numbers."""
        return options_of(self._choices) if self.choices else {}

    @property
    def _end(self) -> float:
        return self.start + DEFAULT_YEARS if self.end is None else self.end

    def _orders(self) -> Iterator[Order]:
        yield Order(self.start + 1e-8, self._end, "end", "this must be after the start.")

    def _references(self) -> Iterator[Reference]:
        for name in self.stressors:
            yield Reference(("stressors", name), name, ("stressor",))

    def _patch_misfits(self, patches: Collection[str] | None) -> Iterator[tuple[Place, str]]:
        for name, driver in self.stressors.items():
            if driver.displaced is None:
                continue
            stressor, patch = split(name, patches)
            if patch is None:
                problem = f'only a patch can displace a stressor. Move this to an entry such as "{name}@reserve".'
                yield ("stressors", name, "displaced"), problem
            elif all(in_patch(stressor, other) in self.stressors for other in patches or ()):
                problem = f'every patch has its own "{stressor}", so none can take up what is displaced.'
                yield ("stressors", name, "displaced"), f'{problem} Drive the open patches by "{stressor}" alone.'
