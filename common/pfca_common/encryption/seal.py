"""Makes SEAL's objects and turns them into bytes and back. All that needs a secret key is in `secret_key.py`."""

import errno
import os
import secrets
import struct
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from tenseal import sealapi

from pfca_common.encryption.memory import words_of
from pfca_common.encryption.parameters import Parameters
from pfca_common.encryption.residues import Residues, pack_residues, parse_residues
from pfca_common.errors import ServiceError
from pfca_common.sets.arrays import Ints

Ciphertext: TypeAlias = Any
Plaintext: TypeAlias = Any
Key: TypeAlias = Any

BGV = sealapi.SCHEME_TYPE(3)  # TenSEAL builds this scheme but leaves it out of its enum
_HEADER = struct.Struct("<HBBBBHQ")  # magic, header size, major, minor, compression, reserved, total size
_CIPHERTEXT = struct.Struct("<4Q?QQQdQ")  # parameter id, NTT form, polynomials, degree, primes, scale, correction
_PLAINTEXT = struct.Struct("<4QQd")  # parameter id, residues, scale


class Scheme:
    """BGV under one set of parameters. It holds no key."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        settings = sealapi.EncryptionParameters(BGV)
        settings.set_poly_modulus_degree(parameters.degree)
        settings.set_plain_modulus(parameters.plain_modulus)
        settings.set_coeff_modulus([sealapi.Modulus(p) for p in (*parameters.primes, parameters.special_prime)])
        self.context = sealapi.SEALContext(settings, True, sealapi.SEC_LEVEL_TYPE.TC128)
        if not self.context.parameters_set():
            raise ValueError(f"SEAL refuses the parameters: {self.context.parameters_error_message()}")
        self._encoder = sealapi.BatchEncoder(self.context)
        self.operations = sealapi.Evaluator(self.context)
        self._blanks: dict[tuple[int, int], Ciphertext] = {}
        self._level_ids = {}
        data = self.context.first_context_data()
        while data:
            self._level_ids[data.chain_index() + 1] = data.parms_id()
            data = data.next_context_data()

    @cached_property
    def _seal_slots(self) -> Ints:
        """pfca's slot k is the value at ζ^(2k+1). This is the k of each of SEAL's slots."""
        degree = self.parameters.degree
        exponents = np.array([pow(3, index, 2 * degree) for index in range(degree // 2)])
        return np.concatenate([exponents // 2, (2 * degree - exponents) // 2], dtype=np.int64)

    def encode(self, slots: Ints) -> Plaintext:
        plaintext = sealapi.Plaintext()
        self._encoder.encode(slots[self._seal_slots].tolist(), plaintext)
        return plaintext

    def decode(self, plaintext: Plaintext) -> Ints:
        slots = np.empty(self.parameters.degree, dtype=np.int64)
        slots[self._seal_slots] = self._encoder.decode_uint64(plaintext)
        return slots

    def monomial(self, exponent: int) -> Plaintext:
        return sealapi.Plaintext(f"1x^{exponent}")

    def multiplier(self, plaintext: Plaintext, level: int) -> Plaintext:
        """Transform a plaintext once, for many products with ciphertexts of this level."""
        self.operations.transform_to_ntt_inplace(plaintext, self._level_ids[level])
        return plaintext

    def reciprocal(self, divisor: int, level: int) -> Plaintext:
        """The multiplier that divides a ciphertext by `divisor`, modulo its primes and not modulo t."""
        inverses = [pow(divisor, -1, prime) for prime in self.parameters.primes[:level]]
        residues = np.repeat(np.array(inverses, dtype=np.uint64), self.parameters.degree)
        fields = _PLAINTEXT.pack(*self._level_ids[level], residues.size, 1.0)
        return self.load(sealapi.Plaintext(), _framed(fields, residues))

    def offset(self, coefficients: Ints, level: int) -> Ciphertext:
        """The pair of polynomials t·coefficients. Adding it to a ciphertext moves its noise and not its plaintext.

        t times a coefficient must be below every prime.
        """
        scaled = (coefficients * self.parameters.plain_modulus).astype(np.uint64).reshape(2, 1, -1)
        return self.from_residues(np.broadcast_to(scaled, (2, level, self.parameters.degree)), ntt_form=False)

    def even_offset(self, coefficient: int, level: int) -> Ciphertext:
        """The offset whose coefficients all have this value, which may be of any size."""
        scaled = [[coefficient * self.parameters.plain_modulus % prime] for prime in self.parameters.primes[:level]]
        return self.from_residues(np.tile(np.array(scaled, np.uint64), (2, 1, self.parameters.degree)), ntt_form=False)

    def flood(self) -> Ciphertext:
        """Uniform noise for c₀ at the pair level, from the system's random source, as large as still decrypts."""
        parameters, bits = self.parameters, self.parameters.flood_bits
        noise = np.array([secrets.randbits(bits + 1) - (1 << bits) for _ in range(parameters.degree)], dtype=object)
        residues = np.zeros((2, parameters.pair_level, parameters.degree), dtype=np.uint64)
        residues[0] = [noise * parameters.plain_modulus % prime for prime in parameters.primes[: parameters.pair_level]]
        return self._loaded(residues, ntt_form=False)  # SEAL's evaluator would refuse a c₁ of zero

    def constant(self, value: int) -> Plaintext:
        """The plaintext with this value in every slot."""
        return sealapi.Plaintext(f"{value:X}")

    def fresh_zero(self, encryptor: Any, level: int) -> Ciphertext:
        zero = sealapi.Ciphertext()
        encryptor.encrypt_zero(self._level_ids[level], zero)
        return zero

    def empty_ciphertext(self) -> Ciphertext:
        return sealapi.Ciphertext()

    def residues(self, ciphertext: Ciphertext) -> Residues:
        shape = ciphertext.size(), ciphertext.coeff_modulus_size(), self.parameters.degree
        if (words := words_of(array := ciphertext.dyn_array())) is None:
            words = np.fromiter(map(array.at, range(array.size())), np.uint64)
        return words.reshape(shape).copy()

    def from_residues(self, residues: Residues, ntt_form: bool = True) -> Ciphertext:
        """The ciphertext with these residues, which must be in range. It is brought into NTT form if they are not."""
        ciphertext, (polynomials, level, _) = sealapi.Ciphertext(), residues.shape
        if ntt_form:  # only a copy can be told that it is in that form
            if (polynomials, level) not in self._blanks:
                self._blanks[polynomials, level] = self._loaded(np.ones_like(residues), ntt_form)
            self.operations.add_many([self._blanks[polynomials, level]], ciphertext)
        else:
            ciphertext.resize(self.context, self._level_ids[level], polynomials)
        if (words := words_of(ciphertext.dyn_array())) is None:
            return self._loaded(residues, ntt_form)
        words.reshape(residues.shape)[:] = residues
        if not ntt_form:
            self.operations.transform_to_ntt_inplace(ciphertext)
        return ciphertext

    def pack(self, ciphertext: Ciphertext) -> bytes:
        return pack_residues(self.residues(ciphertext), self.parameters)

    def unpack(self, packed: bytes, level: int) -> Ciphertext:
        """A ciphertext from its wire form.

        Safe on hostile bytes: SEAL gets only residues that are known to be in range.
        """
        return self.from_residues(parse_residues(packed, self.parameters, level))

    def load_key(self, kind: Literal["PublicKey", "RelinKeys", "GaloisKeys"], saved: bytes) -> Key:
        """Load one of the public keys. SEAL parses the bytes, so they must be the key holder's own."""
        return self.load(getattr(sealapi, kind)(), saved)

    def encryptor(self, public_key: Key) -> Any:
        return sealapi.Encryptor(self.context, public_key)

    def _loaded(self, residues: Residues, ntt_form: bool) -> Ciphertext:
        """SEAL brings a BGV ciphertext into NTT form as it loads it."""
        polynomials, level, degree = residues.shape
        fields = _CIPHERTEXT.pack(*self._level_ids[level], ntt_form, polynomials, degree, level, 1.0, 1)
        return self.load(sealapi.Ciphertext(), _framed(fields, residues))

    def load(self, target: Any, saved: bytes) -> Any:
        """Fill one of SEAL's objects from bytes that are trusted. Hostile bytes go through `unpack`."""
        with _private_file() as path:
            path.write_bytes(saved)
            target.load(self.context, str(path))
        return target


@lru_cache(maxsize=4)
def scheme_for(parameters: Parameters) -> Scheme:
    return Scheme(parameters)


def save(sealed: Any) -> bytes:
    with _private_file() as path:
        try:
            sealed.save(str(path))
        except RuntimeError as error:
            if "I/O error" not in str(error):  # which is all that SEAL says of a failed write
                raise
            raise OSError(errno.EIO, "the write failed") from None
        saved = path.read_bytes()
        # SEAL does not notice if the last write fails, as the file is closed.
        if len(saved) < _HEADER.size or _HEADER.unpack_from(saved)[-1] != len(saved):
            raise OSError(errno.EIO, "the write was cut short")
        return saved


def _framed(fields: bytes, residues: Residues) -> bytes:
    """What SEAL would save, uncompressed, for an object with these fields and residues."""

    def header(size: int) -> bytes:
        return _HEADER.pack(0xA15E, _HEADER.size, 4, 3, 0, 0, _HEADER.size + size)

    array_size = 8 + residues.nbytes
    outer = header(len(fields) + _HEADER.size + array_size)
    data = residues.astype("<u8", copy=False).tobytes()
    return b"".join([outer, fields, header(array_size), struct.pack("<Q", residues.size), data])


@contextmanager
def _private_file() -> Iterator[Path]:
    """A temporary file. TenSEAL saves and loads by path only. Where it can, that path leads to memory."""
    place, advice = "on disk", "free some space, or set TMPDIR to another folder"
    try:
        if sys.platform == "linux" and hasattr(os, "memfd_create"):
            place, advice = "in memory", "free some memory, and check `ulimit -f` and `ulimit -n`"
            with open(os.memfd_create("pfca")) as file:
                yield Path(f"/proc/self/fd/{file.fileno()}")
        else:
            # A private folder, since Windows would not let SEAL open a temporary file that is open here.
            with tempfile.TemporaryDirectory(prefix="pfca-") as folder:
                yield Path(folder, "sealed")
    except OSError as error:
        raise ServiceError(f"cannot keep SEAL's temporary file {place}: {error.strerror}; {advice}") from None
