"""A job's record in the store. Decision reads it, so it holds nothing of a table."""

import time
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal, Self

from pfca_common.associations.premises import Premises
from pfca_common.counting.plan import Plan, Split
from pfca_common.jobs.roster import Roster, roster_in_job
from pfca_common.methods import method_of
from pfca_common.methods.base import CountingMethod
from pfca_common.methods.check import BY_CHECKSUMS, Check
from pfca_common.options.job_options import JobOptions
from pfca_common.storage.records import decode

# A job is queued until it has a key. Only a joint job collects contributions, and a live one does so in each round.
State = Literal["queued", "collecting", "counting", "assembling", "done", "failed", "cancelled"]
NO_WORKER_LEFT = "the operator, since every worker account is suspended"
ENDED: tuple[State, ...] = ("done", "failed", "cancelled")


def format_version(plan: Plan, options: JobOptions) -> int:
    """The format of a job's record and terms: the oldest that can describe the job, so older parties can take part."""
    if plan.stratum_sums > 4 or plan.tag_slots or plan.own_buckets or not options.has_lattice:
        return 5
    if plan.tests_premises or plan.shape.bound:
        return 4
    return 3 if method_of(plan).has_rounds or plan.reorders or options.round_to else 2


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
class JobRecord:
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
    premises: Premises | None = None  # if the plan tests them
    key_holder: str | None = None  # the public key by which the study names it
    unmasks: bool = False  # whether the key holder shares masks with the owners
    older_roster: Roster | None = None  # only of a job from before format 3, which has no roster record in the store
    team: str | None = None  # by which jobs take turns; None for the operator, and in a record of format 4
    round: int = 1  # of the owners' uploads; decision raises it, and ingestion then opens that round
    has_sums: bool = False
    key_fingerprint: str | None = None
    rejected_decryptions: int = 0  # under the present key
    starts: int = 0  # of the present stage, without finishing it
    progress: Progress = Progress()
    uploaded: float | None = None  # the share of its inputs that a pool has, once they are on their way
    notices: tuple[str, ...] = ()
    rejections: tuple[Rejection, ...] = ()
    error: str | None = None
    common_items: tuple[int, ...] = ()  # the items that the error speaks of
    seconds: dict[str, float] = field(default_factory=dict)
    worker_seconds: float = 0.0
    counts: int = 0
    owner_bytes: int = 0  # of the sets that each owner has fetched, and of the counts that it has sent
    counted_by: tuple[str, ...] = ()  # the worker accounts whose replies were accepted

    @property
    def entered(self) -> float:
        """When the job entered its state. A record without `since` has only the time of its creation."""
        return self.since or self.created

    @property
    def format_version(self) -> int:
        return max(4 if self.key_holder else 1, format_version(self.plan, self.options))

    @property
    def run(self) -> str:
        """Names the job's key and ciphertexts, so that those of an earlier key are never mistaken for them."""
        return f"{self.id}-{self.epoch}"

    @property
    def method(self) -> CountingMethod:
        return method_of(self.plan)

    @property
    def verification(self) -> str:
        return self.method.verification(self.split)

    @property
    def check(self) -> Check | None:
        """The method's check, unless the job has no checksums for it."""
        return self.method.check if self.verification == BY_CHECKSUMS else None

    def facts(self, roster: Roster) -> dict[str, Any]:
        """What the status and the result say about how the job runs."""
        facts = {
            "verification": self.verification,
            "min_group": self.options.min_group,
            "round_to": self.options.round_to,
            "bound": self.plan.shape.bound if self.options.has_lattice else None,
            "split": self.split,
            "owners": [owner for owner in self.owners if owner not in roster.absent],
            "absent_owners": list(roster.absent),
            "withdrawals": roster.withdrawals,
            "keys": roster.has_keys,
            "ids": "common" if self.plan.shape.has_indicator else None,
            "matched_by_position": list(roster.by_position),
        }
        given = {name: fact for name, fact in facts.items() if fact}
        return given if self.options.has_lattice else {**given, "lattice": False}

    def entering(self, state: State, error: str | None = None) -> Self:
        job = replace(self, state=state, since=time.time(), error=error, common_items=())
        return replace(job, starts=0, progress=Progress(), uploaded=None)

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


@lru_cache(maxsize=256)  # each service reads all open jobs several times a second
def decode_job(stored: bytes) -> JobRecord:
    """A job's record of any format."""
    job = decode(stored, JobRecord)
    return replace(job, older_roster=roster_in_job(stored)) if job.split and not job.older_roster else job
