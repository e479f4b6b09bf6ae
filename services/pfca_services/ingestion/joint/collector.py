"""What the life of a joint job needs from its split."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from pfca_common.errors import ConflictError
from pfca_common.jobs.job import Job
from pfca_common.jobs.proposal import Owner
from pfca_services.ingestion.joint.uploads import Uploads


@dataclass(frozen=True)
class Claim:
    """Who sends a contribution, and what its headers say about it."""

    owner: str
    pin: str
    id_digest: str | None
    by_position: bool


class Collector(ABC):
    """Collects what the owners of one job send. A method that returns a job gives its next record, or refuses."""

    def __init__(self, job: Job, uploads: Uploads) -> None:
        self.job, self.uploads, self.terms = job, uploads, uploads.terms

    def check(self, claim: Claim) -> None:  # noqa: B027
        """Refuse a contribution that does not go with those so far."""

    @abstractmethod
    def entered(self, claim: Claim) -> Job: ...

    @abstractmethod
    def withdrawn(self, owner: Owner) -> Job: ...

    def started(self) -> Job:
        raise ConflictError(f"job {self.job.id} needs all its owners, since it was opened without --min-owners")

    def _require_sent(self, owner: Owner, awaited: tuple[str, ...]) -> None:
        if owner.name in awaited:
            raise ConflictError(
                f"{owner.name} has not contributed to job {self.job.id}, so there is nothing to withdraw"
            )

    def _awaiting(self, owner: Owner) -> tuple[str, ...]:
        """The missing owners, with this one among them again."""
        self._require_sent(owner, self.job.missing_owners)
        return tuple(name for name in self.job.owners if name in (owner.name, *self.job.missing_owners))


def without(names: tuple[str, ...], name: str) -> tuple[str, ...]:
    return tuple(each for each in names if each != name)
