"""`run`: an ecosystem under a forcing, once or as an ensemble."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

from osiris._files import check_output, not_as_input
from osiris.commands import PathLike, command, experiment_of, invocation, shared
from osiris.commands._ensemble import pool_of, prepare_engine, settings_of, warn_of_idle_options, warn_of_inputs
from osiris.ensemble.choice import cheaper_engine
from osiris.ensemble.job import Job, Scenario, shown
from osiris.store.execution import execute
from osiris.store.layout import fingerprint, software
from osiris.store.reader import Run
from osiris.store.writer import engine_in


class _Options(shared.Members, shared.Scenario, shared.Storing): ...


@command()
def run(
    ecosystem: shared.Ecosystem,
    forcing: shared.Forcing = None,
    output: shared.Store = None,
    *,
    every: shared.Every = 1,
    method: shared.Method = None,
    report: shared.RunReport = None,
    **options: Unpack[_Options],
) -> Run:
    """Run an ecosystem under a forcing, once or as an ensemble.

    A single member takes the median of every uncertain number. More are a Latin hypercube over them, in which each
    member takes one whole sample of a posterior. In Python, a run without an output is kept in memory.
    """
    experiment = experiment_of(ecosystem, forcing, options)
    if options["members"] == 1 and not (options["engine"] or method):
        options["engine"] = (options["resume"] and engine_in(output)) or cheaper_engine(experiment)
    job = Job((Scenario(experiment),), settings_of(options, method), every)
    warn_of_idle_options([experiment], options)
    return run_job(job, output, invocation().command_line(engine=job.settings.engine), options, report)


def run_job(job: Job, output: PathLike | None, line: str, options: Mapping[str, Any], report: PathLike | None) -> Run:
    """Store the job with the command `line` that made it, and report on it. A sweep that wholly fails gets none."""
    if report is not None and not options["force"]:
        if options["resume"] and _reports_on(job, Path(report).expanduser()):
            report = None
        else:
            check_output(report, force=False)
    prepare_engine(job.settings, options)
    chis = {shown(scenario.settings.get("synergy")) for scenario in job.scenarios}
    warn_of_inputs({scenario.label: scenario.experiment for scenario in job.scenarios}, varies_chi=len(chis) > 1)
    with not_as_input():
        with pool_of(options, output) as pool:
            finished = execute(job, output, pool, line, **shared.part(options, shared.Storing))
        if report is not None and (not job.swept or (finished.status == 0).any()):
            from osiris.commands.report import report as write_report

            try:
                write_report(finished, report, force=options["force"], progress=options["progress"])
            except BaseException:
                finished._release()
                raise
    return finished


def _reports_on(job: Job, page: Path) -> bool:
    if not page.is_file():
        return False
    with page.open("rb") as file:
        return fingerprint(job.text, software()).encode() in file.read(2000)
