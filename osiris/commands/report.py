"""`report`: a run as one page that needs no network."""

import math
from pathlib import Path
from typing import Annotated

from osiris._errors import InputError, warn
from osiris._files import PathLike, nearest_folder
from osiris._progress import doing, progress_bar
from osiris.analysis.scenarios import counterpart, label, select, sweep_axes
from osiris.commands import Option, Output, _stored as stored, command, shared
from osiris.report.run.catch import Populations, catches
from osiris.report.run.digest import digest
from osiris.report.run.findings import severity
from osiris.report.run.patch_digest import patch_digest
from osiris.report.run.run_page import write_report
from osiris.results import ReportResult
from osiris.store.reader import Run, opened

_LARGE_PAGE = 20 * 10**6


@command()
def report(
    run: stored.StoredRun,
    output: Annotated[PathLike, Output("Where to write the page.", "PAGE.html", kind="report")],
    *,
    below: Annotated[float, Option("The threshold of the findings, as a share of each baseline.")] = 0.5,
    scenario: Annotated[
        str | None, Option("Open with a sweep's harshest scenario that has these, such as forcing=mild.", "SETTINGS")
    ] = None,
    reference: Annotated[
        str | None, Option("Compare each scenario with its like that has these, such as synergy=0.", "SETTINGS")
    ] = None,
    force: shared.Force = False,
    progress: shared.Progress = False,
) -> ReportResult:
    """Write a run's findings and figures as one page that needs no network.

    By default a sweep's scenarios are compared with the χ nearest 0 if χ varies, and otherwise with the first.
    """
    with opened(run) as finished:
        return _report(finished, Path(output).expanduser(), below, scenario, reference, force, progress)


@doing("Writing the report")
def _report(
    run: Run, target: Path, below: float, scenario: str | None, reference: str | None, force: bool, progress: bool
) -> ReportResult:
    if not (math.isfinite(below) and 0 < below <= 1):
        raise InputError(f"--below is a share of the baseline, above 0 and at most 1, such as 0.5; not {below:g}.")
    every = range(len(run.scenarios) or 1)
    run._check_kept()
    candidates = [index for index in (select(run, scenario) if scenario else every) if run._succeeded(index).any()]
    if not candidates:
        among = f' of "{scenario}"' if scenario else ""
        raise InputError(
            f"{run.path or 'The run'}: every member{among} failed, so there is nothing to report. Mend the model."
        )
    reference = reference or _default_reference(run)
    references = [counterpart(run, index, reference) if reference else None for index in every]
    run._warn_of_failures()

    folder, digests, caught, populations = nearest_folder(target), [], [], Populations(run)
    by_patch = []
    with progress_bar(len(every), "scenarios", progress and len(every) > 1) as bar:
        for index in every:
            digests.append(digest(populations, index, references[index], below, folder))
            caught.append(catches(run, index, references[index], folder))
            by_patch.append(patch_digest(populations, index, below, folder))
            bar.update()
    losses = {index: severity(populations, digested) for index in candidates if (digested := digests[index])}
    shown = max(losses, key=losses.__getitem__)
    findings = write_report(populations, digests, caught, by_patch, references, shown, below, target, force)
    if (size := target.stat().st_size) > _LARGE_PAGE:
        warn(f"{target} is {size / 1e6:.0f} MB, which may be too much to mail. A sweep of fewer scenarios makes less.")
    opening = run.scenarios[shown] if run.scenarios else None
    facts = {"seed": run._job.settings.seed, "output": str(target), "bytes": size, "members": run.members}
    return ReportResult(facts, failed=run._failed, **run._rejected, scenario=opening, **findings)


def _default_reference(run: Run) -> str | None:
    if len(run.scenarios) < 2:
        return None
    chis = [chi for chi in sweep_axes(run).get("synergy", []) if isinstance(chi, int | float)]
    return label({"synergy": min(chis, key=abs)}) if len(chis) > 1 else run.scenarios[0]
