"""How rows and items are laid out in the slots of the input ciphertexts."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pfca_common.arrays import Bools, Ints, merge_rows, secret_permutation
from pfca_common.counting.plan import Plan


@dataclass(frozen=True)
class Rows:
    """Rows × items, in the order in which they are encrypted, with the number of table rows that each stands for."""

    cells: Bools = field(repr=False)
    weights: Ints = field(repr=False)

    @classmethod
    def merged(cls, matrix: Bools) -> Self:
        """The distinct rows, in a secret order."""
        cells, weights = merge_rows(matrix)
        order = secret_permutation(len(cells))
        return cls(cells[order], weights[order])


def input_slots(plan: Plan, rows: Rows, chunk: int, index: int) -> Ints:
    """The plaintext of one input ciphertext. Slots past the last row are padding, with weight zero.

    In a search, there is first one input for each subset of the folded items. It holds weight · [the row has that
    subset, and the lane's subset of the first items]. Each further input holds one further item in all lanes.

    In a granular job, the first inputs hold weight · item with one item in each lane, and the others hold 1 − item in
    all lanes.
    """
    span = slice(chunk * plan.chunk_rows, (chunk + 1) * plan.chunk_rows)
    cells, weights = rows.cells[span], rows.weights[span, np.newaxis]
    slots = np.zeros((plan.chunk_rows, plan.lanes), dtype=np.int64)
    filled = slots[: len(cells)]
    if plan.search == "granular" and index < plan.groups:
        group = cells[:, index * plan.lanes : (index + 1) * plan.lanes]
        filled[:, : group.shape[1]] = weights * group
    elif plan.search == "granular":
        filled[:] = ~cells[:, [index - plan.groups]]
    elif index < 1 << plan.folded:
        subsets = np.arange(plan.lanes) + index * plan.lanes
        items = np.hstack([cells[:, : plan.lane_bits], cells[:, plan.shape.items - plan.folded :]])
        filled[:] = weights * (as_numbers(items)[:, np.newaxis] & subsets == subsets)
    else:
        filled[:] = cells[:, [plan.lane_bits + index - (1 << plan.folded)]]
    return slots.ravel()


def as_numbers(sets: Bools) -> Ints:
    """Each set as the number whose bit i says whether it has item i."""
    numbers: Ints = sets @ (1 << np.arange(sets.shape[1]))
    return numbers
