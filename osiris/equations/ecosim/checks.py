"""Faults of Ecosim's groups that show only once their numbers are worked out."""

from collections.abc import Iterator

import numpy as np

from osiris.equations.arrays import TINY
from osiris.equations.ecosim.groups import EcosimGroups
from osiris.equations.system import System
from osiris.schema.base import Place
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.problems import complain


def _groups(system: System) -> Iterator[EcosimGroups]:
    return (term for term in system._terms if isinstance(term, EcosimGroups))


def check_multipliers(ecosystem: Ecosystem, system: System) -> None:
    problems: dict[Place, str] = {}
    for multipliers in (term.multipliers for term in _groups(system) if term.multipliers.links):
        for usual in system.signals.ordinary_year().values() or [system.signals.baseline.mean]:
            for link, normal in zip(multipliers.links, multipliers.normals(usual), strict=True):
                if not TINY < normal < np.inf:
                    problems[
                        ("links", system.experiment.ecosystem.links.index(link) % len(ecosystem.links), "effect")
                    ] = (
                        f'a multiplier is measured against its value where "{link.source}" is at its baseline, which '
                        f"must be above 0, not {normal:g}. Check the curve and its units."
                    )
    complain(ecosystem.name, list(problems.items()))


def overused(system: System) -> dict[str, float]:
    """The EE of each group that is asked for more than `ee_max` of its production, the highest first."""
    found = {
        system.states[at]: float(balance.asked[at] / balance.pb[at]) if balance.pb[at] else np.inf
        for balance in (term.balance for term in _groups(system))
        for at in np.flatnonzero(balance.asked > balance.usable * (1 + 1e-9) + 1e-12)
    }
    return dict(sorted(found.items(), key=lambda item: -item[1]))


def breathless(system: System) -> list[str]:
    """The consumers whose respiration is negative."""
    return [system.states[at] for term in _groups(system) for at in np.flatnonzero(term.balance.respired < -1e-9)]
