"""The combinations that bounded search counts, and their numbering.

The digits of all columns but 0 are numbered from 1, column by column. A *combination* has up to `size` of them, each
from another column. It is written as a rising row of digits, in which a 0 only fills a place. The combinations are
numbered by their size, then by their last digit, and then in the same way by the digits before it.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np

from pfca_common.counting.plan import Shape
from pfca_common.sets.arrays import Bools, Ints

CONTRADICTION = -1  # in place of a number, for two values of one column


def combination_size(shape: Shape) -> int:
    """One column more than the bound, as far as the table has columns. A tile needs two, one for each side."""
    assert shape.bound
    return max(2, min(shape.bound + 1, len(shape.value_counts) - shape.value_counts.count(1)))


@lru_cache(maxsize=32)
def combinations_by_size(value_counts: tuple[int, ...], size: int) -> tuple[int, ...]:
    """How many combinations there are of each size from 0 on. The numbers may be too large for an array."""
    totals = [1] + [0] * size
    for value_count in value_counts:
        totals[1:] = [own + shorter * (value_count - 1) for shorter, own in pairwise(totals)]
    return tuple(totals)


def combination_count(shape: Shape) -> int:
    return sum(combinations_by_size(shape.value_counts, combination_size(shape)))


class Combinations:
    """Lists and numbers the combinations of one shape."""

    def __init__(self, shape: Shape) -> None:
        self.size, widths = combination_size(shape), np.array(shape.value_counts, dtype=np.int64) - 1
        self.before_column = np.cumsum(widths) - widths
        """For each column, how many digits the earlier columns have."""
        self.columns = np.r_[-1, np.repeat(np.arange(len(widths)), widths)]
        """Each digit's column."""
        self.steps = np.zeros((self.size + 1, len(self.columns)), dtype=np.int64)
        """What a digit adds to the number of a combination in which it is the first digit, the second, and so on."""
        self._endings = []  # for each size from 1 on, how many combinations end in each digit
        endings, shorter = np.ones(len(self.columns) - 1, dtype=np.int64), 1
        for steps in self.steps[1:]:
            self._endings.append(endings)
            earlier = np.cumsum(endings) - endings
            steps[1:], shorter = shorter + earlier, endings.sum()
            endings = earlier[self.before_column[self.columns[1:]]]

    def by_size(self) -> Iterator[Ints]:
        """For each size from 0 on, a matrix with a row for each combination, in the order of their numbers."""
        yield (listed := np.zeros((1, 0), dtype=np.int64))
        for endings in self._endings:
            last = np.repeat(np.arange(len(endings)), endings)
            rest = np.arange(len(last)) - (np.cumsum(endings) - endings)[last]
            yield (listed := np.column_stack([listed[rest], last + 1]))

    def numbered(self, digits: Ints) -> tuple[Ints, Ints]:
        """For rows of digits in any order and with repeats: their combinations, and the numbers or `CONTRADICTION`."""
        rising = np.sort(digits, axis=1)
        rising[:, :-1][rising[:, :-1] == rising[:, 1:]] = 0
        rising.sort(axis=1)
        columns = self.columns[rising]
        clashes = ((columns[:, :-1] == columns[:, 1:]) & (rising[:, :-1] > 0)).any(axis=1)
        return rising, np.where(clashes, CONTRADICTION, self.steps[np.cumsum(rising > 0, axis=1), rising].sum(axis=1))

    def digits_of(self, cells: Bools | Ints) -> Iterator[Ints]:
        """For each column, each row's digit. A row of the value 0 has the digit 0."""
        for values, before in zip(cells.T, self.before_column, strict=True):
            yield np.where(values, values + before, 0)


def side_by_side(left: Ints, right: Ints) -> Ints:
    """Each left row followed by each right row."""
    return np.hstack([np.repeat(left, len(right), axis=0), np.tile(right, (len(left), 1))])
