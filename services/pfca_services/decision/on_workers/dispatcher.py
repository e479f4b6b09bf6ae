"""Gets one job's tasks to the workers, and issues again those that are lost."""

import logging
import secrets
from collections import deque
from collections.abc import Callable

from pfca_common.counting.messages import Assignment
from pfca_common.errors import JobError
from pfca_common.options.settings import Settings
from pfca_common.servers.broker import Broker
from pfca_common.servers.store_records import LEDGER, Attempt
from pfca_services.decision.on_workers.ledger import STALLED, Clock, Ledger, Loss
from pfca_services.decision.on_workers.registry import WorkerRegistry
from pfca_services.decision.open_job import OpenJob
from pfca_services.decision.searches.base import WorkerSearch

log = logging.getLogger(__name__)

MOST_AT_ONCE = 8  # tasks of one job, before replies and other jobs have their turn


class Dispatcher:
    """Keeps the ledger of a job, and one of its tasks in the queue."""

    def __init__(self, held: OpenJob[WorkerSearch], workers: WorkerRegistry, settings: Settings, clock: Clock) -> None:
        self._held, self._workers, self._settings, self._clock = held, workers, settings, clock
        self._broker: Broker = held.broker
        self._id, self._run = held.job.id, held.job.run
        self.ledger = Ledger(held.store.entries(LEDGER, self._id), settings.lease_seconds, clock)
        for task in held.search.counts:
            self.ledger.settle(task)
        self.last_stirred = clock()  # when a task last went out or came back
        self.begin(set())

    def begin(self, uncounted: set[int]) -> None:
        self.uncounted, self._open = uncounted, deque(sorted(uncounted))

    def step(self, has_keys: bool, has_inputs: bool, deadline: Callable[[int], float]) -> None:
        if not has_keys:
            self._restore_keys(has_inputs)
        self._note_taken()
        if not has_inputs:
            self.ledger.excuse()
        for loss in self.ledger.expire(deadline, self._workers.suspended):
            self._lose(loss)
        # One task of each job waits in the queue: a new worker finds work at once, and jobs take turns.
        for _ in range(MOST_AT_ONCE):
            if not has_inputs or self.ledger.queued() or not self._issue():
                break
            self._note_taken()  # an idle core has it by now, and the next idle core need not wait

    def trace(self, account: str, ticket: str) -> None:
        """Note that the account took the task with this ticket, which is in the ledger."""
        self._held.update(writes=[LEDGER.put(Attempt(self.ledger.tickets[ticket], account=account), ticket)])
        self.ledger.holders[ticket] = account
        self.ledger.hear(ticket)

    def settle(self, task: int) -> None:
        self.uncounted.remove(task)
        self.ledger.settle(task)
        self.last_stirred = self._clock()

    def reopen(self, ticket: str) -> None:
        """Spend a ticket whose reply was rejected."""
        if ticket in self.ledger.leases:
            self._open.appendleft(self.ledger.tickets[ticket])
        self.ledger.spend(ticket)

    def note_suspension(self, account: str) -> None:
        if self._held.job.state == "counting" and (suspension := self._workers.suspended.get(account)):
            self._held.update(lambda job: job.noting(f"{account} was suspended: {suspension.reason}"))

    def _note_taken(self) -> None:
        queued = self.ledger.queued()
        for ticket in set(queued) - self._broker.still_queued(queued):
            self.ledger.hear(ticket)

    def _lose(self, loss: Loss) -> None:
        log.warning("job=%s task %d was not answered: %s %s", self._id, loss.task, loss.account or "a worker", loss.how)
        self._open.appendleft(loss.task)
        awaits_inputs = loss.how == STALLED and not self._broker.has_whole_inputs(self._run)
        if loss.account and not loss.is_excused and not awaits_inputs:
            self._workers.lost(loss.account, loss.how, loss.taken, self._id)
            self.note_suspension(loss.account)

    def _issue(self) -> bool:
        """Put the next task in the queue. False if there is none."""
        leased = {lease.task for lease in self.ledger.leases.values()}
        while self._open and (self._open[0] not in self.uncounted or self._open[0] in leased):
            self._open.popleft()
        if not self._open:
            return False
        number, ticket = self._open.popleft(), secrets.token_hex(16)
        holders = self.ledger.attempts(number, self._workers.suspended)
        attempts = len(holders)
        if self._workers.have_given_up(holders, self._settings.max_attempts):
            names = ", ".join(sorted({holder or "an unknown account" for holder in holders}))
            raise JobError(
                f"task {number} was issued {attempts} times without a verified reply, to {names} (PFCA_MAX_ATTEMPTS)"
            )
        heartbeat = min(1.0, self._settings.lease_seconds / 5)
        rejected = tuple(each.account for each in self._held.job.rejections for _ in range(each.count))
        # The message goes first. If the entry is then lost, the cost is one reply that nobody expects.
        assignment = Assignment(self._run, ticket, heartbeat, self._held.search.task(number), rejected)
        self._broker.assign(assignment, f"job {self._id}, task {number}, attempt {attempts + 1}")
        self._held.update(writes=[LEDGER.put(Attempt(number), ticket)])
        self.ledger.issue(ticket, number)
        self.last_stirred = self._clock()
        return True

    def _restore_keys(self, has_inputs: bool) -> None:
        """Publish the evaluation keys: the job is new, or the broker lost all, through no worker's fault."""
        if self.ledger.leases:
            log.warning("job=%s the broker lost its tasks, so they are issued again", self._id)
            self._held.update(writes=[LEDGER.drop()])
            self.ledger = Ledger({}, self._settings.lease_seconds, self._clock)
            self.begin(self.uncounted)
        if has_inputs:
            self._broker.put_keys(self._run, self._held.decryptor.evaluation_keys())
