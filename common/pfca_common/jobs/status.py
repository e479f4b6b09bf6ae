"""The status of a job, as users get it."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self

from pfca_common.jobs.job import JobRecord, Rejection, State
from pfca_common.jobs.roster import NO_ROSTER, Roster
from pfca_common.options.job_caveats import job_caveats
from pfca_common.options.job_options import Direction


@dataclass(frozen=True)
class Status:
    """Where a job stands. In a search by rounds, `progress` and `seconds_left` are those of the present `round`."""

    id: str
    name: str
    state: State
    created: datetime
    search: str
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
    missing_greetings: tuple[str, ...] = ()  # the owners who have sent no key offer yet
    absent_owners: tuple[str, ...] = ()
    team: str | None = None
    expires: datetime | None = None  # when the deployment deletes the job, or ends it if it still collects
    uploaded: float | None = None  # while the inputs go to a pool, the share that is there

    @classmethod
    def of(cls, job: JobRecord, name: str, roster: Roster = NO_ROSTER) -> Self:
        awaited = {"queued": "the key holder", "collecting": "the owners", "counting": job.progress.waiting_for}
        is_in_round = job.method.has_rounds and job.state in ("collecting", "counting")
        return cls(
            id=job.id,
            name=name,
            state=job.state,
            created=datetime.fromtimestamp(job.created, UTC),
            search=job.plan.search,
            direction=job.plan.shape.direction,
            progress=1.0 if job.state in ("assembling", "done") else job.progress.share,
            seconds_left=job.progress.seconds_left,
            round=job.round if is_in_round else job.progress.round,
            waiting_for=awaited.get(job.state),
            missing_owners=roster.missing or roster.absent,
            key_fingerprint=job.key_fingerprint,
            notices=(*job.notices, *job_caveats(job.facts(roster))),
            rejections=job.rejections,
            error=job.error,
            missing_ids=roster.missing_ids,
            overlap=roster.overlap,
            absent_owners=roster.absent,
            missing_greetings=roster.missing_greetings,
            uploaded=None if job.uploaded == 1 else job.uploaded,
        )
