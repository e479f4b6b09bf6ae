"""The records that the store keeps beside a job, and those of the worker accounts."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from redis.client import Pipeline

from pfca_common.associations.record import Associations
from pfca_common.column_scale import ColumnScale
from pfca_common.counting.checksums import Checksums, EncryptedChecksums
from pfca_common.counting.messages import EvaluationKeys
from pfca_common.counting.rounds import Round
from pfca_common.counting.values import ColumnValues
from pfca_common.errors import LimitError
from pfca_common.jobs.mandate import Endorsement
from pfca_common.jobs.masks import Group
from pfca_common.jobs.roster import Roster
from pfca_common.options.limits import MB
from pfca_common.options.purpose import Purpose
from pfca_common.storage.records import Bits, Numbers, encode
from pfca_common.storage.stored import StoredContext, StoredLattice

T = TypeVar("T")

MAX_RECORD_MB = 512  # Redis closes the connection on a longer value


@dataclass(frozen=True)
class Write:
    """Commands that go into the transaction of one job, and the bytes that they store."""

    apply: Callable[[Pipeline, str], object]  # takes the job's id
    size: int = 0


@dataclass(frozen=True)
class StoredTable:
    """What the assembler needs to give items their meaning. A joint job has names but no context."""

    attributes: tuple[str, ...] = field(repr=False)
    order: tuple[int, ...] = field(repr=False)  # the table's position of each item
    context: StoredContext | None
    scales: tuple[ColumnScale, ...] = field(default=(), repr=False)
    left_out: int | None = None  # the objects that the context lacks because their groups are small
    most_changed: dict[str, str | float] | None = field(default=None, repr=False)  # by leaving them out
    purpose: Purpose | None = field(default=None, repr=False)
    left_out_by_reason: tuple[int, ...] = field(default=(), repr=False)  # the rows that one owner's study left out


@dataclass(frozen=True)
class StoredRows:
    """The merged and shuffled rows of a job.

    Kept so that inputs which are encrypted again hold the same plaintexts as before.
    """

    cells: Bits
    weights: Numbers


@dataclass(frozen=True)
class Attempt:
    """The record of one ticket: its task, whether it was answered, and who has it."""

    task: int
    answered: bool = False
    account: str | None = None  # the account that took the task


@dataclass(frozen=True)
class Findings:
    """Decision's verdict: closed sets of items with their counts, or for a granular job each item's closure."""

    sets: Bits
    counts: Numbers
    total: int
    associations: Associations | None = None  # of a joint job that tests premises


@dataclass(frozen=True)
class Submission:
    """What ingestion alone knows about a job."""

    name: str = field(repr=False)
    notices: tuple[str, ...] = field(default=(), repr=False)  # from reading the file, so they may quote it
    request_key: str | None = None
    request_digest: str | None = None
    owner_tokens: dict[str, str] = field(default_factory=dict, repr=False)  # each owner's name by its token's hash
    terms: tuple[str, ...] = field(default=(), repr=False)  # a joint job's, as sentences
    team: str | None = None  # None for the operator's jobs
    expiries: dict[str, float] = field(default_factory=dict, repr=False)  # by owner, if its token has one


@dataclass(frozen=True)
class Census:
    """The connected workers that may take tasks, and the machines whose cores they are."""

    workers: int = 0
    machines: int = 0
    link_mbit: float = 0  # the speed of uploads, if the workers are a pool's


@dataclass(frozen=True)
class WorkerRecord:
    """What a worker account has done. `strikes` rises with each task that it loses, and falls with each one counted."""

    counted: int = 0
    lost: int = 0
    rejected: int = 0
    strikes: float = 0.0


@dataclass(frozen=True)
class Suspension:
    """Why an account gets no tasks. If `job` is named, that job may be at fault itself, and its failure lifts this."""

    reason: str
    since: float
    job: str | None = None


@dataclass(frozen=True)
class Heartbeat:
    """A trusted service's last sign of life."""

    time: float  # by the store's clock, since the key holder may have a machine of its own
    reaches_broker: bool


@dataclass(frozen=True)
class RecordType(Generic[T]):
    """One kind of record that a job has: a single one, or many, each under an entry."""

    prefix: str
    value_type: type[T]
    has_entries: bool = False

    def put(self, record: T, entry: object = None) -> Write:
        data = encode(record)
        if len(data) > MAX_RECORD_MB * MB:
            raise LimitError(
                f"the job's {self.prefix} record has {len(data) / MB:,.0f} MB, but the store takes {MAX_RECORD_MB} MB "
                "in one; use shorter names, fewer objects or columns, or --min-support"
            )
        if entry is None:
            return Write(lambda pipeline, job_id: pipeline.set(self.key(job_id), data), len(data))
        return Write(lambda pipeline, job_id: pipeline.hset(self.key(job_id), str(entry), data), len(data))

    def drop(self) -> Write:
        return Write(lambda pipeline, job_id: pipeline.unlink(self.key(job_id)))

    def key(self, job_id: str) -> str:
        return f"{self.prefix}:{job_id}"


def sum_entry(round: int, chunk: int) -> str:
    return str(chunk) if round == 1 else f"{round}.{chunk}"


SUBMISSION = RecordType("receipt", Submission)
TABLE = RecordType("table", StoredTable)
ROWS = RecordType("rows", StoredRows)
COLUMN_VALUES = RecordType("levels", ColumnValues)  # the columns' values, only if the plan counts by values
TERMS = RecordType("terms", bytes)
PUBLIC_KEY = RecordType("public", bytes)
ENDORSEMENT = RecordType("endorsement", Endorsement)  # only if the study names the key holder
CHECKSUMS = RecordType("fingerprints", Checksums)  # the prefix is the stored name of checksums
ENCRYPTED_CHECKSUMS = RecordType("fingerprints", EncryptedChecksums)  # for CHECKSUMS, in a split by columns
EVALUATION_KEYS = RecordType("evaluation", EvaluationKeys)  # only if ingestion has to multiply
ROSTER = RecordType("roster", Roster)
ROUND = RecordType("round", Round)  # in live search: the present round, unless it is the first
SUMS = RecordType("sums", bytes, has_entries=True)  # by `sum_entry`: the encrypted sum of the owners' counts
GROUP = RecordType("sums", Group, has_entries=True)  # under the entry "group", if the key holder unmasks the sums
LEDGER = RecordType("ledger", Attempt, has_entries=True)  # by ticket
COUNTS = RecordType("counts", Numbers, has_entries=True)  # by task
REPLIES = RecordType("counts", bytes, has_entries=True)  # for COUNTS, encrypted, if they show more than the result
FINDINGS = RecordType("findings", Findings)
RESULT = RecordType("result", StoredLattice)
# These records are removed when the job is done.
WORKING: list[RecordType[Any]] = [
    TABLE,
    ROWS,
    COLUMN_VALUES,
    PUBLIC_KEY,
    ENDORSEMENT,
    CHECKSUMS,
    LEDGER,
    COUNTS,
    FINDINGS,
    EVALUATION_KEYS,
    ROUND,
    SUMS,
]
LASTING: list[RecordType[Any]] = [SUBMISSION, TERMS, ROSTER, RESULT]  # kept until the job is deleted

HEARTBEAT = RecordType("heartbeat", Heartbeat)  # not by job, but by service

USERS = "users"  # by the hash of the token
REJECTIONS = "workers:rejections"  # its one entry counts the replies that were ever rejected
WORKER_RECORDS = "workers:records"  # by account
CONNECTED = "workers:connected"  # the `Census`, by field
SUSPENSIONS = "workers:suspended"  # by account; decision adds to it, and the operator takes away
