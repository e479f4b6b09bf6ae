"""Workers' replies: they are parsed, decrypted and verified, and then stored or rejected."""

import logging
import math
import time
from dataclasses import replace

from pfca_common.counting.messages import Reply
from pfca_common.errors import InputError
from pfca_common.jobs.job import JobRecord
from pfca_common.methods.on_workers import OnWorkers
from pfca_common.servers.store_records import COUNTS, LEDGER, REPLIES, Attempt, Write
from pfca_common.sets.arrays import Ints
from pfca_common.storage.records import Numbers
from pfca_services.decision.on_workers.dispatcher import Dispatcher
from pfca_services.decision.on_workers.registry import WorkerRegistry
from pfca_services.decision.open_job import JobOnWorkers

log = logging.getLogger(__name__)

MAX_REJECTED_DECRYPTIONS = 3  # each can tell a worker one bit about the key


def stored_counts(held: JobOnWorkers, method: OnWorkers) -> dict[int, Ints]:
    """The counts that were verified before a restart, by task."""
    if not _hides_counts(held.job):
        return {int(task): counts.array() for task, counts in held.store.entries(COUNTS, held.job.id).items()}
    counts, tile = {}, math.prod(method.plan.tile)
    for entry, reply in held.store.entries(REPLIES, held.job.id).items():
        task, _, pairs = entry.partition("/")  # format 2 has only whole tiles, and does not say so
        counts[int(task)] = held.decryptor.open(reply, int(pairs or tile))[:, : method.used_lanes].ravel()
    return counts


def _hides_counts(job: JobRecord) -> bool:
    """Whether the counts show more than the result will, so that the store may get them only encrypted."""
    return bool(job.split and (job.options.min_group or job.options.round_to or not job.options.has_lattice))


class Receiver:
    """Takes the replies to one job's tasks."""

    def __init__(self, held: JobOnWorkers, method: OnWorkers, dispatcher: Dispatcher, workers: WorkerRegistry) -> None:
        self._held, self._method, self._dispatcher, self._workers = held, method, dispatcher, workers
        self.early: dict[str, tuple[str, Reply]] = {}  # by ticket, the replies that came before the checksums
        self._rejected_decryptions = held.job.rejected_decryptions  # the store notes none once the job has ended

    def receive(self, account: str, reply: Reply) -> None:
        """Take a reply whose ticket is in the ledger. Only the account that took the task may speak for it."""
        ledger = self._dispatcher.ledger
        if ledger.holders[reply.ticket] is None:
            self._dispatcher.trace(account, reply.ticket)
        if ledger.holders[reply.ticket] != account or self._rejected_decryptions >= MAX_REJECTED_DECRYPTIONS:
            return
        if reply.counts is None:
            ledger.hear(reply.ticket, reply.progress, reply.crashed)
        elif self._held.awaits_checksums() and self._has_its_size(reply.counts, ledger.tickets[reply.ticket]):
            self.early.setdefault(reply.ticket, (account, reply))
            ledger.hold(reply.ticket)
        else:
            self._verify(account, reply, reply.counts, ledger.tickets[reply.ticket])

    def take_early(self) -> None:
        """Verify the replies that have waited for the checksums, once those are there."""
        while self.early and self._held.job.state == "counting" and not self._held.awaits_checksums():
            ticket, (account, reply) = self.early.popitem()
            if ticket in self._dispatcher.ledger.tickets and account not in self._workers.suspended:
                self.receive(account, reply)

    def _has_its_size(self, payload: bytes, number: int) -> bool:
        """Only such a reply is kept waiting, so that hostile ones take no more memory than honest ones."""
        return len(payload) == self._held.decryptor.reply_bytes(self._held.search.task(number).size)

    def _verify(self, account: str, reply: Reply, payload: bytes, number: int) -> None:
        search, decryptor = self._held.search, self._held.decryptor
        pairs, answered = search.task(number).size, LEDGER.put(Attempt(number, True, account), reply.ticket)
        try:
            ciphertexts = decryptor.parse(payload, pairs)
        except InputError as error:
            self._reject(account, reply.ticket, f"a malformed reply: {error}", answered, decrypted=False)
            return
        started = time.perf_counter()
        counts, left_over = decryptor.decrypt(ciphertexts, pairs, self._method.used_lanes)
        decrypted = time.perf_counter()
        stray = "it has values where none belong" if left_over.any() else None
        if objection := search.objection(number, counts) or stray:
            self._rejected_decryptions += 1
            self._reject(account, reply.ticket, f"a wrong reply: {objection}", answered, decrypted=True)
            return
        verified = time.perf_counter()
        cpu = reply.cpu_seconds if 0 <= reply.cpu_seconds < 1e7 else 0.0

        def account_for(job: JobRecord) -> JobRecord:
            job = job.timed("decrypt", decrypted - started).timed("verify", verified - decrypted)
            job = replace(job, counted_by=tuple(sorted({*job.counted_by, account})))
            return replace(job, worker_seconds=job.worker_seconds + cpu, counts=job.counts + len(counts))

        hides = _hides_counts(self._held.job)
        record = REPLIES.put(payload, f"{number}/{pairs}") if hides else COUNTS.put(Numbers.of(counts), number)
        self._held.update(account_for, [answered, record])
        log.info("job=%s task %d counted by %s", self._held.job.id, number, account)
        self._workers.counted(account)
        search.counts[number] = counts
        self._dispatcher.settle(number)

    def _reject(self, account: str, ticket: str, reason: str, answered: Write, decrypted: bool) -> None:
        held = self._held
        is_proof = not decrypted or (held.search.objections_are_proof and not held.job.split)  # an upload may be bad

        def charge(job: JobRecord) -> JobRecord:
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

        log.warning("job=%s rejected from %s: %s", held.job.id, account, reason)
        self._workers.rejected(account, reason, None if is_proof else held.job.id)
        self._dispatcher.note_suspension(account)
        held.update(charge, [answered])
        self._dispatcher.reopen(ticket)
