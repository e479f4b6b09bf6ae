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
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import NamedTuple

import numpy as np

from pfca_common.counting.combinations import (
    CONTRADICTION,
    Combinations,
    combination_size,
    combinations_by_size,
    side_by_side,
)
from pfca_common.counting.plan import Shape
from pfca_common.sets.arrays import Bools, Ints


class Block(NamedTuple):
    """The bucket of each place but the last, and the buckets of the last place."""

    first: tuple[int, ...]
    last: tuple[int, ...]

    @property
    def left_places(self) -> int:
        return len(self.first) // 2 + 1

    def sizes(self, digits: Sequence[float]) -> tuple[float, float, float]:
        """About how many left sides, right sides and counts it has, with so many yes/no columns in each bucket."""

        def choices(buckets: Sequence[int]) -> float:
            return math.prod(
                (digits[bucket] + earlier) / (1 + earlier)
                for bucket, n in Counter(buckets).items()
                for earlier in range(n)
            )

        left, right = self.first[: self.left_places], self.first[self.left_places :]
        rights, counts = (sum(choices((*buckets, last)) for last in self.last) for buckets in (right, self.first))
        return choices(left), rights, counts


@dataclass(frozen=True)
class Dealing:
    """Which bucket each digit is in, and the blocks that follow for combinations of up to `size` digits.

    The digits go round the `shared` buckets. But two values of one column are never in a combination, so where a few
    columns have most digits, nearly all pairs of a tile would be idle. The last columns therefore get so many buckets
    of their `own`, and no block takes two of one column.
    """

    value_counts: tuple[int, ...]
    size: int
    shared: int
    own: tuple[int, ...] = ()

    @property
    def buckets(self) -> int:
        return self.shared + sum(self.own)

    @cached_property
    def _parts(self) -> list[tuple[int, range]]:
        """How many digits go round which buckets: first the shared ones, with the 0, and then each column's own."""
        widths, split = [count - 1 for count in self.value_counts], len(self.value_counts) - len(self.own)
        starts = itertools.accumulate((self.shared, *self.own), initial=0)
        ranges = itertools.starmap(range, itertools.pairwise(starts))
        return list(zip((1 + sum(widths[:split]), *widths[split:]), ranges, strict=True))

    @cached_property
    def bucket_of(self) -> Ints:
        return np.concatenate([buckets.start + np.arange(digits) % len(buckets) for digits, buckets in self._parts])

    @cached_property
    def digits(self) -> list[float]:
        """In each bucket, on average."""
        return [digits / len(buckets) for digits, buckets in self._parts for _ in buckets]

    @property
    def choices(self) -> int:
        """Of a bucket for each place. Each has a checksum."""
        with_own = combinations_by_size(tuple(buckets + 1 for buckets in self.own), self.size)
        return sum(ways * math.comb(self.shared + rest - 1, rest) for rest, ways in enumerate(reversed(with_own)))

    @cached_property
    def blocks(self) -> list[Block]:
        """They have every choice once. The largest come first, so workers end together."""
        digits = self.digits if self.own else [16] * self.shared
        counts = {form: form.sizes(digits)[2] for form in self.forms}
        return sorted(self._found, key=lambda block: -counts[self.form(block)])

    @cached_property
    def forms(self) -> Counter[Block]:
        return Counter(map(self.form, self._found))

    def form(self, block: Block) -> Block:
        """The block with the first buckets that are as large as its own. Blocks of one form take the same work."""
        alike = {digits: iter(buckets) for digits, buckets in self._by_digits.items()}
        first = {bucket: next(alike[self.digits[bucket]]) for bucket in dict.fromkeys(block.first + block.last)}
        return Block(*(tuple(map(first.__getitem__, buckets)) for buckets in block))

    @cached_property
    def _by_digits(self) -> dict[float, list[int]]:
        return {size: [bucket for bucket, each in enumerate(self.digits) if each == size] for size in set(self.digits)}

    @cached_property
    def _found(self) -> list[Block]:
        if not self.own:
            return list(_by_halves(self.shared) if self.size == 3 else _by_choices(self.shared, self.size))
        shared, *columns = (buckets for _, buckets in self._parts)
        return [
            self._balanced(own + rest)
            for taken in range(self.size + 1)
            for some in itertools.combinations(columns, taken)
            for own in itertools.product(*some)
            for rest in itertools.combinations_with_replacement(shared, self.size - taken)
        ]

    def _balanced(self, choice: tuple[int, ...]) -> Block:
        """The largest bucket first goes to the side that has fewer products so far, while that has a place left."""
        left, right, places = list[int](), list[int](), (self.size + 1) // 2
        for bucket in sorted(choice, key=self.digits.__getitem__, reverse=True):
            products = [math.prod(map(self.digits.__getitem__, side)) for side in (left, right)]
            goes_left = len(left) < places and (len(right) == self.size - places or products[0] < products[1])
            (left if goes_left else right).append(bucket)
        return Block((*left, *right[:-1]), (right[-1],))


@lru_cache(maxsize=256)
def dealing_of(shape: Shape, shared: int, own: tuple[int, ...] = ()) -> Dealing:
    return Dealing(shape.value_counts, combination_size(shape), shared, own)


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

    def __init__(self, combinations: Combinations, dealt: Ints, block: Block, lanes: int) -> None:
        places = [*(np.argwhere(dealt == bucket) for bucket in block.first), np.argwhere(np.isin(dealt, block.last))]
        halves = places[: block.left_places], places[block.left_places :]
        self._sides = [_Side.of(combinations, own) for own in halves]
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
