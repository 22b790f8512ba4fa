"""From the ensemble options to the members that they ask for."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from osiris._errors import InputError, warn
from osiris._files import PathLike
from osiris._progress import doing
from osiris._scratch import scratch_folder
from osiris.commands._invocation import invocation
from osiris.commands._options import Members, Workers, part
from osiris.ensemble.doubts import inputs, places
from osiris.ensemble.doubts.by_patch import in_any_patch
from osiris.ensemble.doubts.grids import coarse_grids
from osiris.ensemble.doubts.idle import idle
from osiris.ensemble.doubts.steps import euler_nodes
from osiris.ensemble.doubts.watch import median_step_doubts
from osiris.ensemble.doubts.wording import announce
from osiris.ensemble.members import Ensemble
from osiris.ensemble.pool import Pool
from osiris.ensemble.settings import Settings
from osiris.ensemble.simulator import checked_system
from osiris.equations.timeline import is_noisy
from osiris.schema.experiment import Experiment
from osiris.schema.overrides import _of_one_patch
from osiris.schema.values import is_uncertain


def settings_of(options: Mapping[str, Any], method: str | None = None) -> Settings:
    given = {name: value for name, value in part(options, Members).items() if name not in Workers.__annotations__}
    given.update(engine=given["engine"] or ("scipy" if method else Settings.engine), method=method or Settings.method)
    return Settings(**given)


def prepare_engine(settings: Settings, options: Mapping[str, Any]) -> None:
    """If the engine must be compiled, that goes on while the inputs are checked."""
    if settings.engine == "fast" and not options["scheduler"]:
        from osiris.engine.fast.compiled import prepare

        prepare()


def pool_of(options: Mapping[str, Any], output: PathLike | None) -> Pool:
    return Pool(**part(options, Workers), folder=scratch_folder(output))


@contextmanager
def ensemble_of(
    options: Mapping[str, Any], output: PathLike | None, experiment: Experiment | None = None, varies_chi: bool = False
) -> Iterator[Ensemble]:
    """With the `experiment` whose runs are the command's answer, it gives the warnings that `run` would."""
    settings = settings_of(options)
    if experiment:
        prepare_engine(settings, options)
        warn_of_inputs({"": experiment}, varies_chi)
    with pool_of(options, output) as pool, Ensemble(settings, pool, watched=bool(experiment)) as ensemble:
        yield ensemble
        # Of several treatments with the same doubt, the last has most switched on.
        watches = ensemble.watches[::-1]
        announce({"": [doubt for watch in watches for doubt in watch.doubts("runs", whole=len(watches) == 1)]})


@doing("Checking the inputs")
def warn_of_inputs(experiments: Mapping[str, Experiment], varies_chi: bool = False, complete: bool = True) -> None:
    """`experiments` go by their labels. One is not `complete` if its stressors are yet to be driven."""
    settings = list(invocation().values.get("set") or ())
    first = next(iter(experiments.values()))
    settings = [first.path(place) if (place := _of_one_patch(first, pattern)) else pattern for pattern in settings]
    for experiment in experiments.values():
        checked_system(experiment)
    judges = inputs.units, inputs.shares, inputs.drift, inputs.seasons
    announce(
        {
            label: [
                *in_any_patch(item, lambda alone: (doubt for judge in judges for doubt in judge(alone))),
                *places.dropped(item),
                *(places.drawn_in(item) if complete else ()),
                *inputs.starting_events(item, settings),
                *in_any_patch(item, lambda alone: coarse_grids(alone, complete)),
            ]
            for label, item in experiments.items()
        }
    )
    # A scenario of a sweep may well be the one in which nothing moves.
    each = [[*places.routes(item), *places.noise(item)] for item in experiments.values()]
    announce({"": [doubt for doubt in each[0] if all(doubt.topic in (d.topic for d in other) for other in each)]})
    if complete:
        announce({"": idle(list(experiments.values()), settings, varies_chi)})


def warn_of_step(experiment: Experiment) -> None:
    """For a command that has no watched members: run the medians, if the step is fixed."""
    if euler_nodes(checked_system(experiment)):
        simulator = Ensemble(Settings(engine="scipy"), Pool(1)).simulator(experiment, np.zeros(1), [])
        announce({"": median_step_doubts(simulator)})


def warn_of_idle_options(experiments: Sequence[Experiment], options: Mapping[str, Any]) -> None:
    if options["members"] == 1 and options["spread"]:
        warn("A single member takes the medians, so --spread changes nothing. Add --members.")
    for name, option in _middle_options(experiments).items() if options["members"] == 1 else ():
        warn(
            f'A single member takes the middle option of "{name}", {option}, which need not be a typical one. Add '
            f"--members, or choose with --set 'forcing.choices.{name}=OPTION'."
        )
    if options["members"] > 1 and not any(item.uncertain or is_noisy(item) for item in experiments):
        warn("Nothing is uncertain and there is no noise, so all members are the same. Try --spread 0.05.")


def _middle_options(experiments: Sequence[Experiment]) -> dict[str, str]:
    return {
        name: item.forcing._options[name][int(pick) - 1]
        for item in experiments
        for name, pick in (item.forcing.choices or {}).items()
        if is_uncertain(pick) and len(item.forcing._options[name]) > 1
    }


def check_tolerance(tolerance: float, rtol: float) -> None:
    if not 0 < tolerance < math.inf:
        raise InputError(f"--tolerance is a share of the baseline above 0, such as 0.01, not {tolerance}.")
    if tolerance < 10 * rtol:
        warn(f"With --rtol {rtol:g}, the integrator's error may pass --tolerance {tolerance:g}. Lower --rtol.")
