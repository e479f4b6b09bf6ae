"""Tells jobs why they wait for their pool, and ends those that the pool would hold up for ever.

A pool's broker can invent accounts, lose tasks and inputs, or say nothing. No count of attempts or strikes by account
can end that, so this watches only what the pool cannot forge: whether the jobs get further.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from pfca_common.errors import NotFoundError
from pfca_common.jobs.job import JobRecord
from pfca_common.servers.link import BadAnswerError, LinkError
from pfca_common.servers.pool import BusyError, trouble
from pfca_common.servers.store import Store, SupersededError
from pfca_common.text.wording import duration

MOST_REJECTIONS = 8  # in one job. Each third of them costs a fresh key, and a whole upload


class PoolWatch:
    """With a `patience`, jobs fail once none has got further for so many seconds more than a task may take."""

    def __init__(self, store: Store, patience: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._store, self._patience, self._clock = store, patience, clock
        self._since, self._task_seconds = clock(), 0.0
        self._furthest: dict[str, tuple[float, ...]] = {}
        self._rejected_before: dict[str, int] = {}  # a resumed job starts afresh

    def allow(self, task_seconds: float) -> None:
        self._task_seconds = max(self._task_seconds, task_seconds)

    def note(self, jobs: Sequence[JobRecord], active: Sequence[JobRecord], error: LinkError | None) -> None:
        """`jobs` are those of the `active` ones that workers are to count. `error` is what the last poll ended in."""
        self._rejected_before = {job.id: self._rejected_before.get(job.id, _rejected(job)) for job in active}
        furthest = {job.id: max(self._furthest.get(job.id, ()), _extent(job)) for job in active}
        if not jobs or isinstance(error, BusyError) or any(furthest[j.id] != self._furthest.get(j.id) for j in jobs):
            self._since = self._clock()
        self._furthest, self._task_seconds = furthest, self._task_seconds if jobs else 0.0
        for job in jobs:
            with suppress(SupersededError, NotFoundError):
                if reason := self._reason_to_end(job, error):
                    self._store.update(job, lambda job: job.entering("failed", reason))
                    del self._furthest[job.id], self._rejected_before[job.id]  # it may be resumed before the next step
                elif error and _waiting(job, error) != job:
                    self._store.update(job, lambda job: _waiting(job, error))

    def _reason_to_end(self, job: JobRecord, error: LinkError | None) -> str | None:
        waited = self._clock() - self._since
        if isinstance(error, BadAnswerError):
            return f"the pool {trouble(error)}"
        if (rejected := _rejected(job) - self._rejected_before[job.id]) > MOST_REJECTIONS:
            return f"{rejected} of the pool's replies were rejected, so use another pool"
        if not self._patience or waited <= self._patience + self._task_seconds:
            return None
        cause = f"it {trouble(error)}" if error else "see that it has workers, or use another pool"
        return f"the pool has sent no right count for {duration(waited)} (PFCA_POOL_PATIENCE_SECONDS): {cause}"


def _extent(job: JobRecord) -> tuple[float, ...]:
    """How far a job has got. An upload that starts again counts only past its earlier end, or after new counts."""
    return job.counts, job.seconds.get("decide", 0), job.uploaded or 0


def _rejected(job: JobRecord) -> int:
    """Replies, not accounts: one that leaves the pool and comes back is no longer suspended."""
    return sum(rejection.count for rejection in job.rejections)


def _waiting(job: JobRecord, error: LinkError) -> JobRecord:
    job = replace(job, progress=replace(job.progress, seconds_left=None, waiting_for=f"the pool, which {error}"))
    if isinstance(error, BusyError):
        return job.noting(f"the pool {trouble(error)}")
    return job
