"""One attempt at a task, and its dealings with the broker."""

import logging
import os
import time

from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.kernel import evaluate
from pfca_common.counting.messages import Assignment, Reply
from pfca_common.servers.broker import Broker

log = logging.getLogger(__name__)


class RunClosedError(Exception):
    """The run's inputs are gone: its job ended, or the broker lost them."""


class Attempt:
    """Runs the kernel on one task, with heartbeats, and sends the reply.

    Made in the worker's process, and run in a child of it.
    """

    def __init__(self, broker: Broker, assignment: Assignment, evaluator: Evaluator, setup_seconds: float) -> None:
        self._broker, self._assignment, self._evaluator = broker, assignment, evaluator
        self._setup_seconds, self._worker = setup_seconds, os.getpid()
        self._next_heartbeat = self._progress = 0.0

    def run(self) -> None:
        self._report(0.0)
        counts = evaluate(self._assignment.task, self._evaluator, self._fetch, self._report)
        seconds = self._setup_seconds + time.process_time()
        self._broker.send_reply(Reply(self._assignment.ticket, 1.0, seconds, counts))
        log.info("job=%s task done in %.1f s", self._assignment.job_id, seconds)

    def _report(self, progress: float) -> None:
        """Send a heartbeat if one is due. Heartbeats come from the kernel itself, so a stalled kernel sends none."""
        self._progress = progress
        if time.monotonic() < self._next_heartbeat:
            return
        self._next_heartbeat = time.monotonic() + self._assignment.heartbeat_seconds
        if os.getppid() != self._worker:  # it was killed
            raise SystemExit
        if not self._broker.is_open(self._assignment.run):
            raise RunClosedError
        self._broker.send_reply(Reply(self._assignment.ticket, progress))

    def _fetch(self, chunk: int, index: int) -> bytes:
        """Get an input from the broker.

        Counting starts while ingestion still encrypts, so an input may be a moment late.
        """
        while (ciphertext := self._broker.get_input(self._assignment.run, chunk, index)) is None:
            time.sleep(0.05)
            self._report(self._progress)
        return ciphertext
