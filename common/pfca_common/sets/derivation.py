"""The derivation operators on a plain table, for many sets at once."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pfca_common.sets.arrays import Bools, Ints, merge_rows

Words = NDArray[np.uint64]  # sets of rows, 64 to a word

BLOCK_WORDS = 2**17
CACHED_WORDS = 2**16


class Derivation:
    """Counts the rows of a plain table that have given sets of columns.

    Equal rows are merged. A merged row stands once for each binary digit of its weight, among the other rows with that
    digit, so that all rows in a word weigh the same.
    """

    def __init__(self, matrix: Bools, weights: Ints | None = None) -> None:
        """If `weights` are given, the rows of `matrix` are merged already."""
        rows, weights = merge_rows(matrix) if weights is None else (matrix, weights)
        rows = np.pad(rows, ((0, 0), (0, 1)), constant_values=True)  # a last column, which every row has
        digits = range(int(weights.max(initial=1)).bit_length())
        by_digit = [_columns(rows[weights >> digit & 1 == 1]) for digit in digits]
        self._columns = np.concatenate(by_digit, axis=1)
        self._weights = np.repeat(1 << np.array(digits), [each.shape[1] for each in by_digit])

    def counts(self, sets: Bools) -> Ints:
        """For each set of columns, the number of rows that have it."""
        return np.concatenate([np.bitwise_count(rows) @ self._weights for rows in _having(sets, self._columns)])

    def listed_counts(self, sets: Ints) -> Ints:
        """`counts` for sets that list their columns. Neighbours that differ only in the last column share work."""
        counts, width = np.empty(len(sets), dtype=np.int64), self._columns.shape[1]
        digits, starts = np.unique(self._weights, return_index=True)
        for first in range(0, len(sets), step := 1 + CACHED_WORDS // max(1, width)):
            block = sets[first : first + step]
            is_new = np.r_[True, (block[1:, :-1] != block[:-1, :-1]).any(axis=1)]
            shared = np.tile(self._columns[-1], (is_new.sum(), 1))
            for columns in block[is_new, :-1].T:
                shared &= self._columns[columns]
            rows = shared[np.cumsum(is_new) - 1]
            rows &= self._columns[block[:, -1]]
            counts[first : first + step] = np.add.reduceat(np.bitwise_count(rows), starts, 1, np.uint32) @ digits
        return counts

    def extended_counts(self, sets: Bools) -> Ints:
        """For each set of columns and each column, the number of rows that have both."""
        return np.concatenate([self._column_counts(rows) for rows in _having(sets, self._columns)])

    def _column_counts(self, rows: Words) -> Ints:
        sets, words = np.nonzero(rows)  # most are empty
        members, weights = rows[sets, words], self._weights[words]
        starts = np.flatnonzero(np.diff(sets, prepend=-1))
        counts = np.zeros((len(self._columns) - 1, len(rows)), dtype=np.int64)
        for column, found in zip(self._columns, counts, strict=False):
            found[sets[starts]] = np.add.reduceat(np.bitwise_count(column.take(words) & members) * weights, starts)
        return counts.T


def rows_having(sets: Bools, rows: Bools) -> Bools:
    """Sets × rows: whether the row has all of the set."""
    columns = _columns(np.pad(rows, ((0, 0), (0, 1)), constant_values=True))
    words = np.concatenate(list(_having(sets, columns)))
    return np.unpackbits(words.view(np.uint8), axis=1, count=len(rows)).view(bool)


def _columns(rows: Bools) -> Words:
    packed = np.packbits(np.pad(rows, ((0, -len(rows) % 64), (0, 0))), axis=0)
    return np.ascontiguousarray(packed.T).view(np.uint64)


def _having(sets: Bools, columns: Words) -> Iterator[Words]:
    """In blocks of sets, the rows that have each set. The last of the columns is that of all rows."""
    for block in np.array_split(sets, 1 + len(sets) * columns.shape[1] // BLOCK_WORDS):
        rows = np.tile(columns[-1], (len(block), 1))
        for column, wanted in zip(columns, block.T, strict=False):
            rows[wanted] &= column
        yield rows
