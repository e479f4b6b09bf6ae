"""The worker process: take a task, count under encryption, send the counts back. It keeps only a cache of keys."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.messages import Assignment
from pfca_common.encryption.parameters import Parameters
from pfca_common.options.settings import Settings
from pfca_common.servers.broker import OUTAGES, TASKS, Broker
from pfca_common.storage.records import decode
from pfca_services.runtime import HeartbeatSender, consume, outage
from pfca_services.worker.attempt import RunClosedError, TaskProcess

log = logging.getLogger(__name__)


def serve(settings: Settings) -> None:
    broker = Broker(settings.require("broker_url"))
    heartbeats = HeartbeatSender(settings)

    @broker.celery.task(name=TASKS["worker"])  # type: ignore[untyped-decorator]
    def work(message: bytes) -> None:
        assignment = decode(message, Assignment)
        with _giving_up(assignment):
            started = time.process_time()
            evaluator = _evaluator(broker, assignment.run, assignment.task.parameters, assignment.task.lanes)
            TaskProcess(broker, assignment, evaluator, time.process_time() - started).run(heartbeats.beat)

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


@lru_cache(maxsize=2)
def _evaluator(broker: Broker, run: str, parameters: Parameters, lanes: int) -> Evaluator:
    if (keys := broker.get_keys(run)) is None:
        raise RunClosedError
    return Evaluator(parameters, lanes, keys)
