"""Fingerprints, which let decision check all the counts of a task against two numbers from ingestion.

For a task that fixes the items F and varies the items V, and any x,

    Σ_{C ⊆ V} support(F ∪ C) · Π_{a ∈ C} x_a  =  Σ_{rows ⊇ F} weight · Π_{a ∈ row ∩ V} (1 + x_a).

Wrong counts change the left side by a nonzero polynomial of degree at most |V| ≤ 20. It vanishes at two secret random
points modulo 2³¹ − 1 with probability at most (20 / (2³¹ − 1))² < 2⁻⁵³.
"""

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

    points: Numbers  # varying items × points
    values: Numbers  # tasks × points

    @classmethod
    def of(cls, rows: Rows, varying: int) -> Self:
        """The right side for every task. A task's number has a bit for each fixed item."""
        points = secret_integers(varying * POINTS, PRIME).reshape(varying, POINTS)
        terms = np.repeat(rows.weights[:, np.newaxis], POINTS, axis=1)
        for item, point in enumerate(points):
            terms = terms * (1 + rows.cells[:, [item]] * point) % PRIME
        fixed = rows.cells[:, varying:]
        values = np.zeros((1 << fixed.shape[1], POINTS), dtype=np.int64)
        np.add.at(values, as_numbers(fixed), terms)
        for bit in range(fixed.shape[1]):  # a row counts for every subset of its fixed items
            halves = values.reshape(-1, 2, POINTS << bit)
            halves[:, 0] += halves[:, 1]
        return cls(Numbers.of(points), Numbers.of(values % PRIME))

    def match(self, task: int, counts: Ints) -> bool:
        sums = counts[:, np.newaxis]
        for point in self.points.array().reshape(-1, POINTS)[::-1]:
            without, with_item = np.split(sums, 2)
            sums = (without + with_item * point) % PRIME
        return bool((sums[0] == self.values.array().reshape(-1, POINTS)[task]).all())
