"""The derivation operators on a plain table, for many sets at once."""

from collections.abc import Iterator

import numpy as np

from pfca_common.arrays import Bools, Ints, merge_rows

BLOCK_CELLS = 2**22


class Derivation:
    """Counts the rows of a plain table that have given sets of columns.

    Floating-point products are exact here: float32 sums only decide "is it zero", and float64 ones stay small.
    """

    def __init__(self, matrix: Bools) -> None:
        self._rows, self._weights = merge_rows(matrix)

    def counts(self, sets: Bools) -> Ints:
        """For each set of columns, the number of rows that have it."""
        return np.concatenate([having @ self._weights for having in rows_having(sets, self._rows)])

    def extended_counts(self, sets: Bools) -> Ints:
        """For each set of columns and each column, the number of rows that have both."""
        weighted = (self._rows * self._weights[:, np.newaxis]).astype(np.float64)
        return np.concatenate([(having @ weighted).astype(np.int64) for having in rows_having(sets, self._rows)])


def rows_having(sets: Bools, rows: Bools) -> Iterator[Bools]:
    """Sets × rows, in blocks of sets: whether the row has all of the set."""
    lacks = (~rows).T.astype(np.float32)
    for block in np.array_split(sets, 1 + len(sets) * len(rows) // BLOCK_CELLS):
        yield block.astype(np.float32) @ lacks == 0
