"""The searches in which workers count one round of tasks, all of which follow from the plan."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np

from pfca_common.counting.digits import fit_a_table
from pfca_common.counting.messages import Task
from pfca_common.errors import JobError
from pfca_common.methods import method_of
from pfca_common.methods.blinded_pairs import BlindedPairs
from pfca_common.methods.bounded_tiles import BoundedTiles
from pfca_common.methods.on_workers import InOneRound
from pfca_common.sets.arrays import Ints
from pfca_services.decision.finders.bounded import BoundedFinder
from pfca_services.decision.finders.exhaustive import ExhaustiveFinder
from pfca_services.decision.finders.granular import GranularFinder
from pfca_services.decision.searches.base import WorkerSearch


class OneRoundSearch(WorkerSearch):
    """Without checksums, a task's counts need only be those of some table."""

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
        if self.checksums and (check := self._method.check):
            return None if check.matches(self.checksums(), number, counts) else "its counts do not match the checksum"
        return None if self._method.fits_a_table(counts) else "its counts fit no table"


class ExhaustiveSearch(OneRoundSearch):
    """The tasks' counts, one after the other, are those of every combination of digits."""

    @cached_property
    def finder(self) -> ExhaustiveFinder:
        counts: Any = np.concatenate([self.counts[number] for number in sorted(self.counts)], dtype=np.int32)
        if not self.checksums and not fit_a_table(counts, self.plan.shape.value_counts):
            raise JobError("the workers' counts together fit no table, so one of them counted wrongly")
        return ExhaustiveFinder(self.plan.shape, self.options, self.limits, self.values, counts)


class BoundedSearch(OneRoundSearch):
    """Each task counts the combinations of one block."""

    @cached_property
    def finder(self) -> BoundedFinder:
        method = BoundedTiles(self.plan)
        counts = np.zeros(method.counts, dtype=np.int64)
        for task, reply in self.counts.items():
            numbers, found = method.tile(task).counted(reply)
            counts[numbers] = found
        return BoundedFinder(self.plan.shape, self.options, self.limits, self.values, counts)


class GranularSearch(OneRoundSearch):
    """Each task compares some pairs of items."""

    def objection(self, number: int, counts: Ints) -> str | None:
        firsts, seconds = self._pairs(number)
        return "it says that an item is not contained in itself" if counts[firsts == seconds].any() else None

    @property
    def finder(self) -> GranularFinder:
        shape = self.plan.shape
        alphas = np.ones((BlindedPairs(self.plan).batches * self.plan.lanes, shape.items), dtype=np.int64)
        for number, counts in self.counts.items():
            alphas[self._pairs(number)] = counts
        return GranularFinder(shape, self.options, self.limits, self.values, alphas[: shape.items])

    def _pairs(self, number: int) -> tuple[Ints, Ints]:
        """The items a and b of each α(a, b) in a task's reply."""
        batch, item, lane = np.meshgrid(*BlindedPairs(self.plan).tile(number), range(self.plan.lanes), indexing="ij")
        return (batch * self.plan.lanes + lane).ravel(), item.ravel()
