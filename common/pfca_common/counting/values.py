"""The values of a table's columns, and their secret order. A value is a pattern of one column's items."""

import itertools
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pfca_common.associations.conditions import Condition
from pfca_common.column_scale import ColumnScale
from pfca_common.counting.plan import Shape
from pfca_common.errors import InputError
from pfca_common.sets.arrays import Bools, Ints, merge_rows, row_keys, secret_permutation, split_columns
from pfca_common.sets.bitsets import from_bitsets, to_bitsets
from pfca_common.storage.records import Bits
from pfca_common.text.wording import quoted

YES_NO = np.array([[False], [True]])


@dataclass(frozen=True)
class ColumnValues:
    """For each column, a matrix of its values × its items. A job's items are those of all columns, side by side.

    If a column has two values without items, the second stands for a missing value.
    """

    columns: tuple[Bits, ...] = field(repr=False)

    @classmethod
    def of_cross_table(cls, items: int) -> Self:
        return cls((Bits.of(YES_NO),) * items)

    def patterns(self) -> list[Bools]:
        return [column.array() for column in self.columns]

    def of_rows(self, cells: Bools, missing: Bools | None = None) -> Ints:
        """Each row's value in each column, from rows × items."""
        found = np.empty((len(cells), len(self.columns)), dtype=np.int64)
        widths = [each.columns for each in self.columns]
        for column, block in enumerate(split_columns(cells, widths)):
            known, keys = row_keys(self.columns[column].array()), row_keys(block)
            order = np.argsort(known, kind="stable")
            found[:, column] = order[np.searchsorted(known, keys, sorter=order) % len(known)]
            if (known[found[:, column]] != keys).any():
                raise InputError("a row has attributes of one column that no value of its scale gives together")
        for column, block in enumerate(split_columns(missing, widths) if missing is not None else ()):
            if len(empty := _empty_values(self.columns[column].array())) > 1:
                found[block.any(axis=1), column] = empty[-1]
        return found

    def missing_patterns(self, conditions: Sequence[Condition]) -> list[Bools]:
        """For each column, a matrix of its values × its items: whether the value leaves the item unknown."""
        matrices, start = [], 0
        for patterns in self.patterns():
            own, empty = conditions[start : (start := start + patterns.shape[1])], _empty_values(patterns)
            is_missing = patterns[:, [each.low < 0 for each in own]].sum(axis=1) > 0  # it is `NAME=unknown`
            if len(empty) > 1 or any(each.covering for each in own):
                is_missing[empty[-1:]] = True
            matrices.append(is_missing[:, np.newaxis] & [each.low >= 0 for each in own])
        return matrices


def _empty_values(patterns: Bools) -> Ints:
    return np.flatnonzero(~patterns.any(axis=1))


def possible_values(scale: ColumnScale, tells_missing: bool) -> Bools:
    """A column's values. To differ from a no or from the lowest range, a missing value gets an empty value too."""
    patterns = scale.possible_patterns()
    is_hidden = scale.kind in ("yes/no", "ordinal") and not scale.unknown
    return np.vstack([patterns, patterns[:1]]) if tells_missing and is_hidden else patterns


def observed_patterns(cells: Bools, scales: Sequence[ColumnScale]) -> list[Bools]:
    """Each column's values in a table. A yes/no column has two whatever it holds, so a cross table shows nothing."""
    columns = []
    for scale, block in zip(scales, split_columns(cells, [len(scale.attributes) for scale in scales]), strict=True):
        if scale.kind == "yes/no" and not scale.unknown:
            columns.append(YES_NO)
            continue
        columns.append(merge_rows(block)[0] if len(block) else np.zeros((1, block.shape[1]), dtype=bool))
        if len(columns[-1]) > block.shape[1] + 1:
            raise InputError(f"the cells of column {quoted(scale.column)} do not fit its scale")
    return columns


def shuffle(
    shape: Shape, patterns_by_column: Callable[[], Sequence[Bools]], lane_columns: Container[int] = (), lanes: int = 0
) -> tuple[tuple[int, ...], ColumnValues | None]:
    """Give each place of the plan a random column with that many values, and shuffle each column's items and values.

    Returns each item's position in the table, and the values unless the plan is that of a cross table, whose patterns
    are not asked for. The first `lanes` places go to some of the `lane_columns`.
    """
    columns = [YES_NO] * shape.items if shape.is_cross_table else patterns_by_column()
    starts = [0, *itertools.accumulate(patterns.shape[1] for patterns in columns)]
    unplaced = secret_permutation(len(columns)).tolist()
    order: list[int] = []
    placed = []
    for place, value_count in enumerate(shape.value_counts):
        allowed = lane_columns if place < lanes else range(len(columns))
        column = next(each for each in unplaced if len(columns[each]) == value_count and each in allowed)
        unplaced.remove(column)
        patterns, items = columns[column], secret_permutation(columns[column].shape[1])
        order += (starts[column] + items).tolist()
        placed.append(Bits.of(patterns[secret_permutation(value_count)][:, items] if len(items) > 1 else patterns))
    return tuple(order), None if shape.is_cross_table else ColumnValues(tuple(placed))


def conditions(patterns: Bools, most: float = float("inf")) -> Bools:
    """All intersections of a column's patterns, the weakest first. It stops early once it has more than `most`."""
    found: set[int] = set()
    for pattern in to_bitsets(patterns):
        found |= {pattern, *(pattern & other for other in found)}
        if len(found) > most:
            break
    return from_bitsets(sorted(found, key=int.bit_count), patterns.shape[1])
