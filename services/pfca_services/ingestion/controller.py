"""What users can do with a job: submit, cancel, resume, delete, and read its status and result."""

import logging
import secrets
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pfca_common.context import Context, scales_of
from pfca_common.counting.levels import Levels, observed_patterns, shuffle
from pfca_common.counting.plan import Plan
from pfca_common.counting.slots import shuffled_rows
from pfca_common.errors import ConflictError, NotFoundError
from pfca_common.job_options import JobOptions
from pfca_common.jobs.job import ENDED, Job
from pfca_common.jobs.status import Status
from pfca_common.jobs.stored import StoredContext, StoredLattice
from pfca_common.planning.description import plan_notices
from pfca_common.planning.planner import plan_table
from pfca_common.records import Bits, Numbers
from pfca_common.servers.broker import OUTAGES, Broker
from pfca_common.servers.store import Store, SupersededError
from pfca_common.servers.store_records import (
    COUNTS,
    LEVELS,
    RESULT,
    ROWS,
    SUBMISSION,
    TABLE,
    StoredRows,
    StoredTable,
    Submission,
    Write,
)
from pfca_common.settings import Settings
from pfca_common.small_groups import without_small_groups

log = logging.getLogger(__name__)


def new_job(options: JobOptions, plan: Plan) -> Job:
    now = time.time()
    return Job(secrets.token_hex(8), now, options, plan, since=now, notices=tuple(plan_notices(plan, options)))


def arrange(context: Context, plan: Plan) -> tuple[StoredTable, StoredRows, Levels | None]:
    """Merge equal rows, and shuffle rows, columns and items. Only the assembler learns which item is which."""
    matrix = context.incidence if plan.shape.direction == "attributes" else context.incidence.T
    # --pad-rows adds objects.
    cells, weights = shuffled_rows(np.pad(matrix, ((0, 0), (0, plan.shape.items - matrix.shape[1]))))
    order, levels = shuffle(plan, lambda: observed_patterns(cells, scales_of(context)))
    table = StoredTable(context.attributes, order, StoredContext.of(context), scales_of(context))
    return table, StoredRows(Bits.of(cells[:, list(order)]), Numbers.of(weights)), levels


class JobController:
    """Carries out the API's requests about jobs."""

    def __init__(self, broker: Broker, store: Store, settings: Settings) -> None:
        self.broker, self.store, self.settings = broker, store, settings

    def submit(self, whole: Context, options: JobOptions, submission: Submission, started: float) -> Job:
        context = without_small_groups(whole, options.min_group)
        plan = plan_table(context, options, self.settings)
        table, rows, levels = arrange(context, plan)
        table = replace(table, left_out=len(whole.objects) - len(context.objects))
        writes = [TABLE.put(table), ROWS.put(rows), *([LEVELS.put(levels)] if levels else [])]
        return self.accept(new_job(options, plan).timed("read", time.perf_counter() - started), submission, writes)

    def accept(self, job: Job, submission: Submission, writes: Iterable[Write]) -> Job:
        job = self.store.create(job, submission, writes)
        log.info("job=%s accepted for %s search", job.id, job.plan.search)
        self.call("decision", job)
        return job

    def call(self, service: str, job: Job) -> None:
        with suppress(*OUTAGES):  # the job is safe in the store, and the service's sweep will find it
            self.broker.call(service, job.id)

    def status(self, job: Job) -> Status:
        submission = self.store.get(SUBMISSION, job.id)
        status = Status.of(job, submission.name)
        return replace(status, notices=submission.notices + status.notices, terms=submission.terms)

    def statuses(self, limit: int, offset: int) -> list[Status]:
        statuses = []
        for job in self.store.jobs(limit, offset):
            with suppress(NotFoundError):  # deleted just now
                statuses.append(self.status(job))
        return statuses

    def result(self, job_id: str) -> StoredLattice:
        job = self.store.job(job_id)
        if job.state != "done":
            raise ConflictError(
                f"job {job.id} has no result: it is {job.state}{f' ({job.error})' if job.error else ''}"
            )
        return self.store.get(RESULT, job.id)

    def cancel(self, job_id: str) -> Job:
        while (job := self.store.job(job_id)).state not in ENDED:
            with suppress(SupersededError):
                self.store.update(job, lambda job: job.entering("cancelled"))
        if job.state != "cancelled":
            raise ConflictError(f"job {job.id} cannot be cancelled: it is {job.state}")
        return job

    def resume(self, job_id: str) -> Job:
        job = self.store.job(job_id)
        if job.state not in ("failed", "cancelled"):
            raise ConflictError(f"job {job.id} cannot be resumed: it is {job.state}")
        if job.split:
            raise ConflictError("a joint job cannot be resumed, since its owners encrypted under a key that is gone")
        # Only a fingerprint proves a count right.
        writes = [] if job.verification == "fingerprint" else [COUNTS.drop()]
        job = self.store.update(job, Job.with_fresh_key, writes)
        self.call("decision", job)
        return job
