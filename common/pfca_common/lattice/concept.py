"""One concept of a lattice, by the names of its attributes and objects."""

from pfca_common.lattice.result import Result


class Concept:
    """A set of objects with all the attributes that they share.

    A view into its lattice. Two concepts are equal when their intents and supports are.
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
    def upper_neighbours(self) -> tuple["Concept", ...]:
        """The next more general concepts."""
        return tuple(Concept(self._result, index) for index in self._result.uppers[self._index].tolist())

    @property
    def lower_neighbours(self) -> tuple["Concept", ...]:
        """The next more specific concepts."""
        return tuple(Concept(self._result, index) for index in self._result.lowers[self._index].tolist())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Concept) and (self.support, self.intent) == (other.support, other.intent)

    def __hash__(self) -> int:
        return hash((self.support, self.intent))

    def __repr__(self) -> str:
        return f"Concept(intent={self.intent!r}, support={self.support})"
