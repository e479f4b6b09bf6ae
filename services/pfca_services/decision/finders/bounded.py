"""What K attributes generate, from the counts of every combination of the digits of K + 1 columns."""

from functools import cached_property

from pfca_common.associations.premises import Premises
from pfca_common.associations.record import Associations
from pfca_common.associations.selection import from_counter
from pfca_common.disclosure.rounding import strongly_closed, within_bound
from pfca_common.servers.store_records import Findings
from pfca_common.sets.arrays import Bools, Ints
from pfca_common.sets.generated import Closures, generated
from pfca_common.storage.records import Bits, Numbers
from pfca_services.decision.finders.base import OneRoundFinder
from pfca_services.decision.finders.supports import SupportCounter, Supports


class BoundedFinder(OneRoundFinder):
    """An attribute is in the closure of a set if it leaves the set's support as it is."""

    def findings(self) -> Findings:
        return Findings(Bits.of(self._closures.intents), Numbers.of(self._closures.supports), self._supports.total)

    def associations(self, premises: Premises) -> Associations | None:
        counter = SupportCounter(self.shape, self._counts, self._values, premises)
        return from_counter(premises, counter, self.options, self.limits)

    def _strongly_closed(self, findings: Findings, step: int, least: int) -> tuple[Bools, Ints]:
        """A joint job has all the values that its scales allow, so these show which attributes imply others."""
        closed = strongly_closed(*self._closures, step, least)
        return within_bound(*closed, self._supports.is_loosest, self.shape.bound or 0)

    @cached_property
    def _closures(self) -> Closures:
        items, bound, total = self.shape.items, self.shape.bound or 0, self._supports.total
        return generated(items, total, self._supports, bound, self._threshold(total), self._check_concepts)

    @cached_property
    def _supports(self) -> Supports:
        return Supports(self.shape, self._counts, self._values.patterns())
