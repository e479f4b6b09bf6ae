"""The private key of an owner or of the key holder, in a file of its own."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, load_pem_private_key

from pfca_common.errors import InputError
from pfca_common.jobs.public_keys import key_text
from pfca_common.storage.files import write_new_secret


@dataclass(frozen=True)
class SigningKey:
    """An Ed25519 key, and where it is kept."""

    path: Path
    private: Ed25519PrivateKey = field(repr=False)

    @classmethod
    def create(cls, path: str | os.PathLike[str]) -> Self:
        private = Ed25519PrivateKey.generate()
        write_new_secret(path, private.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
        return cls(Path(path), private)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        if not isinstance(path, str | os.PathLike) or "PRIVATE KEY" in str(path):
            raise InputError("the key is given by the path of its file")
        try:
            private = load_pem_private_key(Path(path).read_bytes().removeprefix(b"\xef\xbb\xbf"), password=None)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except (ValueError, TypeError, UnsupportedAlgorithm):
            private = None
        if not isinstance(private, Ed25519PrivateKey):
            raise InputError(f"{path} is not a private key that `pfca keygen` wrote")
        return cls(Path(path), private)

    @property
    def public(self) -> str:
        return key_text(self.private.public_key())
