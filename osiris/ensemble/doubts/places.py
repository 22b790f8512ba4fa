"""Patches, routes and entries of the forcing that will not act as they seem to. A number written as 0 is meant."""

from collections.abc import Iterator

from osiris.ensemble.doubts.by_patch import folded
from osiris.ensemble.doubts.wording import IDLE, PATCHES, Doubt, likewise, quoted, year
from osiris.equations.signals import Signals
from osiris.equations.summands import FIELDS, switched_off
from osiris.equations.timeline import quiet_timeline
from osiris.schema.experiment import Experiment
from osiris.schema.forcing import Driver
from osiris.schema.patches import in_patch, split
from osiris.schema.unfolding import unfolded


def routes(experiment: Experiment) -> Iterator[Doubt]:
    web = experiment.ecosystem
    nodes = unfolded(experiment, links=False).ecosystem.nodes
    moving = folded((name for name, node in nodes.items() if node.dispersal), web)
    stated = {split(name, web.patches)[0] for name, node in nodes.items() if node.dispersal is not None}
    joined = {end for route in web.routes or () for end in route._ends}
    if web.routes and not stated:
        remedy = "Give the nodes that move a \"dispersal\", a rate per year, as with --set 'nodes.*.dispersal=0.1'."
        yield Doubt(IDLE, "no node disperses, so the routes carry nothing and each patch is alone", remedy, "routes")
    elif moving and not web.routes:
        lack, remedy = "other patches", 'Add "patches" and "routes"'
        if len(names := list(web.patches or ())) > 1:
            lack, remedy = "routes", f'Add "routes", such as [{{"between": ["{names[0]}", "{names[1]}"]}}]'
        gist = f'"{moving[0]}" has a dispersal{likewise(moving, "do")}, but there are no {lack}, so nothing moves'
        yield Doubt(IDLE, gist, f'{remedy}, or remove "dispersal".', "routes")
    elif moving and (alone := [name for name in web.patches or () if name not in joined]):
        yield Doubt(
            PATCHES,
            f"no route leads to or from {quoted(alone)}, so nothing that dies out there returns",
            'Add a route. If it is meant to be cut off, give that route "rate": 0.',
            "alone",
        )
    seeking = {name: node for name, node in nodes.items() if node.habitat_seeking}
    if still := folded((name for name in seeking if split(name, web.patches)[0] not in stated), web):
        reason = 'It changes how fast a node leaves a patch. Give the node a "dispersal".'
    elif still := folded((name for name, node in seeking.items() if not node.responses), web):
        reason = 'It follows the node\'s carrying capacity k, which only "responses" move. Give the node one.'
    elif web.routes and not any(route.between for route in web.routes) and (still := folded(seeking, web)):
        reason = 'A current carries a node whatever its habitat. Add a route "between" two patches.'
    if still:
        yield Doubt(IDLE, f"the habitat_seeking of {quoted(still)} can change nothing", reason, "seeking")


def noise(experiment: Experiment) -> Iterator[Doubt]:
    forcing = experiment.forcing
    shares = [forcing.shared_noise, *(driver.shared_noise for driver in forcing.stressors.values())]
    if not experiment.ecosystem.patches and any(share is not None and share < 1 for share in shares):
        remedy = 'It says how alike the noise is in different patches. Give the ecosystem "patches", or remove it.'
        yield Doubt(IDLE, "shared_noise can change nothing, since there are no patches", remedy, "shared_noise")


def dropped(experiment: Experiment) -> Iterator[Doubt]:
    """A patch's own entry inherits nothing. One that is empty or holds the mean at 0 is plainly meant so."""
    forcing, patches = experiment.forcing, experiment.ecosystem.patches or {}
    for name, common in forcing.stressors.items() if patches else ():
        noises = {} if switched_off(forcing.noise_scale) else common._noises
        fields = [*(field for field in FIELDS if getattr(common, field) is not None)]
        fields += [field for field, item in noises.items() if not switched_off(item.sd)]
        own = {entry: forcing.stressors.get(entry) for entry in (in_patch(name, patch) for patch in patches)}
        lacking = {
            entry: missing
            for entry, driver in own.items()
            if driver is not None and driver != Driver() and not switched_off(driver.mean)
            if (missing := [field for field in fields if getattr(driver, field) is None])
        }
        for entry, missing in list(lacking.items())[:1]:
            yield Doubt(
                PATCHES,
                f'"{entry}" lacks the {quoted(missing)} that the forcing gives "{name}"{likewise([*lacking], "do")}',
                "A patch's own entry replaces the whole of the common one. Copy what it should keep into it, or write "
                'out what it has instead, such as a noise with "sd": 0.',
                name,
            )


def drawn_in(experiment: Experiment) -> Iterator[Doubt]:
    """A patch that displaces effort, but has more than the others, takes the difference from them."""
    drivers, patches = experiment.forcing.stressors, experiment.ecosystem.patches
    if not (closed := [name for name, driver in drivers.items() if driver.displaced]):
        return
    signals, ((starts,), (held,)) = Signals(experiment), quiet_timeline(experiment)
    names = list(unfolded(experiment, links=False).ecosystem.stressors)
    for at in [*range(0, len(held), 1 + len(held) // 200), -1]:
        mean = dict(zip(names, signals(0.0, held[at]).mean, strict=True))
        for name in closed:
            if mean[name] > mean[common := split(name, patches)[0]] + 1e-9:
                yield Doubt(
                    PATCHES,
                    f'"{name}" is {mean[name]:.3g} in {year(starts[at])}, and "{common}" only {mean[common]:.3g}, so '
                    "it draws effort away from the other patches",
                    'If that is not meant, lower it, or remove its "displaced".',
                    name,
                )
                return
