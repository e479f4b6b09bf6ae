"""The check of bounded search.

Give each digit a secret number x, and let f(g) be the sum of x over those digits of the bucket g that a row has. Every
row has the digit 0. Then, for a choice of a bucket for each of the s places,

    Σ_{a digit for each place} count(those digits) · Π x  =  Σ_{rows} weight · Π_{places} f(the place's bucket).

The left side needs just the counts of one block. A term's variables spell its combination, so wrong counts change that
side by a nonzero polynomial of degree s ≤ 7, which vanishes at a secret random point modulo p with probability at most
s / p. With one owner, two points modulo 2³¹ − 1 make that less than 2⁻⁵⁶. By columns, f is a sum of the owners' parts,
and so is taken under encryption and modulo t ≥ 65537. Four points make it less than 2⁻⁵².
"""

import itertools
from collections.abc import Callable, Container, Iterator, Set
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from pfca_common.counting.blocks import Dealing, Tile
from pfca_common.counting.checksums import Checksums, Points
from pfca_common.counting.combinations import Combinations
from pfca_common.counting.messages import Task
from pfca_common.counting.plan import Plan
from pfca_common.counting.slots import Rows, in_all_lanes
from pfca_common.methods.check import JointCheck, Summands
from pfca_common.sets.arrays import Ints
from pfca_common.storage.records import Numbers

JOINT_POINTS = 4
_ROWS_AT_ONCE = 2**14


def check_summands(plan_summands: int) -> int:
    """The summands of the check's circuit. It squares sums of the owners' parts, and a square has twice the noise."""
    return 2 * plan_summands


@dataclass(frozen=True)
class BlockCheck(JointCheck):
    """One checksum for each choice of buckets. A task's checksum is the sum of those of its block."""

    plan: Plan
    job_inputs: int
    dealing: Dealing
    tile: Callable[[int], Tile]

    def checksums(self, rows: Rows) -> Checksums:
        points = self._points(Checksums.count, modulus := Checksums.modulus)
        sums = np.zeros((self.sums, points.count), dtype=np.int64)
        for span in (slice(first, first + _ROWS_AT_ONCE) for first in range(0, len(rows.weights), _ROWS_AT_ONCE)):
            forms = self._forms(points, Rows(rows.cells[span], weights := rows.weights[span]), self.columns)
            for block, first in zip(self.dealing.blocks, self._starts, strict=False):
                shared = reduce(lambda one, other: one * other % modulus, forms[list(block.first)], weights[:, None])
                sums[first:][: len(block.last)] += (shared * forms[list(block.last)] % modulus).sum(axis=1) % modulus
        return Checksums(points.values, Numbers.of(sums % modulus))

    def matches(self, checksums: Checksums, task: int, counts: Ints) -> bool:
        expected = checksums.array()[self._starts[task] : self._starts[task + 1]].sum(axis=0) % checksums.modulus
        return bool((self.tile(task).polynomial(counts, checksums.at.array(), checksums.modulus) == expected).all())

    @property
    def inputs(self) -> int:
        return JOINT_POINTS * self.plan.buckets

    @property
    def columns(self) -> range:
        return range(len(self.plan.shape.value_counts))

    def joint_points(self) -> Points:
        return self._points(JOINT_POINTS, self.plan.parameters.plain_modulus)

    def part(self, points: Points, rows: Rows, own_columns: Set[int]) -> list[Ints]:
        """The owner's summand of f, for each point and bucket."""
        forms = self._forms(points, rows, own_columns)
        return [in_all_lanes(self.plan, form[:, [point]]) for point in range(points.count) for form in forms]

    def combining(self, owners: int) -> Iterator[tuple[Task, Summands]]:
        plan, first, blocks = self.plan, self.job_inputs, self.dealing.blocks
        indicator = (first - 1,) * plan.shape.has_indicator
        choices = [[first + bucket for bucket in (*block.first, last)] for block in blocks for last in block.last]
        middle = blocks[0].left_places
        left, right = zip(*((tuple(each[:middle]), (*indicator, *each[middle:])) for each in choices), strict=True)
        chunks, summands = -(-plan.shape.parts[0] // plan.chunk_rows), check_summands(plan.shape.summands)
        task = Task(plan.parameters, plan.lanes, chunks, left, right, crossed=False, summands=summands)
        for start in range(0, self.inputs, plan.buckets):
            parts = {bucket: [(owner, start + bucket) for owner in range(owners)] for bucket in range(plan.buckets)}
            yield task, {first + bucket: each for bucket, each in parts.items()}

    @property
    def sums(self) -> int:
        return self._starts[-1]

    @cached_property
    def _starts(self) -> list[int]:
        return list(itertools.accumulate((len(block.last) for block in self.dealing.blocks), initial=0))

    def _points(self, count: int, modulus: int) -> Points:
        return Points.draw((2, *self.plan.shape.value_counts), count, modulus)  # the first x is that of the digit 0

    def _forms(self, points: Points, rows: Rows, columns: Container[int]) -> Ints:
        """Buckets × rows × points: what these columns add to f. The digit 0 goes with the first column."""
        xs, buckets, is_row = points.array(), self.plan.buckets, rows.weights > 0
        forms = np.zeros((buckets, len(is_row), points.count), dtype=np.int64)
        forms[0, is_row] = xs[0] * (0 in columns or not self.columns)
        for column, digits in enumerate(Combinations(self.plan.shape).digits_of(rows.cells)):
            if column in columns:
                having = np.flatnonzero(digits * is_row)
                forms[self.dealing.bucket_of[digits[having]], having] += xs[digits[having]]
        return forms % points.modulus
