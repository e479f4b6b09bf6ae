"""One attempt at a task, in a process of its own, since SEAL never gives memory back."""

import ctypes
import logging
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Hashable
from contextlib import suppress

from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.kernel import evaluate
from pfca_common.counting.messages import Assignment, Reply
from pfca_common.counting.products import Cache, ClaimedError
from pfca_common.errors import ServiceError
from pfca_common.servers.broker import OUTAGES, Broker
from pfca_services.runtime import outage

log = logging.getLogger(__name__)

MAX_IDLE_HEARTBEATS = 90  # without a sign from the kernel, which is longer than any wait for the broker
_PR_SET_PDEATHSIG = 1


class RunClosedError(Exception):
    """The run's inputs are gone: its job ended, or the broker lost them."""


class NotPublishedError(Exception):
    """Counting starts while ingestion still encrypts, so an input may be a moment late."""


def end_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


class TaskProcess:
    """Runs the kernel on one task in a child process, which sends heartbeats and the reply, and watches over it."""

    def __init__(self, broker: Broker, assignment: Assignment, cache: Cache) -> None:
        self._broker, self._assignment, self._cache, self._worker = broker, assignment, cache, os.getpid()
        self._next_heartbeat = self._progress = 0.0
        self._forking = multiprocessing.get_context("fork")
        self._heartbeats = self._forking.RawValue(ctypes.c_long, 0)

    def awaited(self, name: Hashable, download: Callable[[], bytes]) -> bytes:
        """What the broker has or will have, by way of the cache. The wait keeps the lease, and claims no entry."""
        while True:
            try:
                return self._cache(name, download)
            except (ClaimedError, NotPublishedError) as error:
                time.sleep(0.005 if isinstance(error, ClaimedError) else 0.05)
            self._report(self._progress)

    def run(self, evaluator: Evaluator, setup_seconds: float, meanwhile: Callable[[], None]) -> None:
        """Return when the child has ended. It is ended from here if its job does, or if it hangs."""
        child, seen, idle = self._forking.Process(target=self._count, args=(evaluator, setup_seconds)), 0, 0
        child.start()
        try:
            while child.is_alive() and idle < MAX_IDLE_HEARTBEATS:
                meanwhile()
                child.join(self._assignment.heartbeat_seconds)
                idle, seen = idle + 1 if self._heartbeats.value == seen else 0, self._heartbeats.value
                with suppress(*OUTAGES):
                    if child.is_alive() and not self._broker.is_open(self._assignment.run):
                        raise RunClosedError
        finally:
            child.kill()
            child.join()
        if child.exitcode:
            self._broker.send_reply(Reply(self._assignment.ticket, crashed=True))
            raise ServiceError(f"job={self._assignment.job_id} the task's process ended with {child.exitcode}")

    def _count(self, evaluator: Evaluator, setup_seconds: float) -> None:
        end_with_parent()
        try:
            self._report(0.0)
            counts = evaluate(self._assignment.task, evaluator, self._fetch, self._report, self._cache)
            seconds = setup_seconds + time.process_time()
            self._broker.send_reply(Reply(self._assignment.ticket, 1.0, seconds, counts))
        except OUTAGES as error:
            log.warning("job=%s task dropped: %s", self._assignment.job_id, outage(error))
        else:
            log.info("job=%s task done in %.1f s", self._assignment.job_id, seconds)

    def _report(self, progress: float) -> None:
        """Send a heartbeat if one is due. Heartbeats come from the kernel itself, so a stalled kernel sends none."""
        self._progress = progress
        if time.monotonic() < self._next_heartbeat:
            return
        self._next_heartbeat = time.monotonic() + self._assignment.heartbeat_seconds
        if self._worker not in (os.getpid(), os.getppid()):  # it was killed, and the system did not pass that on
            raise SystemExit
        self._heartbeats.value += 1
        self._broker.send_reply(Reply(self._assignment.ticket, progress))

    def _fetch(self, chunk: int, index: int) -> bytes:
        def download() -> bytes:
            if (ciphertext := self._broker.get_input(self._assignment.run, chunk, index)) is None:
                raise NotPublishedError
            return ciphertext

        return self.awaited((chunk, index), download)
