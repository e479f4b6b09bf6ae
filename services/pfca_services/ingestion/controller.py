"""What users can do with a job: submit, cancel, resume, delete, and read its status and result."""

import logging
import secrets
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, cast

import msgspec

from pfca_common.counting.plan import Plan
from pfca_common.errors import ConflictError, NotFoundError
from pfca_common.jobs.job import ENDED, JobRecord
from pfca_common.jobs.status import Status
from pfca_common.methods import method_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.settings import Settings
from pfca_common.servers.broker import OUTAGES, Broker
from pfca_common.servers.store import Store, SupersededError
from pfca_common.servers.store_records import (
    COLUMN_VALUES,
    COUNTS,
    RESULT,
    ROWS,
    SUBMISSION,
    TABLE,
    RecordType,
    Submission,
    Write,
)
from pfca_common.text.wording import listed
from pfca_services.ingestion.preparation import PreparedTable
from pfca_services.ingestion.vitals import Vitals

log = logging.getLogger(__name__)


def new_job(options: JobOptions, plan: Plan) -> JobRecord:
    now = time.time()
    return JobRecord(
        secrets.token_hex(8), now, options, plan, since=now, notices=tuple(method_of(plan).notices(options))
    )


def _unparsed(kind: RecordType[Any]) -> RecordType[msgspec.Raw]:
    """A kind of record of format version 1, left as bytes: parsing millions of names would stall every request."""
    return cast("RecordType[msgspec.Raw]", replace(kind, value_type=msgspec.Raw))


@dataclass(frozen=True)
class _ItemNames:
    """The part of a `StoredTable` that names its items."""

    attributes: tuple[str, ...]
    order: tuple[int, ...]


_NAMES = RecordType(TABLE.prefix, _ItemNames)


class JobController:
    """Carries out the API's requests about jobs."""

    def __init__(self, broker: Broker, store: Store, settings: Settings) -> None:
        self.broker, self.store, self.settings = broker, store, settings

    def submit(self, table: PreparedTable, options: JobOptions, submission: Submission, started: float) -> JobRecord:
        writes = [_unparsed(TABLE).put(table.table), ROWS.put(table.rows)]
        writes += [COLUMN_VALUES.put(table.values)] if table.values else []
        job = new_job(options, table.plan).timed("read", time.perf_counter() - started)
        notices = table.notices if options.keeps_names else ()  # they may name objects, and count cells and rows
        return self.accept(job, replace(submission, notices=notices), writes)

    def accept(self, job: JobRecord, submission: Submission, writes: Iterable[Write]) -> JobRecord:
        job = self.store.create(job, submission, writes)
        log.info("job=%s accepted for %s search", job.id, job.plan.search)
        self.call("decision", job)
        return job

    def call(self, service: str, job: JobRecord) -> None:
        with suppress(*OUTAGES):  # the job is safe in the store, and the service's sweep will find it
            self.broker.call(service, job.id)

    def status(self, job: JobRecord) -> Status:
        submission = self.store.get(SUBMISSION, job.id)
        job, roster = self.store.with_roster(job)
        status = Status.of(job, submission.name, roster)
        if job.state not in ("collecting", *ENDED) and (awaited := Vitals.read(self.store).awaited(job)):
            status = replace(status, waiting_for=awaited, seconds_left=None)
        if job.state == "failed" and job.common_items:  # decision has no names, and a log must get none
            table = self.store.get(_NAMES, job.id)
            names = [table.attributes[table.order[item]] for item in job.common_items]
            status = replace(status, error=f"{job.error}: {listed(names, 30)}")
        return replace(status, notices=submission.notices + status.notices, terms=submission.terms)

    def statuses(self, limit: int, offset: int) -> list[Status]:
        statuses = []
        for job in self.store.jobs(limit, offset):
            with suppress(NotFoundError):  # deleted just now
                statuses.append(self.status(job))
        return statuses

    def result(self, job_id: str) -> bytes:
        """The packed `StoredLattice`."""
        job = self.store.job(job_id)
        if job.state != "done":
            raise ConflictError(
                f"job {job.id} has no result: it is {job.state}{f' ({job.error})' if job.error else ''}"
            )
        return self.store.encoded(RESULT, job.id)

    def cancel(self, job_id: str) -> JobRecord:
        while (job := self.store.job(job_id)).state not in ENDED:
            with suppress(SupersededError):
                self.store.update(job, lambda job: job.entering("cancelled"))
        if job.state != "cancelled":
            raise ConflictError(f"job {job.id} cannot be cancelled: it is {job.state}")
        return job

    def resume(self, job_id: str) -> JobRecord:
        job = self.store.job(job_id)
        if job.state not in ("failed", "cancelled"):
            raise ConflictError(f"job {job.id} cannot be resumed: it is {job.state}")
        if job.split:
            raise ConflictError("a joint job cannot be resumed, since its owners encrypted under a key that is gone")
        # Only a checksum proves a count right.
        writes = [] if job.check else [COUNTS.drop()]
        job = self.store.update(job, JobRecord.with_fresh_key, writes)
        self.call("decision", job)
        return job
