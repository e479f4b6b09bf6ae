"""The store: the Redis server that only trusted services reach. Its keys, each holding a versioned record:

    job:ID          the `Job`; all three services change it, always through `Store.update`
    jobs:all        the ids by time of creation, and jobs:active those that have not ended
    request:HASH    the job that an idempotency key led to
    scrub           set while deleted data may still be in the append-only file
    PREFIX:ID       the job's other records; the `RecordType`s below list them

`accounts.py` says which service may read and write which.
"""

import hashlib
import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from redis import ResponseError
from redis.client import Pipeline

from pfca_common.column_scale import ColumnScale
from pfca_common.counting.fingerprint import EncryptedFingerprints, Fingerprints
from pfca_common.counting.levels import Levels
from pfca_common.counting.messages import EvaluationKeys
from pfca_common.errors import ConflictError, NotFoundError, VersionError
from pfca_common.jobs.job import ENDED, Job
from pfca_common.jobs.stored import StoredContext, StoredLattice
from pfca_common.records import Bits, Numbers, decode, encode
from pfca_common.servers.connection import Server

log = logging.getLogger(__name__)
T = TypeVar("T")
Write = Callable[[Pipeline, str], object]


@dataclass(frozen=True)
class StoredTable:
    """What the assembler needs to give items their meaning. A joint job has names but no context."""

    attributes: tuple[str, ...] = field(repr=False)
    order: tuple[int, ...] = field(repr=False)  # the table's position of each item
    context: StoredContext | None
    scales: tuple[ColumnScale, ...] = field(default=(), repr=False)
    left_out: int | None = None  # the objects that the context lacks because their groups are small


@dataclass(frozen=True)
class StoredRows:
    """The merged and shuffled rows of a job.

    Kept so that inputs which are encrypted again hold the same plaintexts as before.
    """

    cells: Bits
    weights: Numbers


@dataclass(frozen=True)
class Attempt:
    """The record of one ticket: its task, and whether it was answered."""

    task: int
    answered: bool = False


@dataclass(frozen=True)
class Findings:
    """Decision's verdict: closed sets of items with their counts, or for a granular job each item's closure."""

    sets: Bits
    counts: Numbers
    total: int


@dataclass(frozen=True)
class Submission:
    """What ingestion alone knows about a job."""

    name: str = field(repr=False)
    notices: tuple[str, ...] = field(default=(), repr=False)  # from reading the file, so they may quote it
    request_key: str | None = None
    request_digest: str | None = None
    owner_tokens: dict[str, str] = field(default_factory=dict, repr=False)  # each owner's name by its token's hash
    terms: tuple[str, ...] = field(default=(), repr=False)  # a joint job's, as sentences


@dataclass(frozen=True)
class RecordType(Generic[T]):
    """One kind of record that a job has: a single one, or many, each under an `entry`."""

    prefix: str
    value_type: type[T]

    def put(self, record: T, entry: object = None) -> Write:
        data = encode(record)
        if entry is None:
            return lambda pipeline, job_id: pipeline.set(self.key(job_id), data)
        return lambda pipeline, job_id: pipeline.hset(self.key(job_id), str(entry), data)

    def drop(self) -> Write:
        return lambda pipeline, job_id: pipeline.unlink(self.key(job_id))

    def key(self, job_id: str) -> str:
        return f"{self.prefix}:{job_id}"


SUBMISSION = RecordType("receipt", Submission)
TABLE = RecordType("table", StoredTable)
ROWS = RecordType("rows", StoredRows)
LEVELS = RecordType("levels", Levels)  # only if the plan counts a column's values
TERMS = RecordType("terms", bytes)
PUBLIC_KEY = RecordType("public", bytes)
FINGERPRINTS = RecordType("fingerprints", Fingerprints)
ENCRYPTED_FINGERPRINTS = RecordType("fingerprints", EncryptedFingerprints)  # in their place, in a split by columns
EVALUATION_KEYS = RecordType("evaluation", EvaluationKeys)  # only if ingestion has to multiply
SUMS = RecordType("sums", bytes)  # in a split by rows: the owners' groups added up, encrypted, by chunk
LEDGER = RecordType("ledger", Attempt)  # by ticket
COUNTS = RecordType("counts", Numbers)  # by task
REPLIES = RecordType("counts", bytes)  # in their place, still encrypted, if they would show small groups
FINDINGS = RecordType("findings", Findings)
RESULT = RecordType("result", StoredLattice)
WORKING: list[RecordType[Any]] = [
    TABLE,
    ROWS,
    LEVELS,
    PUBLIC_KEY,
    FINGERPRINTS,
    LEDGER,
    COUNTS,
    FINDINGS,
    EVALUATION_KEYS,
    SUMS,
]  # until it is done
LASTING: list[RecordType[Any]] = [SUBMISSION, TERMS, RESULT]  # until it is deleted


class SupersededError(ConflictError):
    """The job moved on, or was deleted, while a service worked on it."""


class Store:
    """A trusted service's connection to the store."""

    def __init__(self, url: str) -> None:
        self._redis: Any = Server.parse(url, "PFCA_STORE_URL").connect()
        self._unreadable: set[str] = set()

    def ping(self) -> None:
        self._redis.ping()

    def create(self, job: Job, submission: Submission, writes: Iterable[Write]) -> Job:
        """Add a job with its records at once. If its idempotency key is known, return that key's job instead."""
        request = [_request_key(submission.request_key)] if submission.request_key else []
        writes = [SUBMISSION.put(submission), *writes]

        def attempt(pipeline: Pipeline) -> Job:
            if known := self.repeated(submission):
                return known
            pipeline.multi()
            for key in request:
                pipeline.set(key, encode(job.id))
            pipeline.zadd("jobs:all", {job.id: job.created})
            _write(pipeline, job, writes)
            return job

        created: Job = self._redis.transaction(attempt, *request, value_from_callable=True)
        return created

    def repeated(self, submission: Submission) -> Job | None:
        """The job of an earlier request with the same idempotency key."""
        if not submission.request_key or not (known := self._redis.get(_request_key(submission.request_key))):
            return None
        job = self.job(decode(known, str))
        if self.get(SUBMISSION, job.id).request_digest != submission.request_digest:
            raise ConflictError(f"this idempotency key made job {job.id}, from another file or other flags")
        return job

    def update(self, seen: Job, change: Callable[[Job], Job] = lambda job: job, writes: Iterable[Write] = ()) -> Job:
        """Change a job and write its records at once, unless it has left the state or the key that it was seen in."""
        writes = list(writes)

        def attempt(pipeline: Pipeline) -> Job:
            stored: Any = pipeline.get(f"job:{seen.id}")
            job = decode(stored, Job) if stored else None
            if job is None or (job.state, job.epoch) != (seen.state, seen.epoch):
                raise SupersededError(f"job {seen.id} is no longer {seen.state}")
            job = change(job)
            pipeline.multi()
            _write(pipeline, job, writes)
            return job

        changed: Job = self._redis.transaction(attempt, f"job:{seen.id}", value_from_callable=True)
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
        """After a deletion, have the server write its append-only file anew."""
        if deletions := int(self._redis.get("scrub") or 0):
            try:
                self._redis.bgrewriteaof()
            except ResponseError:
                return  # one is under way, and may have begun before the deletion
            self._redis.decrby("scrub", deletions)

    def job(self, job_id: str) -> Job:
        if (stored := self._redis.get(f"job:{job_id}")) is None:
            raise NotFoundError(f"there is no job {job_id[:40]!r}")
        return decode(stored, Job)

    def jobs(self, limit: int, offset: int = 0) -> list[Job]:
        """List the jobs, the newest first."""
        return self._read_jobs(self._redis.zrange("jobs:all", offset, offset + limit - 1, desc=True))

    def active_jobs(self) -> list[Job]:
        return sorted(self._read_jobs(list(self._redis.smembers("jobs:active"))), key=lambda job: job.created)

    def runs_in_use(self) -> Callable[[str], bool]:
        """A test of whether a run's key and ciphertexts are still needed. Those of a newer pfca's jobs are kept."""
        runs = {job.run for job in self.active_jobs() if job.state != "assembling"}
        return lambda run: run in runs or run.partition("-")[0] in self._unreadable

    def has(self, kind: RecordType[T], job_id: str) -> bool:
        return bool(self._redis.exists(kind.key(job_id)))

    def get(self, kind: RecordType[T], job_id: str, entry: object = None) -> T:
        stored = self._redis.get(kind.key(job_id)) if entry is None else self._redis.hget(kind.key(job_id), str(entry))
        if stored is None:
            raise NotFoundError(f"there is no job {job_id[:40]!r} with a {kind.prefix} record")
        return decode(stored, kind.value_type)

    def entries(self, kind: RecordType[T], job_id: str) -> dict[str, T]:
        stored = self._redis.hgetall(kind.key(job_id))
        return {entry.decode(): decode(data, kind.value_type) for entry, data in stored.items()}

    def _read_jobs(self, ids: list[bytes]) -> list[Job]:
        """Fetch jobs by their ids. A job from a newer pfca is left alone, so that it does not hold up the others."""
        jobs = []
        for job_id, stored in zip(
            ids, self._redis.mget(b"job:" + job_id for job_id in ids) if ids else [], strict=True
        ):
            try:
                jobs += [decode(stored, Job)] if stored else []
            except VersionError as error:
                if job_id.decode() not in self._unreadable:
                    self._unreadable.add(job_id.decode())
                    log.error("job=%s %s", job_id.decode(), error)
        return jobs


def _write(pipeline: Pipeline, job: Job, writes: Iterable[Write]) -> None:
    pipeline.set(f"job:{job.id}", encode(job))
    (pipeline.srem if job.state in ENDED else pipeline.sadd)("jobs:active", job.id)
    for write in writes:
        write(pipeline, job.id)


def _request_key(idempotency_key: str) -> str:
    return f"request:{hashlib.sha256(idempotency_key.encode()).hexdigest()}"
