"""The store: the Redis server that only trusted services reach. Its keys, each holding a versioned record:

    job:ID          the `JobRecord`; all three services change it, always through `Store.update`
    PREFIX:ID       the job's other records; `store_records.py` lists them
    jobs:all        the ids by time of creation, and jobs:active those that have not ended
    team:NAME       a team's ids by time of creation, and sizes:NAME the same ids by the bytes that they take
    ended:STATE     the ids by the time of their end, once ingestion's `Catalogue` has filed them
    request:HASH    the job that an idempotency key led to; a team's keys have its name before the hash
    users, audit    the users by the hashes of their tokens, and the audit log
    heartbeat:NAME  each trusted service's last sign of life
    workers:*       each worker account's record, its suspension if it has one, and how many workers are connected
    pool:owner      the random name under which the services claim a pool
    scrub           set while deleted data may still be in the append-only file

`accounts.py` says which service may read and write which.
"""

import hashlib
import logging
import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from redis import ConnectionError, RedisError, ResponseError, WatchError
from redis.client import Pipeline

from pfca_common.errors import ConflictError, NotFoundError, VersionError
from pfca_common.jobs.job import ENDED, JobRecord, decode_job
from pfca_common.jobs.roster import NO_ROSTER, Roster
from pfca_common.servers.accounts import TRUSTED
from pfca_common.servers.connection import Server
from pfca_common.servers.store_records import (
    CONNECTED,
    HEARTBEAT,
    LASTING,
    REJECTIONS,
    ROSTER,
    SUBMISSION,
    SUSPENSIONS,
    WORKER_RECORDS,
    WORKING,
    Census,
    Heartbeat,
    RecordType,
    Submission,
    Suspension,
    WorkerRecord,
    Write,
)
from pfca_common.storage.records import decode, encode

log = logging.getLogger(__name__)
T = TypeVar("T")

SPARE_DATABASE = 1  # into which a restore loads its backup
MAX_CONFLICTS = 100  # of one transaction with other writers
UNFILED = Write(lambda pipeline, job_id: [pipeline.zrem(f"ended:{state}", job_id) for state in ENDED])


class SupersededError(ConflictError):
    """The job moved on, or was deleted, while a service worked on it."""


class Store:
    """A trusted service's connection to the store."""

    def __init__(self, url: str) -> None:
        self.server = Server.parse(url, "PFCA_STORE_URL")
        self.redis: Any = self.server.connect()
        self._unreadable: set[str] = set()
        self._rewrite: tuple[str, int] | None = None  # the server's run that began a rewrite, and its deletions

    def create(self, job: JobRecord, submission: Submission, writes: Iterable[Write]) -> JobRecord:
        """Add a job with its records at once. If its idempotency key is known, return that key's job instead."""
        writes = [SUBMISSION.put(submission), *writes]

        def attempt(pipeline: Pipeline) -> JobRecord:
            if known := self.repeated(submission):
                return known
            pipeline.multi()
            add_job(pipeline, job, submission, writes)
            return job

        return self.transaction(attempt, _request_keys(submission))

    def repeated(self, submission: Submission) -> JobRecord | None:
        """The job of an earlier request with the same idempotency key."""
        if not submission.request_key or not (known := self.redis.get(*_request_keys(submission))):
            return None
        job = self.job(decode(known, str))
        if self.get(SUBMISSION, job.id).request_digest != submission.request_digest:
            raise ConflictError(f"this idempotency key made job {job.id}, from another file or other flags")
        return job

    def update(
        self, seen: JobRecord, change: Callable[[JobRecord], JobRecord] = lambda job: job, writes: Iterable[Write] = ()
    ) -> JobRecord:
        """Change a job and write its records at once, unless it has left the state, key or round it was seen in."""
        writes = list(writes)

        def attempt(pipeline: Pipeline) -> JobRecord:
            stored: Any = pipeline.get(f"job:{seen.id}")
            job = decode_job(stored) if stored else None
            if job is None or (job.state, job.epoch, job.round) != (seen.state, seen.epoch, seen.round):
                raise SupersededError(f"job {seen.id} is no longer {seen.state}")
            job = change(job)
            pipeline.multi()
            _write(pipeline, job, writes)
            return job

        changed = self.transaction(attempt, [f"job:{seen.id}"])
        if changed.state != seen.state:
            log.info("job=%s %s%s", changed.id, changed.state, f": {changed.error}" if changed.error else "")
        return changed

    def delete(self, job_id: str, writes: Sequence[Write] = (), seen: JobRecord | None = None) -> None:
        """With `seen`, only if the job has stayed in the state that it was seen in."""

        def attempt(pipeline: Pipeline) -> None:
            if seen and self.job(job_id).since != seen.since:
                raise SupersededError(f"job {job_id} is no longer {seen.state}")
            submission = self.get(SUBMISSION, job_id)
            pipeline.multi()
            pipeline.unlink(*keys_of(job_id), *_request_keys(submission))
            for write in (UNFILED, *writes):
                write.apply(pipeline, job_id)
            for key in ("jobs:all", *(f"{each}:{submission.team}" for each in ("team", "sizes") if submission.team)):
                pipeline.zrem(key, job_id)
            pipeline.srem("jobs:active", job_id)
            pipeline.incr("scrub")

        self.transaction(attempt, [f"job:{job_id}"])
        log.info("job=%s deleted", job_id)

    def scrub(self) -> None:
        """After a deletion, have the server write its append-only file anew. The mark stays until it has done so."""
        if not (deletions := int(self.redis.get("scrub") or 0)):
            return
        server = self.redis.info()
        if server["aof_rewrite_in_progress"] or server["aof_rewrite_scheduled"]:
            return
        (run, covered), self._rewrite = self._rewrite or ("", 0), None
        if not server["aof_enabled"]:
            self.redis.decrby("scrub", deletions)
        elif run == server["run_id"] and server["aof_last_bgrewrite_status"] == "ok":
            self.redis.decrby("scrub", covered)
        else:
            with suppress(ResponseError):  # a rewrite has just begun, perhaps before the deletion
                self.redis.bgrewriteaof()
                self._rewrite = server["run_id"], deletions

    def clear_spare(self) -> None:
        """Remove the copy that a restore has left behind if it was killed. No restore may run beside the services."""
        if f"db{SPARE_DATABASE}" in self.redis.info("keyspace"):
            with self.server.connect(database=SPARE_DATABASE) as spare:
                self.redis.incr("scrub")  # before and after, so that neither a crash nor a rewrite comes between
                spare.flushdb()
                self.redis.incr("scrub")
            log.warning("removed the copy that an interrupted restore had left")

    def job(self, job_id: str) -> JobRecord:
        stored = self.redis.get(f"job:{job_id}")
        if stored is None or (job := decode_job(stored)).id != job_id:  # or one job could be worked on under two ids
            raise no_job(str(job_id))
        return job

    def roster(self, job: JobRecord) -> Roster:
        """Who takes part in the job. Ingestion's record comes first, since decision can write `older_roster`."""
        return _roster(job, self.redis.get(ROSTER.key(job.id)))

    def with_records(self, job_ids: Sequence[str]) -> list[tuple[JobRecord, Submission, Roster]]:
        """Those of the jobs that exist. A job and its roster change together, so they are read together."""
        keys = [key for each in job_ids for key in (f"job:{each}", SUBMISSION.key(each), ROSTER.key(each))]
        stored = self.redis.mget(keys) if keys else []
        records = zip(job_ids, stored[::3], stored[1::3], stored[2::3], strict=True)
        return [
            (job, decode(submission, Submission), _roster(job, roster))
            for job_id, record, submission, roster in records
            if (job := self._readable(job_id, record))
        ]

    def job_ids(self, team: str | None, limit: int, offset: int = 0) -> list[str]:
        """The ids of a team's jobs, or of all jobs, the newest first."""
        ids = self.redis.zrange(f"team:{team}" if team else "jobs:all", offset, offset + limit - 1, desc=True)
        return [each.decode() for each in ids]

    def active_jobs(self) -> list[JobRecord]:
        ids = [each.decode() for each in self.redis.smembers("jobs:active")]
        stored = self.redis.mget(f"job:{each}" for each in ids) if ids else []
        return sorted(filter(None, map(self._readable, ids, stored)), key=lambda job: job.created)

    def runs_in_use(self) -> Callable[[str], bool]:
        """A test of whether a run's key and ciphertexts are still needed. A newer pfca's runs always are."""
        runs = {job.run for job in self.active_jobs() if job.state != "assembling"}
        return lambda run: run in runs or run.partition("-")[0] in self._unreadable

    def has(self, kind: RecordType[T], job_id: str) -> bool:
        return bool(self.redis.exists(kind.key(job_id)))

    def get(self, kind: RecordType[T], job_id: str, entry: object = None) -> T:
        return decode(self.encoded(kind, job_id, entry), kind.value_type)

    def encoded(self, kind: RecordType[T], job_id: str, entry: object = None) -> bytes:
        key = kind.key(job_id)
        stored: bytes | None = self.redis.get(key) if entry is None else self.redis.hget(key, str(entry))
        if stored is None:
            raise NotFoundError(f"there is no job {job_id[:40]!r} with a {kind.prefix} record")
        return stored

    def entries(self, kind: RecordType[T], job_id: str) -> dict[str, T]:
        return decode_entries(self.redis.hgetall(kind.key(job_id)), kind.value_type)

    def now(self) -> float:
        seconds, microseconds = self.redis.time()
        return float(seconds + microseconds / 1e6)

    def beat(self, service: str, reaches_broker: bool) -> None:
        self.redis.set(HEARTBEAT.key(service), encode(Heartbeat(self.now(), reaches_broker)))

    def heartbeats(self) -> dict[str, Heartbeat]:
        """By service. A service of format 3 or earlier has none."""
        stored = zip(TRUSTED, self.redis.mget(map(HEARTBEAT.key, TRUSTED)), strict=True)
        return {service: decode(each, Heartbeat) for service, each in stored if each}

    def worker_records(self) -> dict[str, WorkerRecord]:
        return decode_entries(self.redis.hgetall(WORKER_RECORDS), WorkerRecord)

    def suspensions(self) -> dict[str, Suspension]:
        return decode_entries(self.redis.hgetall(SUSPENSIONS), Suspension)

    def census(self) -> Census:
        stored = self.redis.hgetall(CONNECTED)
        workers, machines, link = (stored.get(each, encode(0)) for each in (b"processes", b"machines", b"link"))
        return Census(decode(workers, int), decode(machines, int), decode(link, float))

    def set_census(self, census: Census) -> None:
        self._set_entry(CONNECTED, "link", census.link_mbit)
        self._set_entry(CONNECTED, "machines", census.machines)
        self._set_entry(CONNECTED, "processes", census.workers)

    def pool_owner(self) -> str:
        name = secrets.token_hex(16)
        return str((self.redis.set("pool:owner", name, nx=True, get=True) or name.encode()).decode())

    def count_rejection(self) -> None:
        self.redis.hincrby(REJECTIONS, "replies")

    def rejections(self) -> int:
        return int(self.redis.hget(REJECTIONS, "replies") or 0)

    def set_worker_record(self, account: str, record: WorkerRecord | None) -> None:
        self._set_entry(WORKER_RECORDS, account, record)

    def set_suspension(self, account: str, suspension: Suspension | None) -> None:
        self._set_entry(SUSPENSIONS, account, suspension)

    def change_suspension(self, account: str, suspension: Suspension) -> None:
        """Does nothing if the operator has just lifted it. Decision, which alone suspends, is the only caller."""
        if self.redis.hset(SUSPENSIONS, account, encode(suspension)):  # the entry is new
            self.redis.hdel(SUSPENSIONS, account)

    def _set_entry(self, key: str, entry: str, record: object) -> None:
        if record is None:
            self.redis.hdel(key, entry)
        else:
            self.redis.hset(key, entry, encode(record))

    def transaction(self, attempt: Callable[[Pipeline], T], watched: list[str]) -> T:
        """Try again only after a conflict. redis-py reports a lost connection as one too, and would try for ever."""
        for _ in range(MAX_CONFLICTS):
            with self.redis.pipeline() as pipeline:
                try:
                    if watched:
                        pipeline.watch(*watched)
                    outcome = attempt(pipeline)
                    pipeline.execute()
                except WatchError as error:
                    if isinstance(error.__context__, RedisError):
                        raise ConnectionError(f"the store dropped a transaction: {error.__context__}") from None
                else:
                    return outcome
        raise WatchError(f"a job was changed by others {MAX_CONFLICTS} times in a row")

    def _readable(self, job_id: str, stored: bytes | None) -> JobRecord | None:
        """A job from a newer pfca is left alone, so that it does not hold up the others."""
        try:
            return decode_job(stored) if stored else None
        except VersionError as error:
            if job_id not in self._unreadable:
                self._unreadable.add(job_id)
                log.error("job=%s %s", job_id, error)
            return None


def no_job(job_id: str) -> NotFoundError:
    return NotFoundError(f"there is no job {job_id[:40]!r}")


def keys_of(job_id: str) -> list[str]:
    return [f"job:{job_id}", *(kind.key(job_id) for kind in WORKING + LASTING)]


def add_job(pipeline: Pipeline, job: JobRecord, submission: Submission, writes: Sequence[Write]) -> None:
    """Write a job that the store does not have, and enter it in the lists of jobs."""
    for key in _request_keys(submission):
        pipeline.set(key, encode(job.id))
    pipeline.zadd("jobs:all", {job.id: job.created})
    if submission.team:
        pipeline.zadd(f"team:{submission.team}", {job.id: job.created})
        pipeline.zadd(f"sizes:{submission.team}", {job.id: sum(write.size for write in writes)})
    _write(pipeline, job, writes)


def decode_entries(stored: Mapping[bytes, bytes], kind: type[T]) -> dict[str, T]:
    return {entry.decode(): decode(data, kind) for entry, data in stored.items()}


def _write(pipeline: Pipeline, job: JobRecord, writes: Iterable[Write]) -> None:
    pipeline.set(f"job:{job.id}", encode(job))
    (pipeline.srem if job.state in ENDED else pipeline.sadd)("jobs:active", job.id)
    for write in writes:
        write.apply(pipeline, job.id)


def _request_keys(submission: Submission) -> list[str]:
    if not submission.request_key:
        return []
    team = f"{submission.team}:" if submission.team else ""
    return [f"request:{team}{hashlib.sha256(submission.request_key.encode()).hexdigest()}"]


def _roster(job: JobRecord, stored: bytes | None) -> Roster:
    return decode(stored, Roster) if stored else job.older_roster or NO_ROSTER
