"""What χ means in an ecosystem, which depends on each node's rule."""

from collections.abc import Iterable

from osiris.equations.capacity import rule_of
from osiris.schema.ecosystem import Ecosystem

AMPLIFIES = (
    "Under the osiris rule, χ's term splits into one for each stressor: χ amplifies a stressor even when it acts "
    "alone, and with χ < 0 the carrying capacity rises again as a response nears 0. So an effect of χ need not be an "
    "interaction. For a χ that acts only when both stressors do, use --rule pairwise."
)
IDLE = (
    "χ changes nothing here: it acts only at nodes that respond to two or more stressors, under the osiris or "
    "pairwise rule."
)


def rules_with_chi(ecosystem: Ecosystem) -> set[str]:
    """The rules under which χ has some effect in this ecosystem."""
    rules = {rule_of(ecosystem, name) for name, node in ecosystem.nodes.items() if len(node.responses) > 1}
    return rules & {"osiris", "pairwise"}


def notes_on_synergy(ecosystems: Iterable[Ecosystem]) -> list[str]:
    """What must be known by anyone who varies χ in these ecosystems."""
    rules = {rule for ecosystem in ecosystems for rule in rules_with_chi(ecosystem)}
    return [AMPLIFIES] if "osiris" in rules else [] if rules else [IDLE]
