"""The time that a client gives a job, and a service that does not answer."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from pfca.http.transport import Transport
from pfca_common.errors import ServiceError
from pfca_common.text.escaping import printable

log = logging.getLogger("pfca")
T = TypeVar("T")

POLL_SECONDS = 20  # the length of a long poll: below the time after which proxies drop a silent request
PATIENCE_SECONDS = 120  # for which requests may fail in a row, since the deployment may only be restarting
QUIET_SECONDS = 3  # before the user hears of those failures
SHORTEST_PAUSE = 0.015  # between two looks at a job's status


class Patience:
    """Repeats requests through an outage. `timeout` is the user's limit for the whole wait."""

    def __init__(self, transport: Transport, id: str, timeout: float | None = None) -> None:
        self._transport, self._id, self._timeout = transport, id, math.inf if timeout is None else timeout
        self._started = time.monotonic()
        self._failing_since: float | None = None
        self._has_told = False

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._started + self._timeout - time.monotonic())

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Passes over an outage, unless it lasts. The outage begins when a request fails, however long that hung."""
        self._transport.watch()
        try:
            yield
            self._failing_since, self._has_told = None, False
        except ServiceError as error:
            self._failing_since = self._failing_since or time.monotonic()
            lasted = time.monotonic() - self._failing_since
            self._transport.is_there &= lasted <= PATIENCE_SECONDS  # so that an enclosing wait gives up too
            if not self._transport.is_there:
                raise
            if lasted >= QUIET_SECONDS and not self._has_told:
                log.warning("note: %s; trying again for up to %d s", printable(str(error)), PATIENCE_SECONDS)
                self._has_told = True
            time.sleep(min(5, 0.02 + lasted / 4))

    def repeating(self, request: Callable[[], T]) -> T:
        """The answer to a request that does no harm if it arrives twice."""
        while True:
            with self.attempt():
                return request()
            self.check("cannot be reached")

    def check(self, lack: str) -> None:
        if not self.seconds_left:
            raise TimeoutError(f"job {self._id} {lack} after {self._timeout:g} s")

    def pause(self) -> None:
        time.sleep(min(0.5, SHORTEST_PAUSE + (time.monotonic() - self._started) / 30))
