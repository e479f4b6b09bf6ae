"""The standing of the worker accounts: what each has done, and which are suspended.

Some faults are proof against a worker. Others may be the job's: a task that is too large for any machine, or an owner's
damaged upload. For such a doubtful fault the last account is never suspended, and the other accounts' suspensions
for it last only if the job is then done.
"""

import logging
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from pfca_common.errors import NotFoundError
from pfca_common.jobs.job import ENDED, NO_WORKER_LEFT
from pfca_common.jobs.people import Event
from pfca_common.options.settings import MAX_WORKERS
from pfca_common.servers.audit_log import SERVICE, append
from pfca_common.servers.store import Store
from pfca_common.servers.store_records import Census, Suspension, WorkerRecord
from pfca_services.decision.on_workers.ledger import Clock

log = logging.getLogger(__name__)

MAX_STRIKES = 3
CREDIT = 0.5  # so an account is suspended once it loses more than a third of its tasks


class WorkerRegistry:
    """Keeps the accounts' records in the store, and decides on suspensions."""

    def __init__(self, store: Store, clock: Clock) -> None:
        self._store, self._clock = store, clock
        self._last_strike: dict[str, float] = {}
        self._records: dict[str, WorkerRecord] = {}
        self._connected: set[str] = set()
        self.cores, self.most_cores = 0, 1  # of all accounts that are not suspended, and of any one
        self.accounts: list[str] = []
        self.suspended: dict[str, Suspension] = {}

    def refresh(self, accounts: list[str]) -> None:
        """Take in what the operator has changed, and the ends of the jobs that suspensions rest on."""
        self.accounts, self._records, self.suspended = accounts, self._store.worker_records(), self._store.suspensions()
        for revoked in {*self._records, *self.suspended}.difference(accounts):
            self._store.set_worker_record(revoked, None)
            self._set(revoked, None)
        for account, suspension in list(self.suspended.items()):
            if not suspension.job:
                continue
            if (state := self._state_of(suspension.job)) == "done":
                self._store.change_suspension(account, replace(suspension, job=None))
            elif state in ENDED:
                log.warning("job=%s may have been at fault, so %s is no longer suspended", suspension.job, account)
                self._set(account, None)
                append(self._store.redis, Event(SERVICE, "lifted a suspension", suspension.job, account))

    def note_connected(self, cores: list[tuple[str, str]], link_mbit: float = 0) -> None:
        """Tell ingestion how many workers and machines to cut the next job for. A machine is an account on a host."""
        self._connected = {account for account, _ in cores}
        self.most_cores = max(Counter(account for account, _ in cores).values(), default=1)
        # An account can open connections at will, and so have jobs cut too fine.
        active = [core for core in cores if core[0] not in self.suspended][:MAX_WORKERS]
        self.cores = len(active)
        if (census := Census(len(active), len(set(active)), link_mbit)) != self._store.census():
            self._store.set_census(census)

    def counted(self, account: str) -> None:
        record = self._records.get(account, WorkerRecord())
        self._save(account, replace(record, counted=record.counted + 1, strikes=max(0.0, record.strikes - CREDIT)))

    def lost(self, account: str, how: str, taken: float, job_id: str) -> None:
        """Note a task without a reply. Tasks that an account held at the same time, as in a reboot, are one strike."""
        record, is_new = self._records.get(account, WorkerRecord()), taken >= self._last_strike.get(account, 0)
        if is_new:
            self._last_strike[account] = self._clock()
        record = replace(record, lost=record.lost + 1, strikes=min(record.strikes + is_new, MAX_STRIKES))
        self._save(account, record)
        if record.strikes >= MAX_STRIKES:
            self._suspend(account, f"it kept losing tasks, and last {how}", job_id)

    def rejected(self, account: str, reason: str, doubtful_job: str | None = None) -> None:
        record = self._records.get(account, WorkerRecord())
        self._save(account, replace(record, rejected=record.rejected + 1))
        self._store.count_rejection()
        self._suspend(account, f"it sent {reason}", doubtful_job)

    def have_given_up(self, holders: Sequence[str | None], max_attempts: int) -> bool:
        """Whether a task that these accounts took in vain must be at fault itself.

        The attempts of an account that has never counted a task are left out, if another account has. Each connected
        account that has counted one must have had the task. If there are several, one supplies at most half of the
        attempts. And one account never decides alone while another is connected.
        """
        active = set(self.accounts) - self.suspended.keys()
        proven = {account for account in active if self._records.get(account, WorkerRecord()).counted} or active
        attempts = Counter(holder for holder in holders if holder in proven)
        share = -(-max_attempts // 2) if len(proven & self._connected) > 1 else max_attempts
        is_untried = bool(proven & self._connected - set(holders))
        is_lone = len(set(holders)) == 1 and bool(active & self._connected - set(holders))
        return not (is_untried or is_lone) and sum(min(each, share) for each in attempts.values()) >= max_attempts

    @property
    def awaited(self) -> str:
        """What a job that no worker takes up is waiting for."""
        names = ", ".join(sorted(self.suspended))
        if self.suspended and len(self.suspended) >= len(self.accounts):
            return f"{NO_WORKER_LEFT} ({names})"
        return f"a worker (suspended: {names})" if names else "a worker"

    def _suspend(self, account: str, reason: str, doubtful_job: str | None) -> None:
        others = set(self.accounts) - self.suspended.keys() - {account}
        if account not in self.suspended and (others or not doubtful_job):
            log.warning("%s is suspended: %s", account, reason)
            self._set(account, Suspension(reason, time.time(), doubtful_job))
            append(self._store.redis, Event(SERVICE, "suspended a worker", doubtful_job, account))
            self._save(account, replace(self._records[account], strikes=0.0))

    def _state_of(self, job_id: str) -> str:
        with suppress(NotFoundError):
            return self._store.job(job_id).state
        return "cancelled"

    def _save(self, account: str, record: WorkerRecord) -> None:
        self._store.set_worker_record(account, record)
        self._records[account] = record

    def _set(self, account: str, suspension: Suspension | None) -> None:
        self._store.set_suspension(account, suspension)
        self.suspended.pop(account, None)
        if suspension:
            self.suspended[account] = suspension
