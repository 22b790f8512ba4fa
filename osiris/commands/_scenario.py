"""From the scenario options to the experiment that they describe."""

from collections.abc import Mapping, Sequence
from typing import Any

from osiris._errors import InputError, warn
from osiris._progress import doing
from osiris.commands._options import Scenario, chosen, listed, part
from osiris.readers.models import EcosystemLike, ForcingLike, load_experiment
from osiris.schema.catches import usual_outputs
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.experiment import Experiment
from osiris.schema.values import SAMPLES


@doing("Reading the model")
def experiment_of(
    ecosystem: EcosystemLike, forcing: ForcingLike, options: Mapping[str, Any], varies_chi: bool = False
) -> Experiment:
    """A posterior's samples take the place of the files' numbers, and `set` has the last word."""
    changes = part(options, Scenario)
    if (posterior := changes.pop("posterior", None)) is None:
        return load_experiment(ecosystem, forcing, **changes)
    from osiris.store.posterior import read_posterior

    samples = {path: {SAMPLES: values.tolist()} for path, values in read_posterior(posterior).items()}
    known = load_experiment(ecosystem, forcing, **changes).places
    if absent := [path for path in samples if path.startswith("forcing.") and path not in known]:
        warn(f"{posterior}: this run's forcing has no {', '.join(absent)}, so those samples are not used.")
    chis = [p for p in samples if changes.get("synergy") is not None and p.endswith(".chi") and "synergy." in p]
    if chis and varies_chi:
        warn(f"{posterior}: χ is what this command varies, so the samples of {', '.join(chis)} are not used.")
    elif drawn := [path for path in chis if path not in (changes["set"] or {})]:
        warn(f"{posterior}: its samples override --synergy for {', '.join(drawn)}. To fix χ there, use --set.")
    settings = {path: value for path, value in samples.items() if path not in absent + chis * varies_chi}
    try:
        return load_experiment(ecosystem, forcing, **changes | {"set": settings | dict(changes["set"] or {})})
    except InputError as error:
        problem = str(error).replace("--set", str(posterior))
        raise InputError(f"{problem}\nGive the ecosystem that this posterior was calibrated with.") from None


def judged(nodes: str | Sequence[str], outputs: Sequence[str], ecosystem: Ecosystem) -> list[str]:
    """The outputs that are named, or else those of the whole area but the catches, which have no baseline."""
    return chosen(nodes, outputs) if listed(nodes) else usual_outputs(ecosystem)


def names_of(experiment: Experiment) -> dict[str, Any]:
    return {"ecosystem": experiment.ecosystem.name, "forcing": experiment.forcing.name}
