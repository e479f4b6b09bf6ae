"""The store: the Redis server that only trusted services reach. Its keys, each holding a versioned record:

    job:ID          the `JobRecord`; all three services change it, always through `Store.update`
    jobs:all        the ids by time of creation, and jobs:active those that have not ended
    request:HASH    the job that an idempotency key led to
    heartbeat:NAME  each trusted service's last sign of life
    scrub           set while deleted data may still be in the append-only file
    PREFIX:ID       the job's other records; `store_records.py` lists them
    workers:*       each worker account's record, its suspension if it has one, and how many workers are connected

`accounts.py` says which service may read and write which.
"""

import hashlib
import logging
from collections.abc import Callable, Iterable, Mapping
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
    ROSTER,
    SUBMISSION,
    SUSPENSIONS,
    WORKER_RECORDS,
    WORKING,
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

MAX_CONFLICTS = 100  # of one transaction with other writers


class SupersededError(ConflictError):
    """The job moved on, or was deleted, while a service worked on it."""


class Store:
    """A trusted service's connection to the store."""

    def __init__(self, url: str) -> None:
        self._server = Server.parse(url, "PFCA_STORE_URL")
        self._redis: Any = self._server.connect()
        self._unreadable: set[str] = set()
        self._rewrite: tuple[str, int] | None = None  # the server's run that began a rewrite, and its deletions

    def ping(self) -> None:
        self._server.ping()

    def create(self, job: JobRecord, submission: Submission, writes: Iterable[Write]) -> JobRecord:
        """Add a job with its records at once. If its idempotency key is known, return that key's job instead."""
        request = [_request_key(submission.request_key)] if submission.request_key else []
        writes = [SUBMISSION.put(submission), *writes]

        def attempt(pipeline: Pipeline) -> JobRecord:
            if known := self.repeated(submission):
                return known
            pipeline.multi()
            for key in request:
                pipeline.set(key, encode(job.id))
            pipeline.zadd("jobs:all", {job.id: job.created})
            _write(pipeline, job, writes)
            return job

        return self._transaction(attempt, request)

    def repeated(self, submission: Submission) -> JobRecord | None:
        """The job of an earlier request with the same idempotency key."""
        if not submission.request_key or not (known := self._redis.get(_request_key(submission.request_key))):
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

        changed = self._transaction(attempt, [f"job:{seen.id}"])
        if changed.state != seen.state:
            log.info("job=%s %s%s", changed.id, changed.state, f": {changed.error}" if changed.error else "")
        return changed

    def delete(self, job_id: str) -> None:
        submission = self.get(SUBMISSION, job_id)
        with self._redis.pipeline() as pipeline:
            pipeline.unlink(f"job:{job_id}", *(kind.key(job_id) for kind in WORKING + LASTING))
            if submission.request_key:
                pipeline.unlink(_request_key(submission.request_key))
            pipeline.zrem("jobs:all", job_id).srem("jobs:active", job_id).incr("scrub").execute()
        log.info("job=%s deleted", job_id)

    def scrub(self) -> None:
        """After a deletion, have the server write its append-only file anew. The mark stays until it has done so."""
        if not (deletions := int(self._redis.get("scrub") or 0)):
            return
        server = self._redis.info()
        if server["aof_rewrite_in_progress"] or server["aof_rewrite_scheduled"]:
            return
        (run, covered), self._rewrite = self._rewrite or ("", 0), None
        if not server["aof_enabled"]:
            self._redis.decrby("scrub", deletions)
        elif run == server["run_id"] and server["aof_last_bgrewrite_status"] == "ok":
            self._redis.decrby("scrub", covered)
        else:
            with suppress(ResponseError):  # a rewrite has just begun, perhaps before the deletion
                self._redis.bgrewriteaof()
                self._rewrite = server["run_id"], deletions

    def job(self, job_id: str) -> JobRecord:
        if (stored := self._redis.get(f"job:{job_id}")) is None:
            raise NotFoundError(f"there is no job {job_id[:40]!r}")
        return decode_job(stored)

    def roster(self, job: JobRecord) -> Roster:
        """Who takes part in the job. Ingestion's record comes first, since decision can write `older_roster`."""
        return _roster(job, self._redis.get(ROSTER.key(job.id)))

    def with_roster(self, job: JobRecord) -> tuple[JobRecord, Roster]:
        """A joint job and its roster as they are now. They change together, so they are read together."""
        if not job.split:
            return job, NO_ROSTER
        record, roster = self._redis.pipeline().get(f"job:{job.id}").get(ROSTER.key(job.id)).execute()
        job = decode_job(record) if record else job
        return job, _roster(job, roster)

    def jobs(self, limit: int, offset: int = 0) -> list[JobRecord]:
        """List the jobs, the newest first."""
        return self._read_jobs(self._redis.zrange("jobs:all", offset, offset + limit - 1, desc=True))

    def active_jobs(self) -> list[JobRecord]:
        return sorted(self._read_jobs(list(self._redis.smembers("jobs:active"))), key=lambda job: job.created)

    def runs_in_use(self) -> Callable[[str], bool]:
        """A test of whether a run's key and ciphertexts are still needed. A newer pfca's runs always are."""
        runs = {job.run for job in self.active_jobs() if job.state != "assembling"}
        return lambda run: run in runs or run.partition("-")[0] in self._unreadable

    def has(self, kind: RecordType[T], job_id: str) -> bool:
        return bool(self._redis.exists(kind.key(job_id)))

    def get(self, kind: RecordType[T], job_id: str, entry: object = None) -> T:
        return decode(self.encoded(kind, job_id, entry), kind.value_type)

    def encoded(self, kind: RecordType[T], job_id: str, entry: object = None) -> bytes:
        stored: bytes | None = (
            self._redis.get(kind.key(job_id)) if entry is None else self._redis.hget(kind.key(job_id), str(entry))
        )
        if stored is None:
            raise NotFoundError(f"there is no job {job_id[:40]!r} with a {kind.prefix} record")
        return stored

    def entries(self, kind: RecordType[T], job_id: str) -> dict[str, T]:
        stored = self._redis.hgetall(kind.key(job_id))
        return {entry.decode(): decode(data, kind.value_type) for entry, data in stored.items()}

    def now(self) -> float:
        seconds, microseconds = self._redis.time()
        return float(seconds + microseconds / 1e6)

    def beat(self, service: str, reaches_broker: bool) -> None:
        self._redis.set(HEARTBEAT.key(service), encode(Heartbeat(self.now(), reaches_broker)))

    def heartbeats(self) -> dict[str, Heartbeat]:
        """By service. A service of format 3 or earlier has none."""
        stored = zip(TRUSTED, self._redis.mget(map(HEARTBEAT.key, TRUSTED)), strict=True)
        return {service: decode(each, Heartbeat) for service, each in stored if each}

    def worker_records(self) -> dict[str, WorkerRecord]:
        return by_account(self._redis.hgetall(WORKER_RECORDS), WorkerRecord)

    def suspensions(self) -> dict[str, Suspension]:
        return by_account(self._redis.hgetall(SUSPENSIONS), Suspension)

    def connected_workers(self) -> int:
        return decode(stored, int) if (stored := self._redis.hget(CONNECTED, "processes")) else 0

    def set_connected_workers(self, number: int) -> None:
        self._set_entry(CONNECTED, "processes", number)

    def set_worker_record(self, account: str, record: WorkerRecord | None) -> None:
        self._set_entry(WORKER_RECORDS, account, record)

    def set_suspension(self, account: str, suspension: Suspension | None) -> None:
        self._set_entry(SUSPENSIONS, account, suspension)

    def _set_entry(self, key: str, entry: str, record: object) -> None:
        if record is None:
            self._redis.hdel(key, entry)
        else:
            self._redis.hset(key, entry, encode(record))

    def _transaction(self, attempt: Callable[[Pipeline], JobRecord], watched: list[str]) -> JobRecord:
        """Try again only after a conflict. redis-py reports a lost connection as one too, and would try for ever."""
        for _ in range(MAX_CONFLICTS):
            with self._redis.pipeline() as pipeline:
                try:
                    if watched:
                        pipeline.watch(*watched)
                    job = attempt(pipeline)
                    pipeline.execute()
                except WatchError as error:
                    if isinstance(error.__context__, RedisError):
                        raise ConnectionError(f"the store dropped a transaction: {error.__context__}") from None
                else:
                    return job
        raise WatchError(f"a job was changed by others {MAX_CONFLICTS} times in a row")

    def _read_jobs(self, ids: list[bytes]) -> list[JobRecord]:
        """Fetch jobs by their ids. A job from a newer pfca is left alone, so that it does not hold up the others."""
        jobs = []
        for job_id, stored in zip(
            ids, self._redis.mget(b"job:" + job_id for job_id in ids) if ids else [], strict=True
        ):
            try:
                jobs += [decode_job(stored)] if stored else []
            except VersionError as error:
                if job_id.decode() not in self._unreadable:
                    self._unreadable.add(job_id.decode())
                    log.error("job=%s %s", job_id.decode(), error)
        return jobs


def by_account(stored: Mapping[bytes, bytes], kind: type[T]) -> dict[str, T]:
    return {account.decode(): decode(data, kind) for account, data in stored.items()}


def _write(pipeline: Pipeline, job: JobRecord, writes: Iterable[Write]) -> None:
    pipeline.set(f"job:{job.id}", encode(job))
    (pipeline.srem if job.state in ENDED else pipeline.sadd)("jobs:active", job.id)
    for write in writes:
        write(pipeline, job.id)


def _request_key(idempotency_key: str) -> str:
    return f"request:{hashlib.sha256(idempotency_key.encode()).hexdigest()}"


def _roster(job: JobRecord, stored: bytes | None) -> Roster:
    return decode(stored, Roster) if stored else job.older_roster or NO_ROSTER
