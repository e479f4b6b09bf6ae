"""One core of a machine: take a task, count under encryption, send the counts back."""

import logging
import os
import time
from contextlib import suppress
from functools import partial
from typing import Any

from celery import signals

from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.messages import Assignment, EvaluationKeys
from pfca_common.options.settings import Settings
from pfca_common.servers.broker import OUTAGES, Broker
from pfca_common.servers.queues import TASKS
from pfca_common.storage.records import decode
from pfca_services.runtime import consume, outage, show_health
from pfca_services.worker.attempt import RunClosedError, TaskProcess
from pfca_services.worker.cache import CacheFolder, RunCache

log = logging.getLogger(__name__)

MOST_EVALUATORS = 2


class Core:
    """Counts one task at a time. Beside the machine's cache, it keeps only the loaded keys of its latest runs.

    A core never retries. If the job still needs a task that was dropped, decision issues it again.
    """

    def __init__(self, settings: Settings, folder: CacheFolder) -> None:
        self._settings, self._folder, self._machine = settings, folder, os.getppid()
        self._broker = Broker(settings.require("broker_url"))
        self._consumer: Any = None
        self._evaluators: dict[tuple[str, int], Evaluator] = {}

    def serve(self) -> None:
        @self._broker.celery.task(name=TASKS["worker"])  # type: ignore[untyped-decorator]
        def work(message: bytes) -> None:
            assignment = decode(message, Assignment)
            try:
                self._count(assignment)
            except RunClosedError:
                log.info("job=%s is no longer open, so its task is dropped", assignment.job_id)
            except OUTAGES as error:
                log.warning("job=%s task dropped: %s", assignment.job_id, outage(error))

        signals.worker_ready.connect(lambda sender, **_: setattr(self, "_consumer", sender), weak=False)
        signals.heartbeat_sent.connect(lambda **_: self._tidy(), weak=False)
        consume("worker", self._broker, self._settings, pool_cls="solo")

    def _count(self, assignment: Assignment) -> None:
        started, run, task = time.process_time(), assignment.run, assignment.task
        cache = RunCache(self._folder, run, rejections := assignment.rejected.count(self._broker.server.account))
        process = TaskProcess(self._broker, assignment, cache)
        if not (evaluator := self._evaluators.pop((run, rejections), None)):
            keys = process.awaited("keys", partial(self._keys, run))
            evaluator = Evaluator(task.parameters, task.lanes, decode(keys, EvaluationKeys))
        self._evaluators = dict([*self._evaluators.items(), ((run, rejections), evaluator)][-MOST_EVALUATORS:])
        process.run(evaluator, time.process_time() - started, self._beat)

    def _beat(self) -> None:
        """Send Celery's heartbeat. Its own loop, which would do that, stands still during a task of the solo pool."""
        show_health(self._settings)
        with suppress(*OUTAGES):
            self._consumer.event_dispatcher.flush()
            self._consumer.event_dispatcher.send("worker-heartbeat", freq=2.0, active=1)

    def _keys(self, run: str) -> bytes:
        if (keys := self._broker.encoded_keys(run)) is None:
            raise RunClosedError
        return keys

    def _tidy(self) -> None:
        """Between tasks, let go of the keys of ended runs."""
        if os.getppid() != self._machine:  # it was killed, and the system did not pass that on
            os._exit(1)
        runs = self._folder.runs()
        self._evaluators = {key: evaluator for key, evaluator in self._evaluators.items() if key[0] in runs}
