"""What χ means in an ecosystem, which depends on each node's rule."""

from collections.abc import Collection, Iterable

from osiris.equations.capacity import chi_of, joints_of, rule_of
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.patch_checks import local_webs
from osiris.schema.values import is_uncertain
from osiris.schema.web.synergy import RULES_WITH_CHI

AMPLIFIES = (
    "Under the osiris rule, χ's term splits into one for each stressor: χ amplifies a stressor even when it acts "
    "alone, and with χ < 0 the carrying capacity rises again as a response nears 0. So an effect of χ need not be an "
    "interaction. For a χ that acts only when both stressors do, use --rule pairwise."
)
_AMPLIFYING = {
    "osiris": AMPLIFIES,
    "cumulative": (
        "Under the cumulative rule, χ amplifies a stressor even when it acts alone, and the carrying capacity depends "
        "on the order in which the stressors change. So an effect of χ need not be an interaction. For a χ that acts "
        "only when both stressors do, use --rule pairwise."
    ),
}
IDLE = (
    "χ changes nothing here: it acts only at nodes that respond to two or more stressors, under the osiris, "
    "pairwise or cumulative rule."
)


def rules_with_chi(ecosystem: Ecosystem) -> set[str]:
    """The rules under which χ has some effect in this ecosystem."""
    rules = {rule_of(ecosystem, name) for name, node in ecosystem.nodes.items() if len(node.responses) > 1}
    return rules & {*RULES_WITH_CHI}


def notes_on_synergy(ecosystems: Iterable[Ecosystem]) -> list[str]:
    """What must be known by anyone who varies χ in these ecosystems."""
    rules = {rule for ecosystem in ecosystems for rule in rules_with_chi(ecosystem)}
    return amplifying(rules) if rules else [IDLE]


def amplifying(rules: Collection[str]) -> list[str]:
    """A caution for each of these rules under which χ is more than an interaction."""
    return [text for rule, text in _AMPLIFYING.items() if rule in rules]


def rules_given_chi(ecosystem: Ecosystem) -> set[str]:
    """The rules of the nodes at which χ can be other than 0."""
    return {
        rule_of(web, name)
        for web in local_webs(ecosystem)
        for name in web.nodes
        for chi in (chi_of(web, name, *between) for between in joints_of(web, name))
        if chi != 0 or is_uncertain(chi)
    }
