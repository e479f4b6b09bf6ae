"""Who has sent what to a joint job. Only ingestion can write this record, so decision cannot choose who is in a sum."""

from dataclasses import dataclass, field

from pfca_common.storage.records import decode


@dataclass(frozen=True)
class KeyOffer:
    """An owner's signed X25519 key for one job.

    The group's first owner may add a key that is sealed for each other party: that of the ids, or of the sum's tag.
    """

    exchange_key: bytes
    sealed: dict[str, bytes] = field(default_factory=dict, repr=False)
    signature: bytes = b""
    renewal: bytes = b""  # the signature without which an offer that was replaced or withdrawn is not taken again


@dataclass(frozen=True)
class Roster:
    """What each owner has sent. A round is complete, and its uploads may be used, once no owner is `missing`."""

    missing: tuple[str, ...]
    absent: tuple[str, ...] = ()  # the owners without whom the job was started
    # In a split by columns:
    missing_ids: tuple[str, ...] = ()
    id_digest: str | None = None  # names the order of rows that the uploads so far have
    overlap: int | None = None
    by_position: tuple[str, ...] = ()
    # In live search:
    round: int = 1
    round_digest: str = ""
    round_chunks: int = 0
    table_digests: dict[str, str] = field(default_factory=dict, repr=False)  # by owner
    upload_digests: tuple[bytes, ...] = field(default=(), repr=False)  # of all rounds
    last_upload: float = 0.0
    changed: float = 0.0  # when an owner or the coordinator last did something
    withdrawals: dict[str, int] = field(default_factory=dict)  # how often the coordinator withdrew each owner
    id_salts: dict[str, str] = field(default_factory=dict, repr=False)  # by owner, which alone may fetch its own
    # If the owners have keys, their group is fixed once no key offer is missing:
    missing_greetings: tuple[str, ...] = ()  # the owners who have sent no key offer yet
    greetings: dict[str, KeyOffer] = field(default_factory=dict, repr=False)  # the key offers, by owner
    retired: dict[str, tuple[bytes, ...]] = field(default_factory=dict, repr=False)  # each owner's earlier X25519 keys

    @property
    def has_keys(self) -> bool:
        return bool(self.missing_greetings or self.greetings)


NO_ROSTER = Roster(missing=())  # of a job with one owner


@dataclass(frozen=True)
class _RosterInJob:
    """The fields in which a job's own record held its roster, before format 3."""

    missing_owners: tuple[str, ...] | None = None
    is_started_early: bool = False
    missing_ids: tuple[str, ...] = ()
    id_digest: str | None = None
    overlap: int | None = None
    by_position: tuple[str, ...] = ()


def roster_in_job(stored_job: bytes) -> Roster | None:
    """The roster that an older pfca wrote into this record of a job, if one did."""
    older = decode(stored_job, _RosterInJob)
    if older.missing_owners is None:
        return None
    missing, absent = ((), older.missing_owners) if older.is_started_early else (older.missing_owners, ())
    return Roster(missing, absent, older.missing_ids, older.id_digest, older.overlap, older.by_position)
