"""The support of any set of a few items, from the counts of bounded search.

A column's values can be ordered so that each of its items is had by a run of neighbours. The counts are first turned
into those of "this value or a later one". A run is then a difference of two such counts, whatever its length, and a
set of items is a run in each of its columns.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pfca_common.associations.premises import Premises
from pfca_common.associations.tables import Counter
from pfca_common.counting.combinations import Combinations, side_by_side
from pfca_common.counting.plan import Shape
from pfca_common.counting.values import ColumnValues
from pfca_common.errors import JobError
from pfca_common.sets.arrays import Bools, Ints

_SETS_AT_ONCE = 2**15


class Supports:
    """Takes the counts of all combinations. With `missing` patterns, of m items, m + i means "i is known"."""

    def __init__(self, shape: Shape, counts: Ints, patterns: Sequence[Bools], missing: Sequence[Bools] = ()) -> None:
        self._combinations, self._counts, self.total = Combinations(shape), counts.copy(), int(counts[0])
        *shorter, _ = self._combinations.by_size()
        filled = [np.pad(each, ((0, 0), (len(shorter) - 1 - each.shape[1], 0))) for each in shorter]
        self._shorter = np.concatenate(filled)
        runs: list[list[Ints]] = [[np.zeros((3, 0), dtype=np.int64)], []]
        for column, own in enumerate(patterns):
            order = _order(own, missing[column] if missing else own[:, :0])
            self._accumulate(column, order)
            for found, matrix in zip(runs, [own, *([~missing[column]] if missing else [])], strict=False):
                found.append(np.vstack([np.full(own.shape[1], column), *_runs(matrix[order])]))
        self._columns, self._starts, self._stops = np.hstack([*runs[0], *runs[1]])
        self._value_counts = np.array(shape.value_counts, dtype=np.int64)

    def __call__(self, sets: Ints) -> Ints:
        """The support of each row of items. A row may have the items of as many columns as a combination has."""
        blocks = (sets[first : first + _SETS_AT_ONCE] for first in range(0, len(sets), _SETS_AT_ONCE))
        return np.concatenate([np.zeros(0, dtype=np.int64), *map(self._supports, blocks)])

    @property
    def is_loosest(self) -> Bools:
        """For each item, whether it implies no other: no longer run of its column has all its values."""
        is_loosest = np.ones(len(self._columns), dtype=bool)
        for own in np.split(np.arange(len(self._columns)), 1 + np.flatnonzero(np.diff(self._columns))):
            starts, stops = self._starts[own, np.newaxis], self._stops[own, np.newaxis]
            is_loosest[own] = ((starts >= starts.T) & (stops <= stops.T)).sum(axis=1) == 1
        return is_loosest

    def _accumulate(self, column: int, order: Ints) -> None:
        """Let the column's digit d count the rows whose value has the place d in this order, or a later place."""
        if order.tolist() in ([0], [0, 1]):
            return
        combinations = self._combinations
        others = self._shorter[(combinations.columns[self._shorter] != column).all(axis=1)]
        digits = np.r_[0, combinations.before_column[column] + np.arange(1, len(order))]
        numbers = combinations.numbered(side_by_side(others, digits[:, np.newaxis]))[1].reshape(len(others), -1)
        by_value = self._counts[numbers]
        by_value[:, 0] -= by_value[:, 1:].sum(axis=1)
        self._counts[numbers] = by_value[:, order[::-1]].cumsum(axis=1)[:, ::-1]

    def _supports(self, sets: Ints) -> Ints:
        sets = np.take_along_axis(sets, np.argsort(self._columns[sets], axis=1), axis=1).T
        columns, starts, stops = self._columns[sets], self._starts[sets], self._stops[sets]
        ends = self._value_counts[columns]
        for place in range(1, len(sets)):  # items of one column become one run, and one that all values are in
            same = np.flatnonzero(columns[place] == columns[place - 1])
            starts[place, same] = starts[place - 1 : place + 1, same].max(axis=0)
            stops[place, same] = stops[place - 1 : place + 1, same].min(axis=0)
            starts[place - 1, same], stops[place - 1, same] = 0, ends[place, same]
        # Each term takes the start of every run, or with the other sign its stop.
        rows = np.flatnonzero((starts < stops).all(axis=0))
        numbers, sizes, signs = np.zeros_like(rows), np.zeros_like(rows), np.ones_like(rows)
        for column, start, stop, end in zip(columns, starts, stops, ends, strict=True):
            more = np.flatnonzero((stop < end)[rows])
            places, signs = np.r_[start[rows], stop[rows[more]]], np.r_[signs, -signs[more]]
            rows, numbers, sizes = (np.r_[each, each[more]] for each in (rows, numbers, sizes))
            sizes += places > 0
            digits = np.where(places, places + self._combinations.before_column[column[rows]], 0)
            numbers += self._combinations.steps[sizes, digits]
        return np.bincount(rows, signs * self._counts[numbers], sets.shape[1]).astype(np.int64)


class SupportCounter(Counter):
    """Counts the tables of a target's premises. A premise and the target together are within the search's bound."""

    def __init__(self, shape: Shape, counts: Ints, values: ColumnValues, premises: Premises) -> None:
        self._supports = Supports(shape, counts, values.patterns(), values.missing_patterns(premises.conditions))
        self._outcomes, self.objects = np.array([[premises.target], [premises.items + premises.target]]), int(counts[0])
        self.missing = self.objects - self._supports(premises.items + np.arange(premises.items)[:, np.newaxis])
        [[[self.cases, self.non_cases]]] = (each.tolist() for each in self(np.zeros((1, 0), dtype=np.int64)))

    def __call__(self, sets: Ints) -> Iterator[Ints]:
        cases, known = self._supports(side_by_side(sets, self._outcomes)).reshape(len(sets), 2).T
        yield np.column_stack([cases, known - cases])


def _order(patterns: Bools, missing: Bools) -> Ints:
    """An order of the values in which each item has a run, and so has "the value is known".

    The fullest value that has an item to itself is an end of the scale. The others follow by what they share with it.
    """
    sizes, is_missing = patterns.sum(axis=1), missing.any(axis=1)
    end = np.argmax(sizes * patterns[:, patterns.sum(axis=0) == 1].any(axis=1))
    return np.lexsort((sizes, patterns[:, patterns[end]].sum(axis=1) * ~is_missing, ~is_missing))


def _runs(matrix: Bools) -> tuple[Ints, Ints]:
    """For each item, the first of the values that have it, and the value after the last."""
    starts, stops = matrix.argmax(axis=0), matrix.argmax(axis=0) + matrix.sum(axis=0)
    places = np.arange(len(matrix))[:, np.newaxis]
    if (matrix != ((starts <= places) & (places < stops))).any():
        raise JobError("the cells of a column do not fit its scale, which bounded search needs")
    return starts, stops
