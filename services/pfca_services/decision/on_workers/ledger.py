"""The ledger of one job's attempts: who may answer a task, and when to stop waiting for them."""

import time
from collections import defaultdict
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from pfca_common.servers.store_records import Attempt

Clock = Callable[[], float]

STALLED = "stalled"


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
    crashed: bool = False
    is_excused: bool = False  # its inputs went away or the broker was full, so losing it is no fault of the worker's
    is_held: bool = False  # its reply has come, and waits to be verified


class Loss(NamedTuple):
    """A lease that ended without a reply."""

    task: int
    account: str | None
    how: str
    taken: float
    is_excused: bool


class Ledger:
    """Tracks one job's tickets and leases.

    A ticket may be answered once, even after its lease has run out. The first verified answer to a task wins.
    """

    def __init__(self, stored: Mapping[str, Attempt], lease_seconds: float, clock: Clock) -> None:
        self._lease_seconds, self._clock = lease_seconds, clock
        self.tickets = {ticket: attempt.task for ticket, attempt in stored.items() if not attempt.answered}
        self.holders = {ticket: attempt.account for ticket, attempt in stored.items()}
        # After a restart it is not known what became of these tickets in the meantime.
        self.leases = {ticket: Lease(task, is_excused=True) for ticket, task in self.tickets.items()}
        self._issued: defaultdict[int, list[str]] = defaultdict(list)
        for ticket, attempt in stored.items():
            self._issued[attempt.task].append(ticket)

    def forget_attempts(self) -> None:
        self._issued.clear()

    def issue(self, ticket: str, task: int) -> None:
        self._issued[task].append(ticket)
        self.tickets[ticket], self.holders[ticket], self.leases[ticket] = task, None, Lease(task)

    def attempts(self, task: int, suspended: Container[str | None] = ()) -> list[str | None]:
        """Who took each ticket of the task, if that is known. A suspended account's attempts do not count."""
        return [holder for ticket in self._issued[task] if (holder := self.holders[ticket]) not in suspended]

    def queued(self) -> list[str]:
        return [ticket for ticket, lease in self.leases.items() if lease.taken is None]

    def hear(self, ticket: str, progress: float = 0.0, crashed: bool = False) -> None:
        """Note a heartbeat, a crash, or that the task has left the queue."""
        if lease := self.leases.get(ticket):
            lease.heard, lease.crashed = self._clock(), lease.crashed or crashed
            lease.taken = lease.heard if lease.taken is None else lease.taken
            lease.progress = progress if 0 <= progress <= 1 else 0.0

    def hold(self, ticket: str) -> None:
        self.hear(ticket, 1.0)
        if lease := self.leases.get(ticket):
            lease.is_held = True

    def excuse(self) -> None:
        for lease in self.leases.values():
            lease.is_excused = True

    def expire(self, deadline: Callable[[int], float], suspended: Container[str | None] = ()) -> list[Loss]:
        """End the leases that no reply can be expected for."""
        now, losses = self._clock(), []
        for ticket, lease in list(self.leases.items()):
            if lease.taken is None or (lease.is_held and self.holders[ticket] not in suspended):
                continue
            ends = {
                "was suspended": self.holders[ticket] in suspended,
                "crashed": lease.crashed,
                "stayed silent": now - lease.heard > self._lease_seconds,
                STALLED: now - lease.taken > deadline(lease.task),
            }
            if how := next((how for how, has_ended in ends.items() if has_ended), None):
                is_excused = self.leases.pop(ticket).is_excused or self.holders[ticket] in suspended
                losses.append(Loss(lease.task, self.holders[ticket], how, lease.taken, is_excused))
        return losses

    def spend(self, ticket: str) -> None:
        del self.tickets[ticket]
        self.leases.pop(ticket, None)

    def settle(self, task: int) -> None:
        """Spend all tickets of a task that is counted."""
        for ticket in [ticket for ticket, its_task in self.tickets.items() if its_task == task]:
            self.spend(ticket)
