"""What users can do with a job: submit, cancel, resume, delete, and read its status and result."""

import logging
import secrets
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache, partial

import msgspec

from pfca_common.counting.plan import Plan
from pfca_common.errors import ConflictError, LimitError, NotFoundError
from pfca_common.jobs.job import ENDED, JobRecord
from pfca_common.jobs.people import Actor, Event
from pfca_common.jobs.status import Status
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import MB
from pfca_common.options.settings import Settings
from pfca_common.planning import description
from pfca_common.servers.audit_log import append, logged
from pfca_common.servers.broker import OUTAGES, Broker
from pfca_common.servers.store import UNFILED, Store, SupersededError, no_job
from pfca_common.servers.store_records import (
    COLUMN_VALUES,
    COUNTS,
    RESULT,
    ROWS,
    TABLE,
    RecordType,
    Submission,
    Write,
)
from pfca_common.text.wording import listed
from pfca_services.ingestion.catalogue import Catalogue, key_bytes
from pfca_services.ingestion.preparation import PreparedTable
from pfca_services.ingestion.retention import expiry
from pfca_services.ingestion.vitals import Vitals

log = logging.getLogger(__name__)


def new_job(options: JobOptions, plan: Plan, settings: Settings) -> JobRecord:
    now, notices = time.time(), description.notices(plan, options, settings.trusts_workers)
    return JobRecord(secrets.token_hex(8), now, options, plan, since=now, notices=tuple(notices))


@dataclass(frozen=True)
class _ItemNames:
    """The part of a `StoredTable` that names its items."""

    attributes: tuple[str, ...]
    order: tuple[int, ...]


_NAMES = RecordType(TABLE.prefix, _ItemNames)
# The table is of format version 1, and is left as bytes: parsing millions of names would stall every request.
_UNPARSED = RecordType(TABLE.prefix, msgspec.Raw)


class JobController:
    """Carries out the API's requests about jobs."""

    def __init__(self, broker: Broker, store: Store, settings: Settings) -> None:
        self.broker, self.store, self.settings = broker, store, settings
        self._admitting = threading.Lock()  # or two jobs could each fit into the rest of a quota

    def submit(
        self, table: PreparedTable, options: JobOptions, submission: Submission, started: float, by: Actor
    ) -> JobRecord:
        writes = [_UNPARSED.put(table.table), ROWS.put(table.rows), logged(by, "submitted")]
        writes += [COLUMN_VALUES.put(table.values)] if table.values else []
        job = new_job(options, table.plan, self.settings).timed("read", time.perf_counter() - started)
        notices = table.notices if options.keeps_names else ()  # they may name objects, and count cells and rows
        return self.accept(job, replace(submission, notices=notices), writes)

    def accept(self, job: JobRecord, submission: Submission, writes: Sequence[Write]) -> JobRecord:
        job, writes = replace(job, team=submission.team), [*writes, Write(lambda *_: None, key_bytes(job))]
        if submission.team and self.settings.team_quota_mb:
            with self._admitting:
                self._check_quota(submission.team, sum(write.size for write in writes))
                job = self.store.create(job, submission, writes)
        else:
            job = self.store.create(job, submission, writes)
        log.info("job=%s accepted for %s search", job.id, job.plan.search)
        self.call("decision", job)
        return job

    def _check_quota(self, team: str, size: int) -> None:
        used, quota = Catalogue(self.store).stored_bytes(team) / MB, self.settings.team_quota_mb
        if used + size / MB > quota:
            raise LimitError(
                f"the jobs of the team {team} take {used:,.2f} MB and this one needs {size / MB:,.2f} MB, but a team's "
                f"quota is {quota:,g} MB (PFCA_TEAM_QUOTA_MB); delete jobs that you no longer need, or ask the operator"
            )

    def call(self, service: str, job: JobRecord) -> None:
        with suppress(*OUTAGES):  # the job is safe in the store, and the service's sweep will find it
            self.broker.call(service, job.id)

    def status(self, job: JobRecord) -> Status:
        if not (found := self.statuses([job.id])):
            raise no_job(job.id)
        return found[0]

    def statuses(self, job_ids: Sequence[str]) -> list[Status]:
        """Of the jobs that still exist."""
        statuses, vitals = [], cache(partial(Vitals, self.store))
        for job, submission, roster in self.store.with_records(job_ids):
            status, end = Status.of(job, submission.name, roster), expiry(job, roster, self.settings)
            if job.state not in ("collecting", *ENDED) and (awaited := vitals().awaited(job)):
                status = replace(status, waiting_for=awaited, seconds_left=None)
            if job.state == "failed" and job.common_items:
                status = replace(status, error=self._with_names(job))
            notices, expires = submission.notices + status.notices, datetime.fromtimestamp(end, UTC) if end else None
            status = replace(status, notices=notices, terms=submission.terms, team=submission.team, expires=expires)
            statuses.append(status)
        return statuses

    def _with_names(self, job: JobRecord) -> str | None:
        """The job's error with the items that it speaks of. Decision has no names, and a log must get none."""
        with suppress(NotFoundError):  # deleted just now
            table = self.store.get(_NAMES, job.id)
            return f"{job.error}: {listed([table.attributes[table.order[item]] for item in job.common_items], 30)}"
        return job.error

    def result(self, job_id: str) -> bytes:
        """The packed `StoredLattice`."""
        job = self.store.job(job_id)
        if job.state != "done":
            raise ConflictError(
                f"job {job.id} has no result: it is {job.state}{f' ({job.error})' if job.error else ''}"
            )
        return self.store.encoded(RESULT, job.id)

    def note_read(self, job_id: str, by: Actor) -> None:
        append(self.store.redis, Event(by, "read", job_id))

    def delete(self, job_id: str, by: Actor) -> None:
        self.store.delete(self.store.job(job_id).id, [logged(by, "deleted")])

    def cancel(self, job_id: str, by: Actor) -> JobRecord:
        while (job := self.store.job(job_id)).state not in ENDED:
            with suppress(SupersededError):
                self.store.update(job, lambda job: job.entering("cancelled"), [logged(by, "cancelled")])
        if job.state != "cancelled":
            raise ConflictError(f"job {job.id} cannot be cancelled: it is {job.state}")
        return job

    def resume(self, job_id: str, by: Actor) -> JobRecord:
        job = self.store.job(job_id)
        if job.state not in ("failed", "cancelled"):
            raise ConflictError(f"job {job.id} cannot be resumed: it is {job.state}")
        if job.split:
            raise ConflictError("a joint job cannot be resumed, since its owners encrypted under a key that is gone")
        # Only a checksum proves a count right.
        writes = [] if job.check else [COUNTS.drop()]
        with self._admitting:
            if job.team and self.settings.team_quota_mb:
                self._check_quota(job.team, key_bytes(job))
            job = self.store.update(job, JobRecord.with_fresh_key, [*writes, UNFILED, logged(by, "resumed")])
            Catalogue(self.store).charge(job)
        self.call("decision", job)
        return job
