"""Bounded search: count every combination of the digits of K + 1 columns, and find what K attributes generate."""

from functools import cached_property
from typing import cast

import numpy as np

from pfca_common.associations.premises import Premises
from pfca_common.associations.record import Associations
from pfca_common.associations.selection import from_counter
from pfca_common.disclosure.rounding import strongly_closed, within_bound
from pfca_common.methods.bounded_tiles import BoundedTiles
from pfca_common.servers.store_records import Findings
from pfca_common.sets.arrays import Bools, Ints
from pfca_common.sets.generated import Closures, generated
from pfca_common.storage.records import Bits, Numbers
from pfca_services.decision.searches.one_round import OneRoundSearch
from pfca_services.decision.searches.supports import SupportCounter, Supports


class BoundedSearch(OneRoundSearch):
    """An attribute is in the closure of a set if it leaves the set's support as it is."""

    def findings(self) -> Findings:
        return Findings(Bits.of(self._closures.intents), Numbers.of(self._closures.supports), self._supports.total)

    def associations(self, premises: Premises) -> Associations | None:
        counter = SupportCounter(self.plan.shape, self._all_counts, self._values, premises)
        return from_counter(premises, counter, self.options, self.limits)

    def _strongly_closed(self, findings: Findings, step: int, least: int) -> tuple[Bools, Ints]:
        """A joint job has all the values that its scales allow, so these show which attributes imply others."""
        return within_bound(*strongly_closed(*self._closures, step, least), self._supports.is_loosest, self._bound)

    @property
    def _bound(self) -> int:
        return cast(int, self.plan.shape.bound)

    @cached_property
    def _closures(self) -> Closures:
        items, total = self.plan.shape.items, self._supports.total
        return generated(items, total, self._supports, self._bound, self._threshold(total), self._check_concepts)

    @cached_property
    def _supports(self) -> Supports:
        return Supports(self.plan.shape, self._all_counts, self._values.patterns())

    @cached_property
    def _all_counts(self) -> Ints:
        method = cast(BoundedTiles, self._method)
        counts = np.zeros(method.counts, dtype=np.int64)
        for task, reply in self.counts.items():
            numbers, found = method.tile(task).counted(reply)
            counts[numbers] = found
        return counts
