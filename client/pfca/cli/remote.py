"""The commands that send jobs to a deployment and follow them."""

from collections.abc import Iterable
from pathlib import Path

import click
import msgspec

from pfca.cli.job_flags import Deployment, deployment_options, job_options
from pfca.cli.output import Output, output_options, stratify_option
from pfca.cli.reading import note_missing, reading_options
from pfca.cli.study_flag import study_option
from pfca.client import Client, for_one_table, submit_table
from pfca.job import Job
from pfca.joint.contributor import Contributor
from pfca.joint.description import Line, terms_in_words
from pfca.joint.invitation import Invitation, owners_result
from pfca.keywords import Request
from pfca.progress import activity, note, progress_line
from pfca.sources import name_of, read_for_job
from pfca.study.advice import notifying
from pfca.study.study import Study
from pfca_common.errors import InputError
from pfca_common.jobs.status import Status
from pfca_common.lattice.lattice import Lattice
from pfca_common.options.job_options import JobOptions
from pfca_common.options.read_options import ReadOptions
from pfca_common.text.escaping import printable
from pfca_common.text.wording import counted, in_utc

_job = click.argument("job")
_as_json = click.option("--json", "as_json", is_flag=True, help="Print what the API returns.")


@click.command()
@click.argument("file")
@click.option("--wait", is_flag=True, help="Wait and print the result. -o, --format and --target imply it.")
@study_option
@output_options
@stratify_option
@job_options
@click.option("--idempotency-key", metavar="KEY", help="A repeated submit with this key gets the same job.")
@deployment_options
@reading_options
def submit(
    file: str,
    wait: bool,
    output: Output,
    stratify: str | None,
    options: JobOptions,
    idempotency_key: str | None,
    deployment: Deployment,
    reading: ReadOptions,
    study: Study | None,
) -> None:
    """Start a job for FILE, and print its id."""
    output.check(options, study)
    request = for_one_table(Request(options, reading, study, output.for_job(stratify)), note)
    transport, table = deployment.transport, read_for_job(file, request, note)
    note_missing(table, file)
    output.check(options, study, table.context.attributes)
    accepted = submit_table(transport, table, request, name_of(file), idempotency_key)
    for notice in accepted.notices:
        notifying(study, note)(notice)
    if wait or output.is_asked_for:
        note(f"submitted as job {accepted.id}")
        output.emit(awaited(Job(transport, accepted.id)))
    else:
        click.echo(accepted.id)


@click.command()
@click.option("--limit", type=int, default=100, show_default=True)
@_as_json
@deployment_options
def jobs(limit: int, as_json: bool, deployment: Deployment) -> None:
    """List the jobs, newest first."""
    statuses = Client(deployment.url, deployment.token).jobs(limit)
    if as_json:
        click.echo(msgspec.json.encode(statuses))
        return
    click.echo(f"{'job':<18}{'created':<18}{'state':<12}{'done':>4}  name")
    for each in statuses:
        name = f"{each.name} ({each.team})" if each.team else each.name
        created = f"{each.created.astimezone():%Y-%m-%d %H:%M}"
        click.echo(printable(f"{each.id:<18}{created:<18}{each.state:<12}{each.progress:4.0%}  {name}"))


@click.command()
@_job
@_as_json
@deployment_options
def status(job: str, as_json: bool, deployment: Deployment) -> None:
    """Show where JOB stands. JOB is an id, or an invitation, with which all terms are shown."""
    invitation = Invitation.load(job) if _is_invitation(job) else None
    current = (invitation.job if invitation else Job(deployment.transport, job)).status()
    if as_json:
        click.echo(msgspec.json.encode(current))
    else:
        click.echo(described(current, terms_in_words(Contributor(invitation).terms) if invitation else None))


@click.command()
@_job
@output_options
@click.option("--table", metavar="FILE", help="With an invitation: add the extents that the owner's FILE determines.")
@click.option("--key", metavar="FILE", help="With an invitation: check the result's owners by this key's journal.")
@deployment_options
@reading_options
def result(
    job: str, output: Output, table: str | None, key: str | None, deployment: Deployment, reading: ReadOptions
) -> None:
    """Wait for JOB and write its result. JOB is an id or an invitation."""
    if _is_invitation(job):
        output.emit(owners_result(Invitation.load(job), table or None, reading, None, key, awaited, note))
    elif table or key:
        raise InputError(f"{'--table' if table else '--key'} needs an invitation in place of the job's id")
    else:
        output.emit(awaited(Job(deployment.transport, job)))


@click.command()
@_job
@deployment_options
def cancel(job: str, deployment: Deployment) -> None:
    """Stop JOB. Its key and ciphertexts are deleted."""
    click.echo(described(Job(deployment.transport, job).cancel()))


@click.command()
@_job
@deployment_options
def resume(job: str, deployment: Deployment) -> None:
    """Go on with a failed or cancelled JOB, under a fresh key."""
    click.echo(described(Job(deployment.transport, job).resume()))


@click.command()
@_job
@deployment_options
def delete(job: str, deployment: Deployment) -> None:
    """Remove JOB with its table and result."""
    Job(deployment.transport, job).delete()
    click.echo(f"deleted job {job}", err=True)


def awaited(job: Job) -> Lattice:
    with progress_line() as progress:
        job.wait(on_status=progress.show_status)
    return job.result()


def described(current: Status, terms: Iterable[Line] | None = None) -> str:
    fate = "it ends unless an owner contributes" if current.state == "collecting" else "it is deleted with its result"
    lines = [
        ("job", f"{current.id} ({current.name})"),
        ("state", activity(current)),
        *([("team", current.team)] if current.team else []),
        ("progress", f"{current.progress:.0%}"),
        *([("expires", f"{in_utc(current.expires)}: {fate}")] if current.expires else []),
        ("search", f"{current.search}, over {current.direction}"),
        *((("term", term) for term in current.terms) if terms is None else terms),
        *([("overlap", f"{counted(current.overlap, 'object')} that all owners have")] if current.overlap else []),
        *(("note", notice) for notice in current.notices),
        *(("rejected", f"{each.count} from {each.account}: {each.reason}") for each in current.rejections),
        *([("error", current.error)] if current.error else []),
    ]
    return "\n".join(f"{label:<10}{printable(text)}" for label, text in lines)


def _is_invitation(job: str) -> bool:
    return (job != "" and not job.isalnum()) or Path(job).is_file()
