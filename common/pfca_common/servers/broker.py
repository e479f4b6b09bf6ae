"""The broker: the Redis server that workers reach too. It carries ids and ciphertexts only. Its keys:

    evaluate, ingestion, decision, assembler    the Celery queues; workers may only take from the first
    in:RUN:CHUNK:INDEX    an input ciphertext
    in:RUN:open           there while the inputs are whole or on their way; a worker gives up without it
    published             for each run with inputs, the bytes that it takes
    keys:RUN              the evaluation keys, and keys:all the runs that have some
    replies:ACCOUNT       heartbeats and counts from one worker account: a plain list, since Celery trusts its queues
    taken:ACCOUNT         copies of the tasks that it took, or a string while it is suspended (`celery_transport.py`)

`accounts.py` says which service may read and write which.
"""

import hashlib
from collections.abc import Container, Sequence
from typing import Any
from urllib.parse import quote

import kombu.exceptions
import redis
from celery import Celery
from kombu.entity import Queue

from pfca_common.counting.messages import MAX_REPLY_BYTES, Assignment, EvaluationKeys, Reply
from pfca_common.servers.accounts import WORKER_PREFIX
from pfca_common.servers.connection import PING_SECONDS, Server
from pfca_common.storage.records import encode

TASKS = {
    "decision": "decision.make_keys",
    "ingestion": "ingestion.encrypt",
    "worker": "worker.evaluate",
    "assembler": "assembler.assemble",
}
QUEUES = {"decision": "decision", "ingestion": "ingestion", "worker": "evaluate", "assembler": "assembler"}
OUTAGES = (redis.RedisError, kombu.exceptions.OperationalError)  # a server is away or full: try again later

PUBLISH_SECONDS = 3  # for which a stalled broker may hold up one try of Celery's
FLOOD_LENGTH = 10_000
FLOOD_BYTES = 2**28
# For each account, takes the ids of the tasks that it took and a few replies. It lets no oversized reply leave the
# server, empties a flooded list, and sets or lifts the block on a suspended account, whose replies it drops unread.
_COLLECT = """
local found = {}
for place = 1, #KEYS / 2 do
  local taken, replies, suspended = KEYS[2 * place - 1], KEYS[2 * place], ARGV[3 + place] == '1'
  local blocked = redis.call('TYPE', taken).ok == 'string'
  while not blocked do
    local task = redis.call('RPOP', taken)
    if not task then break end
    table.insert(found, {place, 'taken', string.match(task, '"correlation_id": ?"(%x+)"') or ''})
  end
  if suspended then
    if redis.call('LLEN', replies) > 0 then redis.call('UNLINK', replies) end
    if not blocked then redis.pcall('SET', taken, 'suspended') end
  elseif blocked then
    redis.call('UNLINK', taken)
  end
  if redis.call('LLEN', replies) > tonumber(ARGV[2])
    or (redis.call('MEMORY', 'USAGE', replies, 'SAMPLES', 0) or 0) > tonumber(ARGV[3]) then
    redis.call('UNLINK', replies)
    table.insert(found, {place, 'flood', ''})
  end
  local room = tonumber(ARGV[1])
  for _ = 1, 200 do
    local reply = redis.call('RPOP', replies)
    if not reply then break end
    table.insert(found, #reply > tonumber(ARGV[1]) and {place, 'oversized', ''} or {place, 'reply', reply})
    room = room - #reply
    if room < 0 then break end
  end
end
return found
"""


class Broker:
    """A service's connection to the broker."""

    def __init__(self, url: str) -> None:
        self.server = Server.parse(url, "PFCA_BROKER_URL")
        self.celery = _celery(self.server)
        self._redis: Any = self.server.connect()

    def ping(self) -> None:
        self.server.ping()

    def call(self, service: str, job_id: str) -> None:
        """Ask a trusted service to look at a job. The store, not this message, says what there is to do."""
        self.celery.send_task(TASKS[service], [job_id], queue=QUEUES[service])

    # Ingestion

    def queue_lengths(self) -> dict[str, int]:
        """By the service that takes from the queue. A stalled broker gives an error soon."""
        client: Any = self.server.connect(PING_SECONDS)
        with client:
            return {service: client.llen(queue) for service, queue in QUEUES.items()}

    def begin_inputs(self, run: str, size: int, lease_seconds: float) -> None:
        self._redis.hset("published", run, size)
        self._redis.set(f"in:{run}:open", 1, px=round(lease_seconds * 1000))

    def put_input(self, run: str, chunk: int, index: int, ciphertext: bytes, lease_seconds: float) -> bool:
        """Publish one input. False if the run's earlier inputs may be gone."""
        key = f"in:{run}:{chunk}:{index}"
        pipeline = self._redis.pipeline(transaction=False).set(key, ciphertext)
        if not (is_open := pipeline.pexpire(f"in:{run}:open", round(lease_seconds * 1000)).execute()[1]):
            self._redis.unlink(key)  # if the run was dropped, nothing else would remove it
        return bool(is_open)

    def end_inputs(self, run: str) -> None:
        self._redis.persist(f"in:{run}:open")

    def has_whole_inputs(self, run: str) -> bool:
        return bool(self._redis.pttl(f"in:{run}:open") == -1)

    def published(self) -> dict[str, int]:
        return {run.decode(): int(size) for run, size in self._redis.hgetall("published").items()}

    def drop_inputs(self, run: str) -> None:
        self._redis.unlink(f"in:{run}:open")  # first, so that no input stays that the scan misses
        if inputs := list(self._redis.scan_iter(f"in:{run}:*", count=1000)):
            self._redis.unlink(*inputs)
        self._redis.hdel("published", run)

    # Decision

    def has_inputs(self, run: str) -> bool:
        return bool(self._redis.exists(f"in:{run}:open"))

    def holds_inputs(self, run: str) -> bool:
        """Whether the run's inputs take up memory, even if ingestion broke off."""
        return bool(self._redis.exists(f"in:{run}:open", f"in:{run}:0:0"))

    def is_full(self) -> bool:
        """Whether the server may refuse a reply. A reply that it is still reading counts as used memory."""
        memory = self._redis.info("memory")
        return bool(0 < memory["maxmemory"] < memory["used_memory"] + 2 * MAX_REPLY_BYTES)

    def put_keys(self, run: str, keys: EvaluationKeys) -> None:
        self._redis.pipeline().sadd("keys:all", run).set(f"keys:{run}", encode(keys)).execute()

    def runs_with_keys(self) -> set[str]:
        return {run.decode() for run in self._redis.smembers("keys:all")}

    def drop_keys(self, run: str) -> None:
        # No transaction, since a full Redis 7 refuses every command in one.
        self._redis.pipeline(transaction=False).unlink(f"keys:{run}").srem("keys:all", run).execute()

    def assign(self, assignment: Assignment, label: str) -> None:
        self.celery.send_task(
            TASKS["worker"],
            [encode(assignment)],
            queue=QUEUES["worker"],
            task_id=task_id(assignment.ticket),
            argsrepr=label,
        )

    def still_queued(self, tickets: list[str]) -> set[str]:
        queue = b"".join(self._redis.lrange(QUEUES["worker"], 0, -1)) if tickets else b""
        return {ticket for ticket in tickets if task_id(ticket).encode() in queue}

    def worker_accounts(self) -> list[str]:
        return [account for account in self._redis.acl_users() if account.startswith(WORKER_PREFIX)]

    def connected_workers(self) -> list[tuple[str, str]]:
        """The account and host of each core. One of its connections only asks for tasks, and stays while it is busy."""
        takers = ((each["user"], each["addr"]) for each in self._redis.client_list() if each["cmd"] == "blmove")
        return [(account, at.rpartition(":")[0]) for account, at in takers if account.startswith(WORKER_PREFIX)]

    def collect(
        self, accounts: Sequence[str], suspended: Container[str], cores: int = 1
    ) -> list[tuple[str, str, bytes]]:
        """Take what the workers have done, and keep the suspended ones from taking tasks.

        An item is an account and "taken" with a task's id, "reply" with unchecked bytes, "oversized" or "flood".
        An account may have so many `cores`, which can all reply at once.
        """
        most = min(FLOOD_BYTES + (cores - 1) * MAX_REPLY_BYTES, 3 * FLOOD_BYTES)
        keys = [f"{prefix}:{account}" for account in accounts for prefix in ("taken", "replies")]
        flags = [int(account in suspended) for account in accounts]
        found = self._redis.eval(_COLLECT, len(keys), *keys, MAX_REPLY_BYTES, FLOOD_LENGTH, most, *flags)
        return [(accounts[place - 1], kind.decode(), data) for place, kind, data in found]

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


def task_id(ticket: str) -> str:
    """Celery's id for a ticket's task. Events show it, so it must not give the ticket away."""
    return hashlib.sha256(ticket.encode()).hexdigest()[:32]


def _celery(server: Server) -> Celery:
    app = Celery("pfca", set_as_current=False, fixups=[])
    host = f"[{server.host}]" if ":" in server.host else server.host
    url = f"redis://{quote(server.account, safe='')}:{quote(server.password, safe='')}@{host}:{server.port}/0"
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
