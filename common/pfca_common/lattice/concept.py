"""One concept of a lattice, by the names of its attributes and objects."""

import numpy as np

from pfca_common.errors import InputError
from pfca_common.lattice.mathematics.inversion import stability_bounds
from pfca_common.lattice.mathematics.questions import concept_of, generators
from pfca_common.lattice.result import Result
from pfca_common.sets.arrays import Ints


class Concept:
    """A set of objects with all the attributes that they share.

    A view into its lattice. Two concepts are equal when their intents and supports are. The more special of two
    concepts is the lesser, `a & b` is their meet, and `a | b` their join. What the result cannot answer exactly raises
    `InputError` with the reason.
    """

    __slots__ = ("_index", "_result")

    def __init__(self, result: Result, index: int) -> None:
        self._result = result
        self._index = index

    @property
    def intent(self) -> tuple[str, ...]:
        """The attributes that the concept's objects share."""
        return tuple(map(self._result.attributes.__getitem__, self._result.intent(self._index).tolist()))

    @property
    def extent(self) -> tuple[str, ...] | None:
        """The objects that have the whole intent, or None if they are not known. Looked up on every access."""
        positions = self._result.extent(self._index)
        return None if positions is None else tuple(map(self._result.objects.__getitem__, positions.tolist()))

    @property
    def support(self) -> int:
        """How many objects have the whole intent."""
        return int(self._result.supports[self._index])

    @property
    def delta_stability(self) -> int | None:
        """The support minus the support of the largest lower neighbour, or None if the result does not determine it."""
        return self._result.stabilities[self._index]

    @property
    def stability(self) -> float:
        """Intensional stability: the share of the extent's subsets whose common attributes are just the intent."""
        low, high = self.stability_bounds
        if low < high:
            raise self._result.refusal("has only the concept's stability_bounds")
        return low

    @property
    def stability_bounds(self) -> tuple[float, float]:
        """The least and the most that the stability can be, where a minimum support cut off concepts."""
        return stability_bounds(self._result, self._index)

    @property
    def generators(self) -> tuple[tuple[str, ...], ...]:
        """The minimal sets of attributes that generate the concept, shortest first."""
        return tuple(map(self._result.names, generators(self._result, self._index)))

    @property
    def upper_neighbours(self) -> tuple["Concept", ...]:
        """The next more general concepts."""
        return self._concepts(self._result.uppers[self._index])

    @property
    def lower_neighbours(self) -> tuple["Concept", ...]:
        """The next more specific concepts."""
        return self._concepts(self._result.lowers[self._index])

    @property
    def above(self) -> tuple["Concept", ...]:
        """All of the result's concepts that are more general."""
        intents = self._result.intents
        return self._concepts(np.flatnonzero((intents[: self._index] <= intents[self._index]).all(axis=1)))

    @property
    def below(self) -> tuple["Concept", ...]:
        """All of the result's concepts that are more specific."""
        at_or_below = self._result.intents[:, self._result.intent(self._index)].all(axis=1)
        return self._concepts(np.flatnonzero(at_or_below)[1:])

    def _concepts(self, positions: Ints) -> tuple["Concept", ...]:
        return tuple(Concept(self._result, index) for index in positions.tolist())

    def _intents(self, other: "Concept") -> tuple[int, int]:
        """Both intents as bitsets. The other concept may be from another result of the table, such as an iceberg."""
        if not isinstance(other, Concept):
            raise TypeError(f"a concept can be compared, met or joined with a concept, not with {type(other).__name__}")
        ours, theirs = self._result, other._result
        if (ours.attributes, ours.object_count) != (theirs.attributes, theirs.object_count):
            raise InputError("the two concepts are from different tables; look one up in the other's lattice")
        return ours.intent_bits(self._index), theirs.intent_bits(other._index)

    def __and__(self, other: "Concept") -> "Concept":
        ours, theirs = self._intents(other)
        return Concept(self._result, concept_of(self._result, ours | theirs))

    def __or__(self, other: "Concept") -> "Concept":
        ours, theirs = self._intents(other)
        return Concept(self._result, concept_of(self._result, ours & theirs))

    def __le__(self, other: "Concept") -> bool:
        ours, theirs = self._intents(other)
        return not theirs & ~ours

    def __lt__(self, other: "Concept") -> bool:
        return self <= other and self.intent != other.intent

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Concept) and (self.support, self.intent) == (other.support, other.intent)

    def __hash__(self) -> int:
        return hash((self.support, self.intent))

    def __repr__(self) -> str:
        return f"Concept(intent={self.intent!r}, support={self.support})"
