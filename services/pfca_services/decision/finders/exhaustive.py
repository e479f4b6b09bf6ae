"""The maximality test of the paper's Algorithms 1 and 2, on the counts of all combinations of digits.

A column's *conditions* are the intersections of its values' patterns: all that a set of rows can share in that column.
A combination of conditions that some row meets is closed exactly when each stricter condition in one column lowers its
support. For a cross table that is the paper's test, that every added item lowers the count.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfca_common.associations.premises import Premises
from pfca_common.associations.record import Associations
from pfca_common.associations.selection import from_counter
from pfca_common.associations.tables import RowCounter
from pfca_common.counting.digits import as_digits, counts_from_frequencies, frequencies_from_counts
from pfca_common.counting.values import conditions
from pfca_common.disclosure.small_groups import nothing_remains
from pfca_common.errors import JobError
from pfca_common.servers.store_records import Findings
from pfca_common.sets.arrays import Bools, Ints, exact_product
from pfca_common.sets.order import cover_edges
from pfca_common.storage.records import Bits, Numbers
from pfca_services.decision.finders.base import OneRoundFinder

Counts = NDArray[np.signedinteger[Any]]  # 32 bits hold any count, in half the memory


class ExhaustiveFinder(OneRoundFinder):
    """Tests the maximality of every combination of conditions."""

    def findings(self) -> Findings:
        counts: Any = self._counts
        if min_group := self.shape.min_group:  # in a split by rows the small groups are gone already
            frequencies = frequencies_from_counts(counts, self.shape.value_counts)
            frequencies[frequencies < min_group] = 0
            counts = counts_from_frequencies(frequencies, self.shape.value_counts).astype(np.int32)
            if not counts[0]:
                raise JobError(nothing_remains(min_group))
        total = int(counts[0])
        sets, supports = closed_sets(counts, self._values.patterns(), self._threshold(total), self._check_concepts)
        return Findings(Bits.of(sets), Numbers.of(supports), total)

    def associations(self, premises: Premises) -> Associations | None:
        """The counts of all combinations spell out the table's distinct rows, in which the premises are counted."""
        value_counts = self.shape.value_counts
        frequencies = frequencies_from_counts(self._counts, value_counts)
        numbers = np.flatnonzero(frequencies)
        digits = as_digits(numbers, value_counts)
        incidence, missing = (
            np.hstack([matrix[own] for matrix, own in zip(by_value, digits, strict=True)])
            for by_value in (self._values.patterns(), self._values.missing_patterns(premises.conditions))
        )
        counter = RowCounter(premises, incidence, missing, weights=frequencies[numbers])
        return from_counter(premises, counter, self.options, self.limits)


def closed_sets(
    counts: Counts, columns: Sequence[Bools], threshold: int, check_number: Callable[[int], None]
) -> tuple[Bools, Ints]:
    """The closed sets of items with a support of at least `threshold`, and their supports.

    `columns` has each column's patterns. `check_number` hears how many sets there are, before they take up memory.
    """
    all_conditions = list(map(conditions, columns))
    supports = _supports(counts, columns, all_conditions)
    closed, lower = supports >= max(1, threshold), 1
    for each in all_conditions:
        by_condition, is_closed = supports.reshape(-1, len(each), lower), closed.reshape(-1, len(each), lower)
        for weaker, stricter in cover_edges(each).tolist():
            is_closed[:, weaker] &= by_condition[:, stricter] < by_condition[:, weaker]
        lower *= len(each)
    # The last combination has each column's strictest condition. If it is not every item with a row, nothing is.
    adds_bottom = threshold == 0 and not (supports[-1] and all(each[-1].all() for each in all_conditions))
    check_number(int(closed.sum()) + adds_bottom)

    numbers = np.flatnonzero(closed)
    found, blocks = supports[numbers].astype(np.int64), [np.zeros((len(numbers), 0), dtype=bool)]
    for each in all_conditions:
        numbers, digits = np.divmod(numbers, len(each))
        blocks.append(each[digits])
    sets = np.hstack(blocks)
    return (np.vstack([sets, np.ones(sets.shape[1], dtype=bool)]), np.r_[found, 0]) if adds_bottom else (sets, found)


def _supports(counts: Counts, columns: Sequence[Bools], all_conditions: Sequence[Bools]) -> Counts:
    """The support of every combination of conditions, with the first column's lowest."""
    lower = 1
    for patterns, each in zip(columns, all_conditions, strict=True):
        # A condition's rows are those of the values that meet it, and value 0 has what the others leave of "any".
        matrix = (exact_product(each.astype(np.float32), (~patterns).T.astype(np.float32)) == 0).astype(counts.dtype)
        matrix[:, 1:] -= matrix[:, [0]]
        if not np.array_equal(matrix, np.eye(2)):  # a yes/no column's counts are its supports already
            counts = np.einsum("cd,hdl->hcl", matrix, counts.reshape(-1, len(patterns), lower), order="C").ravel()
        lower *= len(each)
    return counts
