"""A table split by columns: all uploads must have their rows in one order, which follows from the owners' ids."""

import secrets
from dataclasses import replace

from pfca_common.disclosure.rounding import rounded
from pfca_common.errors import ConflictError, InputError
from pfca_common.jobs.roster import Roster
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
        if not claim.label.id_digest:
            raise InputError("a contribution of columns needs the digest of its ids")
        if self.roster.id_digest not in (None, claim.label.id_digest):
            raise ConflictError(
                f"the ids of {claim.owner} differ from those of the owners so far; all need the same objects"
            )

    def entered(self, claim: Claim, digest: bytes) -> Roster:
        roster = replace(super().entered(claim, digest), id_digest=claim.label.id_digest)
        return replace(roster, by_position=(*roster.by_position, claim.owner)) if claim.label.by_position else roster

    def withdrawn(self, name: str) -> Roster:
        roster = replace(super().withdrawn(name), by_position=without(self.roster.by_position, name))
        return replace(roster, id_digest=None) if roster.missing == self.terms.proposal.names else roster


class CommonIdsCollector(ColumnCollector):
    """First collects the owners' hashed ids, and gives each its row."""

    def check(self, claim: Claim) -> None:
        if claim.label.id_digest and claim.label.id_digest != self.roster.id_digest:
            raise ConflictError("these rows are not in the order that the matching of ids gave; contribute again")
        super().check(claim)

    def with_ids(self, name: str, hashes: bytes, salt: str | None) -> tuple[Roster, str | None]:
        """Keep an owner's hashed ids, and match all owners' ids once the last are in. An owner may repeat its ids.

        Returns the next roster, and the reason why the job fails, if it does.
        """
        roster, uploads, owner = self.roster, self.uploads, self.terms.owner(name)
        check_hashes(hashes, owner.max_rows)
        if name not in roster.missing_ids:
            if hashes != uploads.hashes(owner):  # or the overlap would answer any number of questions
                way_out = "the coordinator can withdraw them" if roster.missing_ids else "others need a new job"
                raise ConflictError(f"{name} has already sent other ids; {way_out}")
            return roster, None
        uploads.save_hashes(owner, hashes)
        roster = replace(roster, id_salts={**roster.id_salts, name: salt or ""})
        if (roster := replace(roster, missing_ids=without(roster.missing_ids, name))).missing_ids:
            return roster, None
        uploads.save_matching(matching := match([uploads.hashes(each) for each in self.terms.proposal.owners]))
        overlap, options = len(matching.common.array()), self.terms.proposal.options
        least, flag = (options.round_to, "--round-to") if options.round_to else (options.min_group, "--min-group")
        if overlap >= (least or 1):
            told = rounded(overlap, options.round_to or 1)
            return replace(roster, overlap=told, id_digest=secrets.token_hex(16)), None
        few = f"fewer than {least:,} ids ({flag})" if least else "no id"  # a small overlap is not told apart from none
        return replace(roster, overlap=None if least else 0), f"the owners have {few} in common; {USUAL_CAUSES}"

    def placement(self, name: str) -> Placement:
        if self.roster.id_digest is None:
            raise ConflictError(f"job {self.job.id} has no placement: the owners' ids are not matched")
        place = self.terms.proposal.owners.index(self.terms.owner(name))
        return Placement(self.roster.id_digest, self.uploads.matching().rows[place])

    def withdrawn(self, name: str) -> Roster:
        """The roster without what the owner sent.

        Once the overlap has been told, the ids stay. With each new overlap, an owner could test further ids.
        """
        roster = self.roster
        if roster.missing_ids:
            self._require_sent(name, roster.missing_ids)
            return replace(roster, missing_ids=(*roster.missing_ids, name))
        if name in roster.missing:
            raise ConflictError(f"the ids of {name} stay, since the overlap has been told; others need a new job")
        return replace(super().withdrawn(name), id_digest=roster.id_digest)
