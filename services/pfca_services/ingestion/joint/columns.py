"""A table split by columns: all uploads must have their rows in one order, which follows from the owners' ids."""

import secrets
from dataclasses import replace

from pfca_common.errors import ConflictError, InputError
from pfca_common.jobs.roster import Roster
from pfca_common.jobs.terms import Placement
from pfca_common.rounding import rounded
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
        if self.roster.id_digest not in (None, claim.id_digest):
            raise ConflictError(
                f"the ids of {claim.owner} differ from those of the owners so far; all need the same objects"
            )

    def entered(self, claim: Claim, digest: bytes) -> Roster:
        roster = replace(self.roster, missing=without(self.roster.missing, claim.owner), id_digest=claim.id_digest)
        return replace(roster, by_position=(*roster.by_position, claim.owner)) if claim.by_position else roster

    def withdrawn(self, name: str) -> Roster:
        roster = replace(super().withdrawn(name), by_position=without(self.roster.by_position, name))
        return replace(roster, id_digest=None) if roster.missing == self.terms.proposal.names else roster


class CommonIdsCollector(ColumnCollector):
    """First collects the owners' hashed ids, and gives each its row."""

    def check(self, claim: Claim) -> None:
        if claim.id_digest and claim.id_digest != self.roster.id_digest:
            raise ConflictError("the owners' ids are being matched anew; contribute again")
        super().check(claim)

    def with_ids(self, name: str, hashes: bytes) -> tuple[Roster, str | None]:
        """Keep an owner's hashed ids, and with the last owner's match them all. The same ones may come again.

        Also gives the reason why the job fails, if it does.
        """
        roster, uploads, owner = self.roster, self.uploads, self.terms.owner(name)
        check_hashes(hashes, owner.max_rows)
        if name not in roster.missing_ids:
            if hashes != uploads.hashes(owner):  # or the overlap would answer any number of questions
                raise ConflictError(f"{name} has already sent other ids; the coordinator can withdraw them")
            return roster, None
        uploads.save_hashes(owner, hashes)
        if (roster := replace(roster, missing_ids=without(roster.missing_ids, name))).missing_ids:
            return roster, None
        uploads.save_matching(matching := match([uploads.hashes(each) for each in self.terms.proposal.owners]))
        overlap, options = len(matching.common.array()), self.terms.proposal.options
        least, flag = (options.round_to, "--round-to") if options.round_to else (options.min_group, "--min-group")
        if overlap >= (least or 1):
            return replace(
                roster, overlap=rounded(overlap, options.round_to or 1), id_digest=secrets.token_hex(16)
            ), None
        few = f"fewer than {least:,} ids ({flag})" if least else "no id"  # a small overlap is not told apart from none
        return replace(roster, overlap=None if least else 0), f"the owners have {few} in common; {USUAL_CAUSES}"

    def placement(self, name: str) -> Placement:
        if self.roster.id_digest is None:
            raise ConflictError(f"job {self.job.id} has no placement: the owners' ids are not matched")
        place = self.terms.proposal.owners.index(self.terms.owner(name))
        return Placement(self.roster.id_digest, self.uploads.matching().rows[place])

    def withdrawn(self, name: str) -> Roster:
        """Every owner's rows follow from the matching, so all their ciphertexts go with it."""
        roster = self.roster
        self._require_sent(name, roster.missing_ids)
        roster = replace(roster, missing_ids=(*roster.missing_ids, name), by_position=without(roster.by_position, name))
        return replace(roster, missing=self.terms.proposal.names, overlap=None, id_digest=None)
