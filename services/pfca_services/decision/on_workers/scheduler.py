"""The scheduler, decision's loop: it hands workers' replies to the jobs that expect them, and moves each job on."""

import logging
import threading
import time
from contextlib import suppress
from dataclasses import replace

from redis import OutOfMemoryError

from pfca_common.counting.messages import Reply
from pfca_common.errors import InputError
from pfca_common.jobs.job import JobRecord
from pfca_common.options.settings import Settings
from pfca_common.servers.broker import OUTAGES, Broker
from pfca_common.servers.link import LinkError
from pfca_common.servers.pool import PoolTraffic
from pfca_common.servers.store import Store, SupersededError
from pfca_common.servers.worker_traffic import Poll, WorkerTraffic, task_id
from pfca_common.storage.records import decode
from pfca_services.consumer import failing_on_error
from pfca_services.decision.keys import KeyFolder
from pfca_services.decision.on_workers.counting import Counting
from pfca_services.decision.on_workers.full_broker import FullBroker
from pfca_services.decision.on_workers.ledger import LeaseClock
from pfca_services.decision.on_workers.pool_watch import PoolWatch
from pfca_services.decision.on_workers.registry import WorkerRegistry
from pfca_services.decision.on_workers.turns import fill_queue
from pfca_services.decision.open_job import JobOnWorkers

log = logging.getLogger(__name__)

SHORTEST_PAUSE = 0.01
LONGEST_PAUSE = 0.2
IDLE_PAUSE = 0.1
CENSUS_SECONDS = 1
POOL_PACE = 5  # those two are so many times longer on a pool, whose traffic may cost money
REFUSALS = {"reply": "an unreadable message", "oversized": "an oversized message", "flood": "a flood of messages"}


class Scheduler:
    """Drives every job that is being counted."""

    def __init__(
        self, broker: Broker, traffic: WorkerTraffic, store: Store, keys: KeyFolder, settings: Settings
    ) -> None:
        self._broker, self._store, self._keys, self._settings = broker, store, keys, settings
        self._traffic, self._clock = traffic, LeaseClock()
        self._watch = PoolWatch(store, settings.pool_patience_seconds) if settings.pool else None
        self._pace = POOL_PACE if settings.pool else 1
        self._link_mbit = settings.link_mbit if settings.pool else 0
        self._workers = WorkerRegistry(store, self._clock)
        self._full_broker = FullBroker(traffic, store, settings.lease_seconds, self._clock)
        self._was_refused = False  # evaluation keys can need more room than a reply
        self._countings: dict[str, Counting] = {}
        self._next_census = 0.0
        self._has_news = threading.Event()

    def wake(self) -> None:
        """Look at the store now: a job is ready to be counted."""
        self._has_news.set()

    def step(self) -> float:
        failure = None
        try:
            self._move_on(_on_workers(self._store.active_jobs()))
        except OUTAGES as error:
            self._was_refused = isinstance(error, OutOfMemoryError)
            self._countings.clear()  # a write may or may not have happened, and only the store knows
            failure = error if isinstance(error, LinkError) else None
            raise
        finally:
            self._watch_pool(failure)
        if not self._countings:
            self._has_news.wait(IDLE_PAUSE * self._pace)
            self._has_news.clear()
            return 0
        # Looking less often while long tasks run delays each by a twentieth at most, and leaves the core to them.
        quiet = self._clock() - max(counting.dispatcher.last_stirred for counting in self._countings.values())
        return min(max(quiet / 20, SHORTEST_PAUSE), LONGEST_PAUSE)

    def _move_on(self, jobs: dict[str, JobRecord]) -> None:
        workers, traffic = self._workers, self._traffic
        if not traffic.unheard:  # or a lease might run out while its heartbeat waits
            self._clock.tick()
        if is_due := time.monotonic() >= self._next_census:
            self._next_census = time.monotonic() + CENSUS_SECONDS * self._pace
        poll = traffic.poll(list(jobs), workers.accounts, workers.suspended, workers.most_cores, is_due)
        poll, self._was_refused = replace(poll, is_full=poll.is_full or self._was_refused), False
        self._full_broker.note(poll.is_full)
        workers.refresh(poll.accounts)
        if poll.cores is not None:
            if isinstance(traffic, PoolTraffic) and not self._link_mbit:
                self._link_mbit = traffic.link_mbit()
            workers.note_connected(poll.cores, self._link_mbit)
        self._follow(jobs)
        self._take_replies(poll)
        traffic.drop_keys(poll.with_keys - self._countings.keys())  # before any write that a full broker would refuse
        for counting in self._live():
            with failing_on_error(self._store, counting.job):
                counting.step(poll)
        supplied = [each for each in self._live() if each.job.run in poll.with_inputs]
        # On a pool a task waits for each core, so that no core waits for the link.
        fill_queue(supplied, self._store, max(1, workers.cores) if self._watch else 1)

    def _watch_pool(self, failure: LinkError | None) -> None:
        if not self._watch:
            return
        if failure:
            self._workers.note_connected([], self._link_mbit)
            self._next_census = 0.0
        for counting in self._countings.values():
            self._watch.allow(counting.longest_deadline)
        active = self._store.active_jobs()
        self._watch.note(list(_on_workers(active).values()), active, failure)

    def _follow(self, jobs: dict[str, JobRecord]) -> None:
        self._countings = {run: counting for run, counting in self._countings.items() if run in jobs}
        for run, job in jobs.items():
            if run not in self._countings:
                with failing_on_error(self._store, job):
                    keys = self._keys.load(run)
                    held = JobOnWorkers(job, keys, self._broker, self._store, self._settings.limits)
                    self._countings[run] = Counting(held, self._traffic, self._workers, self._settings, self._clock)

    def _take_replies(self, poll: Poll) -> None:
        if self._watch and not self._countings:  # or a pool could fill the logs with the faults of invented accounts
            return
        for account, kind, data in poll.news:
            if kind == "taken":
                self._trace(account, data.decode(errors="replace"))
            elif account not in self._workers.suspended:  # it may have been so for only a moment
                try:
                    self._deliver(account, decode(data, Reply))
                except InputError:
                    self._refuse(account, REFUSALS[kind])

    def _trace(self, account: str, task: str) -> None:
        for counting in self._live():
            for ticket in [ticket for ticket in counting.dispatcher.ledger.tickets if task_id(ticket) == task]:
                with failing_on_error(self._store, counting.job):
                    counting.dispatcher.trace(account, ticket)

    def _deliver(self, account: str, reply: Reply) -> None:
        """Hand a reply to its job. A reply that no job expects is late or repeated, as an honest worker's can be."""
        for counting in self._live():
            if reply.ticket in counting.dispatcher.ledger.tickets:
                with failing_on_error(self._store, counting.job):
                    counting.receiver.receive(account, reply)

    def _refuse(self, account: str, reason: str) -> None:
        """Reject a message that names no job. Every job that is being counted hears of it."""
        log.warning("rejected from %s: %s", account, reason)
        self._workers.rejected(account, reason)
        for counting in self._live():
            with suppress(SupersededError):
                self._store.update(counting.job, lambda job: job.rejecting(account, reason))
                counting.dispatcher.note_suspension(account)

    def _live(self) -> list[Counting]:
        return [counting for counting in self._countings.values() if counting.job.state == "counting"]


def _on_workers(jobs: list[JobRecord]) -> dict[str, JobRecord]:
    """The jobs that workers are to count, by run."""
    return {job.run: job for job in jobs if job.state == "counting" and job.method.has_workers}
