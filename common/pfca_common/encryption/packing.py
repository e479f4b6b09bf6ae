"""The automorphisms that sum the rows of many accumulators into one ciphertext, and their inverse on decoded slots.

Slot k holds row k // lanes of lane k % lanes. The map X → X^(N/2^j + 1) swaps pairs of rows and negates X^(2^j), so
two accumulators merge into (a + x·b) + σ(a − x·b) with x = X^(2^j). This is the packing of Chen, Dai, Kim and Song,
"Efficient homomorphic conversion between (ring) LWE ciphertexts" (2021).

If every lane holds a copy of the same rows, the first merges of a packing with one lane need no σ: the sums that it
would bring together are equal. So a + x·b + x′·c + … *stacks* one count for each lane in a single accumulator. It
unmerges as if there were one lane, which holds all copies.
"""

import numpy as np

from pfca_common.sets.arrays import Ints


def merge_steps(degree: int, lanes: int) -> list[tuple[int, int]]:
    """The exponent of x and the automorphism for each step of merging, starting with that of two accumulators."""
    steps = (degree // lanes).bit_length() - 1
    return [(1 << j, (degree >> j) + 1) for j in reversed(range(steps))]


def stack_exponent(degree: int, place: int) -> int:
    """The power of X by which the first merges of a packing with one lane would multiply this place's accumulator."""
    return sum(degree >> (bit + 1) for bit in range(place.bit_length()) if place >> bit & 1)


def unmerge(slots: Ints, roots: Ints, lanes: int, plain_modulus: int) -> Ints:
    """Each accumulator's sums over the rows, shaped (accumulators, lanes). `roots` are the slots of X."""
    parts = slots[np.newaxis]
    inverses = roots[::-1]  # ζ^e · ζ^(2N−e) = 1
    while parts.shape[1] > lanes:
        upper, lower = np.split(parts, 2, axis=1)  # the values at x and at −x
        inverses = inverses[: upper.shape[1]]
        parts = np.stack([upper + lower, (upper - lower) * inverses], axis=1).reshape(-1, len(inverses)) % plain_modulus
        inverses = inverses * inverses % plain_modulus
    return parts
