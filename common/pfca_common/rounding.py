"""`--round-to K`: every object stays, and counts are rounded to multiples of K."""

from typing import TypeVar

from pfca_common.arrays import Ints

Counts = TypeVar("Counts", int, Ints)


def rounded(counts: Counts, step: int) -> Counts:
    return step * ((counts + step // 2) // step)


def counting_threshold(min_support: int, step: int) -> int:
    """How far down the exact supports must be known: to step − 1 below the least that rounds to `min_support`."""
    return max(0, -(-min_support // step) * step - step // 2 - (step - 1))


def least_determined(known_from: int, step: int) -> int:
    """The lowest least support that exact supports from `known_from` on can settle. A support of 0 needs no count."""
    return known_from if known_from <= 1 else -(-(known_from + step - 1 + step // 2) // step) * step
