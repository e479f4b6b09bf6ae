"""Progress and time left for one round: from the cost model at first, and from the pace seen once there is one."""

from collections.abc import Iterable, Mapping

from pfca_common.jobs.job import Progress
from pfca_services.decision.on_workers.ledger import Clock

READING_SECONDS = 0.5
IDLE_SECONDS = 2  # without a running task, before the job is said to wait
PACE_SECONDS = 5  # of watching, before the pace seen is believed


class ProgressEstimator:
    """Estimates the share done and the time left."""

    def __init__(self, task_seconds: Mapping[int, float], workers: int, round: int | None, clock: Clock) -> None:
        self._task_seconds, self._round, self._clock = task_seconds, round, clock
        self._total = sum(task_seconds.values())
        self.planned_seconds = self._total / max(1, min(workers, len(task_seconds)))
        self._last_running = self._last_reading = clock()
        self._watched_since: tuple[float, float] | None = None  # a time, and the share done by then

    def read(self, uncounted: Iterable[int], running: Mapping[int, float], awaited: str) -> Progress | None:
        """The present progress, or None if the last reading is still fresh."""
        now = self._clock()
        if running:
            self._last_running = now
        if now - self._last_reading < READING_SECONDS:
            return None
        self._last_reading = now
        left = sum(self._task_seconds[task] * (1 - running.get(task, 0)) for task in uncounted) / self._total
        share = max(0.0, round(1 - left, 4))
        if now - self._last_running > IDLE_SECONDS:
            self._watched_since = None
            return Progress(share, None, self._round, awaited)
        since, share_then = self._watched_since = self._watched_since or (now, share)
        whole = self.planned_seconds
        if now - since > PACE_SECONDS and share > share_then:
            whole = (now - since) / (share - share_then)
        return Progress(share, round(left * whole, 1), self._round)
