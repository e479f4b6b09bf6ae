"""Ed25519 public keys, in the form in which a study file has them."""

import base64
import re

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey

from pfca_common.errors import InputError

_PREFIX = "ed25519:"
_FIELD = 2**255 - 19


def key_text(key: Ed25519PublicKey) -> str:
    return _PREFIX + base64.urlsafe_b64encode(key.public_bytes_raw()).decode().rstrip("=")


def check_key(text: str, whose: str, origin: str) -> None:
    """Refuse a text that is no key, or a key that protects nothing. `origin` says where the right text comes from."""
    if not re.fullmatch(_PREFIX + "[A-Za-z0-9_-]{42}[AEIMQUYcgkosw048]", text):
        raise InputError(f"the key of {whose} must be the whole line that {origin}, and no other")
    if _has_small_order(_raw(text)):
        raise InputError(f"the key of {whose} has a small order, so anyone could sign with it; use one that {origin}")


def is_signed_by(key: str | None, signature: bytes, statement: bytes) -> bool:
    if key is None:
        return False
    try:
        Ed25519PublicKey.from_public_bytes(_raw(key)).verify(signature, statement)
    except InvalidSignature:
        return False
    return True


def _raw(text: str) -> bytes:
    return base64.urlsafe_b64decode(text.removeprefix(_PREFIX) + "=")


def _has_small_order(key: bytes) -> bool:
    """The library verifies signatures under such a point, but its X25519 refuses the same point (RFC 7748, 4.1)."""
    y = int.from_bytes(key, "little") % 2**255
    u = (1 + y) * pow(1 - y, _FIELD - 2, _FIELD) % _FIELD
    try:
        X25519PrivateKey.generate().exchange(X25519PublicKey.from_public_bytes(u.to_bytes(32, "little")))
    except ValueError:
        return True
    return False
