"""The arrays behind a lattice, and the lookups on them that the analyses and the writers share."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from pfca_common.associations.conditions import Conditions
from pfca_common.associations.record import Associations
from pfca_common.column_scale import ColumnScale
from pfca_common.context import Context, positions_of
from pfca_common.errors import InputError
from pfca_common.lattice.extents import Extents, Packed
from pfca_common.options.job_caveats import attributes_generate, bound_of, has_lattice, round_to_of
from pfca_common.options.purpose import Purpose
from pfca_common.sets.arrays import Bools, Ints
from pfca_common.sets.bitsets import SetIndex, bitset, members
from pfca_common.sets.order import Neighbours
from pfca_common.sets.stability import delta_stabilities

OBJECTS_AND_ATTRIBUTES = "objects and attributes"
"""What `granular` is for an AOC-poset."""
NO_EXCEPTIONS = "a rounded, bounded result has no implications, so that it cannot show whether one has a few exceptions"


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A lattice as arrays.

    A concept is a row number. Rows are in listing order, so a concept comes after all those above it.
    """

    attributes: tuple[str, ...]
    intents: Bools
    supports: Ints
    edges: Ints
    object_count: int
    table: Context | None
    min_support: int
    granular: str | None
    job: dict[str, Any]
    scales: tuple[ColumnScale, ...] = ()
    """The scales that gave the attributes, in their order. Empty if the scales are not known, as in an older result."""
    associations: Associations | None = None
    """The answer for the job's own target, if the job counted its premises."""

    def __len__(self) -> int:
        return len(self.supports)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def objects(self) -> tuple[str, ...]:
        return () if self.table is None else self.table.objects

    @property
    def round_to(self) -> int | None:
        return round_to_of(self.job)

    @property
    def bound(self) -> int | None:
        """The K of bounded search. The result then has the support of a set only if it has at most K attributes."""
        return bound_of(self.job)

    @property
    def has_lattice(self) -> bool:
        return has_lattice(self.job)

    @property
    def has_implications(self) -> bool:
        return not (self.granular or (self.bound and self.round_to))

    @property
    def is_whole(self) -> bool:
        """Whether the result has every concept that has an object."""
        return self.has_every_row and not self.granular

    @property
    def has_every_row(self) -> bool:
        """Whether the result has the concept of every object."""
        return self.min_support <= 1 and self.granular != "attributes" and not (self.bound or self.round_to)

    @property
    def has_whole_extents(self) -> bool:
        return self.table is not None and not self.partial

    def refusal(self, what: str) -> InputError:
        """The error for a question that needs what the result lacks."""
        reasons = []
        if self.round_to:
            reasons.append(f"is rounded to {self.round_to:,}, which merges near concepts")
        if self.bound:
            reasons.append(f"has only the concepts that {attributes_generate(self.bound)}")
        if self.granular:
            reasons.append(f"has only the concepts of single {self.granular}")
        if self.min_support:
            reasons.append(f"has only the concepts with a support of at least {self.min_support:,}")
        return InputError(f"this result {what}: it {', and '.join(reasons)}; ask the whole, exact lattice")

    @cached_property
    def purpose(self) -> Purpose:
        return Purpose.in_job(self.job)

    @cached_property
    def uppers(self) -> Neighbours:
        return Neighbours(self.edges[:, 1], self.edges[:, 0], len(self))

    @cached_property
    def lowers(self) -> Neighbours:
        return Neighbours(self.edges[:, 0], self.edges[:, 1], len(self))

    @cached_property
    def stabilities(self) -> list[int | None]:
        if self.granular or self.bound:
            return [None] * len(self)
        return delta_stabilities(self.intents, self.supports, self.edges, self.min_support)

    @cached_property
    def extents(self) -> Extents | None:
        return None if self.table is None else Extents(self.table, self.attributes, self.object_count, self.round_to)

    @cached_property
    def conditions(self) -> Conditions:
        return Conditions(self.scales)

    @property
    def partial(self) -> str | None:
        """Whether the extents come from an owner's "rows" or "columns" alone."""
        return None if self.extents is None else self.extents.partial

    def intent(self, concept: int) -> Ints:
        return np.flatnonzero(self.intents[concept])

    def intent_bits(self, concept: int) -> int:
        return bitset(self.intent(concept).tolist())

    def bits(self, names: Iterable[str]) -> int:
        return bitset(positions_of(names, self.attributes, "attribute"))

    def names(self, attributes: int) -> tuple[str, ...]:
        return tuple(self.attributes[position] for position in members(attributes))

    @cached_property
    def _index(self) -> SetIndex:
        return SetIndex(self.intents[::-1])

    def concept_having(self, attributes: int) -> int | None:
        """The largest concept with these attributes, which are a bitset.

        Its support is the support of the attributes.
        """
        having = self._index.containing(attributes, self._index.everything)
        return len(self) - having.bit_length() if having else None

    def common_attributes(self, attributes: int) -> int:
        """What all concepts with these attributes share. If there is no such concept, that is every attribute."""
        return self._index.common(self._index.containing(attributes, self._index.everything))

    def support_of(self, attributes: int) -> int:
        """The support of the attributes, or 0 if they do not reach the minimum support."""
        return 0 if (concept := self.concept_having(attributes)) is None else int(self.supports[concept])

    def shown_intent(self, concept: int) -> list[int] | None:
        """The intent's strictest conditions, or None if they contradict each other and so imply all attributes."""
        intent = self.intent(concept).tolist()
        return None if self.conditions.contradictory(intent) else self.conditions.strictest(intent)

    def largest(self, count: int) -> "Result":
        """The first `count` concepts with their edges. Every concept above one of them is included too."""
        edges = self.edges[self.edges[:, 1] < count]
        return replace(self, intents=self.intents[:count], supports=self.supports[:count], edges=edges)

    def packed_extent(self, concept: int) -> Packed | None:
        if self.extents is None:
            return None
        uppers = self.uppers[concept] if self.partial == "columns" else slice(0)
        return self.extents.lookup(self.intents[concept], int(self.supports[concept]), self.intents[uppers])

    def extent(self, concept: int) -> Ints | None:
        packed = self.packed_extent(concept)
        return None if packed is None or self.extents is None else self.extents.positions(packed)


def require_lattice(granular: bool, wanted: str) -> None:
    if granular:
        raise InputError(
            f"{wanted} need every concept, and a granular result has only some; run without --granular or --aoc"
        )


def require_concepts(has_lattice: bool, wanted: str) -> None:
    if not has_lattice:
        raise InputError(
            f"there is no lattice for {wanted}, since the job gives its target's associations alone; use the format "
            "'associations', or run the job without --no-lattice and without lattice = false in its study"
        )


def require_exceptions(is_bounded_and_rounded: bool) -> None:
    if is_bounded_and_rounded:
        raise InputError(f"{NO_EXCEPTIONS}; use the format 'rules'")
