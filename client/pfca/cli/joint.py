"""The commands of joint jobs: a coordinator invites, and each owner contributes."""

import math
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import click

from pfca.cli.job_flags import Deployment, deployment_options, expires_option, ids_option, job_options, question_options
from pfca.cli.reading import note_missing, problems_listed, reading_options
from pfca.cli.remote import described
from pfca.cli.study_flag import study_option
from pfca.http.transport import Transport
from pfca.job import Job
from pfca.joint.contributor import Contributor
from pfca.joint.invitation import Invitation, as_file, loopback_notice, open_joint_job, reissued
from pfca.joint.keys.journal import exposed
from pfca.joint.proposing import proposed
from pfca.keywords import Request
from pfca.progress import note, progress_line
from pfca.study.advice import notifying
from pfca.study.consent import differences
from pfca.study.study import Study
from pfca_common.counting.plan import Split
from pfca_common.errors import InputError, LimitError, PfcaError
from pfca_common.jobs.joint_plan import plan_joint
from pfca_common.jobs.proposal import Ids, Owner
from pfca_common.jobs.sentences import sentences_of
from pfca_common.jobs.signing_key import SigningKey
from pfca_common.jobs.terms import Terms
from pfca_common.methods import method_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import MB
from pfca_common.options.question import Question
from pfca_common.options.read_options import ReadOptions
from pfca_common.options.settings import Settings
from pfca_common.planning.description import estimated_time, estimated_traffic, exposure
from pfca_common.storage.files import whole_file, write_new_secret
from pfca_common.text.wording import listed

T = TypeVar("T")
MUCH_CHEAPER = 4


def _checked_url(context: click.Context, flag: click.Parameter, url: str | None) -> str | None:
    return None if url is None else Transport(url, "unused").url


_folder = click.option(
    "--folder", type=click.Path(file_okay=False, path_type=Path), default=".", help="For the invitations."
)
_owners_url = click.option(
    "--owners-url", metavar="URL", callback=_checked_url, help="The address by which owners reach the deployment."
)


@click.command()
@click.option("-o", "--output", required=True, metavar="FILE", help="A new file, which only you can read.")
def keygen(output: str) -> None:
    """Write an owner's private key, and print its public key.

    The public key goes into the study file, as `key` under the owner.
    """
    if output == "-":
        raise InputError("a private key is never printed; give -o the name of a file")
    click.echo(SigningKey.create(output).public)
    note(f"wrote {output}; it never leaves this site, and its folder must be writable, for the journal")


@click.command()
@click.argument("owners", nargs=-1, metavar="[OWNER]...")
@study_option
@click.option("--join", type=click.Choice(["rows", "columns"]), help="How the table is split.")
@click.option("--like", multiple=True, metavar="FILE", help="A template that fixes the columns and their scales.")
@click.option("--max-rows", type=int, multiple=True, metavar="N", help="The most rows of an owner.")
@click.option("--max-distinct-rows", type=int, multiple=True, metavar="N", help="By rows, for guided search.")
@ids_option
@click.option("--min-owners", type=int, metavar="N", help="By rows: let `pfca start` go ahead once N owners are in.")
@_folder
@_owners_url
@expires_option
@question_options
@job_options
@deployment_options
@reading_options
def invite(
    owners: tuple[str, ...],
    join: Split | None,
    like: tuple[str, ...],
    max_rows: tuple[int, ...],
    max_distinct_rows: tuple[int, ...],
    ids: Ids,
    min_owners: int | None,
    folder: Path,
    owners_url: str | None,
    expires_days: float | None,
    question: Question,
    options: JobOptions,
    deployment: Deployment,
    reading: ReadOptions,
    study: Study | None,
) -> None:
    """Open a joint job, and write OWNER.invitation for each owner.

    A study file can state all terms. Without one, name the owners and give --join, --like and --max-rows. Give --like
    and the bounds once for all owners, or once for each, in the owners' order.
    """
    if len(set(owners)) < len(owners):
        raise InputError("two owners have the same name")
    names = [site.name for site in study.sites_for(owners)] if study else owners
    bounds = _by_owner(names, max_rows, "--max-rows"), _by_owner(names, max_distinct_rows, "--max-distinct-rows")
    request, transport = Request(options, reading, study, question), deployment.transport
    proposal = proposed(request, join, _by_owner(names, like, "--like") or names, bounds, ids, min_owners, note)
    invitations = open_joint_job(transport, proposal, expires_days)
    job, written = Job(transport, invitations[names[0]].job_id), []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for owner, invitation in invitations.items():
            path = folder / f"{owner}.invitation"
            write_new_secret(path, as_file(replace(invitation, url=owners_url or invitation.url)))
            written.append(path)
    except (PfcaError, OSError) as error:  # a job that lacks an invitation could never start
        for path in written:
            path.unlink()
        job.delete()
        raise InputError(f"{error}; no job was opened") from None
    terms = Contributor(invitations[names[0]]).terms
    attributes = terms.proposal.attributes
    note(f"the service and all owners see the {len(attributes):,} attributes: {listed(attributes, 30)}")
    if options.has_lattice and not (options.min_group or options.round_to):
        note("the result will reveal every row of the joint table, even one person's; --round-to K hides small counts")
    refusals = differences(study, terms) if study else ()
    notices = [f"owners who pass --study will refuse, since {each}" for each in refusals]
    notices += [*_costs(terms), *job.status().notices]
    notices += [f"wrote {path}; hand it to its owner privately" for path in written]
    for notice in notices:
        notifying(study, note)(notice)
    _note_address(owners_url or transport.url)
    click.echo(job.id)


@click.command()
@click.argument("invitation")
@click.argument("file")
@click.option("--no-wait", is_flag=True, help="Send what the job asks for now, if anything, and return.")
@click.option("--key", metavar="FILE", help="Your private key, if the study's owners have keys.")
@study_option
@reading_options
def contribute(
    invitation: str, file: str, no_wait: bool, key: str | None, reading: ReadOptions, study: Study | None
) -> None:
    """Encrypt FILE on this machine, and upload it to a joint job.

    With your own copy of the study file, nothing is sent to a job whose terms differ from it.
    In live search it stays for all rounds. It can be stopped, and run again with the same FILE.
    """
    invited = Invitation.load(invitation)
    contributor = Contributor(invited, study=study, key=key)
    for path in exposed(Path(key)) if key else ():
        note(f"other users of this machine can read {path}; chmod 600 keeps it to you")
    with problems_listed():
        note_missing(table := contributor.read(file, reading, note), file)
    for sentence in sentences_of(contributor.terms.proposal, contributor.terms.plan):
        note(sentence)
    note(f"encrypting under the public key {invited.key_fingerprint}")
    note(f"workers will see {exposure(contributor.terms.plan)}")
    question = "Send the changed table all the same?"
    if contributor.has_changed_table and sys.stdin and sys.stdin.isatty() and not click.confirm(question, err=True):
        raise InputError("the table has changed, so nothing was sent")
    with progress_line() as progress:
        status = contributor.upload(table, progress.show, wait=not no_wait)
    if not no_wait:
        note(f"{invited.owner} has contributed")
    click.echo(described(status, terms=()))


@click.command()
@click.argument("job")
@click.argument("owner")
@deployment_options
def withdraw(job: str, owner: str, deployment: Deployment) -> None:
    """Forget OWNER's contribution to JOB, so that it can send another. All owners are told."""
    click.echo(described(Job(deployment.transport, job).withdraw(owner)))


@click.command()
@click.argument("job")
@deployment_options
def start(job: str, deployment: Deployment) -> None:
    """Start JOB with the owners who are in, as --min-owners allows."""
    click.echo(described(Job(deployment.transport, job).start()))


@click.command()
@click.argument("job")
@click.argument("owner")
@deployment_options
def revoke(job: str, owner: str, deployment: Deployment) -> None:
    """Stop OWNER's invitation to JOB from working."""
    Job(deployment.transport, job).revoke(owner)
    note(f"revoked the invitation of {owner}; `pfca withdraw` forgets a contribution, and `pfca reissue` invites again")


@click.command()
@click.argument("invitation")
@click.argument("owner", required=False)
@_folder
@_owners_url
@expires_option
@deployment_options
def reissue(
    invitation: str,
    owner: str | None,
    folder: Path,
    owners_url: str | None,
    expires_days: float | None,
    deployment: Deployment,
) -> None:
    """Write OWNER.invitation anew, with a new token.

    INVITATION is any invitation to the job, by default OWNER's. The earlier token of OWNER stops working.
    """
    earlier = Invitation.load(invitation)
    path = folder / f"{Owner(owner or earlier.owner, (), 1).name}.invitation"
    if path.exists() and Invitation.load(path).job_id != earlier.job_id:
        raise InputError(f"{path} is an invitation to another job; choose another --folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with whole_file(path, private=True) as file:  # opened first, so that no token is replaced in vain
            new = reissued(deployment.transport, earlier, owner, expires_days)
            file.write(as_file(replace(new, url=owners_url or new.url)))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another --folder") from None
    note(f"wrote {path}; hand it to its owner privately")
    _note_address(owners_url or new.url)


def _note_address(url: str) -> None:
    if notice := loopback_notice(url):
        note(f"{notice}, with --owners-url; `pfca reissue` takes that flag too")


def _costs(terms: Terms) -> list[str]:
    method, owners, time = terms.method, terms.proposal.owners, f"estimated time: {estimated_time(terms.plan)}"
    if method.has_rounds:
        return [f"uploads: {estimated_traffic(terms.plan)}", time]
    sizes = ", ".join(f"{owner.name} {terms.upload_bytes(owner) / MB:,.1f} MB" for owner in owners)
    costs = [f"uploads: {sizes}", time]
    with suppress(LimitError):  # this machine's limits may be lower than the deployment's
        live = terms.proposal.as_live()
        usual = method_of(plan_joint(live, Settings.from_environment())).usual_bytes if live else math.inf
        if live and (method.has_workers or method.upload_bytes > MUCH_CHEAPER * usual):
            costs.append(
                f"--search live would likely be much cheaper, with about {usual / MB:,.1f} MB from each owner and no "
                "worker, but all owners must then answer each of its rounds"
            )
    return costs


def _by_owner(owners: Sequence[str], values: Sequence[T], flag: str) -> dict[str, T] | None:
    if not (values and owners):
        return None
    if len(values) not in (1, len(owners)):
        seen = f"{flag} is given {len(values)} times for {len(owners)} owners"
        raise InputError(f"{seen}; give it once, or once for each")
    return {owner: values[place % len(values)] for place, owner in enumerate(owners)}
