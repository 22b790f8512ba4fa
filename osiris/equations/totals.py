"""The outputs of a model with patches: each for the whole area, and then for each patch."""

import re
from collections.abc import Mapping
from functools import cache

import numpy as np

from osiris.equations.arrays import Array, indices, total, vector
from osiris.equations.dispersal import Dispersal
from osiris.schema.consistency import whole_outputs
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.patches import in_patch


class Totals:
    """A node's own outputs are averaged as its states are, and all others, such as catches, by area."""

    def __init__(self, whole: Ecosystem, dispersal: Dispersal) -> None:
        patches, outputs, nodes = list(whole.patches or ()), whole_outputs(whole), list(whole.nodes)
        self._count, self._names = len(outputs), [in_patch(item.name, patch) for patch in patches for item in outputs]
        self._mark = re.compile(f"@({'|'.join(map(re.escape, sorted(patches, key=len, reverse=True)))})(?=\\.|\\Z)")
        self.public = cache(self._public)
        places = (
            len(nodes) * len(patches) + patch if item.owner is None else patch * len(nodes) + nodes.index(item.owner)
            for patch in range(len(patches))
            for item in outputs
        )
        self._weights = vector([dispersal.weights, dispersal.areas])[indices(places)]

    def _public(self, name: str) -> str:
        """The terms call a catch cod@north.catch. Users find it as cod.catch@north."""
        found = self._mark.search(name)
        return in_patch(self._mark.sub("", name), found[1]) if found else name

    def __call__(self, values: Mapping[str, Array]) -> Array:
        named = {self.public(name): value for name, value in values.items()}
        each = vector(named[name] for name in self._names)
        return vector([total(np.arange(len(self._names)) % self._count, self._weights * each, self._count), each])
