"""What a minimum support leaves of a guided search, from a table's row and column sums alone."""

import math

import numpy as np

from pfca_common.counting.plan import Forecast
from pfca_common.sets.arrays import Bools


def forecast(incidence: Bools, min_support: int, limit: int) -> Forecast:
    """Bound the number of sets that a guided search counts.

    A row with n frequent items adds to the support of C(n, k) sets of k, and a frequent set needs `min_support`.
    Those two facts bound the frequent sets. A set is counted only if all its subsets are frequent.
    """
    sums = incidence.sum(axis=0)
    is_frequent = (sums >= min_support) & (sums < len(incidence))  # an item that all rows have is in no pair
    items = int(is_frequent.sum())
    sizes, rows = np.unique(incidence.sum(axis=1, where=is_frequent), return_counts=True)
    counts, frequent = 1 + incidence.shape[1], items
    for set_size in range(2, items + 1):
        counted = frequent * (items - set_size + 1) // set_size
        if (counts := counts + counted) > limit:
            return Forecast(items, None)
        rows_by_size = zip(sizes.tolist(), rows.tolist(), strict=True)
        supports = sum(count * math.comb(size, set_size) for size, count in rows_by_size)
        if not (frequent := min(counted, supports // min_support)):
            break
    return Forecast(items, counts)
