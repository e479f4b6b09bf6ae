"""All code that makes or uses a secret key. Only the decision service may import this module."""

from collections.abc import Sequence

from tenseal import sealapi

from pfca_common.encryption.seal import Ciphertext, Scheme, save
from pfca_common.sets.arrays import Ints


def new_key_pair(scheme: Scheme) -> tuple[bytes, bytes]:
    """A secret and a public key. SEAL seeds them from the system's random source."""
    generator = sealapi.KeyGenerator(scheme.context)
    public_key = sealapi.PublicKey()
    generator.create_public_key(public_key)
    return save(generator.secret_key()), save(public_key)


class SecretKey:
    """A secret key that `new_key_pair` made, loaded into SEAL."""

    def __init__(self, scheme: Scheme, saved: bytes) -> None:
        self._scheme, self._key = scheme, scheme.load(sealapi.SecretKey(), saved)
        self._decryptor = sealapi.Decryptor(scheme.context, self._key)

    def __repr__(self) -> str:
        return "<SecretKey (hidden)>"

    def decrypt(self, ciphertext: Ciphertext) -> Ints:
        """The ciphertext's slots."""
        plaintext = sealapi.Plaintext()
        self._decryptor.decrypt(ciphertext, plaintext)
        return self._scheme.decode(plaintext)

    def new_evaluation_keys(self, automorphisms: Sequence[int]) -> tuple[bytes, bytes]:
        """The public keys with which an evaluator relinearises, and applies these automorphisms."""
        generator = sealapi.KeyGenerator(self._scheme.context, self._key)
        return save(generator.create_relin_keys()), save(generator.create_galois_keys(list(automorphisms)))
