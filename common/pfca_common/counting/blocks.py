"""How bounded search cuts its combinations into tasks.

The digits are dealt into *buckets*, and so is the 0. A *block* names a bucket for each place of a combination, and has
every combination that takes one digit from each of these buckets. A digit that is taken twice counts once, and the 0
does not count, so the blocks also have all shorter combinations. A task counts one block as a tile: its first places
make the left sides, and the others the right sides.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from pfca_common.counting.combinations import CONTRADICTION, Combinations, side_by_side
from pfca_common.sets.arrays import Bools, Ints


class Block(NamedTuple):
    """The bucket of each place but the last, and the buckets of the last place."""

    first: tuple[int, ...]
    last: tuple[int, ...]

    @property
    def left_places(self) -> int:
        return len(self.first) // 2 + 1

    @property
    def form(self) -> "Block":
        """The block with its buckets renumbered. Blocks of one form take the same work."""
        order = list(dict.fromkeys(self.first + self.last))
        return Block(*(tuple(map(order.index, buckets)) for buckets in self))

    def sizes(self, digits: float) -> tuple[float, float, float]:
        """About how many left sides, right sides and counts it has, with so many yes/no columns in each bucket."""

        def choices(buckets: Sequence[int]) -> float:
            return math.prod(
                (digits + earlier) / (1 + earlier) for n in Counter(buckets).values() for earlier in range(n)
            )

        left, right = self.first[: self.left_places], self.first[self.left_places :]
        rights, counts = (sum(choices((*buckets, last)) for last in self.last) for buckets in (right, self.first))
        return choices(left), rights, counts


@lru_cache(maxsize=64)
def blocks(buckets: int, size: int) -> list[Block]:
    """Blocks that have every choice of `size` buckets once. The largest come first, so workers end together."""
    found = list(_by_halves(buckets) if size == 3 else _by_choices(buckets, size))
    counts = {form: form.sizes(16)[2] for form in {block.form for block in found}}
    return sorted(found, key=lambda block: -counts[block.form])


def _by_choices(buckets: int, size: int) -> Iterator[Block]:
    """A bucket that is taken twice goes to one side, where its pairs are half as many."""
    for choice in itertools.combinations_with_replacement(range(buckets), size):
        *first, last = sorted(choice, key=choice.count, reverse=True)
        yield Block(tuple(first), (last,))


def _by_halves(buckets: int) -> Iterator[Block]:
    """Of three buckets, two lie in the same half. So the left sides need only the pairs within a half, each once."""
    for half in (range(buckets // 2), range(buckets // 2, buckets)):
        for pair in itertools.combinations_with_replacement(half, 2):
            yield Block(pair, tuple(bucket for bucket in range(buckets) if bucket >= pair[1] or bucket not in half))


class Tile:
    """The sides of one block, and which of their pairs are counted: one for each of the block's combinations."""

    def __init__(self, combinations: Combinations, buckets: int, block: Block, lanes: int) -> None:
        dealt = np.arange(len(combinations.columns)) % buckets
        places = [*(np.argwhere(dealt == bucket) for bucket in block.first), np.argwhere(np.isin(dealt, block.last))]
        self._sides = [
            _Side.of(combinations, own) for own in (places[: block.left_places], places[block.left_places :])
        ]
        left, right = (side.combinations for side in self._sides)
        self._numbers = combinations.numbered(side_by_side(left, right))[1].reshape(len(left), len(right))
        counted, first = np.full(self._numbers.shape, CONTRADICTION), _first_places(self._numbers)
        counted.flat[first] = self._numbers.flat[first]
        is_counted = counted != CONTRADICTION
        # Right sides that meet the same left sides become neighbours, so that few stacks are partly idle.
        rows, columns = np.flatnonzero(is_counted.any(axis=1)), np.argsort(-is_counted.sum(axis=0), kind="stable")
        columns = columns[is_counted.any(axis=0)[columns]]
        self.left, self.right, counted = left[rows], right[columns], counted[np.ix_(rows, columns)]
        stacks = np.pad(counted, ((0, 0), (0, -len(columns) % lanes)), constant_values=CONTRADICTION)
        stacks = stacks.reshape(len(rows), -(-len(columns) // lanes), lanes)
        self.sums: Bools = (stacks != CONTRADICTION).any(axis=2)
        """Left sides × stacks of `lanes` right sides: whether the task needs their sum."""
        self._replied = stacks[self.sums].ravel()
        if not len(rows):  # every pair contradicts itself, but a task must count something
            self.left = self.right = np.zeros((1, 1), dtype=np.int64)
            self.sums = np.ones((1, 1), dtype=bool)

    def counted(self, reply: Ints) -> tuple[Ints, Ints]:
        """The rising numbers of the block's combinations, and their counts. A stack's idle places are never read."""
        places = _first_places(self._replied)
        return self._replied[places], reply[places]

    def polynomial(self, reply: Ints, points: Ints, modulus: int) -> Ints:
        """At each point, Σ count · Π x over all ways to take a digit for each place. `points` are digits × points."""
        numbers, counts = self.counted(reply)
        matrix = np.r_[0, counts][np.searchsorted(np.r_[CONTRADICTION, numbers], self._numbers)]
        left, right = (side.coefficients(points, modulus) for side in self._sides)
        by_left = np.column_stack([(matrix * each % modulus).sum(axis=1) % modulus for each in right.T])
        values: Ints = (left * by_left % modulus).sum(axis=0) % modulus
        return values


class _Side(NamedTuple):
    """The ways to take a digit for each of some places, and the combinations that they give."""

    combinations: Ints
    ways: Ints
    outcomes: Ints  # for each way, the row of its combination

    @classmethod
    def of(cls, combinations: Combinations, places: Sequence[Ints]) -> "_Side":
        rising, numbers = combinations.numbered(ways := reduce(side_by_side, places))
        first, is_possible = _first_places(numbers), numbers != CONTRADICTION
        return cls(rising[first], ways[is_possible], np.searchsorted(numbers[first], numbers[is_possible]))

    def coefficients(self, points: Ints, modulus: int) -> Ints:
        """Combinations × points: Σ Π x over the ways that give the combination."""
        sums = np.zeros((len(self.combinations), points.shape[1]), dtype=np.int64)
        np.add.at(sums, self.outcomes, reduce(lambda one, other: one * other % modulus, points[self.ways.T]))
        return sums % modulus


def _first_places(numbers: Ints) -> Ints:
    """Where each number but `CONTRADICTION` first stands in the flattened array, by rising number."""
    distinct, places = np.unique(numbers, return_index=True)
    first: Ints = places[distinct != CONTRADICTION]
    return first
