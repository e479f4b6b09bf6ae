"""The rows that are encrypted, and their layout in the slots of a plaintext."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from pfca_common.counting.plan import Plan
from pfca_common.counting.values import ColumnValues
from pfca_common.sets.arrays import Bools, Ints, merge_rows, secret_permutation
from pfca_common.sets.derivation import Derivation


@dataclass(frozen=True)
class Rows:
    """Rows × columns, in the order in which they are encrypted, with the number of table rows that each stands for.

    A cell is the row's value in the column. In a cross table, that is whether the row has the item.
    """

    cells: Bools | Ints = field(repr=False)
    weights: Ints = field(repr=False)
    further: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64), repr=False)  # the plan's further slots

    @classmethod
    def of(cls, items: Bools, weights: Ints, values: ColumnValues | None, missing: Bools | None = None) -> Self:
        """The rows of a matrix of rows × items. A cross table needs no `values`."""
        return cls(values.of_rows(items, missing) if values else items, weights)

    @cached_property
    def derivation(self) -> Derivation:
        """A cross table's rows as bit sets."""
        return Derivation(self.cells.astype(bool), self.weights)


def shuffled_rows(matrix: Bools) -> tuple[Bools, Ints]:
    """The distinct rows in a secret order, and how often each occurs."""
    cells, weights = merge_rows(matrix)
    order = secret_permutation(len(cells))
    return cells[order], weights[order]


def as_slots(plan: Plan, values: Bools | Ints) -> Ints:
    """Rows × lanes as a plaintext, filled up with zeros."""
    slots = np.zeros((plan.chunk_rows, plan.lanes), dtype=np.int64)
    slots[: values.shape[0], : values.shape[1]] = values
    return slots.ravel()


def in_all_lanes(plan: Plan, column: Bools | Ints) -> Ints:
    return np.broadcast_to(column.astype(np.int64), (len(column), plan.lanes))
