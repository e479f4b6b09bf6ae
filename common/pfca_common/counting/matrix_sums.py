"""A tile's sums of pair products as matrix products, which give SEAL's own residues in a fraction of its time.

At one root of unity, the sums over the chunks of left · right are a matrix product modulo a prime. BLAS multiplies
matrices quickly but in float64, so residues are cut into digits that are small enough for every sum to be exact:

    right = Σ digitⱼ · 2^(16·j), with four digits within ±2¹⁵
    left · 2^(16·j) = highⱼ · 2³⁰ + lowⱼ modulo the prime, with both parts within ±2²⁹
    left · right = 2³⁰ · Σ highⱼ · digitⱼ + Σ lowⱼ · digitⱼ

The last digit is at most 2¹², so a chunk adds at most 2 · (3 · 2¹⁵ + 2¹²) · 2²⁹ to a sum, and 80 stay below 2⁵³.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from pfca_common.counting.schedule import block_pairs
from pfca_common.encryption.parameters import Parameters
from pfca_common.encryption.seal import Ciphertext, scheme_for
from pfca_common.sets.arrays import Bools, Ints, exact_product

Floats = NDArray[np.float64]

_CACHED_VALUES = 2**15  # about this many numbers are worked on at a time
_SIGNS = np.uint64(0x8000_8000_8000_8000)


class MatrixSums:
    """Takes the sides of some chunks, and gives each wanted pair's sum over them. A right side of None stands for 1."""

    def __init__(self, parameters: Parameters, wanted: Bools, chunks: int) -> None:
        self._wanted, (left, right) = wanted, wanted.shape
        self._scheme, self._primes = scheme_for(parameters), parameters.primes[: parameters.pair_level]
        roots = len(self._primes), parameters.degree
        self._left = np.empty((left, 2, chunks, *roots), dtype=np.uint64)
        self._right = np.empty((*roots, right, 2, chunks), dtype=np.uint64)
        self._is_one = [False] * right

    def put(self, chunk: int, left: Sequence[Ciphertext], right: Sequence[Ciphertext | None]) -> None:
        for place, side in enumerate(left):
            self._left[place, :, chunk] = self._scheme.residues(side)
        residues = np.zeros((len(right), 2, *self._right.shape[:2]), dtype=np.uint64)
        for place, side in enumerate(right):
            self._is_one[place] = side is None
            residues[place] = [[[1]], [[0]]] if side is None else self._scheme.residues(side)
        residues += _SIGNS
        residues ^= _SIGNS  # now each 16 bits, read with a sign, are a digit
        self._right[..., chunk] = residues.transpose(2, 3, 0, 1)

    def __iter__(self) -> Iterator[Ciphertext]:
        """For each left side, the sum with each right side that it wants. The sums are not relinearised."""
        primes, degree, right, _, chunks = self._right.shape
        height = max(1, block_pairs(int(self._wanted.sum())) // right)
        step = max(8, _CACHED_VALUES // max(3 * height * right, 8 * height * chunks))
        sums = np.empty((height, right, 3, primes, degree), dtype=np.uint64)
        for first in range(0, len(self._left), height):
            left, wanted = self._left[first : first + height], self._wanted[first : first + height]
            needed = np.flatnonzero(wanted.any(axis=0))
            span = slice(needed[0], needed[-1] + 1)
            for level, prime in enumerate(self._primes):
                for roots in (slice(start, start + step) for start in range(0, degree, step)):
                    sides = left[..., level, roots].transpose(3, 0, 1, 2), self._right[level, roots, span]
                    sums[: len(left), span, :, level, roots] = _products(*sides, prime).transpose(2, 3, 1, 0)
            for row, column in np.argwhere(wanted).tolist():
                yield self._scheme.from_residues(sums[row, column, : 2 if self._is_one[column] else 3])


def _products(left: NDArray[np.uint64], right: NDArray[np.uint64], prime: int) -> NDArray[np.uint64]:
    """From sides shaped (roots, sides, 2 polynomials, chunks), the sums shaped (roots, 3 polynomials, left, right)."""
    roots, height, _, chunks = left.shape
    parts = _parts(left[:, :, ::-1].astype(np.int64, order="C"), prime).reshape(roots, 2 * height, 8 * chunks)
    digits = right.astype("<u8", copy=False).view("<i2").astype(np.float64)
    digits = digits.reshape(roots, -1, 8 * chunks).swapaxes(1, 2)
    # The left side's polynomials are a₁ and then a₀, the right side's b₀ and then b₁.
    first, second = slice(4 * chunks), slice(4 * chunks, None)
    sums = np.empty((roots, 3, 2 * height, digits.shape[2]))
    exact_product(parts[:, :, second], digits[:, first], out=sums[:, 0])
    exact_product(parts, digits, out=sums[:, 1])
    exact_product(parts[:, :, first], digits[:, second], out=sums[:, 2])
    high, low = sums[:, :, :height], sums[:, :, height:]
    wrapped = (high.astype(np.int64) << 30) + low.astype(np.int64)
    residues = _centred(wrapped, high * 2.0**30 + low, prime).view(np.uint64)
    np.minimum(residues, residues + np.uint64(prime), out=residues)  # a negative one reads as huge
    return residues


def _parts(left: Ints, prime: int) -> Floats:
    """The high and low parts of left · 2^(16·j), shaped (roots, 2, sides, 2 polynomials, chunks, j)."""
    parts = np.empty((len(left), 2, *left.shape[1:], 4))
    for place in range(4):
        shift = 16 if place else 0
        left = _centred(left << shift, np.multiply(left, 1 << shift, dtype=np.float64), prime)
        high = (left + 2**29) >> 30
        parts[:, 0, ..., place], parts[:, 1, ..., place] = high, left - (high << 30)
    return parts


def _centred(wrapped: Ints, rough: Floats, prime: int) -> Ints:
    """The remainders nearest to zero, of numbers that are known modulo 2⁶⁴ and roughly. Overwrites both arrays."""
    rough *= 1 / prime
    multiples = np.rint(rough, out=rough).astype(np.int64)
    multiples *= prime
    wrapped -= multiples
    return wrapped
