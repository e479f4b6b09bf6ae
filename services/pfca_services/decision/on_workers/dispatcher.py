"""Gets one job's tasks to the workers, and issues again those that are lost."""

import logging
import secrets
import time
from collections import deque
from collections.abc import Callable

from pfca_common.counting.messages import Assignment
from pfca_common.errors import JobError
from pfca_common.options.settings import MAX_WORKERS, Settings
from pfca_common.servers.store_records import LEDGER, Attempt
from pfca_common.servers.worker_traffic import Poll, WorkerTraffic, task_id
from pfca_services.decision.on_workers.ledger import STALLED, Clock, Ledger, Loss
from pfca_services.decision.on_workers.registry import WorkerRegistry
from pfca_services.decision.open_job import JobOnWorkers

log = logging.getLogger(__name__)

MOST_UNANSWERED = 4 * MAX_WORKERS  # which a pool can blame on accounts whose attempts do not count


class Dispatcher:
    """Keeps the ledger of a job, and some of its tasks in the queue."""

    def __init__(
        self, held: JobOnWorkers, traffic: WorkerTraffic, workers: WorkerRegistry, settings: Settings, clock: Clock
    ) -> None:
        self._held, self._workers, self._settings, self._clock = held, workers, settings, clock
        self._traffic, self._id, self._run = traffic, held.job.id, held.job.run
        self.ledger = Ledger(held.store.entries(LEDGER, self._id), settings.lease_seconds, clock)
        if settings.pool:  # the ledger is read again whenever the link has dropped, which may have lost replies
            self.ledger.forget_attempts()
        for task in held.search.counts:
            self.ledger.settle(task)
        self.last_stirred = clock()  # when a task last went out or came back
        self.last_issued = 0.0
        self.begin(set())

    def begin(self, uncounted: set[int]) -> None:
        self.uncounted, self._open = uncounted, deque(sorted(uncounted))

    def step(self, poll: Poll, deadline: Callable[[int], float]) -> None:
        """Take note of what has become of the tasks that are out."""
        has_inputs = self._run in poll.with_inputs
        if self._run not in poll.with_keys:
            self._restore_keys(has_inputs)
        self._note_taken(poll.queued)
        if poll.is_full or not has_inputs:
            self.ledger.excuse()
        for loss in self.ledger.expire(deadline, self._workers.suspended):
            self._lose(loss, self._run in poll.with_whole_inputs)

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

    def _note_taken(self, queued: set[str]) -> None:
        for ticket in self.ledger.queued():
            if task_id(ticket) not in queued:
                self.ledger.hear(ticket)

    def _lose(self, loss: Loss, has_whole_inputs: bool) -> None:
        log.warning("job=%s task %d was not answered: %s %s", self._id, loss.task, loss.account or "a worker", loss.how)
        self._open.appendleft(loss.task)
        awaits_inputs = loss.how == STALLED and not has_whole_inputs
        if loss.account and not loss.is_excused and not awaits_inputs:
            self._workers.lost(loss.account, loss.how, loss.taken, self._id)
            self.note_suspension(loss.account)

    def issue(self, most: int) -> bool:
        """Put so many of the next tasks in the queue. False if there is none."""
        leased, numbers = {lease.task for lease in self.ledger.leases.values()}, dict[str, int]()
        while self._open and len(numbers) < most:
            if (number := self._open.popleft()) in self.uncounted and number not in leased:
                numbers[secrets.token_hex(16)] = number
                leased.add(number)
        if not numbers:
            return False
        if self._settings.pool and len(self.ledger.tickets) > MOST_UNANSWERED:
            raise JobError(
                f"the pool has left over {MOST_UNANSWERED:,} attempts at tasks unanswered, so use another pool"
            )
        # The messages go first. If the entries are then lost, the cost is some replies that nobody expects.
        queued = self._traffic.assign([self._labelled(*each) for each in numbers.items()])
        self._held.update(writes=[LEDGER.put(Attempt(number), ticket) for ticket, number in numbers.items()])
        for ticket, number in numbers.items():
            self.ledger.issue(ticket, number)
        self.last_issued = time.monotonic()
        self._note_taken(queued)  # an idle core has its task by now, and the next idle core need not wait
        self.last_stirred = self._clock()
        return True

    def _labelled(self, ticket: str, number: int) -> tuple[Assignment, str]:
        holders = self.ledger.attempts(number, self._workers.suspended)
        attempts = len(holders)
        if self._workers.have_given_up(holders, self._settings.max_attempts):
            names = ", ".join(sorted({holder or "an unknown account" for holder in holders}))
            raise JobError(
                f"task {number} was issued {attempts} times without a verified reply, to {names} (PFCA_MAX_ATTEMPTS)"
            )
        heartbeat = min(1.0, self._settings.lease_seconds / 5)
        rejected = tuple(each.account for each in self._held.job.rejections for _ in range(each.count))
        assignment = Assignment(self._run, ticket, heartbeat, self._held.search.task(number), rejected)
        return assignment, f"job {self._id}, task {number}, attempt {attempts + 1}"

    def _restore_keys(self, has_inputs: bool) -> None:
        """Publish the evaluation keys: the job is new, or the broker lost all, through no worker's fault."""
        if self.ledger.leases:
            log.warning("job=%s the broker lost its tasks, so they are issued again", self._id)
            self._held.update(writes=[LEDGER.drop()])
            self.ledger = Ledger({}, self._settings.lease_seconds, self._clock)
            self.begin(self.uncounted)
        if has_inputs:
            started = time.perf_counter()
            self._traffic.put_keys(self._run, self._held.decryptor.evaluation_keys())
            if self._settings.pool:
                self._held.update(lambda job: job.timed("upload keys", time.perf_counter() - started))
