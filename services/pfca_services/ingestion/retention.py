"""How long jobs are kept: a finished job is deleted, and a joint job that its owners have abandoned is ended."""

import time
from contextlib import suppress

from pfca_common.errors import NotFoundError
from pfca_common.jobs.job import ENDED, JobRecord
from pfca_common.jobs.roster import Roster
from pfca_common.options.settings import Settings
from pfca_common.servers.audit_log import SERVICE, logged
from pfca_common.servers.store import Store, SupersededError
from pfca_services.ingestion.catalogue import Catalogue

DAY = 86_400
SWEEP_SECONDS = 2


def expiry(job: JobRecord, roster: Roster, settings: Settings) -> float | None:
    """When the job is deleted or ended, if it stays as it is."""
    if job.state in ENDED and settings.keep_finished_days:
        return job.entered + DAY * settings.keep_finished_days
    if job.state == "collecting" and settings.keep_abandoned_days:
        return max(job.since, roster.last_upload, roster.changed) + DAY * settings.keep_abandoned_days
    return None


def sweep(store: Store, settings: Settings) -> float:
    """Delete and end the jobs that are due. Decision then drops an ended job's key, and ingestion its uploads."""
    catalogue, due = Catalogue(store), []
    catalogue.update()  # also without retention, so that no request has many jobs to file
    if settings.keep_finished_days:
        due += catalogue.ended_before(time.time() - DAY * settings.keep_finished_days)
    if settings.keep_abandoned_days:
        due += [job.id for job in store.active_jobs() if job.state == "collecting"]
    for job_id in due:
        for job, _, roster in store.with_records([job_id]):
            if (end := expiry(job, roster, settings)) and end <= time.time():
                with suppress(SupersededError, NotFoundError):
                    _expire(job, store, settings)
    store.clear_spare()
    return SWEEP_SECONDS


def _expire(job: JobRecord, store: Store, settings: Settings) -> None:
    if job.state in ENDED:
        store.delete(job.id, [logged(SERVICE, "deleted")], seen=job)
        return
    reason = (
        f"no owner has contributed for {settings.keep_abandoned_days:g} days (PFCA_KEEP_ABANDONED_DAYS), "
        "so the job's key is deleted; open a new joint job"
    )
    store.update(job, lambda job: job.entering("failed", reason), [logged(SERVICE, "ended")])
