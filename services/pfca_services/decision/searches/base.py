"""What decision needs from a search. The searches are pure: they see tasks and counts only."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from pfca_common.associations.premises import Premises
from pfca_common.associations.record import Associations
from pfca_common.counting.checksums import Checksums
from pfca_common.counting.messages import Task
from pfca_common.counting.plan import Plan
from pfca_common.counting.values import ColumnValues
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import Limits
from pfca_common.sets.arrays import Ints
from pfca_services.decision.finders.base import Finder


@dataclass(eq=False)
class Search(ABC):
    """Gets a job's counts, and hands them to a finder."""

    plan: Plan
    options: JobOptions
    limits: Limits
    values: ColumnValues
    checksums: Callable[[], Checksums] | None  # fetched late, since ingestion may not have made them yet

    @property
    @abstractmethod
    def finder(self) -> Finder:
        """The finder, once all rounds are counted."""

    def associations(self, premises: Premises) -> Associations | None:
        return self.finder.associations(premises)


@dataclass(eq=False)
class WorkerSearch(Search):
    """Makes tasks and checks their counts.

    Tasks come in rounds. A task's number means the same after a restart, so stored counts can be replayed.
    """

    counts: dict[int, Ints] = field(default_factory=dict, repr=False)  # verified, by task number
    round: int | None = None
    objections_are_proof = True  # whether an objection proves that the sender of the counts is at fault

    @abstractmethod
    def tasks(self) -> Sequence[int]:
        """The numbers of the present round's tasks."""

    def advance(self) -> bool:
        """Begin the next round, once all of the present round is counted. False if there is no next round."""
        return False

    def replay(self) -> None:
        """After a restart, pass the rounds whose counts are all at hand."""

    @abstractmethod
    def task_seconds(self, number: int) -> float:
        """What the cost model expects of one of the present round's tasks."""

    @abstractmethod
    def task(self, number: int) -> Task: ...

    @abstractmethod
    def objection(self, number: int, counts: Ints) -> str | None:
        """Why these counts cannot be right, if they cannot."""
