"""Life stages. Within a month a stage's biomass flows like any group's, with its appetite P held. At the month's end
its cohorts die and grow as the stage is faring then, move up an age, and give its biomass and appetite anew.

Numbers are per recruit at the balance, and weights are shares of the asymptotic weight. The last age holds all older
animals. It is a state of the system, and the other ages are rows of the table of cohorts.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from osiris.equations.arrays import TINY, Array, column, indices, total, vector
from osiris.equations.cohorts import GIVEN, SUMS, Cohorts, a_month_older, appetite
from osiris.equations.ecosim.balance import Balance
from osiris.equations.ecosim.migration import Migration
from osiris.equations.terms import Changes, Frame, Moment
from osiris.schema.web.life_stages import Species

_SPAWNING = 10_000
"""Rpath's χ: the most that more eggs could multiply the recruits by."""


def _structure(species: Species, drift: bool) -> tuple[Array, Array, Array, Array]:
    """Each age's stage, numbers, weight and monthly gain at the balance."""
    stage, numbers, weight = species._ages
    kept, last = 1 - species.growth / 4, species.stages[-1]
    gain = np.append(weight[1:] - kept * weight[:-1], (1 - kept) * weight[-1])
    if not drift:
        survival = np.exp(-(last.mortality + species.accumulation_rate) / 12)
        return stage, np.append(numbers[:-1], numbers[-1] / (1 - survival)), weight, gain
    return stage, numbers, weight, gain


class Stages:
    def __init__(self, frame: Frame, balance: Balance, species: Mapping[str, Species]) -> None:
        self._drift, self._count, every = balance.drift, len(species), list(species.values())
        self.nodes = frame.places(name for item in every for name in item._nodes)
        self._species_of = indices(at for at, item in enumerate(every) for _ in item.stages)
        self._oldest = np.cumsum([len(item.stages) for item in every]) - 1
        self._kept, self._power = 1 - column(every, "growth") / 4, column(every, "recruitment_power")
        self._exponent, self._maturity = column(every, "exponent"), column(every, "maturity")
        self._mortality = np.array(
            [stage.mortality + item.accumulation_rate for item in every for stage in item.stages]
        )
        self._loss = (balance.efficiency * balance.gained / balance.biomass)[self.nodes]
        # Rpath measures the ration against B·Q/B, even where a diet does not add up to 1.
        self._gained = (balance.biomass * balance.qb if self._drift else balance.gained)[self.nodes]

        structures = [_structure(item, self._drift) for item in every]
        self.cohorts = self._laid_out(structures)
        self._migration = Migration.if_any(frame, self.nodes, self._oldest, [stage for stage, *_ in structures])
        if self._migration:
            self.cohorts = self.cohorts._replace(moves=self._migration.moves)
        self._biomass = np.concatenate([np.bincount(stage, n * w) for stage, n, w, _ in structures])
        paired = list(zip(structures, every, strict=True))
        self._appetite = np.concatenate(
            [np.bincount(s, appetite(n, w, item.exponent)) for (s, n, w, _), item in paired]
        )
        self._eggs = np.array([n @ np.maximum(w - item.maturity, 0) for (_, n, w, _), item in paired])
        self._last_gain = vector(self._gain_of_last(at, structure) for at, structure in enumerate(structures))

        def states(owners: Array, label: str, initial: Any) -> Array:
            names, initial = frame.states, initial * np.ones(len(owners))
            return indices(
                frame.add_states(names[at], [label], initial[i], 1.0, still=True)[0] for i, at in enumerate(owners)
            )

        start, oldest = column(frame.ecosystem.nodes.values(), "initial")[self.nodes], self.nodes[self._oldest]
        self.appetite = states(self.nodes, "appetite", start)
        # What events have done to a stage since the month began.
        self._disturbed = states(self.nodes, "disturbed", start)
        self._recruits = states(oldest, "recruits", 1.0)
        self._last_numbers = states(oldest, "oldest_numbers", np.array([n[-1] for _, n, _, _ in structures]))
        self._last_weight = states(oldest, "oldest_weight", np.array([w[-1] for _, _, w, _ in structures]))

    def _gain_of_last(self, species: int, structure: tuple[Array, ...]) -> Array:
        """Rpath gives the last age the α of the month before last of the stage before, where α = gain·P⁰/Q⁰."""
        stage, _, _, gain = structure
        age, oldest = int(np.argmax(stage == stage[-1])) - 2, self._oldest[species]
        if not self._drift or age < 0:
            return gain[-1]
        other = oldest - stage[-1] + stage[age]
        return gain[age] * self._appetite[other] / self._gained[other] * self._gained[oldest] / self._appetite[oldest]

    def _laid_out(self, structures: list[tuple[Array, ...]]) -> Cohorts:
        """A run's rows are in one stage before the month's end, and in one after it, which is −1 for the last age."""
        runs, row, first_stage = [], 0, 0
        for stage, *_ in structures:
            before, after = first_stage + stage[:-1], np.append(first_stage + stage[1:-1], -1)
            edges = [0, *(np.flatnonzero(np.diff(before) | np.diff(after)) + 1).tolist(), len(before)]
            runs += [(row + a, row + b, a == 0, before[a], after[a]) for a, b in pairwise(edges)]
            row, first_stage = row + len(stage), first_stage + stage[-1] + 1
        table = np.array(runs[::-1], dtype=np.intp)
        self._before, self._after = table[:, 3], table[:, 4]
        self._leaving = np.flatnonzero(self._after < 0)[::-1]
        return Cohorts(table[:, :3].copy(), *(np.concatenate(parts) for parts in [*zip(*structures, strict=True)][1:]))

    def faring(self, now: Moment, gained: Array, loss: Array) -> tuple[Array, Array]:
        """Each stage's survival over a month and its ration, from every node's G and its loss per head."""
        loss = loss[self.nodes] if self._drift else loss[self.nodes] - self._loss + self._mortality
        ration = gained[self.nodes] / self._gained / np.maximum(now.state[self.appetite], 1e-200)
        return np.exp(-loss / 12) * now.state[self._disturbed], ration

    def given(self, now: Moment, survival: Array, ration: Array) -> Array:
        stage, species = self._before, self._species_of[self._before]
        of_species = self._kept, self._exponent, self._maturity, now.state[self._recruits]
        parts = vector([survival[stage], ration[stage], *(part[species] for part in of_species)])
        given = parts[np.arange(len(GIVEN) * len(stage)).reshape(len(GIVEN), -1).T.ravel()]
        return vector([given, self._migration.shares(now)]) if self._migration else given

    def update(self, now: Moment, survival: Array, ration: Array, spawning: Array) -> Changes:
        """Recruits are (σ·χ/(χ − 1 + σ))^γ, times the multiplier `spawning` of σ in the numerator."""
        numbers, biomass, hunger, eggs = (
            now.aged[np.arange(len(self._before)) * len(SUMS) + at] for at in range(len(SUMS))
        )
        oldest, leaving, staying, stages = (
            self._oldest,
            self._leaving,
            np.flatnonzero(self._after >= 0),
            len(self.nodes),
        )
        last = now.state[self._last_numbers], now.state[self._last_weight], self._last_gain
        fared = survival[oldest], ration[oldest], self._kept, self._exponent, self._maturity
        _, last_numbers, last_biomass, _, last_eggs = a_month_older(*last, *fared)
        last_numbers, last_biomass = last_numbers + numbers[leaving], last_biomass + biomass[leaving]
        last_weight = last_biomass / np.maximum(last_numbers, TINY)

        def summed(of_runs: Array, of_last: Array) -> Array:
            return total(self._after[staying], of_runs[staying], stages) + total(oldest, of_last, stages)

        sigma = (total(self._species_of[self._before], eggs, self._count) + last_eggs) / self._eggs
        spawning = np.exp(total(self._species_of, np.log(np.maximum(spawning[self.nodes], 1e-200)), self._count))
        recruits = (spawning * sigma * _SPAWNING / (_SPAWNING - 1 + sigma)) ** self._power
        biomass = summed(biomass, last_biomass) / self._biomass
        hunger = summed(hunger, appetite(last_numbers, last_weight, self._exponent)) / self._appetite
        if self._migration:
            (biomass, hunger), (last_numbers, last_biomass) = self._migration.moved(
                now, (biomass, hunger), (last_numbers, last_biomass)
            )
            last_weight = last_biomass / np.maximum(last_numbers, TINY)
        return [
            (self.nodes, biomass),
            (self.appetite, hunger),
            (self._disturbed, np.ones(stages)),
            (self._recruits, recruits),
            (self._last_numbers, last_numbers),
            (self._last_weight, last_weight),
        ]

    def scaled(self, stage: Array, state: Array, before: Array, after: Array) -> Changes:
        """What changes a stage's biomass from outside changes all its cohorts alike. None can be made from nothing."""
        factor = np.where(before > 0, np.maximum(after, 0) / np.maximum(before, TINY), 0.0)
        return [(places[stage], state[places[stage]] * factor) for places in (self.appetite, self._disturbed)]
