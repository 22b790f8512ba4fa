"""The catch where fishing is an influence, as in a linear import of an Ecopath model. No run records it.

An influence of slope −F from the effort E takes F·E·n a year, of which F·E₀ lies in the node's own rate. In a patch,
F, E and n are the patch's own, and E includes what other patches displace.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osiris.ensemble.doubts.traced import Traced
from osiris.ensemble.simulator import batch_size
from osiris.ensemble.streams import normals
from osiris.equations.timeline import Floats, timeline
from osiris.schema.consistency import outputs
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.experiment import Experiment
from osiris.schema.patch_checks import local_webs
from osiris.schema.patches import in_patch, split
from osiris.schema.web.curves import Linear
from osiris.schema.web.links import Influence


def _rate(link: Any) -> Any:
    """F, per head, year and unit of effort."""
    return -link.strength * link.effect.slope


def removing_links(ecosystem: Ecosystem) -> list[int]:
    """The places of the straight-line influences by which a stressor removes a node, in one patch at least."""
    webs = local_webs(ecosystem)
    return [
        at
        for at, link in enumerate(ecosystem.links)
        if isinstance(link, Influence) and link.source in ecosystem.stressors and isinstance(link.effect, Linear)
        if any(_rate(web.links[at]) > 0 for web in webs)
    ]


class Removals:
    """What some `links` take in a year: from each of the `stocks` in the whole area, and then in each patch.

    Like all outputs, a patch's is per unit of its own area. It is in the stock's state, or `in_biomass` for stocks
    whose state is a share of that. Each member's effort is drawn again from the `seed`. The `paths` differ by member.
    """

    def __init__(
        self, experiment: Experiment, links: Sequence[int], paths: Iterable[str], seed: int, in_biomass: bool = False
    ) -> None:
        web, forcing = experiment.ecosystem, experiment.forcing
        efforts, targets = zip(*(web.links[at]._ends for at in links), strict=True)
        self.stocks, self._seed = [name for name in web.nodes if name in targets], seed
        self.names = self.stocks + [in_patch(name, patch) for patch in web.patches or () for name in self.stocks]
        column = {output.name: at for at, output in enumerate(outputs(web))}
        self.columns = [column[name] for name in self.names]
        """Of the `names` among the outputs."""

        drivers = {key: item for key, item in forcing.stressors.items() if split(key, web.patches)[0] in efforts}
        self._fished = fished = Experiment(web, forcing.model_copy(update={"stressors": drivers}))

        def matters(place: Any) -> bool:
            return place[2] in links if place[1] == "links" else place[1] != "nodes" or place[-1] == "biomass"

        self._paths = [path for path in paths if path in fished.places and matters(fished.places[path])]
        traced = Traced(fished, self._paths)
        frame, flat = traced.system._frame, traced.system.experiment.ecosystem
        local = self.names[len(self.stocks) :] or self.stocks
        copies = [flat.links[first + at] for first in range(0, len(flat.links), len(web.links)) for at in links]
        now = frame.signals(traced.elapsed, traced.held)

        def taken(name: str, effort: Any) -> Any:
            own: Any = (link for link in copies if link._ends[1] == name)
            rate = sum(_rate(link) * effort[frame.position[link.source] - frame.count] for link in own)
            return np.maximum(rate, 0) * (flat.nodes[name].biomass if in_biomass else 1.0)

        levels = now.mean, frame.signals.baseline.mean if now.usual is None else now.usual
        rows = [taken(name, effort) for effort in levels for name in local]
        if spread := frame.dispersal:
            rows += [spread.areas[frame.patch[at]] if in_biomass else spread.weights[at] for at in frame.places(local)]
        self._local, self._rows = self.columns[-len(local) :], len(rows)
        self._evaluate = traced.function(traced.nodes(*rows))

    def __call__(
        self, draws: Mapping[str, Floats], members: NDArray[np.intp], time: Floats, state: Floats
    ) -> tuple[Floats, Floats]:
        """From states (member, time, output), the catch (member, time, name).

        Also that of a state of 1 under the effort that is usual at the last time, shaped (member, name).
        """
        values = np.reshape([draws[path] for path in self._paths], (len(self._paths), len(members)))
        most = batch_size(self._fished, len(self._paths), len(time) * self._rows, "fast")
        parts = (slice(first, first + most) for first in range(0, len(members), most))
        pieces = [self._some(values[:, part], members[part], time, state[part]) for part in parts]
        return np.concatenate([catch for catch, _ in pieces]), np.concatenate([usual[:, -1] for _, usual in pieces])

    def _some(self, values: Floats, members: NDArray[np.intp], time: Floats, state: Floats) -> list[Floats]:
        count, fished = len(members), self._fished
        timed = {path: row for path, row in zip(self._paths, values, strict=True) if fished.is_timed(path)}
        starts, held = timeline(fished.with_values(timed) if timed else fished, partial(normals, self._seed, members))
        segments = np.maximum([np.searchsorted(own, time, "right") - 1 for own in starts], 0)
        member, segment = np.repeat(np.arange(count), len(time)), np.broadcast_to(segments, (count, len(time))).ravel()
        elapsed = np.tile(time, count) - starts[member % len(starts), segment]
        rows = self._evaluate(values, member, held[member % len(held), segment], elapsed, np.empty((len(member), 0)))
        rate, usual, *weights = np.moveaxis(rows.reshape(-1, len(self._local), count, len(time)), 1, -1)

        def with_totals(each: Floats) -> Floats:
            totals = [(weight * each).reshape(count, len(time), -1, len(self.stocks)).sum(axis=2) for weight in weights]
            return np.concatenate([*totals, each], axis=-1)

        return [with_totals(rate * state[..., self._local]), with_totals(usual)]
