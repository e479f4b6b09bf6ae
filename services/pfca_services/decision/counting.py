"""One job while it is being counted: its tasks go out, and its replies are decrypted, verified and stored."""

import logging
import math
import secrets
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace

from pfca_common.arrays import Ints
from pfca_common.counting.fingerprint import Fingerprints
from pfca_common.counting.messages import Assignment, Reply
from pfca_common.errors import InputError, JobError
from pfca_common.jobs.job import Job
from pfca_common.planning.cost import estimate
from pfca_common.planning.description import LONG_SECONDS, duration
from pfca_common.planning.planner import deepen
from pfca_common.records import Numbers
from pfca_common.servers.broker import Broker
from pfca_common.servers.store import Store
from pfca_common.servers.store_records import (
    COUNTS,
    ENCRYPTED_FINGERPRINTS,
    FINDINGS,
    FINGERPRINTS,
    LEDGER,
    LEVELS,
    REPLIES,
    Attempt,
    Write,
)
from pfca_common.settings import Settings
from pfca_services.decision.decryptor import Decryptor
from pfca_services.decision.ledger import STALLED, Clock, Ledger, Loss
from pfca_services.decision.progress import ProgressEstimator
from pfca_services.decision.registry import WorkerRegistry
from pfca_services.decision.searches import search_for
from pfca_services.decision.searches.guided import TooDeepError

log = logging.getLogger(__name__)

MAX_REJECTED_DECRYPTIONS = 3  # each can tell a worker one bit about the key


class Counting:
    """Issues one job's tasks and takes their replies.

    All that matters is in the store first, so this object can be thrown away and built again at any moment.
    """

    def __init__(
        self,
        job: Job,
        secret_key: bytes,
        broker: Broker,
        store: Store,
        workers: WorkerRegistry,
        settings: Settings,
        clock: Clock,
    ) -> None:
        self.job, self._broker, self._store, self._settings, self._clock = job, broker, store, settings, clock
        self._workers = workers
        self._decryptor = Decryptor(job.plan.parameters, job.plan.lanes, secret_key)
        self._cost = estimate(job.plan)
        self._search = search_for(job, settings.limits, lambda: store.get(LEVELS, job.id), self._fingerprints)
        self._search.counts = self._stored_counts()
        self._search.replay()
        self.ledger = Ledger(store.entries(LEDGER, job.id), settings.lease_seconds, clock)
        for task in self._search.counts:
            self.ledger.settle(task)
        self.last_stirred = clock()  # when a task last went out or came back
        self._begin_round()
        if not self._uncounted:  # now, since replies for the next round may already be waiting
            self._finish_round()

    def step(self, has_keys: bool) -> None:
        if not self._uncounted:
            self._finish_round()
            return
        has_inputs = self._broker.has_inputs(self.job.run)
        if not has_keys:
            self._restore_keys(has_inputs)
        queued = self.ledger.queued()
        for ticket in set(queued) - self._broker.still_queued(queued):
            self.ledger.hear(ticket)
        for lease in () if has_inputs else self.ledger.leases.values():
            lease.is_excused = True
        for loss in self.ledger.expire(self._deadline, self._workers.suspended):
            self._lose(loss)
        # One task of each job waits in the queue: a new worker finds work at once, and jobs take turns.
        if has_inputs and not self.ledger.queued():
            self._issue()
        self._report(has_inputs)

    def trace(self, account: str, ticket: str) -> None:
        """Note that the account took the task with this ticket, which is in the ledger."""
        self._update(lambda job: job, [LEDGER.put(Attempt(self.ledger.tickets[ticket], account=account), ticket)])
        self.ledger.holders[ticket] = account
        self.ledger.hear(ticket)

    def receive(self, account: str, reply: Reply) -> None:
        """Take a reply whose ticket is in the ledger. Only the account that took the task may speak for it."""
        if self.ledger.holders[reply.ticket] is None:
            self.trace(account, reply.ticket)
        if self.ledger.holders[reply.ticket] != account:
            return
        if reply.counts is None:
            self.ledger.hear(reply.ticket, reply.progress, reply.crashed)
            return
        number = self.ledger.tickets[reply.ticket]
        task, answered = self._search.task(number), LEDGER.put(Attempt(number, True, account), reply.ticket)
        try:
            ciphertexts = self._decryptor.parse(reply.counts, task.size)
        except InputError as error:
            self._reject(account, reply.ticket, f"a malformed reply: {error}", answered, decrypted=False)
            return
        started = time.perf_counter()
        counts, left_over = self._decryptor.decrypt(ciphertexts, task.size, self.job.plan.used_lanes)
        decrypted = time.perf_counter()
        stray = "it has values where none belong" if left_over.any() else None
        if objection := self._search.objection(number, counts) or stray:
            self._reject(account, reply.ticket, f"a wrong reply: {objection}", answered, decrypted=True)
            return
        verified = time.perf_counter()
        cpu = reply.cpu_seconds if 0 <= reply.cpu_seconds < 1e7 else 0.0

        def account_for(job: Job) -> Job:
            job = job.timed("decrypt", decrypted - started).timed("verify", verified - decrypted)
            job = replace(job, counted_by=tuple(sorted({*job.counted_by, account})))
            return replace(job, worker_seconds=job.worker_seconds + cpu, counts=job.counts + len(counts))

        hides_counts = self.job.plan.shape.min_group  # they show the small groups, which the store must not get
        record = REPLIES.put(reply.counts, number) if hides_counts else COUNTS.put(Numbers.of(counts), number)
        self._update(account_for, [answered, record])
        log.info("job=%s task %d counted by %s", self.job.id, number, account)
        self._workers.counted(account)
        self._search.counts[number] = counts
        self._uncounted.remove(number)
        self.ledger.settle(number)
        self.last_stirred = self._clock()

    def _stored_counts(self) -> dict[int, Ints]:
        plan, pairs = self.job.plan, math.prod(self.job.plan.tile)
        if not plan.shape.min_group:
            return {int(task): counts.array() for task, counts in self._store.entries(COUNTS, self.job.id).items()}
        replies = self._store.entries(REPLIES, self.job.id).items()
        return {int(task): self._decryptor.open(reply, pairs)[:, : plan.used_lanes].ravel() for task, reply in replies}

    def _fingerprints(self) -> Fingerprints:
        if not self.job.split:
            return self._store.get(FINGERPRINTS, self.job.id)
        encrypted = self._store.get(ENCRYPTED_FINGERPRINTS, self.job.id)
        return encrypted.opened([self._decryptor.open(each, self.job.plan.tasks) for each in encrypted.sums])

    def _lose(self, loss: Loss) -> None:
        log.warning(
            "job=%s task %d was not answered: %s %s", self.job.id, loss.task, loss.account or "a worker", loss.how
        )
        self._open.appendleft(loss.task)
        awaits_inputs = loss.how == STALLED and not self._broker.has_whole_inputs(self.job.run)
        if loss.account and not loss.is_excused and not awaits_inputs:
            self._workers.lost(loss.account, loss.how, loss.taken, self.job.id)
            self.note_suspension(loss.account)

    def note_suspension(self, account: str) -> None:
        if self.job.state == "counting" and (suspension := self._workers.suspended.get(account)):
            self._update(lambda job: job.noting(f"{account} was suspended: {suspension.reason}"))

    def _reject(self, account: str, ticket: str, reason: str, answered: Write, decrypted: bool) -> None:
        # An owner's upload may be damaged, and a guided count is checked against those of other workers.
        is_proof = not decrypted or not (self.job.split or self.job.plan.search == "guided")

        def charge(job: Job) -> Job:
            job = replace(job.rejecting(account, reason), rejected_decryptions=job.rejected_decryptions + decrypted)
            if job.rejected_decryptions < MAX_REJECTED_DECRYPTIONS:
                return job
            cause = f"{job.rejected_decryptions} replies decrypted to wrong counts"
            if is_proof:  # their senders are suspended
                return job.with_fresh_key().noting(f"{cause}, so the job goes on under a fresh key")
            accounts = ", ".join(sorted({rejection.account for rejection in job.rejections}))
            remedy = "resume the job under a fresh key"
            if job.split:
                remedy = "open a new joint job; if every worker is rejected, an owner's upload may be at fault"
            return job.entering("failed", f"{cause}; revoke the sender ({accounts}) and {remedy}")

        log.warning("job=%s rejected from %s: %s", self.job.id, account, reason)
        self._workers.rejected(account, reason, None if is_proof else self.job.id)
        self.note_suspension(account)
        self._update(charge, [answered])
        if ticket in self.ledger.leases:
            self._open.appendleft(self.ledger.tickets[ticket])
        self.ledger.spend(ticket)

    def _issue(self) -> None:
        leased = {lease.task for lease in self.ledger.leases.values()}
        while self._open and (self._open[0] not in self._uncounted or self._open[0] in leased):
            self._open.popleft()
        if not self._open:
            return
        number, ticket = self._open.popleft(), secrets.token_hex(16)
        holders = self.ledger.attempts(number, self._workers.suspended)
        if (attempts := len(holders)) >= self._settings.max_attempts:
            names = ", ".join(sorted({holder or "an unknown account" for holder in holders}))
            raise JobError(
                f"task {number} was issued {attempts} times without a verified reply, to {names} (PFCA_MAX_ATTEMPTS)"
            )
        heartbeat = min(1.0, self._settings.lease_seconds / 5)
        # The message goes first. If the entry is then lost, the cost is one reply that nobody expects.
        assignment = Assignment(self.job.run, ticket, heartbeat, self._search.task(number))
        self._broker.assign(assignment, f"job {self.job.id}, task {number}, attempt {attempts + 1}")
        self._update(lambda job: job, [LEDGER.put(Attempt(number), ticket)])
        self.ledger.issue(ticket, number)
        self.last_stirred = self._clock()

    def _restore_keys(self, has_inputs: bool) -> None:
        """Publish the evaluation keys.

        The broker has no evaluation keys: the job is new, or the broker lost all, through no worker's fault.
        """
        if self.ledger.leases:
            log.warning("job=%s the broker lost its tasks, so they are issued again", self.job.id)
            self._update(lambda job: job, [LEDGER.drop()])
            self.ledger = Ledger({}, self._settings.lease_seconds, self._clock)
            self._open = deque(sorted(self._uncounted))
        if has_inputs:
            started = time.perf_counter()
            self._broker.put_keys(self.job.run, self._decryptor.evaluation_keys())
            self._update(lambda job: job.timed("keys", time.perf_counter() - started))

    def _begin_round(self) -> None:
        search = self._search
        self._seconds = {task: search.share_of_tile(task) * self._cost.task_seconds for task in search.tasks()}
        self._uncounted = self._seconds.keys() - search.counts.keys()
        self._open = deque(sorted(self._uncounted))
        self._estimator = ProgressEstimator(self._seconds, self.job.plan.workers, search.round, self._clock)
        if search.round and self._estimator.planned_seconds > LONG_SECONDS:
            notice = f"this is a long job: round {search.round} takes about {duration(self._estimator.planned_seconds)}"
            self._update(lambda job: job.noting(f"{notice}; --min-support would shorten it"))

    def _finish_round(self) -> None:
        started = time.perf_counter()
        try:
            if self._search.advance():
                self._update(lambda job: job.timed("decide", time.perf_counter() - started))
                self._begin_round()
                return
        except TooDeepError:
            self._restart_deeper()
            return
        findings = self._search.findings()
        deciding = time.perf_counter() - started

        def conclude(job: Job) -> Job:
            return job.timed("count", time.time() - job.since - deciding).timed("decide", deciding)

        self._update(lambda job: conclude(job).entering("assembling"), [FINDINGS.put(findings)])
        self._broker.call("assembler", self.job.id)

    def _restart_deeper(self) -> None:
        sets = f"sets of {self._search.round} {self.job.plan.shape.direction}"
        if self.job.split:
            raise JobError(f"{sets} are too deep for this key; open a new joint job with a higher PFCA_GUIDED_DEPTH")
        plan = deepen(self.job.plan, self._settings)
        notice = f"{sets} need deeper parameters, so the job goes on under a fresh key"

        def restart(job: Job) -> Job:
            return replace(job.timed("count", time.time() - job.since).with_fresh_key().noting(notice), plan=plan)

        self._update(restart)

    def _report(self, has_inputs: bool) -> None:
        running = {lease.task: lease.progress for lease in self.ledger.leases.values() if lease.taken is not None}
        progress = self._estimator.read(
            self._uncounted, running, awaited=self._workers.awaited if has_inputs else "ingestion"
        )
        if progress and progress != self.job.progress:
            self._update(lambda job: replace(job, progress=progress))

    def _deadline(self, task: int) -> float:
        expected = self._seconds[task] + self._cost.encrypt_seconds
        return 2 * self._settings.lease_seconds + self._settings.deadline_factor * expected

    def _update(self, change: Callable[[Job], Job], writes: Iterable[Write] = ()) -> None:
        self.job = self._store.update(self.job, change, writes)
