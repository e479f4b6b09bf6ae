"""The trusted services' end of the traffic with workers: inputs, evaluation keys, tasks and replies.

The traffic passes through the services' own broker, or through that of a pool, and is treated as hostile in both. It
carries ids and ciphertexts only. Its keys:

    evaluate              the workers' Celery queue
    in:RUN:CHUNK:INDEX    an input ciphertext
    in:RUN:open           there while the inputs are whole or on their way; a worker gives up without it
    published             for each run with inputs, the bytes that it takes
    keys:RUN              the evaluation keys, and keys:all the runs that have some
    replies:ACCOUNT       heartbeats and counts from one worker account: a plain list, since Celery trusts its queues
    taken:ACCOUNT         copies of the tasks that it took, or a string while it is suspended (`celery_transport.py`)

`accounts.py` says which service may read and write which.
"""

import hashlib
import re
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

import msgspec

from pfca_common.counting.messages import MAX_REPLY_BYTES, Assignment, EvaluationKeys
from pfca_common.options.settings import MAX_WORKERS
from pfca_common.servers.accounts import WORKER_PREFIX
from pfca_common.servers.connection import TIMEOUT_SECONDS, Server
from pfca_common.servers.link import SMALL_BYTES, BadAnswerError, Command, Link, LinkError
from pfca_common.servers.queues import QUEUES, TASKS
from pfca_common.storage.records import encode

T = TypeVar("T")
Place = tuple[int, int]  # of an input: its chunk, and its index there
Inputs = Callable[[set[Place]], Iterable[tuple[int, int, bytes]]]  # makes those at some places

FLOOD_LENGTH = 10_000
FLOOD_BYTES = 2**28
CLIENT_LIST_BYTES = 2**23  # for the 10,000 connections that a server takes
INPUTS_IN_FLIGHT = 8  # enough for 600 Mbit/s at a round trip of 40 ms
KINDS = ("taken", "reply", "oversized", "flood", "more")
_WHOLE, _ABSENT = -1, -2  # the time to live of a key that lasts, and of one that is not there
_ACCOUNT = re.compile(rf"{WORKER_PREFIX}[\w.@-]{{1,64}}", re.ASCII)

_TASK_ID = """local function task_id(task) return string.match(task, '"correlation_id": ?"(%x+)"') or '' end """
_QUEUED = f"""{_TASK_ID}
local queued = redis.call('LRANGE', '{QUEUES["worker"]}', -10000, -1)
for place, task in ipairs(queued) do queued[place] = task_id(task) end
return queued
"""
# For each account, takes the ids of the tasks that it took and a few replies. It lets no oversized reply leave the
# server, empties a flooded list, and sets or lifts the block on a suspended account, whose replies it drops unread.
# Once it has as many bytes as one reply may have, it stops with "more".
_COLLECT = f"""{_TASK_ID}
local found, room = {{}}, {MAX_REPLY_BYTES}
local function add(place, kind, data)
  table.insert(found, {{place, kind, data}})
  room = room - #data - 512
end
for place = 1, #KEYS / 2 do
  local taken, replies, suspended = KEYS[2 * place - 1], KEYS[2 * place], ARGV[1 + place] == '1'
  local blocked = redis.call('TYPE', taken).ok == 'string'
  while not blocked and room >= 0 do
    local task = redis.call('RPOP', taken)
    if not task then break end
    add(place, 'taken', task_id(task))
  end
  if suspended then
    if redis.call('LLEN', replies) > 0 then redis.call('UNLINK', replies) end
    if not blocked then redis.pcall('SET', taken, 'suspended') end
  elseif blocked then
    redis.call('UNLINK', taken)
  end
  if redis.call('LLEN', replies) > {FLOOD_LENGTH}
    or (redis.call('MEMORY', 'USAGE', replies, 'SAMPLES', 0) or 0) > tonumber(ARGV[1]) then
    redis.call('UNLINK', replies)
    add(place, 'flood', '')
  end
  for _ = 1, 200 do
    local reply = room >= 0 and redis.call('RPOP', replies)
    if not reply then break end
    if #reply > {MAX_REPLY_BYTES} then add(place, 'oversized', '') else add(place, 'reply', reply) end
  end
  if room < 0 then add(place, 'more', '') break end
end
return found
"""


@dataclass(frozen=True)
class Poll:
    """What the broker says at one moment.

    An item of `news` is an account and "taken" with a task's id, "reply" with unchecked bytes, "oversized" or "flood".
    """

    is_full: bool  # so that it may refuse a reply
    accounts: list[str]
    cores: list[tuple[str, str]] | None  # the account and host of each, if they were asked for
    news: list[tuple[str, str, bytes]]
    queued: set[str]  # the ids of the tasks that no worker has taken
    with_keys: set[str]  # runs, like the next two
    with_inputs: set[str]
    with_whole_inputs: set[str]


class WorkerTraffic:
    """Ingestion's or decision's connections to the broker that the workers use. Each method takes one round trip."""

    def __init__(self, server: Server, timeout: float = TIMEOUT_SECONDS) -> None:
        self.server, self._timeout = server, timeout
        self._idle: list[Link] = []
        self.unheard: list[str] = []  # the accounts for which the last poll had no room, and with which the next starts

    # Ingestion

    def put_inputs(
        self, run: str, size: int, places: Sequence[Place], inputs_at: Inputs, lease_seconds: float
    ) -> Iterator[float]:
        """Publish the inputs that the broker lacks, and yield the share that it has.

        The share reaches 1 only if the inputs are whole. It stops short if the run's earlier inputs may be gone.
        """
        flag, lease, entry = f"in:{run}:open", round(lease_seconds * 1000), ("HSET", "published", run, size)
        with self._linked() as link:
            link.send(entry, ("SET", flag, 1, "PX", lease), *(("PTTL", f"in:{run}:{c}:{i}") for c, i in places))
            link.receive(tuple[int, bytes], 2)
            lives = link.receive(list[int], len(places))
            missing = {place for place, life in zip(places, lives, strict=True) if life == _ABSENT}
            arrived, in_flight, is_open = len(places) - len(missing), 0, True
            inputs = iter(inputs_at(missing))
            while True:
                yield arrived / (len(places) + 1)
                for chunk, index, ciphertext in islice(inputs, INPUTS_IN_FLIGHT - in_flight if is_open else 0):
                    # The entry comes with each input, so one that arrives after its run was dropped is found again.
                    link.send(("SET", f"in:{run}:{chunk}:{index}", ciphertext), entry, ("PEXPIRE", flag, lease))
                    in_flight += 1
                if not in_flight:
                    break
                is_open &= link.receive(tuple[bytes, int, int], 3)[2] == 1
                arrived, in_flight = arrived + 1, in_flight - 1
            is_whole = is_open and link.ask(tuple[int], ("PERSIST", flag)) == (1,)
        if is_whole:
            yield 1

    def has_whole_inputs(self, run: str) -> bool:
        return self._ask(tuple[int], ("PTTL", f"in:{run}:open")) == (_WHOLE,)

    def published(self) -> dict[str, int]:
        (flat,) = self._ask(tuple[list[bytes]], ("HGETALL", "published"))
        if len(flat) % 2 or not all(size.isdigit() and len(size) < 20 for size in flat[1::2]):
            raise BadAnswerError("has the wrong type")
        return dict(zip(_texts(flat[::2]), map(int, flat[1::2]), strict=True))

    def drop_inputs(self, run: str) -> None:
        """This takes several round trips. Inputs may still arrive, so it looks again once the entry has gone."""
        for command in (("UNLINK", f"in:{run}:open"), ("HDEL", "published", run)):
            self._ask(tuple[int], command)
            cursor = None
            while cursor != b"0":
                scan = ("SCAN", cursor or 0, "MATCH", f"in:{run}:*", "COUNT", 1000)
                ((cursor, inputs),) = self._ask(tuple[tuple[bytes, list[bytes]]], scan)
                if inputs:
                    self._ask(tuple[int], ("UNLINK", *inputs))

    # Decision

    def poll(
        self, runs: Sequence[str], accounts: Sequence[str], suspended: Container[str], cores: int, with_census: bool
    ) -> Poll:
        """Take what these accounts have done, and keep the suspended ones from taking tasks.

        An account may have so many `cores`, which can all reply at once.
        """
        accounts, self.unheard = self.unheard or accounts, []
        flood = min(FLOOD_BYTES + (cores - 1) * MAX_REPLY_BYTES, 3 * FLOOD_BYTES)
        keys = [f"{prefix}:{account}" for account in accounts for prefix in ("taken", "replies")]
        flags = [int(account in suspended) for account in accounts]
        collect: Command = ("EVAL", _COLLECT, len(keys), *keys, flood, *flags)
        with self._linked() as link:
            link.send(
                *(("PTTL", f"in:{run}:open") for run in runs),
                *(("INFO", "memory"), ("ACL", "USERS"), ("SMEMBERS", "keys:all")),
                *(("EVAL", _QUEUED, 0), ("CLIENT", "LIST") if with_census else ("PING",), collect),
            )
            lives = dict(zip(runs, link.receive(list[int], len(runs)), strict=True))
            memory, users, with_keys = link.receive(tuple[bytes, list[bytes], list[bytes]], 3)
            queued, clients = link.receive(tuple[list[bytes], bytes], 2, CLIENT_LIST_BYTES)
            (found,) = link.receive(tuple[list[tuple[int, bytes, bytes]]], 1, 2 * MAX_REPLY_BYTES + SMALL_BYTES)
        news = []
        for place, kind, data in ((place, kind.decode(errors="replace"), data) for place, kind, data in found):
            if not 1 <= place <= len(accounts) or kind not in KINDS:
                raise BadAnswerError("nobody asked for")
            if kind == "more":
                self.unheard = list(accounts[place:])
            else:
                news.append((accounts[place - 1], kind, data))
        return Poll(
            _is_full(memory),
            sorted(set(filter(_ACCOUNT.fullmatch, _texts(users))))[:MAX_WORKERS],
            cores_in(clients) if with_census else None,
            news,
            set(_texts(queued)),
            set(_texts(with_keys)),
            {run for run, life in lives.items() if life != _ABSENT},
            {run for run, life in lives.items() if life == _WHOLE},
        )

    def holds_inputs(self, run: str) -> bool:
        """Whether the run's inputs take up memory, even if ingestion broke off."""
        return self._ask(tuple[int], ("EXISTS", f"in:{run}:open", f"in:{run}:0:0")) != (0,)

    def put_keys(self, run: str, keys: EvaluationKeys) -> None:
        commands = ("MULTI",), ("SADD", "keys:all", run), ("SET", f"keys:{run}", encode(keys)), ("EXEC",)
        self._ask(list[Any], *commands)

    def drop_keys(self, runs: Iterable[str]) -> None:
        # No transaction, since a full Redis 7 refuses every command in one.
        if runs := list(runs):
            self._ask(list[int], ("UNLINK", *(f"keys:{run}" for run in runs)), ("SREM", "keys:all", *runs))

    def assign(self, labelled: Iterable[tuple[Assignment, str]]) -> set[str]:
        """Queue tasks, each with a label for Flower. Returns the ids of all tasks that no worker has taken then."""
        push: Command = ("LPUSH", QUEUES["worker"], *(_celery_message(*each) for each in labelled))
        return set(_texts(self._ask(tuple[int, list[bytes]], push, ("EVAL", _QUEUED, 0))[1]))

    def _ask(self, kind: type[T], *commands: Command) -> T:
        with self._linked() as link:
            return link.ask(kind, *commands)

    def _greet(self, link: Link) -> None:
        link.ask(tuple[bytes], ("AUTH", self.server.account, self.server.password))

    @contextmanager
    def _linked(self) -> Iterator[Link]:
        """A link that no other thread is using."""
        link = None
        try:
            with suppress(IndexError):
                link = self._idle.pop()
            if link is None:
                self._greet(link := Link(self.server, self._timeout))
            yield link
        except BaseException as error:
            with suppress(IndexError):
                while isinstance(error, LinkError):  # the other links have probably broken too
                    self._idle.pop().close()
            if link:
                link.close()
            raise
        self._idle.append(link)


def task_id(ticket: str) -> str:
    """Celery's id for a ticket's task. Events show it, so it must not give the ticket away."""
    return hashlib.sha256(ticket.encode()).hexdigest()[:32]


def cores_in(client_list: bytes) -> list[tuple[str, str]]:
    """The account and host of each core. One of its connections only asks for tasks, and stays while it is busy."""
    cores = []
    for line in re.finditer(rb"(?m)^id=\d+ addr=(\S{1,99}):\d+ .{0,999}? cmd=blmove user=(\S{1,99}) ", client_list):
        host, account = _texts(line.groups())
        if _ACCOUNT.fullmatch(account):
            cores.append((account, host))
    return cores


def _texts(words: Iterable[bytes]) -> list[str]:
    return [word.decode(errors="replace") for word in words]


def _is_full(memory: bytes) -> bool:
    """A reply that the server is still reading counts as used memory."""
    figures = {name: int(size) for name, size in re.findall(rb"(?m)^(maxmemory|used_memory):(\d{1,20})\s", memory)}
    return 0 < figures.get(b"maxmemory", 0) < figures.get(b"used_memory", 0) + 2 * MAX_REPLY_BYTES


def _celery_message(assignment: Assignment, label: str) -> bytes:
    """A task in version 2 of Celery's protocol, as kombu keeps it in Redis.

    Celery's own sender would read the broker's answers without a limit, and would tell workers this machine's name.
    """
    id, route = task_id(assignment.ticket), {"exchange": "", "routing_key": QUEUES["worker"]}
    message = {
        "properties": {"correlation_id": id, "delivery_tag": id, "delivery_info": route, "body_encoding": "base64"},
        "headers": {"lang": "py", "task": TASKS["worker"], "id": id, "argsrepr": label, "ignore_result": True},
        "content-type": "application/x-msgpack",
        "content-encoding": "binary",
        "body": msgspec.msgpack.encode(([encode(assignment)], {}, {})),
    }
    return msgspec.json.encode(message)
