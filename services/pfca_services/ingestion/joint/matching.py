"""Gives the owners' hashed ids their rows, so that common ids meet and no owner can tell which those are."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from pfca_common.errors import InputError
from pfca_common.jobs.terms import ID_HASH_BYTES
from pfca_common.sets.arrays import secret_permutation
from pfca_common.storage.records import Numbers


@dataclass(frozen=True)
class Matching:
    """For each owner the row of each of its hashes, and the rows of the hashes that all have."""

    rows: tuple[Numbers, ...]
    common: Numbers


def check_hashes(sent: bytes, count: int) -> None:
    if len(sent) != count * ID_HASH_BYTES:
        raise InputError(f"the hashed ids have {len(sent):,} bytes instead of {count * ID_HASH_BYTES:,}")
    hashes = _hashes(sent)
    if (hashes[1:] <= hashes[:-1]).any():
        raise InputError("the hashed ids must be distinct and sorted")


def match(sent: Sequence[bytes]) -> Matching:
    """Place the hashes. Whichever of them are common, each owner gets a uniformly random choice of distinct rows."""
    hashes = list(map(_hashes, sent))
    common = reduce(lambda one, other: np.intersect1d(one, other, assume_unique=True), hashes)
    shared, others = np.split(secret_permutation(max(map(len, hashes))), [len(common)])
    placed = []
    for own in hashes:
        rows = np.full(len(own), -1)
        rows[np.searchsorted(own, common)] = shared
        rows[rows < 0] = others[secret_permutation(len(others))[: len(own) - len(common)]]
        placed.append(Numbers.of(rows))
    return Matching(tuple(placed), Numbers.of(shared))


def _hashes(sent: bytes) -> np.ndarray:
    return np.frombuffer(sent, dtype=f"S{ID_HASH_BYTES}")
