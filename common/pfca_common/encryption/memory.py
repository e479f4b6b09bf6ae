"""Reads and writes a SEAL array where it lies.

TenSEAL itself goes through a file, which it compresses. That detour takes almost as long as encrypting.
"""

import ctypes
import sys
from typing import Any

import numpy as np

from pfca_common.encryption.residues import Residues


class _DynArray(ctypes.Structure):
    """The start of `seal::DynArray<uint64_t>` in the pinned TenSEAL."""

    _fields_ = (
        ("pool", ctypes.c_void_p * 2),
        ("capacity", ctypes.c_size_t),
        ("size", ctypes.c_size_t),
        ("data", ctypes.c_size_t),
    )


def words_of(array: Any) -> Residues | None:
    """A view of a `sealapi.DynArray`, or None if this build lays it out in another way.

    The view is valid only until the array's ciphertext is changed or freed.
    """
    if sys.implementation.name != "cpython":
        return None
    # pybind11 keeps the C++ object's address right behind Python's own header.
    fields = _DynArray.from_address(ctypes.c_size_t.from_address(id(array) + object.__basicsize__).value)
    if (fields.capacity, fields.size) != (array.capacity(), array.size()):
        return None
    words = np.frombuffer((ctypes.c_uint64 * fields.size).from_address(fields.data), dtype=np.uint64)
    return words if (words[0], words[-1]) == (array[0], array[fields.size - 1]) else None
