"""The client of a deployment."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import TypeVar, Unpack

from pfca.http.transport import Transport
from pfca.job import Job
from pfca.joint.contributor import share_for
from pfca.joint.invitation import Invitation, open_joint_job
from pfca.keywords import Keywords, documents_keywords, split_options
from pfca.sources import name_of, read_table, warn
from pfca_common.context import Context
from pfca_common.counting.plan import Split
from pfca_common.errors import InputError
from pfca_common.job_options import JobOptions
from pfca_common.jobs.proposal import Ids, Owner, Proposal
from pfca_common.jobs.status import Status
from pfca_common.jobs.stored import MEDIA_TYPE, StoredContext
from pfca_common.records import encode
from pfca_common.settings import Settings

Bound = TypeVar("Bound", int, int | None)


class Client:
    """Submits jobs to a deployment, lists them, and opens joint jobs."""

    def __init__(self, url: str, token: str) -> None:
        self._transport = Transport(url, token)

    def __repr__(self) -> str:
        return f"<Client of {self._transport.url}>"

    @documents_keywords
    def submit(self, source: object, *, idempotency_key: str | None = None, **options: Unpack[Keywords]) -> Job:
        """Read a file, frame, array or context here, and start a job on it.

        A repeated call with the same `idempotency_key` gets the same job.
        """
        job_options, reading = split_options(options)
        context = read_table(source, reading, warn).context
        status = submit_context(self._transport, context, job_options, name_of(source), idempotency_key)
        for notice in status.notices:
            warn(notice)
        return self.job(status.id)

    def job(self, id: str) -> Job:
        return Job(self._transport, id)

    def jobs(self, limit: int = 100, offset: int = 0) -> list[Status]:
        """List the jobs' statuses, the newest first."""
        return self._transport.call("GET", "/jobs", list[Status], params={"limit": limit, "offset": offset})

    @documents_keywords
    def open_joint(
        self,
        join: Split,
        owners: Mapping[str, object],
        *,
        max_rows: int | Mapping[str, int],
        max_distinct_rows: int | Mapping[str, int] | None = None,
        ids: Ids = "same",
        min_owners: int | None = None,
        **options: Unpack[Keywords],
    ) -> dict[str, Invitation]:
        """Open a joint job, and get an invitation for each owner.

        `owners` gives each owner's template: a table with its columns, from which the scales are fixed. No row of a
        template is sent, but its categories and cut points are. A bound is one number for all, or one for each owner.

        By columns, `ids="common"` joins the objects that all owners have. By rows, `min_owners` lets `Job.start` go
        ahead once that many are in.
        """
        job_options, reading = split_options(options)
        templates = share_for(join).templates(list(owners.values()), reading, Settings.from_environment().limits)
        entries = tuple(
            Owner(name, scales, _bound(max_rows, name), _bound(max_distinct_rows, name), id_column, is_binding)
            for name, (scales, id_column, is_binding) in zip(owners, templates, strict=True)
        )
        return open_joint_job(self._transport, Proposal(join, entries, job_options, ids=ids, min_owners=min_owners))


def client_of(transport: Transport) -> Client:
    """A client that sends through this transport, and so notices if a service of its cluster dies."""
    client = Client.__new__(Client)
    client._transport = transport
    return client


def submit_context(
    transport: Transport, context: Context, options: JobOptions, name: str, key: str | None = None
) -> Status:
    if key is not None and not (key.isascii() and key.isprintable() and key.strip() == key != ""):
        raise InputError("an idempotency key must be printable ASCII, with no space at either end")
    flags = {flag: value for flag, value in asdict(options).items() if value is not None}
    return transport.call(
        "POST",
        "/jobs",
        Status,
        params={**flags, "filename": name},
        headers={"Content-Type": MEDIA_TYPE, **({"Idempotency-Key": key} if key else {})},
        content=encode(StoredContext.of(context)),
    )


def _bound(given: Bound | Mapping[str, Bound], owner: str) -> Bound:
    if not isinstance(given, Mapping):
        return given
    if owner not in given:
        raise InputError(f"no bound on rows is given for the owner {owner!r}")
    return given[owner]
