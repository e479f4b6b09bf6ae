"""The commands of joint jobs: a coordinator invites, and each owner contributes."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TypeVar

import click

from pfca.cli.job_flags import Deployment, deployment_options, ids_option, job_options
from pfca.cli.reading import reading_options
from pfca.cli.remote import described
from pfca.client import Client
from pfca.job import Job
from pfca.joint.contributor import Contributor
from pfca.joint.invitation import Invitation
from pfca.progress import note, progress_line
from pfca_common.counting.plan import Split
from pfca_common.errors import InputError, LimitError, PfcaError
from pfca_common.job_options import JobOptions
from pfca_common.jobs.proposal import Ids
from pfca_common.jobs.terms import Terms
from pfca_common.limits import MB
from pfca_common.reading.options import ReadOptions
from pfca_common.settings import Settings
from pfca_common.ways.summed import SummedSets
from pfca_common.wording import listed

T = TypeVar("T")
MUCH_CHEAPER = 4


@click.command()
@click.argument("owners", nargs=-1, required=True, metavar="OWNER...")
@click.option("--join", type=click.Choice(["rows", "columns"]), required=True, help="How the table is split.")
@click.option("--like", multiple=True, required=True, metavar="FILE", help="A template that fixes columns and scales.")
@click.option("--max-rows", type=int, multiple=True, required=True, metavar="N", help="The most rows of an owner.")
@click.option("--max-distinct-rows", type=int, multiple=True, metavar="N", help="By rows, for guided search.")
@ids_option
@click.option("--min-owners", type=int, metavar="N", help="By rows: let `pfca start` go ahead once N owners are in.")
@click.option("--folder", type=click.Path(file_okay=False, path_type=Path), default=".", help="For the invitations.")
@job_options
@deployment_options
@reading_options
def invite(
    owners: tuple[str, ...],
    join: Split,
    like: tuple[str, ...],
    max_rows: tuple[int, ...],
    max_distinct_rows: tuple[int, ...],
    ids: Ids,
    min_owners: int | None,
    folder: Path,
    options: JobOptions,
    deployment: Deployment,
    reading: ReadOptions,
) -> None:
    """Open a joint job, and write OWNER.invitation for each owner.

    Give --like, --max-rows and --max-distinct-rows once for all owners, or once for each, in the owners' order.
    """
    if len(set(owners)) < len(owners):
        raise InputError("two owners have the same name")
    client = Client(deployment.url, deployment.token)
    invitations = client.open_joint(
        join,
        _by_owner(owners, like, "--like"),
        max_rows=_by_owner(owners, max_rows, "--max-rows"),
        max_distinct_rows=_by_owner(owners, max_distinct_rows, "--max-distinct-rows") if max_distinct_rows else None,
        ids=ids,
        min_owners=min_owners,
        **asdict(options),
        **asdict(reading),
    )
    job, written = client.job(invitations[owners[0]].job_id), []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for owner, invitation in invitations.items():
            invitation.save(folder / f"{owner}.invitation")
            written.append(folder / f"{owner}.invitation")
    except (PfcaError, OSError) as error:  # a job that lacks an invitation could never start
        for path in written:
            path.unlink()
        job.delete()
        raise InputError(f"{error}; no job was opened") from None
    terms = Contributor(invitations[owners[0]]).terms
    attributes = terms.proposal.attributes
    note(f"the service and all owners see the {len(attributes):,} attributes: {listed(attributes, 30)}")
    if not (options.min_group or options.round_to):
        note("the result will reveal every row of the joint table, even one person's; --round-to K hides small counts")
    for notice in (
        *_costs(terms),
        *job.status().notices,
        *(f"wrote {path}; hand it to its owner privately" for path in written),
    ):
        note(notice)
    click.echo(job.id)


@click.command()
@click.argument("invitation")
@click.argument("file")
@click.option("--no-wait", is_flag=True, help="Send what the job asks for now, if anything, and return.")
@reading_options
def contribute(invitation: str, file: str, no_wait: bool, reading: ReadOptions) -> None:
    """Encrypt FILE on this machine, and upload it to a joint job.

    In live search it stays for all rounds. It can be stopped, and run again with the same FILE.
    """
    invited = Invitation.load(invitation)
    contributor = Contributor(invited)
    table = contributor.read(file, reading, note)
    for sentence in contributor.terms.proposal.sentences():
        note(sentence)
    note(f"encrypting under the public key {invited.key_fingerprint}")
    note(f"workers will see {contributor.terms.way.exposure}")
    with progress_line() as progress:
        status = contributor.upload(table, progress.show, wait=not no_wait)
    click.echo(described(replace(status, terms=())))


@click.command()
@click.argument("job")
@click.argument("owner")
@deployment_options
def withdraw(job: str, owner: str, deployment: Deployment) -> None:
    """Forget OWNER's contribution to JOB, so that it can send another."""
    click.echo(described(Job(deployment.transport, job).withdraw(owner)))


@click.command()
@click.argument("job")
@deployment_options
def start(job: str, deployment: Deployment) -> None:
    """Start JOB with the owners who are in, as --min-owners allows."""
    click.echo(described(Job(deployment.transport, job).start()))


def _costs(terms: Terms) -> list[str]:
    way, owners, time = terms.way, terms.proposal.owners, f"estimated time: {terms.way.estimated_time()}"
    if way.has_rounds:
        return [f"uploads: {way.outline()['Estimated traffic']}", time]
    sizes = ", ".join(f"{owner.name} {terms.upload_bytes(owner) / MB:,.1f} MB" for owner in owners)
    costs = [f"uploads: {sizes}", time]
    with suppress(LimitError):  # this machine's limits may be lower than the deployment's
        live = terms.proposal.as_live()
        usual = SummedSets(live.plan(Settings.from_environment())).usual_bytes if live else math.inf
        if live and (way.has_workers or way.upload_bytes > MUCH_CHEAPER * usual):
            costs.append(
                f"--search live would likely be much cheaper, with about {usual / MB:,.1f} MB from each owner and no "
                "worker, but all owners must then answer each of its rounds"
            )
    return costs


def _by_owner(owners: Sequence[str], values: Sequence[T], flag: str) -> dict[str, T]:
    if len(values) not in (1, len(owners)):
        raise InputError(
            f"{flag} is given {len(values)} times for {len(owners)} owners; give it once, or once for each"
        )
    return {owner: values[place % len(values)] for place, owner in enumerate(owners)}
