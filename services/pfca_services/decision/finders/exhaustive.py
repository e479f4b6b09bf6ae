"""The paper's Algorithms 1 and 2: the test of maximality, on the counts of every combination of digits."""

from typing import Any

import numpy as np

from pfca_common.associations.premises import Premises
from pfca_common.associations.record import Associations
from pfca_common.associations.selection import from_counter
from pfca_common.associations.tables import RowCounter
from pfca_common.counting.digits import as_digits, counts_from_frequencies, frequencies_from_counts
from pfca_common.disclosure.small_groups import nothing_remains
from pfca_common.errors import JobError
from pfca_common.servers.store_records import Findings
from pfca_common.storage.records import Bits, Numbers
from pfca_services.decision.finders.base import OneRoundFinder
from pfca_services.decision.finders.maximality import closed_sets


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
