"""Checksums, which let decision check all the counts of a task against a few numbers from ingestion.

A checksum is the value of a polynomial at a secret point. The polynomial's coefficients are the task's counts, and its
value is also a sum over the rows. `methods/block_check.py` has the polynomial of bounded search, and this is that of
exhaustive search.

Give each digit of each varying column a number x, with x = 1 for the digit 0. Then, for the rows that fit a task's
fixed digits, and with y = 1 for a row of value 0 and y = 1 + x[column, value] for the others,

    Σ_{digits} count(digits) · Π_{columns} x[column, digit]  =  Σ_{rows} weight · Π_{columns} y.

Wrong counts change the left side by a nonzero polynomial of degree at most 20, the most columns that a task varies. It
vanishes at a secret random point modulo a prime p with probability at most 20 / p. With one owner, two points modulo
2³¹ − 1 make that less than 2⁻⁵³. Owners of columns each encrypt their own factors of the right side, which is then
summed under encryption, and so modulo t ≥ 65537. Five points make it less than 2⁻⁵⁸.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pfca_common.counting.digits import as_numbers, counts_from_frequencies
from pfca_common.counting.slots import Rows
from pfca_common.sets.arrays import Ints, secret_integers
from pfca_common.storage.records import Numbers

JOINT_POINTS = 5


@dataclass(frozen=True)
class Points:
    """Secret points: an x for each digit but 0 of each varying column, `count` times over."""

    values: Numbers
    count: int
    modulus: int

    @classmethod
    def draw(cls, varying_value_counts: Sequence[int], count: int, modulus: int) -> Self:
        digits = sum(each - 1 for each in varying_value_counts)
        return cls(Numbers.of(secret_integers(digits * count, modulus)), count, modulus)

    def array(self) -> Ints:
        """Digits × points."""
        return self.values.array().reshape(-1, self.count)

    def row_terms(self, rows: Rows, varying_value_counts: Sequence[int], columns: Iterable[int]) -> Ints:
        """Rows × points: weight · Π y over `columns`, which are some of the varying columns."""
        xs, terms = self._by_column(varying_value_counts), np.repeat(rows.weights[:, np.newaxis], self.count, axis=1)
        for column in columns:
            ys = np.vstack([np.ones(self.count, dtype=np.int64), 1 + xs[column]])
            terms = terms * ys[rows.cells[:, column].astype(np.int64)] % self.modulus
        return terms

    def left_side(self, counts: Ints, varying_value_counts: Sequence[int]) -> Ints:
        sums = counts[:, np.newaxis]
        for xs in reversed(self._by_column(varying_value_counts)):
            by_digit = sums.reshape(1 + len(xs), -1, sums.shape[1])
            sums = (by_digit[0] + (by_digit[1:] * xs[:, np.newaxis] % self.modulus).sum(axis=0)) % self.modulus
        return sums.ravel()

    def _by_column(self, value_counts: Sequence[int]) -> list[Ints]:
        ends = np.cumsum([each - 1 for each in value_counts], dtype=np.int64)
        return np.split(self.array(), ends)[:-1]


@dataclass(frozen=True)
class Checksums:
    """A job's secret points, and the value that each task's counts must give at them."""

    points: Numbers
    values: Numbers  # tasks × points
    count: int = 2
    modulus: int = 2**31 - 1

    @classmethod
    def of(cls, rows: Rows, value_counts: Sequence[int], varying: int) -> Self:
        """The right side for every task. A task varies the first columns, and its number has the others' digits."""
        points, fixed = Points.draw(value_counts[:varying], cls.count, cls.modulus), value_counts[varying:]
        sums = np.zeros((math.prod(fixed), cls.count), dtype=np.int64)
        terms = points.row_terms(rows, value_counts[:varying], range(varying))
        np.add.at(sums, as_numbers(rows.cells[:, varying:], fixed), terms)
        return cls(points.values, Numbers.of(counts_from_frequencies(sums, fixed) % cls.modulus))

    def match(self, task: int, counts: Ints, varying_value_counts: Sequence[int]) -> bool:
        return bool((self.at.left_side(counts, varying_value_counts) == self.array()[task]).all())

    @property
    def at(self) -> Points:
        return Points(self.points, self.count, self.modulus)

    def array(self) -> Ints:
        return self.values.array().reshape(-1, self.count)


@dataclass(frozen=True)
class EncryptedChecksums:
    """The checksums of a table split by columns.

    Each of the `sums` is laid out like a reply, with a pair for each checksum and a point in each lane.
    """

    points: Points
    sums: tuple[bytes, ...] = field(repr=False)

    def opened(self, decrypted: Sequence[Ints]) -> Checksums:
        """The checksums, from each sum's tasks × lanes."""
        values = Numbers.of(np.hstack(decrypted)[:, : self.points.count])
        return Checksums(self.points.values, values, self.points.count, self.points.modulus)
