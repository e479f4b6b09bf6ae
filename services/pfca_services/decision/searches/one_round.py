"""What exhaustive and bounded search share: one round of tasks that follow from the plan, each with a checksum."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Self, cast

from pfca_common.counting.checksums import Checksums
from pfca_common.counting.messages import Task
from pfca_common.counting.plan import Plan
from pfca_common.counting.values import ColumnValues
from pfca_common.jobs.job import JobRecord
from pfca_common.methods import method_of
from pfca_common.methods.on_workers import InOneRound
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import Limits
from pfca_common.sets.arrays import Ints
from pfca_services.decision.searches.base import Search


class OneRoundSearch(Search):
    """Counts combinations of the columns' values. Without checksums, the counts need only be those of some table."""

    def __init__(
        self,
        plan: Plan,
        options: JobOptions,
        limits: Limits,
        values: ColumnValues,
        checksums: Callable[[], Checksums] | None,
    ) -> None:
        super().__init__(plan, options, limits)
        self._values, self._checksums = values, checksums

    @classmethod
    def of(
        cls, job: JobRecord, limits: Limits, values: Callable[[], ColumnValues], checksums: Callable[[], Checksums]
    ) -> Self:
        """The checksums are fetched with the first reply, since ingestion may not have made them yet."""
        shape = job.plan.shape
        own_values = ColumnValues.of_cross_table(shape.items) if shape.is_cross_table else values()
        return cls(job.plan, job.options, limits, own_values, cache(checksums) if job.check else None)

    @cached_property
    def _method(self) -> InOneRound:
        return cast(InOneRound, method_of(self.plan))

    def tasks(self) -> Sequence[int]:
        return range(self._method.tasks)

    def task(self, number: int) -> Task:
        return self._method.task(number)

    def task_seconds(self, number: int) -> float:
        return self._method.task_seconds(number)

    def objection(self, number: int, counts: Ints) -> str | None:
        if self._checksums and (check := self._method.check):
            return None if check.matches(self._checksums(), number, counts) else "its counts do not match the checksum"
        return None if self._method.fits_a_table(counts) else "its counts fit no table"
