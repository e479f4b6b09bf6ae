"""A trusted service's Celery task, made safe against lost messages, repeated messages and crashes.

A message only says "look at this job". The store says whether there is work, and a sweep sends the message again for
as long as there is, so no step depends on the broker's memory.
"""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from pfca_common.errors import JobError, NotFoundError, OutgrownError, PfcaError
from pfca_common.jobs.job import JobRecord
from pfca_common.options.settings import Settings
from pfca_common.servers.broker import OUTAGES, Broker
from pfca_common.servers.connection import Server
from pfca_common.servers.link import BadAnswerError
from pfca_common.servers.pool import PoolTraffic
from pfca_common.servers.queues import TASKS
from pfca_common.servers.store import Store, SupersededError
from pfca_common.servers.worker_traffic import WorkerTraffic
from pfca_services.runtime import consume, outage, repeat, without_data

log = logging.getLogger(__name__)

SWEEP_SECONDS = 0.5
REMINDER_SECONDS = 3
HEARTBEAT_SECONDS = 2
MAX_STARTS = 10
THREADS = 4  # so that a small job need not wait for a large one


def traffic_with_workers(settings: Settings, store: Store) -> WorkerTraffic:
    """Through the pool if there is one, which the service then keeps for as long as it runs."""
    if not settings.pool:
        return WorkerTraffic(Server.parse(settings.require("broker_url"), "PFCA_BROKER_URL"))
    repeat((pool := PoolTraffic(settings, store.pool_owner)).renew)
    return pool


@contextmanager
def failing_on_error(store: Store, job: JobRecord) -> Iterator[None]:
    """Let an error end the job, with its reason, and not the service. An outage passes through."""
    try:
        yield
    except (SupersededError, NotFoundError):
        pass
    except Exception as error:
        if isinstance(error, BadAnswerError):
            error = JobError(f"the workers' broker {error}")
        elif isinstance(error, OUTAGES):
            raise
        reason = str(error) if isinstance(error, PfcaError) else f"internal error: {without_data(error)}"
        items = error.common_items if isinstance(error, OutgrownError) else ()
        with suppress(SupersededError):
            store.update(job, lambda job: replace(job.entering("failed", reason), common_items=items))


class JobConsumer:
    """Runs `perform` on each job that `is_due`, once at a time, until it no longer is."""

    def __init__(
        self,
        service: str,
        broker: Broker,
        store: Store,
        is_due: Callable[[JobRecord], bool],
        perform: Callable[[JobRecord], None],
    ) -> None:
        self._service, self._broker, self._store = service, broker, store
        self._is_due, self._perform = is_due, perform
        self._lock = threading.Lock()
        self._busy: dict[str, bool] = {}  # by job, whether it was called again meanwhile
        self._reminded: dict[str, float] = {}
        self._at_work: dict[str, str | None] = {}  # the team of each job that is being performed
        self._due: list[JobRecord] = []  # as of the last sweep

    def serve(self, settings: Settings, on_call: Callable[[str], None] = lambda job_id: None) -> None:
        """Consume the service's queue. `on_call` hears of each message, once the job has been attended to."""

        @self._broker.celery.task(name=TASKS[self._service])  # type: ignore[untyped-decorator]
        def attend(job_id: str) -> None:
            try:
                self._attend(job_id)
                on_call(job_id)
            except OUTAGES as error:
                log.warning("job=%s interrupted, to be taken up again: %s", job_id, outage(error))

        repeat(self._sweep)
        repeat(self._beat)
        consume(self._service, self._broker, settings, pool_cls="threads", concurrency=THREADS)

    def _attend(self, job_id: str) -> None:
        with self._lock:
            if job_id in self._busy:
                self._busy[job_id] = True
                return
            self._busy[job_id] = False
        try:
            with suppress(NotFoundError):
                job = self._store.job(job_id)
                if self._is_due(job) and self._takes_turn(job):
                    self._start(job)
        finally:
            with self._lock:
                is_called = self._busy.pop(job_id)
                self._at_work.pop(job_id, None)
        if is_called:  # the next round may have come about before this one's last step
            self._broker.call(self._service, job_id)

    def _takes_turn(self, job: JobRecord) -> bool:
        """A job lets a waiting team go first if that has fewer threads than its own. The next sweep calls it again."""
        with self._lock:
            threads = Counter(self._at_work.values())
            if any(threads[each.team] < threads[job.team] for each in self._due if each.id not in self._busy):
                self._reminded.pop(job.id, None)
                return False
            self._at_work[job.id] = job.team
            return True

    def _start(self, job: JobRecord) -> None:
        with failing_on_error(self._store, job):
            if job.starts >= MAX_STARTS:
                raise JobError(f"{self._service} began this job {MAX_STARTS} times without finishing; is memory short?")
            self._perform(self._store.update(job, lambda job: replace(job, starts=job.starts + 1)))

    def _beat(self) -> float:
        reaches_broker = False
        with suppress(*OUTAGES):
            self._broker.server.ping()
            reaches_broker = True
        self._store.beat(self._service, reaches_broker)
        return HEARTBEAT_SECONDS

    def _sweep(self) -> float:
        now = time.monotonic()
        due = [job for job in self._store.active_jobs() if job.id not in self._busy and self._is_due(job)]
        with self._lock:
            self._due, self._reminded = due, {job.id: self._reminded.get(job.id, now) for job in due}
        for job in due:
            if now >= self._reminded.get(job.id, now):
                self._broker.call(self._service, job.id)
                self._reminded[job.id] = now + REMINDER_SECONDS
        return SWEEP_SECONDS
