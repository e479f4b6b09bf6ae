"""How rows and columns are laid out in the slots of the input ciphertexts."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pfca_common.arrays import Bools, Ints, merge_rows, secret_permutation
from pfca_common.counting.levels import Levels
from pfca_common.counting.plan import Plan


@dataclass(frozen=True)
class Rows:
    """Rows × columns, in the order in which they are encrypted, with the number of table rows that each stands for.

    A cell is the row's level in the column. In a cross table, that is whether the row has the item.
    """

    cells: Bools | Ints = field(repr=False)
    weights: Ints = field(repr=False)

    @classmethod
    def of(cls, items: Bools, weights: Ints, levels: Levels | None) -> Self:
        """From rows × items. A cross table needs no levels."""
        return cls(levels.of_rows(items) if levels else items, weights)


def shuffled_rows(matrix: Bools) -> tuple[Bools, Ints]:
    """The distinct rows in a secret order, and how often each occurs."""
    cells, weights = merge_rows(matrix)
    order = secret_permutation(len(cells))
    return cells[order], weights[order]


def chunk_slots(plan: Plan, rows: Rows, chunk: int) -> Iterator[Ints]:
    """The plaintext of each input of a chunk. Slots past the last row are padding, with weight zero.

    In a search, there is first one input for each combination of the folded columns' digits. It holds weight · [the row
    fits those digits, and the lane's]. Each further input holds, in all lanes, whether the row has one level.

    In a granular job, the first inputs hold weight · item with one item in each lane, and the others hold 1 − item in
    all lanes.
    """
    span = slice(chunk * plan.chunk_rows, (chunk + 1) * plan.chunk_rows)
    cells, weights = rows.cells[span], rows.weights[span, np.newaxis]
    inputs = _granular_inputs if plan.search == "granular" else _search_inputs
    return (as_slots(plan, values) for values in inputs(plan, cells, weights))


def as_slots(plan: Plan, values: Bools | Ints) -> Ints:
    """Rows × lanes as a plaintext, filled up with zeros."""
    slots = np.zeros((plan.chunk_rows, plan.lanes), dtype=np.int64)
    slots[: values.shape[0], : values.shape[1]] = values
    return slots.ravel()


def _search_inputs(plan: Plan, cells: Bools | Ints, weights: Ints) -> Iterator[Bools | Ints]:
    roles, levels, fits = plan.roles, plan.shape.levels, weights
    for column in (*roles.lanes, *roles.folded):
        digits = np.arange(levels[column])
        fits_digit = (digits == 0) | (digits == cells[:, [column]])
        fits = (fits_digit[:, :, np.newaxis] * fits[:, np.newaxis, :]).reshape(len(cells), len(digits) * fits.shape[1])
    yield from np.hsplit(fits, plan.weight_inputs)
    for column in plan.column_inputs:
        yield from (_in_all_lanes(plan, cells[:, [column]] == level) for level in range(1, levels[column]))


def _granular_inputs(plan: Plan, cells: Bools | Ints, weights: Ints) -> Iterator[Bools | Ints]:
    yield from (weights * cells[:, start : start + plan.lanes] for start in range(0, plan.shape.items, plan.lanes))
    yield from (_in_all_lanes(plan, cells[:, [item]] == 0) for item in range(plan.shape.items))


def _in_all_lanes(plan: Plan, column: Bools) -> Bools:
    return np.broadcast_to(column, (len(column), plan.lanes))
