"""Guided search: workers count the candidates for minimal generators, with one round for each size of set."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfca_common.counting.messages import Task
from pfca_common.methods.listed_sets import ListedSets
from pfca_common.sets.arrays import Ints
from pfca_services.decision.finders.generators import ABOVE_A_SUBSET, MinimalGenerators
from pfca_services.decision.searches.base import WorkerSearch


class TooDeepError(Exception):
    """The next round has more factors than the parameters can multiply."""


@dataclass(eq=False)
class GuidedSearch(WorkerSearch):
    """Counts in rounds. A task's number is the place of its first set among all the job's sets, in counting order."""

    objections_are_proof = False  # a count is checked against those of other workers

    def __post_init__(self) -> None:
        self.round, self._generators = 0, MinimalGenerators(self.plan.shape, self.options, self.limits)
        self._method, self._planned_seconds = ListedSets(self.plan), 0.0
        self._arrange()

    def tasks(self) -> Sequence[int]:
        first, stop = self._generators.counted, self._generators.counted + len(self._generators)
        # A round counted before a restart with deeper parameters may have been cut differently.
        done = sorted(number for number in self.counts if first <= number < stop)
        if sum(len(self.counts[number]) for number in done) == len(self._generators):
            return done
        return list(self._seconds)

    def task_seconds(self, number: int) -> float:
        return self._seconds.get(number, 0.0)  # a task that is not in the present cut is counted

    def task(self, number: int) -> Task:
        return self._method.task(self._sets[self._span(number)])

    def objection(self, number: int, counts: Ints) -> str | None:
        bounds = self._generators.upper_bounds(self._order[self._span(number)])
        return ABOVE_A_SUBSET if (counts > bounds).any() else None

    def advance(self) -> bool:
        generators, counts = self._generators, np.empty(len(self._generators), dtype=np.int64)
        counts[self._order] = np.concatenate([self.counts[number] for number in self.tasks()])
        with generators.advising():
            if not generators.advance(counts):
                return False
            self.round = generators.size
            self._arrange()
            hours = self._planned_seconds / 3600
            self.limits.check("max_work_hours", hours, f"the search needs at least {hours:,.2f} hours of worker time")
        if 1 + self.plan.shape.has_indicator + generators.size > 2 * self.plan.parameters.side_factors:
            raise TooDeepError
        return True

    def replay(self) -> None:
        """Pass the counted rounds but the last, which stays open since `advance` may find the next round too deep."""
        done = sum(map(len, self.counts.values()))
        while done > self._generators.counted + len(self._generators):
            self.advance()

    @property
    def finder(self) -> MinimalGenerators:
        return self._generators

    def _arrange(self) -> None:
        """Put the present round's sets in order, and cut them into tasks."""
        generators = self._generators
        self._order, self._sets = self._method.arranged(generators.sets())
        self._task_size = self._method.task_size(len(generators), generators.size)
        numbers = range(generators.counted, generators.counted + len(generators), self._task_size)
        self._seconds = {number: self._method.task_seconds(self._sets[self._span(number)]) for number in numbers}
        self._planned_seconds += sum(self._seconds.values())

    def _span(self, number: int) -> slice:
        return slice(number - self._generators.counted, number - self._generators.counted + self._task_size)
