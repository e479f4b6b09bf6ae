"""The status of a job, as users get it."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self

from pfca_common.counting.plan import Search
from pfca_common.job_options import Direction
from pfca_common.jobs.job import Job, Rejection, State
from pfca_common.lattice.caveats import job_caveats


@dataclass(frozen=True)
class Status:
    """Where a job stands. In a search by rounds, `progress` and `seconds_left` are those of the present `round`."""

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
    terms: tuple[str, ...] = ()
    missing_ids: tuple[str, ...] = ()
    overlap: int | None = None
    missing_greetings: tuple[str, ...] = ()
    absent_owners: tuple[str, ...] = ()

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
            round=job.round if job.way.has_rounds and job.state in ("collecting", "counting") else job.progress.round,
            waiting_for=awaited.get(job.state),
            missing_owners=job.awaited or job.missing_owners,
            key_fingerprint=job.key_fingerprint,
            notices=(*job.notices, *job_caveats(job.facts)),
            rejections=job.rejections,
            error=job.error,
            missing_ids=job.missing_ids,
            overlap=job.overlap,
            absent_owners=job.missing_owners if job.is_started_early else (),
            missing_greetings=job.missing_greetings,
        )
