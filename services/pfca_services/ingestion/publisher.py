"""Ingestion's Celery task: put a job's inputs on the broker, again if it loses them, and clear them at the end."""

import logging
import time
from collections.abc import Iterator
from dataclasses import replace

from pfca_common.counting.fingerprint import Fingerprints
from pfca_common.counting.slots import Rows, chunk_slots
from pfca_common.encryption.encryptor import Encryptor
from pfca_common.jobs.job import Job
from pfca_common.limits import MB
from pfca_common.servers.store import FINGERPRINTS, LEVELS, PUBLIC_KEY, ROWS
from pfca_services.consumer import SWEEP_SECONDS
from pfca_services.ingestion.controller import JobController
from pfca_services.ingestion.joint_controller import JointController

log = logging.getLogger(__name__)

OPEN_SECONDS = 10  # for which workers wait for the next input, should ingestion die while it encrypts


class Publisher:
    """Puts jobs' input ciphertexts on the broker, and removes them."""

    def __init__(self, controller: JobController, joint: JointController) -> None:
        self._broker, self._store, self._limits, self._joint = (
            controller.broker,
            controller.store,
            controller.settings.limits,
            joint,
        )

    def is_due(self, job: Job) -> bool:
        """Whether a job's inputs should be published now.

        A job whose inputs would overfill the broker waits until others have ended.
        """
        if job.state != "counting" or self._broker.has_whole_inputs(job.run):
            return False
        others = sum(size for run, size in self._broker.published().items() if run != job.run)
        return not others or others + job.plan.broker_bytes <= self._limits.max_broker_mb * MB

    def encrypt(self, job: Job) -> None:
        started = time.perf_counter()
        inputs = self._joint.inputs(job) if job.split else self._own_inputs(job)
        self._broker.begin_inputs(job.run, job.plan.broker_bytes, OPEN_SECONDS)
        for chunk, index, ciphertext in inputs:
            if not self._broker.put_input(job.run, chunk, index, ciphertext, OPEN_SECONDS):
                return  # the job has ended or the broker was emptied, and the sweep will tell which
        self._broker.end_inputs(job.run)
        self._store.update(job, lambda job: replace(job.timed("encrypt", time.perf_counter() - started), starts=0))
        log.info("job=%s published %d ciphertexts", job.id, job.plan.chunks * job.plan.inputs)

    def clear(self) -> float:
        self._joint.uploads.discard_unused(self._store)
        self._store.scrub()
        published = self._broker.published()  # before asking, so that a newer run is not judged
        in_use = self._store.runs_in_use()
        for run in published:
            if not in_use(run):
                self._broker.drop_inputs(run)
        return SWEEP_SECONDS

    def _own_inputs(self, job: Job) -> Iterator[tuple[int, int, bytes]]:
        plan, stored = job.plan, self._store.get(ROWS, job.id)
        levels = None if plan.shape.column_levels is None else self._store.get(LEVELS, job.id)
        rows = Rows.of(stored.cells.array(), stored.weights.array(), levels)
        if job.verification == "fingerprint" and not self._store.has(FINGERPRINTS, job.id):
            started = time.perf_counter()
            write = FINGERPRINTS.put(Fingerprints.of(rows, plan.shape.levels, len(plan.varying_levels)))
            seconds = time.perf_counter() - started
            self._store.update(job, lambda job: job.timed("verify", seconds), [write])
        encryptor = Encryptor(plan.parameters, self._store.get(PUBLIC_KEY, job.id))
        return (
            (chunk, index, encryptor.encrypt(slots))
            for chunk in range(plan.chunks)
            for index, slots in enumerate(chunk_slots(plan, rows, chunk))
        )
