"""Guided search: workers count the key sets, with one round for each level."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from pfca_common.arrays import Ints
from pfca_common.counting.messages import Task
from pfca_common.counting.plan import Plan
from pfca_common.errors import LimitError, OutgrownError
from pfca_common.job_options import JobOptions
from pfca_common.limits import Limits
from pfca_common.servers.store_records import Findings
from pfca_common.ways.listed_sets import ListedSets
from pfca_common.wording import counted
from pfca_services.decision.searches.base import Search
from pfca_services.decision.searches.key_sets import KeySets

FEWEST_PAIRS = 256  # below this, loading a task's inputs costs more than sharing it out gains
ABOVE_A_SUBSET = "a count is above that of a subset"


class TooDeepError(Exception):
    """The next round has more factors than the parameters can multiply."""


class GuidedSearch(Search):
    """A task's number is the place of its first set among all the sets that the job counts."""

    objections_are_proof = False  # a count is checked against those of other workers

    def __init__(self, plan: Plan, options: JobOptions, limits: Limits) -> None:
        super().__init__(plan, options, limits)
        self.round, self._keys = 0, KeySets(plan.shape.items, self._threshold, limits)

    def tasks(self) -> Sequence[int]:
        first, stop = self._keys.counted, self._keys.counted + len(self._keys)
        # A round counted before a restart with deeper parameters may have been cut differently.
        done = sorted(number for number in self.counts if first <= number < stop)
        if sum(len(self.counts[number]) for number in done) == len(self._keys):
            return done
        return range(first, stop, self._task_size)

    def share_of_tile(self, number: int) -> float:
        return len(range(len(self._keys))[self._span(number)]) / self.plan.tile[0]

    def task(self, number: int) -> Task:
        return ListedSets(self.plan).task(self._keys.sets(self._span(number)).tolist())

    def objection(self, number: int, counts: Ints) -> str | None:
        return ABOVE_A_SUBSET if (counts > self._keys.upper_bounds(self._span(number))).any() else None

    def advance(self) -> bool:
        keys = self._keys
        with self._advising():
            if not keys.advance(np.concatenate([self.counts[number] for number in self.tasks()])):
                return False
            self.round = keys.level
            hours = (
                (keys.counted + len(keys)) / self.plan.tile[0] * ListedSets(self.plan).estimate().task_seconds / 3600
            )
            self.limits.check("max_work_hours", hours, f"the search needs at least {hours:,.2f} hours of worker time")
        if 1 + self.plan.shape.masked + keys.level > 2 * self.plan.parameters.side_factors:
            raise TooDeepError
        return True

    def replay(self) -> None:
        """The last round that has counts is left open, since `advance` may find the next one too deep."""
        done = sum(map(len, self.counts.values()))
        while done > self._keys.counted + len(self._keys):
            self.advance()

    def findings(self) -> Findings:
        return self._keys.findings()

    @contextmanager
    def _advising(self) -> Iterator[None]:
        """Say what to change if a limit is passed. A least support prunes only sets of attributes."""
        try:
            yield
        except LimitError as error:
            if self.plan.shape.direction != "attributes":
                raise
            common = self._keys.common_items
            way_out = f"leave out the {counted(len(common), 'attribute')} that nearly every object has"
            raise OutgrownError(
                f"{error}; use a higher --min-support, or {way_out if common else 'fewer columns'}", common
            ) from None

    @property
    def _task_size(self) -> int:
        """A round's tasks are of one size, and their number is a multiple of the workers'."""
        sets, workers = len(self._keys), self.plan.workers
        tasks = workers * max(1, -(-sets // (workers * self.plan.tile[0])))
        return min(self.plan.tile[0], max(FEWEST_PAIRS, -(-sets // tasks)))

    def _span(self, number: int) -> slice:
        return slice(number - self._keys.counted, number - self._keys.counted + self._task_size)
