"""A pool, as its owner sees it: somebody else's broker and workers, which serve one owner at a time.

Beside the keys of `worker_traffic.py`, a pool's broker has these:

    pool:about     what the pool says of itself
    pool:owner     the random name of the owner that has the pool
    pool:lease     there for as long as that owner renews it

An owner's connection starts by claiming the pool. When the lease has gone, the pool closes that owner's connections,
and then drops all its data. So whoever still has a connection also has the pool.
"""

import math
import secrets
import ssl
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from importlib.metadata import version
from typing import Annotated

import msgspec
import redis

from pfca_common.errors import InputError, ServiceError
from pfca_common.options.settings import MAX_WORKERS, Settings
from pfca_common.servers.accounts import OWNER
from pfca_common.servers.connection import Server
from pfca_common.servers.link import BadAnswerError, Link, LinkError, WrongPasswordError
from pfca_common.servers.worker_traffic import CLIENT_LIST_BYTES, WorkerTraffic, cores_in
from pfca_common.text.wording import clipped

PROTOCOL = 1  # rises when owners and pools of different releases can no longer work together
ABOUT, OWNER_NAME, LEASE = "pool:about", "pool:owner", "pool:lease"
LEASES = 2  # an owner's lease on a pool is so many times as long as a worker's on a task
BRIEF_SECONDS = 4  # for which a command waits for a pool's answer, before a job and after it
PROBE_BYTES, PROBE_SECONDS = (2**17, 2**19, 2**21), 0.3
FASTEST_MBIT = 1000
WAY_IN = "the address, that `pfca pool` runs there, and that no firewall blocks its port"

_CLAIM = f"""
local owner = redis.call('GET', '{OWNER_NAME}')
if owner and redis.call('EXISTS', '{LEASE}') == 0 then return 'ending' end
if owner and owner ~= ARGV[1] then return 'busy' end
if not owner then redis.call('MSET', '{OWNER_NAME}', ARGV[1], '{LEASE}', 1) end
redis.call('PEXPIRE', '{LEASE}', ARGV[2])
return 'yours'
"""
_RELEASE = f"if redis.call('GET', '{OWNER_NAME}') == ARGV[1] then redis.call('UNLINK', '{LEASE}') end"


class BusyError(LinkError):
    """Another owner has the pool."""


@dataclass(frozen=True)
class About:
    """A pool's word on itself, in JSON. Every release keeps the first two fields."""

    protocol: Annotated[int, msgspec.Meta(ge=0, le=10**6)]
    version: str
    cache_mb: Annotated[float, msgspec.Meta(ge=0, le=1e9)] = 0


@dataclass(frozen=True)
class Survey:
    """What a plan needs to know of a pool."""

    cores: int
    machines: int
    cache_mb: float
    link_mbit: float


class PoolTraffic(WorkerTraffic):
    """The traffic with a pool's workers. `owner` gives the name under which all of one owner's services claim it."""

    def __init__(self, settings: Settings, owner: Callable[[], str]) -> None:
        super().__init__(pool_at(settings.pool, "PFCA_POOL"), settings.lease_seconds)
        self._owner, self.lease_seconds = owner, LEASES * settings.lease_seconds

    def renew(self) -> float:
        """Keep the pool. Returns the seconds until that is due again."""
        self._ask(tuple[int], ("PEXPIRE", LEASE, round(self.lease_seconds * 1000)))
        return self.lease_seconds / 10

    def link_mbit(self) -> float:
        with self._linked() as link:
            return _measured(link)

    def _greet(self, link: Link) -> None:
        name = self._owner()
        _about(link, self.server)
        claim = ("EVAL", _CLAIM, 0, name, round(self.lease_seconds * 1000))
        _, state = link.ask(tuple[bytes, bytes], ("CLIENT", "SETNAME", name), claim)
        if state == b"busy":
            raise BusyError("serves another owner")
        if state != b"yours":
            raise LinkError("is dropping an earlier job")


def pool_at(address: str, setting: str) -> Server:
    """The server of a pool's address. No message quotes the address, since it holds a password."""
    try:
        server = Server.parse(address.strip(), setting)
    except InputError:
        server = None
    if server is None or "ssl_ca_data" not in server.tls:
        raise InputError(
            f"{setting} is not a pool's address, or not all of it; copy the whole line that `pfca pool` prints, which "
            f"looks like rediss://{OWNER}:PASSWORD@HOST:PORT?ca=CERTIFICATE, or for a command, give ssh://USER@HOST"
        )
    if server.account != OWNER:
        raise InputError(f"{setting} is a worker's or a service's URL; give the address that `pfca pool` prints")
    return server


def survey(server: Server, name: str, link_mbit: float = 0, way_in: str = WAY_IN) -> Survey:
    """Look at a pool without claiming it, and measure the link to it, unless its speed is given."""
    try:
        with closing(Link(server, BRIEF_SECONDS)) as link:
            about = _about(link, server)
            (clients,) = link.ask(tuple[bytes], ("CLIENT", "LIST"), most_bytes=CLIENT_LIST_BYTES)
            cores = cores_in(clients)[:MAX_WORKERS]
            return Survey(len(cores), len(set(cores)), about.cache_mb, link_mbit or _measured(link))
    except redis.RedisError as error:
        raise ServiceError(f"{name} {trouble(error, way_in)}") from None


def release(server: Server, owner: str) -> None:
    """Have the pool drop the owner's data and serve the next one. If this fails, the lease runs out soon."""
    with suppress(redis.RedisError), closing(Link(server, BRIEF_SECONDS)) as link:
        link.ask(tuple[bytes, None], ("AUTH", server.account, server.password), ("EVAL", _RELEASE, 0, owner))


def trouble(error: redis.RedisError, way_in: str = WAY_IN) -> str:
    """What is wrong with a pool and what to do about it, as the rest of a sentence that starts with the pool."""
    afresh = "take the address that `pfca pool` prints now, which changes with its --host and --folder"
    if isinstance(error.__cause__, ssl.SSLCertVerificationError):
        cause = clipped(error.__cause__.verify_message or "", 100)
        return f"has another certificate than its address says ({cause}), so nothing was sent to it; {afresh}"
    if isinstance(error, WrongPasswordError):
        return f"{error} in its address; {afresh}"
    if isinstance(error, BusyError):
        return f"{error}, and only one at a time; this job starts when that owner's command or deployment has ended"
    if isinstance(error, BadAnswerError):
        return f"{error}; it is broken or hostile, so use another pool"
    if not isinstance(error, LinkError):
        return "has no memory left; raise PFCA_MAX_BROKER_MB there"
    if error.__cause__:
        return f"{error}; check {way_in}"
    return str(error)


def _about(link: Link, server: Server) -> About:
    """Log in, and check that the pool and this release can work together."""
    _, text = link.ask(tuple[bytes, bytes | None], ("AUTH", server.account, server.password), ("GET", ABOUT))
    try:
        about = msgspec.json.decode(text or b"", type=About)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        raise LinkError("is a Redis server, but no pool; start one with `pfca pool`") from None
    if about.protocol != PROTOCOL:
        raise LinkError(
            f"runs pfca {clipped(about.version, 20)} with version {about.protocol} of the pools' protocol, but this is "
            f"pfca {version('pfca')} with version {PROTOCOL}; install the same pfca on both machines"
        )
    return about


def _measured(link: Link) -> float:
    """The speed of uploads in Mbit/s, from a few of growing size. It is rounded, so plans seldom differ by chance."""

    def seconds(size: int) -> float:
        probe, started = secrets.token_bytes(size), time.perf_counter()
        link.ask(tuple[None], ("EVAL", "return", 0, probe))
        return time.perf_counter() - started

    round_trip, fastest = seconds(0), 0.0
    for size in PROBE_BYTES:
        sending = seconds(size) - round_trip
        # Against the jitter of the round trip, a short probe proves little.
        fastest = 8e-6 * size / max(sending, round_trip / 4, 1e-6)
        if sending > PROBE_SECONDS:
            break
    steps = round(3 * math.log10(min(fastest, FASTEST_MBIT)))
    return (1, 2, 5)[steps % 3] * 10.0 ** (steps // 3)
