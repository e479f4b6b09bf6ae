"""The closed sets that a few items generate, from the supports of sets with one item more."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pfca_common.sets.arrays import Bools, Ints, row_keys

_SETS_AT_ONCE = 2**16


class Closures(NamedTuple):
    """Closed sets, with their supports and the most objects that each keeps with a further item."""

    intents: Bools
    supports: Ints
    below: Ints


def generated(
    items: int,
    total: int,
    supports_of: Callable[[Ints], Ints],
    bound: int,
    threshold: int,
    check_number: Callable[[int], None] = lambda found: None,
) -> Closures:
    """The closures of up to `bound` items whose support is at least `threshold`. The empty set has the support `total`.

    Of a closed set's smallest generators, take the first in lexicographic order. Without its last item, it is that
    generator of another closed set. So it is enough to extend one generator of each closed set by each later item.
    """
    found, seen = [Closures(np.zeros((0, items), dtype=bool), *np.zeros((2, 0), dtype=np.int64))], set[bytes]()
    candidates = [(np.zeros((1, 0), dtype=np.int64), np.array([total]))] * (total >= threshold)
    for size in range(bound + 1):
        longer = []
        for generators, supports in _in_blocks(candidates, 1 + _SETS_AT_ONCE // max(1, items)):
            added = np.tile(np.arange(items), len(generators))
            sets = np.column_stack([np.repeat(generators, items, axis=0), added])
            extended = supports_of(sets).reshape(len(generators), items)
            intents, is_new = extended == supports[:, np.newaxis], np.zeros(len(generators), dtype=bool)
            for place, key in enumerate(row_keys(intents).tolist()):
                is_new[place] = key not in seen
                seen.add(key)
            check_number(len(seen))
            below = extended.max(axis=1, where=~intents, initial=0)
            found.append(Closures(intents[is_new], supports[is_new], below[is_new]))
            if size < bound:
                is_later = np.arange(items) > generators.max(axis=1, initial=-1)[:, np.newaxis]
                extends = is_new[:, np.newaxis] & is_later & ~intents & (extended >= threshold)
                longer.append((sets[extends.ravel()], extended[extends]))
        candidates = longer
    return Closures(*map(np.concatenate, zip(*found, strict=True)))


def _in_blocks(candidates: list[tuple[Ints, Ints]], step: int) -> Iterator[tuple[Ints, Ints]]:
    for generators, supports in candidates:
        for first in range(0, len(generators), step):
            yield generators[first : first + step], supports[first : first + step]
