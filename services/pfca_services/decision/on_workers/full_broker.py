"""Ends jobs while the broker's memory stays full.

A full broker refuses every call, task and reply, and only a job's end frees its inputs. So no job could end by itself.
"""

from contextlib import suppress

from pfca_common.errors import NotFoundError
from pfca_common.servers.store import Store, SupersededError
from pfca_common.servers.worker_traffic import WorkerTraffic
from pfca_services.decision.on_workers.ledger import Clock

PATIENCE_LEASES = 2
REASON = (
    "the broker's memory stayed full; see what else fills it, or keep its maxmemory further above "
    "PFCA_MAX_BROKER_MB, and then resume the job or start it again"
)


class FullBroker:
    """Fails the newest job that has inputs on the broker, or if there is none, all jobs that wait for the broker."""

    def __init__(self, traffic: WorkerTraffic, store: Store, lease_seconds: float, clock: Clock) -> None:
        self._traffic, self._store, self._clock = traffic, store, clock
        self._patience, self._since = PATIENCE_LEASES * lease_seconds, clock()
        self._ended: list[str] = []  # runs whose inputs ingestion has yet to remove

    def note(self, is_full: bool) -> None:
        self._ended = [run for run in self._ended if self._traffic.holds_inputs(run)]
        if not is_full or self._ended:
            self._since = self._clock()
        elif self._clock() - self._since > self._patience:
            self._end_jobs()
            self._since = self._clock()

    def _end_jobs(self) -> None:
        waiting = [job for job in self._store.active_jobs() if job.state != "collecting"]
        holding = [job for job in waiting if self._traffic.holds_inputs(job.run)]
        for job in holding[-1:] or waiting:
            with suppress(SupersededError, NotFoundError):
                self._store.update(job, lambda job: job.entering("failed", REASON))
            self._ended.append(job.run)
