"""Granular concepts, by the paper's blinded comparison α(a, b) = (support(a) − support(a, b)) · r.

α is zero exactly when every row with a also has b. For any other pair, the worker's fresh r makes it a random
nonzero number.
"""

from collections.abc import Sequence

import numpy as np

from pfca_common.counting.messages import Task
from pfca_common.methods.blinded_pairs import BlindedPairs
from pfca_common.servers.store_records import Findings
from pfca_common.sets.arrays import Ints
from pfca_common.storage.records import Bits, Numbers
from pfca_services.decision.searches.base import Search


class GranularSearch(Search):
    """Compares every pair of items in one round."""

    def tasks(self) -> Sequence[int]:
        return range(BlindedPairs(self.plan).tasks)

    def task(self, number: int) -> Task:
        return BlindedPairs(self.plan).task(number)

    def objection(self, number: int, counts: Ints) -> str | None:
        firsts, seconds, values = self._comparisons(number, counts)
        return "it says that an item is not contained in itself" if values[firsts == seconds].any() else None

    def findings(self) -> Findings:
        contained = np.zeros((BlindedPairs(self.plan).batches * self.plan.lanes, self.plan.shape.items), dtype=bool)
        for number in self.tasks():
            firsts, seconds, values = self._comparisons(number, self.counts[number])
            contained[firsts, seconds] = values == 0
        return Findings(Bits.of(contained[: self.plan.shape.items]), Numbers.of(np.zeros(0, dtype=np.int64)), 0)

    def _comparisons(self, number: int, counts: Ints) -> tuple[Ints, Ints, Ints]:
        """The items a and b, and α(a, b), for each of a task's values."""
        batch, item, lane = np.meshgrid(*BlindedPairs(self.plan).tile(number), range(self.plan.lanes), indexing="ij")
        return (batch * self.plan.lanes + lane).ravel(), item.ravel(), counts
