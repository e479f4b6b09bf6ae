"""Fingerprints, which let decision check all the counts of a task against a few numbers from ingestion.

Give each digit of each varying column a number x, with x = 1 for the digit 0. Then, for the rows that fit a task's
fixed digits, and with y = 1 for a row of level 0 and y = 1 + x[column, level] for the others,

    Σ_{digits} count(digits) · Π_{columns} x[column, digit]  =  Σ_{rows} weight · Π_{columns} y.

Wrong counts change the left side by a nonzero polynomial of degree at most 20, the most columns that a task varies. It
vanishes at two secret random points modulo 2³¹ − 1 with probability at most (20 / (2³¹ − 1))² < 2⁻⁵³.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pfca_common.arrays import Ints, secret_integers
from pfca_common.counting.slots import Rows, as_numbers
from pfca_common.records import Numbers

PRIME = 2**31 - 1
POINTS = 2


@dataclass(frozen=True)
class Fingerprints:
    """A job's secret points, and the value that each task's counts must give at them."""

    points: Numbers  # the varying columns' digits but 0 × points
    values: Numbers  # tasks × points

    @classmethod
    def of(cls, rows: Rows, levels: Sequence[int], varying: int) -> Self:
        """The right side for every task. A task varies the first columns, and its number has the others' digits."""
        points = secret_integers(sum(size - 1 for size in levels[:varying]) * POINTS, PRIME).reshape(-1, POINTS)
        terms = np.repeat(rows.weights[:, np.newaxis], POINTS, axis=1)
        for column, xs in enumerate(_by_column(points, levels[:varying])):
            ys = np.vstack([np.ones(POINTS, dtype=np.int64), 1 + xs])
            terms = terms * ys[rows.cells[:, column].astype(np.int64)] % PRIME
        values = np.zeros((math.prod(levels[varying:]), POINTS), dtype=np.int64)
        np.add.at(values, as_numbers(rows.cells[:, varying:], levels[varying:]), terms)
        lower = POINTS
        for size in levels[varying:]:  # a row fits the digit 0 whatever its level
            by_digit = values.reshape(-1, size, lower)
            by_digit[:, 0] = by_digit.sum(axis=1)
            lower *= size
        return cls(Numbers.of(points), Numbers.of(values % PRIME))

    def match(self, task: int, counts: Ints, varying_levels: Sequence[int]) -> bool:
        sums = counts[:, np.newaxis]
        for xs in reversed(_by_column(self.points.array().reshape(-1, POINTS), varying_levels)):
            by_digit = sums.reshape(1 + len(xs), -1, sums.shape[1])
            sums = (by_digit[0] + (by_digit[1:] * xs[:, np.newaxis] % PRIME).sum(axis=0)) % PRIME
        return bool((sums[0] == self.values.array().reshape(-1, POINTS)[task]).all())


def _by_column(points: Ints, levels: Sequence[int]) -> list[Ints]:
    return np.split(points, np.cumsum([size - 1 for size in levels], dtype=np.int64))[:-1]
