"""Array types, and the few operations on boolean matrices that several modules need."""

import secrets
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]


def merge_rows(matrix: Bools) -> tuple[Bools, Ints]:
    """The distinct rows of a matrix, and how often each occurs."""
    _, first, weights = np.unique(row_keys(matrix), return_index=True, return_counts=True)
    return matrix[first], weights.astype(np.int64)


def equal_row_sums(matrix: Bools, weights: Ints | None = None) -> Ints:
    """For each row, the number of rows that equal it, or the sum of their weights."""
    kinds = np.unique(row_keys(matrix), return_inverse=True)[1]
    return np.bincount(kinds, weights).astype(np.int64)[kinds]


def row_keys(matrix: Bools) -> np.ndarray:
    """One sortable value for each row."""
    packed = np.packbits(matrix, axis=1)
    packed = np.ascontiguousarray(np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8 if packed.shape[1] else 8))))
    return packed.view(np.uint64 if packed.shape[1] == 8 else f"V{packed.shape[1]}").ravel()  # integers sort faster


def split_columns(matrix: Bools, widths: Sequence[int]) -> list[Bools]:
    """The matrix's blocks of these widths, from left to right."""
    return np.hsplit(matrix, np.cumsum(widths, dtype=np.int64))[:-1]


def exact_product(left: np.ndarray, right: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """The matrix product of floats that hold whole numbers, small enough for every sum to be exact.

    Apple's Accelerate sets floating-point flags on sound products, and NumPy would warn of them.
    """
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        product: np.ndarray = np.matmul(left, right, out=out)
    return product


def secret_integers(count: int, below: int) -> Ints:
    """Integers from the system's random source. For `below` up to 2³¹ the bias is under 2⁻³³."""
    return (np.frombuffer(secrets.token_bytes(8 * count), dtype=np.uint64) % np.uint64(below)).astype(np.int64)


def secret_bits(count: int) -> Ints:
    return np.unpackbits(np.frombuffer(secrets.token_bytes(-(-count // 8)), np.uint8), count=count).astype(np.int64)


def secret_permutation(count: int) -> Ints:
    return np.argsort(secret_integers(count, 2**63))
