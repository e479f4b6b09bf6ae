"""Numbers in the mixed radix of some columns' levels, and arrays with one entry for each. The first digit is lowest."""

from collections.abc import Sequence

import numpy as np

from pfca_common.arrays import Bools, Ints


def as_numbers(digits: Bools | Ints, levels: Sequence[int]) -> Ints:
    """The number of each row of digits."""
    numbers: Ints = digits @ np.cumprod([1, *levels], dtype=np.int64)[:-1]
    return numbers


def as_digits(number: int, levels: Sequence[int]) -> list[int]:
    digits = []
    for size in levels:
        number, digit = divmod(number, size)
        digits.append(digit)
    return digits


def counts_from_groups(groups: Ints, levels: Sequence[int]) -> Ints:
    """From the number of rows with each combination of levels to the counts, where the digit 0 takes any level."""
    return _add_to_digit_zero(groups, levels, 1)


def groups_from_counts(counts: Ints, levels: Sequence[int]) -> Ints:
    """The inverse of `counts_from_groups`."""
    return _add_to_digit_zero(counts, levels, -1)


def _add_to_digit_zero(values: Ints, levels: Sequence[int], sign: int) -> Ints:
    """Works along the first axis of `values`."""
    result, lower = values.astype(np.int64, order="C"), values[0].size
    for size in levels:
        by_digit = result.reshape(-1, size, lower)
        by_digit[:, 0] += sign * by_digit[:, 1:].sum(axis=1)
        lower *= size
    return result
