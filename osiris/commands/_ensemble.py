"""From the ensemble options to the members that they ask for."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from osiris._errors import InputError, warn
from osiris._files import PathLike
from osiris._scratch import scratch_folder
from osiris.commands._options import Members, Workers, part
from osiris.ensemble.members import Ensemble
from osiris.ensemble.pool import Pool
from osiris.ensemble.settings import Settings
from osiris.equations.timeline import is_noisy
from osiris.schema.experiment import Experiment


def settings_of(options: Mapping[str, Any], method: str | None = None) -> Settings:
    given = {name: value for name, value in part(options, Members).items() if name not in Workers.__annotations__}
    given.update(engine=given["engine"] or ("scipy" if method else Settings.engine), method=method or Settings.method)
    return Settings(**given)


def pool_of(options: Mapping[str, Any], output: PathLike | None) -> Pool:
    return Pool(**part(options, Workers), folder=scratch_folder(output))


@contextmanager
def ensemble_of(options: Mapping[str, Any], output: PathLike | None) -> Iterator[Ensemble]:
    settings = settings_of(options)
    with pool_of(options, output) as pool, Ensemble(settings, pool) as ensemble:
        yield ensemble


def warn_of_idle_options(experiments: Sequence[Experiment], options: Mapping[str, Any]) -> None:
    if options["members"] == 1 and options["spread"]:
        warn("A single member takes the medians, so --spread changes nothing. Add --members.")
    if options["members"] > 1 and not any(item.uncertain or is_noisy(item) for item in experiments):
        warn("Nothing is uncertain and there is no noise, so all members are the same. Try --spread 0.05.")


def check_tolerance(tolerance: float, rtol: float) -> None:
    if not 0 < tolerance < math.inf:
        raise InputError(f"--tolerance is a share of the baseline above 0, such as 0.01, not {tolerance}.")
    if tolerance < 10 * rtol:
        warn(f"With --rtol {rtol:g}, the integrator's error may pass --tolerance {tolerance:g}. Lower --rtol.")
