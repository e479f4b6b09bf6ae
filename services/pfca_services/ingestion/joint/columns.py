"""A table split by columns: all uploads must have their rows in one order, which follows from the owners' ids."""

import secrets
from dataclasses import replace

from pfca_common.errors import ConflictError, InputError
from pfca_common.jobs.job import Job
from pfca_common.jobs.proposal import Owner
from pfca_common.jobs.terms import Placement
from pfca_services.ingestion.joint.collector import Claim, Collector, without
from pfca_services.ingestion.joint.matching import check_hashes, match

USUAL_CAUSES = (
    "ids must be the very same text, so look for a difference in case, "
    "for leading zeros that a spreadsheet dropped, and for an owner who used another column"
)


class ColumnCollector(Collector):
    """Collects the uploads of owners who all have the same objects."""

    def check(self, claim: Claim) -> None:
        if not claim.id_digest:
            raise InputError("a contribution of columns needs the digest of its ids")
        if self.job.id_digest not in (None, claim.id_digest):
            raise ConflictError(
                f"the ids of {claim.owner} differ from those of the owners so far; all need the same objects"
            )

    def entered(self, claim: Claim) -> Job:
        job = replace(self.job, missing_owners=without(self.job.missing_owners, claim.owner), id_digest=claim.id_digest)
        return replace(job, by_position=(*job.by_position, claim.owner)) if claim.by_position else job

    def withdrawn(self, owner: Owner) -> Job:
        job = replace(
            self.job, missing_owners=self._awaiting(owner), by_position=without(self.job.by_position, owner.name)
        )
        return replace(job, id_digest=None) if job.missing_owners == job.owners else job


class CommonIdsCollector(ColumnCollector):
    """First collects the owners' hashed ids, and gives each its row."""

    def check(self, claim: Claim) -> None:
        if claim.id_digest and claim.id_digest != self.job.id_digest:
            raise ConflictError("the owners' ids are being matched anew; contribute again")
        super().check(claim)

    def with_ids(self, name: str, hashes: bytes) -> Job:
        """Keep an owner's hashed ids, and with the last owner's match them all. The same ones may come again."""
        job, uploads, owner = self.job, self.uploads, self.terms.owner(name)
        check_hashes(hashes, owner.max_rows)
        if name not in job.missing_ids:
            if hashes != uploads.hashes(owner):  # or the overlap would answer any number of questions
                raise ConflictError(f"{name} has already sent other ids; the coordinator can withdraw them")
            return job
        uploads.save_hashes(owner, hashes)
        if (job := replace(job, missing_ids=without(job.missing_ids, name))).missing_ids:
            return job
        uploads.save_matching(matching := match([uploads.hashes(each) for each in self.terms.proposal.owners]))
        overlap, least = len(matching.common.array()), job.options.min_group or 1
        if overlap >= least:
            return replace(job, overlap=overlap, id_digest=secrets.token_hex(16))
        # With a least size of groups, a smaller overlap is not told apart from none.
        few = "no id" if least == 1 else f"fewer than {least:,} ids (--min-group)"
        job = replace(job, overlap=0 if least == 1 else None)
        return job.entering("failed", f"the owners have {few} in common; {USUAL_CAUSES}")

    def placement(self, name: str) -> Placement:
        if self.job.id_digest is None:
            raise ConflictError(f"job {self.job.id} has no placement: the owners' ids are not matched")
        return Placement(self.job.id_digest, self.uploads.matching().rows[self.job.owners.index(name)])

    def withdrawn(self, owner: Owner) -> Job:
        """Every owner's rows follow from the matching, so all their ciphertexts go with it."""
        job = self.job
        self._require_sent(owner, job.missing_ids)
        job = replace(job, missing_ids=(*job.missing_ids, owner.name), by_position=without(job.by_position, owner.name))
        return replace(job, missing_owners=job.owners, overlap=None, id_digest=None)
