"""A service's connection to its broker, the Redis server that has its Celery queue.

Trusted services call each other there. A worker takes its tasks there, reads their inputs, and leaves its replies.
`worker_traffic.py` is the other end of that traffic, and lists its keys.
"""

from typing import Any
from urllib.parse import quote

import kombu.exceptions
import redis
from celery import Celery
from kombu.entity import Queue

from pfca_common.counting.messages import Reply
from pfca_common.servers.accounts import WORKER_PREFIX
from pfca_common.servers.connection import PING_SECONDS, Server
from pfca_common.servers.queues import QUEUES, TASKS
from pfca_common.storage.records import encode

OUTAGES = (redis.RedisError, kombu.exceptions.OperationalError)  # a server is away or full: try again later

PUBLISH_SECONDS = 3  # for which a stalled broker may hold up one try of Celery's


class Broker:
    """A service's connection to the broker."""

    def __init__(self, url: str) -> None:
        self.server = Server.parse(url, "PFCA_BROKER_URL")
        self.celery = _celery(self.server)
        self._redis: Any = self.server.connect()

    def call(self, service: str, job_id: str) -> None:
        """Ask a trusted service to look at a job. The store, not this message, says what there is to do."""
        self.celery.send_task(TASKS[service], [job_id], queue=QUEUES[service])

    def queue_lengths(self) -> dict[str, int]:
        """By the service that takes from the queue. A stalled broker gives an error soon."""
        client: Any = self.server.connect(PING_SECONDS)
        with client:
            return {service: client.llen(queue) for service, queue in QUEUES.items()}

    # Worker

    def is_open(self, run: str) -> bool:
        return self._redis.get(f"in:{run}:open") is not None

    def get_input(self, run: str, chunk: int, index: int) -> bytes | None:
        ciphertext: bytes | None = self._redis.get(f"in:{run}:{chunk}:{index}")
        return ciphertext

    def encoded_keys(self, run: str) -> bytes | None:
        keys: bytes | None = self._redis.get(f"keys:{run}")
        return keys

    def send_reply(self, reply: Reply) -> None:
        self._redis.lpush(f"replies:{self.server.account}", encode(reply))


def _celery(server: Server) -> Celery:
    app = Celery("pfca", set_as_current=False, fixups=[])
    url = f"redis://{quote(server.account, safe='')}:{quote(server.password, safe='')}@{server.place}/0"
    transport = "WorkerTransport" if server.account.startswith(WORKER_PREFIX) else "ServiceTransport"
    app.conf.update(
        broker_url=url,
        broker_transport=f"pfca_common.servers.celery_transport:{transport}",
        broker_use_ssl=server.tls or False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        # Decision's ledger redelivers tasks. Without Celery's own attempts at that, one command is all a worker needs.
        broker_transport_options={
            "ack_emulation": False,
            "priority_steps": [0],
            "socket_keepalive": True,
            "socket_timeout": PUBLISH_SECONDS,
            "socket_connect_timeout": PUBLISH_SECONDS,
        },
        task_queues=[Queue(queue, no_declare=True) for queue in QUEUES.values()],
        task_default_queue=QUEUES["worker"],
        task_publish_retry_policy={"max_retries": 1, "interval_start": 0},
        task_serializer="msgpack",
        accept_content=["msgpack"],
        task_ignore_result=True,
        worker_enable_remote_control=False,
        worker_send_task_events=True,
        worker_prefetch_multiplier=0,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_redirect_stdouts=False,
    )
    return app
