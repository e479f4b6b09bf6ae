"""The keys that each two parties share, and the masks, tags and seals that they make of them.

The parties are the owners, and the key holder if it unmasks the sum. It applies its masks to the decrypted sum, just as
an owner does to its counts.
"""

import hashlib
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from pfca_common.jobs.signatures import unambiguous
from pfca_common.sets.arrays import Ints

KEY_HOLDER = "key holder"  # its name as a party, which no owner can have
ONLY_ROUND = "all combinations"  # stands for the sets of a job that has one round
TAG_SLOTS = 4
_NONCE_BYTES = 12


@dataclass(frozen=True)
class Group:
    """The owners whose counts are in a job's sums."""

    pin: str
    exchange_keys: dict[str, bytes]  # by owner
    first: str = ""  # the owner who has drawn the key of the tag, if the sums have one
    sealed: bytes = b""  # that key, for the key holder

    @property
    def digest(self) -> bytes:
        return hashlib.sha256(unambiguous("group", sorted(self.exchange_keys.items()))).digest()

    def pair_keys(self, name: str, own: X25519PrivateKey, others: Mapping[str, bytes]) -> dict[str, bytes]:
        """The key that a party shares with each of the others. Raises `ValueError` if one's is no X25519 key."""
        group = self.digest
        return {
            other: pair_key(own, key, self.pin, group, (name, other)) for other, key in others.items() if other != name
        }


def pair_key(own: X25519PrivateKey, other: bytes, pin: str, group: bytes, names: Iterable[str]) -> bytes:
    """The key that two parties share, which both derive alike.

    Their names go into the key, so a third owner who copies the public key of one cannot make two masks cancel.
    """
    return _derived(own.exchange(X25519PublicKey.from_public_bytes(other)), "pair", pin, group, sorted(names))


def masked(
    chunks: Iterable[Ints], name: str, pair_keys: Mapping[str, bytes], round: int, sets: str, modulus: int
) -> Iterator[Ints]:
    """The chunks under masks: each slot gets one residue for each other party.

    The other party applies the same residue with the opposite sign, if it was asked for the same round and sets.
    """
    streams = {other: _stream(_derived(key, "mask", round, sets)) for other, key in pair_keys.items()}
    for slots in chunks:
        for other, stream in streams.items():
            slots = (slots + (1 if name < other else -1) * residues(stream, len(slots), modulus)) % modulus
        yield slots


def tagged(chunks: Iterable[Ints], key: bytes, pin: str, round: int, modulus: int) -> Iterator[Ints]:
    """The chunks, with their *tag* in place of the last one's last slots, which must be zero.

    The tag is the inner products of all slots with four secret vectors, so the tags of the owners add up to the tag of
    their sum. Whoever lacks the key and changes the sum keeps the tag right with a probability of modulus⁻⁴.
    """
    stream, tag, earlier = _stream(_derived(key, "tag", pin, round)), np.zeros(TAG_SLOTS, dtype=np.int64), None
    for slots in chunks:
        if earlier is not None:
            yield earlier
        vectors = residues(stream, TAG_SLOTS * len(slots), modulus).reshape(-1, TAG_SLOTS)
        filled = np.flatnonzero(slots)
        tag = (tag + (vectors[filled] * (slots[filled, np.newaxis] % modulus) % modulus).sum(axis=0)) % modulus
        earlier = slots
    if earlier is not None:
        yield np.concatenate([earlier[:-TAG_SLOTS], tag])


def residues(stream: Callable[[int], bytes], count: int, modulus: int) -> Ints:
    """Uniform residues from the stream. A word above the last whole multiple of the modulus is passed over."""
    largest, words = np.uint64(2**64 // modulus * modulus - 1), np.zeros(0, dtype=np.uint64)
    while len(words) < count:
        drawn = np.frombuffer(stream(8 * (count - len(words))), dtype="<u8")
        words = np.concatenate([words, drawn[drawn <= largest]])
    return (words % np.uint64(modulus)).astype(np.int64)


def seal(secret: bytes, pair_key: bytes) -> bytes:
    nonce = secrets.token_bytes(_NONCE_BYTES)
    return nonce + ChaCha20Poly1305(_derived(pair_key, "seal")).encrypt(nonce, secret, None)


def unseal(sealed: bytes, pair_key: bytes) -> bytes:
    return ChaCha20Poly1305(_derived(pair_key, "seal")).decrypt(sealed[:_NONCE_BYTES], sealed[_NONCE_BYTES:], None)


def _derived(secret: bytes, *purpose: object) -> bytes:
    return HKDF(SHA256(), length=32, salt=None, info=unambiguous(*purpose)).derive(secret)


def _stream(key: bytes) -> Callable[[int], bytes]:
    """ChaCha20's next bytes. A key serves one stream alone, so its nonce and counter can start at zero."""
    cipher = Cipher(algorithms.ChaCha20(key, bytes(16)), mode=None).encryptor()
    return lambda size: cipher.update(bytes(size))
