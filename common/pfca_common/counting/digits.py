"""Numbers in the mixed radix of some columns' value counts, with the first digit lowest, and arrays indexed by them."""

import itertools
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from pfca_common.sets.arrays import Bools, Ints

Number = TypeVar("Number", int, Ints)


def as_numbers(digits: Bools | Ints, value_counts: Sequence[int]) -> Ints:
    """The number of each row of digits."""
    numbers: Ints = digits @ np.cumprod([1, *value_counts], dtype=np.int64)[:-1]
    return numbers


def as_digits(number: Number, value_counts: Sequence[int]) -> list[Number]:
    digits = []
    for value_count in value_counts:
        number, digit = divmod(number, value_count)
        digits.append(digit)
    return digits


def counts_from_frequencies(frequencies: Ints, value_counts: Sequence[int]) -> Ints:
    """From the number of rows with each combination of values to the counts, where the digit 0 takes any value."""
    return _add_to_digit_zero(frequencies, value_counts, 1)


def frequencies_from_counts(counts: Ints, value_counts: Sequence[int]) -> Ints:
    """The inverse of `counts_from_frequencies`."""
    return _add_to_digit_zero(counts, value_counts, -1)


def fit_a_table(counts: Ints, value_counts: Sequence[int]) -> bool:
    """Whether inclusion and exclusion gives no combination of values a negative number of rows."""
    return bool(frequencies_from_counts(counts, value_counts).min() >= 0)


def _add_to_digit_zero(values: Ints, value_counts: Sequence[int], sign: int) -> Ints:
    """Works along the first axis of `values`."""
    result, lower = values.astype(np.int64, order="C"), values[0].size
    for value_count in value_counts:
        by_digit = result.reshape(-1, value_count, lower)
        by_digit[:, 0] += sign * by_digit[:, 1:].sum(axis=1)
        lower *= value_count
    return result


def digit_inputs(value_counts: Sequence[int], columns: range, first: int) -> dict[int, range]:
    """The inputs of each of these columns, from `first` on: one for each digit but 0."""
    starts = itertools.accumulate((value_counts[column] - 1 for column in columns), initial=first)
    return {column: range(*ends) for column, ends in zip(columns, itertools.pairwise(starts), strict=True)}
