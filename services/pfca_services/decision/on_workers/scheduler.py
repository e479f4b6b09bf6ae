"""The scheduler, decision's loop: it hands workers' replies to the jobs that expect them, and moves each job on."""

import logging
import threading
from contextlib import suppress

from redis import OutOfMemoryError

from pfca_common.counting.messages import Reply
from pfca_common.errors import InputError
from pfca_common.options.settings import Settings
from pfca_common.servers.broker import OUTAGES, Broker, task_id
from pfca_common.servers.store import Store, SupersededError
from pfca_common.storage.records import decode
from pfca_services.consumer import failing_on_error
from pfca_services.decision.keys import KeyFolder
from pfca_services.decision.on_workers.counting import Counting
from pfca_services.decision.on_workers.full_broker import FullBroker
from pfca_services.decision.on_workers.ledger import LeaseClock
from pfca_services.decision.on_workers.registry import WorkerRegistry
from pfca_services.decision.open_job import OpenJob
from pfca_services.decision.searches.base import WorkerSearch

log = logging.getLogger(__name__)

SHORTEST_PAUSE = 0.01
LONGEST_PAUSE = 0.2
IDLE_PAUSE = 0.1
CENSUS_SECONDS = 1
REFUSALS = {"reply": "an unreadable message", "oversized": "an oversized message", "flood": "a flood of messages"}


class Scheduler:
    """Drives every job that is being counted."""

    def __init__(self, broker: Broker, store: Store, keys: KeyFolder, settings: Settings) -> None:
        self._broker, self._store, self._keys, self._settings = broker, store, keys, settings
        self._clock = LeaseClock()
        self._workers = WorkerRegistry(store, self._clock)
        self._full_broker = FullBroker(broker, store, settings.lease_seconds, self._clock)
        self._was_refused = False  # evaluation keys can need more room than a reply
        self._countings: dict[str, Counting] = {}
        self._next_census = 0.0
        self._has_news = threading.Event()

    def wake(self) -> None:
        """Look at the store now: a job is ready to be counted."""
        self._has_news.set()

    def step(self) -> float:
        try:
            self._clock.tick()
            is_full, self._was_refused = self._was_refused or self._broker.is_full(), False
            self._full_broker.note(is_full)
            self._workers.refresh(self._broker.worker_accounts())
            if self._clock() >= self._next_census:
                self._next_census = self._clock() + CENSUS_SECONDS
                self._workers.note_connected(self._broker.connected_workers())
            self._follow_store()
            self._take_replies()
            with_keys = self._broker.runs_with_keys()
            for run in with_keys - self._countings.keys():  # before any write that a full broker would refuse
                self._broker.drop_keys(run)
            for counting in self._live():
                if is_full:
                    counting.dispatcher.ledger.excuse()
                with failing_on_error(self._store, counting.job):
                    counting.step(has_keys=counting.job.run in with_keys)
        except OUTAGES as error:
            self._was_refused = isinstance(error, OutOfMemoryError)
            self._countings.clear()  # a write may or may not have happened, and only the store knows
            raise
        if not self._countings:
            self._has_news.wait(IDLE_PAUSE)
            self._has_news.clear()
            return 0
        # Looking less often while long tasks run delays each by a twentieth at most, and leaves the core to them.
        quiet = self._clock() - max(counting.dispatcher.last_stirred for counting in self._countings.values())
        return min(max(quiet / 20, SHORTEST_PAUSE), LONGEST_PAUSE)

    def _follow_store(self) -> None:
        counting = (job for job in self._store.active_jobs() if job.state == "counting")
        jobs = {job.run: job for job in counting if job.method.has_workers}
        self._countings = {run: counting for run, counting in self._countings.items() if run in jobs}
        for run, job in jobs.items():
            if run not in self._countings:
                with failing_on_error(self._store, job):
                    held = OpenJob[WorkerSearch](
                        job, self._keys.load(run), self._broker, self._store, self._settings.limits
                    )
                    self._countings[run] = Counting(held, self._workers, self._settings, self._clock)

    def _take_replies(self) -> None:
        workers = self._workers
        for account, kind, data in self._broker.collect(workers.accounts, workers.suspended, workers.most_cores):
            if kind == "taken":
                self._trace(account, data.decode())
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
