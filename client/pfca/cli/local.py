"""The commands that need no deployment: `run` and `plan`."""

import click

from pfca.cli.job_flags import ids_option, job_options, question_options
from pfca.cli.output import Output, output_options, stratify_option
from pfca.cli.reading import note_missing, reading_options
from pfca.cli.study_flag import study_option
from pfca.cluster.placement import placed
from pfca.keywords import Request
from pfca.local_job import JointJob, LocalJob, TableJob
from pfca.progress import note, progress_line
from pfca.study.advice import notifying
from pfca.study.study import Study
from pfca_common.counting.plan import Split
from pfca_common.errors import InputError
from pfca_common.jobs.proposal import Ids
from pfca_common.options.job_options import JobOptions
from pfca_common.options.question import Question
from pfca_common.options.read_options import ReadOptions
from pfca_common.options.settings import Settings
from pfca_common.planning.description import describe


def _no_address(context: click.Context, argument: click.Parameter, files: tuple[str, ...]) -> tuple[str, ...]:
    """An error about a file would quote the address, with its password."""
    if any(file.startswith(("rediss://", "ssh://")) for file in files):
        raise InputError("a pool's address is no table; put --on before it, as in `pfca run TABLE --on ADDRESS`")
    return files


_files = click.argument("files", nargs=-1, required=True, metavar="FILE...", callback=_no_address)
_workers = click.option("--workers", type=int, metavar="N", help="Default: the number of cores.")
_on = click.option(
    "--on",
    metavar="ADDRESS",
    help="Count on a pool: the address that `pfca pool` prints, or ssh://USER@HOST. Default: $PFCA_POOL; '' for here.",
)
_join = click.option("--join", type=click.Choice(["rows", "columns"]), help="Treat the files as owners of one table.")


@click.command()
@_files
@study_option
@output_options
@stratify_option
@job_options
@_on
@_workers
@_join
@ids_option
@reading_options
def run(
    files: tuple[str, ...],
    output: Output,
    stratify: str | None,
    options: JobOptions,
    on: str | None,
    workers: int | None,
    join: Split | None,
    ids: Ids,
    reading: ReadOptions,
    study: Study | None,
) -> None:
    """Find the concept lattice of FILE under encryption.

    Starts both servers and the four services on this machine, runs the job through them, and stops them. With
    --on, the workers are a pool's.
    """
    output.check(options, study)
    with placed(on, workers, notify=note) as settings:
        job = _local_job(files, join, ids, Request(options, reading, study, output.for_job(stratify)), settings)
        output.check(options, study, job.attributes)
        for file, table in zip(files, job.readings, strict=True):
            note_missing(table, file)
        with progress_line() as progress:
            lattice = job.run(click.get_current_context().obj, progress.show_status)
    output.emit(lattice)


@click.command()
@_files
@study_option
@question_options
@job_options
@_on
@_workers
@click.option(
    "--machines", type=int, metavar="M", help="The workers are the cores of M machines. Default: 1, or the pool's."
)
@_join
@ids_option
@reading_options
def plan(
    files: tuple[str, ...],
    question: Question,
    options: JobOptions,
    on: str | None,
    workers: int | None,
    machines: int | None,
    join: Split | None,
    ids: Ids,
    reading: ReadOptions,
    study: Study | None,
) -> None:
    """Show the plan, time and traffic for FILE, without running it."""
    with placed(on, workers, machines, note) as settings:
        job = _local_job(files, join, ids, Request(options, reading, study, question), settings)
    for notice in job.notices():
        notifying(study, note)(notice)
    click.echo(describe(job.plan, job.own_seconds, options.has_lattice))


def _local_job(files: tuple[str, ...], join: Split | None, ids: Ids, request: Request, settings: Settings) -> LocalJob:
    if len(files) > 1 and join is None:
        raise InputError("several files need --join rows or --join columns")
    if len(files) == 1 and request.study and "join" in request.study.stated:
        note(f"the study is for several owners, and {files[0]} is taken for their whole table")
    elif join:
        return JointJob(files, join, request, settings, note, ids)
    elif ids != "same":
        raise InputError("--ids matches objects across owners, so it needs --join columns")
    return TableJob(files[0], request, settings, note)
