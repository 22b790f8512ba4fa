"""Where the patches lie on the report's map, in pixels, and which routes it shows."""

from itertools import combinations
from typing import Any

import numpy as np

from osiris.equations.timeline import Floats
from osiris.schema.ecosystem import Ecosystem

WIDTH, _HEIGHT, _MARGIN = 1060, 520, 110
_LARGEST, _SMALLEST = 46, 14
"""The bounds on the largest patch's radius."""
_LETTERS, _LETTER, _LINE = 28, 6.8, 30
_BRIEF = 4
"""On a crowded map, longer names give way to numbers."""
_MOST_ROUTES = 120


def _flat(ecosystem: Ecosystem) -> Floats:
    """(patch, 2). A degree of longitude has its length at the middle latitude, and the map may cross 180°."""
    patches = list((ecosystem.patches or {}).values())
    if patches[0].x is not None:
        return np.array([(patch.x, patch.y) for patch in patches], dtype=float)
    east, north = np.array([(patch.longitude, patch.latitude) for patch in patches], dtype=float).T
    around = np.sort(east % 360)
    west = around[np.diff(around, prepend=around[-1] - 360).argmax()]
    return np.column_stack([(east % 360 - west) % 360 * np.cos(np.radians((north.min() + north.max()) / 2)), north])


def lay_out(ecosystem: Ecosystem, shares: Floats) -> dict[str, Any] | None:
    """None without coordinates. `shares` holds each patch's largest, so that one scale serves all scenarios."""
    patches = ecosystem.patches or {}
    if all(patch.x is None and patch.longitude is None for patch in patches.values()):
        return None
    flat = _flat(ecosystem) * (1, -1)
    flat = flat / (np.abs(flat).max() or 1)
    span, room = np.ptp(flat, axis=0), np.array([WIDTH - 2 * _MARGIN, _HEIGHT])
    # Two or three patches need not fill the page.
    scale = (room * min(1, 0.25 * np.sqrt(len(flat))) / np.maximum(span, 1e-12)).min()
    places = (flat - flat.min(axis=0)) * scale + ((WIDTH - span[0] * scale) / 2, _LARGEST + 8)
    roots, pairs = np.sqrt(shares), list(combinations(range(len(flat)), 2))
    apart = [0.7 * np.hypot(*(places[a] - places[b])) / max(roots[a] + roots[b], 1e-9) for a, b in pairs]
    radius = float(np.clip(min(apart, default=np.inf) * roots.max(), _SMALLEST, _LARGEST) / roots.max())
    names = [name if len(name) <= _LETTERS else f"{name[:18]}…{name[-9:]}" for name in patches]
    under = places + np.outer(radius * roots, (0, 1))
    crowded = any(
        (np.abs(under[a] - under[b]) < (_LETTER * (len(names[a]) + len(names[b])) / 2, _LINE)).all() for a, b in pairs
    )
    return {
        "size": [WIDTH, round(under[:, 1].max() + _LINE + 10)],
        "places": places.round(1).tolist(),
        "radius": radius,
        "names": None if crowded else names,
        "marks": names if max(map(len, names)) <= _BRIEF else [str(at + 1) for at in range(len(names))],
    }


def routes(ecosystem: Ecosystem) -> dict[str, Any]:
    """The strongest, each as its ends, its rate over the greatest, and whether it is a current."""
    place = {name: at for at, name in enumerate(ecosystem.patches or ())}
    every = sorted((route for route in ecosystem.routes or () if route.rate > 0), key=lambda route: -route.rate)
    drawn = [
        [*map(place.get, route._ends), round(route.rate / every[0].rate, 3), not route.between]
        for route in every[:_MOST_ROUTES]
    ]
    return {"drawn": drawn, "count": len(every)}
