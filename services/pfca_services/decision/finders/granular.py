"""Granular concepts, by the paper's blinded comparison α(a, b) = (support(a) − support(a, b)) · r.

α is zero exactly when every row with a also has b. For any other pair, the worker's fresh r makes it a random
nonzero number.
"""

import numpy as np

from pfca_common.servers.store_records import Findings
from pfca_common.storage.records import Bits, Numbers
from pfca_services.decision.finders.base import OneRoundFinder


class GranularFinder(OneRoundFinder):
    """Takes α as a matrix. The closure of an item has the items in which it is contained."""

    def findings(self) -> Findings:
        return Findings(Bits.of(self._counts == 0), Numbers.of(np.zeros(0, dtype=np.int64)), 0)
