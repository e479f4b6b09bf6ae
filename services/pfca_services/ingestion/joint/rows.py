"""A table split by rows: each owner's upload stands alone, so the job may start without some."""

from dataclasses import replace

from pfca_common.errors import ConflictError, InputError
from pfca_common.jobs.roster import Roster
from pfca_services.ingestion.joint.collector import Claim, Collector


class RowCollector(Collector):
    """Collects the uploads of owners of rows."""

    def started(self) -> Roster:
        if (least := self.terms.proposal.min_owners) is None:
            return super().started()
        roster = self.roster
        absent = roster.missing_greetings if self.terms.proposal.has_keys else roster.missing
        if (present := len(self.terms.proposal.owners) - len(absent)) < least:
            raise ConflictError(f"job {self.job.id} needs at least {least} owners, but has {present}")
        missing = tuple(name for name in roster.missing if name not in absent)
        return replace(roster, missing=missing, absent=absent, missing_greetings=())


class LiveCollector(RowCollector):
    """Collects one round. Only counts of that round's very sets, and of the same table as before, may be added."""

    def check(self, claim: Claim) -> None:
        if claim.label.round_digest != self.roster.round_digest:
            raise ConflictError(f"these are not the counts of round {self.roster.round}, which is the open one")
        if not claim.label.table_digest:
            raise InputError("the counts of a round need the digest of their table")
        if self.roster.table_digests.get(claim.owner, claim.label.table_digest) != claim.label.table_digest:
            raise InputError(f"the table of {claim.owner} is not the one that it counted in round 1")

    def entered(self, claim: Claim, digest: bytes) -> Roster:
        roster = super().entered(claim, digest)
        if digest in roster.upload_digests:  # no two encryptions are alike
            raise ConflictError("these ciphertexts were sent before; encrypt the counts anew")
        tables = {**roster.table_digests, claim.owner: claim.label.table_digest or ""}
        return replace(roster, table_digests=tables, upload_digests=(*roster.upload_digests, digest))

    def withdrawn(self, name: str) -> Roster:
        tables = {owner: digest for owner, digest in self.roster.table_digests.items() if owner != name}
        return replace(super().withdrawn(name), table_digests=tables)
