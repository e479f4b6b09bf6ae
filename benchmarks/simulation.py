"""A job on many workers, step by step: who waits for the key holder, for ingestion and for the broker's link."""

import heapq
import itertools
from collections.abc import Generator
from dataclasses import dataclass, replace

Steps = Generator[float, float, None]  # a worker yields when it next acts, and hears the time


@dataclass(frozen=True)
class Costs:
    """What one plan's steps take. Times are in seconds."""

    tasks: int
    chunks: int
    task: float  # if its shared sides are in the cache
    chunk_bytes: float  # the bytes that a machine fetches of each chunk
    reply_bytes: int
    key_bytes: int
    making_keys: float
    loading_keys: float
    encrypting: float  # on one core
    encrypting_processes: int
    issuing: float  # from one task to the next
    verifying: float  # a reply, with its decryption
    serial: float  # reading, planning, maximality and assembly
    link: float = float("inf")  # the broker's, in bytes a second
    shares: tuple[float, ...] = ()  # if the tasks differ: each one's time, as a multiple of the average
    checksums: float = 0  # that ingestion makes under encryption, before which no reply can be verified
    building: float = 0  # the shared sides that the tasks of one machine need
    machines: int = 1

    def without(self, limit: str, single: "Costs") -> "Costs":
        """These costs with one of the `LIMITS` gone. `single` has the costs of the plan for one worker."""
        return {
            "products built again": replace(
                self, task=single.task * single.tasks / self.tasks, building=single.building / self.machines
            ),
            "the link": replace(self, link=float("inf")),
            "encrypting": replace(self, encrypting=0),
            "the checksums": replace(self, checksums=0),
            "uneven tasks": replace(self, shares=()),
            "issuing and verifying": replace(self, issuing=0, verifying=0),
            "the serial stages": replace(self, serial=0, making_keys=0, loading_keys=0),
        }[limit]


LIMITS = (
    "products built again",
    "uneven tasks",
    "the checksums",
    "the link",
    "encrypting",
    "issuing and verifying",
    "the serial stages",
)


class Simulation:
    """Each worker has a core of its own, and does not count while it fetches. Each shared part serves one at a time.

    A machine's busy cores take equal shares of its fetching and building, during their first tasks.
    """

    def __init__(self, costs: Costs) -> None:
        self._costs, self._tasks = costs, iter(costs.shares or [1.0] * costs.tasks)
        self._free_at = {"queue": costs.making_keys, "link": 0.0, "verifier": costs.checksums}

    def seconds(self, workers: int) -> float:
        order, share = itertools.count(), min(1.0, self._costs.machines / min(workers, self._costs.tasks))
        waiting = [(next(steps), next(order), steps) for steps in (self._worker(share) for _ in range(workers))]
        while waiting:
            now, _, steps = heapq.heappop(waiting)
            try:
                heapq.heappush(waiting, (steps.send(now), next(order), steps))
            except StopIteration:
                continue
        return self._free_at["verifier"] + self._costs.serial

    def _worker(self, shared: float) -> Steps:
        costs = self._costs
        now = yield 0.0
        for size in self._tasks:
            # The next task is queued while the workers are busy, so only those who come together wait.
            now = yield self._use("queue", now, costs.issuing) - costs.issuing
            if shared:
                now = yield self._use("link", now, shared * costs.key_bytes / costs.link) + costs.loading_keys
                for chunk in range(1, costs.chunks + 1):
                    now = yield max(now, costs.encrypting / costs.encrypting_processes * chunk / costs.chunks)
                    now = yield self._use("link", now, shared * costs.chunk_bytes / costs.link)
                    now += shared * costs.building / costs.chunks
                shared = 0
            now = yield now + size * costs.task
            now = yield self._use("link", now, costs.reply_bytes / costs.link)
            self._use("verifier", now, costs.verifying)

    def _use(self, part: str, now: float, seconds: float) -> float:
        """The time at which a use of the shared `part` ends, if it is asked for `now`."""
        self._free_at[part] = max(now, self._free_at[part]) + seconds
        return self._free_at[part]
