"""The nodes and links that follow Ecosim's equations, in Ecopath's own quantities. Flows are biomass a year."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from osiris.schema.base import Model, Reference
from osiris.schema.values import NonNegative, Number, Positive, Range, Share
from osiris.schema.web.curves import Curve
from osiris.schema.web.links import BaseLink
from osiris.schema.web.nodes import BaseNode
from osiris.schema.web.traits import LinkTraits, NodeTraits, Output, Problems, Web, links_into

MONTH = 1 / 12
OUTSIDE = "availability.outside"
"""The control of all food from outside the web, production included."""
PROCESSES = ("search", "availability", "mortality", "respiration", "production", "recruitment", "fishing", "migration")
CONTROLS = dict.fromkeys(PROCESSES, 1.0) | dict.fromkeys(["migration", "fishing_rate", "catch", "biomass"], 0.0)
"""A stressor that is called CONTROL.NODE acts on that one group. These are the values at which each does nothing."""

OneOrMore = Annotated[float, Range(1)]


class Arena(Model):
    """How a flow of food follows the abundance of the food and of its eater."""

    vulnerability: OneOrMore = 2
    """v: the most that more eaters could multiply the flow by. Near 1, the food limits the eater."""
    handling: OneOrMore = 1000
    """D: the most that more food could multiply the ration by."""
    exponent: Positive = 1
    """h, Rpath's switching exponent. Above 1, rare food is spared."""


class Imported(Arena):
    share: NonNegative
    """Of the diet."""


def _pool_references(fate: dict[str, float]) -> Iterator[Reference]:
    return (Reference(("fate", pool), pool, ("node",)) for pool in fate)


def _fate_misfits(fate: dict[str, float], web: Web) -> Problems:
    for pool in fate:
        if not isinstance(web.nodes[pool], Detritus):
            yield ("fate", pool), "a fate must be a detritus node. Name one, or leave this share to be exported."
    if sum(fate.values()) > 1.001:
        yield ("fate",), f"these shares add up to {sum(fate.values()):.4g}. Make them 1 or less."


class Group(BaseNode):
    biomass: Positive
    """At the balance. The state is a share of it."""
    fate: dict[str, Share] = {}
    """The share of its waste that reaches each detritus node. The rest is exported."""
    prey_vulnerability_factor: NonNegative | None = None
    """Multiplies v − 1 of all the links on which it is eaten, on top of each predator's `vulnerability_factor`."""
    fishing_rate_max: NonNegative | None = None
    """The most that a forced catch and F can take, per head and year. By default Rpath's limit holds."""

    def _references(self) -> Iterator[Reference]:
        yield from super()._references()
        yield from _pool_references(self.fate)

    def _outputs(self, name: str, web: Web) -> list[Output]:
        links = [link for link in links_into(web, name) if isinstance(link, Catch)]
        forced = any(f"{control}.{name}" in web.stressors for control in ("catch", "fishing_rate"))
        parts = ["catch", "total_catch", "landings"] * bool(links or forced)
        parts += [f"catch.{link._fleet}" for link in links if link.record]
        return [*super()._outputs(name, web), *(Output(f"{name}.{part}", None) for part in parts)]

    def _misfits(self, name: str, web: Web) -> Problems:
        yield from ((("nodes", name, *place), problem) for place, problem in _fate_misfits(self.fate, web))
        if web.time_step is not None:
            yield ("time_step",), "Ecosim's equations need continuous time. Remove this field."
        for control in CONTROLS:
            if f"{control}.{name}" in web.stressors and (problem := self._lacks(control, name, web)):
                yield ("stressors", f"{control}.{name}"), problem

    def _lacks(self, process: str, name: str, web: Web) -> str | None:
        """Why a multiplier or a control of this process could not act on it."""
        if process == "recruitment" and not any(name in species._nodes for species in (web.life_stages or {}).values()):
            return f'"{name}" has no life stages, and so no recruitment. Import the model without --no-stages.'
        if process in ("search", "respiration", "metabolism", "production") and not self._does(process):
            return f'"{name}" has no {process}. Choose another process or another node.'
        return None

    def _does(self, process: str) -> bool:
        return False

    def _period(self, name: str, web: Web) -> float | None:
        staged = any(name in species._nodes for species in (web.life_stages or {}).values())
        return MONTH if staged or f"biomass.{name}" in web.stressors else None


class LivingGroup(Group):
    pb: NonNegative
    """Production over biomass, a year. What is not eaten, caught or otherwise used is its other mortality."""
    ee_max: OneOrMore = 1
    """The most of its production that can be used. A group that is asked for more declines."""
    accumulation: Number = 0
    """Ecopath's biomass accumulation. Without `drift` it is a loss per head, so that the balance holds."""
    emigration: NonNegative = 0
    """At the balance. It follows the biomass."""
    immigration: NonNegative = 0
    """A steady flow."""
    production: Arena = Field(default_factory=Arena)
    """Of what it makes for itself. Its `vulnerability` is EwE's maximum relative P/B."""
    shared_handling: Share = 0
    """How far all its foods compete for its handling time."""
    shared_arena: Share = 0
    """How far it competes with the other eaters of its foods."""
    foraging: Share | None = None
    """λ: how fast it changes its foraging time, month by month, to keep its ration. By default that time is fixed."""

    @property
    def _traits(self) -> NodeTraits:
        return NodeTraits(
            starves=True, takes_inflow=self._immigrates, supply="immigration" if self._immigrates else None
        )

    @property
    def _immigrates(self) -> bool:
        return not isinstance(self.immigration, float) or self.immigration > 0

    def _period(self, name: str, web: Web) -> float | None:
        return MONTH if self.foraging is not None else super()._period(name, web)


class Producer(LivingGroup):
    """A group that makes its own food. Its k multiplies its production."""

    type: Literal["producer"]

    def _does(self, process: str) -> bool:
        return process not in ("respiration", "metabolism")


class Consumer(LivingGroup):
    """A group that lives on its `feeding` links. Its k multiplies its search for food."""

    type: Literal["consumer"]
    qb: Positive
    """Consumption over biomass, a year."""
    unassimilated: Share = 0.2
    """The share of its food that becomes waste."""
    pq_max: Positive | None = None
    """The most that P/B over Q/B can be. A member that draws more has its Q/B raised to meet it."""
    imported: Imported | None = None
    """Food from outside the web."""
    autotrophy: Annotated[float, Range(0, 1)] | None = None
    """Of a mixotroph: the share of its consumption that it makes for itself."""
    diet_total: Positive = 1
    """The shares of its diet are scaled to add up to this."""
    vulnerability_factor: NonNegative | None = None
    """Multiplies v − 1 of all its feeding links, so that one number can be drawn or fitted for the predator."""

    def _does(self, process: str) -> bool:
        return process != "production" or self.autotrophy is not None


class Detritus(Group):
    """A pool of waste. What is not eaten flows on, by its own `fate`. Its k multiplies all that flows in."""

    type: Literal["detritus"]
    inflow: NonNegative = 0
    """From outside the web."""

    @property
    def _traits(self) -> NodeTraits:
        return NodeTraits(lives=False, resolution=1e-5)


class Feeding(BaseLink, Arena):
    """A consumer eats a node, in a foraging arena."""

    _END_FIELDS = ("prey", "predator")

    type: Literal["feeding"]
    prey: str
    predator: str
    share: NonNegative
    """Of the predator's diet."""

    @property
    def _traits(self) -> LinkTraits:
        return LinkTraits(diet=self.share, nourishes=True, unique=True, unspread=("handling", "exponent"))

    def _misfits(self, web: Web) -> Problems:
        if not isinstance(web.nodes[self.predator], Consumer):
            yield ("predator",), "only a consumer node feeds in an arena. Use a predation link."
        prey = web.nodes[self.prey]
        if prey._traits.signed or prey._traits.stepped:
            yield ("prey",), "this kind of node cannot be eaten in an arena. Use an influence."
        elif prey.biomass is None and not prey._traits.is_amount:
            yield ("prey",), f'the loss of "{self.prey}" depends on how much there is. Give that node a biomass.'


class Catch(BaseLink):
    """A fleet's catch of one group, which follows the group's biomass and the fleet's effort."""

    type: Literal["catch"]
    source: str
    """The stressor that is the fleet's effort, 1 at the balance. If it is effort.FLEET, the fleet is called FLEET."""
    target: str
    landings: NonNegative = 0
    discards: NonNegative = 0
    """Those that die."""
    fate: dict[str, Share] = {}
    """The share of the discards that reaches each detritus node."""
    effort: str | None = None
    """A stressor that multiplies the effort too, as `fishing` does for all fleets."""
    record: StrictBool = False
    """Whether this catch is an output of its own, NODE.catch.FLEET."""

    @property
    def _fleet(self) -> str:
        return self.source.removeprefix("effort.")

    @property
    def _traits(self) -> LinkTraits:
        return LinkTraits(unique=True, unspread=("fate",))

    def _references(self) -> Iterator[Reference]:
        yield Reference(("source",), self.source, ("stressor",))
        yield Reference(("target",), self.target, ("node",))
        yield from _pool_references(self.fate)
        if self.effort is not None:
            yield Reference(("effort",), self.effort, ("stressor",))

    def _outputs(self) -> list[Output]:
        return [Output(f"fleet.{self._fleet}.{part}", None) for part in ("catch", "landings")]

    def _misfits(self, web: Web) -> Problems:
        if not isinstance(web.nodes[self.target], Group):
            yield ("target",), "a catch link needs a consumer, producer or detritus node here. Use an influence."
        yield from _fate_misfits(self.fate, web)
        for field, name in (("source", self.source), ("effort", self.effort)):
            if name is not None and web.stressors[name].baseline <= 0:
                yield (
                    (field,),
                    f'the catch follows "{name}" over its baseline. Give that stressor a baseline such as 1.',
                )


class Multiplier(BaseLink):
    """One process of the target is multiplied by c(x)/c(x₀), where x is a node or a stressor."""

    type: Literal["multiplier"]
    source: str
    target: str
    process: Literal[
        "search",
        "availability",
        "mortality",
        "respiration",
        "production",
        "recruitment",
        "fishing",
        "migration",
        "metabolism",
    ]
    """`availability` is to predators. `mortality` is by predators and other causes. `migration` is emigration.
    `respiration` is a share of the food, and `metabolism` a cost that does not rise with the group's k."""
    effect: Curve | None = None
    """By default the process is proportional to x."""
    prey: str | None = None
    """With `search`, the one prey to which it applies, as in EwE's mediation."""

    @property
    def _traits(self) -> LinkTraits:
        return LinkTraits(curve=self.effect)

    @field_validator("effect")
    @classmethod
    def _has_no_weight(cls, effect: Curve | None) -> Curve | None:
        if effect is not None and (effect.weight is not None or effect.grid):
            raise ValueError(f"only a response has a {'grid' if effect.grid else 'weight'}. Remove it.")
        return effect

    @model_validator(mode="after")
    def _prey_is_searched_for(self) -> Self:
        if self.prey is not None and self.process != "search":
            raise ValueError('"prey" goes with the process "search". Remove one of them.')
        return self

    def _references(self) -> Iterator[Reference]:
        yield from super()._references()
        if self.prey is not None:
            yield Reference(("prey",), self.prey, ("node",))

    def _misfits(self, web: Web) -> Problems:
        if not isinstance(target := web.nodes[self.target], Group):
            yield ("target",), "a multiplier needs a consumer, producer or detritus node here. Use an influence."
        elif problem := target._lacks(self.process, self.target, web):
            yield ("process",), problem
        eaten = (link.prey for link in links_into(web, self.target) if isinstance(link, Feeding))
        if self.prey is not None and self.prey not in eaten:
            yield ("prey",), f'"{self.target}" does not eat "{self.prey}". Name one of its prey.'
        if self.effect is None and self.source in web.stressors and web.stressors[self.source].baseline <= 0:
            yield (
                ("source",),
                f'the process follows "{self.source}" over its baseline, which is not above 0. Give an "effect".',
            )


def controls(web: Web) -> dict[str, float]:
    """The stressors that a forcing may use though the ecosystem does not list them, with their baselines."""
    groups = [name for name, node in web.nodes.items() if isinstance(node, Group)]
    named = {f"{control}.{name}": neutral for name in groups for control, neutral in CONTROLS.items()}
    return named | {OUTSIDE: 1.0} if groups else {}
