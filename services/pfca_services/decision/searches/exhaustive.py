"""Exhaustive search, the paper's Algorithms 1 and 2: count every combination of digits, then test maximality."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any, Self, cast

import numpy as np

from pfca_common.associations.premises import Premises
from pfca_common.associations.record import Associations
from pfca_common.associations.selection import from_rows
from pfca_common.associations.tables import RowCounter
from pfca_common.counting.checksums import Checksums
from pfca_common.counting.digits import as_digits, counts_from_groups, fit_a_table, groups_from_counts
from pfca_common.counting.messages import Task
from pfca_common.counting.plan import Plan
from pfca_common.counting.values import ColumnValues
from pfca_common.disclosure.small_groups import nothing_remains
from pfca_common.errors import JobError
from pfca_common.jobs.job import JobRecord
from pfca_common.methods import method_of
from pfca_common.methods.on_workers import InOneRound
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import Limits
from pfca_common.servers.store_records import Findings
from pfca_common.sets.arrays import Ints
from pfca_common.storage.records import Bits, Numbers
from pfca_services.decision.searches.base import Search
from pfca_services.decision.searches.maximality import closed_sets


class ExhaustiveSearch(Search):
    """Counts everything in one round. Without checksums, the counts need only be those of some table."""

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
        own_values = ColumnValues.of_cross_table(shape.items) if shape.column_levels is None else values()
        return cls(job.plan, job.options, limits, own_values, cache(checksums) if job.check else None)

    @cached_property
    def _method(self) -> InOneRound:
        return cast(InOneRound, method_of(self.plan))

    def tasks(self) -> Sequence[int]:
        return range(self._method.tasks)

    def task(self, number: int) -> Task:
        return self._method.task(number)

    def objection(self, number: int, counts: Ints) -> str | None:
        if self._checksums and (check := self._method.check):
            return None if check.matches(self._checksums(), number, counts) else "its counts do not match the checksum"
        return None if self._method.fits_a_table(counts) else "its counts fit no table"

    def findings(self) -> Findings:
        counts: Any = self._all_counts()
        if not self._checksums and not fit_a_table(counts, self.plan.shape.value_counts):
            raise JobError("the workers' counts together fit no table, so one of them counted wrongly")
        if min_group := self.plan.shape.min_group:  # in a split by rows the small groups are gone already
            groups = groups_from_counts(counts, self.plan.shape.value_counts)
            groups[groups < min_group] = 0
            counts = counts_from_groups(groups, self.plan.shape.value_counts).astype(np.int32)
            if not counts[0]:
                raise JobError(nothing_remains(min_group))
        total = int(counts[0])
        sets, supports = closed_sets(counts, self._values.patterns(), self._threshold(total), self._check_concepts)
        return Findings(Bits.of(sets), Numbers.of(supports), total)

    def associations(self, premises: Premises) -> Associations | None:
        """The counts of all combinations spell out the table's distinct rows, in which the premises are counted."""
        value_counts = self.plan.shape.value_counts
        groups = groups_from_counts(self._all_counts(), value_counts)
        numbers = np.flatnonzero(groups)
        digits = as_digits(numbers, value_counts)
        incidence, missing = (
            np.hstack([matrix[own] for matrix, own in zip(by_value, digits, strict=True)])
            for by_value in (self._values.patterns(), self._values.missing_patterns(premises.conditions))
        )
        counter = RowCounter(premises, incidence, missing, weights=groups[numbers])
        return from_rows(premises, counter, self.options, self.limits)

    def _all_counts(self) -> Any:
        return np.concatenate([self.counts[number] for number in sorted(self.counts)], dtype=np.int32)
