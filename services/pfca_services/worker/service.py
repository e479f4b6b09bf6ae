"""The worker process: take a task, count under encryption, send the counts back. It keeps only a cache of keys."""

import logging
import multiprocessing
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import redis

from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.messages import Assignment
from pfca_common.encryption.parameters import Parameters
from pfca_common.errors import ServiceError
from pfca_common.records import decode
from pfca_common.servers.broker import OUTAGES, TASKS, Broker
from pfca_common.settings import Settings
from pfca_services.runtime import HeartbeatSender, consume, outage
from pfca_services.worker.attempt import Attempt, RunClosedError

log = logging.getLogger(__name__)


def serve(settings: Settings) -> None:
    broker = Broker(settings.require("broker_url"))
    _check_access(broker)
    heartbeats = HeartbeatSender(settings)

    @broker.celery.task(name=TASKS["worker"])  # type: ignore[untyped-decorator]
    def work(message: bytes) -> None:
        assignment = decode(message, Assignment)
        with _giving_up(assignment):
            started = time.process_time()
            evaluator = _evaluator(broker, assignment.run, assignment.task.parameters, assignment.task.lanes)
            attempt = Attempt(broker, assignment, evaluator, time.process_time() - started)
            # SEAL never gives memory back, so each task gets a process of its own.
            child = multiprocessing.get_context("fork").Process(target=_giving_up(assignment)(attempt.run))
            child.start()
            while child.is_alive():
                heartbeats.beat()
                child.join(1)
            if child.exitcode:
                raise ServiceError(f"job={assignment.job_id} the task's process ended with {child.exitcode}")

    consume("worker", broker, settings, pool_cls="solo")


@contextmanager
def _giving_up(assignment: Assignment) -> Iterator[None]:
    """Drop the task if its job has ended or the broker is away.

    A worker never retries. If the job still needs the task, decision issues it again.
    """
    try:
        yield
    except RunClosedError:
        log.info("job=%s is no longer open, so its task is dropped", assignment.job_id)
    except OUTAGES as error:
        log.warning("job=%s task dropped: %s", assignment.job_id, outage(error))


def _check_access(broker: Broker) -> None:
    """Fail at once on a wrong password or certificate, which Celery would try for ever."""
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
