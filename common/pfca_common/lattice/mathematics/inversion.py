"""What each concept has to itself, by Möbius inversion: its own objects, and its intensional stability.

A concept's support counts the objects of all concepts at or below it. Likewise 2^support counts the sets of objects
that generate those concepts. The inversion takes one attribute at a time, and from each concept's count it removes what
also has that attribute. It costs one pass over the concepts for each attribute.
"""

from collections.abc import Iterator
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from pfca_common.lattice.result import OBJECTS_AND_ATTRIBUTES, Result, require_concepts
from pfca_common.sets.arrays import Ints
from pfca_common.sets.order import closure_table, cover_edges

_STABILITIES = WeakKeyDictionary[Result, NDArray[np.float64]]()


def own_object_counts(result: Result) -> Ints:
    """For each concept, how many objects have exactly its intent. The result must have each concept with an object."""
    counts = result.supports.copy()
    for concepts, below in _steps(result):
        counts[concepts] -= counts[below]
    return counts


def aoc_poset(result: Result) -> Result:
    """The object concepts and the attribute concepts."""
    require_concepts(result.has_lattice, "object and attribute concepts")
    if result.granular == OBJECTS_AND_ATTRIBUTES:
        return result
    if not result.is_whole:
        raise result.refusal("cannot tell which concepts are those of objects")
    kept = own_object_counts(result) > 0
    of_attributes = (result.concept_having(1 << each) for each in range(len(result.attributes)))
    kept[[concept for concept in of_attributes if concept is not None]] = True
    job = dict(result.job)
    if result.purpose.question.target:  # the answer for a target needs every concept
        job["study"] = {**job["study"], "question": {}}
    return replace(
        result,
        intents=result.intents[kept],
        supports=result.supports[kept],
        edges=cover_edges(result.intents[kept]),
        granular=OBJECTS_AND_ATTRIBUTES,
        associations=None,
        job=job,
    )


def stability_bounds(result: Result, concept: int) -> tuple[float, float]:
    """Bounds on the share of the extent's subsets that have the same intent. In a whole lattice they are equal."""
    if result.granular or result.bound or result.round_to:
        raise result.refusal("cannot give a stability, which needs the exact supports of the lower neighbours")
    if result.is_whole:
        exact = float(_stabilities(result)[concept])
        return exact, exact
    # A subset keeps the intent if it has an object outside each lower neighbour. These events favour each other, so
    # all of them are at least as likely as the product says (Harris's inequality), and no likelier than any one.
    support, lowers = int(result.supports[concept]), result.lowers[concept]
    extended = (result.intent_bits(concept) | 1 << each for each in range(len(result.attributes)))
    rare = sum(result.concept_having(each) is None for each in extended)  # each may give a neighbour that was cut
    chances = 1 - 0.5 ** (support - result.supports[lowers])
    least = chances.prod() * (1 - 0.5 ** (support - result.min_support + 1)) ** rare
    return float(least), float(chances.min(initial=1 - 0.5**support if rare else 1))


def _stabilities(result: Result) -> NDArray[np.float64]:
    if result not in _STABILITIES:
        empty = 0.5**result.supports  # the empty set's share. It generates the bottom, which the result may lack
        shares = 1 - empty
        for concepts, below in _steps(result):
            shares[concepts] -= shares[below] * 0.5 ** (result.supports[concepts] - result.supports[below])
        _STABILITIES[result] = shares + empty * result.intents.all(axis=1)
    return _STABILITIES[result]


def _steps(result: Result) -> Iterator[tuple[Ints, Ints]]:
    """For each attribute, the concepts that it takes to a lower one without adding an earlier attribute, and those."""
    closures = closure_table(result.intents, result.lowers)
    earlier = np.zeros(len(result), dtype=np.int64)  # how many of the earlier attributes each concept has
    for has, closure in zip(result.intents.T, closures.T, strict=True):
        concepts = np.flatnonzero(~has & (closure < len(result)))
        concepts = concepts[earlier[concepts] == earlier[closure[concepts]]]
        yield concepts, closure[concepts].astype(np.int64)
        earlier += has
