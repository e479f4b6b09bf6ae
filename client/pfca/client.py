"""The client of a deployment."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Unpack

from pfca.http.transport import Transport
from pfca.job import Job
from pfca.joint.invitation import Invitation, open_joint_job, reissued
from pfca.joint.proposing import proposed
from pfca.keywords import Keywords, Request, documents_keywords, requested
from pfca.sources import Notify, name_of, read_for_job, warn
from pfca.study.advice import advising, notifying
from pfca_common.counting.plan import Split
from pfca_common.errors import InputError
from pfca_common.jobs.proposal import Ids
from pfca_common.jobs.status import Status
from pfca_common.storage.records import encode
from pfca_common.storage.stored import MEDIA_TYPE, StoredContext
from pfca_tables.reading.reader import Reading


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
        request = requested(options)
        table = read_for_job(source, request, warn)
        with advising(request.study):
            request = for_one_table(request, warn)
            status = submit_table(self._transport, table, request, name_of(source), idempotency_key)
        for notice in status.notices:
            notifying(request.study, warn)(notice)
        job = self.job(status.id)
        job._study = request.study
        return job

    def job(self, id: str) -> Job:
        """The job with this id."""
        return Job(self._transport, id)

    def jobs(self, limit: int = 100, offset: int = 0) -> list[Status]:
        """List the jobs' statuses, the newest first."""
        return self._transport.call("GET", "/jobs", list[Status], params={"limit": limit, "offset": offset})

    @documents_keywords
    def open_joint(
        self,
        join: Split | None = None,
        owners: Mapping[str, object] | Sequence[str] = (),
        *,
        max_rows: int | Mapping[str, int] | None = None,
        max_distinct_rows: int | Mapping[str, int] | None = None,
        ids: Ids | None = None,
        min_owners: int | None = None,
        expires_days: float | None = None,
        **options: Unpack[Keywords],
    ) -> dict[str, Invitation]:
        """Open a joint job, and get an invitation for each owner. A `study` can state all its terms.

        Without one, `owners` gives each owner's template: a table with its columns, from which the scales are fixed.
        No row of a template is sent, but its categories and cut points are. A bound is one number for all, or one for
        each owner.

        By columns, `ids="common"` joins the objects that all owners have. By rows, `min_owners` lets `Job.start` go
        ahead once that many are in. After `expires_days`, the invitations stop working.
        """
        request = requested(options)
        with advising(request.study):
            proposal = proposed(request, join, owners, (max_rows, max_distinct_rows), ids, min_owners, warn)
            return open_joint_job(self._transport, proposal, expires_days)

    def reissue(
        self, invitation: Invitation, owner: str | None = None, *, expires_days: float | None = None
    ) -> Invitation:
        """A new invitation in place of this one, or for another `owner` of its job. The earlier one stops working."""
        return reissued(self._transport, invitation, owner, expires_days)


def client_of(transport: Transport) -> Client:
    """A client that sends through this transport, and so notices if a service of its cluster dies."""
    client = Client.__new__(Client)
    client._transport = transport
    return client


def for_one_table(request: Request, notify: Notify) -> Request:
    """The request without a study's live search, which needs several owners and so cannot serve one table."""
    if request.study is None or request.study.stated.get("search") != "live":
        return request
    notify("live search needs several owners, so for this one table the search is left to pfca")
    return request._replace(options=replace(request.options, search="auto"))


def submit_table(transport: Transport, reading: Reading, request: Request, name: str, key: str | None = None) -> Status:
    if key is not None and not (key.isascii() and key.isprintable() and key.strip() == key != ""):
        raise InputError("an idempotency key must be printable ASCII, with no space at either end")
    flags = {flag: value for flag, value in asdict(request.options).items() if value is not None}
    table = replace(StoredContext.of(reading.context, request.purpose(reading.scales)), left_out=reading.left_out)
    if not request.options.keeps_names:
        table = replace(table.without_names(), named_digest=table.digest() if key else None)
    return transport.call(
        "POST",
        "/jobs",
        Status,
        params={**flags, "filename": name},
        headers={"Content-Type": MEDIA_TYPE, **({"Idempotency-Key": key} if key else {})},
        content=encode(table),
    )
