"""The wire form of a ciphertext: bare residues, with no header for a parser to trip over.

For each prime in turn come the residues of c₀ and then of c₁, little-endian, in as few bytes as that prime needs.
"""

import numpy as np
from numpy.typing import NDArray

from pfca_common.encryption.parameters import Parameters
from pfca_common.errors import InputError

Residues = NDArray[np.uint64]  # shaped (polynomials, primes, degree), as SEAL stores them


def pack_residues(residues: Residues, parameters: Parameters) -> bytes:
    words = np.ascontiguousarray(residues, dtype="<u8")
    polynomials, level, degree = words.shape
    return b"".join(
        np.ndarray((polynomials, degree), f"V{width}", words, prime * words.strides[1], words.strides[::2]).tobytes()
        for prime, width in enumerate(parameters.residue_bytes(level))
    )


def parse_residues(packed: bytes, parameters: Parameters, level: int) -> Residues:
    """Accept only a ciphertext of exactly this level with every residue in range."""
    expected = parameters.ciphertext_bytes(level)
    if len(packed) != expected:
        raise InputError(f"a ciphertext has {len(packed):,} bytes instead of {expected:,}")
    residues = np.empty((2, level, parameters.degree), dtype=np.uint64)
    padded, start = packed + bytes(8), 0
    for prime, width in enumerate(parameters.residue_bytes(level)):
        # Read overlapping eight-byte words, and mask off what belongs to the next residue.
        words = np.ndarray((2, parameters.degree), "<u8", padded, start, (parameters.degree * width, width))
        np.bitwise_and(words, np.uint64(256**width - 1), out=residues[:, prime])
        start += 2 * parameters.degree * width
        if residues[:, prime].max() >= parameters.primes[prime]:
            raise InputError("a ciphertext has a residue out of range")
    if not residues[1].any():
        raise InputError("a ciphertext is not encrypted")
    return residues
