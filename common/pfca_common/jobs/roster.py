"""Who has sent what to a joint job. Only ingestion can write this record, so decision cannot choose who is in a sum."""

from dataclasses import dataclass, field, replace
from typing import Self

from pfca_common.jobs.job import Job


@dataclass(frozen=True)
class Greeting:
    """An owner's signed X25519 key for one job. By columns, the first owner adds the ids' key, sealed for each."""

    exchange_key: bytes
    sealed: dict[str, bytes] = field(default_factory=dict, repr=False)
    signature: bytes = b""


@dataclass(frozen=True)
class Roster:
    """The round is complete, and its uploads may be used, once no owner is `missing`."""

    missing: tuple[str, ...]
    absent: tuple[str, ...] = ()  # the job was started without them
    # In a split by columns:
    missing_ids: tuple[str, ...] = ()
    id_digest: str | None = None  # it names the order of rows that the uploads so far have
    overlap: int | None = None
    by_position: tuple[str, ...] = ()
    # In live search:
    round: int = 1
    round_digest: str = ""
    round_chunks: int = 0
    table_digests: dict[str, str] = field(default_factory=dict, repr=False)  # by owner
    upload_digests: tuple[bytes, ...] = field(default=(), repr=False)  # of all rounds
    last_upload: float = 0.0
    withdrawals: dict[str, int] = field(default_factory=dict)  # how often the coordinator withdrew each owner
    id_salts: dict[str, str] = field(default_factory=dict, repr=False)  # by owner, which alone may fetch its own
    # If the owners have keys, their group is fixed once no greeting is missing:
    missing_greetings: tuple[str, ...] = ()
    greetings: dict[str, Greeting] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, job: Job) -> Self:
        """That of a new job, or of one from before format 3, whose record held all this."""
        missing, absent = ((), job.missing_owners) if job.is_started_early else (job.missing_owners, ())
        return cls(missing, absent, job.missing_ids, job.id_digest, job.overlap, job.by_position)

    def shown_in(self, job: Job) -> Job:
        return replace(
            job,
            missing_owners=self.absent or (self.missing if self.round == 1 else ()),
            awaited=self.missing,
            is_started_early=bool(self.absent),
            missing_ids=self.missing_ids,
            id_digest=self.id_digest,
            overlap=self.overlap,
            by_position=self.by_position,
            withdrawals=self.withdrawals,
            missing_greetings=self.missing_greetings,
            has_keys=bool(self.missing_greetings or self.greetings),
        )
