"""Celery's link to the broker: kombu's Redis transport, with a pinned certificate, and for workers with traced tasks.

A worker may take a task only with BLMOVE, which leaves a copy in a list of its account. While the account is suspended
that list is a string instead, and the server refuses the move. The server also refuses while its memory is full.
"""

import logging
import time
from queue import Empty
from typing import Any

import redis
from kombu.transport import redis as kombu_redis

from pfca_common.servers.connection import PinnedConnection

log = logging.getLogger(__name__)

REFUSED_SECONDS = 1  # between two tries


class _Channel(kombu_redis.Channel):
    connection_class_ssl = PinnedConnection  # kombu puts this in place of any class that `broker_use_ssl` names


class _WorkerChannel(_Channel):
    """kombu polls with BRPOP. This sends BLMOVE instead, and gives its answer the form that kombu expects."""

    _brpop_sent_at: Any

    def __init__(self, connection: Any, **options: Any) -> None:
        self._account, self._refusal = connection.client.userid, ""
        try:
            super().__init__(connection, **options)  # type: ignore[no-untyped-call]
        except redis.RedisError as error:
            # Celery would try a revoked account, a wrong password or a wrong certificate for ever.
            if isinstance(error, redis.AuthenticationError) or "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise SystemExit(f"pfca: cannot join the broker as {self._account}: {error}") from None
            raise

    def _brpop_start(self, timeout: float | None = None) -> None:
        for queue in self.active_queues:  # a worker has just the one
            self._queue, self._in_poll, self._brpop_sent_at = queue, self.client.connection, time.monotonic()
            wait = self.brpop_timeout if timeout is None else timeout
            self.client.connection.send_command("BLMOVE", queue, f"taken:{self._account}", "RIGHT", "LEFT", wait or 0)
        self.client.set_response_callback("BRPOP", self._as_popped)

    def _as_popped(self, message: bytes | None, **options: Any) -> tuple[str, bytes] | None:
        self._refusal = self._refusal if message is None else ""
        return None if message is None else (self._queue, message)

    def _brpop_read(self, **options: Any) -> Any:
        try:
            return super()._brpop_read(**options)  # type: ignore[no-untyped-call]
        except redis.OutOfMemoryError:
            refusal = "gets no tasks while the broker's memory is full"
        except redis.ResponseError as error:
            if "WRONGTYPE" not in str(error):
                raise
            refusal = "is suspended, and gets no tasks until the operator lifts that"
        if refusal != self._refusal:
            log.warning("%s %s", self._account, refusal)
        self._refusal = refusal
        time.sleep(REFUSED_SECONDS)
        raise Empty


class ServiceTransport(kombu_redis.Transport):
    Channel = _Channel


class WorkerTransport(kombu_redis.Transport):
    Channel = _WorkerChannel
