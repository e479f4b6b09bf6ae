"""The premises of a target. They follow from the scales alone, so every party lists the same ones in the same order."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Self

import numpy as np

from pfca_common.associations.conditions import Condition, Conditions
from pfca_common.column_scale import ColumnScale, attributes_of
from pfca_common.errors import LimitError
from pfca_common.options.limits import Limits
from pfca_common.options.question import Question, target_position
from pfca_common.sets.arrays import Bools, Ints
from pfca_common.sets.bitsets import members

_CANDIDATES_PER_PREMISE = 50  # that may be counted in a plain table, to find those that reach the minimum support
_CELLS_AT_ONCE = 2**20


@dataclass(frozen=True)
class Premises:
    """A job's target and how its items bear on each other. The key holder reads this record, so it holds no name.

    A *premise* is a rising list of up to `longest` items of other columns than the target's. None of them implies or
    excludes another by its scale.
    """

    target: int
    longest: int
    conditions: tuple[Condition, ...]  # one for each item
    is_stratified: bool = False

    @classmethod
    def of(
        cls, scales: Sequence[ColumnScale], question: Question, order: Sequence[int] = (), is_stratified: bool = False
    ) -> Self:
        """`order` has each item's position among the attributes. Without it, the items are the attributes."""
        assert question.target is not None
        listed, numbers = Conditions(scales).listed, dict[tuple[str, int], int]()
        order = order or range(len(listed))
        # Columns and chains are known by positions, which would give the secret order away.
        conditions = tuple(
            each._replace(
                column=numbers.setdefault(("column", each.column), item),
                chain=numbers.setdefault(("chain", each.chain), item),
            )
            for item, each in enumerate(map(listed.__getitem__, order))
        )
        target = order.index(target_position(question.target, attributes_of(scales)))
        return cls(target, question.longest_premise, conditions, is_stratified)

    @property
    def items(self) -> int:
        return len(self.conditions)

    @property
    def looser(self) -> dict[int, int]:
        """For each item that implies another by its scale, the strictest such item."""
        ranked = sorted((each.chain, each.high - each.low, item) for item, each in enumerate(self.conditions))
        return {one[2]: other[2] for one, other in pairwise(ranked) if one[0] == other[0]}

    def by_size(self, limits: Limits, is_frequent: Callable[[Ints], Bools] | None = None) -> list[Ints]:
        """For each size from 1 on, a matrix with a row for each premise, or for each that `is_frequent`."""
        columns = np.array([each.column for each in self.conditions])
        items, found = np.flatnonzero(columns != columns[self.target]), list[Ints]()
        shorter, candidates, kept = np.zeros((1, 0), dtype=np.int64), 0, 0
        while len(found) < self.longest:
            blocks = [np.zeros((0, len(found) + 1), dtype=np.int64)]
            for block in self._extended(shorter, items):
                blocks.append(block[is_frequent(block)] if is_frequent and len(block) else block)
                candidates, kept = candidates + len(block), kept + len(blocks[-1])
                if max(kept, candidates / _CANDIDATES_PER_PREMISE) > limits.max_premises:
                    raise LimitError(
                        f"the target has too many premises of up to {len(found) + 1} attributes for the limit of "
                        f"{limits.max_premises:,} (PFCA_MAX_PREMISES)"
                    )
            if not len(shorter := np.concatenate(blocks)):
                break
            found.append(shorter)
            items = np.unique(shorter)
        return found

    def _extended(self, shorter: Ints, items: Ints) -> Iterator[Ints]:
        """In blocks, each premise with each later item that goes with all of its own."""
        column, chain, low, high, _ = np.array(self.conditions, dtype=np.int64).T
        step = 1 + _CELLS_AT_ONCE // max(1, len(items))
        for block in np.split(shorter, range(step, len(shorter), step)):
            fits = np.ones((len(block), len(items)), dtype=bool)
            for own in block.T[:, :, np.newaxis]:
                overlaps = (chain[own] != chain[items]) & (low[own] <= high[items]) & (low[items] <= high[own])
                fits &= (own < items) & ((column[own] != column[items]) | overlaps)
            rows, added = np.nonzero(fits)
            yield np.column_stack([block[rows], items[added]])


def improving(premises: Iterable[int], confidence: Callable[[int], float], looser: dict[int, int]) -> Iterator[int]:
    """The premises, as bitsets, that are more confident than every more general one.

    A premise is *more general* than another if it results from dropping attributes or loosening cuts. This is the
    "improvement" of Bayardo, Agrawal and Gunopulos (1999).
    """

    @cache
    def to_beat(premise: int) -> float:
        dropped = {item: premise ^ 1 << item for item in members(premise)}
        nearest = [*dropped.values(), *(rest | 1 << looser[each] for each, rest in dropped.items() if each in looser)]
        return max((max(confidence(each), to_beat(each)) for each in nearest), default=0)

    return (premise for premise in premises if confidence(premise) > to_beat(premise))
