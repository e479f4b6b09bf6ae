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
    name: str  #: The name of the file or the study.
    state: State  #: queued (for a key), collecting (from owners), counting, assembling, done, failed or cancelled.
    created: datetime
    search: str
    direction: Direction
    progress: float  #: From 0 to 1.
    seconds_left: float | None  #: An estimate.
    round: int | None  #: Of guided or live search.
    waiting_for: str | None  #: What holds the job up.
    missing_owners: tuple[str, ...]  #: The owners who have yet to contribute.
    key_fingerprint: str | None  #: The SHA-256 of the job's public key.
    notices: tuple[str, ...]
    rejections: tuple[Rejection, ...]  #: The replies that were refused, each with `account`, `reason` and `count`.
    error: str | None  #: Why the job has failed.
    terms: tuple[str, ...] = ()  #: A joint job's terms, as sentences.
    missing_ids: tuple[str, ...] = ()  #: The owners who have yet to send their ids.
    overlap: int | None = None  #: The number of ids that all owners have.
    missing_greetings: tuple[str, ...] = ()  #: The owners who have yet to join the key exchange.
    absent_owners: tuple[str, ...] = ()  #: The owners that the job was started without.
    team: str | None = None  #: None for the operator.
    expires: datetime | None = None  #: When the deployment deletes the job, or ends it if it still collects.
    uploaded: float | None = None  #: While the inputs go to a pool, the share that is there.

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
