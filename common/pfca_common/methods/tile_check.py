"""The check of exhaustive search. `counting/checksums.py` has the identity that it rests on."""

import math
from collections.abc import Callable, Iterator, Set
from dataclasses import dataclass

import numpy as np

from pfca_common.counting.checksums import JOINT_POINTS, Checksums, Points
from pfca_common.counting.messages import Task
from pfca_common.counting.plan import Plan
from pfca_common.counting.slots import Rows
from pfca_common.methods.check import JointCheck, Summands
from pfca_common.sets.arrays import Ints


@dataclass(frozen=True)
class TileCheck(JointCheck):
    """One checksum for each task. A task varies the first columns, and fixes a digit of each other one."""

    plan: Plan
    job_inputs: int
    value_counts: tuple[int, ...]  # of the columns that a task varies
    # Makes the task that has a pair for each task of the job, with the given factors in every pair.
    over_fixed_digits: Callable[[range], Task]

    def checksums(self, rows: Rows) -> Checksums:
        return Checksums.of(rows, self.plan.shape.value_counts, len(self.value_counts))

    def matches(self, checksums: Checksums, task: int, counts: Ints) -> bool:
        return checksums.match(task, counts, self.value_counts)

    @property
    def inputs(self) -> int:
        return -(-JOINT_POINTS // self.plan.lanes)

    @property
    def columns(self) -> range:
        return range(len(self.value_counts))

    def joint_points(self) -> Points:
        return Points.draw(self.value_counts, JOINT_POINTS, self.plan.parameters.plain_modulus)

    def part(self, points: Points, rows: Rows, own_columns: Set[int]) -> list[Ints]:
        """The owner's factor of each row's term, with a point in each lane."""
        factors = points.row_terms(rows, self.value_counts, own_columns & set(self.columns))
        return np.hsplit(factors, range(self.plan.lanes, points.count, self.plan.lanes))

    def combining(self, owners: int) -> Iterator[tuple[Task, Summands]]:
        """The owners' parts are factors."""
        task = self.over_fixed_digits(parts := range(self.job_inputs, self.job_inputs + owners))
        for place in range(self.inputs):
            yield task, {index: [(owner, place)] for owner, index in enumerate(parts)}

    @property
    def sums(self) -> int:
        return math.prod(self.plan.shape.value_counts[len(self.value_counts) :])
