"""Delta stability: the fewest objects that must be removed before a concept merges with one below it."""

import numpy as np

from pfca_common.sets.arrays import Bools, Ints


def delta_stabilities(intents: Bools, supports: Ints, edges: Ints, min_support: int) -> list[int | None]:
    """Each support less that of the largest lower neighbour. The bottom has none, and keeps its support.

    The value is None where `min_support` cut off all lower neighbours, so that their supports are unknown.
    """
    largest_below = np.zeros_like(supports)
    np.maximum.at(largest_below, edges[:, 0], supports[edges[:, 1]])
    known = (largest_below > 0) | intents.all(axis=1) | (min_support <= 1)
    deltas = (supports - largest_below).tolist()
    return [delta if exact else None for delta, exact in zip(deltas, known.tolist(), strict=True)]
