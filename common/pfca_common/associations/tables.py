"""Counts the tables of premises.

Only objects whose target is known take part. A premise P has these *comparisons*, each with its four cells:

    the whole premise     among the objects with no missing value in P's columns, those with P are exposed
    each item x of P      among the objects with the rest of P and a value in x's column, those with x are exposed

A premise of one item has only the first, since both are the same.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pfca_common.associations.premises import Premises
from pfca_common.associations.ratios import SUMS, Floats, stratum_terms
from pfca_common.sets.arrays import Bools, Ints, merge_rows, row_keys
from pfca_common.sets.derivation import Derivation


@dataclass(frozen=True)
class SizeTables:
    """The tables of the premises of one size."""

    premises: Ints  # premises × items
    cells: Ints  # premises × comparisons × 4
    sums: Floats  # premises × comparisons × 5: R, S, U, V and W over the strata


@dataclass(frozen=True)
class Tables:
    """All that is counted for a target."""

    objects: int  # also those whose target is missing
    cases: int
    non_cases: int
    missing: Ints  # for each item, the objects that have no value in its column
    by_size: Sequence[SizeTables]
    error: float = 0  # by which each sum over the strata may be off


def comparisons(size: int) -> int:
    return 1 if size == 1 else 1 + size


class Counter(ABC):
    """Knows how many cases and non-cases have a set of items. Of m items, m + i means "the column of i has a value"."""

    objects: int
    missing: Ints  # for each item, the objects that have no value in its column
    cases: int
    non_cases: int

    @abstractmethod
    def __call__(self, sets: Ints) -> Iterator[Ints]:
        """For each stratum, sets × 2: the cases and the non-cases that have each set."""

    def supports(self, sets: Ints) -> Ints:
        return sum((counts.sum(axis=1) for counts in self(sets)), np.zeros(len(sets), dtype=np.int64))

    def tables(self, by_size: Sequence[Ints]) -> Tables:
        return Tables(self.objects, self.cases, self.non_cases, self.missing, list(map(self._size_tables, by_size)))

    def _size_tables(self, premises: Ints) -> SizeTables:
        size, items = premises.shape[1], len(self.missing)
        among = [
            premises + items,
            *(premises + items * (np.arange(size) == place) for place in range(comparisons(size) - 1)),
        ]
        cells = np.zeros((len(premises), len(among), 4), dtype=np.int64)
        sums = np.zeros((len(premises), len(among), SUMS))
        for exposed, *groups in zip(*map(self, [premises, *among]), strict=True):
            own = np.stack([np.hstack([exposed, group - exposed]) for group in groups], axis=1)
            cells += own
            sums += stratum_terms(own)
        return SizeTables(premises, cells, sums)


class RowCounter(Counter):
    """Counts in plain rows: one owner's table, an owner's part, or the rows that exhaustive counts spell out."""

    def __init__(
        self,
        premises: Premises,
        incidence: Bools,
        missing: Bools,
        strata: Sequence[int] = (),
        weights: Ints | None = None,
    ) -> None:
        """`strata` are the items of the columns whose values make the strata. A missing value is a value of its own."""
        items, rows = premises.items, np.hstack([incidence, ~missing])
        rows, weights = merge_rows(rows) if weights is None else (rows, weights)
        self.objects, self.missing = int(weights.sum()), weights @ ~rows[:, items:]
        is_known = rows[:, items + premises.target]
        rows, weights = rows[is_known], weights[is_known]
        is_case, keys = rows[:, premises.target], row_keys(rows[:, [*strata, *(items + each for each in strata)]])
        self.cases, self.non_cases = int(weights[is_case].sum()), int(weights[~is_case].sum())
        by_stratum = np.argsort(numbers := np.unique(keys, return_inverse=True)[1], kind="stable")
        self._strata = [
            [Derivation(rows[part], weights[part]) for part in (members[is_case[members]], members[~is_case[members]])]
            for members in np.split(by_stratum, 1 + np.flatnonzero(np.diff(numbers[by_stratum])))
        ]

    def __call__(self, sets: Ints) -> Iterator[Ints]:
        return (np.column_stack([each.listed_counts(sets) for each in stratum]) for stratum in self._strata)
