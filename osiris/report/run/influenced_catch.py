"""When a report can give the catch of a web whose fishing is an influence, and that catch."""

import numpy as np

from osiris.analysis.outcomes.removals import Removals, removing_links
from osiris.analysis.unassessed import is_called_fishing
from osiris.equations.timeline import Floats
from osiris.schema.experiment import Experiment
from osiris.schema.web.curves import Linear
from osiris.schema.web.links import Influence
from osiris.store.reader import Run


def fishing_influences(experiment: Experiment) -> list[int]:
    """Their places among the links. None counts unless all have a biomass to take, and an effort that stops at 0.

    An influence of fishing that raises a node, as discards do, takes nothing.
    """
    ecosystem = experiment.ecosystem
    removing = {*removing_links(ecosystem)}
    named = [
        at
        for at, link in enumerate(ecosystem.links)
        if isinstance(link, Influence)
        and link.source in ecosystem.stressors
        and is_called_fishing(link.source)
        and (at in removing or not isinstance(link.effect, Linear))
    ]
    ends = [ecosystem.links[at]._ends for at in named]
    nodes = [ecosystem.nodes[node] for _, node in ends]
    sound = (
        removing.issuperset(named)
        and all(ecosystem.stressors[effort].min == 0 for effort, _ in ends)
        and all(node.biomass and node._traits.is_share for node in nodes)
        and len({node.unit for node in nodes}) == 1
    )
    return named if sound else []


class InfluencedCatch:
    """In biomass. The `names` are the `groups`, and with patches then each as GROUP@PATCH, patch by patch."""

    def __init__(self, run: Run, scenario: int) -> None:
        self._run, self._scenario, experiment = run, scenario, run._job.scenarios[scenario].experiment
        links, seed = fishing_influences(experiment), run._job.settings.seed
        self._removals = Removals(experiment, links, experiment.uncertain, seed, in_biomass=True)
        self.groups, self.names = self._removals.stocks, self._removals.names

    def __call__(self, members: slice, state: Floats, patches: bool = False) -> tuple[Floats, Floats]:
        """Each group's catch (member, time, group), and that at its baseline and the usual effort (member, group).

        With `patches`, the last axis is that of all the `names`.
        """
        draws, width = self._run._draws(self._scenario, members), len(self.names if patches else self.groups)
        catch, usual = self._removals(draws, np.arange(members.start, members.stop), self._run.time, state)
        return catch[..., :width], usual[:, :width]
