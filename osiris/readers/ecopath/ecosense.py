"""Uncertainty as in Ecosense (Whitehouse and Aydin 2020): a pedigree widens an ecosystem with Ecosim's equations."""

from typing import Any

import numpy as np

from osiris._errors import InputError, warn
from osiris.readers.ecopath.convert import Json, rounded
from osiris.readers.ecopath.inputs import PEDIGREE_PARTS, Array, Inputs

BURN_IN = 50
"""Years."""


def check_widths(width: float | None, factor: float | None, dynamics: str) -> None:
    if width is not None and not 0 < width <= 1:
        raise InputError(f"--pedigree-width {width:g}: give a share above 0 and at most 1, such as 0.2 for ±20%.")
    if factor is not None and not 1 < factor <= 1e4:
        raise InputError(
            f"--vary-vulnerability {factor:g}: give a factor above 1 and at most 10,000. Ecosense's is 90."
        )
    if factor is not None and dynamics != "ecosim":
        raise InputError("--vary-vulnerability needs Ecosim's equations. Add --dynamics ecosim.")


def one_width(model: Inputs, width: float) -> Array:
    return np.full((len(model.groups), len(PEDIGREE_PARTS)), width)


def widen(ecosystem: Json, pedigree: Array | None, factor: float | None) -> None:
    """`pedigree` has a row for each node. With a `factor`, each v − 1 lies within so many times of its value."""
    if pedigree is not None:
        _apply(ecosystem, pedigree)
    if factor is not None:
        for food in (food for _, food in _foods(ecosystem)):
            if excess := food.get("vulnerability", 2) - 1:
                ends = (rounded(1 + excess * scale, 12) for scale in (1 / factor, factor))
                food["vulnerability"] = {"loguniform": [1, *ends]}
    if pedigree is not None or factor is not None:
        ecosystem["burn_in"] = BURN_IN


def _foods(ecosystem: Json) -> list[tuple[str, Json]]:
    """Each feeding link and imported food, with its eater."""
    linked = [(link["predator"], link) for link in ecosystem["links"] if link["type"] == "feeding"]
    return linked + [(name, node["imported"]) for name, node in ecosystem["nodes"].items() if "imported" in node]


def _spread(part: Json, field: str, width: float, draw: str | None = None) -> None:
    value: Any = part.get(field)
    if value and width:
        ends = [rounded(value * (1 + sign * width), 12) for sign in (-1, 1)]
        part[field] = {"uniform": ends} | ({"draw": draw} if draw else {})


def _apply(ecosystem: Json, pedigree: Array) -> None:
    nodes = ecosystem["nodes"]
    if wide := [f'"{name}"' for name, row in zip(nodes, pedigree, strict=True) if (row > 1).any()]:
        warn(f"The pedigree of {', '.join(wide)} passes ±100%, and was cut to that, since nothing can be negative.")
    widths = {
        name: dict(zip(PEDIGREE_PARTS, row.clip(0, 1).tolist(), strict=True))
        for name, row in zip(nodes, pedigree, strict=True)
    }
    # The ages of a species fix each stage's P/B, and its share of the species' biomass and food.
    species_of = {}
    for species, fields in ecosystem.get("life_stages", {}).items():
        stages = [stage["node"] for stage in fields["stages"]]
        main = widths[max(stages, key=lambda stage: nodes[stage]["biomass"])]
        for stage in stages:
            species_of[stage] = species
            widths[stage] |= {"biomass": main["biomass"], "qb": main["qb"], "pb": 0}

    for name, node in nodes.items():
        own = widths[name]
        if node["type"] == "consumer" and (own["pb"] or own["qb"]):
            # Beyond this it would grow by more than it assimilates, and its respiration would be negative.
            most = max(1 - node["unassimilated"], node["pb"] / node["qb"])
            node["pq_max"] = rounded(most, 12)
        for field in ("biomass", "pb", "qb"):
            _spread(node, field, own[field], f"{species_of[name]}.{field}" if name in species_of else None)
    foods = _foods(ecosystem)
    eaters = [eater for eater, _ in foods]
    for eater, food in foods:
        _spread(food, "share", widths[eater]["diet"] * (eaters.count(eater) > 1))
    for link in (link for link in ecosystem["links"] if link["type"] == "catch"):
        for field in ("landings", "discards"):
            _spread(link, field, widths[link["target"]]["catch"])
