"""Refused tokens, summed up for the audit log, so that nobody can fill the store by sending them."""

import threading
import time
from collections import Counter

from pfca_common.jobs.people import Actor, Event
from pfca_common.servers.audit_log import append
from pfca_common.servers.store import Store

SHORTEST_SECONDS = 2
LONGEST_SECONDS = 3600


class Refusals:
    """Counts refusals by who and why. While they go on, the time between two sums doubles, up to an hour."""

    def __init__(self, store: Store) -> None:
        self._store, self._lock = store, threading.Lock()
        self._unlogged = Counter[tuple[Actor, str]]()
        self._interval, self._due = SHORTEST_SECONDS, 0.0
        self.total = 0  # since ingestion started

    def note(self, actor: Actor, reason: str) -> None:
        with self._lock:
            self._unlogged[actor, reason] += 1
            self.total += 1

    def log_if_due(self) -> float:
        if time.monotonic() >= self._due:
            self._interval = min(2 * self._interval, LONGEST_SECONDS) if self._unlogged else SHORTEST_SECONDS
            self._due = time.monotonic() + self._interval
            self.log()
        return 1

    def log(self) -> None:
        with self._lock:
            sums, self._unlogged = self._unlogged, Counter()
        try:
            for actor, reason in list(sums):
                append(self._store.redis, Event(actor, "was refused", subject=reason, count=sums[actor, reason]))
                del sums[actor, reason]
        finally:  # what an outage has left waits for the next time
            with self._lock:
                self._unlogged += sums
