"""A tile's sums of pair products as matrix products, which give SEAL's own residues in a fraction of its time.

At one root of unity, the sums over the chunks of left · right are a matrix product modulo a prime. BLAS multiplies
matrices quickly but in float64, so residues are cut into digits that are small enough for every sum to be exact:

    right = Σ digitⱼ · 2^(16·j), with four digits within ±2¹⁵
    left · 2^(16·j) = highⱼ · 2³⁰ + lowⱼ modulo the prime, with both parts within ±2²⁹
    left · right = 2³⁰ · Σ highⱼ · digitⱼ + Σ lowⱼ · digitⱼ

The last digit is at most 2¹², so a chunk adds at most 2 · (3 · 2¹⁵ + 2¹²) · 2²⁹ to a sum, and 80 stay below 2⁵³.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pfca_common.counting.schedule import block_pairs
from pfca_common.encryption.parameters import Parameters
from pfca_common.encryption.residues import Residues
from pfca_common.encryption.seal import Ciphertext, scheme_for
from pfca_common.sets.arrays import Bools, Ints, exact_product

Floats = NDArray[np.float64]

_CACHED_SIDES = 2048  # the digits of so many right sides, at 32 roots, take 4 MB
_SIGNS = np.uint64(0x8000_8000_8000_8000)


class MatrixSums:
    """Takes the sides of some chunks, and gives each wanted pair's sum over them.

    Roots are worked on in slabs that fit the processor's cache, and the sides are kept slab by slab.
    """

    def __init__(self, parameters: Parameters, wanted: Bools, chunks: int) -> None:
        self._wanted, (left, right) = wanted, wanted.shape
        self._scheme, self._primes = scheme_for(parameters), parameters.primes[: parameters.pair_level]
        self._height = min(left, max(1, block_pairs(int(wanted.sum())) // right))
        self._step = 32 if right * chunks <= _CACHED_SIDES else 16  # the roots in a slab
        self._slabs = len(self._primes), parameters.degree // self._step
        self._sides = [np.empty((*self._slabs, each, 2, chunks, self._step), np.uint64) for each in (left, right)]
        self._is_one = [False] * right

    def put(self, chunk: int, is_right: bool, place: int, side: Residues | None) -> None:
        """A right side of None stands for 1."""
        kept = self._sides[is_right][:, :, place, :, chunk]
        if side is None:
            self._is_one[place], kept[:] = True, [[1], [0]]
            return
        if is_right:  # now each 16 bits, read with a sign, are a digit
            side = (side + _SIGNS) ^ _SIGNS
        kept[:] = side.reshape(2, *self._slabs, -1).transpose(1, 2, 0, 3)

    def __iter__(self) -> Iterator[Ciphertext]:
        """For each left side, the sum with each right side that it wants. The sums are not relinearised."""
        sums = np.empty((self._height, self._wanted.shape[1], 3, *self._slabs, self._step), dtype=np.uint64)
        for first in range(0, len(self._wanted), self._height):
            wanted = self._wanted[rows := slice(first, first + self._height)]
            needed = np.flatnonzero(wanted.any(axis=0))
            span = slice(needed[0], needed[-1] + 1)
            for level, slab in np.ndindex(self._slabs):
                left, right = self._sides[0][level, slab, rows], self._sides[1][level, slab, span]
                products = _products(left.transpose(3, 0, 1, 2), right.transpose(3, 0, 1, 2), self._primes[level])
                sums[: len(wanted), span, :, level, slab] = products.transpose(2, 3, 1, 0)
            for row, column in np.argwhere(wanted).tolist():
                residues = sums[row, column].reshape(3, len(self._primes), -1)
                yield self._scheme.from_residues(residues[: 2 if self._is_one[column] else 3])


def _products(left: Residues, right: Residues, prime: int) -> Residues:
    """From sides shaped (roots, sides, 2 polynomials, chunks), the sums shaped (roots, 3 polynomials, left, right)."""
    roots, height, _, chunks = left.shape
    parts = _parts(left[:, :, ::-1].astype(np.int64, order="C"), prime).reshape(roots, 2 * height, 8 * chunks)
    digits = right.astype("<u8", order="C").view("<i2").astype(np.float64)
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
    """The remainders nearest to zero, of numbers that are known modulo 2⁶⁴ and roughly. Overwrites sums arrays."""
    rough *= 1 / prime
    multiples = np.rint(rough, out=rough).astype(np.int64)
    multiples *= prime
    wrapped -= multiples
    return wrapped
