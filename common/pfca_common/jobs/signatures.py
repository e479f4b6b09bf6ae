"""What owners with keys sign, and how it is checked. Each statement names its kind, the job's pin and the owner."""

import base64
from dataclasses import dataclass, field

import msgspec
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from pfca_common.jobs.proposal import KEY_PREFIX, Owner
from pfca_common.jobs.roster import KeyOffer

SIGNATURE_BYTES = 64


@dataclass(frozen=True)
class UploadLabel:
    """What an upload's headers say about it."""

    round_digest: str | None = None
    table_digest: str | None = field(default=None, repr=False)
    id_digest: str | None = None
    by_position: bool = False


def key_text(key: Ed25519PublicKey) -> str:
    """A public key as it is written in a study file."""
    return KEY_PREFIX + base64.urlsafe_b64encode(key.public_bytes_raw()).decode().rstrip("=")


def is_signed_by(owner: Owner, signature: bytes, statement: bytes) -> bool:
    if owner.key is None:
        return False
    try:
        key = Ed25519PublicKey.from_public_bytes(base64.urlsafe_b64decode(owner.key.removeprefix(KEY_PREFIX) + "="))
        key.verify(signature, statement)
    except InvalidSignature:
        return False
    return True


def offer_statement(pin: str, owner: str, offer: KeyOffer) -> bytes:
    return unambiguous("greeting", pin, owner, offer.exchange_key, sorted(offer.sealed.items()))


def ids_statement(pin: str, owner: str, salt: str | None, sha256: bytes) -> bytes:
    return unambiguous("ids", pin, owner, salt, sha256)


def upload_statement(pin: str, owner: str, label: UploadLabel, sha256: bytes) -> bytes:
    facts = label.round_digest, label.table_digest, label.id_digest, label.by_position
    return unambiguous("contribution", pin, owner, *facts, sha256)


def unambiguous(*parts: object) -> bytes:
    """Bytes that no other list of texts, numbers and bytes gives."""
    return msgspec.msgpack.encode(("pfca owners' keys 1", *parts))
