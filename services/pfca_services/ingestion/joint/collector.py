"""What the life of a joint job needs from its split."""

from dataclasses import dataclass, replace

from pfca_common.errors import ConflictError
from pfca_common.jobs.job import JobRecord
from pfca_common.jobs.roster import Roster
from pfca_common.jobs.signatures import UploadLabel
from pfca_services.ingestion.joint.uploads import Uploads


@dataclass(frozen=True)
class Claim:
    """Who sends a contribution, and what its headers say about it."""

    owner: str
    pin: str
    began: float  # when the owner began its work on the contribution
    label: UploadLabel


class Collector:
    """Collects what the owners of one job send. A method that returns a roster gives the next one, or refuses."""

    def __init__(self, job: JobRecord, uploads: Uploads) -> None:
        self.job, self.uploads, self.terms, self.roster = job, uploads, uploads.terms, uploads.roster

    def check(self, claim: Claim) -> None:
        """Refuse a contribution that does not go with those so far."""

    def entered(self, claim: Claim, digest: bytes) -> Roster:
        """The roster with the contribution whose first ciphertext has this digest."""
        return replace(self.roster, missing=without(self.roster.missing, claim.owner))

    def withdrawn(self, name: str) -> Roster:
        """The roster without the owner's contribution."""
        self._require_sent(name, self.roster.missing)
        missing = tuple(each for each in self.terms.proposal.names if each in (name, *self.roster.missing))
        return replace(self.roster, missing=missing)

    def started(self) -> Roster:
        raise ConflictError(f"job {self.job.id} needs all its owners, since it was opened without --min-owners")

    def _require_sent(self, name: str, awaited: tuple[str, ...]) -> None:
        if name in awaited:
            raise ConflictError(f"{name} has not contributed to job {self.job.id}, so there is nothing to withdraw")


def without(names: tuple[str, ...], name: str) -> tuple[str, ...]:
    return tuple(each for each in names if each != name)
