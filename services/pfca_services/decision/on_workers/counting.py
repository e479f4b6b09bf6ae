"""One job while workers count it: from round to round, until its search has the findings."""

import time
from dataclasses import replace
from typing import cast

from pfca_common.errors import JobError
from pfca_common.jobs.job import JobRecord
from pfca_common.methods import method_of
from pfca_common.methods.on_workers import OnWorkers
from pfca_common.options.job_options import GUIDED_RISK
from pfca_common.options.settings import Settings
from pfca_common.planning.description import LONG_SECONDS
from pfca_common.planning.planner import deepen
from pfca_common.servers.worker_traffic import Poll, WorkerTraffic
from pfca_common.text.wording import duration
from pfca_services.decision.on_workers.dispatcher import Dispatcher
from pfca_services.decision.on_workers.ledger import Clock
from pfca_services.decision.on_workers.progress import ProgressEstimator
from pfca_services.decision.on_workers.registry import WorkerRegistry
from pfca_services.decision.on_workers.replies import Receiver, stored_counts
from pfca_services.decision.open_job import JobOnWorkers
from pfca_services.decision.searches.guided import TooDeepError


class Counting:
    """Begins and finishes a job's rounds, and reports how far each has got."""

    def __init__(
        self, held: JobOnWorkers, traffic: WorkerTraffic, workers: WorkerRegistry, settings: Settings, clock: Clock
    ) -> None:
        self._held, self._workers, self._settings, self._clock = held, workers, settings, clock
        if settings.pool and held.job.plan.search == "guided" and held.job.options.search == "auto":
            raise JobError(
                f"guided search {GUIDED_RISK}, so a pool runs it only by name; this job was planned without one"
            )
        method = cast(OnWorkers, held.job.method)
        self._cost, alone = method.estimate(), method_of(replace(held.job.plan, machines=0)).estimate()
        self._without_cache = alone.task_seconds / self._cost.task_seconds  # how much longer a task may then take
        self._uploading = held.job.plan.link_seconds(method.broker_bytes)
        # Time is noted as counting only while a worker has a task, and all inputs for it.
        self._last_step, self._counts_before, self._unsaved_seconds = time.monotonic(), held.job.counts, 0.0
        held.search.counts = stored_counts(held, method)
        held.search.replay()
        self.dispatcher = Dispatcher(held, traffic, workers, settings, clock)
        self.receiver = Receiver(held, method, self.dispatcher, workers)
        self._begin_round()
        if not self.dispatcher.uncounted:  # now, since replies for the next round may already be waiting
            self._finish_round()

    @property
    def job(self) -> JobRecord:
        return self._held.job

    @property
    def longest_deadline(self) -> float:
        return self._deadline(max(self._seconds, key=self._seconds.__getitem__)) if self._seconds else 0

    def step(self, poll: Poll) -> None:
        self.receiver.take_early()
        if self.job.state != "counting":
            return
        if self.job.run in poll.with_whole_inputs and (self._is_heard() or self.job.counts != self._counts_before):
            self._unsaved_seconds += time.monotonic() - self._last_step
        if self.dispatcher.uncounted:
            self.dispatcher.step(poll, self._deadline)
            self._report(poll)
        else:
            self._finish_round()
        self._last_step, self._counts_before = time.monotonic(), self.job.counts

    def _begin_round(self) -> None:
        search = self._held.search
        self._seconds = {task: search.task_seconds(task) for task in search.tasks()}
        self.dispatcher.begin(self._seconds.keys() - search.counts.keys())
        self._estimator = ProgressEstimator(self._seconds, self.job.plan.workers, search.round, self._clock)
        if search.round and self._estimator.planned_seconds > LONG_SECONDS:
            notice = f"this is a long job: round {search.round} takes about {duration(self._estimator.planned_seconds)}"
            self._held.update(lambda job: job.noting(f"{notice}; --min-support would shorten it"))

    def _finish_round(self) -> None:
        started = time.perf_counter()
        try:
            has_more = self._held.search.advance()
        except TooDeepError:
            self._restart_deeper()
            return
        if has_more:
            self._held.update(lambda job: job.timed("decide", time.perf_counter() - started))
            self._begin_round()
        else:
            self._held.conclude(lambda job: self._counted(job.timed("decide", time.perf_counter() - started)))

    def _restart_deeper(self) -> None:
        sets = f"sets of {self._held.search.round} {self.job.plan.shape.direction}"
        if self.job.split:
            raise JobError(f"{sets} are too deep for this key; open a new joint job with a higher PFCA_GUIDED_DEPTH")
        plan = deepen(self.job.plan, self.job.options, self._settings)
        notice = f"{sets} need deeper parameters, so the job goes on under a fresh key"

        self._held.update(lambda job: replace(self._counted(job).with_fresh_key().noting(notice), plan=plan))

    def _running(self) -> dict[int, float]:
        """The progress of each task that a worker has."""
        leases = self.dispatcher.ledger.leases.values()
        return {lease.task: lease.progress for lease in leases if lease.taken is not None and not lease.is_held}

    def _is_heard(self) -> bool:
        """Whether a worker is at a task. A dead one's lease lasts longer than this."""
        leases, since = self.dispatcher.ledger.leases.values(), self._clock() - self._settings.lease_seconds / 3
        return any(lease.taken is not None and lease.heard > since for lease in leases)

    def _counted(self, job: JobRecord) -> JobRecord:
        return job.timed("counting", self._unsaved_seconds)

    def _report(self, poll: Poll) -> None:
        is_supplied = self.job.run in poll.with_inputs and not self.receiver.early
        awaited = self._workers.awaited if is_supplied else "ingestion"
        progress = self._estimator.read(self.dispatcher.uncounted, self._running(), awaited)
        if progress and progress != self.job.progress:
            self._held.update(lambda job: replace(self._counted(job), progress=progress))
            self._unsaved_seconds = 0.0
        if self._settings.pool and self.job.run in poll.with_whole_inputs and self.job.uploaded != 1:
            self._held.update(lambda job: replace(job, uploaded=1.0))  # the keys have gone up too

    def _deadline(self, task: int) -> float:
        expected = self._seconds[task] * max(1, self._without_cache) + self._cost.encrypt_seconds + self._uploading
        return 2 * self._settings.lease_seconds + self._settings.deadline_factor * expected
