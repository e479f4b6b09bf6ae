"""A table split by rows: each owner's upload stands alone, so the job may start without some."""

from dataclasses import replace

from pfca_common.errors import ConflictError
from pfca_common.jobs.job import Job
from pfca_common.jobs.proposal import Owner
from pfca_services.ingestion.joint.collector import Claim, Collector, without


class RowCollector(Collector):
    """Collects the uploads of owners of rows."""

    def entered(self, claim: Claim) -> Job:
        return replace(self.job, missing_owners=without(self.job.missing_owners, claim.owner))

    def withdrawn(self, owner: Owner) -> Job:
        return replace(self.job, missing_owners=self._awaiting(owner))

    def started(self) -> Job:
        job, least = self.job, self.terms.proposal.min_owners
        if least is None:
            return super().started()
        if (present := len(job.owners) - len(job.missing_owners)) < least:
            raise ConflictError(f"job {job.id} needs at least {least} owners, but has {present}")
        return replace(job.entering("counting"), is_started_early=True)
