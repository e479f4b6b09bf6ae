"""Reads a SEAL array where it lies.

TenSEAL gives out residues only one by one, or compressed into a file, which takes as long as encrypting them.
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
        ("data", ctypes.POINTER(ctypes.c_uint64)),
    )


def copy_of(array: Any) -> Residues | None:
    """The words of a `sealapi.DynArray`, or None if this build lays it out in another way."""
    if sys.implementation.name != "cpython":
        return None
    # pybind11 keeps the C++ object's address right behind Python's own header.
    fields = ctypes.POINTER(_DynArray).from_address(id(array) + object.__basicsize__).contents
    if (fields.capacity, fields.size) != (array.capacity(), array.size()):
        return None
    words = np.frombuffer(ctypes.string_at(fields.data, 8 * fields.size), dtype=np.uint64)
    return words if (words[0], words[-1]) == (array[0], array[fields.size - 1]) else None
