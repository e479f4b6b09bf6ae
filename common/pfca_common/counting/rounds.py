"""A round of live search: the sets that the owners are asked to count."""

import hashlib
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pfca_common.errors import JobError
from pfca_common.options.limits import Limits
from pfca_common.sets.arrays import Ints


@dataclass(frozen=True)
class Round:
    """Round k lists sets of k items, by their places in the job's secret order. The list is not compressed."""

    number: int
    items: bytes = field(repr=False)

    @classmethod
    def of(cls, sets: Ints, width: int) -> Self:
        """The round that lists `sets`, which has a row for each set, in a job of `width` items."""
        return cls(sets.shape[1], sets.astype(_item_type(width)).tobytes())

    @classmethod
    def first(cls, width: int) -> Self:
        return cls.of(np.arange(width)[:, np.newaxis], width)

    @property
    def digest(self) -> str:
        return hashlib.sha256(b"%d:%b" % (self.number, self.items)).hexdigest()

    def sets(self, width: int, limits: Limits) -> Ints:
        """The sets, if they are a sorted list of distinct ones within the limit. The bytes may be hostile."""
        kind = _item_type(width)
        if not 1 <= self.number <= max(1, width) or len(self.items) % (self.number * kind.itemsize):
            raise JobError("the list of a round's sets is damaged, so nothing was counted")
        listed = np.frombuffer(self.items, kind).reshape(-1, self.number)
        limits.check("max_guided_counts", len(listed), f"round {self.number} asks for {len(listed):,} counts")
        spelt = _spelt(listed)
        if (listed >= width).any() or (listed[:, 1:] <= listed[:, :-1]).any() or (spelt[1:] <= spelt[:-1]).any():
            raise JobError(f"round {self.number} lists sets that no search asks for, so nothing was counted")
        return listed.astype(np.int64)

    def extends(self, earlier: "Round", width: int) -> bool:
        """Whether the round before has every subset of these sets that lacks one item. Both must have passed `sets`."""
        listed = np.frombuffer(self.items, _item_type(width)).reshape(-1, self.number)
        known = np.frombuffer(earlier.items, _item_type(width)).reshape(-1, earlier.number)
        subsets, spelt = (_spelt(np.delete(listed, place, axis=1)) for place in range(self.number)), _spelt(known)
        return all((np.searchsorted(spelt, each, "right") > np.searchsorted(spelt, each)).all() for each in subsets)


def _spelt(sets: np.ndarray) -> np.ndarray:
    """Each set as one string of bytes."""
    return np.ascontiguousarray(sets).view(f"S{sets.shape[1] * sets.itemsize}").ravel()


def most_bytes(number: int, width: int, limits: Limits) -> int:
    """The longest list that an owner takes for a round."""
    return limits.max_guided_counts * min(number, width) * _item_type(width).itemsize


def _item_type(width: int) -> np.dtype:
    return np.min_scalar_type(width).newbyteorder(">")  # so that the sets sort as their bytes do
