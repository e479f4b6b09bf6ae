"""The ledger of one job's attempts: who may answer a task, and when to stop waiting for them."""

import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from pfca_common.servers.store import Attempt

Clock = Callable[[], float]


class LeaseClock:
    """A clock that skips decision's own pauses and outages, so that they expire nobody's lease."""

    LONGEST_STEP = 1.0

    def __init__(self, clock: Clock = time.monotonic) -> None:
        self._clock = clock
        self._last = clock()
        self._now = 0.0

    def tick(self) -> None:
        previous, self._last = self._last, self._clock()
        self._now += min(self._last - previous, self.LONGEST_STEP)

    def __call__(self) -> float:
        return self._now


@dataclass
class Lease:
    """The state of a task that is out under one ticket."""

    task: int
    taken: float | None = None  # when it left the queue
    heard: float = 0.0
    progress: float = 0.0


class Ledger:
    """Tracks one job's tickets and leases.

    A ticket may be answered once, even after its lease has run out. The first verified answer to a task wins.
    """

    def __init__(self, stored: Mapping[str, Attempt], lease_seconds: float, clock: Clock) -> None:
        self._lease_seconds, self._clock = lease_seconds, clock
        self.attempts = Counter(attempt.task for attempt in stored.values())
        self.tickets = {ticket: attempt.task for ticket, attempt in stored.items() if not attempt.answered}
        self.leases = {ticket: Lease(task) for ticket, task in self.tickets.items()}

    def issue(self, ticket: str, task: int) -> None:
        self.attempts[task] += 1
        self.tickets[ticket] = task
        self.leases[ticket] = Lease(task)

    def queued(self) -> list[str]:
        return [ticket for ticket, lease in self.leases.items() if lease.taken is None]

    def hear(self, ticket: str, progress: float = 0.0) -> None:
        """Note a heartbeat, or that the task has left the queue."""
        if lease := self.leases.get(ticket):
            lease.heard = self._clock()
            lease.taken = lease.heard if lease.taken is None else lease.taken
            lease.progress = progress if 0 <= progress <= 1 else 0.0

    def expire(self, deadline: Callable[[int], float]) -> list[int]:
        """End the leases that have gone silent, or have passed their task's deadline, and return their tasks."""
        now = self._clock()
        overdue = [
            ticket
            for ticket, lease in self.leases.items()
            if lease.taken is not None
            and (now - lease.heard > self._lease_seconds or now - lease.taken > deadline(lease.task))
        ]
        return [self.leases.pop(ticket).task for ticket in overdue]

    def spend(self, ticket: str) -> None:
        del self.tickets[ticket]
        self.leases.pop(ticket, None)

    def settle(self, task: int) -> None:
        """Spend all tickets of a task that is counted."""
        for ticket in [ticket for ticket, its_task in self.tickets.items() if its_task == task]:
            self.spend(ticket)
