"""The worker process: take a task, count under encryption, send the counts back. It keeps only a cache of keys."""

import logging
import time
from functools import lru_cache

import redis

from pfca_common.broker import OUTAGES, TASKS, Broker
from pfca_common.encryption.parameters import Parameters
from pfca_common.errors import ServiceError
from pfca_common.messages import Assignment, Reply
from pfca_common.records import decode
from pfca_common.settings import Settings
from pfca_services.runtime import consume, outage, show_health
from pfca_services.worker.evaluator import Evaluator
from pfca_services.worker.kernel import evaluate

log = logging.getLogger(__name__)


class RunClosedError(Exception):
    """The run's inputs are gone: its job ended, or the broker lost them."""


def serve(settings: Settings) -> None:
    broker = Broker(settings.require("broker_url"))
    _check_access(broker)

    @broker.celery.task(name=TASKS["worker"])  # type: ignore[untyped-decorator]
    def work(message: bytes) -> None:
        assignment = decode(message, Assignment)
        attempt = _Attempt(broker, assignment, settings)
        try:
            attempt.report(0.0)
            task = assignment.task
            evaluator = _evaluator(broker, assignment.run, task.parameters, task.lanes)
            attempt.finish(evaluate(task, evaluator, attempt.fetch, attempt.report))
        except RunClosedError:
            log.info("job=%s is no longer open, so its task is dropped", attempt.job_id)
        except OUTAGES as error:
            log.warning("job=%s task dropped, to be issued again: %s", attempt.job_id, outage(error))

    consume("worker", broker, settings, pool_cls="solo")


def _check_access(broker: Broker) -> None:
    """Celery would try a wrong password or certificate for ever. Say so at once instead."""
    try:
        broker.ping()
    except redis.RedisError as error:
        if isinstance(error, redis.AuthenticationError) or "CERTIFICATE_VERIFY_FAILED" in str(error):
            raise ServiceError(f"cannot join the broker as {broker.server.account}: {error}") from None


@lru_cache(maxsize=2)
def _evaluator(broker: Broker, run: str, parameters: Parameters, lanes: int) -> Evaluator:
    if (keys := broker.get_keys(run)) is None:
        raise RunClosedError
    return Evaluator(parameters, lanes, keys)


class _Attempt:
    """A task's dealings with the broker. Heartbeats come from the kernel itself, so a stalled kernel sends none."""

    def __init__(self, broker: Broker, assignment: Assignment, settings: Settings) -> None:
        self._broker, self._assignment, self._settings = broker, assignment, settings
        self.job_id = assignment.run.partition("-")[0]
        self._started = time.process_time()
        self._next_heartbeat = self._progress = 0.0

    def report(self, progress: float) -> None:
        self._progress = progress
        if time.monotonic() >= self._next_heartbeat:
            self._next_heartbeat = time.monotonic() + self._assignment.heartbeat_seconds
            show_health(self._settings)
            if not self._broker.is_open(self._assignment.run):
                raise RunClosedError
            self._broker.send_reply(Reply(self._assignment.ticket, progress))

    def fetch(self, chunk: int, index: int) -> bytes:
        """Counting starts while ingestion still encrypts, so an input may be a moment late."""
        while (found := self._broker.get_input(self._assignment.run, chunk, index)) is None:
            time.sleep(0.05)
            self.report(self._progress)
        return found

    def finish(self, counts: bytes) -> None:
        seconds = time.process_time() - self._started
        self._broker.send_reply(Reply(self._assignment.ticket, 1.0, seconds, counts))
        log.info("job=%s task done in %.1f s", self.job_id, seconds)
