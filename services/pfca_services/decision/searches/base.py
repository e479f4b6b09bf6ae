"""What the scheduler needs from a search for concepts. The searches are pure: they see tasks and counts only."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Self

from pfca_common.associations.premises import Premises
from pfca_common.associations.record import Associations
from pfca_common.counting.checksums import Checksums
from pfca_common.counting.messages import Task
from pfca_common.counting.plan import Plan
from pfca_common.counting.values import ColumnValues
from pfca_common.disclosure.rounding import rounded, strongly_closed
from pfca_common.jobs.job import JobRecord
from pfca_common.methods import method_of
from pfca_common.methods.cost import Estimate
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import Limits
from pfca_common.servers.store_records import Findings
from pfca_common.sets.arrays import Bools, Ints
from pfca_common.sets.order import cover_edges
from pfca_common.sets.stability import largest_below
from pfca_common.storage.records import Bits, Numbers


class Search(ABC):
    """Makes a job's tasks, checks their counts, and finds the closed sets.

    Tasks come in rounds. A task's number means the same after a restart, so stored counts can be replayed.
    """

    round: int | None = None
    objections_are_proof = True  # whether an objection proves that the sender of the counts is at fault

    def __init__(self, plan: Plan, options: JobOptions, limits: Limits) -> None:
        self.plan, self.options, self.limits = plan, options, limits
        self.counts: dict[int, Ints] = {}  # verified, by task number

    @classmethod
    def of(
        cls, job: JobRecord, limits: Limits, values: Callable[[], ColumnValues], checksums: Callable[[], Checksums]
    ) -> Self:
        return cls(job.plan, job.options, limits)

    @abstractmethod
    def tasks(self) -> Sequence[int]:
        """The numbers of the present round's tasks."""

    def advance(self) -> bool:
        """Begin the next round, once all of the present round is counted. False if there is no next round."""
        return False

    def replay(self) -> None:  # noqa: B027
        """After a restart, pass the rounds whose counts are all at hand."""

    def task_seconds(self, number: int) -> float:
        """What the cost model expects of one of the present round's tasks."""
        return self._estimate.task_seconds

    @cached_property
    def _estimate(self) -> Estimate:
        return method_of(self.plan).estimate()

    @abstractmethod
    def task(self, number: int) -> Task: ...

    @abstractmethod
    def objection(self, number: int, counts: Ints) -> str | None:
        """Why these counts cannot be right, if they cannot."""

    @abstractmethod
    def findings(self) -> Findings:
        """The verdict, once all rounds are counted."""

    def rounded_findings(self, step: int) -> Findings:
        """The verdict of a joint job that rounds. No exact count of such a job may reach the store."""
        findings = self.findings()
        sets, counts = self._strongly_closed(findings, step, self.options.support_threshold(findings.total))
        return Findings(Bits.of(sets), Numbers.of(counts), rounded(findings.total, step))

    def _strongly_closed(self, findings: Findings, step: int, least: int) -> tuple[Bools, Ints]:
        sets, counts = findings.sets.array(), findings.counts.array()
        return strongly_closed(sets, counts, largest_below(counts, cover_edges(sets)), step, least)

    def associations(self, premises: Premises) -> Associations | None:
        """The answer for a joint job's target, once all rounds are counted, if this search has the premises' tables."""
        return None

    def _threshold(self, total: int) -> int:
        """The least count worth keeping. Counts of attributes are no supports, so the assembler filters those."""
        return self.options.counting_threshold(total) if self.plan.shape.direction == "attributes" else 0

    def _check_concepts(self, found: int) -> None:
        self.limits.check("max_concepts", found, f"the lattice has at least {found:,} concepts")
