"""A job's record in the store, and the status that users get. Decision reads both, so they hold nothing of a table."""

import time
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import ClassVar, Literal, Self

from pfca_common.counting.plan import Plan, Search
from pfca_common.job_options import Direction, JobOptions

# A job is queued until it has a key. Only a joint job collects contributions.
State = Literal["queued", "collecting", "counting", "assembling", "done", "failed", "cancelled"]
ENDED: tuple[State, ...] = ("done", "failed", "cancelled")
Split = Literal["rows", "columns"]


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

    format_version: ClassVar[int] = 2

    id: str
    created: float
    options: JobOptions
    plan: Plan
    state: State = "queued"
    since: float = 0.0  # when it entered the state
    epoch: int = 0  # rises with every fresh key
    split: Split | None = None
    missing_owners: tuple[str, ...] = ()
    id_digest: str | None = None  # of the ids that the owners of a table split by columns have sent so far
    key_fingerprint: str | None = None
    rejected_decryptions: int = 0  # under the present key
    starts: int = 0  # of the present stage, without finishing it
    progress: Progress = Progress()
    notices: tuple[str, ...] = ()
    rejections: tuple[Rejection, ...] = ()
    error: str | None = None
    seconds: dict[str, float] = field(default_factory=dict)
    worker_seconds: float = 0.0
    counts: int = 0

    @property
    def run(self) -> str:
        """Names the job's key and ciphertexts, so that those of an earlier key are never mistaken for them."""
        return f"{self.id}-{self.epoch}"

    @property
    def verification(self) -> str:
        if self.split:
            return "consistency" if self.plan.search == "exhaustive" else "bounds"
        return "fingerprint" if self.plan.search == "exhaustive" else "table"

    def entering(self, state: State, error: str | None = None) -> Self:
        return replace(self, state=state, since=time.time(), error=error, starts=0, progress=Progress())

    def with_fresh_key(self) -> Self:
        return replace(self.entering("queued"), epoch=self.epoch + 1, rejected_decryptions=0, key_fingerprint=None)

    def timed(self, stage: str, seconds: float) -> Self:
        return replace(self, seconds={**self.seconds, stage: self.seconds.get(stage, 0.0) + seconds})

    def noting(self, notice: str) -> Self:
        return self if notice in self.notices else replace(self, notices=(*self.notices, notice))

    def rejecting(self, account: str, reason: str, count: int = 1) -> Self:
        tally = {(rejection.account, rejection.reason): rejection.count for rejection in self.rejections}
        tally[account, reason] = tally.get((account, reason), 0) + count
        return replace(self, rejections=tuple(Rejection(*key, total) for key, total in tally.items()))


@dataclass(frozen=True)
class Status:
    """Where a job stands. In guided search, `progress` and `seconds_left` are those of the present `round`."""

    id: str
    name: str
    state: State
    created: datetime
    search: Search
    direction: Direction
    progress: float
    seconds_left: float | None
    round: int | None
    waiting_for: str | None
    missing_owners: tuple[str, ...]
    key_fingerprint: str | None
    notices: tuple[str, ...]
    rejections: tuple[Rejection, ...]
    error: str | None

    @classmethod
    def of(cls, job: Job, name: str) -> Self:
        awaited = {"queued": "the key holder", "collecting": "the owners", "counting": job.progress.waiting_for}
        return cls(
            id=job.id,
            name=name,
            state=job.state,
            created=datetime.fromtimestamp(job.created, UTC),
            search=job.plan.search,
            direction=job.plan.shape.direction,
            progress=1.0 if job.state in ("assembling", "done") else job.progress.share,
            seconds_left=job.progress.seconds_left,
            round=job.progress.round,
            waiting_for=awaited.get(job.state),
            missing_owners=job.missing_owners,
            key_fingerprint=job.key_fingerprint,
            notices=job.notices,
            rejections=job.rejections,
            error=job.error,
        )
