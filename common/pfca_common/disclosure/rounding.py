"""`--round-to K`: every object stays, and counts are rounded to multiples of K."""

from typing import TypeVar

from pfca_common.sets.arrays import Bools, Ints

Counts = TypeVar("Counts", int, Ints)


def rounded(counts: Counts, step: int) -> Counts:
    return step * ((counts + step // 2) // step)


def counting_threshold(min_support: int, step: int) -> int:
    """How far down the exact supports must be known: to step − 1 below the least that rounds to `min_support`."""
    return max(0, -(-min_support // step) * step - step // 2 - (step - 1))


def lowest_settled_support(known_from: int, step: int) -> int:
    """The lowest minimum support that exact supports from `known_from` on can settle. A support of 0 needs no count."""
    return known_from if known_from <= 1 else -(-(known_from + step - 1 + step // 2) // step) * step


def strongly_closed(intents: Bools, supports: Ints, below: Ints, step: int, min_support: int) -> tuple[Bools, Ints]:
    """The concepts of a rounded result, with rounded supports: each loses `step` objects or more to any attribute.

    These are the strongly closed sets of Boley, Horváth and Wrobel (2009), which are closed under intersection. The
    exact concepts must reach down to the `counting_threshold`. `below` has the most objects that each of them keeps
    with a further attribute.
    """
    stays = ((supports - below >= step) | intents.all(axis=1)) & (rounded(supports, step) >= min_support)
    return intents[stays], rounded(supports[stays], step)


def within_bound(intents: Bools, supports: Ints, is_loosest: Bools, bound: int) -> tuple[Bools, Ints]:
    """The rounded concepts that bounded search keeps: those of few attributes, not counting any that another implies.

    The result then cannot show whether an implication has no exception or a few. An intent has as many strictest
    attributes as it has loosest ones, which are those that imply no other by their scale.
    """
    stays = intents[:, is_loosest].sum(axis=1) <= bound
    return intents[stays], supports[stays]


def possible_counts(count: int, step: int) -> tuple[int, int]:
    """The least and the greatest count that round to this one."""
    return max(0, count - step // 2), count + (step - 1) // 2
