"""`report`: a run as one page that needs no network."""

import math
from typing import Any

from osiris._errors import InputError, warn
from osiris._files import PathLike
from osiris._progress import progress_bar
from osiris.analysis.scenarios import counterpart, label, select
from osiris.report.page import check_page
from osiris.report.run.digest import digest
from osiris.report.run.findings import severity
from osiris.report.run.run_page import write_report
from osiris.report.run.sweep_grid import sweep_axes
from osiris.store.reader import Run, open_run

_LARGE_PAGE = 20 * 10**6


def report(
    run: PathLike | Run,
    output: PathLike,
    *,
    below: float = 0.5,
    scenario: str | None = None,
    reference: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Write the findings and figures of a run as HTML. `below` is the threshold, as a share of each node's baseline.

    A sweep's page opens with the harshest scenario that fits `scenario`, such as "forcing=mild". Each scenario is
    compared with the one that is like it but for the settings in `reference`: by default the χ nearest 0 if χ
    varies, and otherwise the first scenario.
    """
    stored = open_run(run)
    try:
        return _report(stored, output, below, scenario, reference, force, progress)
    finally:
        if stored is not run:
            stored.close()


def _report(
    run: Run, output: PathLike, below: float, scenario: str | None, reference: str | None, force: bool, progress: bool
) -> dict[str, Any]:
    target = check_page(output, force, [run.path])
    if not (math.isfinite(below) and 0 < below <= 1):
        raise InputError(f"--below is a share of the baseline, above 0 and at most 1, such as 0.5; not {below:g}.")
    every = range(len(run.scenarios) or 1)
    failed = int((run.status != 0).sum())
    candidates = [index for index in (select(run, scenario) if scenario else every) if run._succeeded(index).any()]
    if not candidates:
        among = f' of "{scenario}"' if scenario else ""
        raise InputError(
            f"{run.path or 'The run'}: every member{among} failed, so there is nothing to report. Mend the model."
        )
    reference = reference or _default_reference(run)
    references = [counterpart(run, index, reference) if reference else None for index in every]
    run._warn_of_failures()

    folder, digests = next(parent for parent in target.absolute().parents if parent.exists()), []
    with progress_bar(len(every), "scenarios", progress and len(every) > 1) as bar:
        for index in every:
            digests.append(digest(run, index, references[index], below, folder))
            bar.update()
    losses = {index: severity(run, found) for index in candidates if (found := digests[index])}
    shown = max(losses, key=losses.__getitem__)
    said = write_report(run, digests, shown, below, target, force)
    if (size := target.stat().st_size) > _LARGE_PAGE:
        warn(f"{target} is {size / 1e6:.0f} MB, which may be too much to mail. A sweep of fewer scenarios makes less.")
    return {
        "output": str(target),
        "bytes": size,
        "members": run.members,
        "failed": failed,
        "scenario": run.scenarios[shown] if run.scenarios else None,
        **said,
    }


def _default_reference(run: Run) -> str | None:
    if len(run.scenarios) < 2:
        return None
    chis = [chi for chi in sweep_axes(run).get("synergy", []) if isinstance(chi, int | float)]
    return label({"synergy": min(chis, key=abs)}) if len(chis) > 1 else run.scenarios[0]
