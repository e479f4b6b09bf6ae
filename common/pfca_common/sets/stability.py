"""Delta stability: the fewest objects that must be removed before a concept merges with one below it."""

import numpy as np

from pfca_common.sets.arrays import Bools, Ints


def largest_below(supports: Ints, edges: Ints) -> Ints:
    """For each concept, the support of its largest lower neighbour, or 0."""
    below = np.zeros_like(supports)
    np.maximum.at(below, edges[:, 0], supports[edges[:, 1]])
    return below


def delta_stabilities(intents: Bools, supports: Ints, edges: Ints, min_support: int) -> list[int | None]:
    """Each support less that of the largest lower neighbour. The bottom has none, and keeps its support.

    The value is None where `min_support` cut off all lower neighbours, so that their supports are unknown.
    """
    below = largest_below(supports, edges)
    known = (below > 0) | intents.all(axis=1) | (min_support <= 1)
    deltas = (supports - below).tolist()
    return [delta if exact else None for delta, exact in zip(deltas, known.tolist(), strict=True)]
