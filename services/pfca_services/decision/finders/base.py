"""What a job needs from a finder."""

from abc import ABC, abstractmethod

from pfca_common.associations.premises import Premises
from pfca_common.associations.record import Associations
from pfca_common.counting.plan import Shape
from pfca_common.counting.values import ColumnValues
from pfca_common.disclosure.rounding import rounded, strongly_closed
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import Limits
from pfca_common.servers.store_records import Findings
from pfca_common.sets.arrays import Bools, Ints
from pfca_common.sets.order import cover_edges
from pfca_common.sets.stability import largest_below
from pfca_common.storage.records import Bits, Numbers


class Finder(ABC):
    """Turns all counts of a job into its findings."""

    def __init__(self, shape: Shape, options: JobOptions, limits: Limits) -> None:
        self.shape, self.options, self.limits = shape, options, limits

    @abstractmethod
    def findings(self) -> Findings: ...

    def rounded_findings(self, step: int) -> Findings:
        """The verdict of a joint job that rounds. No exact count of such a job may reach the store."""
        findings = self.findings()
        sets, counts = self._strongly_closed(findings, step, self.options.support_threshold(findings.total))
        return Findings(Bits.of(sets), Numbers.of(counts), rounded(findings.total, step))

    def _strongly_closed(self, findings: Findings, step: int, least: int) -> tuple[Bools, Ints]:
        sets, counts = findings.sets.array(), findings.counts.array()
        return strongly_closed(sets, counts, largest_below(counts, cover_edges(sets)), step, least)

    def associations(self, premises: Premises) -> Associations | None:
        """The answer for a joint job's target, if the counts give the premises' tables."""
        return None

    def _threshold(self, total: int) -> int:
        """The least count worth keeping. Counts of attributes are no supports, so the assembler filters those."""
        return self.options.counting_threshold(total) if self.shape.direction == "attributes" else 0

    def _check_concepts(self, found: int) -> None:
        self.limits.check("max_concepts", found, f"the lattice has at least {found:,} concepts")


class OneRoundFinder(Finder):
    """A finder that gets all counts at once, with the columns' values that they speak of."""

    def __init__(self, shape: Shape, options: JobOptions, limits: Limits, values: ColumnValues, counts: Ints) -> None:
        super().__init__(shape, options, limits)
        self._values, self._counts = values, counts
