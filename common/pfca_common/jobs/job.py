"""A job's record in the store. Decision reads it, so it holds nothing of a table."""

import time
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

from pfca_common.counting.plan import Plan, Split
from pfca_common.job_options import JobOptions
from pfca_common.ways import way_of
from pfca_common.ways.base import Way

# A job is queued until it has a key. Only a joint job collects contributions, and a live one does so in each round.
State = Literal["queued", "collecting", "counting", "assembling", "done", "failed", "cancelled"]
NO_WORKER_LEFT = "the operator, since every worker account is suspended"
ENDED: tuple[State, ...] = ("done", "failed", "cancelled")


def format_version(plan: Plan, options: JobOptions) -> int:
    """That of a job's record and terms: the oldest that says all about it, so that older parties can take part."""
    return 3 if way_of(plan).has_rounds or plan.reorders or options.round_to else 2


@dataclass(frozen=True)
class Rejection:
    """Replies from one worker account that were refused for one reason."""

    account: str
    reason: str
    count: int = 1


@dataclass(frozen=True)
class Progress:
    """How far the counting has got, and what it waits for."""

    share: float = 0.0
    seconds_left: float | None = None
    round: int | None = None
    waiting_for: str | None = None


@dataclass(frozen=True)
class Job:
    """A job's state, as the three trusted services share it."""

    id: str
    created: float
    options: JobOptions
    plan: Plan
    state: State = "queued"
    since: float = 0.0  # when it entered the state
    epoch: int = 0  # rises with every fresh key
    split: Split | None = None
    owners: tuple[str, ...] = ()
    # These show what ingestion's `Roster` says.
    missing_owners: tuple[str, ...] = ()  # once the job is started, those that it goes without
    id_digest: str | None = None
    missing_ids: tuple[str, ...] = ()  # the owners whose hashed ids are awaited
    overlap: int | None = None  # the number of ids that all owners have
    by_position: tuple[str, ...] = ()  # the owners whose tables have no ids
    is_started_early: bool = False
    awaited: tuple[str, ...] = ()  # the owners that the present round waits for
    withdrawals: dict[str, int] = field(default_factory=dict)
    missing_greetings: tuple[str, ...] = ()
    has_keys: bool = False
    round: int = 1  # of the owners' uploads; decision raises it, and ingestion then opens that round
    has_sums: bool = False
    key_fingerprint: str | None = None
    rejected_decryptions: int = 0  # under the present key
    starts: int = 0  # of the present stage, without finishing it
    progress: Progress = Progress()
    notices: tuple[str, ...] = ()
    rejections: tuple[Rejection, ...] = ()
    error: str | None = None
    common_items: tuple[int, ...] = ()  # those that the error speaks of
    seconds: dict[str, float] = field(default_factory=dict)
    worker_seconds: float = 0.0
    counts: int = 0
    owner_bytes: int = 0  # of the sets that each owner has fetched, and of the counts that it has sent
    counted_by: tuple[str, ...] = ()  # the worker accounts whose replies were accepted

    @property
    def format_version(self) -> int:
        return format_version(self.plan, self.options)

    @property
    def run(self) -> str:
        """Names the job's key and ciphertexts, so that those of an earlier key are never mistaken for them."""
        return f"{self.id}-{self.epoch}"

    @property
    def way(self) -> Way:
        return way_of(self.plan)

    @property
    def verification(self) -> str:
        return self.way.verification(self.split)

    @property
    def facts(self) -> dict[str, Any]:
        """What the status and the result say about how the job runs."""
        facts = {
            "verification": self.verification,
            "min_group": self.options.min_group,
            "round_to": self.options.round_to,
            "split": self.split,
            "owners": [owner for owner in self.owners if owner not in self.missing_owners],
            "absent_owners": list(self.missing_owners) if self.is_started_early else [],
            "withdrawals": self.withdrawals,
            "keys": self.has_keys,
            "ids": "common" if self.plan.shape.masked else None,
            "matched_by_position": list(self.by_position),
        }
        return {name: fact for name, fact in facts.items() if fact}

    def entering(self, state: State, error: str | None = None) -> Self:
        return replace(
            self, state=state, since=time.time(), error=error, common_items=(), starts=0, progress=Progress()
        )

    def with_fresh_key(self) -> Self:
        return replace(self.entering("queued"), epoch=self.epoch + 1, rejected_decryptions=0, key_fingerprint=None)

    def timed(self, stage: str, seconds: float) -> Self:
        return replace(self, seconds={**self.seconds, stage: self.seconds.get(stage, 0.0) + seconds})

    def noting(self, notice: str) -> Self:
        return self if notice in self.notices else replace(self, notices=(*self.notices, notice))

    def rejecting(self, account: str, reason: str) -> Self:
        tally = {(rejection.account, rejection.reason): rejection.count for rejection in self.rejections}
        tally[account, reason] = tally.get((account, reason), 0) + 1
        return replace(self, rejections=tuple(Rejection(*key, total) for key, total in tally.items()))
