"""An experiment that can be started from any state of its nodes, for analyses that run it in pieces."""

from osiris.schema.experiment import Experiment
from osiris.schema.patches import in_patch
from osiris.schema.unfolding import unfolded
from osiris.schema.values import Value


def with_starts(experiment: Experiment) -> tuple[Experiment, dict[str, str]]:
    """With the path of each node's start. Every patch gets numbers of its own for them, so it cannot be saved."""
    web = experiment.ecosystem
    if not web.patches:
        return experiment, {name: f"nodes.{name}.initial" for name in web.nodes}
    nodes, patches, paths = unfolded(experiment, links=False).ecosystem.nodes, {}, dict[str, str]()
    for name, patch in web.patches.items():
        keys = {f"start of {node}": node for node in web.nodes}
        starts = {key: Value(nodes[in_patch(node, name)].initial) for key, node in keys.items()}
        patches[name] = patch.model_copy(update={"set": patch.set | starts})
        patches[name]._targets = patch._targets | {key: [("nodes", node, "initial")] for key, node in keys.items()}
        paths |= {in_patch(node, name): f"patches.{name}.set.{key}" for key, node in keys.items()}
    return experiment.with_parts({("ecosystem", "patches"): patches}), paths
