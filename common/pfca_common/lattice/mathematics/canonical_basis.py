"""The canonical (Duquenne–Guigues) basis of implications, from intents and supports alone.

Its premises are the pseudo-intents. To *saturate* a set is to apply to it all implications that conclude less than
its closure. The pseudo-intents with one closure are the minimal saturated sets with that closure, other than the
closure itself, and each is the saturation of a *seed*: an intent plus one attribute. So closures are taken in order
of size, and all seeds of one size are saturated together, with one bit for each seed.

A bounded result knows the closures only of those seeds whose intent K − 1 attributes generate. These seeds give the
canonical basis of the true implications with a premise of up to K attributes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfca_common.lattice.implications import Implication
from pfca_common.lattice.result import Result, require_concepts, require_exceptions, require_lattice
from pfca_common.sets.arrays import Bools
from pfca_common.sets.bitsets import SetIndex, from_bitsets, members, to_bitsets
from pfca_common.sets.order import closure_table

_CELLS_AT_ONCE = 2**24

Seeds = NDArray[np.int32]
"""For each concept and attribute, the concept that is their closure, or `NO_SEED` where the pair is of no use."""
NO_SEED = -1


class _PseudoIntent(NamedTuple):
    premise: list[int]
    closure: int


def canonical_basis(result: Result) -> Iterator[Implication]:
    """The implications whose premise reaches the result's minimum support, by falling support."""
    names = np.array(result.attributes, dtype=object)
    for premise, closure in pseudo_intents(result, find_seeds(result)):
        conclusion = result.intents[closure].copy()
        conclusion[premise] = False
        yield Implication(tuple(names[premise]), tuple(names[conclusion]), int(result.supports[closure]))


def pseudo_intents(result: Result, seeds: Seeds) -> list[_PseudoIntent]:
    """The premises that grow from the seeds, each with the concept that is its closure, by falling support."""
    if not len(result):
        return []
    intents = result.intents
    sizes = intents.sum(axis=1)
    basis = [_PseudoIntent([], 0)] if sizes[0] else []
    concepts, attributes = np.nonzero(seeds != NO_SEED)
    closures = seeds[concepts, attributes]
    batch = max(1, _CELLS_AT_ONCE // max(1, intents.shape[1]))
    for size in np.unique(sizes[closures]).tolist():
        earlier = [(premise, result.intent(closure).tolist()) for premise, closure in basis]
        of_size = np.flatnonzero(sizes[closures] == size)
        closure_of: dict[int, int] = {}
        for part in np.split(of_size, range(batch, len(of_size), batch)):
            sets = intents[concepts[part]]
            sets[np.arange(len(part)), attributes[part]] = True
            closure_of.update(zip(to_bitsets(_saturate(sets, earlier)), closures[part].tolist(), strict=True))
        not_closed = [saturated for saturated in closure_of if saturated.bit_count() < size]
        for bits in _minimal(not_closed, intents.shape[1]):
            basis.append(_PseudoIntent(list(members(bits)), closure_of[bits]))
    return sorted(basis, key=lambda entry: (-result.supports[entry.closure], entry.premise))


def find_seeds(result: Result) -> Seeds:
    """The seeds from which every pseudo-intent grows."""
    require_concepts(result.has_lattice, "implications")
    require_lattice(bool(result.granular), "implications")
    require_exceptions(bool(result.bound and result.round_to))
    closures = closure_table(result.intents, result.lowers)
    if result.bound:
        closures[~_generated_by(result.bound - 1, closures)] = len(result)
    useful = ~result.intents & (closures < len(result))
    for concept in range(len(result)):
        # Where a smaller intent reaches the same closure with the same attribute, that smaller seed is enough.
        useful[concept] &= (closures[result.uppers[concept]] != closures[concept]).all(axis=0)
    sizes = result.intents.sum(axis=1, dtype=np.int32)
    useful &= np.append(sizes, np.int32(0))[closures] > sizes[:, np.newaxis] + 1  # a closed seed implies nothing
    closures[~useful] = NO_SEED
    return closures


def _generated_by(size: int, closures: NDArray[np.int32]) -> Bools:
    """For each concept, whether it is the closure of up to this many attributes."""
    is_generated: Bools = np.arange(len(closures) + 1) == 0
    for _ in range(size):
        is_generated[closures[is_generated[:-1]]] = True
    return is_generated[:-1]


def _saturate(sets: Bools, implications: list[tuple[list[int], list[int]]]) -> Bools:
    holders = to_bitsets(sets.T)
    before = None
    while holders != before:
        before = holders.copy()
        for premise, closure in implications:
            matching = (1 << len(sets)) - 1
            for attribute in premise:
                matching &= holders[attribute]
            if matching:
                for attribute in closure:
                    holders[attribute] |= matching
    return from_bitsets(holders, len(sets)).T


def _minimal(sets: list[int], width: int) -> Iterator[int]:
    largest_first = sorted(sets, key=int.bit_count, reverse=True)
    index = SetIndex(from_bitsets(largest_first, width))
    remaining = index.everything
    while remaining:
        smallest = largest_first[remaining.bit_length() - 1]
        yield smallest
        remaining ^= index.containing(smallest, remaining)
