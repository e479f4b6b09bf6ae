"""Orders a family of intents: the sequence in which results list them, and the edges of their line diagram."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pfca_common.sets.arrays import Bools, Ints
from pfca_common.sets.bitsets import SetIndex, to_bitsets

# Below these sizes, a narrower index would cost more to build than it saves.
_SMALL_UNIVERSE = 4096
_SMALL_GROUP = 200


def in_order(intents: Bools, supports: Ints) -> tuple[Bools, Ints, Ints]:
    """The intents and their supports in listing order, and the cover edges between them."""
    rows = listing_order(intents, supports)
    return intents[rows], supports[rows], cover_edges(intents[rows])


def listing_order(intents: Bools, supports: Ints) -> Ints:
    """The rows by falling support, then by their lists of attribute positions. A repeated intent is kept once."""
    # Comparing lists of positions is comparing these bytes: 1 after the list's end, 2 for present, 3 for skipped.
    keys = np.ones((len(intents), intents.shape[1] + 1), dtype=np.uint8)
    keys[:, :-1][np.logical_or.accumulate(intents[:, ::-1], axis=1)[:, ::-1]] = 3
    keys[:, :-1][intents] = 2
    _, rows = np.unique(keys.view(f"S{keys.shape[1]}").ravel(), return_index=True)
    return rows[np.argsort(-supports[rows], kind="stable")]


def cover_edges(intents: Bools) -> Ints:
    """The sorted pairs [upper, lower] of distinct rows where upper ⊂ lower and no row lies between them."""
    largest_first = np.argsort(-intents.sum(axis=1), kind="stable")
    sets = intents[largest_first]
    bitsets = to_bitsets(sets)
    rows = np.arange(len(sets))
    found = [_covers(sets, bitsets, uppers, universe) for uppers, universe in _batches(sets, rows, rows)]
    edges = largest_first[np.concatenate(found)]
    return edges[np.lexsort((edges[:, 1], edges[:, 0]))]


def _batches(sets: Bools, uppers: Ints, universe: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Splits `uppers` into batches, each with a part of `universe` that holds all their supersets.

    The supersets of a row share its rarest attribute. Searching only those keeps the bitsets short.
    """
    if len(universe) > _SMALL_UNIVERSE:
        frequency = sets[universe].sum(axis=0)
        for attribute in np.argsort(frequency, kind="stable"):
            if frequency[attribute] > 0.75 * len(universe):
                break
            having = sets[uppers, attribute]
            if having.sum() >= _SMALL_GROUP:
                yield from _batches(sets, uppers[having], universe[sets[universe, attribute]])
                uppers = uppers[~having]
    yield uppers, universe


def _covers(sets: Bools, bitsets: list[int], uppers: Ints, universe: Ints) -> Ints:
    """The smallest proper superset of a row covers it. Discard whatever contains that cover, and repeat."""
    index = SetIndex(sets[universe])
    rows = universe.tolist()
    pairs: list[int] = []
    for upper, position in zip(uppers.tolist(), np.searchsorted(universe, uppers).tolist(), strict=True):
        intent = bitsets[upper]
        below = index.containing(intent, (1 << position) - 1)
        while below:
            lower = rows[below.bit_length() - 1]
            pairs += upper, lower
            below ^= index.containing(bitsets[lower] ^ intent, below)
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


class Neighbours:
    """For each concept, the far ends of the edges that start at it, in listing order."""

    def __init__(self, starts: Ints, ends: Ints, count: int) -> None:
        by_start = np.lexsort((ends, starts))
        self._ends = ends[by_start]
        self._offsets = np.searchsorted(starts[by_start], np.arange(count + 1))

    def __getitem__(self, concept: int) -> Ints:
        return self._ends[self._offsets[concept] : self._offsets[concept + 1]]


def closure_table(intents: Bools, lowers: Neighbours) -> NDArray[np.int32]:
    """For each concept and attribute, the first concept at or below it with that attribute, else `len(intents)`."""
    count = len(intents)
    closures = np.empty(intents.shape, dtype=np.int32)
    for concept in reversed(range(count)):
        closures[concept] = closures[lowers[concept]].min(axis=0, initial=count)
        closures[concept, intents[concept]] = concept
    return closures
