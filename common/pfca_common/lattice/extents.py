"""Looks extents up in a table, one at a time: all of them together can be far larger than the table."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pfca_common.context import Context
from pfca_common.sets.arrays import Bools, Ints

Packed = NDArray[np.uint8]
"""A set of objects, eight to a byte."""


class Extents:
    """The extents that a table determines. An owner's table in a joint job has only some rows or columns."""

    def __init__(self, table: Context, attributes: tuple[str, ...], object_count: int, round_to: int | None) -> None:
        self._is_rounded = bool(round_to)
        position = {name: index for index, name in enumerate(attributes)}
        self._own = np.array([position[name] for name in table.attributes], dtype=np.int64)
        self._columns = np.ascontiguousarray(np.packbits(table.incidence, axis=0).T)
        self._count = len(table.objects)
        self._everyone = np.packbits(np.ones(self._count, dtype=bool))
        self.partial: Literal["rows", "columns"] | None = None
        if len(self._own) < len(attributes):
            self.partial = "columns"
        elif self._count < object_count or round_to:
            self.partial = "rows"

    def select(self, intent: Bools) -> Packed:
        """The objects that have every attribute of the intent that the table knows."""
        selected: Packed = self._everyone & np.bitwise_and.reduce(self._columns[intent[self._own]], axis=0)
        return selected

    def lookup(self, intent: Bools, support: int, upper_intents: Bools) -> Packed | None:
        """A concept's extent, or None if other owners' attributes narrow it, or the table lacks some of its objects."""
        selected = self.select(intent)
        if self.partial != "columns":
            return selected
        if self._is_rounded:  # no support then shows that the others' attributes add nothing
            return selected if intent[self._own].sum() == intent.sum() else None
        is_narrowed = (upper_intents[:, self._own] == intent[self._own]).all(axis=1).any()
        return None if is_narrowed or size(selected) != support else selected

    def positions(self, objects: Packed) -> Ints:
        return np.flatnonzero(np.unpackbits(objects, count=self._count).view(bool))


def size(objects: Packed) -> int:
    return int(np.bitwise_count(objects).sum())
