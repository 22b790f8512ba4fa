"""How a node's responses to several stressors combine."""

from collections.abc import Iterator
from typing import Literal

from pydantic import field_validator

from osiris.schema.base import Model, Reference
from osiris.schema.values import Number

Rule = Literal["osiris", "pairwise", "multiplicative", "dominance"]


class Pair(Model):
    between: tuple[str, str]
    chi: Number

    def _references(self) -> Iterator[Reference]:
        for index, name in enumerate(self.between):
            yield Reference(("between", index), name, ("stressor",))


class Synergy(Model):
    """What a node leaves out, it inherits from the ecosystem."""

    rule: Rule | None = None
    """For an ecosystem, osiris by default."""
    chi: Number | None = None
    """χ for every pair of stressors that `pairs` does not list."""
    pairs: list[Pair] = []

    @field_validator("pairs")
    @classmethod
    def _pairs_are_distinct(cls, pairs: list[Pair]) -> list[Pair]:
        seen = set()
        for pair in pairs:
            first, second = pair.between
            if first == second:
                raise ValueError(f'"{first}" is paired with itself. Use the response\'s weight for that.')
            if frozenset(pair.between) in seen:
                raise ValueError(f'"{first}" and "{second}" are paired twice. Keep one.')
            seen.add(frozenset(pair.between))
        return pairs

    def _chi(self, first: str, second: str) -> float | None:
        return next((pair.chi for pair in self.pairs if set(pair.between) == {first, second}), self.chi)
