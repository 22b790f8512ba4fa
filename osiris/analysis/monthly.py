"""What changes month by month in Ecosim's groups, and so keeps a web from having equilibria."""

from osiris.schema.ecosystem import Ecosystem
from osiris.schema.web.ecosim import Group


def monthly_obstacle(ecosystem: Ecosystem) -> tuple[str, str] | None:
    """What the ecosystem has of that kind, and how to do without it."""
    if ecosystem.life_stages:
        return "life stages with monthly ages", "import the model with --no-stages"
    for name, node in ecosystem.nodes.items():
        if isinstance(node, Group) and node._period(name, ecosystem):
            if getattr(node, "foraging", None) is not None:
                return "foraging times that change monthly", 'remove "foraging" from its groups'
            return f'a biomass of "{name}" that is set monthly', f'leave out the stressor "biomass.{name}"'
    return None
