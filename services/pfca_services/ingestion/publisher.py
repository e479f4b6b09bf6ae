"""Ingestion's Celery task: put a job's inputs on the broker, again if it loses them, and clear them at the end.

For a table split by rows it adds up the owners' uploads instead, and opens each round of live search.
"""

import itertools
import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from pfca_common.counting.plan import Plan
from pfca_common.counting.slots import Rows
from pfca_common.errors import JobError
from pfca_common.jobs.job import JobRecord
from pfca_common.methods import method_of
from pfca_common.options.limits import MB
from pfca_common.servers.link import LinkError
from pfca_common.servers.pool import LEASES
from pfca_common.servers.store_records import (
    CHECKSUMS,
    COLUMN_VALUES,
    ENCRYPTED_CHECKSUMS,
    EVALUATION_KEYS,
    PUBLIC_KEY,
    ROWS,
    RecordType,
)
from pfca_common.servers.worker_traffic import Inputs, Place, WorkerTraffic
from pfca_services.consumer import SWEEP_SECONDS, failing_on_error
from pfca_services.ingestion.controller import JobController
from pfca_services.ingestion.encrypting import encrypted, processes_for
from pfca_services.ingestion.joint.controller import JointController
from pfca_services.ingestion.joint.joining import JointInputs
from pfca_services.ingestion.joint.sums import add_up
from pfca_services.ingestion.joint.uploads import Uploads

log = logging.getLogger(__name__)

T = TypeVar("T")

OPEN_SECONDS = 10  # for which workers wait for the next input, should ingestion die while it encrypts
REPORT_SECONDS = 0.25


class Publisher:
    """Puts jobs' input ciphertexts on the broker, and removes them."""

    def __init__(self, controller: JobController, joint: JointController, traffic: WorkerTraffic) -> None:
        self._broker, self._store, self._settings = controller.broker, controller.store, controller.settings
        self._joint, self._traffic = joint, traffic
        self._first_in_line: JobRecord | None = None  # of the jobs that wait for room on the broker
        self._last_admitted: dict[str | None, float] = {}  # by team

    def is_due(self, job: JobRecord) -> bool:
        """Whether a job's inputs should be made now. While the workers' broker is away, only its own jobs wait."""
        if job.state != "counting" or job.has_sums:
            return False
        with suppress(LinkError), failing_on_error(self._store, job):
            return not job.method.has_workers or self._lacks_inputs(job)
        return False

    def _lacks_inputs(self, job: JobRecord) -> bool:
        """A job waits if it would overfill the broker, or take the room of a team whose turn it is."""
        if self._traffic.has_whole_inputs(job.run):
            return bool(job.method.joint_check) and not self._store.has(ENCRYPTED_CHECKSUMS, job.id)
        published, first = self._traffic.published(), self._first_in_line
        others = sum(size for run, size in published.items() if run != job.run)
        if first and first.team != job.team and not {first.run, job.run} & published.keys():
            others += first.method.broker_bytes
        return not others or others + job.method.broker_bytes <= self._settings.limits.max_broker_mb * MB

    def attend(self, job: JobRecord) -> None:
        if not job.split:
            self._publish(job, partial(self._own_inputs, job))
            return
        uploads = self._joint.uploads_of(job)  # its terms and roster say what to do, since decision can write the job
        if uploads.roster.missing:
            raise JobError("the job was moved on before its owners were in; open a new joint job")
        if uploads.terms.method.has_workers:
            self._publish_joint(job, uploads)
        elif job.round != uploads.roster.round:
            self._joint.open_round(job, uploads)
        else:
            add_up(job, uploads, self._store)
            self._broker.call("decision", job.id)

    def _publish(self, job: JobRecord, prepare: Callable[[], Inputs]) -> None:
        self._last_admitted[job.team] = time.monotonic()
        started, inputs_at = time.perf_counter(), prepare()
        method, is_far, share, next_report = job.method, bool(self._settings.pool), 0.0, 0.0
        lease = max(OPEN_SECONDS, LEASES * self._settings.lease_seconds if is_far else 0)
        places = list(itertools.product(range(method.chunks), range(method.inputs)))
        try:
            for share in self._traffic.put_inputs(job.run, method.broker_bytes, places, inputs_at, lease):
                if is_far and share < 1 and time.monotonic() >= next_report:
                    # An upload goes on where it broke off, so a link that drops is no reason to give the job up.
                    self._store.update(job, partial(replace, uploaded=share, starts=0))
                    next_report = time.monotonic() + REPORT_SECONDS
        finally:
            stage, seconds = "upload" if is_far else "encrypt", time.perf_counter() - started
            self._store.update(job, lambda job: job.timed(stage, seconds))
        if share == 1:  # or else the job has ended or the broker was emptied, and the sweep will tell which
            self._store.update(job, partial(replace, starts=0))
            log.info("job=%s published %d ciphertexts", job.id, len(places))

    def clear(self) -> float:
        self._joint.folder.discard_unused(self._store)
        self._store.scrub()
        return SWEEP_SECONDS

    def clear_inputs(self) -> float:
        """Apart from `clear`, which a pool must not be able to hold up."""
        published = self._traffic.published()  # before asking, so that a newer run is not judged
        in_use = self._store.runs_in_use()
        self._line_up([job for job in self._store.active_jobs() if job.state == "counting"], published)
        for run in published:
            if not in_use(run):
                self._traffic.drop_inputs(run)
        return SWEEP_SECONDS

    def _line_up(self, jobs: list[JobRecord], published: dict[str, int]) -> None:
        """The next room goes to the team that has the least, or else to the one that has gone longest without."""
        taken = Counter[str | None]()
        for job in jobs:
            taken[job.team] += published.get(job.run, 0)
        waiting = (job for job in jobs if job.run not in published and job.method.has_workers)
        self._first_in_line = min(
            waiting, key=lambda job: (taken[job.team], self._last_admitted.get(job.team, 0)), default=None
        )

    def _own_inputs(self, job: JobRecord) -> Inputs:
        plan, stored = job.plan, self._store.get(ROWS, job.id)
        values = None if plan.shape.is_cross_table else self._store.get(COLUMN_VALUES, job.id)
        rows = Rows.of(stored.cells.array(), stored.weights.array(), values)
        if check := job.check:
            self._store_once(job, CHECKSUMS, partial(check.checksums, rows))
        return partial(_encrypted, plan, rows, self._store.get(PUBLIC_KEY, job.id))

    def _publish_joint(self, job: JobRecord, uploads: Uploads) -> None:
        """Encrypted checksums take a while, so workers get their inputs first. Decision keeps early replies waiting."""
        inputs = JointInputs(uploads)
        if not self._traffic.has_whole_inputs(job.run):
            self._publish(job, lambda: inputs.at)
        if (check := uploads.terms.method.joint_check) and (points := uploads.terms.points):
            keys = self._store.get(EVALUATION_KEYS, job.id)
            self._store_once(job, ENCRYPTED_CHECKSUMS, lambda: inputs.checksums(check, points, keys))

    def _store_once(self, job: JobRecord, kind: RecordType[T], checksums: Callable[[], T]) -> None:
        """Make the checksums, unless an earlier attempt did."""
        if not self._store.has(kind, job.id):
            started = time.perf_counter()
            write = kind.put(checksums())
            self._store.update(job, lambda job: job.timed("verify", time.perf_counter() - started), [write])


def _encrypted(plan: Plan, rows: Rows, public_key: bytes, wanted: set[Place]) -> Iterator[tuple[int, int, bytes]]:
    method = method_of(plan)
    plaintexts = (
        slots
        for chunk, inputs in enumerate(method.slots(rows))
        for index, slots in enumerate(inputs)
        if (chunk, index) in wanted
    )
    ciphertexts = encrypted(plaintexts, plan.parameters, public_key, processes_for(method.estimate().encrypt_seconds))
    for ciphertext, place in zip(ciphertexts, sorted(wanted), strict=True):
        yield *place, ciphertext
